"""Looking inside an index, and comparing it with its data."""
