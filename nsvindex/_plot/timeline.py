"""A snapshot of a Series, asked by position and by exact time through its public methods."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._types.column_type import Attoseconds, ColumnType
from .._types.numbers import Array
from .._types.point import Point

if TYPE_CHECKING:
    from nsvindex import Series


def resolution(column: ColumnType) -> int:
    """The least step between two values, or 0 if there is none."""
    return column.unit if column.stored.kind in "biu" else 0


def exact(stored: Any, column: ColumnType) -> Fraction:
    """Times are in attoseconds, which mean the same after a refresh has changed the unit."""
    return Fraction(stored.item() if isinstance(stored, np.generic) else stored) * column.unit


def as_stored(answers: Any) -> Array:
    """The values or the times of a Point of arrays, as plain numbers."""
    return ColumnType.of(answers).store(np.asarray(answers))


class Timeline:
    """Positions are those of the index. For sorted data they differ from a Point's rows."""

    def __init__(self, snapshot: Series) -> None:
        self.series, self.index = snapshot, snapshot.index
        self.all_positions = snapshot.positions()
        nothing = snapshot.take([])
        self.value_type, self.time_type = ColumnType.of(nothing.value), ColumnType.of(nothing.time)

    def times(self, positions: Any) -> list[Fraction]:
        return [exact(time, self.time_type) for time in as_stored(self.series.take(positions).time)]

    @cached_property
    def end_times(self) -> list[Fraction]:
        """Of the first position and the last, if there are any."""
        rows = self.all_positions
        return self.times([rows[0], rows[-1]]) if rows else []

    @property
    def descending(self) -> bool:
        return self.end_times != sorted(self.end_times)

    def bounds(self, low: Fraction, high: Fraction) -> tuple[Any, Any]:
        """The `start` and `stop` of the times from `low` to `high`, both included."""
        if self.time_type.is_time:
            return Attoseconds(math.ceil(low)), Attoseconds(math.floor(high) + 1)
        return low, high + (min(high - low, Fraction(1)) or Fraction(1)) / 10**400

    def positions(self, low: Fraction, high: Fraction) -> range:
        return self.series.positions(*self.bounds(low, high))

    def envelope(self, width: int, low: Fraction, high: Fraction) -> Point:
        return self.series.envelope(width, *self.bounds(low, high))

    def present_ends(self, start: int, stop: int) -> tuple[int, int]:
        """The first and the last position with a value; or -1."""
        found = self.index.downsample(1, start, stop).tolist() or [-1]
        return found[0], found[-1]

    def nearest_present(self, cut: int, upward: bool) -> int:
        """The nearest position with a value from `cut` on, or below it; or -1."""
        if upward:
            return self.present_ends(cut, self.all_positions.stop)[0]
        return self.present_ends(self.all_positions.start, cut)[1]
