"""Cutting a time axis into equal steps, or into the days, weeks and months of the calendar."""

from __future__ import annotations

import math
from datetime import tzinfo
from fractions import Fraction
from typing import Any

import numpy as np

from . import clock
from .clock import DAY, UNITS, Duration
from .exact import Array
from .ranges import ranges
from .scale import Scale
from .table import Table

MOST_BUCKETS = 10**8
# Day 0 was a Thursday.
_MONDAY = 4 * DAY


def _counting(first: int, last: int) -> Array:
    """From `first` to just past `last`, as Python integers."""
    if last - first >= MOST_BUCKETS:
        raise ValueError(f"that makes more than the limit of {MOST_BUCKETS:,} buckets")
    numbers: Array = np.arange(last - first + 2).astype(object) + first
    return numbers


def _steps(origin: Any, step: Any, first: Any, last: Any) -> Array:
    edges: Array = origin + _counting((first - origin) // step, (last - origin) // step) * step
    return edges


def _month_of(wall: int) -> int:
    return int(np.datetime64(wall // DAY, "D").astype("M8[M]").astype(np.int64)) + 12 * 1970


def _date_edges(every: Duration, first: int, last: int, zone: tzinfo | None) -> Array:
    first_wall, last_wall = (at + clock.offset_at(at, zone) for at in (first, last))
    midnight = first_wall // DAY * DAY
    if every.months:
        months = _steps(0, every.months, _month_of(first_wall), _month_of(last_wall)) - 12 * 1970
        days = months.astype(np.int64).astype("M8[M]").astype("M8[D]")
        walls = days.astype(np.int64).astype(object) * DAY
    elif every.calendar_unit:
        monday = midnight - (midnight - _MONDAY) % UNITS["W"]
        origin = monday if every.calendar_unit == "W" else midnight
        walls = _steps(origin, every.length, first_wall, last_wall)
    else:
        origin = clock.from_wall_clock(midnight, zone, first_if_twice=True)
        return _steps(origin, every.length, first, last)
    return np.array([clock.from_wall_clock(at, zone, first_if_twice=True) for at in walls], object)


def _as_times(edges: Array, scale: Scale) -> Array:
    if scale.zone is not None:
        return np.array([clock.aware(edge, scale.zone) for edge in edges], object)
    # The axis's own unit if it holds the edges, else the coarsest that does.
    for name in (np.datetime_data(scale.dtype)[0], *list(UNITS)[1:]):
        if name in UNITS and not (edges % UNITS[name]).any():
            counts = edges // UNITS[name]
            if max(map(abs, counts[[0, -1]])) < 2**63:
                return counts.astype(np.int64).view(f"{scale.dtype.kind}8[{name}]")
    raise ValueError("the edges of the buckets do not fit any of NumPy's units of time")


def _as_numbers(edges: Array, scale: Scale, floats: bool) -> Array:
    if floats:
        return edges.astype(np.float64)
    for dtype in (np.int64, np.uint64):
        limits = np.iinfo(dtype)
        if limits.min <= edges[0] and edges[-1] <= limits.max and not (edges % 1).any():
            return edges.astype(dtype)
    return edges


def bucket_edges(table: Table, every: Any, start: Any, stop: Any) -> Array:
    scale, cut = table.time_scale, (start is not None, stop is not None)
    ranges(table, start, stop).single("buckets")
    ends: list[Any] = table.end_times().tolist() if len(table.index) else [math.inf, -math.inf]
    first, last = (
        end * (scale.unit if scale.is_time else 1) if bound is None else scale.exact(bound)
        for bound, end in zip((start, stop), ends, strict=True)
    )
    if scale.is_time:
        step = clock.duration(every)
        if step.months and (step.length or scale.dtype.kind == "m"):
            raise ValueError(f"{every!r}: months can only be counted on their own, and on dates")
        size = step.months or step.length
    else:
        size = scale.exact(every)
    if not 0 < size < math.inf:
        raise ValueError(f"every must be positive, not {every!r}")
    if first > last or (first == last and cut[1]):
        return scale.restore(np.zeros(1, scale.stored))
    if math.inf in (-first, last):
        raise ValueError("buckets need finite bounds")

    if scale.dtype.kind == "M":
        edges = _date_edges(step, first, last, scale.zone)
    else:
        # 0.1 is meant as a tenth, so that the third edge is 0.3.
        size = size if isinstance(size, int) else Fraction(str(size))
        edges = _steps(0, size, Fraction(first), Fraction(last))
    floats = scale.dtype.kind == "f" and abs(edges[[0, -1]]).max() < 2**53
    if floats:
        # The last time may be just what an edge rounds to.
        edges = np.append(edges, edges[-1] + size).astype(np.float64).astype(object)
    end = np.searchsorted(edges, last, side="left" if cut[1] else "right")
    edges = edges[max(np.searchsorted(edges, first, side="right") - 1, 0) : end + 1]
    edges[0], edges[-1] = first if cut[0] else edges[0], last if cut[1] else edges[-1]
    return _as_times(edges, scale) if scale.is_time else _as_numbers(edges, scale, floats)
