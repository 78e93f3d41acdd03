"""Wall clocks, which go back: at midnight if there is no date, and once a year in many zones."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from ..._messages import option, warn
from ..._sources.base import Batch, Source, converted
from ..._sources.missing import absent
from ..._types.durations import SECOND, unit_of
from ..._types.numbers import Array
from ..._types.zones import format_offset, to_utc, wall_offsets


def _at_least_seconds(times: Source) -> tuple[Source, int]:
    """And the ticks of a second."""
    dtype = np.result_type(times.dtype.newbyteorder("="), f"{times.dtype.kind}8[s]")
    fine = converted(
        times, lambda batch: Batch(batch.values.astype(dtype), absent(batch)), dtype=dtype
    )
    return fine, SECOND // unit_of(dtype)


def _present_ticks(times: Source) -> Iterator[tuple[Array, Array]]:
    """Of each batch: the rows that have a time, and their ticks."""
    first = 0
    for batch in times.batches():
        rows = np.flatnonzero(~absent(batch))
        yield first + rows, batch.values.view(np.int64)[rows]
        first += len(batch.values)


def _shifted(times: Source, shift: Callable[[Array, Array], Any]) -> Source:
    """`shift` takes rows and their ticks, and gives what to add to them."""

    def batches() -> Iterator[Batch]:
        first = 0
        for values, missing in times.batches():
            ticks = np.where(absent(Batch(values, missing)), 0, values.view(np.int64))
            rows, first = np.arange(first, first + len(ticks)), first + len(ticks)
            yield Batch((ticks + shift(rows, ticks)).view(times.dtype), missing)

    return times.with_rows_of(Source(times.dtype, times.length, batches))


def past_midnight(clock: Source, previous: int | None) -> Source:
    """Times of day, as durations from the first midnight. `previous` is the one before them."""
    clock, second = _at_least_seconds(clock)
    day = 86400 * second
    last = np.array([] if previous is None else [previous % day], np.int64)
    falls, rises, long_rises, trend = [last[:0]], [last[:0]], [last[:0]], 0
    for rows, ticks in _present_ticks(clock):
        if (ticks > day).any():
            # These are durations, which have no midnight.
            if previous is None or previous > day:
                return replace(clock, units=None)
            raise ValueError("the times of day have become durations")
        steps = np.diff(ticks, prepend=last if len(last) else ticks[:1])
        falls.append(rows[2 * steps < -day])
        rises.append(rows[2 * steps > day])
        long_rises.append(rows[steps > day - 3600 * second])
        trend += int(np.sign(steps[2 * abs(steps) <= day]).sum())
        last = ticks[-1:] if len(ticks) else last
    forward, back, late = map(np.concatenate, (falls, rises, long_rises))
    days = 0 if previous is None else previous // day
    if previous is not None and (len(forward) or len(back)):
        raise ValueError("only all the rows tell which way the clock runs")
    if trend < 0:
        # The file is newest first.
        forward, days = forward[:0], days + len(back)
    else:
        # A late row jumps back over the midnight that has just passed.
        back = late[late > forward.min(initial=2**62)]

    def shift(rows: Array, ticks: Array) -> Any:
        return day * (days + forward.searchsorted(rows, "right") - back.searchsorted(rows, "right"))

    return _shifted(clock, shift)


def _second_passes(
    rows: Array, ticks: Array, order: Array, descending: bool
) -> tuple[Array, Array]:
    """Of rows whose time comes twice: those in its second pass, and those where order cannot tell.

    `order` counts the rows that have a time.
    """
    second, unknown = [rows[:0]], [rows[:0]]
    breaks = np.flatnonzero(np.diff(order) != 1) + 1
    for run, times in zip(np.split(rows, breaks), np.split(ticks, breaks), strict=True):
        if descending:
            run, times = run[::-1], times[::-1]
        steps = np.diff(times)
        if (steps < 0).any():
            second.append(run[steps.argmin() + 1 :])
        elif len(run) % 2 == 0 and not steps.any():
            second.append(run[len(run) // 2 :])
        else:
            unknown.append(run)
    return np.concatenate(second), np.concatenate(unknown)


def localized(times: Source, zone: tzinfo, is_tail: bool) -> Source:
    """From the wall clock of `zone` to UTC. With `is_tail`, other rows came before these."""
    times, second = _at_least_seconds(times)
    found: list[list[Array]] = [[np.empty(0, np.int64)] for _ in range(3)]
    count = trend = 0
    skipped: tuple[int, Any] | None = None
    for rows, ticks in _present_ticks(times):
        early, late = wall_offsets(ticks // second, zone)
        twice = np.flatnonzero(early > late)
        for collected, part in zip(found, (rows[twice], ticks[twice], count + twice), strict=True):
            collected.append(part)
        if skipped is None and (early < late).any():
            at = int((early < late).argmax())
            skipped = int(rows[at]), (ticks[at : at + 1].view(times.dtype)[0], int(early[at]))
        count, trend = count + len(rows), trend + int(np.sign(np.diff(ticks)).sum())
    rows, ticks, order = map(np.concatenate, found)
    if is_tail and (order[:1] == 0).any():
        raise ValueError("the new rows begin in an hour that comes twice")
    later, unknown = _second_passes(rows, ticks, order, trend < 0)
    # A log may have got no further than the first pass.
    if len(unknown) and not (
        order[-1] == count - 1 and len(unknown) == 1 + order[-1] - order[rows == unknown[0]][0]
    ):
        wall = ticks[rows == unknown[0]].view(times.dtype)[0]
        warn(
            f"{times.place(int(unknown[0]))}: {wall} comes twice in {zone}, "
            "and the order of the rows "
            "does not tell which is meant; the first is taken"
        )
    if skipped:
        row, (wall, offset) = skipped
        warn(
            f"{times.place(row)}: the clocks of {zone} skipped {wall}, "
            "so it is taken for the moment when they did; "
            f"if the data's clock never changes, pass {option('tz', format_offset(offset))}"
        )

    def shift(rows: Array, ticks: Array) -> Any:
        early, late = wall_offsets(ticks // second, zone)
        shifts = -second * np.where(np.isin(rows, later), late, early)
        for at in np.flatnonzero(early < late).tolist():
            shifts[at] = (
                to_utc(int(ticks[at]) // second * SECOND, zone) // SECOND * second - ticks[at]
            )
        return shifts

    return replace(_shifted(times, shift), zone=zone)
