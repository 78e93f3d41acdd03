"""What is drawn of one column in a window, in the browser's coordinates."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._index import Positions
from .._plot.timeline import Timeline, as_stored, exact, resolution
from .._types.column_type import ColumnType
from .._types.formatting import format_values
from .._types.numbers import Array
from .frames import Frame, Window

# In pixels: the least mean distance of dots, the width below which a piece of line gets a dot, the
# width in which only the top and the bottom answer the pointer, and how far from it they may be.
_DOTS_APART, _LONE, _AIM, _REACH = 6, 2, 3, 40
# Above and below the line, for the rings on its extremes.
_MARGIN = 10

Columns = dict[str, Any]


class Trace(NamedTuple):
    rows: int
    # Of the values.
    window: Window
    frame: Frame
    line: Columns
    dots: Columns
    # Samples with their exact text, and the rectangles in which the pointer chooses each.
    targets: Columns
    # The maximum and the minimum, unless there is no value.
    extremes: Columns


def format_rows(timeline: Timeline, rows: Positions, values: Array, times: Array) -> Columns:
    return {
        "row": [f"{row:,}" for row in rows.tolist()],
        "value": format_values(timeline.value_type.restore(values), timeline.value_type),
        "time": format_values(timeline.time_type.restore(times), timeline.time_type),
    }


def _is_finite(values: Array) -> Array:
    finite: Array = (values != math.inf) & (values != -math.inf)
    return finite


class _Link(NamedTuple):
    """The line between two samples, of which one or both lie outside the window."""

    times: list[Fraction]
    values: Array
    column_type: ColumnType

    def at(self, time: Fraction) -> Fraction:
        (early, late), (one, other) = self.times, (exact(v, self.column_type) for v in self.values)
        return one + (other - one) * (time - early) / (late - early)


def _link(timeline: Timeline, one: int, other: int, pixel: Fraction) -> _Link | None:
    """None for a gap."""
    if min(one, other) < 0:
        return None
    pair = timeline.series.take([one, other])
    values = as_stored(pair.value)
    early, late = (exact(time, timeline.time_type) for time in as_stored(pair.time))
    # The series knows how long a pause must be to count as a gap.
    is_gap = late - early > pixel and (timeline.envelope(4, early, late).position < 0).any()
    if is_gap or not _is_finite(values).all():
        return None
    return _Link([early, late], values, timeline.value_type)


def _links(timeline: Timeline, in_view: range, pixel: Fraction) -> list[_Link | None]:
    """Those that cross the left edge and the right."""
    start, stop, order = in_view.start, in_view.stop, -1 if timeline.descending else 1
    before, after = [timeline.nearest_present(start, False), timeline.nearest_present(stop, True)][
        ::order
    ]
    first, last = timeline.present_ends(start, stop)[::order]
    if first < 0:
        first, last = after, before
    return [_link(timeline, before, first, pixel), _link(timeline, last, after, pixel)]


def _dotted(x: Array, breaks: Positions, pixel: float, are_apart: bool) -> Array:
    if are_apart or not len(x):
        return np.arange(len(x))
    firsts, lasts = np.append(0, breaks), np.append(breaks, len(x)) - 1
    return np.compress(x[lasts] - x[firsts] < _LONE * pixel, firsts)


def _targets(x: Array, y: Array, pixel: float, ends: tuple[float, float]) -> tuple[Array, Columns]:
    """A spike is one pixel wide, and must not take so steady a hand."""
    strips = (x - x[:1]) // (_AIM * pixel)
    firsts = np.flatnonzero(np.diff(strips, prepend=-1))
    lasts = np.append(firsts, len(x))[1:] - 1
    numbers, crowded = np.arange(len(firsts)), lasts - firsts > _AIM
    near = (numbers + np.outer([0, -1, 1], crowded)).clip(0, len(firsts) - 1)

    def least(key: Array) -> Any:
        """In each strip, and in its two neighbours too if it is crowded."""
        candidates = np.lexsort((key, strips))[firsts][near]
        return candidates[key[candidates].argmin(axis=0), numbers]

    lowest, highest = least(y), least(-y)
    borders = (x[lasts[:-1]] + x[firsts[1:]]) / 2
    left = np.maximum(np.append(-math.inf, borders), x[firsts] - _REACH * pixel)
    right = np.minimum(np.append(borders, math.inf), x[lasts] + _REACH * pixel)
    two = lowest != highest
    middle = np.where(two, (y[lowest] + y[highest]) / 2, ends[0])
    return np.append(highest, lowest[two]), {
        "left": np.append(left, left[two]),
        "right": np.append(right, right[two]),
        "top": np.append(np.full(len(two), ends[1]), middle[two]),
        "bottom": np.append(middle, np.full(two.sum(), ends[0])),
    }


def _value_window(
    values: Array, edges: list[Fraction], column_type: ColumnType, pixels: int
) -> Window:
    finite = values[_is_finite(values)]
    levels = [
        *edges,
        *(exact(pick(finite), column_type) for pick in (np.min, np.max) if len(finite)),
    ]
    if column_type.dtype.kind == "b" or not levels:
        levels = [Fraction(0), exact(1, column_type)]
    reached, step = Window(min(levels), max(levels)), resolution(column_type)
    if reached.width < 2 * step and column_type.dtype.kind != "b":
        # There is then room for three ticks.
        return Window(reached.low - step, reached.high + step)
    return reached.padded(max(Fraction(1, 14), Fraction(_MARGIN, pixels)), column_type)


def trace(timeline: Timeline, window: Window, frame: Frame, width: int, height: int) -> Trace:
    in_view, column_type = timeline.positions(*window), timeline.value_type
    drawn = timeline.envelope(width, *window)
    present = drawn.position >= 0
    rows, breaks = drawn.position[present], np.cumsum(present)[~present]
    values, times = as_stored(drawn.value)[present], as_stored(drawn.time)[present]
    links = _links(timeline, in_view, window.width / width)
    edges = [link.at(edge) for link, edge in zip(links, window, strict=True) if link]
    upward = _value_window(values, edges, column_type, height)
    upright = Frame().suiting(upward)

    ends, finite = upright.ends(upward), _is_finite(values)
    x, y = frame.places(times, timeline.time_type), np.where(values > 0, ends[1], ends[0])
    y[finite] = upright.places(values[finite], column_type)
    line = np.insert([x, y], breaks, np.nan, axis=1)
    # A canvas draws a line wrongly if its end is very far away.
    reach = Window(window.low - window.width, window.high + window.width)
    for side, link in enumerate(links):
        if link:
            time = min(max(link.times[side], reach.low), reach.high)
            end = frame.place(time), upright.place(link.at(time))
            line = np.insert(line, side * line.shape[1], end, axis=1)

    def samples(some: Array) -> Columns:
        return {"x": x[some], "y": y[some]} | format_rows(
            timeline, rows[some], values[some], times[some]
        )

    pixel = float(window.width / frame.unit) / width
    dots = _dotted(x, breaks, pixel, len(in_view) * _DOTS_APART <= width)
    aimed, rectangles = _targets(x, y, pixel, ends)
    # The side of each rectangle on which its tooltip has more room.
    room = np.where(x[aimed] < frame.place(window.middle), "right", "left").tolist()
    return Trace(
        len(in_view),
        upward,
        upright,
        {"x": line[0], "y": line[1]},
        {"x": x[dots], "y": y[dots]},
        samples(aimed) | rectangles | {"room": room},
        samples(np.array([values.argmax(), values.argmin()] if len(rows) else [], int)),
    )
