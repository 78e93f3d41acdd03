"""The private half of an Index: its storage, and the ways to put queries to the core."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core import Reader
from .._threads import for_slices
from .arguments import as_integer, checked_range, out_of_range, positions_of
from .batches import answer_batch
from .series_section import SERIES_FLAG, Section
from .storage import Facts, Storage

Integer: TypeAlias = int | np.integer[Any]
Positions: TypeAlias = NDArray[np.int64]
Ties: TypeAlias = Literal["leftmost", "rightmost"]

# From this many answers in a row, a cold file is worth reading ahead.
_READ_AHEAD_LENGTH = 1 << 20


class IndexBase:
    _storage: Storage | None
    _reader: Reader
    _facts: Facts
    _length: int
    # A file object may not allow other threads.
    _in_memory: bool

    @classmethod
    def _from_storage(cls, storage: Storage) -> Self:
        index = object.__new__(cls)
        index._reader = storage.open_reader()
        index._facts = Facts(*index._reader.facts())
        index._length = index._facts.length
        index._in_memory = storage.in_memory
        index._storage = storage
        return index

    def _open_storage(self) -> Storage:
        storage = self._storage
        if storage is None:
            raise ValueError("the index is closed")
        return storage

    def _series_section(self) -> Section | None:
        facts = self._facts
        if not facts.optional_flags & SERIES_FLAG:
            return None
        view = self._open_storage().view
        return Section(view, facts.chunks_offset, facts.directory_offset, facts.length)

    def _stop(self, stop: Any) -> Any:
        return self._length if stop is None else stop

    def _batch(self, op: int, side: int, **arguments: Any) -> Any:
        """An int for integers, or else an array. The names are for error messages."""
        return answer_batch(self._reader, self._open_storage(), self._facts, op, side, arguments)

    def _sweep(self, start: int, stop: int, fill: Callable[[int, Positions], None]) -> Positions:
        """Calls `fill(position, answers)` for runs of positions that make up the range."""
        answers = np.empty(stop - start, np.int64)
        far = len(answers) >= _READ_AHEAD_LENGTH
        with self._open_storage().reading_in_order() if far else nullcontext():
            for_slices(
                len(answers),
                lambda first, last: fill(start + first, answers[first:last]),
                parallel=self._in_memory,
            )
        return answers

    def _neighbors(self, op: int, side: int, i: Any) -> Any:
        if isinstance(i, slice | range):
            run = positions_of(i, self._length)
            if run and not (0 <= run[0] < self._length and 0 <= run[-1] < self._length):
                inside = range(run.start, self._length if run.step > 0 else -1, run.step)
                number = len(inside) if 0 <= run[0] < self._length else 0
                problem = out_of_range("position", run[number], self._length)
                raise IndexError(f"query {number}: {problem}")
            if len(run) > 1 and abs(run.step) == 1:
                start = min(run[0], run[-1])
                answers = self._sweep(
                    start, start + len(run), lambda at, out: self._reader.sweep(op, side, at, out)
                )
                return answers[:: run.step]
            i = np.arange(run.start, run.stop, run.step) if len(run) > 1 else list(run)
        return self._batch(op, side, position=i)

    def _rolling(self, side: int, window: Any, start: Any, stop: Any, ties: Ties) -> Positions:
        width = as_integer(window, "window")
        if width < 1:
            raise ValueError(f"window must be at least 1, not {width}")
        if ties not in ("leftmost", "rightmost"):
            raise ValueError(f"ties must be 'leftmost' or 'rightmost', not {ties!r}")
        width = min(width, self._length + 1)
        return self._sweep(
            *checked_range(start, stop, self._length),
            lambda at, out: self._reader.rolling(side, width, ties == "rightmost", at, out),
        )
