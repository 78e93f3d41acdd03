"""Dates and durations stored as numbers, with units such as "days since 1970-01-01"."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from .base import Batch, ReadOptions, Source, converted
from .missing import absent, check_markers, mark_missing, markers

_SECOND = 10**9
_NANOSECONDS = {
    "day": 86400 * _SECOND,
    "hour": 3600 * _SECOND,
    "minute": 60 * _SECOND,
    "second": _SECOND,
    "millisecond": 10**6,
    "microsecond": 10**3,
    "nanosecond": 1,
}
_SHORT_UNITS = {"d": "day", "h": "hour", "hr": "hour", "min": "minute", "sec": "second"}
_ORIGIN = re.compile(
    r"(\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?(?:[ T]+(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d*))?)?)?)?"
    r" *(?:Z|UTC|GMT)? *(?:([+-]?)(\d\d?):?(\d\d)?)?"
)
# These are Julian before 15 October 1582.
_MIXED_CALENDARS = ("standard", "gregorian")


def is_time(attributes: Mapping[str, str]) -> bool:
    """xarray leaves the likes of "days" a number, unless it wrote them from durations."""
    return " since " in attributes.get("units", "") or "timedelta" in attributes.get("dtype", "")


def is_unit_of_time(units: str) -> bool:
    return units.removesuffix("s") in _NANOSECONDS


def with_times(numbers: Source, attributes: Mapping[str, str], options: ReadOptions) -> Source:
    """As times for `true_values`, else as they are. A marker may be either."""
    if not options.true_values:
        numbers = replace(numbers, coding=lambda: [attributes.get("units")])
    given = markers(options.missing)
    as_numbers = [marker for marker in given if _is_number(marker)]
    as_times = [marker for marker in given if not _is_number(marker)]
    if not (options.true_values or as_times):
        return numbers
    dtype, step, origin = _parse(attributes)
    check_markers(as_times, dtype)
    decode = partial(_decode, dtype, step, origin)

    def convert(batch: Batch) -> Batch:
        batch = mark_missing(batch, as_numbers)
        times = mark_missing(decode(batch), as_times)
        return times if options.true_values else Batch(batch.values, times.missing)

    result = dtype if options.true_values else numbers.dtype
    return converted(numbers, convert, dtype=result, missing_applied=True)


def _is_number(marker: Any) -> bool:
    try:
        check_markers(marker, np.dtype(float))
    except ValueError:
        return False
    return True


def _parse(attributes: Mapping[str, str]) -> tuple[np.dtype[Any], int, int]:
    """The type of the times, and in its ticks the unit and the origin."""
    units = attributes.get("units", "")
    calendar = attributes.get("calendar", "standard").lower()
    unit, since, start = units.partition(" since ")
    unit = unit.strip().lower().removesuffix("s") or "second"
    step = _NANOSECONDS.get(_SHORT_UNITS.get(unit, unit))
    origin = _origin(start, calendar) if since else 0
    if step is None or origin is None:
        raise TypeError(
            f"times in {units!r} of the {calendar} calendar are not dates that NumPy has: "
            "open the data with xarray, and convert the calendar or pass the numbers"
        )
    if since:
        return np.dtype("M8[ns]"), step, origin
    ticks = {"timedelta64[s]": _SECOND, "timedelta64[ms]": 10**6, "timedelta64[us]": 10**3}
    tick = ticks.get(attributes["dtype"], step + 1)
    return (
        (np.dtype("m8[ns]"), step, 0)
        if step % tick
        else (np.dtype(attributes["dtype"]), step // tick, 0)
    )


def _origin(text: str, calendar: str) -> int | None:
    match = _ORIGIN.fullmatch(text.strip())
    if match is None or calendar not in (*_MIXED_CALENDARS, "proleptic_gregorian"):
        return None
    year, month, day = (int(part or 1) for part in match.groups()[:3])
    hour, minute, second = (int(part or 0) for part in match.groups()[3:6])
    try:
        days = (date(year, month, day) - date(1970, 1, 1)).days
    except ValueError:
        return None
    if calendar in _MIXED_CALENDARS and (year, month, day) < (1582, 10, 15):
        centuries = (year - (month < 3)) // 100
        days += centuries - centuries // 4 - 2
    offset = (60 * int(match[9] or 0) + int(match[10] or 0)) * (-1 if match[8] == "-" else 1)
    seconds = ((days * 24 + hour) * 60 + minute - offset) * 60 + second
    return seconds * _SECOND + int((match[7] or "").ljust(9, "0")[:9])


def _decode(dtype: np.dtype[Any], step: int, origin: int, batch: Batch) -> Batch:
    mask = absent(batch)
    numbers = np.where(mask, 0, batch.values)
    estimate = numbers.astype(np.float64) * step
    if not (mask | (np.abs(estimate + float(origin)) < 2.0**63)).all():
        raise ValueError(
            f"some times are out of the range of {dtype}: "
            "open the data with xarray, and choose a coarser time_unit"
        )
    # The result fits, so arithmetic modulo 2**64 finds it even if the origin is far away.
    if numbers.dtype.kind == "f":
        high = np.trunc(estimate / 2**32)
        ticks = (high.astype(np.int64) << 32) + (estimate - high * 2**32).astype(np.int64)
    else:
        ticks = numbers.astype(np.int64) * step
    return Batch((ticks.view(np.uint64) + np.uint64(origin % 2**64)).view(dtype), mask)
