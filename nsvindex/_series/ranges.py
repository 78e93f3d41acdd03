"""From the bounds that users give to ranges of rows, and from rows to the points that they get."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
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
# From some of the queries, and their starts and stops in rows, to the rows that answer them.
Question = Callable[[slice | Positions, Positions, Positions], Positions]


class Answers:
    """A Point of arrays that is being filled."""

    def __init__(self, table: Table, shape: tuple[int, ...]) -> None:
        self._table, self._shape = table, shape
        self._scales = table.value_scale, table.time_scale
        self._positions = np.empty(math.prod(shape), np.int64)
        self._values, self._times = (
            np.empty(math.prod(shape), scale.stored) for scale in self._scales
        )

    def put(self, where: slice | Positions, rows: Positions) -> None:
        self._positions[where] = rows
        found = None if rows.min(initial=0) >= 0 else rows >= 0
        looked_up = self._table.look_up(rows if found is None else rows[found])
        for column, some in zip((self._values, self._times), looked_up, strict=True):
            if found is not None:
                some, answered = np.zeros(len(rows), some.dtype), some
                some[found] = answered
            column[where] = some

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
    answers.put(slice(None), rows.ravel())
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


def row_range(table: Table, start: int, stop: int) -> Ranges:
    """Some rows, and the times from their earliest to their latest."""
    times = np.sort(table.times.take(np.array([start, stop - 1]))) if start < stop else np.zeros(2)
    ends = (
        Given(Fit(time, np.zeros(1, np.int8)), (), np.zeros(1, bool)) for time in np.split(times, 2)
    )
    return Ranges(table, (), next(ends), next(ends), np.array([start]), np.array([stop]))


class Bounds:
    """Ranges of time that broadcast with other arguments. Where any is masked, one is empty."""

    def __init__(self, table: Table, start: Any, stop: Any, *others: Given) -> None:
        self._table = table
        self.start = early = table.time_scale.given(start, "start", -math.inf)
        self.stop = late = table.time_scale.given(stop, "stop", math.inf)
        arguments = early, late, *others
        shapes = {given.shape for given in arguments}
        self.shape = shape = early.shape if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        masks = (given.spread(given.masked, shape) for given in arguments)
        self._masked = reduce(np.logical_or, masks)
        self._fits = early.spread_fit(shape), late.spread_fit(shape)
        (first, first_excess), (last, last_excess) = self._fits
        backward = (first > last) | ((first == last) & (first_excess < last_excess))
        if (backward := backward & ~self._masked).any():
            which = f"query {backward.argmax()}: " if shape else ""
            raise ValueError(f"{which}start is later than stop")

    def rows(self, queries: slice | Positions) -> tuple[Positions, Positions]:
        cuts = [self._table.cuts(fit.part(queries)) for fit in self._fits]
        starts, stops = cuts[::-1] if self._table.descending else cuts
        return starts, np.where(self._masked[queries], starts, np.maximum(starts, stops))

    def answer(self, question: Question, from_stop: bool = False) -> Point | None:
        """Queries that begin near each other go together, and share what they read."""
        table = self._table
        if not self.shape:
            rows = question(slice(None), *self.rows(slice(None)))
            if rows[0] < 0:
                return None
            value, time = table.look_up(rows)
            return Point(
                int(rows[0]), table.value_scale.single(value), table.time_scale.single(time)
            )
        answers = Answers(table, self.shape)
        for queries in table.neighborhoods(self._fits[from_stop].nearest):
            answers.put(queries, question(queries, *self.rows(queries)))
        return answers.point()


def ranges(table: Table, start: Any, stop: Any) -> Ranges:
    bounds = Bounds(table, start, stop)
    return Ranges(table, bounds.shape, bounds.start, bounds.stop, *bounds.rows(slice(None)))
