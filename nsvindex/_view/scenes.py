"""From what a person asks for to all that the page then shows."""

from __future__ import annotations

import operator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._plot.timeline import Timeline, as_stored, exact, resolution
from .._types.column_type import ColumnType
from .._types.formatting import parse_value
from .._types.zones import zone_name
from .crossings import crossing
from .frames import Frame, Window
from .ticks import Ticks, ticks
from .traces import Trace, format_rows, trace

# A jump from the whole series shows so many rows on either side.
_CONTEXT = 100


class Mark(NamedTuple):
    """A crossing that was found."""

    column: int
    level: str
    position: int
    time: Fraction


class Jump(NamedTuple):
    column: int
    level: str
    later: bool


class ViewRequest(NamedTuple):
    # None for the whole.
    window: Window | None = None
    # Of a plot, in pixels.
    width: int = 1000
    height: int = 300


class Axis(NamedTuple):
    ends: tuple[float, float]
    labels: dict[float, str]


class Scene(NamedTuple):
    # One that gives this scene again.
    request: ViewRequest
    timelines: list[Timeline]
    # The first time and the last.
    extent: Window | None
    window: Window
    # How far a drag may go.
    limits: Window
    frame: Frame
    across: Axis
    traces: list[tuple[Trace, Axis]]
    caption: str

    @property
    def narrowest(self) -> float:
        return float(2 * resolution(self.timelines[0].time_type) / self.frame.unit)


def _axis(window: Window, frame: Frame, found: Ticks) -> Axis:
    return Axis(frame.ends(window), {frame.place(at): label for at, label in found.items()})


def _caption(name: str, column_type: ColumnType, seen: int, total: int) -> str:
    zone = "" if column_type.zone is None else zone_name(column_type.zone)
    if isinstance(zone, int):
        zone = f"UTC{'-' if zone < 0 else '+'}{abs(zone) // 3600:02}:{abs(zone) // 60 % 60:02}"
    share = f"{seen:,} of " * (seen < total)
    return f"{name}{f' ({zone})' if zone else ''} · {share}{total:,} row{'s' * (total != 1)}"


def _extent(timelines: list[Timeline]) -> Window | None:
    times = [end for timeline in timelines for end in timeline.end_times]
    return Window(min(times), max(times)) if times else None


def _followed(window: Window, before: Window | None, now: Window | None) -> Window | None:
    """A window that touches the newest end keeps up with it."""
    if before is None or now is None or before == now or window.high < before.high:
        return window
    return None if window.low <= before.low else window.shifted(now.high - before.high)


def compose(
    timelines: list[Timeline], time_name: str | None, request: ViewRequest, last: Scene | None
) -> Scene:
    if last and last.request == request and all(map(operator.is_, timelines, last.timelines)):
        return last
    column_type, ends = timelines[0].time_type, _extent(timelines)
    whole = (ends or Window(Fraction(0), Fraction(0))).padded(Fraction(1, 100), column_type)
    wanted = request.window and _followed(request.window, last and last.extent, ends)
    window = limits = whole
    if wanted and ends:
        margin = min(whole.high - ends.high, wanted.width / 2)
        limits = Window(ends.low - margin, ends.high + margin)
        window = wanted.within(limits)
    frame = (last.frame if last else Frame()).suiting(window)
    across = ticks(window, column_type, request.width, lambda letters: max(7 * letters + 30, 70))
    traces = []
    for timeline in timelines:
        drawn = trace(timeline, window, frame, request.width)
        levels = ticks(drawn.window, timeline.value_type, request.height, lambda letters: 32)
        traces.append(
            (drawn, _axis(drawn.window, drawn.frame, levels if len(drawn.line["x"]) else {}))
        )
    caption = _caption(
        time_name or "row number", column_type, traces[0][0].rows, len(timelines[0].index)
    )
    settled = request._replace(window=None if window == whole else window)
    axis = _axis(window, frame, across)
    return Scene(settled, timelines, ends, window, limits, frame, axis, traces, caption)


def jump_to_crossing(
    timeline: Timeline, jump: Jump, scene: Scene, last: Mark | None
) -> tuple[Mark, Window, str]:
    """The crossing, a window around it, and what to say of it."""
    if not (text := jump.level.strip()):
        raise ValueError("Type a level first.")
    level, window = parse_value(text, timeline.value_type), scene.window
    same = last is not None and (last.column, last.level) == (jump.column, text)
    position = crossing(
        timeline, level, window, last.position if last and same else None, jump.later
    )
    if position < 0:
        raise ValueError(f"There is no {'later' if jump.later else 'earlier'} crossing of {text}.")
    found = timeline.series.take([position])
    rows, values, times = found.position, as_stored(found.value), as_stored(found.time)
    time, half = exact(times[0], timeline.time_type), window.width / 2
    if scene.request.window is None:
        around = np.clip([position - _CONTEXT, position + _CONTEXT], 0, len(timeline.index) - 1)
        reach = max(abs(end - time) for end in timeline.times(around))
        half = min(reach, half) or half
    words = {key: texts[0] for key, texts in format_rows(timeline, rows, values, times).items()}
    return (
        Mark(jump.column, text, position, time),
        Window(time - half, time + half),
        f"Crosses {text} at {words['time']}, with {words['value']} in row {words['row']}.",
    )
