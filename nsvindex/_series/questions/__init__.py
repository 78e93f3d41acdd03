"""Answering questions from an open index and its data."""
