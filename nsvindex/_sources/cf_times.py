"""Dates and durations stored as numbers, with units such as "days since 1970-01-01"."""

from __future__ import annotations

import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._messages import option
from .._types.dates import wall_time
from .._types.durations import DAY, SECOND, UNITS, parse_duration, unit_of
from .base import Batch, ReadOptions, Source, converted
from .missing import absent, check_markers, mark_missing, markers

# xarray decodes these itself, in floats. Other spellings it leaves to cftime.
_FULL_UNIT = re.compile(r"(day|hour|minute|(milli|micro|nano)?second)s?")
_SHORT_UNIT = re.compile(r"(m|u|n|milli|micro|nano)sec(?:ond)?s?")
_CALENDAR_UNIT = re.compile(r"(\w+[ _])?(month|mon|mo|year|yr|y)s?")
_YEAR_FIRST = re.compile(
    r"(?P<year>-?\d{1,4})(?:[-/.]?(?P<month>\d\d?)(?:[-/.]?(?P<day>\d\d?))?)?"
    r"(?:(?:[ t_:]+|(?<=\d{8}))(?P<hour>\d\d?)"
    r"(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?)(?:\.(?P<fraction>\d*))?)?)?)?"
    r" *(?:z|utc|gmt)? *(?:(?P<sign>[-+]|(?<= ))(?P<zone>\d\d?):?(?P<zone_minute>\d\d)?)?"
    r"(?: *(?:z|utc|gmt))?"
)
_NAMED_ZONE = re.compile(r"(z|utc|gmt|:[\d.]+(?: *[-+]| )\d\d?(:?\d\d)?) *$", re.IGNORECASE)
_CALENDARS = {
    "standard": "standard",
    "gregorian": "standard",
    "proleptic_gregorian": "proleptic_gregorian",
    "noleap": "noleap",
    "365_day": "noleap",
}
# The standard calendar is Julian before this day.
_REFORM = np.datetime64("1582-10-15")
_DAYS_BEFORE_MARCH = 59


class _Encoding(NamedTuple):
    """CF's units and calendar. The step and the origin are in attoseconds."""

    step: int
    # From 1970-01-01 of the calendar.
    origin: int = 0
    calendar: str = ""
    # Whether floats are rounded to microseconds, as cftime does.
    rounds: bool = False


def is_time(attributes: Mapping[str, str], role: str) -> bool:
    """Plain "days" stay numbers unless they were durations, as do "days since last rain"."""
    if "timedelta" in attributes.get("dtype", ""):
        return True
    unit, _, start = attributes.get("units", "").lower().strip().partition(" since ")
    # Among values, m is metres.
    if not re.search(r"\d", start) or (unit == "m" and role != "time"):
        return False
    with suppress(TypeError):
        return bool(_step(unit))
    # They are times all the same, and decoding tells why NumPy lacks them.
    return _CALENDAR_UNIT.fullmatch(unit.strip()) is not None


def is_unit_of_time(units: str) -> bool:
    return _FULL_UNIT.fullmatch(units) is not None


def from_counts(numbers: Source, units: str, calendar: str = "standard") -> Source:
    """The dates that the numbers stand for: in nanoseconds, or in microseconds if they must be."""
    if numbers.dtype.kind not in "iuf":
        raise TypeError(f"{units!r} is a unit for numbers, but the times are {numbers.dtype}")
    encoding = _parse_units(units, calendar)
    dtype = np.dtype("M8[ns]")
    if numbers.read and numbers.length and encoding.step >= UNITS["us"]:
        ends = (numbers.read(row, row + 1) for row in (0, numbers.length - 1))
        if not all(_fits(end.values[~absent(end)], encoding, dtype) for end in ends):
            dtype = np.dtype("M8[us]")
    decode, is_utc = partial(_decode, dtype, encoding), bool(_NAMED_ZONE.search(units))
    return converted(numbers, decode, dtype=dtype, units=None, is_utc=is_utc)


def _is_utc(attributes: Mapping[str, str]) -> bool | None:
    """UTC is CF's default. But xarray writes any naive dates so, with only this calendar."""
    if _NAMED_ZONE.search(attributes.get("units", "")):
        return True
    is_bare = "standard_name" not in attributes
    return False if is_bare and attributes.get("calendar") == "proleptic_gregorian" else None


def from_cftime(source: Source, options: ReadOptions) -> Source:
    """For `true_values`, cftime's objects as NumPy's dates. Any other column stays as it is."""
    cftime = sys.modules.get("cftime")
    if not (
        cftime and options.true_values and source.dtype == object and source.read and source.length
    ):
        return source
    head = source.read(0, min(source.length, 64))
    first = next(iter(head.values[~absent(head)]), None)
    if not isinstance(first, cftime.datetime):
        return source
    units = "microseconds since 1970-01-01"

    def count(batch: Batch) -> Batch:
        counts, present = np.zeros(len(batch.values), np.int64), ~absent(batch)
        if present.any():
            counts[present] = cftime.date2num(batch.values[present], units, first.calendar)
        return Batch(counts, batch.missing)

    return from_counts(converted(source, count, dtype=np.dtype(np.int64)), units, first.calendar)


def with_times(numbers: Source, attributes: Mapping[str, str], options: ReadOptions) -> Source:
    """Decode the numbers to times for `true_values`. `missing` may hold numbers or times."""
    given = markers(options.missing)
    as_numbers = [marker for marker in given if _is_number(marker)]
    as_times = [marker for marker in given if not _is_number(marker)]
    units = attributes.get("units", "")
    numbers = converted(numbers, partial(mark_missing, missing=as_numbers), missing_applied=True)
    if not options.true_values:
        numbers = replace(numbers, coding=lambda: [units])
        if not as_times:
            return numbers
    if " since " in units.lower():
        calendar = attributes.get("calendar", "standard")
        dtype, encoding = from_counts(numbers, units, calendar).dtype, _parse_units(units, calendar)
    else:
        encoding = _Encoding(_step(units))
        is_kept = attributes["dtype"] in ("timedelta64[s]", "timedelta64[ms]", "timedelta64[us]")
        dtype = np.dtype(attributes["dtype"] if is_kept else "m8[ns]")
        dtype = np.dtype("m8[ns]") if encoding.step % unit_of(dtype) else dtype
    check_markers(as_times, dtype)

    def convert(batch: Batch) -> Batch:
        times = mark_missing(_decode(dtype, encoding, batch), as_times)
        return times if options.true_values else Batch(batch.values, times.missing)

    changes = {"dtype": dtype, "units": None, "is_utc": _is_utc(attributes)}
    return converted(numbers, convert, **(changes if options.true_values else {}))


def _is_number(marker: Any) -> bool:
    try:
        check_markers(marker, np.dtype(float))
    except ValueError:
        return False
    return True


def _step(unit: str) -> int:
    word = unit.strip().lower().replace("hrs", "hr")
    if short := _SHORT_UNIT.fullmatch(word):
        word = {"milli": "m", "micro": "u", "nano": "n"}.get(short[1], short[1]) + "s"
    try:
        step = parse_duration(word).length
    except ValueError:
        step = 0
    if step <= 0 or step % UNITS["ns"]:
        raise TypeError(
            f"times in {unit!r} are not dates that NumPy has: the unit must have a fixed length, "
            "as days, hours, minutes, seconds, ms, us and ns do"
        )
    return step


def _parse_units(units: str, calendar: str) -> _Encoding:
    unit, since, start = " ".join(units.lower().split()).partition(" since ")
    if not since:
        raise ValueError(f"{units!r} is not a unit of time such as 'days since 1900-01-01'")
    if (known := _CALENDARS.get(calendar.strip().lower() or "standard")) is None:
        raise TypeError(
            f"the {calendar} calendar has days that do not exist: leave out {option('time')} to "
            "count rows, or open the data with xarray and pass "
            "data.convert_calendar('standard', align_on='year')"
        )
    step = _step(unit)
    try:
        origin = _origin(start, known)
    except ValueError:
        raise TypeError(
            f"times in {units!r} are not dates that NumPy has: {start!r} is no date of the "
            f"{calendar} calendar, such as '1900-01-01 00:00:00'"
        ) from None
    is_near = abs(origin) < 2**63 * UNITS["ns"]
    in_floats = is_near and known != "noleap" and is_unit_of_time(unit)
    return _Encoding(step, origin, known, not in_floats and step % UNITS["us"] == 0)


def _origin(text: str, calendar: str) -> int:
    """CF allows any year and unpadded fields, so the rest is parsed as a time of the year 2000."""
    if match := _YEAR_FIRST.fullmatch(text):
        year, part = int(match["year"]), match.groupdict("")
        day = "-".join((part[name] or "1").zfill(2) for name in ("month", "day"))
        clock = ":".join(part[name].zfill(2) for name in ("hour", "minute", "second"))
        zone = f"{part['sign'] or '+'}{part['zone']:0>2}:{part['zone_minute']:0>2}"
        wall, offset = wall_time(f"2000-{day}T{clock}.{part['fraction'][:9]:0<9}{zone}")
    else:
        wall, offset = wall_time(text)
    date = np.datetime64(wall // DAY, "D").item()
    year = year if match else date.year
    if calendar == "standard" and year <= 0:
        if not year:
            raise ValueError("there is no year 0")
        year += 1
    # Counted in years that start in March, and so end with their leap day.
    years = year - (date.month < 3)
    days = 365 * (years - 1970) + (153 * ((date.month + 9) % 12) + 2) // 5 + date.day - 1
    days += _DAYS_BEFORE_MARCH
    is_julian = calendar == "standard" and (year, date.month, date.day) < (1582, 10, 15)
    is_leap = calendar != "noleap" and year % 4 == 0 and (is_julian or year % 100 or not year % 400)
    if (date.month, date.day) == (2, 29) and not is_leap:
        raise ValueError("there is no leap day")
    if calendar != "noleap":
        leap_days = years // 4 - (2 if is_julian else years // 100 - years // 400)
        days += leap_days - (1970 // 4 - 1970 // 100 + 1970 // 400)
    return days * DAY + wall % DAY - (offset or 0)


def _fits(numbers: NDArray[Any], encoding: _Encoding, dtype: np.dtype[Any]) -> bool:
    tick = unit_of(dtype)
    ticks = numbers.astype(np.float64) * (encoding.step / tick) + encoding.origin / tick
    # Leap days are still to be added.
    return bool((np.abs(ticks) < 2.0**63 * (0.999 if encoding.calendar == "noleap" else 1)).all())


def _decode(dtype: np.dtype[Any], encoding: _Encoding, batch: Batch) -> Batch:
    mask = absent(batch)
    with np.errstate(over="ignore"):
        if not _fits(batch.values[~mask], encoding, dtype):
            raise ValueError(
                f"some times are out of the range of {dtype}: check their unit, or mark those "
                "that stand for no time with the attribute missing_value"
            )
    tick = unit_of(dtype)
    ticks = _ticks(np.where(mask, 0, batch.values), encoding, tick)
    # The result fits, so arithmetic modulo 2**64 finds it even if the origin is far away.
    ticks = (ticks.view(np.uint64) + np.uint64(encoding.origin // tick % 2**64)).view(np.int64)
    if encoding.calendar == "noleap":
        years, day = np.divmod(ticks // (DAY // tick), 365)
        # A day after February is counted back from the next year's start.
        years += day >= _DAYS_BEFORE_MARCH
        ticks += (years.view("M8[Y]").astype("M8[D]").view(np.int64) - 365 * years) * (DAY // tick)
    times = ticks.view(dtype)
    if encoding.calendar == "standard" and dtype == "M8[us]" and (times[~mask] < _REFORM).any():
        raise ValueError(
            f"some times are out of the range of NumPy's calendar: before {_REFORM} the standard "
            "one is Julian. Open the data with xarray, and pass "
            "data.convert_calendar('proleptic_gregorian', use_cftime=True)"
        )
    return Batch(times, mask)


def _ticks(numbers: NDArray[Any], encoding: _Encoding, tick: int) -> NDArray[np.int64]:
    """From the origin, modulo 2**64. Floats are rounded just as xarray and cftime round them."""
    step = encoding.step // tick
    if numbers.dtype.kind != "f":
        return numbers.astype(np.int64) * step
    numbers = numbers.astype(np.float64)
    product = numbers * step
    high = np.trunc(product / 2**32)
    ticks: NDArray[np.int64] = (high.astype(np.int64) << 32) + (product - high * 2**32).astype("i8")
    by_cftime = (np.abs(product) >= 2.0**63) | (encoding.rounds or tick == UNITS["us"])
    if encoding.step % UNITS["us"] or not encoding.calendar or not by_cftime.any():
        return ticks
    part, whole = np.modf(numbers)
    exact = part * (encoding.step // UNITS["us"])
    micro = np.rint(exact)
    if encoding.step >= SECOND:
        # What is within about a microsecond of a whole second is that second.
        micro = np.select(
            [micro % 1e6 == 1, micro % 1e6 == 999_999], [exact // 1, -(-exact // 1)], micro
        )
    rounded = whole.astype(np.int64) * step + micro.astype(np.int64) * (UNITS["us"] // tick)
    return np.where(by_cftime, rounded, ticks)
