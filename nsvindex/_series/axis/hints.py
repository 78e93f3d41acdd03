"""Times that were read as they were asked for, but likely mean something else.

Each warning names the option that would read them so.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ..._messages import option, warn
from ..._sources.base import TIME_OF_DAY, ReadOptions, Source
from ..._sources.columns import choose_column
from ..._sources.missing import absent
from ..._sources.table import Field
from ..._types.durations import SECOND, UNITS
from ..._types.numbers import Array
from ..._types.zones import POPULOUS_ZONES, fitting_zone, offset_at, wall_offsets
from .evident import columns_of_time, guess_at_numbers
from .parts import named_parts

_SAMPLE_ROWS = 1 << 12
_MOST_STEPS = 1 << 10


class Steps(NamedTuple):
    """Rows that go against the order of the others."""

    rows: Array
    times: Array
    times_above: Array


def _sample(times: Source) -> Array:
    """The times of the first rows."""
    assert times.read is not None
    batch = times.read(0, min(times.length or 0, _SAMPLE_ROWS))
    present: Array = batch.values[~absent(batch)]
    return present


def steps_back(times: Source, or_equal: bool = False) -> Steps:
    """The first of them. In a file that begins newest first, they are steps forward in time."""
    sample = _sample(times)
    descending = (sample[1:] < sample[:-1]).sum() > (sample[1:] > sample[:-1]).sum()
    found, first, last = [], 0, np.empty(0, times.dtype)
    for batch in times.batches():
        is_present = ~absent(batch)
        values = np.concatenate(
            [last, batch.values if is_present.all() else batch.values[is_present]]
        )
        early, late = (values[1:], values[:-1]) if descending else (values[:-1], values[1:])
        back = np.flatnonzero(late <= early if or_equal else late < early)
        rows = first + np.flatnonzero(is_present)[back + 1 - len(last)] if len(back) else back
        found.append(Steps(rows, values[back + 1], values[back]))
        if sum(len(steps.rows) for steps in found) > _MOST_STEPS:
            break
        first, last = first + len(is_present), values[-1:]
    return Steps(*(np.concatenate(part)[:_MOST_STEPS] for part in zip(*found, strict=True)))


def repeated_hour(times: Source, steps: Steps) -> str | None:
    """Advice, if the clocks of some zone explain most of the steps back."""
    if not len(steps.rows) or times.dtype.kind != "M" or times.zone is not None:
        return None
    seconds = np.concatenate([steps.times, steps.times_above]).astype("M8[s]").view(np.int64)
    for zone in POPULOUS_ZONES:
        early, late = wall_offsets(seconds, ZoneInfo(zone))
        explained = (early > late).reshape(2, -1).all(axis=0)
        if explained.mean() > 0.5:
            return (
                f"an hour comes twice from {times.place(int(steps.rows[explained.argmax()]))} on, "
                f"as when the clocks go back: pass the data's zone, such as {option('tz', zone)}"
            )
    return None


def _changing_offsets(offsets: Sequence[tuple[int, int]]) -> None:
    zone = fitting_zone(
        lambda zone: all(offset_at(at * SECOND, zone) == own * UNITS["m"] for at, own in offsets)
    )
    advice = f"{option('tz', zone)}, which fits them" if zone else f"their zone as {option('tz')}"
    warn(f"the times' offsets from UTC change, so days are not the local ones; pass {advice}")


def hint_at_parts(times: Source | None, column: Any, fields: Callable[[], Sequence[Field]]) -> bool:
    """Returns whether the one named column is only part of the time. None if it is unreadable."""
    repeats = False
    if times is not None:
        sample = _sample(times) if times.length else np.empty(0, times.dtype)
        repeats = len(np.unique(sample)) < len(sample)
        # Listing the columns takes time, which a whole time or a plain count need not spend.
        if times.dtype.kind == "M":
            may_be_part = len(np.unique((sample - sample.astype("M8[D]")).view(np.int64))) == 1
        else:
            is_date = len(sample) and times.dtype.kind in "iu" and 10**4 < sample[0] < 10**8
            may_be_part = bool(repeats or is_date or named_parts([times.name]))
        if not (may_be_part or times.units == TIME_OF_DAY):
            return False
    with suppress(ValueError):
        listed = fields()
        names = [field.name for field in listed]
        own = choose_column(names, ReadOptions(column=column), "the table")
        parts = columns_of_time(listed, own, repeats)
        if len(parts) > 1:
            warn(f"{names[own]!r} is only part of the time: pass {option('time', parts)}")
            return True
    return False


def hint_at_times(times: Source, is_named: bool, has_zone: bool) -> None:
    """`is_named` if they are from columns that were named, and not an array or an index."""
    offsets = times.dates.offsets if times.dates and not has_zone else ()
    if len({minutes for _, minutes in offsets}) > 1:
        _changing_offsets(offsets)
    if not is_named or not times.length or not len(sample := _sample(times)):
        return
    if times.dtype.kind in "iufO":
        # A logger whose clock is not set yet writes 0.
        sample = sample[sample != 0] if 2 * np.count_nonzero(sample) > len(sample) else sample
        if guess := guess_at_numbers([sample.min(), sample.max()], times.name):
            flag = option(guess.keyword, guess.value)
            warn(f"the times are plain numbers, but look like {guess.meaning}: pass {flag}")
    elif times.is_spooled and times.dtype.kind == "M" and times.zone is None:
        # Hourly rows repeat the hour without a step back. Of a step back, sorting tells.
        steps = steps_back(times, or_equal=True)
        if (steps.times == steps.times_above).all() and (advice := repeated_hour(times, steps)):
            warn(advice)
