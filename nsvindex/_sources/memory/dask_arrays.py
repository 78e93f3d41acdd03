"""Dask arrays, which are indexed on their scheduler or else read a slice at a time."""

from __future__ import annotations

import math
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._threads import ONE_AT_A_TIME
from ..._types.numbers import cast
from ..base import BATCH_BYTES, Batch, Box, Lazy, ReadOptions, Source, Steps, check_length
from ..chunks import chunk_size
from ..columns import choose_field, choose_from_shape
from ..grids import Grid, as_batch, open_grid
from .python_values import with_numpy_type


def _selected(array: Any, options: ReadOptions) -> Lazy | None:
    """What `column` and `flatten` select, or None if Dask cannot make it."""
    # With query planning, an array has neither fields nor reshaping.
    is_planned = not hasattr(array, "reshape")
    if array.dtype.names:
        if is_planned:
            return None
        array, options = array[choose_field(array.dtype, options)], replace(options, column=None)
    if (column := choose_from_shape(array.shape, options)) is not None:
        array = array[:, column]
    if array.ndim == 1:
        return Lazy(array)
    if is_planned or not array.size:
        return None
    return Lazy(array if options.as_grid else array.reshape(-1))


def _is_serial(array: Any) -> bool:
    """Whether Dask is set to one task at a time, as it must be for what is not thread-safe."""
    import dask

    scheduler = dask.base.get_scheduler(collections=[array])  # type: ignore[no-untyped-call,unused-ignore]
    return scheduler is dask.local.get_sync or dask.config.get("num_workers", None) == 1


def _compute(array: Any, box: Box) -> Any:
    with ONE_AT_A_TIME if _is_serial(array) else nullcontext():
        return array[box].compute()


def open_dask_array(given: Any, options: ReadOptions) -> Source:
    # Dask records the sizes in place, so it gets a copy of the caller's array.
    given = given.copy().compute_chunk_sizes() if math.isnan(given.size) else given
    check_length(given.size if options.column is None else 0)
    array = given.map_blocks(partial(_as_declared, dtype=given.dtype), meta=given._meta)
    # A slice of a chunk may cost as much as all of it, but a chunk can be of any size.
    chunks = list(array.chunks)
    for axis in range(array.ndim):
        while max(chunks[axis]) > 1 and (
            chunk_size(tuple(chunks)) * array.dtype.itemsize > 2 * BATCH_BYTES
        ):
            half = (max(chunks[axis]) + 1) // 2
            cut = ((half, size - half) if size > half else (size,) for size in chunks[axis])
            chunks[axis] = tuple(size for sizes in cut for size in sizes)
    grid = Grid(array.shape, array.dtype, partial(_compute, array), tuple(chunks))
    lazy, is_parallel = _selected(given, options), not _is_serial(array)
    source = replace(open_grid(grid, options), lazy=lazy, is_thread_safe=is_parallel)
    return with_numpy_type(source, options)


def chunk_batch(dtype: np.dtype[Any], steps: Steps, chunk: Any) -> Batch:
    """On a worker: a chunk of a `Lazy`, as its source would read it."""
    batch = as_batch(_as_declared(chunk, dtype))
    for step in steps:
        batch = step(batch)
    return batch


def _as_declared(chunk: Any, dtype: np.dtype[Any]) -> NDArray[Any]:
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
