"""Times that are numbers: counts of a unit since 1970 or another origin, and Excel's days."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from ..._messages import option
from ..._sources.base import Batch, Source, converted, mask_of, views_as
from ..._sources.cf_times import from_counts
from ..._types.durations import SECOND, UNITS

EPOCH_UNITS = ("s", "ms", "us", "ns")
# Day 0 as Excel counts from March 1900 on: it takes 1900 for a leap year.
_EXCEL_ORIGIN = -25569
# From 1982 to 2064.
EXCEL_DAYS = 30_000, 60_000
# What a fraction of each unit is rounded to. A double holds no more of a date of our times.
_FINER = {"s": "us", "ms": "us", "us": "us", "ns": "ns", "excel": "ms"}
# In seconds. A count is taken for a date if it lies between 1990 and 2100.
_LIKELY_DATES = 631_152_000, 4_102_444_800
_YEAR_10000 = 253_402_300_800


def epoch_unit(low: Any, high: Any) -> str | None:
    """That in which the counts would be likely dates."""
    for unit in EPOCH_UNITS:
        first, last = (end * SECOND // UNITS[unit] for end in _LIKELY_DATES)
        if first <= float(low) <= float(high) <= last:
            return unit
    return None


def check_unit(unit: str) -> None:
    if " since " in unit.lower():
        from_counts(Source(np.dtype(np.int64), 0, lambda: iter(())), unit)
    elif unit not in _FINER:
        raise ValueError(
            f"{unit!r} is none of s, ms, us, ns, excel, or the likes of 'days since 1900-01-01'"
        )


def dates_of_counts(numbers: Source, unit: str) -> Source:
    kind = numbers.dtype.kind
    if kind not in "iufO":
        raise TypeError(
            f"{option('time_unit')} is for numbers, and the times are {numbers.dtype}: leave it out"
        )
    if unit not in _FINER:
        return from_counts(numbers, unit)
    counted, origin = ("D", _EXCEL_ORIGIN) if unit == "excel" else (unit, 0)
    tick = counted if kind in "iu" else "ns" if kind == "O" and unit != "excel" else _FINER[unit]
    factor, dtype = UNITS[counted] // UNITS[tick], np.dtype(f"M8[{tick}]")
    largest = min(9.2e18 / factor, _YEAR_10000 * SECOND / UNITS[counted])

    def decode(batch: Batch) -> Batch:
        missing = mask_of(batch) | (batch.values != batch.values)
        counts = np.where(missing, 0, batch.values)
        if (too_far := abs(counts.astype(np.float64)) > largest).any():
            advice = option("time_unit", epoch_unit(count := counts[too_far][0], count))
            raise ValueError(f"{count} is no date in {unit}: for another unit, pass {advice}")
        if kind == "O":
            ticks = np.array([round(Fraction(count) * factor) for count in counts], np.int64)
        elif kind == "f":
            fraction, whole = np.modf(counts.astype(np.float64))
            ticks = whole.astype(np.int64) * factor + np.rint(fraction * factor).astype(np.int64)
        else:
            ticks = counts.astype(np.int64)
        return Batch((ticks + origin * factor).view(dtype), missing if missing.any() else None)

    views = None if origin else views_as(numbers, np.dtype(np.int64), dtype)
    return converted(numbers, decode, dtype=dtype, views=views, units=None)
