"""What `view` and `plot` show where they are not told: the same as `info` suggests."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from .._inspect.survey import Survey, is_grid, survey
from .._messages import option
from .._sources.base import ReadOptions
from .._sources.opening import named_paths
from .console import tell
from .times import TIME_KEYWORDS, take_evident_axis


def _survey(data: str, reading: ReadOptions) -> Survey:
    """Empty for a pipe, and for what cannot be read: the real reading will say why."""
    if named_paths(data) is not None:
        with suppress(TypeError, ValueError), warnings.catch_warnings(action="ignore"):
            return survey(data, reading)
    return Survey([])


def take_suggestions(
    arguments: argparse.Namespace, reading: ReadOptions, columns: Sequence[str | int]
) -> str | None:
    """Set the axis and the keys. Returns a column, if none of several is among the `columns`."""
    is_told = any(getattr(arguments, name) is not None for name in TIME_KEYWORDS)
    take_evident_axis(arguments, arguments.data, reading, True, [*columns, arguments.by])
    if is_told and columns:
        return None
    found = _survey(arguments.data, replace(reading, column=next(iter(columns), None)))
    if found.values is None:
        return None
    time = found.axis.get("time")
    if not is_told and time is not None and not is_grid(found.values):
        # Plain numbers, such as years, which only a picture takes unasked.
        if arguments.time is None and str(time) not in map(str, [*columns, arguments.by]):
            arguments.time = str(time)
            tell(f"taking the times from {option('time', time)}")
        if found.by is not None and (arguments.by, arguments.index) == (None, None):
            arguments.by = str(found.by)
            tell(f"taking the keys from {option('by', found.by)}")
    taken = f"{arguments.time},{arguments.by}".split(",")
    others = [
        str(field.name)
        for field in found.fields
        if str(field.name) not in taken and field.shape == found.values.shape
    ]
    name = str(found.values.name)
    return name if not columns and name in others and len(others) > 1 else None
