"""The questions of a Series that give many rows for one range."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partialmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._index.arguments import as_integer, as_integers
from ..._types.numbers import Array
from ..._types.point import Point, PointOfArrays
from ..._types.zoned_dates import ZonedDates, zone_of
from .envelope import envelope
from .lists import Rows, arrow_table, event_rows, join_tables, peak_rows
from .timeline import Found, Timeline

if TYPE_CHECKING:
    import pyarrow


class SeriesLists:
    def _current(self) -> tuple[Timeline, int]:
        """The index whose answers hold for the data, and this series' segment in it."""
        raise NotImplementedError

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
        """Find for each row the minimum over (its time - window, its time].

        Parameters
        ----------
        window, start, stop
            As for `rolling_max`.

        Returns
        -------
        Point

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series([3, 9, 4, 7]).rolling_min(2).value.tolist()
        [3, 3, 4, 4]
        """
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

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series([3, 4, 9, 5, 1, 2, 7]).envelope(1).value.tolist()
        [3, 9, 1, 7]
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

        Examples
        --------
        >>> import nsvindex
        >>> series = nsvindex.Series([3, 9], time=["2024-01-15", "2024-02-20"])
        >>> print(*series.buckets("1mo"))
        ['2024-01-01' '2024-02-01'] ['2024-02-01' '2024-03-01']
        """
        edges = self._bucket_edges(every, start, stop, origin)
        if zone_of(edges) is not None:
            edges = np.fromiter(ZonedDates(edges), object, len(edges))
        return edges[:-1], edges[1:].copy()

    def positions(self, start: Any = None, stop: Any = None) -> range:
        """Find the positions in `index` of the rows from `start` up to `stop`.

        Parameters
        ----------
        start, stop : time, optional

        Returns
        -------
        range

        Examples
        --------
        >>> import nsvindex
        >>> series = nsvindex.Series([3, 9, 4, 7], time=[10, 20, 30, 40])
        >>> series.positions(15, 40)
        range(1, 3)
        """
        timeline, segment = self._current()
        return timeline.one_range(segment, start, stop, "positions")

    def take(self, positions: Any) -> PointOfArrays:
        """Get the rows at some positions of `index`.

        Parameters
        ----------
        positions : array_like of int
            -1 gives no answer.

        Returns
        -------
        Point
            Of arrays, whose `position` is the row in the data.

        Examples
        --------
        >>> import nsvindex
        >>> series = nsvindex.Series([3, 9, 4, 7], time=[10, 20, 30, 40])
        >>> series.take([1, -1]).time.tolist()
        [20, None]
        """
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
