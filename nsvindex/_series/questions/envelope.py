"""The few rows that draw a range of time: the first, least, greatest and last of each pixel."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ..._core import FIRST_PRESENT, LAST_PRESENT, MIN
from ..._index import Positions
from ..._types.numbers import Array, Rounded, distance, round_to
from ..._types.point import Point
from .ranges import Ranges, points
from .timeline import Timeline

# A pause is a gap if it is longer than so many usual steps. A weekend between daily prices is not.
GAP_STEPS = 10


def _pixel_edges(first: Array, last: Array, width: int) -> Rounded:
    """Those between the pixels."""
    if first.dtype.kind == "f":
        shares = np.arange(1, width) / width
        edges = np.maximum.accumulate(first * (1 - shares) + last * shares).clip(first, last)
        return round_to(edges, first.dtype)
    numbers = np.arange(1, width).astype(object)
    low, high = first.item(), last.item()
    if first.dtype == object:
        return round_to(
            Fraction(low) + numbers * ((Fraction(high) - Fraction(low)) / width), first.dtype
        )
    return round_to(low - numbers * (low - high) // width, first.dtype)


def _cuts(table: Timeline, edges: Rounded, pixel: float) -> Positions:
    """An edge in a span no wider than a pixel moves to its nearer end, and so needs no read."""
    spans = table.spans
    ends = spans.ends.search(edges.nearest, "left", table.descending)
    inside = np.flatnonzero(ends & 1)
    before, after = spans.ends.take(ends[inside] - 1), spans.ends.take(ends[inside])
    narrow = distance(before, after) <= pixel
    onward = distance(before, edges.nearest[inside]) > distance(edges.nearest[inside], after)
    snapped = spans.starts.take((ends[inside] // 2 + onward)[narrow])
    exact = np.ones(len(ends), np.bool_)
    exact[inside[narrow]] = False
    return np.concatenate([snapped, table.cuts(Rounded(edges.nearest[exact], edges.error[exact]))])


def _distinct(rows: Positions) -> Positions:
    """In order, and without -1. `np.unique` hashes, which is slower."""
    rows = np.sort(rows)
    return rows[np.diff(rows, prepend=-1) > 0]


def drawn_times(asked: Ranges) -> Iterator[Array]:
    """At the two edges of the picture. A bound beyond all that the type holds is none."""
    ends = asked.table.end_times()
    for number, ((bound, error), outward) in enumerate(
        [(asked.start.rounded, 1), (asked.stop.rounded, -1)]
    ):
        if bound.dtype.kind in "fO":
            endless = abs(bound[0]) == math.inf
        else:
            limits = (
                (0, 1)
                if bound.dtype.kind == "b"
                else (np.iinfo(bound.dtype).min, np.iinfo(bound.dtype).max)
            )
            endless = error[0] == outward and bound[0] == limits[number]
        yield ends[number : number + 1] if endless else bound


def are_gaps(table: Timeline, rows: Positions, times: Array, pixel: float) -> Array:
    """For each row and the next, if no present row lies between them."""
    steps = table.spans.steps.take(table.spans.around(rows)).astype(float)
    pauses, usual = distance(times[:-1], times[1:]), np.maximum(steps[:-1], steps[1:])
    broken = (abs(np.diff(rows)) > 1) | ((pauses > GAP_STEPS * usual) & (usual > 0))
    gaps: Array = broken & (pauses > pixel)
    return gaps


def envelope(asked: Ranges, width: int) -> Point:
    """In order of time, with a masked entry in each gap."""
    table, (start, stop) = asked.table, asked.single("an envelope")
    if start == stop:
        return points(table, np.empty(0, np.int64))
    first, last = drawn_times(asked)
    pixel = float(distance(first, last)[0]) / width
    if stop - start <= width:
        cuts = np.arange(start, stop + 1)
    else:
        inner = _cuts(table, _pixel_edges(first, last, width), pixel)
        cuts = _distinct(np.append(inner.clip(start, stop), (start, stop)))
    starts, stops = cuts[:-1], cuts[1:]
    extremes = [table.extremes(largest, starts, stops) for largest in (False, True)]
    ends = [
        table.index._batch(op, MIN, start=starts, stop=stops)
        for op in (FIRST_PRESENT, LAST_PRESENT)
    ]
    rows = _distinct(np.concatenate([*extremes, *ends]))

    values, times = table.look_up(rows)
    # Between two pixels, only missing rows can lie between the rows that are drawn.
    apart = np.diff(np.searchsorted(cuts, rows, "right")) > 0
    gaps = np.flatnonzero(apart & are_gaps(table, rows, times, pixel)) + 1
    step = -1 if table.descending else 1
    rows, values, times = (
        np.insert(column, gaps, blank)[::step]
        for column, blank in ((rows, -1), (values, 0), (times, 0))
    )
    return Point(
        table.rows(rows),
        table.value_type.masked(values, rows < 0),
        table.time_type.masked(times, rows < 0),
    )
