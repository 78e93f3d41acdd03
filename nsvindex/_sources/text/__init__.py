"""Delimited text as people save it, and whatever else has untyped cells.

The one pass over a file keeps the chosen columns' cells in a spool. So a change of type or an
ambiguity on the last line is known before the first value is handed over.
"""
