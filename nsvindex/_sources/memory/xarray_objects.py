"""xarray data arrays and datasets. Lazily loaded ones are read a slice at a time."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base import ReadOptions, Source, is_instance
from ..columns import choose_column
from ..grids import Grid, open_grid
from .arrays import regular_chunks
from .dask_arrays import is_dask_array, open_dask_array
from .pandas_objects import open_pandas


def is_xarray(source: Any) -> bool:
    return is_instance(source, "xarray", "DataArray", "Dataset", "Variable")


def choose_variable(source: Any, options: ReadOptions) -> tuple[Any, ReadOptions]:
    """The chosen variable, and the options that are left to apply to it."""
    if is_instance(source, "xarray", "Dataset"):
        names = [*source.data_vars, *source.coords]
        number = choose_column(names, options.column, "the dataset", source.coords, "variable")
        return source[names[number]].variable, replace(options, column=None)
    if is_instance(source, "xarray", "DataArray"):
        named = options.column is not None and options.column == source.name
        return source.variable, replace(options, column=None) if named else options
    return source, options


def open_xarray(source: Any, options: ReadOptions) -> Source:
    variable, options = choose_variable(source, options)
    if not isinstance(variable.dtype, np.dtype):
        return open_pandas(variable.to_index(), options)
    encoding = variable.encoding
    paths = origin_paths(source, variable)
    if (lazy := dask_data(variable)) is not None:
        return replace(open_dask_array(lazy, options), paths=paths)
    chunks = regular_chunks(encoding.get("chunks") or encoding.get("chunksizes"), variable.shape)
    grid = Grid(variable.shape, variable.dtype, lambda box: variable[box].to_numpy(), chunks)
    return replace(open_grid(grid, options), paths=paths)


def origin_paths(source: Any, variable: Any) -> tuple[Path, ...]:
    """The file or folder that a variable of `source` was opened from, if xarray knows it."""
    origin = variable.encoding.get("source") or getattr(source, "encoding", {}).get("source")
    return (Path(origin),) if isinstance(origin, str) and os.path.exists(origin) else ()


def dask_data(variable: Any) -> Any:
    """The Dask array behind a variable, or None."""
    # Asking a variable without chunks for its data would load it.
    return variable.data if variable.chunks is not None and is_dask_array(variable.data) else None
