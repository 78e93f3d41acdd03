"""Drawing an envelope with matplotlib."""

from __future__ import annotations

import io
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._extras import require
from .._types.column_type import ColumnType
from .._types.formatting import format_values
from .envelope import Envelope, extremes

FORMATS = ("png", "svg", "pdf")
# The width of the plotting area in pixels, so that a bin is a column of pixels.
BINS = 1100

_WIDTH, _HEIGHT, _DPI = 1240, 460, 100
_LEFT, _BOTTOM, _TOP = 100, 56, 48
_LINE_COLOR, _MAX_COLOR, _MIN_COLOR = "#2f6690", "#d1495b", "#e08e0b"
_LONGEST_TITLE = 50
# Beyond this, matplotlib's margins and ticks overflow.
_LARGEST = 1e300
_STYLE = {
    # A `$` in a name is not the start of a formula.
    "text.parse_math": False,
    # Simplifying would drop the very points that were chosen.
    "path.simplify": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#888888",
    "axes.formatter.limits": (-5, 9),
}


def load_matplotlib() -> Any:
    return require("matplotlib", "plot", "drawing a picture")


class Labels(NamedTuple):
    title: str
    value: str
    time: str


def _heights(values: NDArray[Any]) -> NDArray[np.float64]:
    if values.dtype.kind == "M":
        years = values.astype("M8[Y]").astype(np.int64) + 1970
        if years.min() < 1000 or years.max() >= 9000:
            raise ValueError("cannot draw dates outside the years 1000 to 8999")
        days: NDArray[np.float64] = (values.astype("M8[us]") - np.datetime64(0, "us")) / (
            np.timedelta64(1, "D")
        )
        return days
    if values.dtype.kind in "Of" and any(
        _LARGEST < abs(value) < np.inf for value in values.tolist()
    ):
        raise ValueError(
            f"cannot draw numbers beyond {_LARGEST:g}: if one is a marker, use --missing"
        )
    return values.astype(np.float64)


def _limits(heights: NDArray[np.float64]) -> tuple[float, float]:
    finite = heights[np.isfinite(heights)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    margin = max(0.06 * (high - low), 1e-12 * abs(high)) if high > low else 1 + 1e-6 * abs(high)
    return low - margin, high + margin


def _coordinates(column: Any) -> NDArray[np.float64]:
    """NaN in the gaps, where a line then breaks."""
    coordinates = np.full(len(column), np.nan)
    coordinates[~column.mask] = _heights(np.asarray(column)[~column.mask])
    return coordinates


def _draw_series(axes: Any, envelope: Envelope, heights: NDArray[np.float64]) -> None:
    rows, values, times = envelope.points
    lowest, highest = extremes(envelope.points)
    places = _coordinates(times)
    axes.plot(places, heights, color=_LINE_COLOR, linewidth=0.9)
    # A line does not show a point that has a gap on both sides.
    gaps = np.pad(rows < 0, 1, constant_values=True)
    alone = gaps[:-2] & gaps[2:]
    axes.plot(places[alone], heights[alone], ".", color=_LINE_COLOR, markersize=3)

    for name, point, marker, color in (
        ("max", highest, "^", _MAX_COLOR),
        ("min", lowest, "v", _MIN_COLOR),
    ):
        value, time = (np.asarray(column)[[point]] for column in (values, times))
        shown = (
            f"{value[0]:.7g}"
            if value.dtype.kind == "f"
            else format_values(value, ColumnType.of(values))[0]
        )
        when = (
            f"{time[0]:,}"
            if time.dtype.kind in "iu"
            else format_values(time, ColumnType.of(times))[0]
        )
        label = f"{name} {shown} at {when}"
        axes.plot(places[point], heights[point], marker, color=color, label=label, clip_on=False)


def _label_axis(axis: Any, scale: ColumnType, label: str) -> None:
    from matplotlib import dates

    if scale.dtype.kind == "M":
        locator = dates.AutoDateLocator(tz=scale.zone)  # type: ignore[no-untyped-call]
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=scale.zone))  # type: ignore[no-untyped-call]
    elif scale.dtype.kind == "m":
        unit, count = np.datetime_data(scale.dtype)
        label += f" ({unit if count == 1 else f'{count} {unit}'})"
    elif scale.dtype.kind in "biu":
        axis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axis.set_label_text(label[:_LONGEST_TITLE])


def _label_axes(axes: Any, envelope: Envelope, labels: Labels) -> None:
    title = labels.title
    if len(title) > _LONGEST_TITLE:
        title = f"\N{HORIZONTAL ELLIPSIS}{title[-_LONGEST_TITLE:]}"
    axes.set_title(title, loc="left", pad=12)
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1.02),
        ncols=2,
        frameon=False,
        borderpad=0,
        handletextpad=0,
    )
    axes.grid(axis="y", color="#e6e6e6")
    _label_axis(axes.xaxis, ColumnType.of(envelope.points.time), labels.time)
    _label_axis(axes.yaxis, ColumnType.of(envelope.points.value), labels.value)
    if ColumnType.of(envelope.points.time).dtype.kind in "iu":
        axes.xaxis.get_major_locator().set_params(nbins=8, steps=[1, 2, 5, 10])
        axes.xaxis.set_major_formatter("{x:,.0f}")


def render(envelope: Envelope, labels: Labels, file_format: str) -> bytes:
    load_matplotlib()
    from matplotlib import style
    from matplotlib.figure import Figure

    heights = _coordinates(envelope.points.value)
    low, high = _limits(heights)
    picture = io.BytesIO()
    # A bare Figure draws with Agg and needs no display. The user's settings could move the axes.
    with style.context(["default", _STYLE]):
        figure = Figure(figsize=(_WIDTH / _DPI, _HEIGHT / _DPI), dpi=_DPI)
        axes = figure.add_axes(
            (_LEFT / _WIDTH, _BOTTOM / _HEIGHT, BINS / _WIDTH, 1 - (_BOTTOM + _TOP) / _HEIGHT)
        )
        left, right = _heights(envelope.edges)
        # The first and the last point stay clear of the frame.
        margin = (
            max((right - left) / BINS / 2, 1e-12 * abs(right))
            if right > left
            else 0.5 + 1e-6 * abs(right)
        )
        axes.set_xlim(left - margin, right + margin)
        axes.set_ylim(low, high)
        # Infinities end at the edge.
        _draw_series(axes, envelope, np.clip(heights, low, high))
        _label_axes(axes, envelope, labels)
        figure.savefig(picture, format=file_format)
    return picture.getvalue()
