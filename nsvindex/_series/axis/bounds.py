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
from ..._types.dates import parse_date, parse_formatted, to_instant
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


def bound_parser(
    order: str | None, time_format: str | None, unit: str | None
) -> Callable[[Any, tzinfo | None], int]:
    """`parse_date`, for cells with that order of day and month, that format or that unit."""
    # The date alone will do.
    formats = [time_format, re.split(r"[^%\w]*[T_]?%[HI]", time_format)[0]] if time_format else []

    def parse(given: Any, zone: tzinfo | None) -> int:
        if unit and (count := _count(given)) is not None:
            return _date_of_count(count, unit, zone)
        written = None
        for each in formats if isinstance(given, str | int | np.integer) else ():
            with suppress(ValueError):
                written = written or parse_formatted(str(given).strip(), each)
        return to_instant(written, zone, given) if written else parse_date(given, zone, order)

    return parse
