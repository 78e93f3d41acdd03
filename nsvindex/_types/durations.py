"""Durations as people write them, and NumPy's units, in whole attoseconds."""

from __future__ import annotations

import re
from datetime import time, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .date_syntax import parse_date_shape, shape_of
from .rare_spellings import usual_spelling

SECOND = 10**18
DAY = 86400 * SECOND
UNITS = {"W": 7 * DAY, "D": DAY, "h": 3600 * SECOND, "m": 60 * SECOND} | {
    f"{prefix}s": SECOND // 1000**power for power, prefix in enumerate(["", *"munpfa"])
}
_MONTHS = {"M": 1, "Q": 3, "Y": 12}

_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "ns": "ns nanosecond",
        "us": "us µs microsecond",
        "ms": "ms millisecond",
        "s": "s S sec second",
        "m": "m T min minute",
        "h": "h H hr hour",
        "D": "d D day",
        "W": "w W week",
        "M": "mo M MS ME month",
        "Q": "q Q QS QE quarter",
        "Y": "y Y YS YE year",
    }.items()
    for word in spellings.split()
    for spelling in ([word, f"{word}s"] if len(word) > 2 else [word])
}
_TERM = re.compile(r" *([0-9]{1,30}(?:\.[0-9]{1,30})?)? *([a-zA-Zµ]+) *")
TIME_OF_DAY = re.compile(r"([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]{1,18})?))?")


class Duration(NamedTuple):
    length: int = 0
    # Those of the calendar, which have no length.
    months: int = 0
    # "D" or "W" if it is given in those, and so may follow the calendar.
    calendar_unit: str = ""


def unit_of(dtype: np.dtype[Any]) -> int:
    name, count = np.datetime_data(dtype)
    if name not in UNITS:
        raise TypeError(f"{dtype} has no fixed length: convert it to days or a finer unit")
    return UNITS[name] * count


def in_fixed_unit(times: Any) -> Any:
    """NumPy dates, with months and years as their first days."""
    by_calendar = times.dtype.kind == "M" and np.datetime_data(times.dtype)[0] in _MONTHS
    return times.astype("M8[D]") if by_calendar else times


def length_of(delta: timedelta) -> int:
    # pandas' subclass has nanoseconds too.
    nanoseconds = 1000 * delta.microseconds + getattr(delta, "nanoseconds", 0)
    return delta.days * DAY + delta.seconds * SECOND + nanoseconds * UNITS["ns"]


def _duration_of(count: Fraction | int, unit: str) -> Duration:
    whole = count == int(count)
    if unit not in _MONTHS:
        return Duration(int(count * UNITS[unit]), 0, unit if whole and unit in "DW" else "")
    if not whole:
        raise ValueError("months and years must be whole")
    return Duration(months=int(count) * _MONTHS[unit])


def _parse_text(text: str) -> Duration:
    if text.startswith("-"):
        length, months, _ = _parse_text(text[1:].lstrip("-"))
        return Duration(-length, -months)
    if clock := TIME_OF_DAY.fullmatch(text):
        return _duration_of(
            3600 * int(clock[1]) + 60 * int(clock[2]) + Fraction(clock[3] or 0), "s"
        )
    if (shape := parse_date_shape(shape_of(text))) and not shape.has_date:
        # As a cell may be written, such as 1:05 PM.
        cell = np.frombuffer(text.encode(), np.uint8)[np.newaxis]
        seconds, nanoseconds, invalid = shape.read(cell, "")
        if not invalid[0]:
            return Duration(int(seconds[0]) * SECOND + int(np.max(nanoseconds)) * UNITS["ns"])
    terms = _TERM.findall(text)
    if not terms or _TERM.sub("", text) or any(unit not in _SPELLINGS for _, unit in terms):
        raise ValueError(f"{text!r} is not a duration, such as '250ms', '1h30min', '1d' or '1mo'")
    parts = [_duration_of(Fraction(count or 1), _SPELLINGS[unit]) for count, unit in terms]
    if len(parts) == 1:
        return parts[0]
    return Duration(sum(part.length for part in parts), sum(part.months for part in parts))


def parse_duration(given: Any) -> Duration:
    if isinstance(given, time):
        given = given.isoformat()
    if isinstance(given, str):
        # A cell's spelling drops what is finer than nanoseconds.
        text = given.strip()
        return _parse_text(
            text if TIME_OF_DAY.fullmatch(text.lstrip("-")) else usual_spelling(text)
        )
    if isinstance(given, timedelta):
        return Duration(length_of(given), 0, "" if length_of(given) % DAY else "D")
    if isinstance(given, np.timedelta64) and np.datetime_data(given.dtype)[0] != "generic":
        unit, count = np.datetime_data(given.dtype)
        return _duration_of(int(given.astype(np.int64)) * count, unit)
    if hasattr(given, "freqstr") and hasattr(given, "rollforward"):
        return _parse_text(given.freqstr)
    raise TypeError(f"{given!r} is not a duration, such as '5min' or a timedelta")


def fixed_length(given: Any) -> int:
    length, months, _ = parse_duration(given)
    if months:
        raise ValueError(f"{given!r} has no fixed length: give it in days, as in '30d'")
    return length
