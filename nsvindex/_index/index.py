# The scalar overloads overlap the array ones, as an integer is also array-like.
# mypy: disable-error-code=overload-overlap
"""An open index and its queries."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, Literal, NamedTuple, Self, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import FormatError, Reader
from .._threads import for_slices
from . import recipes
from .arguments import (
    COUNT,
    EXTREME,
    MAX,
    MIN,
    NEXT,
    PREV,
    SIDES,
    answer_batch,
    as_integer,
    checked_range,
    positions_of,
)
from .metadata import unpack
from .storage import FileLocation, Storage, open_storage

Integer: TypeAlias = int | np.integer[Any]
Positions: TypeAlias = NDArray[np.int64]
Ties: TypeAlias = Literal["leftmost", "rightmost"]

# From this many answers in a row, a cold file is worth reading ahead.
_READ_AHEAD_LENGTH = 1 << 20


class Facts(NamedTuple):
    """What the header and the footer say."""

    length: int
    missing: int
    nbytes: int
    sides: int
    block_size: int
    chunks_offset: int
    directory_offset: int
    digest: int
    optional_flags: int
    layout: str


class Index:
    """An immutable index over an array. Get one from `build` or `open`.

    Positions count from 0 and ranges are half-open. Integers give an `int`; array-likes broadcast
    and give an int64 array. Missing elements are never an answer and never block one. Any number
    of threads may share an index.
    """

    __module__ = "nsvindex"
    _storage: Storage | None
    _reader: Reader
    _facts: Facts
    _length: int
    # A file object may not allow other threads.
    _in_memory: bool

    def __init__(self) -> None:
        raise TypeError("an Index comes from nsvindex.build or nsvindex.open")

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

    def close(self) -> None:
        """Let go of the file or buffer, as soon as the queries that are under way have."""
        self._reader.close()
        self._storage = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._length

    def __repr__(self) -> str:
        state = "" if self._storage else "closed "
        return f"<{state}nsvindex.Index of {self._length} elements, sides={self.sides!r}>"

    def __bytes__(self) -> bytes:
        """The index as its file holds it."""
        storage = self._open_storage()
        with storage.reading_in_order():
            return storage.read(0, self.nbytes)

    def __reduce__(self) -> tuple[Any, ...]:
        location = self._open_storage().location
        if location is not None:
            return _reopen, (tuple(location), tuple(self._facts))
        if not self._in_memory:
            raise TypeError("an index that reads from a file object cannot be pickled")
        return open, (bytes(self),)

    @property
    def nbytes(self) -> int:
        """The size of the index in its file."""
        return self._facts.nbytes

    @property
    def sides(self) -> str:
        """Which extremes it knows: "both", "min" or "max"."""
        return next(name for name, sides in SIDES.items() if sides == self._facts.sides)

    @property
    def metadata(self) -> dict[str, Any]:
        """A new copy of the mapping given to the build; empty if there was none."""
        return unpack(self._reader.metadata())

    def verify(self) -> None:
        """Check the whole index, and raise FormatError if it is damaged."""
        with self._open_storage().reading_in_order():
            self._reader.verify()
        unpack(self._reader.metadata())

    def _batch(self, op: int, side: int, **arguments: Any) -> Any:
        return answer_batch(self._reader, op, side, arguments, parallel=self._in_memory)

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
                raise IndexError(
                    f"query {number}: position {run[number]} is out of range "
                    f"for an index of length {self._length}"
                )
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

    # A lone query must cost little more than a call, so each method goes to the core itself.

    @overload
    def argmin(self, start: Integer = 0, stop: Integer | None = None, q: Integer = 1) -> int: ...
    @overload
    def argmin(
        self, start: ArrayLike = 0, stop: ArrayLike | None = None, q: ArrayLike = 1
    ) -> Positions: ...
    def argmin(self, start: Any = 0, stop: Any = None, q: Any = 1) -> Any:
        """The position of the q-th minimum of [start, stop); -1 if it is empty or all missing.

        Of tied minima, q=1 is the leftmost and q=-1 the rightmost; a q beyond them gives the
        farthest.
        """
        if stop is None:
            stop = self._length
        answer = self._reader.single(EXTREME, MIN, start, stop, q)
        if answer is None:
            return self._batch(EXTREME, MIN, start=start, stop=stop, q=q)
        return answer

    @overload
    def argmax(self, start: Integer = 0, stop: Integer | None = None, q: Integer = 1) -> int: ...
    @overload
    def argmax(
        self, start: ArrayLike = 0, stop: ArrayLike | None = None, q: ArrayLike = 1
    ) -> Positions: ...
    def argmax(self, start: Any = 0, stop: Any = None, q: Any = 1) -> Any:
        """As `argmin`, for maxima."""
        if stop is None:
            stop = self._length
        answer = self._reader.single(EXTREME, MAX, start, stop, q)
        if answer is None:
            return self._batch(EXTREME, MAX, start=start, stop=stop, q=q)
        return answer

    @overload
    def count_min(self, start: Integer = 0, stop: Integer | None = None) -> int: ...
    @overload
    def count_min(self, start: ArrayLike = 0, stop: ArrayLike | None = None) -> Positions: ...
    def count_min(self, start: Any = 0, stop: Any = None) -> Any:
        """How many elements of [start, stop) tie for its minimum."""
        if stop is None:
            stop = self._length
        answer = self._reader.single(COUNT, MIN, start, stop)
        if answer is None:
            return self._batch(COUNT, MIN, start=start, stop=stop)
        return answer

    @overload
    def count_max(self, start: Integer = 0, stop: Integer | None = None) -> int: ...
    @overload
    def count_max(self, start: ArrayLike = 0, stop: ArrayLike | None = None) -> Positions: ...
    def count_max(self, start: Any = 0, stop: Any = None) -> Any:
        """How many elements of [start, stop) tie for its maximum."""
        if stop is None:
            stop = self._length
        answer = self._reader.single(COUNT, MAX, start, stop)
        if answer is None:
            return self._batch(COUNT, MAX, start=start, stop=stop)
        return answer

    @overload
    def prev_smaller(self, i: Integer, or_equal: bool = False) -> int: ...
    @overload
    def prev_smaller(self, i: ArrayLike | slice, or_equal: bool = False) -> Positions: ...
    def prev_smaller(self, i: Any, or_equal: bool = False) -> Any:
        """The nearest position before `i` with a smaller value; -1 if none, or if `i` is missing.

        For a slice or a range of positions, the index is decoded in order, which is much faster.
        """
        op = PREV + 1 if or_equal else PREV
        answer = self._reader.single(op, MIN, i)
        return self._neighbors(op, MIN, i) if answer is None else answer

    @overload
    def next_smaller(self, i: Integer, or_equal: bool = False) -> int: ...
    @overload
    def next_smaller(self, i: ArrayLike | slice, or_equal: bool = False) -> Positions: ...
    def next_smaller(self, i: Any, or_equal: bool = False) -> Any:
        """As `prev_smaller`, but after `i`; the length of the array if there is none."""
        op = NEXT + 1 if or_equal else NEXT
        answer = self._reader.single(op, MIN, i)
        return self._neighbors(op, MIN, i) if answer is None else answer

    @overload
    def prev_larger(self, i: Integer, or_equal: bool = False) -> int: ...
    @overload
    def prev_larger(self, i: ArrayLike | slice, or_equal: bool = False) -> Positions: ...
    def prev_larger(self, i: Any, or_equal: bool = False) -> Any:
        """As `prev_smaller`, for larger values."""
        op = PREV + 1 if or_equal else PREV
        answer = self._reader.single(op, MAX, i)
        return self._neighbors(op, MAX, i) if answer is None else answer

    @overload
    def next_larger(self, i: Integer, or_equal: bool = False) -> int: ...
    @overload
    def next_larger(self, i: ArrayLike | slice, or_equal: bool = False) -> Positions: ...
    def next_larger(self, i: Any, or_equal: bool = False) -> Any:
        """As `next_smaller`, for larger values."""
        op = NEXT + 1 if or_equal else NEXT
        answer = self._reader.single(op, MAX, i)
        return self._neighbors(op, MAX, i) if answer is None else answer

    def rolling_argmin(
        self,
        window: Integer,
        start: Integer = 0,
        stop: Integer | None = None,
        *,
        ties: Ties = "leftmost",
    ) -> Positions:
        """For each position of [start, stop), the argmin of the `window` that ends with it.

        A window may reach back before `start`, and is cut short by the start of the array.
        """
        return self._rolling(MIN, window, start, stop, ties)

    def rolling_argmax(
        self,
        window: Integer,
        start: Integer = 0,
        stop: Integer | None = None,
        *,
        ties: Ties = "leftmost",
    ) -> Positions:
        """As `rolling_argmin`, for maxima."""
        return self._rolling(MAX, window, start, stop, ties)

    def downsample(
        self, bins: Integer, start: Integer = 0, stop: Integer | None = None
    ) -> Positions:
        """The positions that draw [start, stop) exactly at a width of `bins` pixels (M4).

        They are the first, minimum, maximum and last present element of each bin, in ascending
        order and each once.
        """
        return recipes.downsample(self, bins, *checked_range(start, stop, self._length))

    @overload
    def peak_bases(self, peaks: Integer) -> tuple[int, int]: ...
    @overload
    def peak_bases(self, peaks: ArrayLike) -> tuple[Positions, Positions]: ...
    def peak_bases(self, peaks: Any) -> Any:
        """The left and right bases of `scipy.signal.peak_prominences`; -1 for a missing peak."""
        return recipes.peak_bases(self, peaks)


def open(source: Any, *, offset: int = 0, length: int | None = None) -> Index:
    """Open the index in a path (memory-mapped), a buffer (not copied) or a seekable binary file.

    It takes up `length` bytes from `offset`; by default, the rest. Opening reads only the header
    and the footer. Raises FormatError if they are not those of a whole index.
    """
    storage = open_storage(source, offset, length)
    try:
        return Index._from_storage(storage)
    except FormatError as error:
        if isinstance(source, str | os.PathLike):
            raise FormatError(f"{os.fsdecode(source)}: {error}") from None
        raise


def _reopen(location: tuple[Any, ...], facts: tuple[int, ...]) -> Index:
    path, offset, length = FileLocation(*location)
    index = open(path, offset=offset, length=length)
    # An earlier release pickled fewer facts.
    if index._facts[: len(facts)] != facts:
        index.close()
        raise ValueError(f"{path} holds another index than when it was pickled")
    return index
