"""Questions with many answers to a range, as a Series and a Panel both ask them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._index import Positions
from ..._index.arguments import as_integer
from ..._types.arrow import arrow_array
from ..._types.column_type import ColumnType
from ..._types.durations import in_fixed_unit
from ..._types.numbers import Array
from .arguments import make_queries, parse_difference, parse_flag, wide_type
from .timeline import Stretches, Timeline

if TYPE_CHECKING:
    import pyarrow

# Part of a table: which range each of its rows answers, and its named columns.
Rows = tuple[Positions, dict[str, Array]]


def _difference(timeline: Timeline, column: ColumnType, given: Any, name: str) -> Any:
    if given is None or timeline.is_untyped(column):
        return None
    return parse_difference(column, given, name)


def parse_ranking(timeline: Timeline, k: Any, gap: Any) -> tuple[int, Any]:
    if (count := as_integer(k, "k")) < 0:
        raise ValueError(f"k must not be negative, not {count}")
    return count, _difference(timeline, timeline.time_type, gap, "gap")


def stretches_of(
    timeline: Timeline, segments: Any, start: Any, stop: Any, purpose: str
) -> Stretches:
    """The bounds may be arrays only if they have an element for each segment."""
    queries, shape = make_queries(segments, *timeline.bounds(start, stop))
    if shape != np.shape(segments):
        raise TypeError(f"{purpose} takes one start and one stop, not arrays")
    return timeline.stretches(queries, math.prod(shape))


def _wide(field: Array, dtype: np.dtype[Any]) -> Array:
    """The core gives the bits of numbers, and the exact path the numbers."""
    return field.astype(dtype) if field.dtype == object else field.view(dtype)


def _column(column: ColumnType, field: Array, absent: Array | None = None) -> Array:
    stored = _wide(field, wide_type(column.stored)).astype(column.stored, copy=False)
    masked: Array = column.masked(
        stored, np.zeros(len(field), np.bool_) if absent is None else absent
    )
    return masked


def _point_columns(timeline: Timeline, fields: Array) -> dict[str, Array]:
    return {
        "position": fields[1].astype(np.int64, copy=False),
        "time": _column(timeline.time_type, fields[3]),
        "value": _column(timeline.value_type, fields[2]),
    }


def event_rows(
    timeline: Timeline,
    segments: Any,
    above: Any,
    start: Any,
    stop: Any,
    below: Any,
    gap: Any,
    min_duration: Any,
    or_equal: Any,
) -> Iterator[Rows]:
    """The arguments are checked at once, and the events found as they are asked for."""
    if (above is None) == (below is None):
        raise TypeError(f"give {'one' if above is None else 'only one'} of above and below")
    name, given = ("above", above) if below is None else ("below", below)
    level = timeline.argument(timeline.value_type, given, name)
    if level.shape or (level.masked.any() and len(timeline.index)):
        raise TypeError(f"{name} must be one level")
    axis = timeline.time_type
    batches = timeline.events(
        below is None,
        level,
        parse_flag(or_equal, "or_equal"),
        _difference(timeline, axis, gap, "gap"),
        _difference(timeline, axis, min_duration, "min_duration") or 0,
        stretches_of(timeline, segments, start, stop, "events"),
    )

    def rows(fields: Array) -> Rows:
        ends = {"start": _column(axis, fields[4]), "stop": _column(axis, fields[5], fields[6] == 0)}
        return fields[0].astype(np.int64, copy=False), ends | _point_columns(timeline, fields)

    return map(rows, batches)


def _prominences(column: ColumnType, field: Array) -> Array:
    """In a type that holds every difference of two values."""
    kind = column.stored.kind
    if kind in "fO":
        return _wide(field, wide_type(column.stored))
    counts = _wide(field, np.dtype(np.uint64))
    if not column.is_time:
        return counts if column.stored.itemsize == 8 else counts.view(np.int64)
    if (counts >= 2**63).any():
        raise ValueError(
            f"a prominence is too long for the unit of {column.dtype}: use a coarser one"
        )
    unit, multiple = np.datetime_data(in_fixed_unit(np.empty(0, column.dtype)).dtype)
    return counts.view(np.dtype(f"m8[{multiple}{unit}]"))


def peak_rows(
    timeline: Timeline, segments: Any, prominence: Any, start: Any, stop: Any, valleys: Any
) -> Iterator[Rows]:
    if prominence is None:
        raise TypeError("prominence must be given: 0 keeps every peak")
    batches = timeline.peaks(
        not parse_flag(valleys, "valleys"),
        _difference(timeline, timeline.value_type, prominence, "prominence") or 0,
        stretches_of(timeline, segments, start, stop, "peaks"),
    )

    def rows(fields: Array) -> Rows:
        last = {"prominence": _prominences(timeline.value_type, fields[4])}
        return fields[0].astype(np.int64, copy=False), _point_columns(timeline, fields) | last

    return map(rows, batches)


def _joined(parts: list[Array]) -> Array:
    """With the mask and the zone."""
    data = np.concatenate([np.asarray(part) for part in parts]).view(parts[0].dtype)
    return np.ma.MaskedArray(data, np.concatenate([np.ma.getmaskarray(part) for part in parts]))


def join_rows(batches: Iterable[Rows]) -> Rows:
    """There is at least one."""
    ranges, columns = zip(*batches, strict=True)
    if len(columns) == 1:
        return ranges[0], columns[0]
    return np.concatenate(ranges), {
        name: _joined([part[name] for part in columns]) for name in columns[0]
    }


def arrow_table(columns: Mapping[str, Array]) -> pyarrow.Table:
    import pyarrow

    return pyarrow.table({name: arrow_array(column) for name, column in columns.items()})
