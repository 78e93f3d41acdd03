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
from .dask_arrays import open_dask_array
from .pandas_objects import open_pandas
from .python_values import with_numpy_type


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
    """The coordinate along the chosen values, if there is one."""
    array, options = _choose(data, options)
    dimensions = [name for name in array.dims if array.sizes[name] == array.size]
    if array.ndim == 2 and options.column is not None:
        dimensions = array.dims
    name = next(iter(dimensions), None)
    return array.coords[name] if name in list(getattr(array, "coords", ())) else None


def open_xarray(source: Any, options: ReadOptions) -> Source:
    array, options = _choose(source, options)
    variable = getattr(array, "variable", array)
    encoding = variable.encoding
    if variable.dtype.kind == "f":
        missing = markers_for(encoding, encoding.get("dtype"), options.missing)
        options = replace(options, missing=missing)
    opened = with_missing(_open_variable(variable, options), options.missing)
    origin = encoding.get("source") or getattr(source, "encoding", {}).get("source")

    def coordinate(axis: int, options: ReadOptions) -> Source | None:
        if (dimension := array.dims[axis]) not in list(getattr(array, "coords", ())):
            return None
        return from_cftime(open_xarray(array.coords[dimension], options), options)

    dimensions = tuple(map(str, array.dims))
    return replace(
        with_units(opened, variable.attrs),
        paths=(Path(origin),) if isinstance(origin, str) and os.path.exists(origin) else (),
        name=opened.name or name_of(getattr(array, "name", None)),
        dimension=dimensions[0] if len(dimensions) == 1 else None,
        layout=opened.layout
        and replace(opened.layout, dimensions=dimensions, coordinate=coordinate),
    )


def _open_variable(variable: Any, options: ReadOptions) -> Source:
    if not isinstance(variable.dtype, np.dtype):
        return open_pandas(variable.to_index().rename(None), options)
    # Asking a variable without chunks for its data would load it.
    if variable.chunks is not None and is_instance(variable.data, "dask.array", "Array"):
        return open_dask_array(variable.data, options)
    if getattr(variable, "_in_memory", False):
        return open_ndarray(variable.to_numpy(), options)
    encoding = variable.encoding
    chunks = regular_chunks(encoding.get("chunks") or encoding.get("chunksizes"), variable.shape)
    grid = Grid(variable.shape, variable.dtype, lambda box: variable[box].to_numpy(), chunks)
    return with_numpy_type(open_grid(grid, options), options)
