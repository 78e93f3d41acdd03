"""Places on an axis: exact on the server, and floats in the browser."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._plot.timeline import exact, resolution
from .._types.column_type import ColumnType
from .._types.numbers import Array

# A window keeps 20 of a float's bits, so that a quick zoom cannot use them up before a redraw.
_FARTHEST = 2**32
_WIDTHS = Fraction(1, 10**9), 10**15
_OUT_OF_SIGHT = Fraction(10**30)


class Window(NamedTuple):
    """Both ends belong to it."""

    low: Fraction
    high: Fraction

    @property
    def width(self) -> Fraction:
        return self.high - self.low

    @property
    def middle(self) -> Fraction:
        return (self.low + self.high) / 2

    @classmethod
    def around(cls, middle: Fraction, width: Fraction) -> Window:
        return cls(middle - width / 2, middle + width / 2)

    def padded(self, share: Fraction, column_type: ColumnType) -> Window:
        grain = Fraction(resolution(column_type))
        if self.width:
            margin = max(self.width * share, grain * (self.width < 2 * grain) / 2)
        else:
            margin = grain or abs(self.low) / 100 or Fraction(1)
        return Window(self.low - margin, self.high + margin)

    def shifted(self, by: Fraction) -> Window:
        return Window(self.low + by, self.high + by)

    def within(self, outer: Window) -> Window:
        if self.width >= outer.width:
            return outer
        return self.shifted(max(outer.low - self.low, min(outer.high - self.high, Fraction())))


class Frame(NamedTuple):
    """What the browser's 0 and 1 stand for. It moves when a window outruns a float's precision."""

    origin: Fraction = Fraction(0)
    unit: Fraction = Fraction(1)

    def suiting(self, window: Window) -> Frame:
        for frame in (self, Frame()):
            near = abs(window.low - frame.origin) < _FARTHEST * window.width
            if near and _WIDTHS[0] < window.width / frame.unit < _WIDTHS[1]:
                return frame
        return Frame(window.low, window.width)

    def place(self, number: Fraction) -> float:
        return float(min(max((number - self.origin) / self.unit, -_OUT_OF_SIGHT), _OUT_OF_SIGHT))

    def ends(self, window: Window) -> tuple[float, float]:
        return self.place(window.low), self.place(window.high)

    def window(self, start: float, end: float) -> Window:
        return Window(*(self.origin + Fraction(place) * self.unit for place in (start, end)))

    def places(self, stored: Array, column_type: ColumnType) -> Array:
        """As `place`, for the finite values of a column."""
        places: Array
        if grain := resolution(column_type):
            whole, rest = divmod(self.origin, grain)
            steps = (stored.astype(object) - whole).astype(float) - float(rest / grain)
            places = steps * float(grain / self.unit)
        elif self == Frame():
            places = stored.astype(float)
        else:
            places = np.array([self.place(exact(value, column_type)) for value in stored], float)
        return places
