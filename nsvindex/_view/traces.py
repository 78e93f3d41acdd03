"""What is drawn of one column in a window, in the browser's coordinates."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._core import FIRST_PRESENT, LAST_PRESENT, MIN
from .._index import Positions
from .._series.questions.arguments import Argument
from .._series.questions.envelope import are_gaps, envelope
from .._series.questions.ranges import Ranges
from .._series.questions.timeline import Timeline
from .._types.column_type import ColumnType
from .._types.durations import in_fixed_unit
from .._types.formatting import format_values
from .._types.numbers import Array
from .frames import Frame, Window, exact, unit_of

# In pixels: the least mean distance of dots, the width below which a piece of line gets a dot, the
# width in which only the top and the bottom answer the pointer, and how far from it they may be.
_DOTS_APART, _LONE, _AIM, _REACH = 6, 2, 3, 40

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


def rows_in(table: Timeline, window: Window) -> Ranges:
    early, late = (
        Argument(table.time_type.round(np.array([end], object)), (), np.zeros(1, np.bool_))
        for end in window
    )
    cuts = table.cuts(early.rounded), table.cuts(late.rounded, after=True)
    return Ranges(table, (), early, late, *(cuts[::-1] if table.descending else cuts))


def neighbour(table: Timeline, cut: int, upward: bool) -> int:
    """The nearest row with a value from `cut` on, or below it; or -1."""
    start, stop = np.array([[cut], [len(table.index)]] if upward else [[0], [cut]])
    operation = FIRST_PRESENT if upward else LAST_PRESENT
    return int(table.index._batch(operation, MIN, start=start, stop=stop)[0])


def described(table: Timeline, rows: Positions, values: Array, times: Array) -> Columns:
    return {
        "row": [f"{row:,}" for row in rows.tolist()],
        "value": format_values(table.value_type.restore(values), table.value_type),
        "time": format_values(table.time_type.restore(times), table.time_type),
    }


def _stored(answers: Any) -> Array:
    plain = np.asarray(answers)
    return in_fixed_unit(plain).view(np.int64) if plain.dtype.kind in "Mm" else plain


def _is_finite(values: Array) -> Array:
    finite: Array = (values != math.inf) & (values != -math.inf)
    return finite


class _Link(NamedTuple):
    """The line between two samples, of which one or both lie outside the window."""

    times: list[Fraction]
    values: Array
    scale: ColumnType

    def at(self, time: Fraction) -> Fraction:
        (early, late), (one, other) = self.times, (exact(v, self.scale) for v in self.values)
        return one + (other - one) * (time - early) / (late - early)


def _link(table: Timeline, one: int, other: int, pixel: Fraction) -> _Link | None:
    """None for a gap."""
    if min(one, other) < 0:
        return None
    rows = np.array([one, other])
    values, times = table.look_up(rows)
    early, late = (exact(time, table.time_type) for time in times)
    stored_pixel = float(pixel / unit_of(table.time_type))
    if are_gaps(table, rows, times, stored_pixel)[0] or not _is_finite(values).all():
        return None
    return _Link([early, late], values, table.value_type)


def _links(asked: Ranges, rows: Positions, pixel: Fraction) -> list[_Link | None]:
    """Those that cross the left edge and the right."""
    table, (start, stop) = asked.table, asked.single("a view")
    outside = neighbour(table, start, False), neighbour(table, stop, True)
    before, after = outside[::-1] if table.descending else outside
    first, last = (int(rows[0]), int(rows[-1])) if len(rows) else (after, before)
    return [_link(table, before, first, pixel), _link(table, last, after, pixel)]


def _dotted(x: Array, breaks: Positions, pixel: float, width: int) -> Array:
    if len(x) * _DOTS_APART <= width:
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


def _height(values: Array, edges: list[Fraction], scale: ColumnType) -> Window:
    finite = values[_is_finite(values)]
    levels = [*edges, *(exact(pick(finite), scale) for pick in (np.min, np.max) if len(finite))]
    if scale.dtype.kind == "b" or not levels:
        levels = [Fraction(0), exact(1, scale)]
    return Window(min(levels), max(levels)).padded(Fraction(1, 14), scale)


def trace(table: Timeline, window: Window, frame: Frame, width: int) -> Trace:
    asked, scale = rows_in(table, window), table.value_type
    drawn = envelope(asked, width)
    present = drawn.position >= 0
    rows, breaks = drawn.position[present], np.cumsum(present)[~present]
    values, times = _stored(drawn.value[present]), _stored(drawn.time[present])
    links = _links(asked, rows, window.width / width)
    edges = [link.at(edge) for link, edge in zip(links, window, strict=True) if link]
    height = _height(values, edges, scale)
    upright = Frame().suiting(height)

    ends, finite = upright.ends(height), _is_finite(values)
    x, y = frame.places(times, table.time_type), np.where(values > 0, ends[1], ends[0])
    y[finite] = upright.places(values[finite], scale)
    line = np.insert([x, y], breaks, np.nan, axis=1)
    # A canvas draws a line wrongly if its end is very far away.
    reach = Window(window.low - window.width, window.high + window.width)
    for side, link in enumerate(links):
        if link:
            time = min(max(link.times[side], reach.low), reach.high)
            end = frame.place(time), upright.place(link.at(time))
            line = np.insert(line, side * line.shape[1], end, axis=1)

    def samples(some: Array) -> Columns:
        return {"x": x[some], "y": y[some]} | described(
            table, rows[some], values[some], times[some]
        )

    pixel = float(window.width / frame.unit) / width
    dots, (aimed, rectangles) = _dotted(x, breaks, pixel, width), _targets(x, y, pixel, ends)
    return Trace(
        int(asked.stops[0] - asked.starts[0]),
        height,
        upright,
        {"x": line[0], "y": line[1]},
        {"x": x[dots], "y": y[dots]},
        samples(aimed) | rectangles,
        samples(np.array([values.argmax(), values.argmin()] if len(rows) else [], int)),
    )
