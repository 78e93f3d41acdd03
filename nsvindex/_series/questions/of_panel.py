"""The questions that a Panel answers, for all its series at once."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partialmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._index import Positions
from ..._types.arrow import arrow_array
from ..._types.numbers import Array
from .arguments import Argument, make_queries, parse_flag
from .lists import (
    Columns,
    Rows,
    arrow_table,
    event_rows,
    join_tables,
    parse_ranking,
    peak_rows,
    point_columns,
    stretches_of,
)
from .timeline import Crossing, Found, Timeline

if TYPE_CHECKING:
    import pyarrow

# So many buckets are asked at once, of which only those with an answer are kept.
_BUCKETS_AT_ONCE = 1 << 20


def _answered(timeline: Timeline, segments: Positions, found: Found) -> Rows:
    kept = found.rows >= 0
    return segments[kept], point_columns(timeline, Found(*(part[kept] for part in found)))


def _table(timeline: Timeline, segments: Positions, columns: Columns) -> pyarrow.Table:
    """The keys come first. One that is named as another column gets a suffix."""
    keys = timeline.stored.keys
    names = [f"{name}_key" if name in columns else name for name in keys.names]
    return arrow_table([*zip(names, keys.arrays(segments), strict=True), *columns.items()])


def _bucket_extremes(
    timeline: Timeline, largest: bool, segments: Positions, edges: Array
) -> Iterator[tuple[Array, ...]]:
    """The segments, the buckets' numbers and the parts of a Found, where there is an answer.

    Each series is asked only for the buckets from its first time to its last.
    """
    rounded = timeline.bounds(edges, None)[0].rounded
    earliest, latest = timeline.end_times(segments)
    # Rounding may have moved an edge onto a time, so a bucket more is asked at each end.
    firsts = (rounded.nearest.searchsorted(earliest, "left") - 1).clip(0)
    counts = (rounded.nearest.searchsorted(latest, "right").clip(0, len(edges) - 1) - firsts).clip(
        0
    )
    ends = np.cumsum(counts)
    for done in range(0, max(int(counts.sum()), 1), _BUCKETS_AT_ONCE):
        cut = np.diff(ends.clip(done, done + _BUCKETS_AT_ONCE), prepend=done)
        asked = segments.repeat(cut)
        buckets = np.arange(done, done + len(asked)) + (firsts + counts - ends).repeat(cut)
        bounds = (
            Argument(rounded.part(at), at.shape, np.zeros(len(at), np.bool_))
            for at in (buckets, buckets + 1)
        )
        found = timeline.search(largest, make_queries(asked, *bounds)[0], len(asked))
        kept = slice(None) if (found.rows >= 0).all() else found.rows >= 0
        yield tuple(part[kept] for part in (asked, buckets, *found))


class PanelQuestions:
    def _current(self, key: Any = None) -> tuple[Timeline, Positions]:
        """The index whose answers hold for the data, and the segments of some keys or of all."""
        raise NotImplementedError

    def _search(
        self, largest: bool, start: Any, stop: Any, key: Any, *crossing: Any
    ) -> pyarrow.Table:
        """A crossing has a level, `or_equal` and whether the latest is wanted."""
        timeline, segments = self._current(key)
        level = timeline.argument(timeline.value_type, crossing[0], "level") if crossing else None
        bounds = timeline.bounds(start, stop)
        if key is None and any(given and given.shape for given in (*bounds, level)):
            raise TypeError("with arrays of bounds or levels, key must name each query's series")
        queries, shape = make_queries(segments, *bounds, level)
        rule = Crossing(*crossing[1:]) if crossing else None
        found = timeline.search(largest, queries, math.prod(shape), rule)
        if key is None:
            return _table(timeline, *_answered(timeline, segments, found))
        asked = np.broadcast_to(segments, shape).ravel()
        return _table(timeline, asked, point_columns(timeline, found, found.rows < 0))

    def _extreme(
        self, largest: bool, start: Any, stop: Any, every: Any, origin: Any, key: Any
    ) -> pyarrow.Table:
        if every is None and origin is None:
            return self._search(largest, start, stop, key)
        if every is None:
            raise TypeError("origin places the buckets of every, which must be given too")
        timeline, segments = self._current(key)
        edges = timeline.bucket_edges(
            np.arange(len(timeline.stored.keys)), every, start, stop, origin
        )
        parts = _bucket_extremes(timeline, largest, segments[segments >= 0], edges)
        asked, buckets, *found = map(np.concatenate, zip(*parts, strict=True))
        starts = {"start": arrow_array(edges).take(buckets)}
        return _table(timeline, asked, starts | point_columns(timeline, Found(*found)))

    def max(
        self,
        start: Any = None,
        stop: Any = None,
        *,
        every: Any = None,
        origin: Any = None,
        key: Any = None,
    ) -> pyarrow.Table:
        """Find the greatest value of each series from `start` up to `stop`.

        Parameters
        ----------
        start, stop : time, optional
            With `key`, they may be arrays.
        every, origin : optional
            Ask for each bucket of time, as `Series.buckets` cuts the time of the whole panel.
        key : key or array of keys, optional
            Ask only these series. It broadcasts with the bounds, which makes a window join.

        Returns
        -------
        pyarrow.Table
            The keys, then with `every` the bucket's `start`, then `position`, `time` and `value`.
            A series or a bucket without an answer has no row. With `key` and without `every`,
            each query has one, in their order and with nulls for no answer.

        See Also
        --------
        Series.max

        Examples
        --------
        >>> import nsvindex
        >>> table = {"host": ["a", "b", "a", "b"], "t": [1, 1, 2, 2], "load": [3, 8, 5, 6]}
        >>> panel = nsvindex.Panel(table, column="load", time="t", by="host")
        >>> panel.max().to_pydict()
        {'host': ['a', 'b'], 'position': [2, 1], 'time': [2, 1], 'value': [5, 8]}
        >>> panel.max([2, 3], key=["b", "a"])["value"].to_pylist()
        [6, None]
        """
        return self._extreme(True, start, stop, every, origin, key)

    def min(
        self,
        start: Any = None,
        stop: Any = None,
        *,
        every: Any = None,
        origin: Any = None,
        key: Any = None,
    ) -> pyarrow.Table:
        """Find the least value of each series from `start` up to `stop`. See `max`."""
        return self._extreme(False, start, stop, every, origin, key)

    def _ranked(
        self, largest: bool, k: Any, start: Any, stop: Any, gap: Any, key: Any
    ) -> pyarrow.Table:
        timeline, segments = self._current(key)
        count, apart = parse_ranking(timeline, k, gap)
        stretches = stretches_of(timeline, segments, start, stop, "a ranking of a panel")
        counts = np.minimum(stretches.stops - stretches.starts, min(count, len(timeline.index)))
        found = timeline.best(largest, apart, stretches, counts)
        return _table(timeline, *_answered(timeline, segments.repeat(counts), found))

    def largest(
        self, k: int, start: Any = None, stop: Any = None, *, gap: Any = None, key: Any = None
    ) -> pyarrow.Table:
        """Find the `k` greatest values of each series, or of those of `key`, the greatest first.

        The arguments are those of `Series.largest`, and the columns those of `max`.
        """
        return self._ranked(True, k, start, stop, gap, key)

    def smallest(
        self, k: int, start: Any = None, stop: Any = None, *, gap: Any = None, key: Any = None
    ) -> pyarrow.Table:
        """Find the `k` least values of each series, from the least up. See `largest`."""
        return self._ranked(False, k, start, stop, gap, key)

    def first_above(
        self,
        level: Any,
        start: Any = None,
        stop: Any = None,
        or_equal: bool = False,
        *,
        key: Any = None,
    ) -> pyarrow.Table:
        """Find the earliest value of each series above `level`.

        The arguments are those of `Series.first_above`; `key` and the table are as for `max`.
        """
        return self._search(True, start, stop, key, level, parse_flag(or_equal, "or_equal"), False)

    def first_below(
        self,
        level: Any,
        start: Any = None,
        stop: Any = None,
        or_equal: bool = False,
        *,
        key: Any = None,
    ) -> pyarrow.Table:
        """Find the earliest value of each series below `level`. See `first_above`."""
        return self._search(False, start, stop, key, level, parse_flag(or_equal, "or_equal"), False)

    def last_above(
        self,
        level: Any,
        start: Any = None,
        stop: Any = None,
        or_equal: bool = False,
        *,
        key: Any = None,
    ) -> pyarrow.Table:
        """Find the latest value of each series above `level`. See `first_above`."""
        return self._search(True, start, stop, key, level, parse_flag(or_equal, "or_equal"), True)

    def last_below(
        self,
        level: Any,
        start: Any = None,
        stop: Any = None,
        or_equal: bool = False,
        *,
        key: Any = None,
    ) -> pyarrow.Table:
        """Find the latest value of each series below `level`. See `first_above`."""
        return self._search(False, start, stop, key, level, parse_flag(or_equal, "or_equal"), True)

    def _in_parts(self, list_rows: Any, key: Any = None, **asked: Any) -> Iterator[pyarrow.Table]:
        timeline, segments = self._current(key)
        parts = list_rows(timeline, segments, **asked)
        return (_table(timeline, segments[ranges], columns) for ranges, columns in parts)

    # The commands print these as they are found.
    _events_in_parts = partialmethod(_in_parts, event_rows, soon=True)
    _peaks_in_parts = partialmethod(_in_parts, peak_rows, soon=True)

    def _listed(self, list_rows: Any, key: Any, **asked: Any) -> pyarrow.Table:
        return join_tables(self._in_parts(list_rows, key, **asked))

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
        key: Any = None,
    ) -> pyarrow.Table:
        """List the events of each series, or of those of `key`, with the keys first.

        The arguments and the other columns are those of `Series.events`.
        """
        rule = {"gap": gap, "min_duration": min_duration, "or_equal": or_equal}
        return self._listed(
            event_rows, key, above=above, below=below, start=start, stop=stop, **rule
        )

    def peaks(
        self,
        prominence: Any,
        start: Any = None,
        stop: Any = None,
        valleys: bool = False,
        *,
        key: Any = None,
    ) -> pyarrow.Table:
        """List the peaks of each series, or of those of `key`, with the keys first.

        The arguments and the other columns are those of `Series.peaks`.
        """
        return self._listed(
            peak_rows, key, prominence=prominence, start=start, stop=stop, valleys=valleys
        )
