"""The page, as Bokeh's models."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from bokeh.document import Document
from bokeh.layouts import gridplot

from .._types.formatting import as_text
from . import address, browser_code, parts
from .chart import Chart
from .export import csv_query
from .frames import Window
from .parts import ALARM, BORDERS, FAINT, control, models
from .scenes import Mark, Scene
from .subject import Selection, Subject

MOST_MATCHES = 8
_HINT = "Scroll to zoom, drag to move, double-click to see all."
SCRIPTS = ["/static/js/bokeh.min.js", "/static/js/bokeh-widgets.min.js"]
# Bokeh's own list would add MathJax, and any extension that the process has loaded.
_TEMPLATE = (
    "{% block js_resources %}<link rel='icon' href='data:,'>"
    "<meta name='viewport' content='width=device-width, initial-scale=1'>"
    + "".join(f"<script src='{script}'></script>" for script in SCRIPTS)
    + "{% endblock %}"
)
_CLIPPED = ".bk-btn { max-width: 220px; overflow: hidden; text-overflow: ellipsis; display: block }"
# It stays above the status line while the page scrolls. A cell can stick only within its own rows.
_STICKY_RULER = (
    ":host { grid-row: 1 / -1 !important; align-self: end !important; "
    "position: sticky !important; bottom: 28px }"
)


def _script(code: str, **names: Any) -> Any:
    return models.CustomJS(code=code, args=names)


class Page:
    """`listen` is given each new chart and its number, before the browser has it."""

    def __init__(self, subject: Subject, listen: Callable[[int, Chart], None]) -> None:
        self._subject, self._listen = subject, listen
        self.range = models.Range1d(name="range", tags=[0, 0, 1], syncable=False)
        # These show nothing, and only carry tags: to the server, and from it.
        self.report = models.Spacer(name="report", visible=False)
        self._address = models.Spacer(name="address", visible=False, syncable=False)
        self._address.js_on_change("tags", _script(browser_code.SET_ADDRESS))
        self.range.js_on_change("tags", _script(browser_code.OBEY, range=self.range))
        report = _script(browser_code.REPORT, range=self.range, report=self.report)
        for end in ("start", "end"):
            self.range.js_on_change(end, report)

        self._title = parts.text("title", subject.title, bold=True, size=17)
        self._note = parts.text("note", color=FAINT)
        self._caption = parts.text("caption", color=FAINT)
        self._alarm = parts.text("alarm", color=ALARM, bold=True)
        self._add_controls()
        self._root = models.Column(sizing_mode="stretch_both")
        self._root.styles = {"padding-top": "8px", "overflow": "hidden auto"}
        self._top, self._bottom = self._bars()
        self._shown: tuple[Scene | None, Mark | None] = None, None
        self._charts: list[Chart] = []
        self._stack(len(subject.first_selection))

    def _add_controls(self) -> None:
        keys = self._subject.keys
        self.go_to = control("TextInput", "go to", (112, 250), placeholder="Go to a time")
        self.add_column = control("Select", "add column", (126, 130), visible=False)
        self.search = control("TextInput", "search", (112, 190), visible=bool(keys))
        self.search.placeholder = f"Find {as_text(', '.join(keys.names))}" if keys else ""
        self.matches = [
            control("Button", f"match {number}", visible=False, stylesheets=[_CLIPPED])
            for number in range(MOST_MATCHES if keys else 0)
        ]
        self._matched = parts.text("matched", color=FAINT)
        self.chart = control("Select", "column", (96, 200), value="0", visible=False)
        self.side = control("Select", "side", options=["above", "below"], value="above")
        self.level = control("TextInput", "level", (60, 90), placeholder="Level")
        self.earlier, self.later = (
            control("Button", name, label=word, html_attributes={"title": f"{word} crossing"})
            for name, word in (("earlier", "Previous"), ("later", "Next"))
        )
        self._save_picture = control("Button", "save picture", label="Save picture")
        self._save_rows = control("Button", "save rows", label="Save CSV")
        self._save_picture.js_on_click(_script(browser_code.SAVE_PICTURE))
        self._save_rows.js_on_click(_script(browser_code.SAVE_ROWS, address=self._address))

    def _bars(self) -> tuple[list[Any], list[Any]]:
        """Those above the plots, and those below."""
        apart = {"justify-content": "space-between", "margin-bottom": "6px"}
        choosing = parts.flow(
            self.go_to, self.add_column, self.search, *self.matches, self._matched
        )
        level = parts.flow(self.chart, self.side, self.level, self.earlier, self.later)
        choosing.styles["flex"], level.styles["flex"] = "3 1 auto", "1 1 auto"
        level.stylesheets = ["@media (min-width: 900px) { :host { justify-content: flex-end } }"]
        top = [
            parts.bar(self._title, parts.flow(self._save_picture, self._save_rows), **apart),
            parts.bar(choosing, level, **apart),
        ]
        status = parts.bar(self._caption, parts.flow(self._alarm, self._note, gap="0"), **apart)
        # It stays in sight where many plots make the page scroll.
        status.styles |= {
            "position": "sticky",
            "bottom": "0",
            "background": "white",
            "margin-bottom": "0",
            "padding-block": "2px 8px",
        }
        return top, [status, self.report, self._address]

    def _stack(self, count: int) -> None:
        """New charts, whose tools share one toolbar."""
        # The browser keeps the old models for a while, and its scripts must find only the new.
        for old in self._root.select({"type": models.GridPlot}):
            for model in old.references() - self.range.references():
                model.name = None
        self._axis, timed = parts.axis("axis"), self._subject.time_name is not None
        self._axis.major_label_policy = models.NoOverlap(min_distance=8)
        cursor = models.Span(
            name="cursor", dimension="height", line_color=FAINT, level="overlay", syncable=False
        )
        self._charts = [
            Chart(number, self.range, self._axis.ticker, cursor, timed) for number in range(count)
        ]
        for number, chart in enumerate(self._charts):
            chart.remove.visible = count > 1
            self._listen(number, chart)
        # In a plot of its own, the axis leaves the others equally high.
        nothing = parts.source("none", "x", "y")
        ruler = models.Plot(
            name="ruler",
            x_range=self.range,
            y_range=models.Range1d(syncable=False),
            below=[self._axis],
            # Bokeh warns of a plot without one.
            renderers=[models.GlyphRenderer(data_source=nothing, glyph=models.Line())],
            sizing_mode="stretch_width",
            toolbar_location=None,
            height=48,
            min_border_top=0,
            min_border_bottom=47,
            outline_line_color=None,
            stylesheets=[_STICKY_RULER],
            **BORDERS,
        )
        rows = [[part] for chart in self._charts for part in (chart.heading, chart.plot)]
        grid: Any = gridplot(rows, toolbar_location="right", sizing_mode="stretch_both")
        grid.children.append((ruler, len(rows), 0))
        grid.rows = [*["max-content", "minmax(90px, 1fr)"] * count, f"{ruler.height}px"]
        grid.cols = "minmax(0, 1fr)"
        grid.styles = {"min-height": "min-content"}
        self._root.children = [*self._top, grid, *self._bottom]

    def fill(self, document: Document) -> None:
        """Bokeh hears only the events that have a callback by now."""
        document.title, document.template = self._subject.title, _TEMPLATE  # type: ignore[assignment]
        document.config.update(reconnect_session=False, notify_connection_status=False)
        stopped = _script(browser_code.STOPPED, note=self._note, alarm=self._alarm)
        document.js_on_event("connection_lost", stopped)
        document.add_root(self._root)

    def say(self, note: str, alarm: str) -> None:
        self._note.text, self._alarm.text = "" if alarm else note or _HINT, alarm

    def offer_keys(self, labels: list[str], summary: str) -> None:
        for number, button in enumerate(self.matches):
            button.update(visible=number < len(labels), label="".join(labels[number : number + 1]))
        self._matched.text = summary

    def _offer_columns(self, selection: Selection, names: list[str]) -> None:
        others = [
            (str(number), name)
            for number, name in enumerate(self._subject.names)
            if name not in selection.columns
        ]
        options = [("", "Add a column"), *others]
        self.add_column.update(options=options, value="", visible=bool(others))
        options = [(str(number), name) for number, name in enumerate(names)]
        self.chart.update(options=options, visible=len(names) > 1)

    def show(self, scene: Scene, mark: Mark | None, move_to: Window | None) -> None:
        if len(scene.drawings) != len(self._charts):
            self._stack(len(scene.drawings))
        # The limits go first, or the old ones would hold the move back.
        self.range.update(bounds=scene.frame.ends(scene.limits), min_interval=scene.narrowest)
        if move_to:
            self.range.tags = [self.range.tags[0] + 1, *scene.frame.ends(move_to)]
        last = self._shown[0]
        if scene is last and mark == self._shown[1]:
            return
        self._shown = scene, mark
        if last is None or last.selection != scene.selection:
            self._offer_columns(scene.selection, [drawing.name for drawing in scene.drawings])
            choices, level = scene.selection, scene.request.level
            self.chart.value = str(choices.index(level.choice) if level else 0)
        parts.label(self._axis, scene.across)
        found = scene.frame.place(mark.time) if mark else None
        for chart, drawing in zip(self._charts, scene.drawings, strict=True):
            chart.show(drawing, found)
        self._caption.text = scene.caption
        window = scene.request.window
        ends = address.format_window(window, scene.time_type) if window else []
        self._address.tags = [
            address.encode(scene.selection, *ends),
            csv_query(scene.selection, scene.window),
        ]
