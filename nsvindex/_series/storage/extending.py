"""Whether a stale index can be extended, and the whole columns from its rows and the new ones."""

from __future__ import annotations

from contextlib import suppress

from ..._sources.base import Batch, DateSpelling, Source, join_batches, readable_source
from .building import Earlier
from .columns import StoredColumn
from .data import SeriesData
from .reopening import StoredIndex


def _joined(old: StoredColumn, count: int, new: StoredColumn) -> StoredColumn:
    """`count` old rows, and then the new."""

    def read(start: int, stop: int) -> Batch:
        parts = [old.reader.read(start, min(stop, count))] if start < count else []
        if stop > count:
            parts.append(new.reader.read(max(start - count, 0), stop - count))
        return join_batches(parts, new.source.dtype)

    whole = readable_source(new.source.dtype, count + new.length, read)
    return StoredColumn(new.source.with_rows_of(whole), new.type)


def spelling_of(times: Source, data: SeriesData) -> list[str | None]:
    """How the times were written, for reading bounds and further rows the same way."""
    order, time_format, parts, _ = times.dates or DateSpelling()
    return [order, time_format, data.request.axis.time_unit, parts]


def extension(
    data: SeriesData, old: StoredIndex | None
) -> tuple[StoredColumn, StoredColumn, Earlier] | None:
    """The values, the times, and what stays of `old`. None if it has to be built anew."""
    origin = old.origin if old else {}
    marks = origin.get("marks") if origin.get("request") == data.request_digest() else None
    if not isinstance(marks, list) or len(marks) != len(data.inputs):
        marks = [None] * len(data.inputs)
    pairs = zip(data.inputs, marks, strict=True)
    tails = [columns.prepare(mark, data.is_live) for columns, mark in pairs]
    unchanged = min(tail.row if tail else 0 for tail in tails)
    if old is None or not 0 < unchanged <= len(old.index):
        return None
    if old.description.runs is not None or old.description.segments is not None:
        return None
    # A whole reading says what is wrong, if anything is.
    with suppress(ValueError, TypeError):
        old_values, old_times = old.own_columns()
        if old_values and old_times and len(tails) == 1 and (tail := tails[0]) and tail.paths:
            new_values, *parts = data.inputs[0].read_tail(tail)
            previous = old_times.reader.read(unchanged - 1, unchanged).values[0]
            new_times = data.times_of(new_values, parts, unchanged, previous)
            values = _joined(old_values, unchanged, StoredColumn.of(new_values))
            times = _joined(old_times, unchanged, new_times)
        else:
            values, times = data.values(), data.times()
        types = values.type, times.type
        is_alike = types == old.types and spelling_of(times.source, data) == origin.get("spelling")
        if is_alike and unchanged <= values.length:
            return values, times, Earlier(old.index, old.section, unchanged)
    return None
