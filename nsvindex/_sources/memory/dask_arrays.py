"""Dask arrays: recognise them for a distributed build, or read them a slice at a time."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._types.numbers import cast
from ..base import BATCH_BYTES, Batch, Lazy, ReadOptions, Source, check_length, is_instance, mask_of
from ..chunks import chunk_size
from ..columns import check_ordered, choose_field, choose_from_shape
from ..grids import Grid, open_grid
from ..missing import Near, mark_missing, markers
from .python_values import with_numpy_type


def is_dask_array(source: Any) -> bool:
    return is_instance(source, "dask.array", "Array")


def select_lazily(source: Any, options: ReadOptions) -> Any:
    """The 1-D Dask array that `column` and `flatten` select, or None if Dask cannot make it."""
    # With query planning, it has neither fields nor reshaping.
    is_planned = not hasattr(source, "reshape")
    if source.dtype.names:
        if is_planned:
            return None
        source = source[choose_field(source.dtype, options)]
        options = replace(options, column=None)
    check_ordered(source.dtype)
    if source.ndim > 1:
        source = with_known_shape(source)
    column = choose_from_shape(source.shape, options)
    if column is not None:
        source = source[:, column]
    check_length(source.size)
    # The caller knows only the markers that the user gave.
    if near := [marker for marker in markers(options.missing) if isinstance(marker, Near)]:
        source = source.map_blocks(partial(_blanked, near), meta=source._meta)
    if source.ndim == 1:
        return source
    if is_planned:
        return None
    # Dask cannot reshape an empty array of several chunks.
    return (source if source.size else source[(slice(0, 0),) * source.ndim]).reshape(-1)


def _blanked(missing: list[Near], chunk: NDArray[Any]) -> NDArray[Any]:
    marked = mask_of(mark_missing(Batch(chunk.reshape(-1)), missing))
    return np.where(marked.reshape(chunk.shape), np.nan, chunk)


def open_dask_array(array: Any, options: ReadOptions) -> Source:
    array = with_known_shape(array)
    array = array.map_blocks(partial(as_declared, dtype=array.dtype), meta=array._meta)
    # A slice of a chunk may cost as much as all of it, but a chunk can be of any size.
    chunks = list(array.chunks)
    for axis in range(array.ndim):
        while max(chunks[axis]) > 1 and (
            chunk_size(tuple(chunks)) * array.dtype.itemsize > 2 * BATCH_BYTES
        ):
            half = (max(chunks[axis]) + 1) // 2
            cut = ((half, size - half) if size > half else (size,) for size in chunks[axis])
            chunks[axis] = tuple(size for sizes in cut for size in sizes)
    grid = Grid(array.shape, array.dtype, lambda box: array[box].compute(), tuple(chunks))
    source = replace(open_grid(grid, options), is_thread_safe=True)
    if source.dtype.hasobject or not options.true_values:
        return with_numpy_type(source, options)
    is_grid = options.as_grid and not array.dtype.names
    lazy = array if is_grid else select_lazily(array, replace(options, missing=None))
    return replace(source, lazy=None if lazy is None else Lazy(lazy))


def as_declared(chunk: Any, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Dask does not check that a chunk has the type that the array declares."""
    values: NDArray[Any] = np.asanyarray(chunk)
    if values.dtype == dtype or (values.dtype.kind == dtype.kind and dtype.kind in "SU"):
        return values
    if dtype.kind == "O" and values.dtype.kind in "mM":
        # A cast would turn nanoseconds into integers.
        return np.fromiter(values.flat, object, values.size).reshape(values.shape)
    if np.can_cast(values.dtype, dtype) and (dtype.kind not in "SU" or not values.size):
        # NumPy calls int64 to float64 safe, and any change to a finer unit of time.
        result, changed = cast(values, dtype)
        if not changed.any():
            return result
    raise TypeError(
        f"a chunk of the Dask array holds {values.dtype}, but the array declares {dtype}: "
        "give the right dtype where the array is made"
    )


def with_known_shape(array: Any) -> Any:
    # Dask records the sizes in place, so it gets a copy of the caller's array.
    return array.copy().compute_chunk_sizes() if math.isnan(array.size) else array
