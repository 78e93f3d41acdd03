"""Dask arrays: recognise them for a distributed build, or read them a slice at a time."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from ..base import BATCH_BYTES, ReadOptions, Source, is_instance
from ..columns import check_ordered, choose_field, choose_from_shape
from ..grids import Grid, open_grid


def is_dask_array(source: Any) -> bool:
    return is_instance(source, "dask.array", "Array")


def select_lazily(source: Any, options: ReadOptions) -> Any:
    """The 1-D Dask array that `column` and `flatten` select."""
    if source.dtype.names:
        source = source[choose_field(source.dtype, options)]
        options = replace(options, column=None)
    check_ordered(source.dtype)
    if source.ndim > 1:
        source = with_known_shape(source)
    column = choose_from_shape(source.shape, options)
    if column is not None:
        return source[:, column]
    if not source.size:
        # Dask cannot reshape an empty array of several chunks.
        source = source[(slice(0, 0),) * source.ndim]
    return source if source.ndim == 1 else source.reshape(-1)


def open_dask_array(array: Any, options: ReadOptions) -> Source:
    array = with_known_shape(array)
    # A slice of a chunk may cost as much as all of it, but a chunk can be of any size.
    chunks = [max(1, size) for size in array.chunksize]
    for axis in range(array.ndim):
        while chunks[axis] > 1 and math.prod(chunks) * array.dtype.itemsize > 2 * BATCH_BYTES:
            chunks[axis] = (chunks[axis] + 1) // 2
    grid = Grid(array.shape, array.dtype, lambda box: array[box].compute(), tuple(chunks))
    return open_grid(grid, options)


def with_known_shape(array: Any) -> Any:
    # Dask records the sizes in place, so it gets a copy of the caller's array.
    return array.copy().compute_chunk_sizes() if math.isnan(array.size) else array
