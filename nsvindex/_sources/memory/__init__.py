"""Readers of objects that a program already holds."""
