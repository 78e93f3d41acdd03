"""A level that was typed, and the events past it that are in view."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._plot.timeline import Timeline
from .._types.formatting import parse_value
from .frames import Frame, Window
from .subject import Choice

# Finding more would hold up a zoom, and their shades would be one block.
MOST_EVENTS = 20_000
# The search covers so many rows, then eight times as many, until it has the view or too many.
_FIRST_ROWS = 1 << 20


class Level(NamedTuple):
    choice: Choice
    text: str
    # "above" or "below".
    side: str = "above"


class Shading(NamedTuple):
    """In the browser's coordinates."""

    height: float | None
    shades: dict[str, Any]
    summary: str


NO_SHADING = Shading(None, {"left": [], "right": []}, "")


def _events(timeline: Timeline, window: Window, level: dict[str, Any]) -> Any:
    """As a table; None if there are too many."""
    in_view, rows = timeline.positions(*window)[:: -1 if timeline.descending else 1], _FIRST_ROWS
    while True:
        high = timeline.times([in_view[rows]])[0] if rows < len(in_view) else window.high
        start, stop = timeline.bounds(window.low, high)
        events = timeline.series.events(start=start, stop=stop, **level)
        if len(events) > MOST_EVENTS:
            return None
        if rows >= len(in_view):
            return events
        rows *= 8


def _places(times: Any, timeline: Timeline, frame: Frame) -> Any:
    axis = timeline.time_type
    plain = times.to_numpy()
    if axis.dtype == object:
        plain = np.array([Fraction(time) for time in times.to_pylist()], object)
    return frame.places(axis.store(plain), axis)


def shading(
    timeline: Timeline, level: Level, window: Window, frames: tuple[Frame, Frame], width: int
) -> Shading:
    """`frames` are those of the times and of the values."""
    value = parse_value(level.text, timeline.value_type)
    number = timeline.value_type.exact(value)
    height = frames[1].place(Fraction(number)) if abs(number) != np.inf else None
    events = _events(timeline, window, {level.side: value})
    past = f"{level.side} {level.text}"
    if events is None:
        return Shading(height, NO_SHADING.shades, f"over {MOST_EVENTS:,} events {past}: zoom in")
    summary = f"{len(events):,} event{'s' * (len(events) != 1)} {past}"
    if not len(events):
        return Shading(height, NO_SHADING.shades, summary)

    pixel = float(window.width / frames[0].unit) / width
    left = _places(events["start"], timeline, frames[0])
    right = _places(events["stop"].drop_null(), timeline, frames[0])
    if len(right) < len(left):
        # The last goes on beyond the view, or to the end of the data.
        right = np.append(right, frames[0].place(min(window.high, max(timeline.end_times))))
    # Each is at least a pixel wide, and those that touch are one shade.
    right = np.maximum(right, left + pixel)
    is_apart = left[1:] > right[:-1]
    shades = {"left": left[np.append(True, is_apart)], "right": right[np.append(is_apart, True)]}
    return Shading(height, shades, summary)
