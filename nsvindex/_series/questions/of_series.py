# The overloads for single arguments overlap those for anything else.
# mypy: disable-error-code=overload-overlap
"""The questions that a Series answers: here, its extremes and crossings."""

from __future__ import annotations

import math
from datetime import date, time, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias, overload

import numpy as np

from ..._core import MAX, MIN
from ..._types.point import OnePoint, PointOfArrays
from .arguments import make_queries, parse_flag
from .lists import parse_ranking
from .series_lists import SeriesLists
from .timeline import Crossing, Found, Timeline

# What stands for one time or level, as opposed to an array of them.
Single: TypeAlias = float | str | date | time | timedelta | Decimal | Fraction | np.generic | None
Answer: TypeAlias = OnePoint | PointOfArrays | None
# The most entries that a batch of `largest` may be padded to: 2.6 GB of answers.
MOST_PADDED = 10**8


def _in_ticks(timeline: Timeline, start: Any, stop: Any) -> list[int | None] | None:
    """Single dates as stored numbers. None leaves all else, and all errors, to the batch."""
    axis, kinds = timeline.time_type, str | date | np.datetime64 | None
    if axis.dtype.kind != "M" or not (isinstance(start, kinds) and isinstance(stop, kinds)):
        return None
    try:
        exact = [None if bound is None else axis.exact(bound) for bound in (start, stop)]
    except (TypeError, ValueError):
        return None
    if exact[0] is not None and exact[1] is not None and exact[0] > exact[1]:
        return None
    return [None if moment is None else -(-moment // axis.unit) for moment in exact]


class SeriesQuestions(SeriesLists):
    def _search(self, largest: bool, start: Any, stop: Any, *crossing: Any) -> Answer:
        """A crossing has a level, `or_equal` and whether the latest is wanted."""
        timeline, segment = self._current()
        side, ask = MAX if largest else MIN, timeline.core.single
        found: Answer = ask(side, segment, start, stop, False, *crossing)
        if found is NotImplemented and (ticks := _in_ticks(timeline, start, stop)):
            found = ask(side, segment, ticks[0], ticks[1], True, *crossing)
        if found is not NotImplemented:
            return found
        level = timeline.argument(timeline.value_type, crossing[0], "level") if crossing else None
        queries, shape = make_queries(segment, *timeline.bounds(start, stop), level)
        rule = Crossing(*crossing[1:]) if crossing else None
        rows = timeline.search(largest, queries, math.prod(shape), rule)
        answer: Answer = timeline.point(rows, shape)
        return answer

    def _extremes_every(
        self, largest: bool, start: Any, stop: Any, every: Any, origin: Any
    ) -> Answer:
        if every is None:
            raise TypeError("origin places the buckets of every, which must be given too")
        timeline, segment = self._current()
        edges = timeline.bucket_edges(np.array([segment]), every, start, stop, origin)
        queries, (count,) = make_queries(segment, *timeline.bounds(edges[:-1], edges[1:]))
        found: Answer = timeline.point(timeline.search(largest, queries, count))
        return found

    @overload
    def max(self, start: Single = None, stop: Single = None) -> OnePoint | None: ...
    @overload
    def max(
        self, start: Any = None, stop: Any = None, *, every: Any = None, origin: Any = None
    ) -> PointOfArrays: ...
    def max(
        self, start: Any = None, stop: Any = None, *, every: Any = None, origin: Any = None
    ) -> Answer:
        """Find the greatest value from `start` up to `stop`; of ties, the earliest.

        Parameters
        ----------
        start, stop : time or array of times, optional
            The range is half-open, and None is no bound. Arrays broadcast.
        every, origin : optional
            Ask for the maximum of each of these `buckets`.

        Returns
        -------
        Point or None
            None if the range has no value. For arrays or buckets, a Point of arrays.

        See Also
        --------
        min, largest, rolling_max

        Examples
        --------
        >>> import nsvindex
        >>> series = nsvindex.Series([3, 9, 4, 7], time=[10, 20, 30, 40])
        >>> series.max(25).position
        3
        >>> series.max(every=30).value.tolist()
        [9, 7]
        """
        if every is None and origin is None:
            return self._search(True, start, stop)
        return self._extremes_every(True, start, stop, every, origin)

    @overload
    def min(self, start: Single = None, stop: Single = None) -> OnePoint | None: ...
    @overload
    def min(
        self, start: Any = None, stop: Any = None, *, every: Any = None, origin: Any = None
    ) -> PointOfArrays: ...
    def min(
        self, start: Any = None, stop: Any = None, *, every: Any = None, origin: Any = None
    ) -> Answer:
        """Find the least value from `start` up to `stop`; of ties, the earliest.

        Parameters
        ----------
        start, stop, every, origin
            As for `max`.

        Returns
        -------
        Point or None

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series([3, 9, 4, 7]).min(1).position
        2
        """
        if every is None and origin is None:
            return self._search(False, start, stop)
        return self._extremes_every(False, start, stop, every, origin)

    def _ranked(self, largest: bool, k: Any, start: Any, stop: Any, gap: Any) -> Any:
        timeline, segment = self._current()
        count, apart = parse_ranking(timeline, k, gap)
        queries, shape = make_queries(segment, *timeline.bounds(start, stop))
        stretches = timeline.stretches(queries, math.prod(shape))
        lengths = stretches.stops - stretches.starts
        if not shape:
            found = timeline.best(
                largest, apart, stretches, np.array([min(count, int(lengths[0]))])
            )
            return timeline.point(Found(*(column[found.rows >= 0] for column in found)))
        if count * max(len(lengths), 1) > max(MOST_PADDED, lengths.sum()):
            raise ValueError(
                f"k={count:,} would pad the answers past {MOST_PADDED:,} entries: ask for fewer"
            )
        found = timeline.best(largest, apart, stretches, np.full(len(lengths), count))
        return timeline.point(found, (*shape, count))

    def largest(
        self, k: int, start: Any = None, stop: Any = None, *, gap: Any = None
    ) -> PointOfArrays:
        """Find the `k` greatest values, or as many as there are, from the greatest down.

        Parameters
        ----------
        k : int
        start, stop : time or array of times, optional
            For arrays, the answers have a last axis of length `k`, padded with masked entries.
        gap : length of time, optional
            Each answer is more than this from every better one, so that no storm counts twice.

        Returns
        -------
        Point
            Of arrays.

        See Also
        --------
        smallest, peaks, events

        Examples
        --------
        >>> import nsvindex
        >>> series = nsvindex.Series([1, 8, 9, 2, 7])
        >>> series.largest(2).value.tolist(), series.largest(2, gap=1).value.tolist()
        ([9, 8], [9, 7])
        """
        return self._ranked(True, k, start, stop, gap)  # type: ignore[no-any-return]

    def smallest(
        self, k: int, start: Any = None, stop: Any = None, *, gap: Any = None
    ) -> PointOfArrays:
        """Find the `k` least values, or as many as there are, from the least up.

        Parameters
        ----------
        k, start, stop, gap
            As for `largest`.

        Returns
        -------
        Point

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series([3, 9, 4, 7]).smallest(2).value.tolist()
        [3, 4]
        """
        return self._ranked(False, k, start, stop, gap)  # type: ignore[no-any-return]

    @overload
    def first_above(
        self, level: Single, start: Single = None, stop: Single = None, or_equal: bool = False
    ) -> OnePoint | None: ...
    @overload
    def first_above(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> PointOfArrays: ...
    def first_above(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> Answer:
        """Find the earliest value above `level`.

        Parameters
        ----------
        level : value or array of values
            It is compared exactly, whatever its type.
        start, stop : time or array of times, optional
        or_equal : bool
            Whether the level itself counts.

        Returns
        -------
        Point or None
            As for `max`.

        See Also
        --------
        first_below, last_above, last_below, events

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series([3, 9, 4, 7]).first_above(5, start=2).position
        3
        """
        return self._search(True, start, stop, level, parse_flag(or_equal, "or_equal"), False)

    @overload
    def first_below(
        self, level: Single, start: Single = None, stop: Single = None, or_equal: bool = False
    ) -> OnePoint | None: ...
    @overload
    def first_below(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> PointOfArrays: ...
    def first_below(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> Answer:
        """Find the earliest value below `level`.

        Parameters
        ----------
        level, start, stop, or_equal
            As for `first_above`.

        Returns
        -------
        Point or None

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series([3, 9, 4, 7]).first_below(5).position
        0
        """
        return self._search(False, start, stop, level, parse_flag(or_equal, "or_equal"), False)

    @overload
    def last_above(
        self, level: Single, start: Single = None, stop: Single = None, or_equal: bool = False
    ) -> OnePoint | None: ...
    @overload
    def last_above(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> PointOfArrays: ...
    def last_above(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> Answer:
        """Find the latest value above `level`.

        Parameters
        ----------
        level, start, stop, or_equal
            As for `first_above`.

        Returns
        -------
        Point or None

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series([3, 9, 4, 7]).last_above(5).position
        3
        """
        return self._search(True, start, stop, level, parse_flag(or_equal, "or_equal"), True)

    @overload
    def last_below(
        self, level: Single, start: Single = None, stop: Single = None, or_equal: bool = False
    ) -> OnePoint | None: ...
    @overload
    def last_below(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> PointOfArrays: ...
    def last_below(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> Answer:
        """Find the latest value below `level`.

        Parameters
        ----------
        level, start, stop, or_equal
            As for `first_above`.

        Returns
        -------
        Point or None

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series([3, 9, 4, 7]).last_below(5).position
        2
        """
        return self._search(False, start, stop, level, parse_flag(or_equal, "or_equal"), True)
