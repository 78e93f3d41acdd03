"""Comparing numbers of any type with stored values, without rounding either."""

from __future__ import annotations

import math
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]
Number = int | float | Decimal | Fraction
NUMBER_TYPES = (int, float, Decimal, Fraction)
# No column holds a number with a larger exponent: a long double's reaches 4,966.
_LARGEST_EXPONENT = 5000


class Rounded(NamedTuple):
    """Numbers cast to a column's dtype. No value of that dtype lies between the two."""

    nearest: Array
    # The sign of the rounding error: of `nearest` minus the number.
    error: NDArray[np.int8]

    def part(self, where: slice | Array) -> Rounded:
        return Rounded(self.nearest[where], self.error[where])


def parse_decimal(given: Any) -> Number | None:
    """A number, or text that spells one as a program would; else None."""
    if isinstance(given, str):
        try:
            given = Decimal(given)
        except InvalidOperation:
            return None
    if isinstance(given, Decimal):
        return math.nan if given.is_nan() else given
    return given if isinstance(given, Number) else None


def bounded(number: Decimal) -> Decimal:
    """One that compares alike with all data, and whose digits can be written out."""
    exponent = number.adjusted()
    if abs(exponent) <= _LARGEST_EXPONENT:
        return number
    if not number:
        return Decimal(0)
    return Decimal((number.is_signed(), (1,), int(math.copysign(_LARGEST_EXPONENT, exponent))))


def integer_limits(dtype: np.dtype[Any]) -> tuple[int, int]:
    return (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)


def cast(values: Array, dtype: np.dtype[Any]) -> tuple[Array, Mask]:
    """`values` as `dtype`, and which of them that has changed."""
    with np.errstate(all="ignore"):
        try:
            result = values.astype(dtype, copy=False)
        except OverflowError:
            if values.dtype.kind not in "Mm":
                raise
            # Newer NumPy does not wrap around. The farthest time is one that does not fit.
            distances = abs(values.astype(np.int64))
            return np.zeros(values.shape, dtype), distances == distances.max()
        if dtype.kind == "O" or dtype == values.dtype:
            return result, np.zeros(values.shape, np.bool_)
        # The way back finds rounding, and the direct comparison a wrapped sign.
        changed = result.astype(values.dtype) != values
        if dtype.kind not in "Mm":
            changed |= result != values
    return result, changed & (values == values)


def as_scalar(number: Number, dtype: np.dtype[Any]) -> Any:
    """The equal integer or the nearest float of `dtype`; None if it is out of that type's range."""
    if dtype.kind != "f":
        low, high = integer_limits(dtype)
        return dtype.type(int(number)) if low <= number <= high and number == int(number) else None
    with np.errstate(all="ignore"):
        if dtype.type is not np.longdouble or isinstance(number, float):
            rounded = dtype.type(nearest_double(number))
        elif isinstance(number, Fraction):
            rounded = np.longdouble(number.numerator) / np.longdouble(number.denominator)
        else:
            rounded = np.longdouble(str(Decimal(number)))
    return None if (rounded == 0 or np.isinf(rounded)) and float(rounded) != number else rounded


def round_to(numbers: Array, dtype: np.dtype[Any]) -> Rounded:
    """`numbers` is one-dimensional and has no NaN."""
    if numbers.dtype == dtype or dtype.kind == "O":
        return Rounded(numbers.astype(dtype, copy=False), np.zeros(len(numbers), np.int8))
    if numbers.dtype.kind in "bf":
        numbers = numbers.astype(np.promote_types(numbers.dtype, np.float64), copy=False)
    return (
        _round_to_floats(numbers, dtype)
        if dtype.kind == "f"
        else _round_to_integers(numbers, dtype)
    )


def _round_to_integers(numbers: Array, dtype: np.dtype[Any]) -> Rounded:
    low, high = integer_limits(dtype)
    # Unlike `high`, `high + 1` is a power of two, which a float holds.
    under, over = numbers < low, numbers >= high + 1
    inside = floors = np.where(under | over, 0, numbers)
    if inside.dtype.kind == "f":
        floors = np.floor(inside)
    elif inside.dtype.kind == "O":
        floors = np.frompyfunc(math.floor, 1, 1)(inside)
    nearest = floors.astype(dtype)
    nearest[under], nearest[over] = low, high
    return Rounded(nearest, under.astype(np.int8) - (over | (floors < inside)))


def nearest_double(number: Any) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def _round_to_floats(numbers: Array, dtype: np.dtype[Any]) -> Rounded:
    # NumPy would round these before it compares them.
    if numbers.dtype.kind in "iu" and ((numbers > 2**53) | (numbers < -(2**53))).any():
        numbers = numbers.astype(object)
    floats = (
        np.fromiter(map(nearest_double, numbers), float) if numbers.dtype == object else numbers
    )
    with np.errstate(over="ignore"):
        nearest = floats.astype(dtype)
    return Rounded(nearest, (nearest > numbers).astype(np.int8) - (nearest < numbers))


def round_ticks(counts: Array, unit: int, stored_unit: int) -> Rounded:
    """Whole numbers of one unit as int64 of another. Python integers may come with infinities."""
    if unit == stored_unit and counts.dtype != object:
        return round_to(counts, np.dtype(np.int64))
    common = math.gcd(unit, stored_unit)
    factor, divisor = unit // common, stored_unit // common
    if counts.dtype != object and max(int(abs(counts).max(initial=1)) * factor, divisor) >= 2**63:
        counts = counts.astype(object)
    if counts.dtype == object:
        counts = np.clip(counts * factor, -(2**64) * divisor, 2**64 * divisor)
    else:
        counts = counts * factor
    if divisor == 1:
        return round_to(counts, np.dtype(np.int64))
    nearest, error = round_to(counts // divisor, np.dtype(np.int64))
    error[(error == 0) & (counts % divisor != 0)] = -1
    return Rounded(nearest, error)


def scaled(counts: Array, numerator: int, denominator: int) -> NDArray[np.uint64]:
    """`counts * numerator // denominator`, modulo 2**64, for a denominator under 2**32."""
    whole, rest = np.divmod(counts.astype(np.uint64), np.uint64(denominator))
    factor, remainder = map(np.uint64, divmod(numerator, denominator))
    result: Array = whole * np.uint64(numerator) + rest * factor
    result += rest * remainder // np.uint64(denominator)
    return result


def distance(first: Array, second: Array) -> NDArray[np.float64]:
    """Rounded only after the subtraction, which cannot overflow."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    if low.dtype.kind == "O":
        return np.fromiter(map(nearest_double, _fractions(high) - _fractions(low)), float, len(low))
    wide = np.float64 if low.dtype.kind == "f" else np.uint64
    with np.errstate(over="ignore"):
        return (high.astype(wide) - low.astype(wide)).astype(np.float64)


def _fractions(numbers: Array) -> Array:
    return np.fromiter(map(Fraction, numbers), object, len(numbers))
