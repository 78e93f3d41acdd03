"""Cutting a time axis into equal steps, or into the days, weeks and months of the calendar."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import time, tzinfo
from fractions import Fraction
from typing import Any

import numpy as np

from .column_type import ColumnType
from .durations import DAY, TIME_OF_DAY, UNITS, Duration, fixed_length, parse_duration
from .numbers import Array, nearest_double
from .zoned_dates import with_zone
from .zones import offset_at, to_utc

MOST_BUCKETS = 10**8
# Day 0 was a Thursday.
_MONDAY = 4 * DAY


def _steps(origin: int, step: int, first: Any, last: Any) -> range:
    """Every `step` from `origin`, from at or before `first` until after `last`."""
    low, high = (first - origin) // step, (last - origin) // step
    if high - low >= MOST_BUCKETS:
        raise ValueError(f"that makes more than the limit of {MOST_BUCKETS:,} buckets")
    return range(origin + low * step, origin + (high + 2) * step, step)


def _month_of(wall: int) -> int:
    return int(np.datetime64(wall // DAY, "D").astype("M8[M]").astype(np.int64))


def _month_steps(origin: int, step: int, first: int, last: int) -> list[int]:
    """A month that is too short for the origin's day has its edge on its last day."""
    month = _month_of(origin)
    day, clock = divmod(
        origin - int(np.datetime64(month, "M").astype("M8[D]").view("i8")) * DAY, DAY
    )
    months = np.array(_steps(month, step, _month_of(first) - 1, _month_of(last)), "M8[M]")
    firsts, ends = ((months + np.timedelta64(n, "M")).astype("M8[D]").view("i8") for n in (0, 1))
    return [edge * DAY + clock for edge in np.minimum(firsts + day, ends - 1).tolist()]


def date_edges(
    every: Duration, first: int, last: int, zone: tzinfo | None, origin: int | None, clock: int = 0
) -> Sequence[int]:
    """Edges that enclose `first` and `last`, with one at `origin`.

    Without an origin, the steps follow the calendar, and days begin at the time of day `clock`.
    """
    first_wall, last_wall = (at + offset_at(at, zone) for at in (first, last))
    start = first_wall // DAY * DAY
    if every.months:
        start = int(np.datetime64("0000-01-01").view("i8")) * DAY
    elif every.calendar_unit == "W":
        start -= (start - _MONDAY) % UNITS["W"]
    start = start + clock if origin is None else origin + offset_at(origin, zone)
    walls: Sequence[int]
    if every.months:
        walls = _month_steps(start, every.months, first_wall, last_wall)
    elif every.calendar_unit and zone is not None:
        # The wall clock runs back when the clocks change.
        walls = _steps(start, every.length, first_wall - DAY, last_wall + DAY)
    else:
        origin = to_utc(start, zone, first_if_twice=True) if origin is None else origin
        return _steps(origin, every.length, first, last)
    return [to_utc(wall, zone, first_if_twice=True) for wall in walls]


def _enclosing(edges: Sequence[int], first: Any, last: Any, is_cut: bool, key: Any = None) -> Any:
    """The fewest that do. With `is_cut`, `last` itself is left out."""
    end = (bisect_left if is_cut else bisect_right)(edges, last, key=key)
    return edges[max(bisect_right(edges, first, key=key) - 1, 0) : end + 1]


def _integers(edges: Sequence[int], unit: int, dtype: Any) -> Array:
    """`edges / unit`, without a Python object for each. Only those that fit come out right."""
    if isinstance(edges, range):
        counts = np.arange(len(edges), dtype=np.uint64)
        counts *= np.uint64(edges.step // unit % 2**64)
        counts += np.uint64((edges[1] // unit - edges.step // unit) % 2**64)
    else:
        counts = np.array([edge // unit % 2**64 for edge in edges], np.uint64)
    integers: Array = counts.view(dtype)
    return integers


def _time_edges(
    axis: ColumnType, every: Any, first: int, last: int, cut: tuple[bool, bool], origin: Any
) -> Array:
    step = parse_duration(every)
    is_clock = isinstance(origin, time) or TIME_OF_DAY.fullmatch(str(origin))
    edges: Sequence[int]
    if axis.dtype.kind == "m":
        edges = _steps(0 if origin is None else axis.exact(origin), step.length, first, last)
    elif is_clock:
        edges = date_edges(step, first, last, axis.zone, None, fixed_length(origin))
    else:
        edges = date_edges(
            step, first, last, axis.zone, None if origin is None else axis.exact(origin)
        )
    edges = _enclosing(edges, first, last, cut[1])
    ends = [first if cut[0] else edges[0], last if cut[1] else edges[-1]]
    inner = edges[1:-1]
    grain = math.gcd(*ends, *(inner[:2] if isinstance(inner, range) else inner))
    # The axis's own unit if it holds the edges, else the coarsest that does.
    for name in (np.datetime_data(axis.dtype)[0], *list(UNITS)[1:]):
        if name in UNITS and not grain % UNITS[name] and max(map(abs, ends)) // UNITS[name] < 2**63:
            ticks = _integers(edges, UNITS[name], np.int64)
            ticks[[0, -1]] = [end // UNITS[name] for end in ends]
            return with_zone(ticks.view(f"{axis.dtype.kind}8[{name}]"), axis.zone)
    raise ValueError("the edges of the buckets do not fit any of NumPy's units of time")


def _number_edges(
    axis: ColumnType, every: Any, first: Any, last: Any, cut: tuple[bool, bool], origin: Any
) -> Array:
    # 0.1 is meant as a tenth, so that the third edge is 0.3.
    step, start = (
        Fraction(repr(number) if isinstance(number, float) else number)
        for number in map(axis.exact, (every, origin or 0))
    )
    unit = math.lcm(step.denominator, start.denominator)
    edges = _steps(
        int(start * unit), int(step * unit), Fraction(first) * unit, Fraction(last) * unit
    )
    largest = max(-edges[0], edges[-1])
    floats = axis.dtype.kind == "f" and largest < 2**53 * unit

    def value(edge: int) -> Any:
        return edge / unit if floats else edge if unit == 1 else Fraction(edge, unit)

    # The last time may be just what an edge rounds to.
    edges = range(edges.start, edges.stop + edges.step, edges.step)
    edges = _enclosing(edges, first, last, cut[1], value)
    ends = [first if cut[0] else value(edges[0]), last if cut[1] else value(edges[-1])]
    whole = (unit == 1 or len(edges) == 2) and not any(Fraction(end) % 1 for end in ends)
    if floats and max(largest, unit) < 2**52:
        array, ends = _integers(edges, 1, np.int64) / unit, list(map(nearest_double, ends))
    elif (
        whole and not floats and (-(2**63) if ends[1] < 2**63 else 0) <= ends[0] <= ends[1] < 2**64
    ):
        array = _integers(edges, 1, np.int64 if ends[1] < 2**63 else np.uint64)
        ends = list(map(int, ends))
    else:
        array = np.fromiter(map(value, edges), float if floats else object, len(edges))
    array[0], array[-1] = ends
    return array


def bucket_edges(
    axis: ColumnType, extent: Sequence[Any], every: Any, start: Any, stop: Any, origin: Any = None
) -> Array:
    """`extent` is the data's first and last stored time, if it has any."""
    if axis.is_time:
        step = parse_duration(every)
        if step.months and (step.length or axis.dtype.kind == "m"):
            raise ValueError(f"{every!r}: months can only be counted on their own, and on dates")
        size = step.months or step.length
    else:
        size = axis.exact(every)
    if not 0 < size < math.inf:
        raise ValueError(f"every must be positive, not {every!r}")
    ends = [end * axis.unit for end in extent] or [math.inf, -math.inf]
    first, last = (
        end if bound is None else axis.exact(bound)
        for bound, end in zip((start, stop), ends, strict=True)
    )
    cut = start is not None, stop is not None
    if first > last or (first == last and cut[1]):
        return axis.restore(np.zeros(1, axis.stored))
    if first == -math.inf or last == math.inf:
        raise ValueError("buckets need finite bounds")
    return (_time_edges if axis.is_time else _number_edges)(axis, every, first, last, cut, origin)
