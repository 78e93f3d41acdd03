"""Bounds that are written as the cells of the time column are."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import tzinfo
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from ..._sources.base import Batch, Source
from ..._types.date_formats import SAMPLE
from ..._types.dates import WallTime, parse_date, parse_formatted, to_instant
from ..._types.durations import UNITS
from ..._types.numbers import Number, bounded, parse_decimal
from .counts import EPOCH_UNITS, dates_of_counts


def _count(given: Any) -> Number | None:
    """As text, 2025 and 20250131 are ISO dates, though they could be counts too."""
    if isinstance(given, str) and re.fullmatch(r"(19|20)\d\d([01]\d[0-3]\d)?", given.strip()):
        return None
    is_numpy = isinstance(given, np.generic) and given.dtype.kind in "iuf"
    number = parse_decimal(given.item() if is_numpy else given)
    return bounded(number) if isinstance(number, Decimal) else number


def _date_of_count(count: Number, unit: str, zone: tzinfo | None) -> int:
    if not -(10**30) < count < 10**30:
        raise ValueError(f"{count} is no date in {unit}")
    if unit in EPOCH_UNITS:
        return round(Fraction(str(count)) * UNITS[unit])
    counts = np.array([float(count)])
    dates = dates_of_counts(Source(counts.dtype, 1, lambda: iter([Batch(counts)])), unit)
    return parse_date(next(dates.batches()).values[0], zone)


def _formatted(text: str, time_format: str) -> WallTime | None:
    # The date alone will do.
    for each in (time_format, re.split(r"[^%\w]*[T_]?%[HI]", time_format)[0]):
        width = len(SAMPLE.strftime(each))
        # A number may have lost a zero. With fewer digits, strptime would take 2025 for 20-2-5.
        if not text.isdecimal() or len(text) >= width - 1:
            with suppress(ValueError):
                return parse_formatted(text.zfill(width) if text.isdecimal() else text, each)
    return None


def bound_parser(
    order: str | None, time_format: str | None, unit: str | None
) -> Callable[[Any, tzinfo | None], int | None]:
    """For cells with that order of day and month, that format or that unit."""

    def parse(given: Any, zone: tzinfo | None) -> int | None:
        if unit and (count := _count(given)) is not None:
            return _date_of_count(count, unit, zone)
        is_cell = isinstance(given, str | int | np.integer)
        if time_format and is_cell and (written := _formatted(str(given).strip(), time_format)):
            return to_instant(written, zone, given)
        return parse_date(given, zone, order) if order else None

    return parse
