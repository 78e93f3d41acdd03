"""Temporary storage, for what can be read only once and may not fit in memory."""

from __future__ import annotations

import os
import pickle
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from tempfile import SpooledTemporaryFile
from typing import Generic, TypeVar, cast

import numpy as np

from .base import Batch, Source, join_batches

_Item = TypeVar("_Item")


class Spool(Generic[_Item]):
    """A list that can outgrow memory, in a nameless file that no one else can open."""

    def __init__(
        self, resources: ExitStack, folder: str | None = None, memory: int = 1 << 22
    ) -> None:
        """It stays in memory up to `memory` bytes."""
        self._file = resources.enter_context(SpooledTemporaryFile(memory, dir=folder))  # noqa: SIM115
        self._places: list[tuple[int, int]] = []
        self._size, self._memory, self._owner = 0, memory, os.getpid()
        self._lock = threading.Lock()

    def append(self, item: _Item) -> None:
        with self._lock:
            start = self._file.seek(0, os.SEEK_END)
            pickle.dump(item, self._file, protocol=5)
            self._file.flush()
            self._size = self._file.tell()
            self._places.append((start, self._size - start))

    def extend(self, items: Iterable[_Item]) -> None:
        for item in items:
            self.append(item)

    def clear(self) -> None:
        self._places.clear()

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, number: int) -> _Item:
        start, size = self._places[number]
        # A forked process shares the position in a file on disk, and must not move it.
        if os.getpid() != self._owner and self._size > self._memory:
            return cast(_Item, pickle.loads(os.pread(self._file.fileno(), size, start)))
        with self._lock:
            self._file.seek(start)
            return cast(_Item, pickle.load(self._file))

    def __iter__(self) -> Iterator[_Item]:
        return map(self.__getitem__, range(len(self)))


class Copy:
    """A column that is appended to a spool, which other columns may share."""

    def __init__(self, spool: Spool[Batch] | list[Batch]) -> None:
        self._spool = spool
        # Of each batch: its number in the spool, and its first row.
        self._numbers: list[int] = []
        self._starts = [0]

    @property
    def length(self) -> int:
        return self._starts[-1]

    def append(self, batch: Batch) -> None:
        if len(batch.values):
            self._numbers.append(len(self._spool))
            self._spool.append(batch)
            self._starts.append(self.length + len(batch.values))

    def __iter__(self) -> Iterator[Batch]:
        return map(self._spool.__getitem__, self._numbers)

    def source(self, original: Source) -> Source:
        starts, dtype = self._starts, original.dtype

        def read(start: int, stop: int) -> Batch:
            first, last = bisect_right(starts, start) - 1, bisect_left(starts, stop)
            whole = join_batches(map(self._spool.__getitem__, self._numbers[first:last]), dtype)
            return whole.part(slice(start - starts[first], stop - starts[first]))

        pieces = np.array(starts[:-1], np.int64)
        rows = Source(dtype, self.length, self.__iter__, read=read, piece_starts=lambda: pieces)
        layout = original.layout and original.layout.over(read)
        return replace(original.with_rows_of(rows), is_spooled=True, layout=layout)


def spooled(source: Source, spool: Spool[Batch]) -> Source:
    """Read `source` to its end, and give a copy that has random access."""
    copy = Copy(spool)
    for batch in source.batches():
        copy.append(batch)
    return copy.source(source)
