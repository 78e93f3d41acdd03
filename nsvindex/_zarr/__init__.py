"""All that knows zarr: its arrays as data, and indexes kept in its groups."""

# Pickles of the first release name these by this module.
from .groups import open_zarr, to_zarr

__all__ = ["open_zarr", "to_zarr"]
