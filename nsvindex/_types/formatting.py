"""Times and values as text, exactly, in forms that are read back as the same."""

from __future__ import annotations

from datetime import tzinfo
from typing import Any

import numpy as np

from .column_type import ColumnType
from .durations import DAY, SECOND
from .number_syntax import COMMA, POINT, parse_number
from .numbers import Array, as_scalar, parse_decimal
from .zones import offset_at, zone_name

# A spreadsheet takes a cell that begins so for a formula.
_FORMULA_STARTS = "=", "+", "-", "@", "\t", "\r", "\n"


def _decimals(fractions: list[int]) -> int:
    """The digits of a second, in threes, that show them all."""
    return next(n for n in range(0, 19, 3) if not any(part % 10 ** (18 - n) for part in fractions))


def _clock_time(length: int, decimals: int) -> str:
    minutes, seconds = divmod(length // SECOND, 60)
    fraction = f".{length % SECOND:018}"[: decimals and decimals + 1]
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}{fraction}"


def format_duration(length: int, decimals: int, plus: str = "") -> str:
    return ("-" if length < 0 else plus) + _clock_time(abs(length), decimals)


def format_values(values: Array, column: ColumnType) -> list[str]:
    """`values` are of the column's type, and none is missing."""
    if not column.is_time:
        return [str(value).lower() if column.dtype.kind == "b" else str(value) for value in values]
    if column.dtype.kind == "M" and column.unit >= DAY:
        return [str(value) for value in values]
    return format_moments([ticks * column.unit for ticks in values.view(np.int64).tolist()], column)


def format_moments(moments: list[int], column: ColumnType) -> list[str]:
    """Dates or durations in attoseconds."""
    decimals = _decimals([moment % SECOND for moment in moments])
    if column.dtype.kind == "m":
        return [format_duration(moment, decimals) for moment in moments]
    texts = []
    for moment in moments:
        offset = offset_at(moment, column.zone)
        day, rest = divmod(moment + offset, DAY)
        zone = "" if column.zone is None else format_duration(offset, 0, "+").removesuffix(":00")
        texts.append(f"{np.datetime64(day, 'D')}T{_clock_time(rest, decimals)}{zone}")
    return texts


def format_cells(answers: Any, blank: str) -> list[str]:
    """The values or the times of a flat Point of arrays, with `blank` where they are masked."""
    absent = np.ma.getmaskarray(answers)
    cells = np.full(len(answers), blank, object)
    cells[~absent] = format_values(np.asarray(answers)[~absent], ColumnType.of(answers))
    return list(cells)


def format_zone(zone: tzinfo) -> str:
    name = zone_name(zone)
    if not isinstance(name, int):
        return str(name)
    return "UTC" + format_duration(name * SECOND, 0, "+").removesuffix(":00") * bool(name)


def as_text(name: object) -> str:
    """A file's name, and so a column's, may hold bytes that are no text."""
    return str(name).encode(errors="backslashreplace").decode()


def as_spreadsheet_text(text: str) -> str:
    """Users' text as a cell of a CSV file, which is never a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def parse_value(text: str | None, column: ColumnType) -> Any:
    """What a person typed, as an argument. It is rounded as a cell with that text would be."""
    if text is None or column.is_time:
        return text
    number = parse_decimal({"true": "1", "false": "0"}.get(text.strip().lower(), text))
    if number is None:
        # As a cell may be written, if it has only one reading.
        cells = {
            found.literal for mark in (POINT, COMMA) if (found := parse_number(text.strip(), mark))
        }
        number = parse_decimal(text := cells.pop()) if len(cells) == 1 else None
    if number is None or number != number:
        raise ValueError(f"{text!r} is not a number")
    if column.dtype.kind != "f":
        return number
    # What was printed of a value stands for that value.
    if (own := as_scalar(number, column.dtype)) is not None and parse_decimal(str(own)) == number:
        return float(own)
    double = as_scalar(number, np.dtype(np.float64))
    return number if double is None or text.strip().lstrip("+-").isdecimal() else float(double)
