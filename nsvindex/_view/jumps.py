"""Moving the view to a crossing, or to a time that was typed."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple

from .._plot.timeline import Timeline, as_stored, exact
from .._types.formatting import parse_value
from .address import window_between
from .crossings import crossing
from .frames import Window
from .levels import Level
from .scenes import Mark, Scene, whole_window
from .traces import format_rows

# A jump from the whole series shows so many rows on either side.
_CONTEXT = 100


class Jump(NamedTuple):
    mark: Mark | None
    window: Window | None
    note: str = ""


def _window_at(time: Fraction, position: int, timeline: Timeline, scene: Scene) -> Window:
    """It keeps the zoom, unless all is in view."""
    width, rows = scene.window.width, timeline.all_positions
    if scene.request.window is None and rows:
        around = max(position - _CONTEXT, rows[0]), min(position + _CONTEXT, rows[-1])
        reach = max(abs(end - time) for end in timeline.times(around))
        width = min(2 * reach, width) or width
    return Window.around(time, width)


def to_crossing(level: Level | None, later: bool, scene: Scene, last: Mark | None) -> Jump:
    if level is None:
        raise ValueError("Type a level first.")
    timeline = scene.timelines[level.choice]
    value = parse_value(level.text, timeline.value_type)
    previous = last.position if last and last.level == level else None
    position = crossing(timeline, value, scene.window, previous, later)
    if position < 0:
        raise ValueError(f"There is no {'later' if later else 'earlier'} crossing of {level.text}.")
    found = timeline.series.take([position])
    values, times = as_stored(found.value), as_stored(found.time)
    texts = format_rows(timeline, found.position, values, times)
    (row,), (value,), (when,) = texts["row"], texts["value"], texts["time"]
    time = exact(times[0], timeline.time_type)
    return Jump(
        Mark(time, level, position),
        _window_at(time, position, timeline, scene),
        f"Crosses {level.text} at {when}, with {value} in row {row}.",
    )


def to_time(text: str, scene: Scene) -> Jump:
    """One time, or two with "to", ".." or a dash between them."""
    axis, whole = scene.time_type, whole_window(scene.timelines)
    parts = re.split(r"\.\.|\bto\b|\s[-\u2013]\s", text, maxsplit=1)
    typed = [parse_value(part.strip() or None, axis) for part in parts]
    if len(parts) == 2:
        return Jump(None, window_between(typed[0], typed[1], axis, whole))
    if typed[0] is None:
        raise ValueError("Type a time first.")
    if not whole.low <= (number := axis.exact(typed[0])) <= whole.high:
        raise ValueError(f"{text.strip()} is outside the data.")
    time, timeline = Fraction(number), next(iter(scene.timelines.values()))
    position = timeline.positions(time, time).start
    return Jump(Mark(time), _window_at(time, position, timeline, scene))
