"""Comparing numbers of any type with stored values, without rounding either."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Fit(NamedTuple):
    """Numbers as their neighbours in a stored type: no value of that type lies between the two."""

    nearest: Array
    # The sign of `nearest` less the number.
    excess: NDArray[np.int8]

    def part(self, where: slice | Array) -> Fit:
        return Fit(self.nearest[where], self.excess[where])


def fit(numbers: Array, dtype: np.dtype[Any]) -> Fit:
    """`numbers` is one-dimensional and has no NaN."""
    if numbers.dtype == dtype or dtype.kind == "O":
        return Fit(numbers.astype(dtype, copy=False), np.zeros(len(numbers), np.int8))
    if numbers.dtype.kind in "bf":
        numbers = numbers.astype(np.promote_types(numbers.dtype, np.float64), copy=False)
    return _fit_floats(numbers, dtype) if dtype.kind == "f" else _fit_integers(numbers, dtype)


def _fit_integers(numbers: Array, dtype: np.dtype[Any]) -> Fit:
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    # Unlike `high`, `high + 1` is a power of two, which a float holds.
    under, over = numbers < low, numbers >= high + 1
    inside = floors = np.where(under | over, 0, numbers)
    if inside.dtype.kind == "f":
        floors = np.floor(inside)
    elif inside.dtype.kind == "O":
        floors = np.frompyfunc(math.floor, 1, 1)(inside)
    nearest = floors.astype(dtype)
    nearest[under], nearest[over] = low, high
    return Fit(nearest, under.astype(np.int8) - (over | (floors < inside)))


def _as_float(number: Any) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def _fit_floats(numbers: Array, dtype: np.dtype[Any]) -> Fit:
    # NumPy would round these before it compares them.
    if numbers.dtype.kind in "iu" and ((numbers > 2**53) | (numbers < -(2**53))).any():
        numbers = numbers.astype(object)
    floats = np.fromiter(map(_as_float, numbers), float) if numbers.dtype == object else numbers
    with np.errstate(over="ignore"):
        nearest = floats.astype(dtype)
    return Fit(nearest, (nearest > numbers).astype(np.int8) - (nearest < numbers))


def fit_ticks(counts: Array, unit: int, stored_unit: int) -> Fit:
    """Whole numbers of one unit as int64 of another. Python integers may come with infinities."""
    if unit == stored_unit and counts.dtype != object:
        return fit(counts, np.dtype(np.int64))
    common = math.gcd(unit, stored_unit)
    factor, divisor = unit // common, stored_unit // common
    if counts.dtype != object and max(int(abs(counts).max(initial=1)) * factor, divisor) >= 2**63:
        counts = counts.astype(object)
    if counts.dtype == object:
        counts = np.clip(counts * factor, -(2**64) * divisor, 2**64 * divisor)
    else:
        counts = counts * factor
    if divisor == 1:
        return fit(counts, np.dtype(np.int64))
    nearest, excess = fit(counts // divisor, np.dtype(np.int64))
    excess[(excess == 0) & (counts % divisor != 0)] = -1
    return Fit(nearest, excess)


def distance(first: Array, second: Array) -> NDArray[np.float64]:
    """Rounded only after the subtraction, which cannot overflow."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    if low.dtype.kind == "O":
        return np.fromiter(map(_as_float, _fractions(high) - _fractions(low)), float, len(low))
    wide = np.float64 if low.dtype.kind == "f" else np.uint64
    with np.errstate(over="ignore"):
        return (high.astype(wide) - low.astype(wide)).astype(np.float64)


def _fractions(numbers: Array) -> Array:
    return np.fromiter(map(Fraction, numbers), object, len(numbers))


def less(times: Array, amount: Any) -> Fit:
    """Ordered `times` less a positive number. Floats round as in their own arithmetic."""
    if times.dtype.kind == "O":
        return fit(_fractions(times) - Fraction(amount), times.dtype)
    if times.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return fit(
                np.minimum(times - np.float64(_as_float(amount)), np.nextafter(times, -np.inf)),
                times.dtype,
            )
    # The first time after the difference, which is the lowest of the type if that is passed.
    wide = times.astype(np.uint64 if times.dtype.kind in "bu" else np.int64, copy=False)
    lowest = 0 if times.dtype.kind == "b" else int(np.iinfo(times.dtype).min)
    reach = min(math.ceil(amount) - 1, 2**64 - 1)
    if int(min(wide[0], wide[-1])) - reach >= lowest and reach < 2**63:
        return Fit((wide - reach).astype(times.dtype, copy=False), np.ones(len(times), np.int8))
    room = wide.view(np.uint64) - np.uint64(lowest % 2**64)
    firsts = (wide.view(np.uint64) - np.minimum(room, np.uint64(reach))).view(wide.dtype)
    return Fit(firsts.astype(times.dtype, copy=False), np.ones(len(times), np.int8))
