"""Questions with many answers to a range, as a Series and a Panel both ask them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._index import Positions
from ..._index.arguments import as_integer
from ..._index.series_section import FIRST, LANDMARKS, LAST, NO_LANDMARK
from ..._threads import in_order
from ..._types.arrow import arrow_array
from ..._types.column_type import ColumnType
from ..._types.durations import in_fixed_unit
from ..._types.numbers import Array, Mask
from ..._types.zoned_dates import with_zone
from .arguments import Argument, make_queries, parse_difference, parse_flag, wide_type
from .columns import SectionArray
from .timeline import Found, Stretches, Timeline

if TYPE_CHECKING:
    import pyarrow

# A thread searches so many rows for events at a time.
_PART = 1 << 22

# Arrow arrays by their names.
Columns = dict[str, Any]
# Part of a table: which range each of its rows answers, and its columns.
Rows = tuple[Positions, Columns]


def _difference(timeline: Timeline, column: ColumnType, given: Any, name: str) -> Any:
    if given is None or timeline.is_untyped(column):
        return None
    try:
        return parse_difference(column, given, name)
    except TypeError as error:
        raise timeline.explained(column, error) from None


def parse_ranking(timeline: Timeline, k: Any, gap: Any) -> tuple[int, Any]:
    if (count := as_integer(k, "k")) < 0:
        raise ValueError(f"k must not be negative, not {count}")
    return count, _difference(timeline, timeline.time_type, gap, "gap")


def stretches_of(
    timeline: Timeline, segments: Any, start: Any, stop: Any, purpose: str
) -> Stretches:
    if start is None and stop is None and timeline.stored.description.segments is None:
        return Stretches(*np.array([[0], [0], [len(timeline.index)]]))
    bounds = timeline.bounds(start, stop)
    if any(bound.shape for bound in bounds):
        raise TypeError(f"{purpose} takes one start and one stop, not arrays")
    queries, shape = make_queries(segments, *bounds)
    return timeline.stretches(queries, math.prod(shape))


def _wide(field: Array, dtype: np.dtype[Any]) -> Array:
    """The core gives the bits of numbers, and the exact path the numbers."""
    return field.astype(dtype) if field.dtype == object else field.view(dtype)


def _column(column: ColumnType, field: Array, absent: Mask | None = None) -> Any:
    stored = _wide(field, wide_type(column.stored)).astype(column.stored, copy=False)
    return arrow_array(with_zone(column.restore(stored), column.zone), absent)


def point_columns(timeline: Timeline, found: Found, absent: Mask | None = None) -> Columns:
    return {
        "position": arrow_array(found.rows.astype(np.int64, copy=False), absent),
        "time": _column(timeline.time_type, found.times, absent),
        "value": _column(timeline.value_type, found.values, absent),
    }


def _cut_between_events(
    timeline: Timeline, whole: Stretches, level: Argument, above: bool
) -> Iterator[Stretches]:
    """Cuts one stretch where spans meet, and the last value in time is short of the level."""
    starts, offsets, values = (
        SectionArray(timeline.stored.section, name) for name in ("starts", "offsets", "values")
    )
    start, stop = int(whole.starts[0]), int(whole.stops[0])
    spans = starts.searchsorted(np.arange(start - start % _PART + _PART, stop, _PART))
    spans = spans[(spans > 0) & (starts.take(spans) < stop)]
    marks = LANDMARKS * spans + (FIRST if timeline.descending else LAST - LANDMARKS)
    is_short = (np.less if above else np.greater)(values.take(marks), level.rounded.nearest)
    cuts = starts.take(spans[is_short & (offsets.take(marks) != NO_LANDMARK)])
    parts = list(pairwise([start, *cuts.tolist(), stop]))[:: -1 if timeline.descending else 1]
    return (Stretches(whole.segments, *np.array([[first], [end]])) for first, end in parts)


def _events_on_all_cores(
    timeline: Timeline,
    ask: Callable[[Stretches, bool], Iterator[Array]],
    rest: Stretches,
    level: Argument,
    above: bool,
) -> Iterator[Array]:
    # A few events in memory are found sooner than a thread is started.
    if timeline.is_at_hand:
        yield next(ask(rest, False))
        if rest.starts[0] >= rest.stops[0]:
            return
    parts = _cut_between_events(timeline, rest, level, above)
    for batches in in_order(lambda part: list(ask(part, False)), parts):
        yield from batches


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
    soon: bool = False,
) -> Iterator[Rows]:
    """The arguments are checked at once. With `soon`, the first parts are short."""
    if (above is None) == (below is None):
        raise TypeError(f"give {'one' if above is None else 'only one'} of above and below")
    name, given = ("above", above) if below is None else ("below", below)
    level = timeline.argument(timeline.value_type, given, name)
    if level.shape or (level.masked[0] and len(timeline.index)):
        raise TypeError(f"{name} must be one level")
    axis = timeline.time_type
    ask = partial(
        timeline.events,
        below is None,
        level,
        parse_flag(or_equal, "or_equal"),
        _difference(timeline, axis, gap, "gap"),
        _difference(timeline, axis, min_duration, "min_duration") or 0,
    )
    stretches = stretches_of(timeline, segments, start, stop, "events")
    is_one_long = len(stretches.starts) == 1 and stretches.stops[0] - stretches.starts[0] > _PART
    is_plain = (
        gap is None
        and min_duration is None
        and object not in (axis.dtype, timeline.value_type.dtype)
    )
    if is_one_long and is_plain and not soon:
        batches = _events_on_all_cores(timeline, ask, stretches, level, below is None)
    else:
        batches = ask(stretches, soon)

    def rows(fields: Array) -> Rows:
        ends = {"start": _column(axis, fields[4]), "stop": _column(axis, fields[5], fields[6] == 0)}
        extremes = point_columns(timeline, Found(*fields[1:4]))
        return fields[0].astype(np.int64, copy=False), ends | extremes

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
    timeline: Timeline,
    segments: Any,
    prominence: Any,
    start: Any,
    stop: Any,
    valleys: Any,
    soon: bool = False,
) -> Iterator[Rows]:
    if prominence is None:
        raise TypeError("prominence must be given: 0 keeps every peak")
    batches = timeline.peaks(
        not parse_flag(valleys, "valleys"),
        _difference(timeline, timeline.value_type, prominence, "prominence") or 0,
        stretches_of(timeline, segments, start, stop, "peaks"),
        soon,
    )

    def rows(fields: Array) -> Rows:
        tops = point_columns(timeline, Found(*fields[1:4]))
        last = {"prominence": arrow_array(_prominences(timeline.value_type, fields[4]))}
        return fields[0].astype(np.int64, copy=False), tops | last

    return map(rows, batches)


def arrow_table(columns: Iterable[tuple[str, Any]]) -> pyarrow.Table:
    import pyarrow

    names, arrays = zip(*columns, strict=True)
    return pyarrow.Table.from_arrays(arrays, names)


def join_tables(parts: Iterable[pyarrow.Table]) -> pyarrow.Table:
    """There is at least one. Nothing is copied."""
    import pyarrow

    first, *others = parts
    return pyarrow.concat_tables([first, *others]) if others else first
