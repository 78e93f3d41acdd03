"""Building on the scheduler of a Dask array."""
