"""Times whose parts are in several columns: a date and a clock, or year, month, day and so on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._messages import option
from ..._sources.base import BATCH_LENGTH, Batch, Cursor, DateSpelling, Source
from ..._sources.missing import absent
from ..._sources.strings import arrow_strings, in_steps
from ..._types.date_syntax import full_years, seconds_of
from ..._types.numbers import Array

_FIELDS = ("year", "month", "day", "hours", "minutes", "seconds")
_DIRECTIVES = ("%Y", "%m", "%d", "%H", "%M", "%S")


def _joined(parts: Sequence[Source], source: Source) -> Source:
    """`source`, under the name of them all."""
    return replace(
        parts[0].with_rows_of(source),
        dtype=source.dtype,
        name=", ".join(part.name or "time" for part in parts),
        units=None,
        is_spooled=False,
        description="; and ".join(
            dict.fromkeys(filter(None, (part.description for part in parts)))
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


def _roles(parts: Sequence[Source]) -> list[str]:
    """What each column holds: a field's name, "date", "clock", or the digits that it packs."""
    kinds = "".join("n" if part.dtype.kind in "iuf" else part.dtype.kind for part in parts)
    if kinds == "mM":
        return ["clock", "date"]
    if kinds[0] == "n" and _limits(parts[0])[1] > 10**7:
        roles = ["yyyymmdd"]
    else:
        count = len(kinds[:3]) - len(kinds[:3].lstrip("n"))
        roles = ["date"] if kinds[0] == "M" else list(_FIELDS[:count])
    rest = kinds[len(roles) :]
    is_whole_date = roles[-1:] in (["date"], ["yyyymmdd"], ["day"])
    if not rest and roles:
        return roles
    if is_whole_date and rest == "m":
        return [*roles, "clock"]
    if is_whole_date and rest == "n" and (largest := _limits(parts[-1])[1]) > 24:
        return [*roles, "hhmm" if largest <= 2400 else "hhmmss"]
    if is_whole_date and rest in ("n", "nn", "nnn"):
        return [*roles, *_FIELDS[3 : 3 + len(rest)]]
    held = ", ".join(f"{part.name or 'one'} holds {part.dtype}" for part in parts)
    raise ValueError(
        "several columns of time are a date and a time of day, or year, month, day, hour, minute "
        f"and second, but {held}; "
        f"or else give {option('time_format')} for their cells joined by blanks"
    )


def _unpacked(role: str, numbers: Array) -> dict[str, Array]:
    if role == "yyyymmdd":
        return {"year": numbers // 10000, "month": numbers // 100 % 100, "day": numbers % 100}
    if role == "hhmmss":
        return _unpacked("hhmm", numbers // 100) | {"seconds": numbers % 100}
    if role == "hhmm":
        return {"hours": numbers // 100, "minutes": numbers % 100}
    return {
        role: np.where(numbers < 100, full_years(numbers), numbers) if role == "year" else numbers
    }


def combined(parts: Sequence[Source]) -> Source:
    roles, length = _roles(parts), parts[0].length or 0
    has_fraction = roles[-1] in ("seconds", "hhmmss", "hours") and parts[-1].dtype.kind == "f"
    has_clock = not set(roles) <= {"date", "clock", "yyyymmdd", *_FIELDS[:3]}
    unit = "us" if has_fraction else "s" if has_clock else "D"
    dtype = np.result_type(
        f"M8[{unit}]",
        *(part.dtype.str.replace("m8", "M8") for part in parts if part.dtype.kind in "Mm"),
    )

    def combine(first_row: int, batches: list[Batch]) -> Batch:
        missing = np.logical_or.reduce(list(map(absent, batches)))
        times, fields = np.zeros(len(missing), dtype), dict[str, Array]()
        invalid = np.zeros(len(missing), np.bool_)
        for role, (values, _) in zip(roles, batches, strict=True):
            if role in ("date", "clock"):
                times = times + (values - np.datetime64(0, "D") if role == "date" else values)
                continue
            numbers = np.where(missing, 1, values).astype(np.float64)
            invalid |= (numbers < 0) | (numbers > (9999 if role == "year" else 10**8))
            fraction, whole = np.modf(np.where(invalid, 1, numbers))
            if role == roles[-1] and has_fraction:
                times += np.rint(fraction * (3600e6 if role == "hours" else 1e6)).astype("m8[us]")
            else:
                invalid |= fraction != 0
            fields |= _unpacked(role, whole.astype(np.int64))
        if fields:
            seconds, impossible = seconds_of(
                fields | {"year": fields.get("year", np.array([1970]))}
            )
            invalid |= impossible
            times = (times + seconds.astype("m8[s]")).astype(dtype)
        if (invalid := invalid & ~missing).any():
            at = int(invalid.argmax())
            raise _not_a_time(
                parts[0].place(first_row + at), [batch.values[at] for batch in batches], roles
            )
        return Batch(times, missing)

    def batches() -> Iterator[Batch]:
        cursors = list(map(Cursor, parts))
        for start in range(0, length, BATCH_LENGTH):
            yield combine(
                start, [cursor.next(min(BATCH_LENGTH, length - start)) for cursor in cursors]
            )

    dates = parts[roles.index("date")] if "date" in roles else parts[0]
    source = _joined(parts, Source(dtype, length, batches))
    spelling = (dates.dates or DateSpelling())._replace(parts=", ".join(roles))
    description = f"{source.description}; together {spelling.parts}"
    return replace(source, zone=dates.zone, dates=spelling, description=description)


def _not_a_time(place: str, cells: list[Any], roles: list[str]) -> ValueError:
    problem = f"{place}: {' '.join(map(str, cells))} is no time as {', '.join(roles)}"
    if roles[:2] == ["year", "month"] and 12 < cells[1] <= 366:
        by_day = " ".join(["%Y", "%j", *_DIRECTIVES[3 : 1 + len(cells)]])
        problem += f"; if the second is the day of the year, pass {option('time_format', by_day)}"
    return ValueError(problem)
