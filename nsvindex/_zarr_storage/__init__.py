"""The bytes of an index as the chunks of a zarr array."""
