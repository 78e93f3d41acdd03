"""The few rows that draw a range of time: the first, least, greatest and last of each pixel."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from ..._index import Positions
from ..._index.recipes import outline
from ..._types.numbers import Array, Rounded, distance, integer_limits, round_to, scaled
from .arguments import Argument, make_queries
from .columns import SectionArray
from .timeline import Found, Timeline

# A pause is a gap if it is longer than so many usual steps. A weekend between daily prices is not.
GAP_STEPS = 10


def _pixel_edges(first: Array, last: Array, width: int) -> Rounded:
    """Those between the pixels."""
    if first.dtype.kind == "f":
        shares = np.arange(1, width) / width
        edges = np.maximum.accumulate(first * (1 - shares) + last * shares).clip(first, last)
        return round_to(edges, first.dtype)
    low, high = Fraction(first.item()), Fraction(last.item())
    if first.dtype == object:
        edges = low + np.arange(1, width).astype(object) * ((high - low) / width)
    else:
        edges = last.astype(np.uint64) - scaled(np.arange(width - 1, 0, -1), int(high - low), width)
    return round_to(edges.astype(first.dtype), first.dtype)


class _Spans:
    """Those of one segment."""

    def __init__(self, timeline: Timeline, segment: int) -> None:
        first, stop = (int(spans[0]) for spans in timeline.spans_of(np.array([segment])))
        section = timeline.stored.section
        self.starts = SectionArray(section, "starts", first, stop + 1)
        self.ends = SectionArray(section, "ends", 2 * first, 2 * stop)
        self.steps = SectionArray(section, "steps", first, stop)


def _cuts(
    timeline: Timeline, segment: int, spans: _Spans, edges: Rounded, pixel: float
) -> Positions:
    """An edge in a span no wider than a pixel moves to its nearer end, and so needs no read."""
    ends = spans.ends.searchsorted(edges.nearest, timeline.descending)
    inside = np.flatnonzero(ends & 1)
    before, after = spans.ends.take(ends[inside] - 1), spans.ends.take(ends[inside])
    narrow = distance(before, after) <= pixel
    onward = distance(before, edges.nearest[inside]) > distance(edges.nearest[inside], after)
    snapped = spans.starts.take((ends[inside] // 2 + onward)[narrow])
    exact = np.ones(len(ends), np.bool_)
    exact[inside[narrow]] = False
    if not (count := int(exact.sum())):
        return snapped
    later = Argument(edges.part(exact), (count,), np.zeros(count, np.bool_))
    queries, _ = make_queries(segment, later, timeline.bounds(None, None)[1])
    _, starts, stops = timeline.stretches(queries, count)
    # An edge after the last time has an empty stretch, which cuts nothing.
    return np.concatenate([snapped, (stops if timeline.descending else starts)[starts < stops]])


def _distinct(positions: Positions) -> Positions:
    """In order. `np.unique` hashes, which is slower."""
    positions = np.sort(positions)
    return positions[np.diff(positions, prepend=-1) > 0]


def _drawn_times(bounds: tuple[Argument, Argument], ends: tuple[Array, Array]) -> Iterator[Array]:
    """At the two edges of the picture. A bound beyond all that the type holds is none."""
    for number, outward in enumerate((1, -1)):
        bound, error = bounds[number].rounded
        if bound.dtype.kind in "fO":
            endless = abs(bound[0]) == math.inf
        else:
            endless = error[0] == outward and bound[0] == integer_limits(bound.dtype)[number]
        yield ends[number] if endless else bound


def _are_gaps(spans: _Spans, positions: Positions, times: Array, pixel: float) -> Array:
    """For each position and the next, if no present one lies between them."""
    steps = spans.steps.take(spans.starts.searchsorted(positions, right=True) - 1).astype(float)
    pauses, usual = distance(times[:-1], times[1:]), np.maximum(steps[:-1], steps[1:])
    broken = (np.diff(positions) > 1) | ((pauses > GAP_STEPS * usual) & (usual > 0))
    gaps: Array = broken & (pauses > pixel)
    return gaps


def envelope(timeline: Timeline, segment: int, width: int, start: Any, stop: Any) -> Found:
    """In order of time, with an entry that has no row in each gap."""
    asked = timeline.one_range(segment, start, stop, "an envelope")
    if not asked:
        return timeline.look_up(segment, np.empty(0, np.int64))
    spans = _Spans(timeline, segment)
    first, last = _drawn_times(
        timeline.bounds(start, stop), timeline.end_times(np.array([segment]))
    )
    pixel = float(distance(first, last)[0]) / width
    if len(asked) <= width:
        cuts = np.arange(asked.start, asked.stop + 1)
    else:
        inner = _cuts(timeline, segment, spans, _pixel_edges(first, last, width), pixel)
        cuts = _distinct(np.append(inner.clip(asked.start, asked.stop), (asked.start, asked.stop)))
    positions = outline(timeline.index, cuts, rightmost=timeline.descending)

    found = timeline.look_up(segment, positions)
    # Between two pixels, only missing rows can lie between the rows that are drawn.
    apart = np.diff(np.searchsorted(cuts, positions, "right")) > 0
    gaps = np.flatnonzero(apart & _are_gaps(spans, positions, found.times, pixel)) + 1
    step = -1 if timeline.descending else 1
    return Found(
        *(
            np.insert(column, gaps, blank)[::step]
            for column, blank in zip(found, (-1, 0, 0), strict=True)
        )
    )
