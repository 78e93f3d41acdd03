"""A column of numbers: its decimal mark, and the type that keeps it exact."""

from __future__ import annotations

import re
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from .cells import JOINER, Cell, Cells, Conversion, ReadCells, unexpected
from .number_ambiguity import require_same_order
from .number_syntax import (
    COMMA,
    POINT,
    THOUSANDS_MARK,
    Numeral,
    is_number,
    parse_number_shape,
)
from .number_values import (
    checked_numeral,
    convert_numbers,
    literals_of,
    marker_value,
)

_MARK_NAMES = {POINT: "decimal point", COMMA: "decimal comma"}
# No number begins with a group of thousands such as 0.364.
_LEADING_ZERO = {
    mark: re.compile(rf"{JOINER}[^\d{JOINER}]*0\d{{0,2}}[{thousands}]\d")
    for mark, thousands in THOUSANDS_MARK.items()
}
_EXACT_FLOAT_LIMIT = 2**53
# A float64 is printed with up to 17 significant digits, and by numpy.savetxt with 19.
_FLOAT_DIGITS, _SCIENTIFIC_FLOAT_DIGITS = 17, 19


class _Reading:
    """What the column needs if its decimal mark is `mark`."""

    def __init__(self, mark: str) -> None:
        self.mark = mark
        self.refuted_by: Cell | None = None
        self.integers_only = True
        self.fits_float = True
        self.least = self.greatest = 0

    def observe(self, cells: Cells) -> None:
        numerals = {shape: parse_number_shape(shape, self.mark) for shape in cells.value_shapes}
        unread = [shape for shape, numeral in numerals.items() if numeral is None]
        objections = [cells.first_with(unread[0])] if unread else []
        if THOUSANDS_MARK[self.mark] in cells.joined and (
            zero := _LEADING_ZERO[self.mark].search(JOINER + cells.joined)
        ):
            objections.append(cells[cells.joined.count(JOINER, 0, zero.start())])
        if objections:
            self.refuted_by = min(objections)
            return
        read = {shape: numeral for shape, numeral in numerals.items() if numeral}
        self.integers_only &= all(numeral.is_integer for numeral in read.values())
        if self.integers_only or self.fits_float:
            self._measure(cells, [shape for shape in read if _may_exceed_float(read[shape])])

    def _measure(self, cells: Cells, long_shapes: list[str]) -> None:
        if self.integers_only and self.least == 0:
            signed = [shape for shape in cells.value_shapes if _is_negative(shape, self.mark)]
            self.least = -1 if signed else 0
        if not long_shapes:
            return
        literals = list(compress(literals_of(cells, self.mark), cells.having(long_shapes).tolist()))
        if self.integers_only:
            integers = list(map(int, literals))
            self.least = min(self.least, min(integers))
            self.greatest = max(self.greatest, max(integers))
            self.fits_float = max(-self.least, self.greatest) <= _EXACT_FLOAT_LIMIT
        else:
            self.fits_float = all(map(_fits_float, literals))

    def dtype(self) -> np.dtype[Any]:
        if not self.integers_only:
            return np.dtype(np.float64 if self.fits_float else object)
        for kind in (np.int64, np.uint64):
            if np.iinfo(kind).min <= self.least and self.greatest <= np.iinfo(kind).max:
                return np.dtype(kind)
        return np.dtype(object)


class NumberSurvey:
    """Sees every cell, then settles how to read them."""

    def __init__(
        self, decimal: str | None, *, trust_points: bool, likely_mark: str, missing: str | None
    ) -> None:
        marks = [decimal] if decimal else [likely_mark, THOUSANDS_MARK[likely_mark]]
        self._readings = [_Reading(mark) for mark in marks]
        self._trust_points = trust_points
        self._missing = missing
        self._marks_seen: set[str] = set()
        self._units: dict[str, Cell] = {}

    def observe(self, cells: Cells) -> None:
        for reading in self._open_readings():
            reading.observe(cells)
        if not self._open_readings():
            raise self._unreadable()
        mark = self._open_readings()[0].mark
        for shape in cells.value_shapes:
            self._marks_seen.update(_marks_in(shape))
            unit = checked_numeral(shape, mark).unit
            if unit not in self._units:
                self._add_unit(unit, cells.first_with(shape))

    def conclude(self, read_cells: ReadCells, dtype: np.dtype[Any] | None) -> Conversion:
        readings = self._open_readings()
        reading, remark = readings[0], ""
        if len(readings) > 1 and self._trust_points and self._marks_seen == {POINT}:
            reading = next(reading for reading in readings if reading.mark == POINT)
        elif len(readings) > 1 and self._marks_seen:
            require_same_order(read_cells, self._missing)
            remark = " (the other mark gives the same order)"
        if dtype is None:
            dtype = reading.dtype()
        description = "exact numbers" if dtype.kind == "O" else dtype.name
        if self._marks_seen:
            description += f" with a {_MARK_NAMES[reading.mark]}{remark}"
        marker = marker_value(self._missing, reading.mark)
        convert = partial(
            convert_numbers, reading.mark, reading.dtype(), reading.integers_only, dtype, marker
        )
        return Conversion(dtype, convert, description)

    def _open_readings(self) -> list[_Reading]:
        return [reading for reading in self._readings if reading.refuted_by is None]

    def _add_unit(self, unit: str, cell: Cell) -> None:
        for other, example in self._units.items():
            # A bare amount beside prices is a price, but 0.5 beside 20% could be 50%.
            if (unit and other) or "%" in (unit, other):
                raise cell.error(f"is not in the same unit as {example}; convert one of them")
        self._units[unit] = cell

    def _unreadable(self) -> ValueError:
        *earlier, (cell, mark) = sorted(
            (reading.refuted_by, reading.mark) for reading in self._readings if reading.refuted_by
        )
        if not is_number(cell.text):
            return unexpected(cell, "a number")
        if earlier and earlier[0][0] != cell:
            return cell.error(
                f"has a {_MARK_NAMES[THOUSANDS_MARK[mark]]}, but {earlier[0][0]} has a "
                f"{_MARK_NAMES[mark]}; correct one of them, or pass it as --missing"
            )
        return cell.error(f"is not a number with a {_MARK_NAMES[mark]}; check --decimal")


def _is_negative(shape: str, mark: str) -> bool:
    return checked_numeral(shape, mark).literal.startswith("-")


def _marks_in(shape: str) -> list[str]:
    wide_forms = {POINT: "\uff0e", COMMA: "\uff0c"}
    return [mark for mark, wide in wide_forms.items() if mark in shape or wide in shape]


def _may_exceed_float(shape: Numeral) -> bool:
    mantissa, _, exponent = shape.literal.lower().lstrip("+-").partition("e")
    whole, _, fraction = mantissa.partition(".")
    digits = len(whole) + len(fraction)
    if exponent:
        return digits > _SCIENTIFIC_FLOAT_DIGITS or len(exponent.lstrip("+-")) > 2
    return len(whole) > 15 or digits > _FLOAT_DIGITS


def _fits_float(literal: str) -> bool:
    """Whether the number has no more range or precision than a printed float64."""
    mantissa, _, exponent = literal.lower().partition("e")
    digits = len(mantissa.replace(".", "").strip("+-0"))
    size = abs(float(literal))
    if exponent:
        return digits == 0 or (digits <= _SCIENTIFIC_FLOAT_DIGITS and 1e-307 < size < np.inf)
    return digits == 0 or (digits <= _FLOAT_DIGITS and 1e-307 < size < _EXACT_FLOAT_LIMIT)
