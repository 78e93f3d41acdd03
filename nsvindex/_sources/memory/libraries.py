"""Which reader takes the objects of which library."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..._zarr.source import open_zarr
from ..base import ReadOptions, Source, is_instance
from .arrays import open_ndarray
from .arrow import TABLES, open_arrow
from .dask_arrays import open_dask_array
from .pandas_objects import open_pandas
from .polars_objects import open_polars
from .xarray_objects import open_xarray

Reader = Callable[[Any, ReadOptions], Source]

_READERS: dict[tuple[str, ...], Reader] = {
    ("numpy", "ndarray"): open_ndarray,
    ("pandas", "Series", "Index", "DataFrame"): open_pandas,
    ("pandas.api.extensions", "ExtensionArray"): open_pandas,
    ("polars", "Series", "DataFrame"): open_polars,
    ("pyarrow", "Array", "ChunkedArray", *TABLES): open_arrow,
    ("xarray", "DataArray", "Dataset", "Variable"): open_xarray,
    ("zarr", "Array", "Group"): open_zarr,
    ("dask.array", "Array"): open_dask_array,
}


def reader_of(data: Any) -> Reader | None:
    return next((reader for types, reader in _READERS.items() if is_instance(data, *types)), None)
