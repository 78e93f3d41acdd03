"""An index and its two columns, and the batches of questions that the core answers from them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from operator import itemgetter, methodcaller
from typing import Any, NamedTuple

import numpy as np

from ..._core import MAX, MIN, FormatError, SeriesReader
from ..._index import Positions
from ..._messages import option
from ..._threads import for_slices, in_order
from ..._types.buckets import bucket_edges
from ..._types.column_type import ColumnType
from ..._types.numbers import Array, nearest_double
from ..._types.point import Point
from ..storage.data import SeriesData
from ..storage.reopening import StoredIndex
from .arguments import Argument, Queries, make_queries, masked_like, parse_argument, wide_type
from .columns import DataColumn, SectionArray
from .exact import ExactReader

# So many queries are tried without the data first, which then need not even be opened.
_FEW_QUERIES = 256
# Lists come in batches that grow between these lengths.
_FIRST_LIST_LENGTH, _LONGEST_LIST = 1 << 9, 1 << 16
_LIST_FIELDS = 7
# About a stored piece, so that threads decode different ones and seldom wait for each other.
_ROLLED_AT_ONCE = 1 << 18
_LARGEST_DIFFERENCE = 2**64 - 1


class Found(NamedTuple):
    """Answers as the core gives them. A row is -1 where there is none."""

    rows: Positions
    values: Array
    times: Array


class Stretches(NamedTuple):
    """Ranges of positions. There may be one segment for all."""

    segments: Positions
    starts: Positions
    stops: Positions


class Crossing(NamedTuple):
    or_equal: bool
    latest: bool


def _side(largest: bool) -> int:
    return MAX if largest else MIN


def _some(arrays: Sequence[Array], where: slice | Positions) -> tuple[Array, ...]:
    # `take` is faster than indexing, and lets other threads run.
    pick = itemgetter(where) if isinstance(where, slice) else methodcaller("take", where)
    return tuple(array if len(array) == 1 else pick(array) for array in arrays)


def _scalar_form(column: ColumnType) -> tuple[Any, Array, Callable[[Any], Any] | None]:
    """See scalar_form in series.h. No scalar has the dtype `object`, so it lets none through."""
    is_plain = column.zone is None and column.is_stored_as_it_is
    dtype = (column.dtype if is_plain else np.dtype(object)) if column.is_time else None
    if is_plain and column.dtype.itemsize == 8:
        return dtype, np.zeros(1, column.dtype), None
    cell = np.zeros(1, wide_type(column.stored))
    return dtype, cell, lambda wide: column.scalar(np.array([wide], column.stored))


class Timeline:
    def __init__(self, stored: StoredIndex, data: SeriesData) -> None:
        self.stored, self.index, about = stored, stored.index, stored.description
        self.value_type, self.time_type = stored.types
        self.descending = about.descending
        values = DataColumn(data.values, self.value_type)
        times = DataColumn(data.times, self.time_type)
        self._is_exact = any(column.dtype == object for column in stored.types)
        # The columns that the core may have to fetch.
        self._needed: list[DataColumn] = []
        self.core: SeriesReader | ExactReader
        if self._is_exact:
            self.core = ExactReader(stored, values, times)
        else:
            self._needed += [values] * (not about.keeps_values)
            self._needed += [times] * (not about.keeps_times and not about.time_step)
            self.core = SeriesReader(
                self.index._reader, values.fetch, times.fetch, stored.is_trusted
            )
            self.core.set_scalars(Point, *map(_scalar_form, stored.types))

    @property
    def is_at_hand(self) -> bool:
        """Whether a question is known to need no decoding."""
        return all(column.is_open and column.is_in_memory for column in self._needed)

    def is_untyped(self, column: ColumnType) -> bool:
        """A text column without a cell is read as floats, but may be meant for anything."""
        return not len(self.index) and column.dtype == np.float64

    def explained(self, column: ColumnType, error: TypeError) -> TypeError:
        """The error of an argument, such as a date where no times were named."""
        if column is not self.time_type or self.stored.description.time_name is not None:
            return error
        return TypeError(f"{error}: without {option('time')}, times are row numbers")

    def argument(
        self, column: ColumnType, given: Any, name: str, unbounded: Any = None
    ) -> Argument:
        try:
            return parse_argument(column, given, name, unbounded)
        except TypeError as error:
            if not self.is_untyped(column):
                raise self.explained(column, error) from None
            return masked_like(given)

    def bounds(self, start: Any, stop: Any) -> tuple[Argument, Argument]:
        return self._unbounded if start is None and stop is None else self._bounds(start, stop)

    @cached_property
    def _unbounded(self) -> tuple[Argument, Argument]:
        return self._bounds(None, None)

    def _bounds(self, start: Any, stop: Any) -> tuple[Argument, Argument]:
        return (
            self.argument(self.time_type, start, "start", -math.inf),
            self.argument(self.time_type, stop, "stop", math.inf),
        )

    def spans_of(self, segments: Positions) -> tuple[Positions, Positions]:
        """The first span of each, and the one after its last."""
        if self.stored.description.segments is None:
            return np.zeros_like(segments), np.full_like(segments, self.stored.description.spans)
        spans = SectionArray(self.stored.section, "segment_spans")
        firsts, stops = spans.take(segments), spans.take(segments + 1)
        if ((firsts < 0) | (firsts >= stops) | (stops > self.stored.description.spans)).any():
            raise FormatError("the index is damaged: its series section has a bad segment")
        return firsts, stops

    def positions_of(self, segment: int) -> range:
        spans = np.concatenate(self.spans_of(np.array([segment])))
        return range(*SectionArray(self.stored.section, "starts").take(spans).tolist())

    def end_times(self, segments: Positions) -> tuple[Array, Array]:
        """The earliest and the latest of each."""
        (firsts, stops), ends = self.spans_of(segments), SectionArray(self.stored.section, "ends")
        first, last = ends.take(2 * firsts), ends.take(2 * stops - 1)
        return (last, first) if self.descending else (first, last)

    def bucket_edges(
        self, segments: Positions, every: Any, start: Any, stop: Any, origin: Any
    ) -> Array:
        """Of the buckets that cover these segments."""
        if make_queries(0, *self.bounds(start, stop))[1]:
            raise TypeError("buckets takes one start and one stop, not arrays")
        extent = []
        if len(self.index):
            earliest, latest = self.end_times(segments)
            extent = np.array([earliest.min(), latest.max()], earliest.dtype).tolist()
        try:
            return bucket_edges(self.time_type, extent, every, start, stop, origin)
        except TypeError as error:
            if not self.is_untyped(self.time_type):
                raise self.explained(self.time_type, error) from None
            return np.zeros(1)

    def _ask(
        self,
        ask: Callable[..., None],
        given: Sequence[Array],
        answers: Sequence[Array],
        order: Positions | None = None,
    ) -> None:
        """Fills `answers` by `ask(given, answers, unread)`, so that no piece is decoded twice.

        Where nothing has to be decoded, the queries are asked in `order`.
        """
        count = len(answers[0])

        def ask_slice(unread: Positions | None, start: int, stop: int) -> None:
            part = slice(start, stop)
            ask(
                _some(given, part),
                tuple(array[part] for array in answers),
                None if unread is None else unread[part],
            )

        def ask_some(queries: Positions) -> None:
            found = tuple(np.empty(len(queries), array.dtype) for array in answers)
            ask(_some(given, queries), found, None)
            for array, part in zip(answers, found, strict=True):
                array[queries] = part

        def ask_in_order(start: int, stop: int) -> None:
            return ask_slice(None, start, stop) if order is None else ask_some(order[start:stop])

        # Scouts answer what the landmarks can, and tell which row each of the others needs.
        unread, may_open = np.empty(count, np.int64), False
        if count > _FEW_QUERIES and not all(one.is_open for one in self._needed):
            ask_slice(unread, 0, _FEW_QUERIES)
            may_open = bool((unread[:_FEW_QUERIES] >= 0).any())
        if count <= 1 or all(
            (may_open or one.is_open) and one.is_in_memory for one in self._needed
        ):
            for_slices(count, ask_in_order, parallel=not self._is_exact)
            return
        for_slices(count, partial(ask_slice, unread), parallel=not self._is_exact)
        left = np.flatnonzero(unread >= 0)
        left = left[np.argsort(unread[left], kind="stable")]
        deque(in_order(ask_some, self._by_piece(left, unread[left])), maxlen=0)

    def _by_piece(self, queries: Positions, rows: Positions) -> list[Positions]:
        """Groups of the queries, whose `rows` rise, that each begin in one stored piece."""
        if not len(queries):
            return []
        begins = np.arange(1, len(queries)) % _LONGEST_LIST == 0
        for column in self._needed:
            if (edges := column.piece_edges) is not None:
                begins |= np.diff(edges.searchsorted(rows, "right")) > 0
        return np.split(queries, np.flatnonzero(begins) + 1)

    def _empty(self, count: int) -> Found:
        wide = (wide_type(column.stored) for column in self.stored.types)
        return Found(np.empty(count, np.int64), *(np.empty(count, dtype) for dtype in wide))

    def stretches(self, queries: Queries, count: int) -> Stretches:
        ends = np.empty(count, np.int64), np.empty(count, np.int64)
        self._ask(self.core.positions, queries, ends)
        return Stretches(queries.segments, *ends)

    def one_range(self, segment: int, start: Any, stop: Any, purpose: str) -> range:
        queries, shape = make_queries(segment, *self.bounds(start, stop))
        if shape:
            raise TypeError(f"{purpose} takes one start and one stop, not arrays")
        _, starts, stops = self.stretches(queries, 1)
        return range(starts[0], stops[0])

    def search(
        self,
        largest: bool,
        queries: Queries,
        count: int,
        crossing: Crossing | None = None,
        order: Positions | None = None,
    ) -> Found:
        """The extreme of each query's range, or its crossing."""
        found, rule = self._empty(count), crossing or (False, False)
        ask = partial(self.core.search, _side(largest), bool(crossing), *rule)
        self._ask(ask, queries, found, order)
        return found

    def look_up(self, segments: Any, positions: Positions, may_be_missing: bool = False) -> Found:
        found = self._empty(len(positions))
        places = np.array(segments, np.int64, ndmin=1), np.require(positions, np.int64, ["C", "A"])
        self._ask(partial(self.core.look_up, may_be_missing), places, found)
        return found

    def _difference(self, column: ColumnType, exact: Any, to_integer: Callable[[Any], int]) -> Any:
        """As the core takes it."""
        if column.stored.kind == "f":
            exact = abs(nearest_double(exact))
            return exact if self._is_exact else int(np.float64(exact).view(np.uint64))
        return exact if column.dtype == object else to_integer(min(exact, _LARGEST_DIFFERENCE))

    def best(self, largest: bool, gap: Any, stretches: Stretches, counts: Positions) -> Found:
        """The best values of each stretch in turn, padded to its count."""
        positions = np.empty(counts.sum(), np.int64)
        width = self._difference(self.time_type, gap or 0, math.floor)
        self.core.best(_side(largest), gap is not None, width, stretches, counts, positions)
        segments = stretches.segments
        return self.look_up(segments if len(segments) == 1 else segments.repeat(counts), positions)

    def rolling(self, largest: bool, window: Any, segment: int, positions: range) -> Found:
        found = self._empty(len(positions))
        reach = self._difference(self.time_type, window, lambda length: math.ceil(length) - 1)

        def fill(first: int, stop: int) -> None:
            part = tuple(array[first:stop] for array in found)
            self.core.rolling(_side(largest), reach, segment, positions.start + first, part)

        if not positions or all(column.is_in_memory for column in self._needed):
            for_slices(len(positions), fill, parallel=not self._is_exact)
        else:
            firsts = range(0, len(positions), _ROLLED_AT_ONCE)
            deque(in_order(lambda first: fill(first, first + _ROLLED_AT_ONCE), firsts), maxlen=0)
        return found

    def _list(
        self, ask: Callable[..., tuple[int, int]], stretches: Stretches, soon: bool
    ) -> Iterator[Array]:
        """At least one batch, of the fields that SeriesReader.events describes."""
        if self._is_exact and not soon:
            # Arrow's type for such numbers depends on all of them.
            yield np.hstack(list(self._list(ask, stretches, True)))
            return
        first, length = 0, 1 if soon else _FIRST_LIST_LENGTH
        while True:
            fields = np.empty((_LIST_FIELDS, length), object if self._is_exact else np.int64)
            count, first = ask(stretches, first, fields)
            yield fields[:, :count]
            if first == len(stretches.starts):
                return
            length = min(4 * length, _LONGEST_LIST)

    def _at_least(self, column: ColumnType, least: Any, stretches: Stretches) -> Any:
        """Empties the stretches if no difference of such integers is so large."""
        if column.stored.kind in "biu" and least > _LARGEST_DIFFERENCE:
            stretches.stops[:] = stretches.starts
        return self._difference(column, least, math.ceil)

    def events(
        self,
        above: bool,
        level: Argument,
        or_equal: bool,
        gap: Any,
        min_duration: Any,
        stretches: Stretches,
        soon: bool,
    ) -> Iterator[Array]:
        nearest, (error,), _ = level.flat(())
        rule = (
            nearest.tolist()[0] if self._is_exact else int(nearest.view(np.uint64)[0]),
            bool((error > 0) == above) if error else or_equal,
            gap is not None,
            self._difference(self.time_type, gap or 0, math.floor),
            self._at_least(self.time_type, min_duration, stretches),
        )
        return self._list(partial(self.core.events, _side(above), *rule), stretches, soon)

    def peaks(
        self, largest: bool, prominence: Any, stretches: Stretches, soon: bool
    ) -> Iterator[Array]:
        least = self._at_least(self.value_type, prominence, stretches)
        return self._list(partial(self.core.peaks, _side(largest), least), stretches, soon)

    def point(self, found: Found, shape: tuple[int, ...] = (-1,)) -> Any:
        """A Point of arrays; for the shape (), one of scalars or None."""
        rows = found.rows.reshape(shape)
        values, times = (
            numbers.astype(column.stored, copy=False)
            for numbers, column in zip(found[1:], self.stored.types, strict=True)
        )
        if not shape:
            scalars = self.value_type.scalar(values), self.time_type.scalar(times)
            return Point(int(rows), *scalars) if rows >= 0 else None
        absent = rows < 0
        return Point(
            rows,
            self.value_type.masked(values.reshape(shape), absent),
            self.time_type.masked(times.reshape(shape), absent.copy()),
        )
