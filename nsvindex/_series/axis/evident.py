"""What the names and first values of a table's columns tell of its time axis."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ..._sources.base import TIME_OF_DAY
from ..._sources.table import Field
from ..._types.date_formats import likely_formats
from ..._types.date_syntax import DateShape, parse_date_shape, shape_of
from ..._types.rare_spellings import usual_spelling
from .counts import EXCEL_DAYS, epoch_unit
from .parts import CALENDARS, DUMMY_DAYS, named_parts

_NAME_OF_TIME = re.compile(
    r"(?i)(.*[^a-z])?(t|ts|time|date|datetime|datum|zeit|epoch|unix\w*|\w*stamp|day)([^a-z].*)?"
)
_NAME_OF_DATE = re.compile(r"(?i)dat[eu]|day|fecha|ymd|mmdd")
_NAME_OF_CLOCK = re.compile(r"(?i)time|zeit|tijd|tid|hour|heure|h?ora|utc|^von$|^start$|^\d+$")
_CLOCK = re.compile(r"(?i)[012]?\d([:h][0-5]\d|\.\d\d\.\d\d)[-+:.\d ]*([ap]m|z)?")
_PACKED_FORMATS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


class Guess(NamedTuple):
    """What numbers look like, and the keyword that would read them so."""

    meaning: str
    keyword: str
    value: str


def guess_at_numbers(numbers: Sequence[Any], name: Any = None) -> Guess | None:
    low, high = min(numbers), max(numbers)
    if not 0 < low <= high < 2**63:
        return None
    if low % 1 == high % 1 == 0 and (packed := _PACKED_FORMATS.get(len(str(int(low))))):
        with suppress(ValueError):
            first, last = (datetime.strptime(str(int(end)), packed) for end in (low, high))
            if 1700 <= first.year <= last.year <= 2200:
                return Guess("dates", "time_format", packed)
    if unit := epoch_unit(low, high):
        return Guess(f"{unit} since 1970", "time_unit", unit)
    if EXCEL_DAYS[0] <= low <= high <= EXCEL_DAYS[1] and _NAME_OF_DATE.search(str(name)):
        return Guess("Excel's dates", "time_unit", "excel")
    return None


def _has_kind(field: Field, kinds: str) -> bool:
    return field.dtype is not None and field.dtype.kind in kinds


def _text(field: Field) -> str:
    """The first value of a column of strings or objects."""
    return usual_spelling(str(field.first()).strip()) if _has_kind(field, "SUTO") else ""


def _spelling(field: Field) -> DateShape | None:
    return parse_date_shape(shape_of(_text(field)))


def _holds_clocks(field: Field) -> bool:
    if _has_kind(field, "M") and _NAME_OF_CLOCK.search(str(field.name)) and field.zone is None:
        return np.datetime64(field.first(), "D") in DUMMY_DAYS
    return field.units == TIME_OF_DAY or bool(_CLOCK.fullmatch(_text(field)))


def _may_be_part(field: Field) -> bool:
    """Numbers, or the names of months."""
    return _has_kind(field, "iuf") or bool(parse_date_shape(f"{_text(field)} 9999"))


def _holds_days(field: Field) -> bool:
    """Dates without a time of day, which may be numbers such as 20240131 or 240131."""
    if shape := _spelling(field):
        return shape.has_date and "hours" not in shape.spans
    if not _has_kind(field, "Miu") or (first := field.first()) is None:
        return False
    if _has_kind(field, "M"):
        return field.zone is None and bool(first == np.datetime64(first, "D"))
    is_short = 10**4 < first < 10**6 and _NAME_OF_DATE.search(str(field.name))
    return bool(is_short or guess_at_numbers([first]) == ("dates", "time_format", "%Y%m%d"))


def _calendar(places: dict[str, int]) -> list[int]:
    """Neighbouring columns that make a date. Far apart, Y, M and DD may be anything."""
    found = ([places[part] for part in parts] for parts in CALENDARS if places.keys() >= set(parts))
    return next((each for each in found if max(each) - min(each) <= len(each)), [])


def _clock(fields: Sequence[Field], date: list[int], own: int, repeats: bool) -> list[int]:
    """The columns of the time of day that goes with the date."""
    clocks = [at for at, field in enumerate(fields) if at not in date and _holds_clocks(field)]
    if own in clocks:
        return [own]
    beside = max(date) + 1, min(date) - 1
    clocks.sort(key=lambda at: (at not in beside, at < max(date)))
    # Beside dates that do not repeat, a clock may be that of the sunrise, or of the day's peak.
    if clocks and (
        repeats or (clocks[0] in beside and _NAME_OF_CLOCK.search(str(fields[clocks[0]].name)))
    ):
        return clocks[:1]
    for start, field in enumerate(fields):
        is_near = start in beside or (repeats and str(field.name).lower().startswith("h"))
        if is_near and _holds_hours(field, len(date) > 1, repeats):
            found = [start]
            for other, part in zip(fields[start + 1 :], ("minutes", "seconds"), strict=False):
                if not _is_part(other, part):
                    break
                found.append(found[-1] + 1)
            return found
    return []


def _holds_hours(field: Field, follows_parts: bool, repeats: bool) -> bool:
    # Beside a date, H may be a height, HR a heart rate, and HE helium or "hour ending".
    if not follows_parts and re.fullmatch(r"(?i)h[er]?[ _]?([(\[].*)?", str(field.name)):
        return repeats and _has_kind(field, "iu") and 0 <= (field.first() or 0) <= 24
    return _is_part(field, "hours") and 0 <= (field.first() or 0) <= 240_000


def _is_part(field: Field, part: str) -> bool:
    # "min" may also be a minimum.
    kinds = "iu" if part == "minutes" else "iuf"
    return _has_kind(field, kinds) and part in named_parts([field.name] * 2)


def columns_of_time(fields: Sequence[Field], own: int, repeats: bool = True) -> list[Any]:
    """The names of the column `own` and of those that seem to hold the other parts of its time.

    `repeats` is whether several rows have the same value in it.
    """
    calendar = _calendar(named_parts(f.name if _may_be_part(f) else "" for f in fields))
    days = sorted(
        (at for at, f in enumerate(fields) if _holds_days(f)), key=lambda at: abs(at - own)
    )
    date = days[:1] if own in days or not calendar else calendar
    is_whole_date = bool(date) and not (
        len(date) == 2 and "month" in named_parts([fields[date[1]].name])
    )
    parts = date + (_clock(fields, date, own, repeats) if is_whole_date else [])
    return [fields[at].name for at in (parts if own in parts else [own])]


def _axis_from(fields: Sequence[Field], at: int) -> dict[str, Any] | None:
    field = fields[at]
    is_named = _NAME_OF_TIME.fullmatch(str(field.name))
    if field.dtype is None or len(field.shape or ()) > 1:
        return None
    if not (is_named or at == 0 or field.dtype.kind == "M" or named_parts([field.name])):
        return None
    if len(parts := columns_of_time(fields, at)) > 1 or field.dtype.kind == "M":
        return {"time": parts if len(parts) > 1 else field.name}
    if isinstance(first := field.first(), str):
        is_date = _spelling(field) or (is_named and any(likely_formats(first)))
        return {"time": field.name} if is_date else None
    is_number = first is not None and field.dtype.kind in "iuf"
    if is_number and is_named and (guess := guess_at_numbers([first], field.name)):
        return {"time": field.name, guess.keyword: guess.value}
    return None


def likely_axes(fields: Sequence[Field], values: Sequence[Any] = ()) -> list[dict[str, Any]]:
    """The keywords for each axis that the table could have, beside the columns of `values`."""
    others = [field for field in fields if str(field.name) not in map(str, values)]
    axes = {str(axis): axis for at in range(len(others)) if (axis := _axis_from(others, at))}
    # A clock or a duration will do where there is no date.
    return [*axes.values()] or [{"time": field.name} for field in others if _has_kind(field, "m")]
