"""What a Series or a Panel is asked to be."""

from __future__ import annotations

import os
import weakref
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._build.options import BuildOptions
from ..._messages import option, warn
from ..._sources.base import ReadOptions, is_instance
from ..._sources.memory.rows import is_row
from ..._sources.tracking.inputs import Input, find_input
from ..._types.date_syntax import parse_date_shape, shape_of
from ..._types.numbers import parse_decimal
from ..axis.options import TimeOptions
from .reopening import StoredIndex

Names = tuple[str | int, ...]
# Year, month, day, hour, minute and second.
_MOST_PARTS = 6


class Resources:
    """Open and temporary files, which are also closed when this is dropped, and at exit."""

    def __init__(self) -> None:
        self.stack = ExitStack()
        self.close = weakref.finalize(self, self.stack.close)


@dataclass(frozen=True)
class Request:
    data: Input
    reading: ReadOptions
    axis: TimeOptions
    # The times, if they are given apart from the data.
    times: Input | None
    # The key columns of a panel, which has none if it is a grid. None for a series.
    by: Names | None
    path: str | None
    building: BuildOptions
    # What must outlast a refresh, such as the copy of a pipe.
    resources: Resources

    def with_times_as_columns(self) -> Request | None:
        """A short list of integers that is not as long as the data numbers its columns."""
        numbers: Any = self.times.current() if self.times else None
        if not _are_names(numbers) or not 0 < len(numbers) <= _MOST_PARTS:
            return None
        if self.data.is_iterator or not _has_columns(self.data.current()):
            return None
        return replace(self, times=None, axis=replace(self.axis, columns=tuple(numbers)))


def _is_name(item: Any) -> bool:
    return isinstance(item, str | int | np.integer) and not isinstance(item, np.timedelta64)


def _are_names(items: Any) -> bool:
    return isinstance(items, list | tuple) and all(map(_is_name, items))


def _has_columns(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return bool(data) and (is_row(data[0]) or isinstance(data[0], str | os.PathLike))
    is_flat = getattr(data, "ndim", 0) == 1 and not getattr(
        getattr(data, "dtype", None), "names", None
    )
    return not (is_flat or isinstance(data, range)) or is_instance(data, "pandas", "Series")


def _is_word(item: Any) -> bool:
    if not isinstance(item, str) or parse_decimal(item) is not None:
        return False
    return parse_date_shape(shape_of(item.strip())) is None and not item.strip()[:1].isdigit()


def time_columns(time: Any, data: Any) -> Names:
    """The columns that `time` names; none if it is the times themselves."""
    if _is_name(time):
        return (time,)
    is_short = isinstance(time, list | tuple) and len(time) <= _MOST_PARTS
    is_list = is_short and _are_names(time) and any(map(_is_word, time)) and _has_columns(data)
    return tuple(time) if is_list else ()


def key_columns(by: Any) -> Names:
    if by is None or _is_name(by):
        return () if by is None else (by,)
    if not _are_names(by) or not by:
        raise TypeError(f"{option('by')} takes the name or number of a column, or a list of them")
    return tuple(by)


def _cannot_be_migrated(path: str) -> bool:
    """Release 1.1 read some data otherwise, so its index is built anew, in a writable folder."""
    is_writable = os.access(os.path.dirname(os.path.realpath(path)), os.W_OK)
    return (
        not is_writable
        and (old := StoredIndex.at(path)) is not None
        and "spelling" not in old.origin
    )


def make_request(
    data: Any,
    time: Any,
    axis: TimeOptions,
    by: Names | None,
    index: Any,
    reading: ReadOptions,
    building: BuildOptions,
) -> Request:
    if not isinstance(index, str | os.PathLike | None):
        raise TypeError(f"index is the path of the index file, not {type(index).__name__}")
    path = None if index is None else os.path.abspath(os.fsdecode(index))
    if path and _cannot_be_migrated(path):
        warn(f"{path} is from release 1.1 and cannot be replaced, so it is built again in memory")
        path = None
    if axis.rate is not None and time is not None:
        raise ValueError(f"give either {option('time')} or {option('rate')}")
    resources = Resources()
    values = find_input(data, resources.stack)
    times = None if time is None or axis.columns else find_input(time, resources.stack)
    return Request(
        values, replace(reading, true_values=True), axis, times, by, path, building, resources
    )
