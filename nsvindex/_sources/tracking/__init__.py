"""Inputs that are read again and again: their fingerprints, and what was appended to them."""
