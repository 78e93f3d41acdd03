"""Drawing an envelope with matplotlib."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._extras import require
from .._messages import option
from .._types.column_type import ColumnType
from .._types.durations import SECOND
from .._types.formatting import as_text, format_values, format_zone
from .envelope import Envelope, by_time, extremes
from .timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from nsvindex import Series

FORMATS = ("png", "svg", "pdf")
# The width of the plotting area in pixels, so that a bin is a column of pixels.
BINS = 1100

_WIDTH, _HEIGHT, _DPI = 1240, 460, 100
_LEFT, _BOTTOM, _TOP = 100, 56, 48
_LINE_COLOR, _MAX_COLOR, _MIN_COLOR = "#2f6690", "#d1495b", "#e08e0b"
_LONGEST_TITLE = 50
# Beyond this, matplotlib's margins and ticks overflow.
_LARGEST = 1e300
_EXACT_STYLE: Any = {
    # A `$` in a name is not the start of a formula.
    "text.parse_math": False,
    "text.usetex": False,
    # Simplifying would drop the very points that were chosen.
    "path.simplify": False,
}
_STYLE: Any = _EXACT_STYLE | {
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

    @classmethod
    def of(cls, series: Series, title: str = "") -> Labels:
        units = f" ({series.units})" if series.units else ""
        word = "column " * str(series.name).isdecimal()
        names = title, f"{word}{series.name or 'value'}{units}", series.time_name or "position"
        return cls(*map(as_text, names))


def _heights(values: NDArray[Any]) -> NDArray[np.float64]:
    if values.dtype.kind == "M":
        years = values.astype("M8[Y]").astype(np.int64) + 1970
        if years.min() < 1000 or years.max() >= 9000:
            raise ValueError("cannot draw dates outside the years 1000 to 8999")
        from matplotlib import dates

        days: NDArray[np.float64] = dates.date2num(values.astype("M8[us]"))  # type: ignore[no-untyped-call]
        return days
    if values.dtype.kind in "Of" and any(
        _LARGEST < abs(value) < np.inf for value in values.tolist()
    ):
        raise ValueError(
            f"cannot draw numbers beyond {_LARGEST:g}: if one is a marker, use {option('missing')}"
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


def _whole_number(number: float) -> str:
    """A year has no comma."""
    return f"{number:,.0f}" if abs(number) >= 10_000 else f"{number:.0f}"


def _draw_series(axes: Any, envelope: Envelope, **style: str) -> dict[str, Any]:
    """Returns the marks of the extremes, by their captions."""
    rows, values, times = envelope.points
    lowest, highest = extremes(envelope.points)
    places, heights = _coordinates(times), _coordinates(values)
    # Infinities end at the edge.
    heights = np.clip(heights, *_limits(heights))
    (line,) = axes.plot(places, heights, linewidth=0.9, **style)
    # A line does not show a point that has a gap on both sides.
    gaps = np.pad(rows < 0, 1, constant_values=True)
    alone = gaps[:-2] & gaps[2:]
    axes.plot(places[alone], heights[alone], ".", color=line.get_color(), markersize=3)

    marks = {}
    for name, point, marker, mark_color in (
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
            if time.dtype.kind in "iu" and time[0] >= 10_000
            else format_values(time, ColumnType.of(times))[0]
        )
        (marks[f"{name} {shown} at {when}"],) = axes.plot(
            places[point], heights[point], marker, color=mark_color, clip_on=False
        )
    return marks


def _caption(axes: Any, marks: dict[str, Any], title: str) -> None:
    """Above the axes, in one line if that fits beside the title."""
    room = axes.get_window_extent().width
    if len(title) > _LONGEST_TITLE:
        title = f"\N{HORIZONTAL ELLIPSIS}{title[-_LONGEST_TITLE:]}"
    if title:
        room -= axes.set_title(title, loc="left", pad=10).get_window_extent().width
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1.02), "borderaxespad": 0}
    tight = {"frameon": False, "borderpad": 0, "handletextpad": 0}
    for columns in (2, 1):
        legend = axes.legend([*marks.values()], [*marks], ncols=columns, **place, **tight)
        if legend.get_window_extent().width <= room:
            break


def _label_axis(axis: Any, column: ColumnType, label: str) -> None:
    from matplotlib import dates

    label = label[:_LONGEST_TITLE]
    if column.dtype.kind == "M":
        # What is drawn there later may then be given as dates.
        axis.axis_date(column.zone)
        label += "" if column.zone is None else f" ({format_zone(column.zone)})"
        locator = dates.AutoDateLocator(tz=column.zone)  # type: ignore[no-untyped-call]
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=column.zone))  # type: ignore[no-untyped-call]
    elif column.dtype.kind == "m":
        unit, count = np.datetime_data(column.dtype)
        # The samples of a recording count nanoseconds, which nobody reads.
        if 1 < (in_second := SECOND / column.unit) <= abs(axis.get_data_interval()).max():
            axis.set_major_formatter(lambda ticks, _: f"{ticks / in_second:.12g}")
            unit, count = "s", 1
        label += f" ({unit if count == 1 else f'{count} {unit}'})"
    elif column.dtype.kind in "biu":
        axis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axis.set_label_text(label, parse_math=False)


def _label_axes(axes: Any, envelope: Envelope, labels: Labels) -> None:
    axes.grid(axis="y", color="#e6e6e6")
    _label_axis(axes.xaxis, ColumnType.of(envelope.points.time), labels.time)
    _label_axis(axes.yaxis, ColumnType.of(envelope.points.value), labels.value)
    if ColumnType.of(envelope.points.time).dtype.kind in "iu":
        axes.xaxis.get_major_locator().set_params(nbins=8, steps=[1, 2, 5, 10])
        axes.xaxis.set_major_formatter(lambda place, _: _whole_number(place))


def render(envelope: Envelope, labels: Labels, file_format: str) -> bytes:
    load_matplotlib()
    from matplotlib import style
    from matplotlib.figure import Figure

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
        axes.set_ylim(*_limits(_coordinates(envelope.points.value)))
        _caption(axes, _draw_series(axes, envelope, color=_LINE_COLOR), labels.title)
        _label_axes(axes, envelope, labels)
        figure.savefig(picture, format=file_format)
    return picture.getvalue()


def plot(series: Series, key: str, axes: Axes | None, start: Any, stop: Any) -> Axes:
    """In the user's style, and beside what the axes hold already."""
    matplotlib = load_matplotlib()
    if axes is not None and not hasattr(axes, "get_window_extent"):
        raise TypeError(f"ax must be Matplotlib's Axes, not {type(axes).__name__}")
    # Enough for a picture that is saved at a few times the screen's resolution.
    width = 3 * max(BINS, round(axes.get_window_extent().width) if axes else 0)
    envelope = by_time(Timeline(series), start, stop, width)
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(figsize=(10, 4), layout="constrained").add_subplot()
    labels, is_shared = Labels.of(series), axes.has_data()
    with matplotlib.rc_context(_EXACT_STYLE):
        marks = _draw_series(axes, envelope, label=key or labels.value)
        if is_shared:
            axes.legend()
            # The name of the first line must not pass for that of all, but a user's label stays.
            known = axes.get_ylabel()
            is_of_another = known != labels.value and known in axes.get_legend_handles_labels()[1]
            labels = labels._replace(value="" if is_of_another else known)
        else:
            _caption(axes, marks, labels.title)
        _label_axes(axes, envelope, labels)
    return axes
