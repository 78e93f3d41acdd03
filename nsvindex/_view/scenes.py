"""From what a person asks for to all that the page then shows."""

from __future__ import annotations

import operator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._series.questions.timeline import Timeline
from .._types.column_type import ColumnType
from .._types.formatting import parse_value
from .._types.zones import zone_name
from .crossings import crossing
from .frames import Frame, Window, exact, grain_of
from .ticks import Ticks, ticks
from .traces import Trace, described, trace

# A jump from the whole series shows so many rows on either side.
_CONTEXT = 100


class Mark(NamedTuple):
    """A crossing that was found."""

    column: int
    level: str
    row: int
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
    wish: ViewRequest
    tables: list[Timeline]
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
        return float(2 * grain_of(self.tables[0].time_type) / self.frame.unit)


def _axis(window: Window, frame: Frame, found: Ticks) -> Axis:
    return Axis(frame.ends(window), {frame.place(at): label for at, label in found.items()})


def _caption(name: str, scale: ColumnType, seen: int, total: int) -> str:
    zone = "" if scale.zone is None else zone_name(scale.zone)
    if isinstance(zone, int):
        zone = f"UTC{'-' if zone < 0 else '+'}{abs(zone) // 3600:02}:{abs(zone) // 60 % 60:02}"
    share = f"{seen:,} of " * (seen < total)
    return f"{name}{f' ({zone})' if zone else ''} · {share}{total:,} row{'s' * (total != 1)}"


def _extent(tables: list[Timeline]) -> Window | None:
    filled = (table for table in tables if len(table.index))
    times = [exact(end, table.time_type) for table in filled for end in table.end_times()]
    return Window(min(times), max(times)) if times else None


def _followed(window: Window, before: Window | None, now: Window | None) -> Window | None:
    """A window that touches the newest end keeps up with it."""
    if before is None or now is None or before == now or window.high < before.high:
        return window
    return None if window.low <= before.low else window.shifted(now.high - before.high)


def compose(
    tables: list[Timeline], time_name: str | None, wish: ViewRequest, last: Scene | None
) -> Scene:
    if last and last.wish == wish and all(map(operator.is_, tables, last.tables)):
        return last
    scale, ends = tables[0].time_type, _extent(tables)
    whole = (ends or Window(Fraction(0), Fraction(0))).padded(Fraction(1, 100), scale)
    wanted = wish.window and _followed(wish.window, last and last.extent, ends)
    window = limits = whole
    if wanted and ends:
        margin = min(whole.high - ends.high, wanted.width / 2)
        limits = Window(ends.low - margin, ends.high + margin)
        window = wanted.within(limits)
    frame = (last.frame if last else Frame()).suiting(window)
    across = ticks(window, scale, wish.width, lambda letters: max(7 * letters + 30, 70))
    traces = []
    for table in tables:
        drawn = trace(table, window, frame, wish.width)
        levels = ticks(drawn.window, table.value_type, wish.height, lambda letters: 32)
        traces.append(
            (drawn, _axis(drawn.window, drawn.frame, levels if len(drawn.line["x"]) else {}))
        )
    caption = _caption(time_name or "row number", scale, traces[0][0].rows, len(tables[0].index))
    settled = wish._replace(window=None if window == whole else window)
    axis = _axis(window, frame, across)
    return Scene(settled, tables, ends, window, limits, frame, axis, traces, caption)


def leap(table: Timeline, jump: Jump, scene: Scene, last: Mark | None) -> tuple[Mark, Window, str]:
    """The crossing, a window around it, and what to say of it."""
    if not (text := jump.level.strip()):
        raise ValueError("Type a level first.")
    level, window = parse_value(text, table.value_type), scene.window
    same = last is not None and (last.column, last.level) == (jump.column, text)
    row = crossing(table, level, window, last.row if last and same else None, jump.later)
    if row < 0:
        raise ValueError(f"There is no {'later' if jump.later else 'earlier'} crossing of {text}.")
    rows = np.array([row])
    values, times = table.look_up(rows)
    time, half = exact(times[0], table.time_type), window.width / 2
    if scene.wish.window is None:
        around = table.times.take(
            np.clip([row - _CONTEXT, row + _CONTEXT], 0, len(table.index) - 1)
        )
        reach = max(abs(exact(end, table.time_type) - time) for end in around)
        half = min(reach, half) or half
    words = {key: texts[0] for key, texts in described(table, rows, values, times).items()}
    return (
        Mark(jump.column, text, row, time),
        Window(time - half, time + half),
        f"Crosses {text} at {words['time']}, with {words['value']} in row {words['row']}.",
    )
