"""What data holds, and a question that it answers, from a glance at it."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from .._messages import warn
from .._series.axis.evident import likely_axes
from .._series.axis.options import TimeOptions, other_column
from .._series.axis.reading import counted_times, read_times
from .._series.storage.columns import StoredColumn
from .._sources.base import Batch, ReadOptions, Source
from .._sources.columns import choose_column
from .._sources.files.excerpts import Excerpts
from .._sources.missing import absent
from .._sources.opening import named_paths, open_table
from .._sources.spool import Spool, spooled
from .._sources.table import Field, Table, by_column
from .._types.formatting import format_values
from .._types.numbers import Array, Mask

_NAME_OF_KEY = re.compile(r"(?i)ticker|symbol|(station|sensor|device|site)(.?(id|name))?")
_NAME_OF_LABEL = re.compile(
    r"(?i)(.*[^a-z])?(id|index|no|nr|year|month|day|time|start|end|lat\w*|lon|longitude|bounds|bnds)"
)
_NAME_OF_COUNT = re.compile(r"(?i)year|pos(ition)?|(chrom.?)?start")
# So many columns are tried as the values, and as the keys.
_MOST_VALUES, _MOST_KEYS = 3, 8


@dataclass
class Survey:
    fields: list[Field]
    # None if it would take long to count them.
    rows: int | None = None
    # The keywords of the time axis, and its earliest and latest time as far as they were seen.
    axis: dict[str, Any] = field(default_factory=dict)
    first: str | None = None
    last: str | None = None
    is_whole: bool = False
    # The column that tells several series apart.
    by: str | int | None = None
    # A column of values that could be read with those.
    values: Field | None = None


def is_grid(column: Field) -> bool:
    return sum(size != 1 for size in column.shape or ()) > 1


def is_text(column: Field) -> bool:
    kind = column.dtype.kind if column.dtype is not None else "V"
    return kind in "SUT" or (kind == "O" and isinstance(column.first(), str | bytes | None))


def _time_columns(axis: dict[str, Any]) -> tuple[Any, ...]:
    time = axis.get("time", [])
    return tuple(time) if isinstance(time, list) else (time,)


def _likely_values(fields: Sequence[Field], axis: dict[str, Any]) -> list[Field]:
    def rank(column: Field) -> tuple[bool, int, bool]:
        is_label = column.is_label or _NAME_OF_LABEL.fullmatch(str(column.name))
        return bool(is_label), -len(column.shape or ()), "float" not in str(column.dtype)

    numbers = (
        column
        for column in fields
        if column.dtype is not None and not is_text(column)
        if column.dtype.kind not in "Mm" or len(fields) == 1
    )
    return sorted((one for one in numbers if one.name not in _time_columns(axis)), key=rank)


def _with_intervals_marked(fields: list[Field]) -> list[Field]:
    """Without a header, a name, two ascending integers and more is a BED or bedGraph file."""
    if len(fields) < 4 or fields[0].name != 0 or not is_text(fields[0]):
        return fields
    start, end = (column.first() for column in fields[1:3])
    if not all(isinstance(one, np.integer | int) for one in (start, end)) or start >= end:
        return fields
    return [column._replace(is_label=column.name in (1, 2)) for column in fields]


def _counted_axes(fields: Sequence[Field]) -> list[dict[str, Any]]:
    """Plain numbers that may stand for times, such as years or places on a chromosome."""
    return [
        {"time": column.name}
        for column in fields
        if column.dtype is not None and column.dtype.kind in "iu" and not column.shape
        if _NAME_OF_COUNT.fullmatch(str(column.name)) or (column.name == 1 and column.is_label)
    ]


def _repeats(times: Array) -> Mask:
    return cast(Mask, times[1:] == times[:-1])


def _steps_back(times: Array) -> Mask:
    """Against the direction that most steps take."""
    return min(times[1:] < times[:-1], times[1:] > times[:-1], key=np.count_nonzero)


def _explains(times: Array, cells: Array, column: Field) -> bool:
    """Whether the times start again with each key, or most of them come once for each."""
    numbers: dict[Any, int] = {}
    keys = np.array([numbers.setdefault(cell, len(numbers)) for cell in cells.tolist()])
    if not 1 < len(numbers) <= len(keys) // 2:
        return False
    if _NAME_OF_KEY.fullmatch(str(column.name)):
        return True
    order = np.argsort(keys, kind="stable")
    by_key, within = times[order], _repeats(keys[order])
    # A few rows of a key may be out of order, as when the clocks go back.
    if (_steps_back(by_key) | _repeats(by_key))[within].mean() > 0.01:
        return False
    return bool(_steps_back(times)[~_repeats(keys)].mean() > 0.1 or _repeats(times).mean() > 0.3)


class _Surveyor:
    def __init__(self, data: str, reading: ReadOptions, resources: ExitStack) -> None:
        self._excerpts, self._resources = Excerpts(), resources
        paths = named_paths(data)
        chosen = paths and self._excerpts.files(paths)
        self._data = data if chosen == paths else chosen
        self._reading = replace(reading, true_values=True, excerpt=self._excerpts.text)
        self._unread: Table | None = self._table()
        self.fields = _with_intervals_marked(self._unread.fields())
        self._has_columns = [column.name for column in self.fields] not in ([], [0])
        # Column 0 of an array is not all of it.
        if not self._has_columns and (not self.fields or os.path.isdir(data)):
            self.fields = by_column(self._lone_column, lambda: [0]).fields()

    def _table(self) -> Table:
        return open_table(self._data, self._reading, self._resources)

    def _lone_column(self, options: ReadOptions) -> Source:
        assert self._unread is not None
        return self._unread.read([replace(self._reading, column=None, flatten=True)])[0]

    def _read(self, columns: Sequence[ReadOptions]) -> list[Source]:
        """A table of text can be read only once."""
        table, self._unread = self._unread or self._table(), None
        spool: Spool[Batch] = Spool(self._resources)
        return [one if one.read else spooled(one, spool) for one in table.read(columns)]

    def _key_columns(self, taken: Sequence[Any]) -> list[Field]:
        found = (
            column
            for column in self.fields
            if column.name not in taken and column.dtype is not None and not column.shape
            if column.dtype.kind in "iu" or is_text(column)
        )
        return sorted(found, key=lambda column: not is_text(column))[:_MOST_KEYS]

    def attempt(self, values: Field, axis: dict[str, Any]) -> Survey:
        """Raises what asking about these columns would, as far as the excerpts tell."""
        names = _time_columns(axis)
        timing = TimeOptions(names, axis.get("time_format"), axis.get("time_unit"))
        own = replace(
            self._reading,
            column=values.name if self._has_columns else None,
            flatten=is_grid(values),
            others=names,
        )
        keys = self._key_columns([values.name, *names]) if names and not is_grid(values) else []
        as_key = replace(other_column(own, "by"), as_strings=True)
        source, *others = self._read(
            [own, *timing.read_options(own), *(replace(as_key, column=key.name) for key in keys)]
        )
        shape = source.layout.shape if source.layout else (source.length,)
        # It refuses a type that no Series holds.
        StoredColumn.of(source)
        found = Survey(self.fields, axis=axis, values=values)
        if self._excerpts.keeps_length and not is_grid(values):
            found.rows = source.length
        if names:
            if others[0].length not in shape:
                raise ValueError(f"{values.name!r} has another length than {names[0]!r}")
            times = read_times(others[: len(names)], timing, own, self._resources, None)
        elif source.rate:
            found.axis = {"rate": "auto"}
            times = counted_times(replace(source, length=shape[0]), TimeOptions(rate="auto"), 0)
        else:
            return found
        column = StoredColumn.of(times)
        batch = self._excerpts.rows(column.source)
        present = ~absent(batch)
        if len(seen := batch.values[present]):
            ends = column.type.restore(seen[[seen.argmin(), seen.argmax()]])
            found.first, last = format_values(ends, column.type)
            found.last = last if self._excerpts.has_end else None
        is_in_order = not (_steps_back(seen) | _repeats(seen)).any()
        for key, cells in zip(keys, others[len(names) :], strict=True):
            may_be_key = not is_in_order or _NAME_OF_KEY.fullmatch(str(key.name))
            if not may_be_key or cells.length != times.length:
                continue
            if _explains(seen, self._excerpts.rows(cells).values[present], key):
                found.by = key.name
                break
        found.is_whole = self._excerpts.is_whole or not names
        return found

    def attempts(self) -> Iterator[tuple[Field, dict[str, Any]]]:
        """From the likeliest on."""
        asked, names = [], [column.name for column in self.fields]
        if self._reading.column is not None and self._has_columns:
            asked.append(self.fields[choose_column(names, self._reading, "the data")])
        taken = [one.name for one in asked]
        counted = [axis for axis in _counted_axes(self.fields) if axis["time"] not in taken]
        for axis in [*(likely_axes(self.fields, taken) or counted)[:1], {}]:
            for values in asked or _likely_values(self.fields, axis)[:_MOST_VALUES]:
                yield values, axis

    def where(self) -> str:
        """For a message, whose line numbers are those of what was read."""
        return "" if self._excerpts.keeps_length else "in a sample of the rows, "


def survey(data: str, reading: ReadOptions) -> Survey:
    """Warns of the first thing that stood in the way of the likeliest question."""
    with ExitStack() as resources:
        surveyor = _Surveyor(data, reading, resources)
        for number, (values, axis) in enumerate(surveyor.attempts()):
            try:
                # The question itself will give these.
                with warnings.catch_warnings(action="ignore"):
                    found = surveyor.attempt(values, axis)
                break
            except (TypeError, ValueError) as error:
                if not number:
                    warn(f"{surveyor.where()}{error}")
        else:
            found = Survey(surveyor.fields)
        # Only an open table tells what its objects are.
        found.fields = [
            column._replace(dtype=np.dtype(str)) if is_text(column) else column
            for column in found.fields
        ]
        return found
