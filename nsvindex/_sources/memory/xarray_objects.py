"""xarray data arrays and datasets. Lazily loaded ones are read a slice at a time."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base import ReadOptions, Source, is_instance
from ..cf_times import from_cftime
from ..columns import choose_column, find_name, name_of
from ..conventions import markers_for, with_units
from ..grids import Grid, open_grid
from ..missing import with_missing
from .arrays import open_ndarray, regular_chunks
from .dask_arrays import is_dask_array, open_dask_array
from .pandas_objects import open_pandas
from .python_values import with_numpy_type


def is_xarray(source: Any) -> bool:
    return is_instance(source, "xarray", "DataArray", "Dataset", "Variable")


def _choose(source: Any, options: ReadOptions) -> tuple[Any, ReadOptions]:
    if is_instance(source, "xarray", "Dataset"):
        names = [*source.data_vars, *source.coords]
        number = choose_column(names, options, "the dataset", source.coords, "variable")
        return source[names[number]], replace(options, column=None)
    if options.role != "column" and options.column in list(getattr(source, "coords", ())):
        return source.coords[options.column], replace(options, column=None)
    name = getattr(source, "name", None)
    if options.column == name or (
        isinstance(options.column, str) and name and find_name([name], options.column)
    ):
        options = replace(options, column=None)
    return source, options


def row_coordinate(data: Any, options: ReadOptions) -> Any:
    """That of the dimension along which the chosen values lie, if there is one."""
    array, options = _choose(data, options)
    dimensions = [name for name in array.dims if array.sizes[name] == array.size]
    if array.ndim == 2 and options.column is not None:
        dimensions = array.dims
    name = next(iter(dimensions), None)
    return array.coords[name] if name in list(getattr(array, "coords", ())) else None


def choose_variable(source: Any, options: ReadOptions) -> tuple[Any, ReadOptions]:
    """The chosen variable, and the options that are left to apply to it."""
    array, options = _choose(source, options)
    variable = getattr(array, "variable", array)
    missing = markers_for(variable.encoding, variable.encoding.get("dtype"), options.missing)
    return variable, replace(options, missing=missing) if variable.dtype.kind == "f" else options


def open_xarray(source: Any, options: ReadOptions) -> Source:
    array = _choose(source, options)[0]
    variable, options = choose_variable(source, options)
    opened = with_missing(_open_variable(variable, options), options.missing)

    def coordinate(axis: int, options: ReadOptions) -> Source | None:
        if (dimension := array.dims[axis]) not in list(getattr(array, "coords", ())):
            return None
        return from_cftime(open_xarray(array.coords[dimension], options), options)

    dimensions = tuple(map(str, array.dims))
    return replace(
        with_units(opened, variable.attrs),
        paths=origin_paths(source, variable),
        name=opened.name or name_of(getattr(array, "name", None)),
        layout=opened.layout
        and replace(opened.layout, dimensions=dimensions, coordinate=coordinate),
    )


def _open_variable(variable: Any, options: ReadOptions) -> Source:
    if not isinstance(variable.dtype, np.dtype):
        return open_pandas(variable.to_index().rename(None), options)
    if (lazy := dask_data(variable)) is not None:
        return open_dask_array(lazy, options)
    if getattr(variable, "_in_memory", False):
        return open_ndarray(variable.to_numpy(), options)
    encoding = variable.encoding
    chunks = regular_chunks(encoding.get("chunks") or encoding.get("chunksizes"), variable.shape)
    grid = Grid(variable.shape, variable.dtype, lambda box: variable[box].to_numpy(), chunks)
    return with_numpy_type(open_grid(grid, options), options)


def origin_paths(source: Any, variable: Any) -> tuple[Path, ...]:
    """The file or folder that a variable of `source` was opened from, if xarray knows it."""
    origin = variable.encoding.get("source") or getattr(source, "encoding", {}).get("source")
    return (Path(origin),) if isinstance(origin, str) and os.path.exists(origin) else ()


def dask_data(variable: Any) -> Any:
    """The Dask array behind a variable, or None."""
    # Asking a variable without chunks for its data would load it.
    return variable.data if variable.chunks is not None and is_dask_array(variable.data) else None
