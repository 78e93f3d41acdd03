"""From the columns that hold the times to one column of them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import time
from fractions import Fraction
from typing import Any

import numpy as np

from ..._messages import option, warn
from ..._sources.base import TIME_OF_DAY, Batch, ReadOptions, Source, readable_source
from ..._sources.missing import time_markers
from ..._sources.spool import Spool, spooled
from ..._sources.strings import parsed, peek_at_strings
from ..._types.numbers import scaled
from .clocks import localized, past_midnight
from .counts import EPOCH_UNITS, dates_of_counts
from .options import TimeOptions, sample_interval
from .parts import combined, joined_text


def time_step(values: Source, axis: TimeOptions) -> Fraction:
    """Between rows that have no times of their own: 1, or the nanoseconds of a sample."""
    if axis.rate is None:
        return Fraction(1)
    if axis.rate == "auto" and values.rate is None:
        raise ValueError(
            f"the data does not tell its rate: give {option('rate')} the samples of a second"
        )
    return sample_interval(values.rate if axis.rate == "auto" else axis.rate)


def counted_times(values: Source, axis: TimeOptions, first_row: int) -> Source:
    """The row numbers, or the times of samples."""
    for name in ("time_format", "time_unit", "tz"):
        if getattr(axis, name) is not None:
            raise ValueError(
                f"{option(name)} needs a column of times: name it with {option('time')}"
            )
    step, length = time_step(values, axis), values.length or 0
    dtype = np.dtype(np.int64 if axis.rate is None else "m8[ns]")
    if (first_row + length) * step >= 2**63:
        raise ValueError(f"at that {option('rate')} the data would last more than 292 years")

    def take(rows: Any) -> Batch:
        ticks = first_row + rows
        return Batch((ticks if step == 1 else scaled(ticks, *step.as_integer_ratio())).view(dtype))

    return readable_source(dtype, length, lambda *span: take(np.arange(*span)), take=take)


def _typed(part: Source, options: ReadOptions, resources: ExitStack) -> Source:
    """Strings are read as the cells of a text file are. With a format, so are numbers."""
    part, is_text = peek_at_strings(part, time)
    if part.length and (is_text or (options.time_format and part.dtype.kind not in "Mm")):
        return parsed(part, options, resources)
    if options.time_format and part.length and not part.dates:
        warn(f"{option('time_format')} is ignored, as the times are {part.dtype} already")
    return part


def read_times(
    parts: Sequence[Source],
    axis: TimeOptions,
    reading: ReadOptions,
    resources: ExitStack,
    folder: str | None,
    previous: Any = None,
) -> Source:
    """`previous` is the stored time of the row before these, if they are not the first."""
    cells = ReadOptions(true_values=True, role="time", date_order=reading.date_order)
    cells = replace(cells, time_format=axis.time_format, tz=axis.tz, missing=time_markers(reading))
    if len(parts) > 1 and not axis.time_format:
        parts = [_typed(part, replace(cells, is_part=True), resources) for part in parts]
    if len(parts) == 1 or axis.time_format or any(part.strings for part in parts):
        parts = [_typed(joined_text(parts) if parts[1:] else parts[0], cells, resources)]
    times = parts[0] if axis.time_unit is None else dates_of_counts(parts[0], axis.time_unit)
    if len(parts) > 1 and times.length:
        times = spooled(combined([times, *parts[1:]], axis.time_unit), Spool(resources, folder))
    if times.units == TIME_OF_DAY:
        times = past_midnight(times, previous if previous is None else int(previous))
    if (zone := axis.zone) is not None and times.length:
        if times.dtype.kind != "M":
            advice = f"give {option('time_unit')} too, or " * (times.dtype.kind != "m")
            raise TypeError(
                f"{option('tz')} is for dates, and the times are {times.dtype}: "
                f"{advice}leave it out"
            )
        # A count since 1970 is in UTC.
        is_utc = times.zone is not None or axis.time_unit in EPOCH_UNITS or times.is_utc
        if is_utc is None:
            warn(
                f"the times name no zone, so they are taken for the wall clock of {zone}; "
                f"if they are in UTC, as CF's are by default, leave out {option('tz')}"
            )
        times = (
            replace(times, zone=zone) if is_utc else localized(times, zone, previous is not None)
        )
    return times if times.read else spooled(times, Spool(resources, folder))
