"""Dates, durations and time zones as people write them, in whole attoseconds."""

from __future__ import annotations

import re
from bisect import bisect_left
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from fractions import Fraction
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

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
_TIME_OF_DAY = re.compile(r"([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]{1,18})?))?")
_FRACTION = re.compile(r"(?:(?<=:\d\d:\d\d)|(?<=T\d{6}))[.,](\d{1,18})(?!\d)")
_EPOCH = datetime(1970, 1, 1)
_ONE_SECOND = timedelta(seconds=1)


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


def _length(delta: timedelta) -> int:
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


def _parse_duration(text: str) -> Duration:
    if text.startswith("-"):
        length, months, _ = _parse_duration(text[1:].lstrip("-"))
        return Duration(-length, -months)
    if clock := _TIME_OF_DAY.fullmatch(text):
        return _duration_of(
            3600 * int(clock[1]) + 60 * int(clock[2]) + Fraction(clock[3] or 0), "s"
        )
    terms = _TERM.findall(text)
    if not terms or _TERM.sub("", text) or any(unit not in _SPELLINGS for _, unit in terms):
        raise ValueError(f"{text!r} is not a duration, such as '250ms', '1h30min', '1d' or '1mo'")
    parts = [_duration_of(Fraction(count or 1), _SPELLINGS[unit]) for count, unit in terms]
    if len(parts) == 1:
        return parts[0]
    return Duration(sum(part.length for part in parts), sum(part.months for part in parts))


def duration(given: Any) -> Duration:
    if isinstance(given, time):
        given = given.isoformat()
    if isinstance(given, str):
        return _parse_duration(given.strip())
    if isinstance(given, timedelta):
        return Duration(_length(given), 0, "" if _length(given) % DAY else "D")
    if isinstance(given, np.timedelta64) and np.datetime_data(given.dtype)[0] != "generic":
        unit, count = np.datetime_data(given.dtype)
        return _duration_of(int(given.astype(np.int64)) * count, unit)
    if hasattr(given, "freqstr") and hasattr(given, "rollforward"):
        return _parse_duration(given.freqstr)
    raise TypeError(f"{given!r} is not a duration, such as '5min' or a timedelta")


def fixed_length(given: Any) -> int:
    length, months, _ = duration(given)
    if months:
        raise ValueError(f"{given!r} has no fixed length: give it in days, as in '30d'")
    return length


def instant(given: Any, zone: tzinfo | None) -> int:
    """Since 1970, in UTC if there is a `zone`, in which a date without its own is then meant."""
    if isinstance(given, np.datetime64):
        fixed = in_fixed_unit(given)
        return from_wall_clock(int(fixed.astype(np.int64)) * unit_of(fixed.dtype), zone)
    # A pandas period begins then.
    given = getattr(given, "start_time", given)
    moment, fraction = given, getattr(given, "nanosecond", 0) * UNITS["ns"]
    if isinstance(given, str):
        moment, fraction = _parse_date(given.strip())
    if not isinstance(moment, date):
        raise TypeError(f"{given!r} is not a date, such as '2024-03-01 09:30' or a datetime")
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
    wall = (moment.toordinal() - _EPOCH.toordinal()) * DAY + seconds * SECOND
    wall += moment.microsecond * UNITS["us"] + fraction
    if (offset := moment.utcoffset()) is None:
        return from_wall_clock(wall, zone)
    if zone is None:
        raise ValueError(f"{given} has a time zone, and the data has none: leave it out")
    return wall - _length(offset)


def _parse_date(text: str) -> tuple[datetime, int]:
    """`datetime` takes neither a bare year or month, nor more than six decimals."""
    digits = _FRACTION.search(text)
    whole = _FRACTION.sub("", text, count=1)
    if re.fullmatch(r"\d{4}(-\d\d)?", text):
        whole = f"{text}-01-01"[:10]
    try:
        return datetime.fromisoformat(whole), int(digits[1].ljust(18, "0")) if digits else 0
    except ValueError:
        raise ValueError(
            f"{text!r} is not an ISO date, such as '2024-03', '2024-03-01' or "
            "'2024-03-01 09:30:00+01:00'"
        ) from None


def _calendar_time(moment: int) -> datetime:
    """For looking up an offset, so moved to within the years that `datetime` has."""
    return _EPOCH + timedelta(seconds=min(max(moment, -719_000 * DAY), 2_932_000 * DAY) // SECOND)


def offset_at(moment: int, zone: tzinfo | None) -> int:
    if zone is None:
        return 0
    local = _calendar_time(moment).replace(tzinfo=UTC).astimezone(zone)
    return _length(local.utcoffset() or timedelta())


def from_wall_clock(wall: int, zone: tzinfo | None, *, first_if_twice: bool = False) -> int:
    """A time that the clocks skipped stands for the moment at which they did."""
    if zone is None:
        return wall
    local = _calendar_time(wall)
    before, after = (_length(zone.utcoffset(local.replace(fold=n)) or timedelta()) for n in (0, 1))
    if before < after:
        seconds = range((wall - after) // SECOND, (wall - before) // SECOND + 1)
        change = bisect_left(seconds, True, key=lambda at: offset_at(at * SECOND, zone) != before)
        return seconds[change] * SECOND
    if before > after and not first_if_twice:
        choices = (local.replace(tzinfo=zone, fold=fold).isoformat() for fold in (0, 1))
        raise ValueError(f"{local} comes twice in {zone}: say {' or '.join(choices)}")
    return wall - before


def aware(moment: int, zone: tzinfo) -> datetime:
    microseconds, rest = divmod(moment, UNITS["us"])
    if rest:
        # Only pandas has a zoned date with nanoseconds.
        import pandas

        stamp: datetime = pandas.Timestamp(moment // UNITS["ns"], tz=zone)
        return stamp
    return (_EPOCH + timedelta(microseconds=microseconds)).replace(tzinfo=UTC).astimezone(zone)


def zone_name(zone: tzinfo | None) -> str | int | None:
    """A key of the IANA database, or a fixed offset in seconds."""
    if zone is None:
        return None
    if (offset := zone.utcoffset(None)) is not None:
        return offset // _ONE_SECOND
    # As zoneinfo, pytz and dateutil keep it.
    for attribute in ("key", "zone", "_filename"):
        if isinstance(name := getattr(zone, attribute, None), str):
            key = name.rpartition("zoneinfo/")[2]
            if not key.startswith("/"):
                return key
    raise ValueError(f"the time zone {zone!r} has no name: convert the dates to a ZoneInfo")


def named_zone(name: str | int | None) -> tzinfo | None:
    if not isinstance(name, str):
        return None if name is None else timezone(name * _ONE_SECOND)
    try:
        # It opens nothing outside the system's database of zones.
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"the time zone {name!r} is not known here: install tzdata") from None
