"""Times whose parts are in several columns: a date and a clock, or year, month, day and so on."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from ..._messages import option, warn
from ..._sources.base import BATCH_LENGTH, Batch, Cursor, DateSpelling, Source, converted
from ..._sources.missing import absent
from ..._sources.strings import arrow_strings, in_steps
from ..._types.date_syntax import full_years, seconds_of
from ..._types.numbers import Array
from .counts import EXCEL_DAYS

# What a column of numbers may hold, and its usual names.
_NAMES = {
    "year": "y|yy|yyyy|yr|year|jahr|jaar|année|annee|año|ano",
    "month": "m|mm|mo|mon|mnth|month|monat|maand|mois|mes",
    "day": "d|dd|dy|day|tag|dag|jour|día|dia",
    "day of year": "doy|[jy]day|dayofyear|julian(day)?",
    "hours": "h|hh|hr|hour(ending)?|stunde|uur|heure|hora|time|hhmm(ss)?|hrmn|utc|gmt|[celmp][sd]t",
    "minutes": "m|mm|mi|mn|min|minute[ns]?|minuto",
    "seconds": "s|ss|sec|seconds?|sekunde",
}
CALENDARS = ("year", "month", "day"), ("year", "day of year"), ("year", "month")
# The dates that Access, Excel, strptime and Unix give to a clock without one.
DUMMY_DAYS = np.array(["1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01"], "M8[D]")
_CLOCK = "hours", "minutes", "seconds"
# Of the parts that may have a fraction.
_MICROSECONDS = {
    "day of year": 864e8,
    "part of a day": 864e8,
    "hours": 36e8,
    "minutes": 6e7,
    "seconds": 1e6,
    "hhmmss": 1e6,
}


def named_parts(names: Iterable[Any]) -> dict[str, int]:
    """Which name is that of each part. Of two that are "mm", the first is the month."""
    found: dict[str, int] = {}
    for at, name in enumerate(names):
        word = re.sub(r"[(\[].*|[ _](utc|gmt|lst|local)$|[# _.<>]", "", str(name).lower())
        parts = (part for part, words in _NAMES.items() if re.fullmatch(words, word))
        if part := next((part for part in parts if part not in found), None):
            found[part] = at
    return found


def _joined(parts: Sequence[Source], source: Source) -> Source:
    """`source`, under the name of them all."""
    return replace(
        parts[0].with_rows_of(source),
        dtype=source.dtype,
        name=", ".join(part.name or "time" for part in parts),
        units=None,
        is_spooled=False,
        description="; ".join(
            dict.fromkeys(note for part in parts for note in part.description.split("; ") if note)
        ),
    )


def joined_text(parts: Sequence[Source]) -> Source:
    """The cells of each row, with a blank between them."""
    import pyarrow.compute as pc

    def strings() -> Iterator[Any]:
        columns = (in_steps(arrow_strings(part), BATCH_LENGTH) for part in parts)
        for cells in zip(*columns, strict=True):
            yield pc.binary_join_element_wise(*(each.cast("string") for each in cells), " ")

    return _joined(
        parts, Source(np.dtype(object), parts[0].length, lambda: iter(()), strings=strings)
    )


def _limits(part: Source) -> tuple[Any, Any]:
    present = (batch.values[~absent(batch)] for batch in part.batches())
    ends = [end for values in present if len(values) for end in (values.min(), values.max())]
    return min(ends, default=0), max(ends, default=0)


def _without_dummy_day(part: Source) -> Source:
    """A clock, if that is what the dates are."""
    if part.dtype.kind != "M" or part.zone is not None:
        return part
    day, last = np.array(_limits(part), "M8[D]")
    if day != last or day not in DUMMY_DAYS:
        return part
    clock = np.dtype(part.dtype.str.replace("M8", "m8"))
    return converted(part, lambda batch: Batch(batch.values - day, batch.missing), dtype=clock)


def _in_order(parts: Sequence[Source]) -> list[Source]:
    """Dates first and clocks last. Numbers stay in their order, unless their names tell another."""
    numbers = [part for part in parts if part.dtype.kind not in "Mm"]
    named = named_parts(part.name for part in numbers)
    if "year" in named and len(named) == len(numbers):
        numbers = [numbers[named[part]] for part in _NAMES if part in named]
    dates, clocks = ([part for part in parts if part.dtype.kind == kind] for kind in "Mm")
    return dates + numbers + clocks


def _date_roles(parts: Sequence[Source]) -> Sequence[str]:
    if parts[0].dtype.kind == "M":
        return ["date"]
    if (largest := _limits(parts[0])[1]) > 9999:
        return ["yyyymmdd" if largest > 10**6 else "yymmdd"]
    if named_parts([parts[0].name]).keys() - {"year"}:
        return []
    if "day of year" in named_parts([parts[1].name]):
        return CALENDARS[1]
    return CALENDARS[0][: sum(part.dtype.kind in "iuf" for part in parts)]


def _roles(parts: Sequence[Source]) -> list[str]:
    """What each column holds: a part's name, "date", "clock", or the digits that it packs."""
    kinds = "".join("n" if part.dtype.kind in "iuf" else part.dtype.kind for part in parts)
    date = _date_roles(parts) if re.fullmatch("Mn*m?|n+m?", kinds) else []
    clock = kinds[len(date) :]
    if date and (not clock or date[-1] not in ("year", "month")):
        if clock == "m":
            return [*date, "clock"]
        # Just after midnight, only its name tells that 10 is 00:10.
        if clock == "n" and (packed := re.fullmatch("(?i)hhmm(ss)?|hrmn", str(parts[-1].name))):
            return [*date, "hhmmss" if packed[1] else "hhmm"]
        if clock == "n" and (largest := _limits(parts[-1])[1]) >= 25:
            if largest < 100:
                raise ValueError(
                    f"{parts[-1].name or 'the last column of time'} goes up to {largest}, which is "
                    f"no hour of a day; if it is HHMM, give {option('time_format')}"
                )
            return [*date, "hhmm" if largest <= 2400 else "hhmmss"]
        if "nnn".startswith(clock):
            return [*date, *_CLOCK[: len(clock)]]
    held = ", ".join(f"{part.name or 'one'} holds {part.dtype}" for part in parts)
    raise ValueError(
        "several columns of time are a date and a time of day, or year, month, day, hour, minute "
        f"and second, but {held}; "
        f"or else give {option('time_format')} for their cells joined by blanks"
    )


def _unpacked(role: str, numbers: Array) -> dict[str, Array]:
    if role.endswith("mmdd"):
        month_and_day = {"month": numbers // 100 % 100, "day": numbers % 100}
        return _unpacked("year", numbers // 10000) | month_and_day
    if role == "hhmmss":
        return _unpacked("hhmm", numbers // 100) | {"seconds": numbers % 100}
    if role == "hhmm":
        return {"hours": numbers // 100, "minutes": numbers % 100}
    if role == "year":
        return {role: np.where(numbers < 100, full_years(numbers), numbers)}
    return {role: numbers}


def _sum_of_parts(
    roles: list[str], columns: list[Array], dtype: np.dtype[Any], zone: tzinfo | None
) -> tuple[Array, Array]:
    """The times, and which of them do not exist."""
    times, invalid = np.zeros(len(columns[0]), dtype), np.zeros(len(columns[0]), np.bool_)
    fields = {"year": np.array([1970])}
    for role, values in zip(roles, columns, strict=True):
        if role == "date":
            # The time of day would be added to one that the date has already.
            invalid |= zone is None and values != values.astype("M8[D]")
            times += values - np.datetime64(0, "D")
        elif role == "clock":
            times += values
        else:
            invalid |= ~((values >= 0) & (values <= (9999 if role == "year" else 10**8)))
            fraction, whole = np.modf(np.where(invalid, 1, values).astype(np.float64))
            if role == roles[-1] and role in _MICROSECONDS and fraction.any():
                times += np.rint(fraction * _MICROSECONDS[role]).astype("m8[us]")
            else:
                invalid |= fraction != 0
            fields |= _unpacked(role, whole.astype(np.int64))
    seconds, impossible = seconds_of(fields)
    if (day := fields.get("day of year")) is not None:
        # Loggers end a year with hour 0 of the day after its last.
        seconds, impossible = seconds + 86400 * (day - 1), impossible | (day < 1) | (day > 367)
    return (times + seconds.astype("m8[s]")).astype(dtype), invalid | impossible


def _looks_like_minutes(hours: Source) -> bool:
    """Whether the fractions are hundredths that stop short of 60, and are not just halves."""
    if hours.dtype.kind != "f":
        return False
    first = np.unique(next((each.values[~absent(each)] for each in hours.batches()), []))
    hundredths = np.round(100 * (first % 1), 3)
    is_telling = len(first) > 2 and first[0] // 1 < first[-1] // 1 and (hundredths % 50).any()
    return bool(is_telling and np.isin(hundredths, range(60)).all())


def combined(parts: Sequence[Source], unit_of_date: str | None) -> Source:
    if sum(part.dtype.kind == "M" for part in parts) > 1:
        parts = list(map(_without_dummy_day, parts))
    parts = _in_order(parts)
    roles, length, first = _roles(parts), parts[0].length or 0, parts[0]
    if unit_of_date == "excel" and roles[1:] == ["hours"] and _limits(parts[1])[1] < 1:
        roles[1] = "part of a day"
    if roles[-1] == "hours" and _looks_like_minutes(parts[-1]):
        warn(
            f"{parts[-1].name or 'the last column of time'} is read as decimal hours; if 9.30 is "
            f"9:30, give {option('time_format')} for the cells joined by blanks, ending in %H.%M"
        )
    has_fraction = roles[-1] in _MICROSECONDS and parts[-1].dtype.kind == "f"
    unit = "us" if has_fraction else "s" if roles[-1] in (*_CLOCK, "hhmm", "hhmmss") else "D"
    own_units = (part.dtype.str.replace("m8", "M8") for part in parts if part.dtype.kind in "Mm")
    dtype = np.result_type(f"M8[{unit}]", *own_units)

    def batches() -> Iterator[Batch]:
        cursors = list(map(Cursor, parts))
        for start in range(0, length, BATCH_LENGTH):
            read = [cursor.next(min(BATCH_LENGTH, length - start)) for cursor in cursors]
            columns = [batch.values for batch in read]
            missing = np.logical_or.reduce(list(map(absent, read)))
            times, invalid = _sum_of_parts(roles, columns, dtype, first.zone)
            if len(rows := np.flatnonzero(invalid & ~missing)):
                cells = [column[rows[0]] for column in columns]
                raise ValueError(
                    f"{first.place(start + rows[0])}: {_why_no_time(cells, roles, parts)}"
                )
            if not start and roles[0] == "yymmdd":
                warn(f"the date is read as YYMMDD; for another order, give {option('time_format')}")
            yield Batch(times, missing)

    source = _joined(parts, Source(dtype, length, batches))
    spelling = (first.dates or DateSpelling())._replace(parts=", ".join(roles))
    description = f"{source.description}; together {spelling.parts}"
    return replace(source, zone=first.zone, dates=spelling, description=description)


def _format_by_day(parts: Sequence[Source]) -> str | None:
    """If the numbers could be a year, its day and a clock, or only those two, as loggers write."""
    if any(part.dtype.kind not in "iu" for part in parts):
        return None
    largest = [_limits(part)[1] for part in parts]
    year = ["%Y"] if largest[0] > 366 else ["%y"] if parts[2:] else []
    day, *clock = largest[len(year) :]
    fields = ["%H%M"] if len(clock) == 1 and clock[0] > 24 else ["%H", "%M", "%S"][: len(clock)]
    fits = day <= 366 and (largest[1] > 12 or fields == ["%H%M"])
    return " ".join([*year, "%j", *fields]) if fits else None


def _why_no_time(cells: list[Any], roles: list[str], parts: Sequence[Source]) -> str:
    if roles[0] == "date" and cells[0] != cells[0].astype("M8[D]"):
        return f"{cells[0]} has a time of day already: give {option('time')} only its column"
    shown = (cell.item() if cell.dtype == "m8[s]" else cell for cell in cells)
    problem = f"{' '.join(map(str, shown))} is no time as {', '.join(roles)}"
    if roles[0] == "yymmdd" and cells[0] < EXCEL_DAYS[1]:
        return f"{problem}; if the date is Excel's, pass {option('time_unit', 'excel')}"
    if roles[:2] == ["year", "month"] and (by_day := _format_by_day(parts)):
        return f"{problem}; if the day is that of the year, pass {option('time_format', by_day)}"
    return f"{problem}; for another order, give {option('time_format')}"
