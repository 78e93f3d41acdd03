"""Parsing one date, given as text or as any library's object, to attoseconds since 1970."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date, datetime, time, tzinfo
from typing import Any, NamedTuple

import numpy as np

from .date_formats import formatted_shape, has_date, strptime
from .date_syntax import WITH_OFFSET, DateShape, parse_date_shape, shape_of
from .durations import SECOND, UNITS, in_fixed_unit, length_of, unit_of
from .rare_spellings import usual_spelling
from .zones import EPOCH, to_utc

_FRACTION = re.compile(r"(?:(?<=:\d\d:\d\d)|(?<=T\d{6}))[.,](\d{1,18})(?!\d)")


class WallTime(NamedTuple):
    wall: int
    # From UTC, if the date says it.
    offset: int | None = None


def parse_date(given: Any, zone: tzinfo | None, order: str | None = None) -> int:
    """In UTC if there is a `zone`, which is then that of a date without its own.

    `order` is that of day, month and year, for the likes of 01/02/2024.
    """
    return to_instant(wall_time(given, order), zone, given)


def to_instant(written: WallTime, zone: tzinfo | None, given: Any) -> int:
    wall, offset = written
    if offset is None:
        return to_utc(wall, zone)
    if zone is None:
        raise ValueError(f"{given} has a time zone, and the data has none: leave it out")
    return wall - offset


def wall_time(given: Any, order: str | None = None) -> WallTime:
    if isinstance(given, np.datetime64):
        fixed = in_fixed_unit(given)
        return WallTime(int(fixed.astype(np.int64)) * unit_of(fixed.dtype))
    if isinstance(given, str):
        with suppress(ValueError):
            return parse_iso(given.strip())
        return _parse_cell(usual_spelling(given.strip()), order)
    # A pandas period begins then.
    moment = getattr(given, "start_time", given)
    if not isinstance(moment, date):
        raise TypeError(f"{given!r} is not a date, such as '2024-03-01 09:30' or a datetime")
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    # pandas would subtract in nanoseconds, and overflow.
    wall = length_of(datetime.combine(moment.date(), moment.time()) - EPOCH)
    wall += getattr(moment, "nanosecond", 0) * UNITS["ns"]
    offset = moment.utcoffset()
    return WallTime(wall, None if offset is None else length_of(offset))


def parse_iso(text: str) -> WallTime:
    """`datetime` takes neither a bare year or month, nor more than six decimals."""
    digits = _FRACTION.search(text)
    whole = _FRACTION.sub("", text, count=1)
    if re.fullmatch(r"\d{4}(-\d\d)?", text):
        whole = f"{text}-01-01"[:10]
    wall, offset = wall_time(datetime.fromisoformat(whole))
    return WallTime(wall + (int(digits[1].ljust(18, "0")) if digits else 0), offset)


def parse_formatted(text: str, time_format: str) -> WallTime:
    """As a cell is read. Without a date in the format, the time is from midnight."""
    shape = formatted_shape(shape_of(text), time_format)
    if shape and (written := _read_shape(text, shape, "")):
        return written
    wall, offset = wall_time(strptime(text, time_format))
    return WallTime(wall if has_date(time_format) else wall % UNITS["D"], offset)


def _read_shape(text: str, shape: DateShape, order: str) -> WallTime | None:
    cell = np.frombuffer(text.encode(), np.uint8)[np.newaxis]
    seconds, nanoseconds, invalid = shape.read(cell, order)
    wall = int(np.max(seconds)) * SECOND + int(np.max(nanoseconds)) * UNITS["ns"]
    offset = int(np.max(shape.offsets(cell))) * UNITS["m"] if shape.label == WITH_OFFSET else None
    return None if np.any(invalid) else WallTime(wall, offset)


def _parse_cell(text: str, order: str | None) -> WallTime:
    """Any spelling that a text file's cell may have."""
    readings = set[WallTime]()
    if (shape := parse_date_shape(shape_of(text))) and shape.has_date:
        orders = [order] if order else shape.usual_orders
        readings.update(filter(None, (_read_shape(text, shape, each) for each in orders)))
    if len(readings) == 1:
        return readings.pop()
    problem = f"{text!r} is not an ISO date"
    if readings:
        days = sorted(str(np.datetime64(wall // UNITS["D"], "D")) for wall, _ in readings)
        raise ValueError(f"{problem}, and may be {' or '.join(days)}: write it so")
    raise ValueError(f"{problem}, such as '2024-03', '2024-03-01' or '2024-03-01 09:30:00+01:00'")
