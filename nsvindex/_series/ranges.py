"""From the bounds that users give to ranges of rows, and from rows to the points that they get."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._index import Positions
from .exact import Fit
from .scale import Given
from .table import Table


class Point(NamedTuple):
    """A row with its value and its time, or arrays of those.

    In arrays, `position` is -1 where there is no answer, and the other two are masked there.
    """

    position: Any
    value: Any
    time: Any


Point.__module__ = "nsvindex"


def points_in_slabs(table: Table, shape: tuple[int, ...], slabs: Iterable[Positions]) -> Point:
    scales = table.value_scale, table.time_scale
    count, done = math.prod(shape), 0
    positions = np.empty(count, np.int64)
    values, times = (np.zeros(count, scale.stored) for scale in scales)
    for rows in slabs:
        part, done = slice(done, done + len(rows)), done + len(rows)
        positions[part] = rows
        found: Any = slice(None) if rows.min(initial=0) >= 0 else rows >= 0
        values[part][found], times[part][found] = (
            table.values_at(rows[found]),
            table.times_at(rows[found]),
        )
    positions = positions.reshape(shape)
    columns = zip(scales, (values, times), strict=True)
    return Point(
        positions,
        *(scale.masked(stored.reshape(shape), positions < 0) for scale, stored in columns),
    )


def points(table: Table, rows: Positions) -> Point:
    return points_in_slabs(table, rows.shape, [rows.ravel()])


class Ranges(NamedTuple):
    """Flat, with the shape that the arguments broadcast to."""

    table: Table
    shape: tuple[int, ...]
    start: Given
    stop: Given
    starts: Positions
    stops: Positions

    def single(self, purpose: str) -> tuple[int, int]:
        if self.shape:
            raise TypeError(f"{purpose} takes one start and one stop, not arrays")
        return int(self.starts[0]), int(self.stops[0])

    def answer(self, rows: Positions) -> Point | None:
        if self.shape:
            return points(self.table, rows.reshape(self.shape))
        if rows[0] < 0:
            return None
        _, values, times = points(self.table, rows)
        return Point(int(rows[0]), values[0], times[0])


def row_range(table: Table, start: int, stop: int) -> Ranges:
    """Some rows, and the times from their earliest to their latest."""
    times = np.sort(table.times_at(np.array([start, stop - 1]))) if start < stop else np.zeros(2)
    ends = (
        Given(Fit(time, np.zeros(1, np.int8)), (), np.zeros(1, bool)) for time in np.split(times, 2)
    )
    return Ranges(table, (), next(ends), next(ends), np.array([start]), np.array([stop]))


def ranges(table: Table, start: Any, stop: Any, *others: Given) -> Ranges:
    """Where any argument is masked, the range is empty."""
    early = table.time_scale.given(start, "start", -math.inf)
    late = table.time_scale.given(stop, "stop", math.inf)
    shape = np.broadcast_shapes(*(given.shape for given in (early, late, *others)))
    cuts = table.cuts(Fit(*map(np.concatenate, zip(early.fit, late.fit, strict=True))))
    parts = zip(np.split(cuts, [len(early.masked)]), (early, late), strict=True)
    starts, stops = (given.spread(rows, shape) for rows, given in parts)
    masked = np.logical_or.reduce(
        [given.spread(given.masked, shape) for given in (early, late, *others)]
    )
    (first, first_excess), (last, last_excess) = (
        given.spread_fit(shape) for given in (early, late)
    )
    backward = ((first > last) | ((first == last) & (first_excess < last_excess))) & ~masked
    if backward.any():
        which = f"query {backward.argmax()}: " if shape else ""
        raise ValueError(f"{which}start is later than stop")
    if table.descending:
        starts, stops = stops, starts
    return Ranges(
        table, shape, early, late, starts, np.where(masked, starts, np.maximum(starts, stops))
    )
