"""From the bounds that users give to ranges of rows, and from rows to the points that they get."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..._index import Positions
from ..._types.numbers import Rounded
from ..._types.point import Point
from .arguments import Argument, parse_argument
from .timeline import Timeline

# From some of the queries, and their starts and stops in rows, to the rows that answer them.
Question = Callable[[slice | Positions, Positions, Positions], Positions]


class Answers:
    """A Point of arrays that is being filled."""

    def __init__(self, table: Timeline, shape: tuple[int, ...]) -> None:
        self._table, self._shape = table, shape
        self._scales = table.value_type, table.time_type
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
            self._table.rows(positions),
            *(
                scale.masked(stored.reshape(self._shape), absent.copy())
                for scale, stored in columns
            ),
        )


def points(table: Timeline, rows: Positions) -> Point:
    answers = Answers(table, rows.shape)
    answers.put(slice(None), rows.ravel())
    return answers.point()


class Ranges(NamedTuple):
    """Flat, with the shape that the arguments broadcast to."""

    table: Timeline
    shape: tuple[int, ...]
    start: Argument
    stop: Argument
    starts: Positions
    stops: Positions

    def single(self, purpose: str) -> tuple[int, int]:
        if self.shape:
            raise TypeError(f"{purpose} takes one start and one stop, not arrays")
        return int(self.starts[0]), int(self.stops[0])


def row_range(table: Timeline, start: int, stop: int) -> Ranges:
    """Some rows, and the times from their earliest to their latest."""
    times = np.sort(table.times.take(np.array([start, stop - 1]))) if start < stop else np.zeros(2)
    ends = (
        Argument(Rounded(time, np.zeros(1, np.int8)), (), np.zeros(1, bool))
        for time in np.split(times, 2)
    )
    return Ranges(table, (), next(ends), next(ends), np.array([start]), np.array([stop]))


class Bounds:
    """Ranges of time that broadcast with other arguments. Where any is masked, one is empty."""

    def __init__(self, table: Timeline, start: Any, stop: Any, *others: Argument) -> None:
        self._table = table
        self.start = early = parse_argument(table.time_type, start, "start", -math.inf)
        self.stop = late = parse_argument(table.time_type, stop, "stop", math.inf)
        arguments = early, late, *others
        shapes = {given.shape for given in arguments}
        self.shape = shape = early.shape if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        masks = (given.broadcast(given.masked, shape) for given in arguments)
        self._masked = reduce(np.logical_or, masks)
        self._fits = early.rounded_to(shape), late.rounded_to(shape)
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
                int(table.rows(rows)[0]),
                table.value_type.scalar(value),
                table.time_type.scalar(time),
            )
        answers = Answers(table, self.shape)
        for queries in table.neighborhoods(self._fits[from_stop].nearest):
            answers.put(queries, question(queries, *self.rows(queries)))
        return answers.point()


def ranges(table: Timeline, start: Any, stop: Any) -> Ranges:
    bounds = Bounds(table, start, stop)
    return Ranges(table, bounds.shape, bounds.start, bounds.stop, *bounds.rows(slice(None)))
