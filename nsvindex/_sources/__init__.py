"""From any input to batches of values. `opening.py` is the way in."""
