"""All that knows zarr: its arrays as data, and indexes kept in its groups."""
