# The scalar overloads overlap the array ones, as an integer is also array-like.
# mypy: disable-error-code=overload-overlap
"""An open index and its queries."""

from __future__ import annotations

import inspect
import os
from typing import Any, Self, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from .._core import COUNT, EXTREME, MAX, MIN, NEXT, PREV, FormatError, make_shortcut
from . import recipes
from .arguments import SIDES, accepts_equal, checked_range
from .base import IndexBase, Positions, Ties
from .metadata import unpack
from .storage import FileLocation, offering_to_build, open_storage

Integer: TypeAlias = int | np.integer[Any]


class Index(IndexBase):
    """An immutable index over an array. Get one from `build` or `open`.

    Positions count from 0 and ranges are half-open. Integers give an `int`; array-likes broadcast
    and give an int64 array. Missing elements are never an answer and never block one. Any number
    of threads may share an index.
    """

    __module__ = "nsvindex"

    def __init__(self) -> None:
        raise TypeError("an Index comes from nsvindex.build or nsvindex.open")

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
        return self._batch(EXTREME, MIN, start=start, stop=self._stop(stop), q=q)

    @overload
    def argmax(self, start: Integer = 0, stop: Integer | None = None, q: Integer = 1) -> int: ...
    @overload
    def argmax(
        self, start: ArrayLike = 0, stop: ArrayLike | None = None, q: ArrayLike = 1
    ) -> Positions: ...
    def argmax(self, start: Any = 0, stop: Any = None, q: Any = 1) -> Any:
        """As `argmin`, for maxima."""
        return self._batch(EXTREME, MAX, start=start, stop=self._stop(stop), q=q)

    @overload
    def count_min(self, start: Integer = 0, stop: Integer | None = None) -> int: ...
    @overload
    def count_min(self, start: ArrayLike = 0, stop: ArrayLike | None = None) -> Positions: ...
    def count_min(self, start: Any = 0, stop: Any = None) -> Any:
        """How many elements of [start, stop) tie for its minimum."""
        return self._batch(COUNT, MIN, start=start, stop=self._stop(stop))

    @overload
    def count_max(self, start: Integer = 0, stop: Integer | None = None) -> int: ...
    @overload
    def count_max(self, start: ArrayLike = 0, stop: ArrayLike | None = None) -> Positions: ...
    def count_max(self, start: Any = 0, stop: Any = None) -> Any:
        """How many elements of [start, stop) tie for its maximum."""
        return self._batch(COUNT, MAX, start=start, stop=self._stop(stop))

    @overload
    def prev_smaller(self, i: Integer, or_equal: bool = False) -> int: ...
    @overload
    def prev_smaller(self, i: ArrayLike | slice, or_equal: bool = False) -> Positions: ...
    def prev_smaller(self, i: Any, or_equal: bool = False) -> Any:
        """The nearest position before `i` with a smaller value; -1 if none, or if `i` is missing.

        For a slice or a range of positions, the index is decoded in order, which is much faster.
        """
        return self._neighbors(PREV + accepts_equal(or_equal), MIN, i)

    @overload
    def next_smaller(self, i: Integer, or_equal: bool = False) -> int: ...
    @overload
    def next_smaller(self, i: ArrayLike | slice, or_equal: bool = False) -> Positions: ...
    def next_smaller(self, i: Any, or_equal: bool = False) -> Any:
        """As `prev_smaller`, but after `i`; the length of the array if there is none."""
        return self._neighbors(NEXT + accepts_equal(or_equal), MIN, i)

    @overload
    def prev_larger(self, i: Integer, or_equal: bool = False) -> int: ...
    @overload
    def prev_larger(self, i: ArrayLike | slice, or_equal: bool = False) -> Positions: ...
    def prev_larger(self, i: Any, or_equal: bool = False) -> Any:
        """As `prev_smaller`, for larger values."""
        return self._neighbors(PREV + accepts_equal(or_equal), MAX, i)

    @overload
    def next_larger(self, i: Integer, or_equal: bool = False) -> int: ...
    @overload
    def next_larger(self, i: ArrayLike | slice, or_equal: bool = False) -> Positions: ...
    def next_larger(self, i: Any, or_equal: bool = False) -> Any:
        """As `next_smaller`, for larger values."""
        return self._neighbors(NEXT + accepts_equal(or_equal), MAX, i)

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

    def local_maxima(self, order: Integer = 1) -> Positions:
        """The positions whose values exceed all others within `order` positions of them.

        As in `scipy.signal.argrelmax`, the two ends of the array are never among them.
        """
        return recipes.local_extremes(self, MAX, order)

    def local_minima(self, order: Integer = 1) -> Positions:
        """As `local_maxima`, for minima."""
        return recipes.local_extremes(self, MIN, order)

    @overload
    def peak_bases(
        self, peaks: Integer, wlen: float | Integer | None = None, *, valleys: bool = False
    ) -> tuple[int, int]: ...
    @overload
    def peak_bases(
        self, peaks: ArrayLike, wlen: float | Integer | None = None, *, valleys: bool = False
    ) -> tuple[Positions, Positions]: ...
    def peak_bases(self, peaks: Any, wlen: Any = None, *, valleys: bool = False) -> Any:
        """The left and right bases of `scipy.signal.peak_prominences`; -1 for a missing peak.

        A base is at most `wlen / 2` from its peak. With `valleys`, the values count as negated.
        """
        return recipes.peak_bases(self, MIN if valleys else MAX, peaks, wlen)


def _add_shortcuts(**queries: tuple[int, int]) -> None:
    """A Python frame costs more than a query, so C takes the plainest calls of these methods."""
    for number, (name, (op, side)) in enumerate(queries.items()):
        method = getattr(Index, name)
        _, *parameters = inspect.signature(method).parameters.values()
        untyped = ", ".join(str(each.replace(annotation=each.empty)) for each in parameters)
        doc = f"{name}($self, /, {untyped})\n--\n\n{method.__doc__ or ''}"
        names = tuple(each.name for each in parameters)
        setattr(Index, name, make_shortcut(number, Index, name, doc, method, names, op, side))


_add_shortcuts(
    argmin=(EXTREME, MIN),
    argmax=(EXTREME, MAX),
    count_min=(COUNT, MIN),
    count_max=(COUNT, MAX),
    prev_smaller=(PREV, MIN),
    next_smaller=(NEXT, MIN),
    prev_larger=(PREV, MAX),
    next_larger=(NEXT, MAX),
)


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
            named = FormatError(f"{os.fsdecode(source)}: {error}")
            if hasattr(error, "_foreign") and storage.location is not None:
                raise offering_to_build(named, os.fsdecode(source)) from None
            raise named from None
        raise


def _reopen(location: tuple[Any, ...], facts: tuple[int, ...]) -> Index:
    path, offset, length = FileLocation(*location)
    index = open(path, offset=offset, length=length)
    # An earlier release pickled fewer facts.
    if index._facts[: len(facts)] != facts:
        index.close()
        raise ValueError(f"{path} holds another index than when it was pickled")
    return index
