"""Drawing an envelope with matplotlib."""

from __future__ import annotations

import io
import numbers
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._extras import require
from .envelope import Envelope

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


def check_drawable(dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biufmMO":
        raise TypeError("cannot draw text: only numbers, dates and durations have a height")


def _heights(values: NDArray[Any]) -> NDArray[np.float64]:
    if values.dtype.kind == "M":
        years = values.astype("M8[Y]").astype(np.int64) + 1970
        if years.min() < 1000 or years.max() >= 9000:
            raise ValueError("cannot draw dates outside the years 1000 to 8999")
        days: NDArray[np.float64] = (values.astype("M8[us]") - np.datetime64(0, "us")) / (
            np.timedelta64(1, "D")
        )
        return days
    if values.dtype.kind == "O":
        for value in values:
            if not isinstance(value, numbers.Real | Decimal):
                raise TypeError(f"cannot draw values of type {type(value).__name__}")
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


def _draw_series(axes: Any, envelope: Envelope, heights: NDArray[np.float64]) -> None:
    positions, gaps = envelope.positions.astype(np.float64), envelope.after_gaps
    axes.plot(
        np.insert(positions, gaps, np.nan),
        np.insert(heights, gaps, np.nan),
        color=_LINE_COLOR,
        linewidth=0.9,
    )
    # A line does not show a point that has a gap on both sides.
    run_starts = np.concatenate([[0], gaps])
    alone = run_starts[np.diff(run_starts, append=len(positions)) == 1]
    axes.plot(positions[alone], heights[alone], ".", color=_LINE_COLOR, markersize=3)

    for name, point, marker, color in (
        ("max", envelope.highest, "^", _MAX_COLOR),
        ("min", envelope.lowest, "v", _MIN_COLOR),
    ):
        value = envelope.values[point]
        shown = f"{value:.7g}" if envelope.values.dtype.kind == "f" else str(value)
        label = f"{name} {shown} at {envelope.positions[point]:,}"
        axes.plot(positions[point], heights[point], marker, color=color, label=label, clip_on=False)


def _label_axes(axes: Any, envelope: Envelope, title: str, quantity: str) -> None:
    from matplotlib import dates, ticker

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
    axes.set_xlabel("position")
    axes.xaxis.set_major_locator(
        ticker.MaxNLocator(8, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    axes.xaxis.set_major_formatter("{x:,.0f}")
    dtype = envelope.values.dtype
    if dtype.kind == "M":
        locator = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
        axes.yaxis.set_major_locator(locator)
        axes.yaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    elif dtype.kind == "m":
        unit, count = np.datetime_data(dtype)
        quantity += f" ({unit if count == 1 else f'{count} {unit}'})"
    elif dtype.kind in "biu":
        axes.yaxis.get_major_locator().set_params(integer=True)
    axes.set_ylabel(quantity[:_LONGEST_TITLE])


def render(envelope: Envelope, title: str, quantity: str, file_format: str) -> bytes:
    load_matplotlib()
    from matplotlib import style
    from matplotlib.figure import Figure

    heights = _heights(envelope.values)
    low, high = _limits(heights)
    picture = io.BytesIO()
    # A bare Figure draws with Agg and needs no display. The user's settings could move the axes.
    with style.context(["default", _STYLE]):
        figure = Figure(figsize=(_WIDTH / _DPI, _HEIGHT / _DPI), dpi=_DPI)
        axes = figure.add_axes(
            (_LEFT / _WIDTH, _BOTTOM / _HEIGHT, BINS / _WIDTH, 1 - (_BOTTOM + _TOP) / _HEIGHT)
        )
        axes.set_xlim(envelope.start - 0.5, envelope.stop - 0.5)
        axes.set_ylim(low, high)
        # Infinities end at the edge.
        _draw_series(axes, envelope, np.clip(heights, low, high))
        _label_axes(axes, envelope, title, quantity)
        figure.savefig(picture, format=file_format)
    return picture.getvalue()
