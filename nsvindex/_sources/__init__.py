"""From any input to a table, and from its columns to batches of values.

`opening.py` is the way in.
"""
