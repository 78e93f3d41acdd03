"""The few points that draw a range of a series."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._index import Index, Positions
from .._types.column_type import ColumnType
from .._types.numbers import Array
from .._types.point import Point
from .timeline import Timeline, as_stored


class Envelope(NamedTuple):
    # In order of time, with a masked entry in each gap.
    points: Point
    # The times at the edges of the picture.
    edges: Array
    positions: range


def check_has_values(index: Index, positions: range) -> None:
    start, stop = positions.start, positions.stop
    if index.argmin(start, stop) < 0:
        raise ValueError(f"there is nothing to draw: the rows {start} to {stop} have no values")


def picture_edges(axis: ColumnType, ends: Array, start: Any, stop: Any) -> Array:
    """The bounds; or, where one is None or beyond all that the type holds, the data's `ends`."""
    edges = ends.copy()
    for side, bound in enumerate((start, stop)):
        if bound is not None:
            number = axis.exact(bound)
            (nearest,), _ = axis.round(np.array([number], object))
            is_clipped = axis.stored.kind in "biu" and int(nearest) != number // axis.unit
            if abs(number) != math.inf and abs(nearest) != math.inf and not is_clipped:
                edges[side] = nearest
    return axis.restore(edges)


def by_time(timeline: Timeline, start: Any, stop: Any, width: int) -> Envelope:
    series = timeline.series
    positions = series.positions(start, stop)
    check_has_values(timeline.index, positions)
    rows = timeline.all_positions
    ends = np.sort(as_stored(series.take([rows[0], rows[-1]]).time))
    edges = picture_edges(timeline.time_type, ends, start, stop)
    return Envelope(series.envelope(width, start, stop), edges, positions)


def by_position(
    index: Index, take: Callable[[Positions], Point], positions: range, width: int
) -> Envelope:
    """In bins of equally many rows. `take` is like that of a Series."""
    check_has_values(index, positions)
    drawn = index.downsample(width, positions.start, positions.stop)
    is_empty = index.argmin(drawn[:-1] + 1, drawn[1:]) < 0
    gaps = np.flatnonzero(is_empty & (np.diff(drawn) > max(len(positions) / width, 1))) + 1
    ends = np.asarray(take(np.array([positions[0], positions[-1]])).time)
    drawn = np.insert(drawn, gaps, -1)[:: -1 if ends[0] > ends[1] else 1]
    return Envelope(take(drawn), np.sort(ends), positions)


def of_positions(timeline: Timeline, positions: range, width: int) -> Envelope:
    check_has_values(timeline.index, positions)
    times = sorted(timeline.times([positions[0], positions[-1]]))
    # Times cannot name a range that ends among equal ones.
    if timeline.positions(*times) == positions:
        return by_time(timeline, *timeline.bounds(*times), width)
    return by_position(timeline.index, timeline.series.take, positions, width)


def extremes(points: Point) -> list[int]:
    """The places among the points of the earliest minimum and maximum."""
    present = np.flatnonzero(points.position >= 0)
    values = np.asarray(points.value)[present]
    return [int(present[values.argmin()]), int(present[values.argmax()])]
