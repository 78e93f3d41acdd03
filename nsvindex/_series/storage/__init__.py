"""Building, keeping and reopening the index of a series."""
