"""A panel's answers as tables, with the keys first."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._index import Positions
from ..._types.arrow import arrow_array
from ..._types.numbers import Array
from .arguments import Argument, make_queries
from .lists import Columns, arrow_table, parse_ranking, point_columns, stretches_of
from .timeline import Crossing, Found, Timeline

if TYPE_CHECKING:
    import pyarrow

# So many buckets are asked at once, of which only those with an answer are kept.
_BUCKETS_AT_ONCE = 1 << 20


def keyed_table(timeline: Timeline, segments: Positions, columns: Columns) -> pyarrow.Table:
    """A key column that is named as another column gets a suffix."""
    keys = timeline.stored.keys
    names = [f"{name}_key" if name in columns else name for name in keys.names]
    return arrow_table([*zip(names, keys.arrays(segments), strict=True), *columns.items()])


def _points(timeline: Timeline, segments: Positions, found: Found, nulls: bool) -> pyarrow.Table:
    if not nulls and not (kept := found.rows >= 0).all():
        segments, found = segments[kept], Found(*(part[kept] for part in found))
    return keyed_table(timeline, segments, point_columns(timeline, found, found.rows < 0))


def _order_by_key(timeline: Timeline, segments: Positions) -> Positions | None:
    """A series' queries are asked together, while its rows are in the CPU's cache."""
    if len(segments) < 4 * len(timeline.stored.keys):
        return None
    # NumPy has a radix sort for 16 bits, and keys that share those only share the cache.
    return np.argsort(segments.astype(np.uint16), kind="stable")


def search_table(
    timeline: Timeline,
    segments: Positions,
    is_join: bool,
    largest: bool,
    start: Any,
    stop: Any,
    *crossing: Any,
) -> pyarrow.Table:
    """A crossing has a level, `or_equal` and whether the latest is wanted."""
    level = timeline.argument(timeline.value_type, crossing[0], "level") if crossing else None
    bounds = timeline.bounds(start, stop)
    shapes = {given.shape for given in (*bounds, level) if given} - {()}
    if shapes and not is_join:
        raise TypeError("with arrays of bounds or levels, key must name each query's series")
    if len((shapes | {segments.shape}) - {(1,)}) > 1 or any(len(shape) > 1 for shape in shapes):
        raise ValueError("key and the other arrays must have one dimension, of the same length")
    queries, shape = make_queries(segments, *bounds, level)
    rule = Crossing(*crossing[1:]) if crossing else None
    order = _order_by_key(timeline, queries.segments)
    found = timeline.search(largest, queries, math.prod(shape), rule, order)
    return _points(timeline, np.broadcast_to(segments, shape), found, is_join)


def _bucket_extremes(
    timeline: Timeline, segments: Positions, nulls: bool, largest: bool, edges: Array
) -> Iterator[tuple[Array, ...]]:
    """Some segments, the numbers of their buckets, and the parts of a Found."""
    rounded, buckets_in_all = timeline.bounds(edges, None)[0].rounded, max(len(edges) - 1, 0)
    firsts, counts = np.zeros_like(segments), np.full_like(segments, buckets_in_all)
    if not nulls:
        # Only from each series' first time to its last, where rounding may have put an edge.
        earliest, latest = timeline.end_times(segments)
        firsts = (rounded.nearest.searchsorted(earliest, "left") - 1).clip(0)
        stops = rounded.nearest.searchsorted(latest, "right").clip(0, buckets_in_all)
        counts = (stops - firsts).clip(0)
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
        kept = slice(None) if nulls or (found.rows >= 0).all() else found.rows >= 0
        yield tuple(part[kept] for part in (asked, buckets, *found))


def bucket_table(
    timeline: Timeline, segments: Positions, nulls: bool, largest: bool, *buckets: Any
) -> pyarrow.Table:
    """`buckets` are `every`, `start`, `stop` and `origin`. All series have the same edges."""
    edges = timeline.bucket_edges(np.arange(len(timeline.stored.keys)), *buckets)
    parts = _bucket_extremes(timeline, segments, nulls, largest, edges)
    asked, numbers, *fields = map(np.concatenate, zip(*parts, strict=True))
    points = point_columns(timeline, Found(*fields), fields[0] < 0)
    return keyed_table(timeline, asked, {"start": arrow_array(edges[numbers])} | points)


def ranking_table(
    timeline: Timeline, segments: Positions, largest: bool, k: Any, start: Any, stop: Any, gap: Any
) -> pyarrow.Table:
    count, apart = parse_ranking(timeline, k, gap)
    stretches = stretches_of(timeline, segments, start, stop, "a ranking of a panel")
    counts = np.minimum(stretches.stops - stretches.starts, min(count, len(timeline.index)))
    found = timeline.best(largest, apart, stretches, counts)
    return _points(timeline, segments.repeat(counts), found, False)
