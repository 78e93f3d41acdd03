"""Read a many-dimensional, perhaps chunked array in C order, one box at a time."""

from __future__ import annotations

import itertools
import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .base import (
    BATCH_BYTES,
    Batch,
    Box,
    Chunks,
    Layout,
    ReadOptions,
    Source,
    batch_length,
    join_batches,
)
from .chunks import Tiles, chunk_edges, chunk_size
from .columns import check_ordered, choose_field, choose_from_shape, is_line
from .objects import object_batch

# Libraries keep a few kilobytes of bookkeeping for each chunk of a read.
_MOST_CHUNKS_PER_READ = 1024
# Joining smaller views costs less than a batch apiece.
_SMALLEST_VIEW_BYTES = 1 << 16


@dataclass(frozen=True)
class Grid:
    """An array in some storage."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    # Gives a plain or masked array with as many dimensions as the box.
    read: Callable[[Box], NDArray[Any]]
    # The pieces that the storage decodes whole, or maps.
    chunks: Chunks | None = None
    # A read inside one chunk is a free view, and a read across chunks is a copy.
    mapped: bool = False


def open_grid(grid: Grid, options: ReadOptions) -> Source:
    """The chosen field or column of `grid`, or all of it."""
    name = None
    if grid.dtype.names:
        name = choose_field(grid.dtype, options)
        grid, options = field_of(grid, name), replace(options, column=None)
    check_ordered(grid.dtype)
    column = choose_from_shape(grid.shape, options)
    layout = layout_of(grid) if column is None else None
    if column is not None:
        grid = line_of(grid, 0, column)
    elif len(grid.shape) > 1 and is_line(grid.shape):
        grid = line_of(grid, grid.shape.index(math.prod(grid.shape)), 0)

    def batches() -> Iterator[Batch]:
        for box in _reads(grid):
            yield from array_batches(grid.read(box))

    has_pieces = grid.chunks and not grid.mapped and not (layout and options.as_grid)

    @cache
    def tiles() -> Tiles:
        return Tiles(grid.shape, grid.chunks or grid.shape, 1)

    def take(positions: NDArray[np.int64]) -> Batch:
        indices = np.unravel_index(positions, grid.shape)
        return tiles().gather(partial(_read_box, grid), indices, grid.dtype)

    return Source(
        grid.dtype,
        math.prod(grid.shape),
        batches,
        take if grid.mapped and 0 not in grid.shape else None,
        read=partial(read_range, grid),
        piece_starts=partial(_piece_starts, grid) if has_pieces else None,
        name=name,
        layout=layout,
    )


def layout_of(grid: Grid) -> Layout | None:
    if len(grid.shape) < 2:
        return None
    return Layout(grid.shape, partial(_read_box, grid), grid.chunks)


def _read_box(grid: Grid, box: Box) -> Batch:
    return as_batch(grid.read(box).reshape(-1))


def read_range(grid: Grid, start: int, stop: int) -> Batch:
    boxes = _boxes_between(grid.shape, start, stop)
    return join_batches((_read_box(grid, box) for box in boxes), grid.dtype)


def array_batches(array: NDArray[Any]) -> Iterator[Batch]:
    """The elements in C order, as views wherever the strides allow."""
    limit = batch_length(array.dtype)
    if array.ndim == 1:
        for start in range(0, len(array), limit):
            yield as_batch(array[start : start + limit])
    else:
        for box in boxes_in_order(array.shape, limit):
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


def field_of(grid: Grid, name: str) -> Grid:
    """A field that is an array itself adds its dimensions."""
    dtype, count = grid.dtype[name], len(grid.shape)

    def read(box: Box) -> NDArray[Any]:
        return grid.read(box[:count])[name][(slice(None),) * count + box[count:]]

    chunks = grid.chunks and (*grid.chunks, *dtype.shape)
    return replace(
        grid, shape=(*grid.shape, *dtype.shape), dtype=dtype.base, read=read, chunks=chunks
    )


def joined_characters(grid: Grid) -> Grid:
    """netCDF stores strings as characters along a last dimension."""
    if grid.dtype != "S1" or len(grid.shape) < 2 or not (width := grid.shape[-1]):
        return grid

    def read(box: Box) -> NDArray[Any]:
        characters = np.ma.filled(grid.read((*box, slice(0, width))), b"")
        return np.ascontiguousarray(characters).view(f"S{width}")[..., 0]

    return Grid(grid.shape[:-1], np.dtype(f"S{width}"), read, grid.chunks and grid.chunks[:-1])


def line_of(grid: Grid, axis: int, number: int) -> Grid:
    """Along one axis, at `number` on the others."""
    fixed = (slice(number, number + 1),) * len(grid.shape)
    return replace(
        grid,
        shape=(grid.shape[axis],),
        chunks=grid.chunks and (grid.chunks[axis],),
        read=lambda box: grid.read((*fixed[:axis], *box, *fixed[axis + 1 :])).reshape(-1),
    )


def _reads(grid: Grid) -> Iterator[Box]:
    limit = batch_length(grid.dtype)
    if grid.chunks is None:
        return boxes_in_order(grid.shape, limit)
    size = max(1, chunk_size(grid.chunks))
    if grid.mapped and size * grid.dtype.itemsize >= _SMALLEST_VIEW_BYTES:
        return boxes_in_order(grid.shape, limit, grid.chunks, join_chunks=False)
    if len(grid.shape) > 1 and not grid.dtype.hasobject:
        # C order comes back to a chunk for each of its rows, so longer reads decode less.
        limit = max(limit, BATCH_BYTES // max(1, grid.dtype.itemsize))
    return boxes_in_order(
        grid.shape, max(size, min(limit, size * _MOST_CHUNKS_PER_READ)), grid.chunks
    )


def _piece_starts(grid: Grid) -> NDArray[np.int64]:
    """With several dimensions no chunk is consecutive, so a piece is a bounded run of rows."""
    assert grid.chunks
    limit = max(batch_length(grid.dtype), chunk_size(grid.chunks))
    boxes = boxes_in_order(grid.shape, limit, grid.chunks, join_chunks=False)
    corners = np.array([[span.start for span in box] for box in boxes], np.int64)
    strides = [math.prod(grid.shape[axis + 1 :]) for axis in range(len(grid.shape))]
    return corners.reshape(-1, len(strides)) @ np.array(strides, np.int64)


def boxes_in_order(
    shape: tuple[int, ...], limit: int, chunks: Chunks | None = None, join_chunks: bool = True
) -> Iterator[Box]:
    """Boxes of at most `limit` elements that follow one another in C order."""
    if 0 in shape:
        return
    axis = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= limit)
    step = limit // math.prod(shape[axis + 1 :])
    edges = chunk_edges(shape[axis], chunks[axis] if chunks else 1)
    inner = [slice(0, size) for size in shape[axis + 1 :]]
    for indices in itertools.product(*map(range, shape[:axis])):
        outer = [slice(index, index + 1) for index in indices]
        start = 0
        while start < shape[axis]:
            stop = min(start + step, edges[bisect_right(edges, start)])
            if join_chunks:
                stop = max(stop, edges[bisect_right(edges, start + step) - 1])
            yield (*outer, slice(start, min(stop, shape[axis])), *inner)
            start = stop


def _boxes_between(shape: tuple[int, ...], start: int, stop: int) -> Iterator[Box]:
    """The few boxes that hold just these elements, in C order."""
    row = math.prod(shape[1:])
    while start < stop:
        first, skipped = divmod(start, row)
        if not skipped and stop - start >= row:
            yield (slice(first, stop // row), *(slice(0, size) for size in shape[1:]))
            start = stop // row * row
        else:
            for box in _boxes_between(shape[1:], skipped, min(row, stop - first * row)):
                yield (slice(first, first + 1), *box)
            start = (first + 1) * row
