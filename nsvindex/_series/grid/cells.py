"""A grid's values as one column: all times of the first cell, then those of the next."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import IO, Any

import numpy as np

from ..._index import Positions
from ..._sources.base import Batch, Box, Layout, Source, join_batches
from ..._sources.cache import CACHE_BYTES
from ..._sources.chunks import Tiles, shape_of
from ..._sources.grids import boxes_in_order
from ..storage.building import SPAN_LENGTH
from .transposed import TransposedCopy, read_by_cell

# A band is a run of this column that is read at once. Longer ones need a copy less often, but
# would break the builder's memory limit.
BAND_BYTES = 1 << 23
# For searches. A build reads the bands in order, and keeps one.
_KEPT_BANDS = 2
# Where nothing is decoded, a band need only hide the cost of a call.
_BAND_IN_MEMORY = 1 << 18
# Of the tiles that a search reads, that scattered values are gathered from, and that are copied.
_SEARCHED_BYTES, _GATHERED_BYTES, _COPIED_BYTES = 1 << 18, 1 << 22, 1 << 23
# A call from the core takes as long as decoding so many elements.
_COST_OF_A_CALL = 1 << 11


def _thread_safe(source: Source) -> Layout:
    layout, lock = source.layout, threading.Lock()
    assert layout

    def read(box: Box) -> Batch:
        with lock:
            return layout.read(box)

    return layout if source.is_thread_safe else replace(layout, read=read)


class Cells:
    """For a source that has a layout and at least one element. Threads may share it."""

    def __init__(self, source: Source, axis: int, new_file: Callable[[], IO[bytes]]) -> None:
        assert source.layout
        self._source, self._layout, self._axis = source, _thread_safe(source), axis
        self._new_file, shape = new_file, source.layout.shape
        self._shape = self._moved(shape)
        self._is_in_memory = source.take is not None and source.layout.chunks is None
        self._band_length = BAND_BYTES // source.dtype.itemsize
        self._small_tiles = self._tiles(_SEARCHED_BYTES)
        tile_bytes = math.prod(self._small_tiles.widths) * source.dtype.itemsize
        self._tile = lru_cache(max(CACHE_BYTES // tile_bytes, 1))(self._read_tile)
        # Storage without chunks is read in tiles too, as each read has its price.
        unit = self._tiles(1) if self._layout.chunks else self._small_tiles
        # A band can hold all of a chunk only with all that comes between its parts.
        widths = self._moved(unit.widths)
        first = next((at for at, width in enumerate(widths) if width > 1), len(widths) - 1)
        least = widths[first] * math.prod(self._shape[first + 1 :])
        self.needs_copy = least > self._band_length and not self._is_in_memory
        if self._is_in_memory:
            # Sixteen cells side by side fill a line of the processor's cache.
            limit = min(max(_BAND_IN_MEMORY, 16 * shape[axis]), self._band_length)
            self._bands = list(boxes_in_order(self._shape, limit))
        else:
            sizes = tuple(tuple(np.diff(edges).tolist()) for edges in unit.edges)
            chunks = None if self.needs_copy else self._moved(sizes)
            self._bands = list(boxes_in_order(self._shape, self._band_length, chunks))
        self._edges = np.cumsum([0, *(math.prod(shape_of(band)) for band in self._bands)])
        self._kept: dict[int, Batch] = {}
        self._copy: TransposedCopy | None = None
        # What searches have cost without the copy, in elements decoded.
        self._spent = 0
        self._lock = threading.RLock()

    def _moved(self, along_axes: tuple[Any, ...]) -> tuple[Any, ...]:
        return (*along_axes[: self._axis], *along_axes[self._axis + 1 :], along_axes[self._axis])

    def _unmoved(self, moved: tuple[Any, ...]) -> tuple[Any, ...]:
        return (*moved[: self._axis], moved[-1], *moved[self._axis : -1])

    def _tiles(self, size: int) -> Tiles:
        shape, chunks = self._layout.shape, self._layout.chunks
        return Tiles(shape, chunks or (1,) * len(shape), size // self._source.dtype.itemsize)

    def on_workers(self, array: Any, rows: Positions | None = None) -> Any:
        """The column as a Dask array with a chunk for each band, or None if a copy does better.

        It is made anew for each pass of a build, unless a cluster keeps it.
        """
        from dask.base import get_scheduler

        client: Any = getattr(get_scheduler(collections=[array]), "__self__", None)  # type: ignore[no-untyped-call,unused-ignore]
        if self.needs_copy and not hasattr(client, "persist"):
            return None
        array = array.transpose(self._moved(tuple(range(array.ndim))))
        array = array if rows is None else array[..., rows]
        by_cell = array.rechunk(shape_of(self._bands[0])).reshape(-1)
        return by_cell.persist() if self.needs_copy else by_cell

    def prepare_for_all(self) -> None:
        """Make the copy, if reading every band needs one."""
        with self._lock:
            if self.needs_copy and self._copy is None:
                tiles, dtype = self._tiles(_COPIED_BYTES), self._source.dtype
                self._copy = TransposedCopy(
                    self._layout, self._axis, tiles, dtype, self._new_file()
                )

    def _band(self, number: int, most_kept: int = 1) -> Batch:
        with self._lock:
            if (band := self._kept.pop(number, None)) is None:
                self.prepare_for_all()
                while len(self._kept) >= most_kept:
                    del self._kept[next(iter(self._kept))]
                band = self._read_band(self._bands[number], int(self._edges[number]))
            self._kept[number] = band
            return band

    def _read_band(self, box: Box, start: int) -> Batch:
        if self._copy is None:
            return read_by_cell(self._layout, self._axis, self._unmoved(box))
        first = start // self._shape[-1]
        return self._copy.read(slice(first, first + math.prod(shape_of(box[:-1]))), box[-1])

    def read(self, start: int, stop: int) -> Batch:
        edges = self._edges
        first, last = edges.searchsorted((start, stop - 1), "right") - 1
        parts = (
            self._band(number).part(slice(max(start - edges[number], 0), stop - edges[number]))
            for number in range(first, last + 1)
        )
        return join_batches(parts, self._source.dtype)

    def take(self, cells: Positions, rows: Positions) -> Batch:
        indices = self._unmoved((*np.unravel_index(cells, self._shape[:-1]), rows))
        if self._is_in_memory and self._source.take:
            return self._source.take(np.ravel_multi_index(indices, self._layout.shape))
        return self._tiles(_GATHERED_BYTES).gather(self._layout.read, indices, self._source.dtype)

    def _read_tile(self, place: tuple[int, ...]) -> tuple[Box, Batch]:
        box = self._small_tiles.box(place)
        self._spent += math.prod(shape_of(box))
        return self._moved(box), read_by_cell(self._layout, self._axis, box)

    def block(self, position: int) -> tuple[int, Batch]:
        """A run with this position, and its start.

        That is a cell's part of a tile, until searches have cost a good share of what a copy does.
        """
        self._spent += _COST_OF_A_CALL
        if self._copy or (self.needs_copy and self._spent > self._edges[-1] // 4):
            number = int(self._edges.searchsorted(position, "right")) - 1
            return int(self._edges[number]), self._band(number, _KEPT_BANDS)
        *cell, step = index = tuple(map(int, np.unravel_index(position, self._shape)))
        if self._is_in_memory:
            first = step - step % SPAN_LENGTH
            times = slice(first, min(first + SPAN_LENGTH, self._shape[-1]))
            box = self._unmoved((*(slice(at, at + 1) for at in cell), times))
            return position - step + first, self._layout.read(box)
        box, tile = self._tile(tuple(map(int, self._small_tiles.places(self._unmoved(index)))))
        corner = [at - span.start for at, span in zip(cell, box, strict=False)]
        first = int(np.ravel_multi_index((*corner, 0), shape := shape_of(box)))
        return position - step + box[-1].start, tile.part(slice(first, first + shape[-1]))


class Reordered:
    """The same column with only some of each cell's rows, in another order."""

    def __init__(self, cells: Cells, rows: Positions, length: int) -> None:
        """`length` is that of a cell as it is stored."""
        self._cells, self._rows, self._length = cells, rows, length
        self.on_workers = partial(cells.on_workers, rows=rows)

    def _stored(self, positions: Positions) -> Positions:
        cells, steps = np.divmod(positions, len(self._rows))
        stored: Positions = cells * self._length + self._rows[steps]
        return stored

    def read(self, start: int, stop: int) -> Batch:
        stored = self._stored(np.arange(start, stop))
        return self._cells.read(stored.min(), stored.max() + 1).part(stored - stored.min())

    def block(self, position: int) -> tuple[int, Batch]:
        """As much around the position as lies in the same block of the stored order."""
        start, block = self._cells.block(int(self._stored(np.array([position]))[0]))
        first = position - position % len(self._rows)
        near = np.arange(
            max(first, position - SPAN_LENGTH),
            min(first + len(self._rows), position + SPAN_LENGTH),
        )
        inside = self._stored(near) - start
        outside = near[(inside < 0) | (inside >= len(block.values))]
        low = int(outside[outside < position].max(initial=near[0] - 1)) + 1
        high = int(outside[outside > position].min(initial=near[-1] + 1))
        return low, block.part(inside[low - near[0] : high - near[0]])
