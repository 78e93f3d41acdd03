"""From the bounds that users give to ranges of rows, and from rows to the points that they get."""

from __future__ import annotations

import math
from functools import reduce
from typing import Any, NamedTuple, cast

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


class Answers:
    """A Point of arrays that is being filled."""

    def __init__(self, table: Table, shape: tuple[int, ...]) -> None:
        self._table, self._shape = table, shape
        self._scales = table.value_scale, table.time_scale
        self._positions = np.empty(math.prod(shape), np.int64)
        self._values, self._times = (
            np.empty(math.prod(shape), scale.stored) for scale in self._scales
        )

    def put(self, first: int, rows: Positions) -> None:
        part, found = slice(first, first + len(rows)), cast(Any, slice(None))
        self._positions[part] = rows
        if rows.min(initial=0) < 0:
            self._values[part] = self._times[part] = 0
            found = rows >= 0
        self._values[part][found], self._times[part][found] = self._table.look_up(rows[found])

    def point(self) -> Point:
        positions = self._positions.reshape(self._shape)
        absent, columns = positions < 0, zip(self._scales, (self._values, self._times), strict=True)
        return Point(
            positions,
            *(
                scale.masked(stored.reshape(self._shape), absent.copy())
                for scale, stored in columns
            ),
        )


def points(table: Table, rows: Positions) -> Point:
    answers = Answers(table, rows.shape)
    answers.put(0, rows.ravel())
    return answers.point()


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
        value, time = self.table.look_up(rows)
        return Point(
            int(rows[0]), self.table.value_scale.single(value), self.table.time_scale.single(time)
        )


def row_range(table: Table, start: int, stop: int) -> Ranges:
    """Some rows, and the times from their earliest to their latest."""
    times = np.sort(table.times.take(np.array([start, stop - 1]))) if start < stop else np.zeros(2)
    ends = (
        Given(Fit(time, np.zeros(1, np.int8)), (), np.zeros(1, bool)) for time in np.split(times, 2)
    )
    return Ranges(table, (), next(ends), next(ends), np.array([start]), np.array([stop]))


def ranges(table: Table, start: Any, stop: Any, *others: Given) -> Ranges:
    """Where any argument is masked, the range is empty."""
    early = table.time_scale.given(start, "start", -math.inf)
    late = table.time_scale.given(stop, "stop", math.inf)
    arguments = early, late, *others
    shapes = {given.shape for given in arguments}
    shape = early.shape if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    starts, stops = (given.spread(table.cuts(given.fit), shape) for given in (early, late))
    masked = reduce(np.logical_or, (given.spread(given.masked, shape) for given in arguments))
    (first, first_excess), (last, last_excess) = early.spread_fit(shape), late.spread_fit(shape)
    backward = ((first > last) | ((first == last) & (first_excess < last_excess))) & ~masked
    if backward.any():
        which = f"query {backward.argmax()}: " if shape else ""
        raise ValueError(f"{which}start is later than stop")
    if table.descending:
        starts, stops = stops, starts
    return Ranges(
        table, shape, early, late, starts, np.where(masked, starts, np.maximum(starts, stops))
    )
