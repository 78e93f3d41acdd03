"""The questions that a Series answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from datetime import date
from functools import partialmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._core import MAX, MIN
from ..._index.arguments import as_integer, as_integers
from ..._types.numbers import Array
from ..._types.point import Point, PointOfArrays
from ..._types.zoned_dates import ZonedDates, zone_of
from .arguments import make_queries, parse_flag
from .envelope import envelope
from .lists import Rows, arrow_table, event_rows, join_tables, parse_ranking, peak_rows
from .timeline import Crossing, Found, Timeline

if TYPE_CHECKING:
    import pyarrow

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


class SeriesQuestions:
    def _current(self) -> tuple[Timeline, int]:
        """The index whose answers hold for the data, and this series' segment in it."""
        raise NotImplementedError

    def _search(self, largest: bool, start: Any, stop: Any, *crossing: Any) -> Any:
        """A crossing has a level, `or_equal` and whether the latest is wanted."""
        timeline, segment = self._current()
        side, ask = MAX if largest else MIN, timeline.core.single
        found = ask(side, segment, start, stop, False, *crossing)
        if found is NotImplemented and (ticks := _in_ticks(timeline, start, stop)):
            found = ask(side, segment, ticks[0], ticks[1], True, *crossing)
        if found is not NotImplemented:
            return found
        level = timeline.argument(timeline.value_type, crossing[0], "level") if crossing else None
        queries, shape = make_queries(segment, *timeline.bounds(start, stop), level)
        rule = Crossing(*crossing[1:]) if crossing else None
        return timeline.point(timeline.search(largest, queries, math.prod(shape), rule), shape)

    def _extremes_every(self, largest: bool, start: Any, stop: Any, every: Any, origin: Any) -> Any:
        if every is None:
            raise TypeError("origin places the buckets of every, which must be given too")
        timeline, segment = self._current()
        edges = timeline.bucket_edges(np.array([segment]), every, start, stop, origin)
        queries, (count,) = make_queries(segment, *timeline.bounds(edges[:-1], edges[1:]))
        return timeline.point(timeline.search(largest, queries, count))

    def max(
        self, start: Any = None, stop: Any = None, *, every: Any = None, origin: Any = None
    ) -> Any:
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

    def min(
        self, start: Any = None, stop: Any = None, *, every: Any = None, origin: Any = None
    ) -> Any:
        """Find the least value from `start` up to `stop`. See `max`."""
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
        """Find the `k` least values, from the least up. See `largest`."""
        return self._ranked(False, k, start, stop, gap)  # type: ignore[no-any-return]

    def first_above(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> Any:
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

    def first_below(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> Any:
        """Find the earliest value below `level`. See `first_above`."""
        return self._search(False, start, stop, level, parse_flag(or_equal, "or_equal"), False)

    def last_above(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> Any:
        """Find the latest value above `level`. See `first_above`."""
        return self._search(True, start, stop, level, parse_flag(or_equal, "or_equal"), True)

    def last_below(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> Any:
        """Find the latest value below `level`. See `first_above`."""
        return self._search(False, start, stop, level, parse_flag(or_equal, "or_equal"), True)

    def _in_parts(
        self, list_rows: Callable[..., Iterator[Rows]], *given: Any, **asked: Any
    ) -> Iterator[pyarrow.Table]:
        return (
            arrow_table(columns.items())
            for _, columns in list_rows(*self._current(), *given, **asked)
        )

    # The commands print these as they are found.
    _events_in_parts = partialmethod(_in_parts, event_rows, soon=True)
    _peaks_in_parts = partialmethod(_in_parts, peak_rows, soon=True)

    def events(
        self,
        above: Any = None,
        start: Any = None,
        stop: Any = None,
        gap: Any = None,
        min_duration: Any = None,
        or_equal: bool = False,
        *,
        below: Any = None,
    ) -> pyarrow.Table:
        """List the runs of rows past a level, which missing rows do not end.

        Parameters
        ----------
        above, below : value
            The level. Give exactly one of them.
        start, stop : time, optional
        gap : length of time, optional
            Rows past the level are then one event exactly if they are at most this far apart.
        min_duration : length of time, optional
            Leave out events that are shorter from their `start` to their `stop`.
        or_equal : bool
            Whether the level itself counts.

        Returns
        -------
        pyarrow.Table
            In order of time. `start` is the time of an event's first row, and `stop` that of the
            first present row after it. At the end of the range `stop` is null, and the duration
            counts to the last row. `position`, `time` and `value` are those of its extreme.

        See Also
        --------
        first_above, peaks

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series([1, 8, 9, 2, 7]).events(above=5).to_pydict()
        {'start': [1, 4], 'stop': [3, None], 'position': [2, 4], 'time': [2, 4], 'value': [9, 7]}
        """
        given = above, start, stop, below, gap, min_duration, or_equal
        return join_tables(self._in_parts(event_rows, *given))

    def peaks(
        self, prominence: Any, start: Any = None, stop: Any = None, valleys: bool = False
    ) -> pyarrow.Table:
        """List the peaks of the present values, as SciPy's `find_peaks(prominence=)` does.

        Parameters
        ----------
        prominence : difference of values
            How far the values must drop on both sides of a peak before a higher one comes.
        start, stop : time, optional
            The range chooses among the peaks, and does not change them.
        valleys : bool
            List the valleys instead.

        Returns
        -------
        pyarrow.Table
            `position`, `time`, `value` and `prominence`, in order of time. Of a plateau, the
            earliest row.

        See Also
        --------
        events, largest

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series([1, 8, 7, 9, 2]).peaks(3).to_pydict()
        {'position': [3], 'time': [3], 'value': [9], 'prominence': [7]}
        """
        return join_tables(self._in_parts(peak_rows, prominence, start, stop, valleys))

    def _rolling(self, largest: bool, window: Any, start: Any, stop: Any) -> PointOfArrays:
        timeline, segment = self._current()
        positions, axis = (
            timeline.one_range(segment, start, stop, "a rolling window"),
            timeline.time_type,
        )
        length = 1 if timeline.is_untyped(axis) else axis.length(window, "window")
        found: PointOfArrays = timeline.point(timeline.rolling(largest, length, segment, positions))
        return found

    def rolling_max(self, window: Any, start: Any = None, stop: Any = None) -> PointOfArrays:
        """Find for each row the maximum over (its time - window, its time].

        Parameters
        ----------
        window : length of time
        start, stop : time, optional
            The rows to answer for. Their windows may reach back before `start`.

        Returns
        -------
        Point
            Of arrays, in the data's order; if that is not one of time, in order of time.

        See Also
        --------
        rolling_min, max

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series([3, 9, 4, 7]).rolling_max(2).value.tolist()
        [3, 9, 9, 7]
        """
        return self._rolling(True, window, start, stop)

    def rolling_min(self, window: Any, start: Any = None, stop: Any = None) -> PointOfArrays:
        """Find for each row the minimum over (its time - window, its time]. See `rolling_max`."""
        return self._rolling(False, window, start, stop)

    def envelope(self, width: int, start: Any = None, stop: Any = None) -> PointOfArrays:
        """Choose the rows to draw: the first, least, greatest and last of each pixel.

        Parameters
        ----------
        width : int
            In pixels.
        start, stop : time, optional

        Returns
        -------
        Point
            Of arrays, in order of time, with a masked entry in each gap.
        """
        timeline, segment = self._current()
        if (pixels := as_integer(width, "width")) < 1:
            raise ValueError(f"width must be at least 1, not {pixels}")
        found: PointOfArrays = timeline.point(envelope(timeline, segment, pixels, start, stop))
        return found

    def _bucket_edges(self, every: Any, start: Any, stop: Any, origin: Any) -> Array:
        timeline, segment = self._current()
        return timeline.bucket_edges(np.array([segment]), every, start, stop, origin)

    def buckets(
        self, every: Any, start: Any = None, stop: Any = None, origin: Any = None
    ) -> tuple[Array, Array]:
        """Cut the data's time into ranges such as "5min", "1d" or "3mo".

        Parameters
        ----------
        every : length of time
        start, stop : time, optional
            The first and the last bucket are cut there.
        origin : time, optional
            Where one of the edges is. By default they follow the calendar.

        Returns
        -------
        starts, stops : numpy.ndarray
        """
        edges = self._bucket_edges(every, start, stop, origin)
        if zone_of(edges) is not None:
            edges = np.fromiter(ZonedDates(edges), object, len(edges))
        return edges[:-1], edges[1:].copy()

    def positions(self, start: Any = None, stop: Any = None) -> range:
        """Find the positions in `index` of the rows from `start` up to `stop`."""
        timeline, segment = self._current()
        return timeline.one_range(segment, start, stop, "positions")

    def take(self, positions: Any) -> PointOfArrays:
        """Get the rows at some positions of `index`, as a Point of arrays. -1 gives no answer."""
        timeline, segment = self._current()
        wanted = np.asarray(as_integers(positions, "positions"), np.int64)
        flat, own = wanted.ravel(), timeline.positions_of(segment)
        if (outside := (flat != -1) & ((flat < own.start) | (flat >= own.stop))).any():
            raise IndexError(f"position {flat[outside][0]} is outside the series")
        found = timeline.look_up(segment, flat, may_be_missing=True)
        rows, _, times = timeline.point(found, wanted.shape or (1,))
        present = timeline.index.argmin(flat.clip(0), flat + 1)
        # Masking blanks the times too, and these rows keep theirs.
        values = timeline.point(Found(present, found.values, found.times.copy()), rows.shape).value
        return Point(*(part.reshape(wanted.shape) for part in (rows, values, times)))
