"""Colours and small parts of the page. No name is put where markup, `$$` or `@` means anything."""

from __future__ import annotations

from typing import Any

import bokeh.models

from .scenes import Axis

# Bokeh's stubs lack many of its models.
models: Any = bokeh.models

INK, FAINT, EDGE, RULE = "#1f2933", "#616e7c", "#cbd2d9", "#e9edf1"
LINE, HIGH, LOW, FOUND, ALARM = "#2563a8", "#c2410c", "#0f766e", "#7c3aed", "#b91c1c"
FONT = "system-ui, sans-serif"
BORDERS: dict[str, Any] = {"min_border_left": 62, "min_border_right": 12}
# Text lines up with the plots, unless the page is narrow.
_INDENT = ":host { padding: 0 42px 0 62px } @media (max-width: 640px) { :host { padding: 0 8px } }"


def text(name: str, words: str = "", color: str = INK, bold: bool = False, size: int = 13) -> Any:
    font = f"{'600 ' * bold}{size}px/1.4 {FONT}"
    return models.Div(
        text=words,
        name=name,
        render_as_text=True,
        disable_math=True,
        margin=0,
        styles={"color": color, "font": font, "overflow-wrap": "anywhere", "flex": "0 1 auto"},
    )


def flow(*children: Any, gap: str = "6px", **styles: str) -> Any:
    """A row that wraps."""
    layout = {"flex-wrap": "wrap", "align-items": "center", "flex": "0 1 auto", "gap": gap}
    return models.Row(children=list(children), styles=layout | {"min-width": "0"} | styles)


def bar(*children: Any, gap: str = "6px 16px", **styles: str) -> Any:
    """A row that wraps, as wide as the plots."""
    row = flow(*children, gap=gap, flex="none", **styles)
    row.update(sizing_mode="stretch_width", stylesheets=[_INDENT])
    return row


def control(kind: str, name: str, widths: tuple[int, int] | None = None, **properties: Any) -> Any:
    """It grows into the room that its row has left, between two `widths`."""
    styles = {"width": f"{widths[0]}px", "max-width": f"{widths[1]}px"} if widths else {}
    styles["flex"] = "1 1 auto" if widths else "none"
    return getattr(models, kind)(name=name, height=30, margin=0, styles=styles, **properties)


def source(name: str, *columns: str) -> Any:
    return models.ColumnDataSource({key: [] for key in columns}, name=name, syncable=False)


def axis(name: str) -> Any:
    return models.LinearAxis(
        name=name,
        ticker=models.FixedTicker(ticks=[]),
        # The labels come from the server.
        formatter=models.PrintfTickFormatter(format=" "),
        axis_line_color=None,
        major_tick_line_color=EDGE,
        major_tick_in=0,
        major_label_text_color=FAINT,
        major_label_text_font=FONT,
    )


def label(model: Any, shown: Axis) -> None:
    model.ticker.ticks = list(shown.labels)
    model.major_label_overrides = shown.labels
