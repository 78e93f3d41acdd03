"""Times that were read as they were asked for, but likely mean something else.

Each warning names the option that would read them so.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from ..._messages import option, warn
from ..._sources.base import TIME_OF_DAY, Source
from ..._sources.missing import absent
from ..._sources.table import Field
from ..._types.durations import SECOND, UNITS
from ..._types.numbers import Array
from ..._types.zones import offset_at, wall_offsets
from .counts import EPOCH_UNITS

# Of the zones that change their clocks alike, those where most people live.
_POPULOUS_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Chicago"),
    *("America/Denver", "America/Los_Angeles", "Australia/Sydney", "Australia/Adelaide"),
    *("Pacific/Auckland", "America/Sao_Paulo", "America/Mexico_City", "America/Santiago"),
)
# A count is taken for a date if it lies between these, in seconds: 1990 and 2100.
_LIKELY_DATES = 631_152_000, 4_102_444_800
# From 1982 to 2064.
_EXCEL_DAYS = 30_000, 60_000
_PACKED_FORMATS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_PART_NAMES = [
    re.compile(f"#?(?:{words})", re.IGNORECASE)
    for words in (
        "y|yy|yyyy|yr|year|jahr|année|año",
        "m|mm|mo|mon|month|monat|mois|mes",
        "d|dd|dy|day|tag|jour|día",
        "h|hh|hr|hour|stunde|heure|hora|time|hhmm",
        "m|mm|mn|min|minute|minuten|minuto",
        "s|ss|sec|second|sekunde",
    )
]
_SAMPLE_ROWS = 1 << 12
_MOST_STEPS = 1 << 10

Steps = tuple[Array, Array, Array]
Fields = Callable[[], Sequence[Field]]


def _sample(times: Source) -> Array:
    """The times of the first rows."""
    assert times.read is not None
    batch = times.read(0, min(times.length or 0, _SAMPLE_ROWS))
    present: Array = batch.values[~absent(batch)]
    return present


def _parts_after(fields: Sequence[Field], name: Any, first: int) -> list[Any]:
    """The columns that are named as the next parts of a time, from the part `first` on."""
    names = [name]
    for pattern in _PART_NAMES[first:]:
        numeric = (
            field.name for field in fields if field.dtype is not None and field.dtype.kind in "iuf"
        )
        found = (other for other in numeric if other not in names and pattern.fullmatch(str(other)))
        if (part := next(found, None)) is None:
            break
        names.append(part)
    return names


def columns_of_time(fields: Sequence[Field], name: Any) -> list[Any]:
    """The column `name`, with those that seem to hold the other parts of its time."""
    own = next((field for field in fields if field.name == name), None)
    if own is None or own.dtype is None:
        return [name]
    clocks = [field.name for field in fields if field.units == TIME_OF_DAY]
    dates = [field.name for field in fields if field.dtype is not None and field.dtype.kind == "M"]
    if name in clocks:
        return [*dates[:1], name]
    if _PART_NAMES[0].fullmatch(str(name)) and len(parts := _parts_after(fields, name, 1)) > 1:
        return [*parts, *clocks[:1]] if len(parts) == 3 else parts
    if own.dtype.kind == "M" or "date" in str(name).lower():
        order = [field.name for field in fields]
        later = [clock for clock in clocks if order.index(clock) > order.index(name)]
        return [name, (later or clocks)[0]] if clocks else _parts_after(fields, name, 3)
    return [name]


def _other_parts(times: Source, sample: Array, column: Any, fields: Fields) -> bool:
    is_day = times.dtype.kind == "M" and (sample == sample.astype("M8[D]")).all()
    repeats = len(np.unique(sample)) < len(sample)
    if times.units != TIME_OF_DAY and not (repeats and (is_day or times.dtype.kind in "iu")):
        return False
    listed = fields()
    names = [field.name for field in listed]
    name = times.name if times.name in names else int(column) if str(column).isdecimal() else column
    if len(parts := columns_of_time(listed, name)) > 1:
        others = " and ".join(repr(part) for part in parts if part != name)
        warn(
            f"{name!r} is only part of the time, and {others} the rest: "
            f"pass {option('time', parts)}"
        )
    return len(parts) > 1


def reading_of_numbers(ends: Sequence[Any], name: str | None = None) -> tuple[str, str, str] | None:
    """What numbers from `ends[0]` to `ends[1]` look like, and the option and value that say so."""
    low, high = min(ends), max(ends)
    if (
        low == int(low)
        and high == int(high)
        and (packed := _PACKED_FORMATS.get(len(str(int(low)))))
    ):
        with suppress(ValueError):
            years = [datetime.strptime(str(int(end)), packed).year for end in ends]
            if 1700 <= min(years) <= max(years) <= 2200:
                return "dates", "time_format", packed
    for unit in EPOCH_UNITS:
        per_second = SECOND // UNITS[unit]
        if _LIKELY_DATES[0] * per_second <= low <= high <= _LIKELY_DATES[1] * per_second:
            return f"{unit} since 1970", "time_unit", unit
    if _EXCEL_DAYS[0] <= low <= high <= _EXCEL_DAYS[1] and re.search(
        "dat[eu]|day", name or "", re.IGNORECASE
    ):
        return "Excel's dates", "time_unit", "excel"
    return None


def _fitting_zones(fits: Callable[[ZoneInfo], Any], thoroughly: bool) -> Iterator[str]:
    yield from (name for name in _POPULOUS_ZONES if fits(ZoneInfo(name)))
    if thoroughly:
        yield from (
            name for name in sorted(available_timezones()) if "/" in name and fits(ZoneInfo(name))
        )


def _changing_offsets(offsets: Sequence[tuple[int, int]]) -> None:
    def fits(zone: ZoneInfo) -> bool:
        return all(offset_at(at * SECOND, zone) == minutes * UNITS["m"] for at, minutes in offsets)

    if len({minutes for _, minutes in offsets}) > 1:
        zone = next(_fitting_zones(fits, thoroughly=True), None)
        advice = (
            f"{option('tz', zone)}, which fits them" if zone else f"their zone as {option('tz')}"
        )
        warn(f"the times' offsets from UTC change, so days are not the local ones; pass {advice}")


def steps_back(times: Source, or_equal: bool = False) -> Steps:
    """The first rows whose time is before that of the row above, their times, and those above."""
    found, first, last = [], 0, np.empty(0, times.dtype)
    for batch in times.batches():
        is_present = ~absent(batch)
        values = np.concatenate(
            [last, batch.values if is_present.all() else batch.values[is_present]]
        )
        back = np.flatnonzero(values[1:] <= values[:-1] if or_equal else values[1:] < values[:-1])
        rows = first + np.flatnonzero(is_present)[back + 1 - len(last)] if len(back) else back
        found.append((rows, values[back + 1], values[back]))
        if sum(len(rows) for rows, _, _ in found) > _MOST_STEPS:
            break
        first, last = first + len(is_present), values[-1:]
    rows, after, before = map(np.concatenate, zip(*found, strict=True))
    return rows[:_MOST_STEPS], after[:_MOST_STEPS], before[:_MOST_STEPS]


def repeated_hour(times: Source, steps: Steps) -> str | None:
    """Advice, if the clocks of some zone explain most of the steps back."""
    if not len(steps[0]) or times.dtype.kind != "M" or times.zone is not None:
        return None
    seconds = np.concatenate(steps[1:]).astype("M8[s]").view(np.int64)

    def explained(zone: ZoneInfo) -> Any:
        early, late = wall_offsets(seconds, zone)
        return (early > late).reshape(2, -1).all(axis=0)

    zone = next(_fitting_zones(lambda zone: 2 * explained(zone).sum() > len(steps[0]), False), None)
    if zone is None:
        return None
    place = times.place(int(steps[0][explained(ZoneInfo(zone)).argmax()]))
    return (
        f"an hour comes twice from {place} on, as when the clocks go back: pass the data's zone, "
        f"such as {option('tz', zone)}"
    )


def hint_at_times(times: Source, columns: Sequence[Any], has_zone: bool, fields: Fields) -> None:
    """`columns` are those that were named."""
    if not times.length:
        return
    if times.dates and not has_zone:
        _changing_offsets(times.dates.offsets)
    if not columns or not len(sample := _sample(times)):
        return
    if len(columns) == 1 and _other_parts(times, sample, columns[0], fields):
        return
    if times.dtype.kind in "iufO" and np.isfinite(sample.astype(float)).all():
        if guess := reading_of_numbers([sample.min(), sample.max()], times.name):
            warn(
                f"the times are plain numbers, but look like {guess[0]}: pass {option(*guess[1:])}"
            )
    elif times.is_spooled and times.dtype.kind == "M" and times.zone is None:
        # Hourly rows repeat the hour without a step back. Of a step back, sorting tells.
        steps = steps_back(times, or_equal=True)
        if (steps[1] == steps[2]).all() and (advice := repeated_hour(times, steps)):
            warn(advice)
