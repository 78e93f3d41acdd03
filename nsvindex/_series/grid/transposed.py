"""A temporary copy of a grid, from which any run of cells is read without the others."""

from __future__ import annotations

import math
import threading
from typing import IO, Any

import numpy as np

from ..._index import Positions
from ..._sources.base import Batch, Box, Layout
from ..._sources.chunks import Tiles, overlaps, shape_of
from ..._types.numbers import Array


def read_by_cell(layout: Layout, axis: int, box: Box) -> Batch:
    """The elements of a box, with `axis` last."""

    def moved(array: Array) -> Array:
        return np.moveaxis(array.reshape(shape_of(box)), axis, -1).ravel()

    values, missing = layout.read(box)
    return Batch(moved(values), None if missing is None else moved(missing))


class TransposedCopy:
    """Each tile is stored cell by cell, so a run of cells takes one read from each tile."""

    def __init__(
        self, layout: Layout, axis: int, tiles: Tiles, dtype: np.dtype[Any], file: IO[bytes]
    ) -> None:
        self._dtype, self._file, self._lock = dtype, file, threading.Lock()
        self._time_edges = tiles.edges[axis].tolist()
        # By a tile's cells and its times: where its values are, and its mask if it has one.
        others = [number for number in range(len(layout.shape)) if number != axis]
        counts = [tiles.counts[number] for number in others]
        self._offsets = np.full((math.prod(counts), tiles.counts[axis], 2), -1)
        self._cells: list[Positions] = []
        cells = np.arange(math.prod(layout.shape) // layout.shape[axis])
        cells = cells.reshape([layout.shape[number] for number in others])
        for place in np.ndindex(*counts):
            box = tiles.box((*place[:axis], 0, *place[axis:]))
            self._cells.append(cells[box[:axis] + box[axis + 1 :]].ravel())

        def copy(place: Array) -> None:
            values, missing = read_by_cell(layout, axis, tiles.box(place.tolist()))
            offsets = self._offsets[np.ravel_multi_index(tuple(place[others]), counts), place[axis]]
            offsets[0] = self._append(values)
            if missing is not None:
                offsets[1] = self._append(np.packbits(missing))

        tiles.run(copy, list(np.argwhere(np.ones(tiles.counts, np.bool_))), dtype.itemsize)

    def _append(self, array: Array) -> int:
        with self._lock:
            offset = self._file.seek(0, 2)
            self._file.write(array.data)
        return offset

    def _read(self, offset: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(offset)
            return self._file.read(size)

    def _mask(self, offset: int, start: int, stop: int) -> Array:
        packed = self._read(offset + start // 8, (stop + 7) // 8 - start // 8)
        bits = np.unpackbits(np.frombuffer(packed, np.uint8))
        return bits[start % 8 :][: stop - start].view(np.bool_)

    def read(self, cells: slice, times: slice) -> Batch:
        """A run of whole cells, or some times of one."""
        values = np.empty(shape_of((cells, times)), self._dtype)
        missing = np.zeros(values.shape, np.bool_)
        edges, size = self._time_edges, self._dtype.itemsize
        steps = overlaps(times, edges)
        for own, offsets in zip(self._cells, self._offsets, strict=True):
            low, high = own.searchsorted([cells.start, cells.stop]).tolist()
            if low == high:
                continue
            rows: Any = own[low:high] - cells.start
            if rows[-1] - rows[0] < len(rows):
                rows = slice(rows[0], rows[-1] + 1)
            for step, in_tile, columns in steps:
                width = edges[step + 1] - edges[step]
                start, stop = low * width + in_tile.start, (high - 1) * width + in_tile.stop
                values_at, mask_at = offsets[step].tolist()
                content = self._read(values_at + start * size, (stop - start) * size)
                values[rows, columns] = np.frombuffer(content, self._dtype).reshape(high - low, -1)
                if mask_at >= 0:
                    mask = self._mask(mask_at, start, stop)
                    missing[rows, columns] = mask.reshape(high - low, -1)
        return Batch(values.ravel(), missing.ravel() if missing.any() else None)
