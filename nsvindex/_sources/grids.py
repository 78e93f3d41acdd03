"""Read a many-dimensional, perhaps chunked array in C order, one box at a time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .base import BATCH_BYTES, Batch, ReadOptions, Source, batch_length
from .columns import check_ordered, choose_field, choose_from_shape
from .objects import object_batch

Box = tuple[slice, ...]

# Libraries keep a few kilobytes of bookkeeping for each chunk of a read.
_MOST_CHUNKS_PER_READ = 1024
# Scattered positions this close together are cheaper to read at once.
_TAKE_WINDOW = 4096


@dataclass(frozen=True)
class Grid:
    """An array in some storage."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    # Gives a plain or masked array with as many dimensions as the box.
    read: Callable[[Box], NDArray[Any]]
    # The shape of the pieces that the storage decodes whole.
    chunks: tuple[int, ...] | None = None
    # A read inside one chunk is a free view, and a read across chunks is a copy.
    mapped: bool = False


def open_grid(grid: Grid, options: ReadOptions) -> Source:
    """The chosen field or column of `grid`, or all of it."""
    if grid.dtype.names:
        grid = _field(grid, choose_field(grid.dtype, options))
        options = replace(options, column=None)
    check_ordered(grid.dtype)
    column = choose_from_shape(grid.shape, options)
    if column is not None:
        grid = _column(grid, column)

    def batches() -> Iterator[Batch]:
        for box in _reads(grid):
            yield from array_batches(grid.read(box))

    return Source(grid.dtype, math.prod(grid.shape), batches, lambda at: _take(grid, at))


def array_batches(array: NDArray[Any]) -> Iterator[Batch]:
    """The elements in C order, as views wherever the strides allow."""
    limit = batch_length(array.dtype)
    if array.ndim == 1:
        for start in range(0, len(array), limit):
            yield as_batch(array[start : start + limit])
    else:
        for box in _boxes(array.shape, limit, (1,) * array.ndim):
            yield as_batch(array[box].reshape(-1))


def as_batch(array: NDArray[Any]) -> Batch:
    """A batch of a 1-D plain or masked array."""
    mask = None
    if type(array) is not np.ndarray:
        if isinstance(array, np.ma.MaskedArray) and array.mask is not np.ma.nomask:
            mask = np.ma.getmaskarray(array)
        array = np.asarray(array)
    if array.dtype.kind == "O":
        return object_batch(array, mask)
    if hasattr(array.dtype, "na_object"):
        return Batch(array, object_batch(array.astype(object), mask).missing)
    return Batch(array, mask)


def _field(grid: Grid, name: str) -> Grid:
    return replace(grid, dtype=grid.dtype[name], read=lambda box: grid.read(box)[name])


def _column(grid: Grid, number: int) -> Grid:
    return replace(
        grid,
        shape=grid.shape[:1],
        chunks=grid.chunks and grid.chunks[:1],
        read=lambda box: grid.read((box[0], slice(number, number + 1)))[:, 0],
    )


def _reads(grid: Grid) -> Iterator[Box]:
    limit = batch_length(grid.dtype)
    if grid.chunks is None:
        return _boxes(grid.shape, limit, (1,) * len(grid.shape))
    if grid.mapped:
        return _boxes(grid.shape, limit, grid.chunks, join_chunks=False)
    if len(grid.shape) > 1 and not grid.dtype.hasobject:
        # C order comes back to a chunk for each of its rows, so longer reads decode less.
        limit = max(limit, BATCH_BYTES // max(1, grid.dtype.itemsize))
    chunk_size = math.prod(grid.chunks)
    limit = max(chunk_size, min(limit, chunk_size * _MOST_CHUNKS_PER_READ))
    return _boxes(grid.shape, limit, grid.chunks)


def _boxes(
    shape: tuple[int, ...], limit: int, chunks: tuple[int, ...], join_chunks: bool = True
) -> Iterator[Box]:
    """Boxes of at most `limit` elements that follow one another in C order."""
    if 0 in shape:
        return
    axis = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= limit)
    step = limit // math.prod(shape[axis + 1 :])
    span = chunks[axis] * (max(1, step // chunks[axis]) if join_chunks else 1)
    inner = [slice(0, size) for size in shape[axis + 1 :]]
    for indices in itertools.product(*map(range, shape[:axis])):
        outer = [slice(index, index + 1) for index in indices]
        for span_start in range(0, shape[axis], span):
            span_stop = min(span_start + span, shape[axis])
            for start in range(span_start, span_stop, step):
                yield (*outer, slice(start, min(start + step, span_stop)), *inner)


def _take(grid: Grid, positions: NDArray[np.int64]) -> Batch:
    """Read each chunk that holds any of the positions once."""
    values = np.empty(len(positions), grid.dtype)
    if not len(positions):
        return Batch(values)
    missing = np.zeros(len(positions), dtype=bool)
    cell = grid.chunks or (*(1 for _ in grid.shape[1:]), _TAKE_WINDOW)
    points = np.column_stack(np.unravel_index(positions, grid.shape))
    cells = points // cell
    order = np.lexsort(cells.T)
    changes = np.flatnonzero(np.diff(cells[order], axis=0).any(axis=1)) + 1
    for members in np.split(order, changes):
        low, high = points[members].min(axis=0), points[members].max(axis=0) + 1
        block = grid.read(tuple(map(slice, low.tolist(), high.tolist())))
        found = as_batch(block[tuple((points[members] - low).T)])
        values[members] = found.values
        if found.missing is not None:
            missing[members] = found.missing
    return Batch(values, missing)
