"""One series on the page: a heading and a plot."""

from __future__ import annotations

from typing import Any

from . import parts
from .parts import BORDERS, EDGE, FAINT, FOUND, HIGH, INK, LINE, LOW, RULE, models
from .scenes import Drawing

_TARGETS = "x", "y", "left", "right", "top", "bottom", "time", "value", "row", "room"
_PLAIN_BUTTON = f".bk-btn.bk-btn-default {{ all: unset; cursor: pointer; color: {FAINT} }}"
# Bokeh escapes what it fills in. Beside the middle of a narrow page, there is so much room.
_TOOLTIP = (
    f"<div class='sample' style='max-width: 42vw; font: 12px/1.4 {parts.FONT}; color: {INK}; "
    "white-space: normal; word-break: break-all'>"
    "<div style='font-weight: 600'>@value</div>{time}<div>row @row</div></div>"
)


class Chart:
    """`across`, `ticker` and `cursor` are shared with the other charts."""

    def __init__(self, number: int, across: Any, ticker: Any, cursor: Any, timed: bool) -> None:
        self.plot = plot = models.Plot(
            name=f"plot {number}",
            x_range=across,
            y_range=models.Range1d(syncable=False),
            sizing_mode="stretch_both",
            min_height=90,
            min_border_bottom=6,
            outline_line_color=EDGE,
            reset_policy="event_only",
            **BORDERS,
        )
        self._axis, self._timed = parts.axis(f"axis {number}"), timed
        plot.add_layout(self._axis, "left")
        self._grid = models.Grid(dimension=0, ticker=ticker, grid_line_color=RULE)
        plot.add_layout(self._grid)
        plot.add_layout(models.Grid(dimension=1, ticker=self._axis.ticker, grid_line_color=RULE))
        dashed = {"line_color": FOUND, "line_dash": "dashed", "line_width": 1.5, "visible": False}
        self._found = models.Span(dimension="height", **dashed)
        self._level = models.Span(name=f"level {number}", dimension="width", **dashed)
        plot.add_layout(self._found)
        plot.add_layout(self._level)

        self._shades = parts.source(f"shades {number}", "left", "right", "top", "bottom")
        self._line = parts.source(f"line {number}", "x", "y")
        self._dots = parts.source(f"dots {number}", "x", "y")
        self._extremes = parts.source(f"extremes {number}", "x", "y", "color")
        self._targets = parts.source(f"targets {number}", *_TARGETS)
        self._add_glyphs()
        self._add_tools(cursor)

        self.texts = [
            parts.text(f"name {number}", bold=True),
            parts.text(f"max {number}", color=HIGH),
            parts.text(f"min {number}", color=LOW),
            parts.text(f"events {number}", color=FOUND),
        ]
        self.remove = models.Button(
            name=f"remove {number}",
            label="×",
            html_attributes={"title": "Remove this plot"},
            margin=0,
            styles={"font": f"18px/1 {parts.FONT}", "padding": "0 4px"},
            stylesheets=[_PLAIN_BUTTON],
        )
        words = parts.flow(*self.texts, gap="0 16px", flex="1 1 0")
        self.heading = parts.bar(words, self.remove, gap="0", **{"align-items": "flex-end"})
        self.heading.margin = 8, 0, 0, 0
        # The toolbar is beside it already.
        self.heading.styles["padding-right"] = "8px"

    def _add_glyphs(self) -> None:
        add = self.plot.add_glyph
        # The outline shows an event that is only a pixel wide.
        shade = models.Quad(fill_color=FOUND, fill_alpha=0.18, line_color=FOUND, line_alpha=0.2)
        add(self._shades, shade)
        add(self._line, models.Line(line_color=LINE, line_width=1.25, line_join="round"))
        add(self._dots, models.Scatter(size=4.5, fill_color=LINE, line_color=None))
        ring = models.Scatter(size=11, fill_color=None, line_color="color", line_width=2)
        add(self._extremes, ring)
        pointed = models.Scatter(size=9, fill_color=INK, line_color="white")
        add(self._targets, models.Scatter(fill_color=None, line_color=None), hover_glyph=pointed)

    def _tooltip(self, side: str) -> Any:
        """It stands beside the rectangle that holds its sample, on the side that has room."""
        some = models.CDSView(filter=models.GroupFilter(column_name="room", group=side))
        unseen = models.Quad(fill_color=None, line_color=None)
        return models.HoverTool(
            renderers=[self.plot.add_glyph(self._targets, unseen, view=some)],
            tooltips=_TOOLTIP.format(time="<div>@time</div>" * self._timed),
            anchor=f"center_{side}",
            attachment=side,
            show_arrow=False,
            visible=False,
        )

    def _add_tools(self, cursor: Any) -> None:
        drag, box = models.PanTool(dimensions="width"), models.BoxZoomTool(dimensions="width")
        wheel = models.WheelZoomTool(dimensions="width", maintain_focus=False, speed=1 / 400)
        crosshair = models.CrosshairTool(overlay=cursor, visible=False)
        tooltips = map(self._tooltip, ("left", "right"))
        self.plot.add_tools(drag, box, wheel, models.ResetTool(), crosshair, *tooltips)
        self.plot.toolbar.update(active_drag=drag, active_scroll=wheel, logo=None)

    def show(self, drawing: Drawing, found: float | None) -> None:
        trace, upward, name, shading = drawing
        (bottom, top), extremes = upward.ends, trace.extremes
        self.plot.y_range.update(start=bottom, end=top)
        self._line.data, self._dots.data, self._targets.data = trace.line, trace.dots, trace.targets
        self._extremes.data = extremes | {"color": [HIGH, LOW][: len(extremes["x"])]}
        if (count := len(shading.shades["left"])) or len(self._shades.data["left"]):
            self._shades.data = shading.shades | {"top": [top] * count, "bottom": [bottom] * count}
        parts.label(self._axis, upward)
        # A grid is painted again when it changes, but not when its ticker does.
        self._grid.tags = list(self._grid.ticker.ticks)
        for span, place in ((self._found, found), (self._level, shading.height)):
            span.update(visible=place is not None, location=place)
        word, places = ("at", extremes["time"]) if self._timed else ("in row", extremes["row"])
        found_at = zip(("max", "min"), extremes["value"], places, strict=False)
        texts = [f"{side} {value} {word} {place}" for side, value, place in found_at]
        words = name, *(texts or ("no value in view", "")), shading.summary
        for model, text in zip(self.texts, words, strict=True):
            model.update(text=text, visible=bool(text))
