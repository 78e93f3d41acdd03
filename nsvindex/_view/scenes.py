"""From what a person asks for to all that the page then shows."""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from .._plot.timeline import Timeline, resolution
from .._types.column_type import ColumnType
from .._types.formatting import as_text, format_zone
from .frames import Frame, Window
from .levels import NO_SHADING, Level, Shading, shading
from .subject import Choice, Selection, Timelines
from .ticks import Ticks, ticks
from .traces import Trace, trace

# A zoom stops at so many of the shortest steps between the samples in and around the view.
FEWEST_STEPS = 3
# A view of more rows than this is far from that limit.
_FEW_ROWS = 50


class Mark(NamedTuple):
    """A time that was typed, or a crossing that was found."""

    time: Fraction
    level: Level | None = None
    position: int | None = None


class ViewRequest(NamedTuple):
    # None for the whole.
    window: Window | None = None
    # Of a plot, in pixels.
    width: int = 1000
    height: int = 300
    level: Level | None = None


class Axis(NamedTuple):
    ends: tuple[float, float]
    labels: dict[float, str]


class Drawing(NamedTuple):
    trace: Trace
    upward: Axis
    name: str
    shading: Shading


class Scene(NamedTuple):
    # One that gives this scene again.
    request: ViewRequest
    timelines: Timelines
    # The first time and the last.
    extent: Window | None
    window: Window
    # How far a drag may go, and a zoom, in the browser's units.
    limits: Window
    narrowest: float
    frame: Frame
    across: Axis
    drawings: list[Drawing]
    caption: str

    @property
    def selection(self) -> Selection:
        return Selection(self.timelines)

    @property
    def time_type(self) -> ColumnType:
        return time_type_of(self.timelines)


def time_type_of(timelines: Timelines) -> ColumnType:
    return next(iter(timelines.values())).time_type


def _extent(timelines: Timelines) -> Window | None:
    times = [end for timeline in timelines.values() for end in timeline.end_times]
    return Window(min(times), max(times)) if times else None


def whole_window(timelines: Timelines) -> Window:
    extent = _extent(timelines) or Window(Fraction(0), Fraction(0))
    return extent.padded(Fraction(1, 100), time_type_of(timelines))


def _axis(window: Window, frame: Frame, found: Ticks) -> Axis:
    return Axis(frame.ends(window), {frame.place(at): label for at, label in found.items()})


def _caption(name: str, axis: ColumnType, seen: int, total: int) -> str:
    zone = "" if axis.zone is None else f" ({format_zone(axis.zone)})"
    share = f"{seen:,} of " * (seen < total)
    return f"{as_text(name)}{zone} · {share}{total:,} row{'s' * (total != 1)}"


def _followed(window: Window, before: Window | None, now: Window | None) -> Window | None:
    """A window that touches the newest end keeps up with it."""
    if before is None or now is None or before == now or window.high < before.high:
        return window
    return None if window.low <= before.low else window.shifted(now.high - before.high)


def _least_width(timeline: Timeline, window: Window) -> Fraction:
    in_view, rows = timeline.positions(*window), timeline.all_positions
    if len(in_view) > _FEW_ROWS:
        return Fraction(0)
    start, stop = in_view.start - FEWEST_STEPS, in_view.stop + FEWEST_STEPS
    times = sorted(set(timeline.times(range(max(start, rows.start), min(stop, rows.stop)))))
    return FEWEST_STEPS * min((late - early for early, late in pairwise(times)), default=Fraction())


def _drawing(
    choice: Choice, timeline: Timeline, window: Window, frame: Frame, request: ViewRequest
) -> Drawing:
    drawn, shaded = trace(timeline, window, frame, request.width, request.height), NO_SHADING
    levels = ticks(drawn.window, timeline.value_type, request.height, lambda letters: 32, fewest=3)
    upward = _axis(drawn.window, drawn.frame, levels if len(drawn.line["x"]) else {})
    if request.level and request.level.choice == choice:
        shaded = shading(timeline, request.level, window, (frame, drawn.frame), request.width)
    units = f" ({as_text(timeline.series.units)})" if timeline.series.units else ""
    key = "" if choice.key is None else f"{choice.key} · "
    word = "column " * choice.column.isdecimal()
    return Drawing(drawn, upward, f"{key}{word}{choice.column}{units}", shaded)


def compose(
    timelines: Timelines, time_name: str | None, request: ViewRequest, last: Scene | None
) -> Scene:
    if last and (last.request, [*last.timelines.items()]) == (request, [*timelines.items()]):
        return last
    axis, ends, whole = time_type_of(timelines), _extent(timelines), whole_window(timelines)
    before = last.extent if last and last.timelines.keys() == timelines.keys() else None
    wanted = request.window and _followed(request.window, before, ends)
    window = limits = whole
    least = Fraction(2 * resolution(axis))
    if wanted and ends:
        widths = (_least_width(timeline, wanted) for timeline in timelines.values())
        least = min(max(least, min(widths)), whole.width)
        # The browser's own limit is rounded, and must not be answered with another move.
        if wanted.width < least * Fraction(99, 100):
            wanted = Window.around(wanted.middle, least)
        margin = min(whole.high - ends.high, wanted.width / 2)
        limits = Window(ends.low - margin, ends.high + margin)
        window = wanted.within(limits)
    frame = (last.frame if last else Frame()).suiting(window)
    across = ticks(window, axis, request.width, lambda letters: max(7 * letters + 30, 70), fewest=2)
    drawings = [_drawing(*pair, window, frame, request) for pair in timelines.items()]
    # The columns of one key share their rows.
    counts = {
        choice.key: (drawing.trace.rows, len(timeline.all_positions))
        for (choice, timeline), drawing in zip(timelines.items(), drawings, strict=True)
    }
    seen, total = map(sum, zip(*counts.values(), strict=True))
    return Scene(
        request._replace(window=None if window == whole else window),
        timelines,
        ends,
        window,
        limits,
        float(least / frame.unit),
        frame,
        _axis(window, frame, across),
        drawings,
        _caption(time_name or "row number", axis, seen, total),
    )
