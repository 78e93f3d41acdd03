"""Random access to a source, which decodes a stored piece only once while it is in use."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .._threads import in_order
from .base import Batch, Source, batch_length, join_batches, readable_source, take_by_piece

# A zoom, a batch or a bisection comes back to the same few pieces again and again.
CACHE_BYTES = 1 << 26
# A longer piece is kept in parts, each of which decodes it again up to there.
LONGEST_PIECE = 1 << 22
# In bytes. A pass decodes several pieces at once unless they are larger, and joins smaller ones.
_LEAST_READ_AHEAD, _LARGEST_READ_AHEAD = 1 << 21, 1 << 23


def _piece_edges(source: Source) -> NDArray[np.int64] | None:
    length = source.length or 0
    if source.piece_starts is None:
        step = max(batch_length(source.dtype) // 64, 1)
        return None if source.take else np.append(np.arange(0, length, step), length)
    edges = np.unique(np.append(source.piece_starts(), length))
    long = np.flatnonzero(np.diff(edges) > LONGEST_PIECE)
    parts = [np.arange(edges[piece], edges[piece + 1], LONGEST_PIECE) for piece in long]
    return np.unique(np.concatenate([edges, *parts]))


class CachedReader:
    """For a source that has `read`. Threads may share it, as few readers themselves allow."""

    def __init__(self, source: Source) -> None:
        assert source.read is not None
        self.source, self._read = source, source.read
        # None if any elements can be read at no more than their own cost.
        self.edges = _piece_edges(source)
        # The elements that may be kept; each Python object costs far more than its pointer.
        self.capacity = CACHE_BYTES // (
            128 if source.dtype.hasobject else source.dtype.itemsize or 1
        )
        self._pieces: OrderedDict[int, Batch] = OrderedDict()
        self._kept = 0
        self._lock = threading.Lock()
        self._decoding: dict[int, threading.Lock] = {}
        self._reading = nullcontext() if source.is_thread_safe else threading.Lock()

    def as_source(self) -> Source:
        """With reads through the cache. A pass fills it too, if the source is short."""
        source, length = self.source, self.source.length or 0
        if self.edges is None:
            return source
        is_short = source.piece_starts is not None and length <= self.capacity // 8
        whole = readable_source(source.dtype, length, self.read) if is_short else source
        largest = np.diff(self.edges).max(initial=0) * source.dtype.itemsize
        if source.is_thread_safe and not source.dtype.hasobject and largest <= _LARGEST_READ_AHEAD:
            batches = partial(self._read_ahead, self.edges, self.read if is_short else self._read)
            return replace(source, read=self.read, batches=batches)
        return replace(source, read=self.read, batches=whole.batches)

    def _read_ahead(
        self, edges: NDArray[np.int64], read: Callable[[int, int], Batch]
    ) -> Iterator[Batch]:
        """Batches of whole pieces. With more than two under way, a build would exceed its limit."""
        wanted = np.arange(0, edges[-1], _LEAST_READ_AHEAD // self.source.dtype.itemsize)
        cuts = np.union1d(edges[edges.searchsorted(wanted)], edges[-1])
        return in_order(lambda bounds: read(*bounds), pairwise(cuts.tolist()), most=2)

    def _piece(self, edges: NDArray[np.int64], number: int) -> Batch:
        with self._lock:
            if (piece := self._pieces.get(number)) is not None:
                self._pieces.move_to_end(number)
                return piece
            turn = self._decoding.setdefault(number, threading.Lock())
        # A thread that needs the same piece waits for it.
        with turn:
            if (piece := self._pieces.get(number)) is None:
                with self._reading:
                    piece = self._read(int(edges[number]), int(edges[number + 1]))
                self._keep(number, piece)
        return piece

    def _keep(self, number: int, piece: Batch) -> None:
        with self._lock:
            self._decoding.pop(number, None)
            self._kept += len(piece.values) * (number not in self._pieces)
            self._pieces[number] = piece
            while len(self._pieces) > 1 and self._kept > self.capacity:
                self._kept -= len(self._pieces.popitem(last=False)[1].values)

    def take(self, positions: NDArray[np.int64]) -> Batch:
        if (edges := self.edges) is None:
            assert self.source.take is not None
            with self._reading:
                return self.source.take(positions)
        return take_by_piece(
            edges.searchsorted(positions, "right") - 1,
            lambda number, some: self._piece(edges, number).part(positions[some] - edges[number]),
            self.source.dtype,
        )

    def read(self, start: int, stop: int) -> Batch:
        """At least one element."""
        if (edges := self.edges) is None:
            with self._reading:
                return self._read(start, stop)
        first, last = edges.searchsorted((start, stop - 1), "right") - 1
        parts = (
            self._piece(edges, number).part(
                slice(max(start - edges[number], 0), stop - edges[number])
            )
            for number in range(first, last + 1)
        )
        return join_batches(parts, self.source.dtype)
