"""Random access to a column, in the data or in the section, as stored numbers."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._index import Positions
from .._index.series_section import PAGE_SIZE, Section
from .._sources.base import Batch, Source, batch_length
from .exact import Array
from .numerals import from_text
from .scale import Scale

# Decoded pieces of one column. A zoom or a batch comes back to the same few again and again.
CACHE_BYTES = 1 << 26
# A longer piece is kept in parts, each of which decodes it again up to there.
LONGEST_PIECE = 1 << 22

Side = Literal["left", "right"]


def runs(keys: Array) -> Iterator[Positions]:
    """The places of each distinct key, by ascending key."""
    if len(keys):
        order = np.argsort(keys, kind="stable")
        yield from np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


class Column:
    @property
    def is_direct(self) -> bool:
        """Whether an element can be read without decoding others."""
        return True

    def take(self, positions: Positions) -> Array:
        raise NotImplementedError

    def read(self, start: int, stop: int) -> Array:
        raise NotImplementedError

    def groups(self, positions: Positions) -> Iterator[Positions | slice]:
        """Subsets that can each be read from again and again without decoding anything twice."""
        yield slice(None)


class RowNumbers(Column):
    """The times of a series that has none."""

    def take(self, positions: Positions) -> Array:
        return positions.copy()

    def read(self, start: int, stop: int) -> Array:
        return np.arange(start, stop, dtype=np.int64)


class Held(Column):
    """An array in memory."""

    def __init__(self, array: Array) -> None:
        self._array = array

    def _check(self, places: Callable[[], Positions]) -> None:
        pass

    def take(self, positions: Positions) -> Array:
        self._check(lambda: positions)
        return from_text(self._array[positions])

    def read(self, start: int, stop: int) -> Array:
        if start < stop:
            stride = PAGE_SIZE // self._array.itemsize
            self._check(lambda: np.append(np.arange(start, stop, stride), stop - 1))
        return from_text(self._array[start:stop])

    @cached_property
    def _searchable(self) -> Array:
        return self.read(0, len(self._array)) if self._array.dtype.kind == "S" else self._array

    def search(self, keys: Array, side: Side, descending: bool = False) -> Positions:
        places = search(self._searchable, keys, side, descending)
        # A search that damage led astray ends beside the damage.
        self._check(lambda: np.concatenate([places - 1, places]).clip(0, len(self._array) - 1))
        return places


class InSection(Held):
    """An array of the index file, whose pages are checked as they are touched."""

    def __init__(self, section: Section, name: str) -> None:
        super().__init__(section.unchecked(name))
        self._section, self._offset = section, section.places[name][2]

    def _check(self, places: Callable[[], Positions]) -> None:
        if not self._section.all_checked:
            size = self._array.itemsize
            firsts = self._offset + size * places()
            self._section.check(firsts // PAGE_SIZE)
            if self._array.dtype.kind == "S":
                self._section.check((firsts + size - 1) // PAGE_SIZE)


def search(ordered: Array, keys: Array, side: Side, descending: bool) -> Positions:
    """Where `ordered` is cut into the elements that lie below each key, and the others."""
    if descending:
        return len(ordered) - np.searchsorted(ordered[::-1], keys, side)
    return ordered.searchsorted(keys, side)


class InData(Column):
    """A column of the data, which is opened when it is first read."""

    def __init__(self, opener: Callable[[], Source], scale: Scale) -> None:
        self._opener, self._scale = opener, scale
        self._pieces: OrderedDict[int, Array] = OrderedDict()
        self._cached_bytes = 0
        # Few readers may be shared by threads.
        self._lock = threading.RLock()

    @cached_property
    def _source(self) -> Any:
        return self._opener()

    @cached_property
    def _edges(self) -> Positions | None:
        """Of the pieces; None if any elements can be read at no more than their own cost."""
        source = self._source
        if source.piece_starts is None and source.take is not None:
            return None
        if source.piece_starts is None:
            return np.append(
                np.arange(0, source.length, batch_length(source.dtype) // 64), source.length
            )
        edges = np.unique(np.append(source.piece_starts(), source.length))
        long = np.flatnonzero(np.diff(edges) > LONGEST_PIECE)
        parts = [np.arange(edges[piece], edges[piece + 1], LONGEST_PIECE) for piece in long]
        return np.unique(np.concatenate([edges, *parts]))

    @property
    def is_direct(self) -> bool:
        with self._lock:
            return self._edges is None

    def _stored(self, batch: Batch) -> Array:
        return self._scale.store(batch).values

    def _piece(self, edges: Positions, number: int) -> Array:
        if (piece := self._pieces.get(number)) is None:
            piece = self._stored(self._source.read(int(edges[number]), int(edges[number + 1])))
            while self._pieces and self._cached_bytes + _weight(piece) > CACHE_BYTES:
                self._cached_bytes -= _weight(self._pieces.popitem(last=False)[1])
            self._pieces[number] = piece
            self._cached_bytes += _weight(piece)
        self._pieces.move_to_end(number)
        return piece

    def take(self, positions: Positions) -> Array:
        values = np.empty(len(positions), self._scale.stored)
        if not len(positions):
            return values
        with self._lock:
            if (edges := self._edges) is None:
                return self._stored(self._source.take(positions))
            numbers = np.searchsorted(edges, positions, "right") - 1
            for members in runs(numbers):
                number = int(numbers[members[0]])
                values[members] = self._piece(edges, number)[positions[members] - edges[number]]
        return values

    def read(self, start: int, stop: int) -> Array:
        if start == stop:
            return np.empty(0, self._scale.stored)
        with self._lock:
            if (edges := self._edges) is None:
                return self._stored(self._source.read(start, stop))
            first, last = np.searchsorted(edges, (start, stop - 1), "right") - 1
            parts = [
                self._piece(edges, number)[max(start - edges[number], 0) : stop - edges[number]]
                for number in range(first, last + 1)
            ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def groups(self, positions: Positions) -> Iterator[Positions | slice]:
        if self.is_direct or (edges := self._edges) is None:
            return super().groups(positions)
        starts = edges[np.searchsorted(edges, positions, "right") - 1]
        return runs(starts // (CACHE_BYTES // 4 // _weight(np.empty(1, self._scale.stored))))


def _weight(piece: Array) -> int:
    return len(piece) * 128 if piece.dtype == object else piece.nbytes
