"""The flags of the time axis, and the axis that is evident without them."""

from __future__ import annotations

import argparse
import re
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Any

from .._messages import option, options, warn
from .._series.axis.evident import likely_axes
from .._series.axis.options import TimeOptions
from .._sources.base import ReadOptions
from .._sources.opening import named_paths, open_table
from .._types.numbers import parse_decimal
from .arguments import UsageError
from .console import tell

TIME_KEYWORDS = ("time", "time_format", "time_unit", "tz", "rate")


class _LastTime(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, name: Any, *unused: Any) -> None:
        if namespace.time not in (None, name):
            both = option("time", [namespace.time, name])
            warn(f"only the last --time counts: for a time in several columns, pass {both}")
            warnings.filterwarnings("ignore", f".*part of the time: pass {re.escape(both)}$")
        namespace.time = name


def _rate(text: str) -> Any:
    return text if text == "auto" else float(text)


_rate.__name__ = "rate"


def add_time(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time",
        action=_LastTime,
        metavar="NAME",
        help="the column of times, or several, as in Date,Time",
    )
    flag = parser.add_argument_group("the time axis").add_argument
    flag(
        "--time-format",
        metavar="FORMAT",
        help="as strptime takes it, such as '%%d %%m %%Y %%H:%%M'",
    )
    flag(
        "--time-unit",
        metavar="UNIT",
        help="what numbers count: s, ms, us or ns since 1970, excel, or 'days since 1900-01-01'",
    )
    flag("--tz", metavar="ZONE", help="the zone of the times, such as Europe/Berlin")
    flag("--rate", type=_rate, metavar="HZ", help="samples a second, or auto, in place of a column")


def time_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name) for name in TIME_KEYWORDS}
    try:
        TimeOptions.checked(
            () if arguments.time is None else (arguments.time,), *list(given.values())[1:]
        )
    except (TypeError, ValueError) as error:
        raise UsageError(str(error)) from None
    return given


def _axes_of(data: Any, reading: ReadOptions, values: Sequence[Any]) -> list[dict[str, Any]]:
    """None of a pipe, or of what cannot be read: the real reading will say why."""
    if named_paths(data) is not None:
        with (
            suppress(TypeError, ValueError),
            ExitStack() as files,
            warnings.catch_warnings(action="ignore"),
        ):
            fields = open_table(data, reading, files).fields()
            asked = [field for field in fields if str(field.name) == str(reading.column)]
            # A grid has a time axis of its own.
            if not any(len(field.shape or ()) > 1 for field in asked or fields):
                return likely_axes(fields, values)
    return []


def needs_dates(arguments: argparse.Namespace) -> bool:
    """Whether it has a bound, a step or a gap that is no row number."""
    names = ("start", "stop", "every", "origin", "gap", "min_duration")
    texts = (getattr(arguments, name, None) for name in names)
    return any(text is not None and parse_decimal(text) is None for text in texts)


def take_evident_axis(
    arguments: argparse.Namespace,
    data: Any,
    reading: ReadOptions,
    is_needed: bool,
    values: Sequence[Any] = (),
) -> None:
    """If no axis is named and one is evident, set it where it `is_needed`, and else tell of it.

    `values` are the columns that are asked about, beside that of `reading`.
    """
    if arguments.time is not None or arguments.rate is not None:
        return
    is_needed |= any(getattr(arguments, name) is not None for name in TIME_KEYWORDS)
    axes = _axes_of(data, reading, [reading.column, *values])
    if is_needed and len(axes) > 1:
        raise UsageError(
            f"the times could be {' or '.join(options(**axis) for axis in axes[:5])}: pass one"
        )
    if is_needed and axes:
        axis = (
            axes[0]
            if arguments.time_format is None and arguments.time_unit is None
            else {"time": axes[0]["time"]}
        )
        tell(f"taking the times from {options(**axis)}")
        vars(arguments).update(axis)
        if isinstance(arguments.time, list):
            arguments.time = ",".join(map(str, arguments.time))
    elif axes:
        tell(f"times are row numbers; for those of the data, pass {options(**axes[0])}")
