"""The page's parts, as Bokeh's models. No name is put where markup, `$$` or `@` means anything."""

from __future__ import annotations

from typing import Any

import bokeh.models
from bokeh.document import Document
from bokeh.layouts import column, gridplot, row

from .frames import Window
from .scenes import Axis, Mark, Scene
from .subject import Subject
from .traces import Trace

# Bokeh's stubs lack many of its models.
models: Any = bokeh.models

_INK, _FAINT, _EDGE, _RULE = "#1f2933", "#616e7c", "#cbd2d9", "#e9edf1"
_LINE, _HIGH, _LOW, _FOUND, _ALARM = "#2563a8", "#c2410c", "#0f766e", "#7c3aed", "#b91c1c"
_FONT = "system-ui, sans-serif"
_BORDERS: dict[str, Any] = {"min_border_left": 70, "min_border_right": 16}
_HINT = "Scroll to zoom, drag to move, double-click to see all."
SCRIPTS = ["/static/js/bokeh.min.js", "/static/js/bokeh-widgets.min.js"]
# Bokeh's own list would add MathJax, and any extension that the process has loaded.
_TEMPLATE = (
    "{% block js_resources %}<link rel='icon' href='data:,'>"
    + "".join(f"<script src='{script}'></script>" for script in SCRIPTS)
    + "{% endblock %}"
)

# The range belongs to the browser. Its tags are the server's last order, [number, start, end], and
# each report names the order that it follows: the server may have moved the origin since.
_OBEY = "range.setv({start: range.tags[1], end: range.tags[2]})"
_REPORT = "report.tags = [range.tags[0], range.start, range.end]"
_STOPPED = "note.text = ''; alarm.text = 'The viewer has stopped.'"


def _text(name: str, text: str = "", color: str = _INK, bold: bool = False, size: int = 13) -> Any:
    font = f"{'600 ' * bold}{size}px/1.4 {_FONT}"
    return models.Div(
        text=text,
        name=name,
        render_as_text=True,
        disable_math=True,
        align="center",
        margin=(2, 10),
        styles={"color": color, "font": font, "overflow-wrap": "anywhere", "flex": "0 1 auto"},
    )


def _source(name: str, *columns: str) -> Any:
    return models.ColumnDataSource(
        {key: [] for key in ("x", "y", *columns)}, name=name, syncable=False
    )


def _axis(name: str) -> Any:
    return models.LinearAxis(
        name=name,
        ticker=models.FixedTicker(ticks=[]),
        # The labels come from the server.
        formatter=models.PrintfTickFormatter(format=" "),
        axis_line_color=None,
        major_tick_line_color=_EDGE,
        major_tick_in=0,
        major_label_text_color=_FAINT,
        major_label_text_font=_FONT,
    )


def _label(axis: Any, shown: Axis) -> None:
    axis.ticker.ticks = list(shown.labels)
    axis.major_label_overrides = shown.labels


class Panel:
    """One column: a heading and a plot."""

    def __init__(self, number: int, name: str, across: Any, ticker: Any, timed: bool) -> None:
        self.plot = plot = models.Plot(
            name=f"plot {number}",
            x_range=across,
            y_range=models.Range1d(syncable=False),
            sizing_mode="stretch_both",
            min_height=70,
            min_border_bottom=6,
            outline_line_color=_EDGE,
            reset_policy="event_only",
            **_BORDERS,
        )
        self._axis, self._timed = _axis(f"axis {number}"), timed
        plot.add_layout(self._axis, "left")
        self._grid = models.Grid(dimension=0, ticker=ticker, grid_line_color=_RULE)
        plot.add_layout(self._grid)
        plot.add_layout(models.Grid(dimension=1, ticker=self._axis.ticker, grid_line_color=_RULE))
        self._found = models.Span(
            dimension="height", line_color=_FOUND, line_dash="dashed", line_width=1.5, visible=False
        )
        plot.add_layout(self._found)

        self._line, self._dots = _source(f"line {number}"), _source(f"dots {number}")
        self._extremes = _source(f"extremes {number}", "color")
        self._targets = _source(
            f"targets {number}", "left", "right", "top", "bottom", "time", "value", "row"
        )
        self._add_tools(self._add_glyphs())
        self._maximum = _text(f"max {number}", color=_HIGH)
        self._minimum = _text(f"min {number}", color=_LOW)
        self.heading = row(
            _text(f"name {number}", name, bold=True),
            self._maximum,
            self._minimum,
            sizing_mode="stretch_width",
            margin=(8, 0, 0, 60),
            styles={"flex-wrap": "wrap"},
        )

    def _add_glyphs(self) -> Any:
        """Returns the unseen one that answers the pointer."""
        add = self.plot.add_glyph
        add(self._line, models.Line(line_color=_LINE, line_width=1.25, line_join="round"))
        add(self._dots, models.Scatter(size=4.5, fill_color=_LINE, line_color=None))
        ring = models.Scatter(size=11, fill_color=None, line_color="color", line_width=2)
        add(self._extremes, ring)
        unseen: dict[str, Any] = {"fill_color": None, "line_color": None}
        pointed = models.Scatter(size=9, fill_color=_INK, line_color="white")
        add(self._targets, models.Scatter(**unseen), hover_glyph=pointed)
        return add(self._targets, models.Quad(**unseen))

    def _add_tools(self, targets: Any) -> None:
        hover = models.HoverTool(
            renderers=[targets],
            tooltips=[(key, f"@{key}") for key in ("value", *["time"] * self._timed, "row")],
            point_policy="follow_mouse",
            show_arrow=False,
            visible=False,
        )
        drag, box = models.PanTool(dimensions="width"), models.BoxZoomTool(dimensions="width")
        wheel = models.WheelZoomTool(dimensions="width", maintain_focus=False, speed=1 / 400)
        self.plot.add_tools(drag, box, wheel, models.ResetTool(), hover)
        self.plot.toolbar.update(active_drag=drag, active_scroll=wheel, logo=None)

    def show(self, trace: Trace, upward: Axis, found: float | None) -> None:
        self.plot.y_range.update(start=upward.ends[0], end=upward.ends[1])
        self._line.data, self._dots.data, self._targets.data = trace.line, trace.dots, trace.targets
        extremes = trace.extremes
        self._extremes.data = extremes | {"color": [_HIGH, _LOW][: len(extremes["x"])]}
        _label(self._axis, upward)
        # A grid is painted again when it changes, but not when its ticker does.
        self._grid.tags = list(self._grid.ticker.ticks)
        self._found.update(visible=found is not None, location=found)
        word, places = ("at", extremes["time"]) if self._timed else ("in row", extremes["row"])
        found_at = zip(("max", "min"), extremes["value"], places, strict=False)
        texts = [f"{side} {value} {word} {place}" for side, value, place in found_at]
        self._maximum.text, self._minimum.text = texts or ("no value in view", "")


class Page:
    def __init__(self, subject: Subject) -> None:
        self._title, names = subject.title, subject.names
        self.range = models.Range1d(name="range", tags=[0, 0, 1], syncable=False)
        # It shows nothing, and only carries tags to the server.
        self.report = models.Spacer(name="report", visible=False)
        shared = {"range": self.range, "report": self.report}
        self.range.js_on_change("tags", models.CustomJS(code=_OBEY, args=shared))
        for end in ("start", "end"):
            self.range.js_on_change(end, models.CustomJS(code=_REPORT, args=shared))

        self._axis = _axis("axis")
        self.panels = [
            Panel(number, name, self.range, self._axis.ticker, subject.time_name is not None)
            for number, name in enumerate(names)
        ]
        self.column = models.Select(
            name="column",
            options=[(str(number), name) for number, name in enumerate(names)],
            value="0",
            visible=len(names) > 1,
            max_width=200,
            height=30,
        )
        self.level = models.TextInput(name="level", placeholder="Level", width=110, height=30)
        self.earlier = models.Button(name="earlier", label="Previous", height=30)
        self.later = models.Button(name="later", label="Next crossing", height=30)
        self._note, self._caption = _text("note", color=_FAINT), _text("caption", color=_FAINT)
        self._alarm = _text("alarm", color=_ALARM, bold=True)
        self._shown: tuple[Scene | None, Mark | None] = None, None

    def _stacked(self) -> Any:
        # In a plot of its own, the axis leaves the others equally high.
        ruler = models.Plot(
            x_range=self.range,
            y_range=models.Range1d(syncable=False),
            below=[self._axis],
            # Bokeh warns of a plot without one.
            renderers=[models.GlyphRenderer(data_source=_source("none"), glyph=models.Line())],
            sizing_mode="stretch_width",
            toolbar_location=None,
            height=44,
            min_border_top=0,
            min_border_bottom=43,
            outline_line_color=None,
            **_BORDERS,
        )
        parts = [[part] for panel in self.panels for part in (panel.heading, panel.plot)]
        grid: Any = gridplot(parts, toolbar_location="right", sizing_mode="stretch_both")
        grid.children.append((ruler, len(parts), 0))
        grid.rows = [*["max-content", "1fr"] * len(self.panels), "max-content"]
        grid.min_height = 44 + 130 * len(self.panels)
        return grid

    def fill(self, document: Document) -> None:
        """Bokeh hears only the events that have a callback by now."""

        def bar(left: Any, *right: Any) -> Any:
            gap = models.Spacer(sizing_mode="stretch_width")
            return row(left, gap, *right, sizing_mode="stretch_width", margin=(0, 40, 0, 60))

        document.title, document.template = self._title, _TEMPLATE  # type: ignore[assignment]
        document.config.update(reconnect_session=False, notify_connection_status=False)
        stopped = models.CustomJS(code=_STOPPED, args={"note": self._note, "alarm": self._alarm})
        document.js_on_event("connection_lost", stopped)
        title = _text("title", self._title, bold=True, size=17)
        document.add_root(
            column(
                bar(title, self.column, self.level, self.earlier, self.later),
                self._stacked(),
                bar(self._caption, self._alarm, self._note),
                self.report,
                sizing_mode="stretch_both",
                styles={"padding": "8px 4px"},
            )
        )

    def say(self, note: str, alarm: str) -> None:
        self._note.text, self._alarm.text = "" if alarm else note or _HINT, alarm

    def show(self, scene: Scene, mark: Mark | None, move_to: Window | None) -> None:
        # The limits go first, or the old ones would hold the move back.
        self.range.update(bounds=scene.frame.ends(scene.limits), min_interval=scene.narrowest)
        if move_to:
            self.range.tags = [self.range.tags[0] + 1, *scene.frame.ends(move_to)]
        if scene is self._shown[0] and mark == self._shown[1]:
            return
        self._shown = scene, mark
        _label(self._axis, scene.across)
        found = scene.frame.place(mark.time) if mark else None
        for panel, (trace, upward) in zip(self.panels, scene.traces, strict=True):
            panel.show(trace, upward, found)
        self._caption.text = scene.caption
