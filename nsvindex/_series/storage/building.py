"""One pass over the values and their times, which writes the index and its landmarks."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._build.api import write_on_workers, write_source
from ..._build.extending import write_extended
from ..._build.options import BuildOptions, OptionalSection
from ..._core import summarize_spans
from ..._index import Index, Positions
from ..._index.series_section import (
    LANDMARKS,
    NO_LANDMARK,
    PER_SPAN,
    SERIES_FLAG,
    Description,
    Section,
    encode_section,
)
from ..._sources.base import Batch, Cursor, Source, batch_length, from_row
from ..._sources.spool import Spool
from ..._types.numbers import Array, distance
from ..._types.numerals import from_text, to_text
from ..._types.zones import zone_name
from .columns import StoredColumn
from .contents import Contents, DisorderError
from .on_dask import only_landmarks

# A span costs up to 100 bytes: 0.1 bits for each element at this length.
SPAN_LENGTH = 1 << 13
_ADOPTED_AT_ONCE = 1 << 16
# More rows leave the processor's cache before the encoder gets them; fewer leave its threads idle.
_SUMMARIZED_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Earlier:
    """An index of the same columns, whose first rows are as they were."""

    index: Index
    section: Section
    unchanged: int


def _span_bounds(contents: Contents) -> Positions:
    """Spans begin anew with each segment, and each stored piece, so that none takes two reads."""
    source, length = contents.values.source, contents.values.length
    bounds = np.unique([0, length]) if contents.segment_starts is None else contents.segment_starts
    # However Dask has cut an array, it gets the same bytes.
    if not source.is_spooled and not source.lazy and source.piece_starts is not None:
        pieces = np.union1d(source.piece_starts(), bounds)
        if _span_counts(pieces).sum() <= len(bounds) - 1 + 2 * length // SPAN_LENGTH:
            return pieces
    return bounds


def _span_counts(bounds: Positions) -> Positions:
    return -(-np.diff(bounds) // SPAN_LENGTH)


class _Spans:
    """Where each span starts, without an entry in memory for each."""

    def __init__(self, bounds: Positions) -> None:
        self._bounds = bounds
        self._firsts = np.append(0, np.cumsum(_span_counts(bounds)))
        self.count = int(self._firsts[-1])

    def edges(self, first: int, stop: int) -> Positions:
        """The starts of these spans, and the end of the last."""
        spans = np.arange(first, stop + 1)
        runs = self._firsts.searchsorted(spans, "right") - 1
        edges: Positions = self._bounds[runs] + (spans - self._firsts[runs]) * SPAN_LENGTH
        return edges

    def containing(self, positions: Any) -> Any:
        runs = self._bounds.searchsorted(positions, "right") - 1
        return self._firsts[runs] + (positions - self._bounds[runs]) // SPAN_LENGTH


class _TimeCheck:
    """Holds the times to their order within each segment, and finds if they are evenly spaced."""

    def __init__(self, contents: Contents) -> None:
        self._descending, self._segment_starts = contents.descending, contents.segment_starts
        self.last: Array | None = None
        # The one step that has been seen so far, if any; 0 once they differ.
        self.step: int | None = None if contents.times.type.stored.kind in "iu" else 0

    def add(self, first: int, times: Batch) -> None:
        values = times.values
        is_endless = values.dtype.kind in "fO" and (abs(values) == np.inf).any()
        if is_endless or (times.missing is not None and times.missing.any()):
            raise DisorderError
        if self.last is not None:
            self._compare(first, self.last, values[:1])
        self._compare(first + 1, values[:-1], values[1:])
        self.last = values[-1:].copy()

    def _compare(self, first: int, before: Array, after: Array) -> None:
        earlier, later = (after, before) if self._descending else (before, after)
        # A segment's first time has no step.
        free: Any = []
        if (starts := self._segment_starts) is not None:
            free = starts[slice(*starts.searchsorted([first, first + len(after)]))] - first
        falls = later < earlier
        falls[free] = False
        if falls.any():
            raise DisorderError
        if self.step != 0 and len(steps := _without(later - earlier, free)):
            # A step that overflows the type is negative.
            self.step = self.step or max(int(steps[0]), 0)
            if self.step >= 2**63 or (steps != self.step).any():
                self.step = 0


def _without(array: Array, places: Any) -> Array:
    return np.delete(array, places) if len(places) else array


def _summarize(
    values: Batch, times: Array, edges: Positions, descending: bool
) -> tuple[Array, Array]:
    """The offsets of each span's landmarks, and its usual step in time."""
    numbers, missing = values
    if numbers.dtype == object:
        numbers = np.unique(numbers, return_inverse=True)[1]
    if times.dtype == object:
        elapsed = (distance(span[:1], span).clip(0, 1e300) for span in np.split(times, edges[1:-1]))
        times = np.concatenate(list(elapsed))
    numbers, times = map(np.ascontiguousarray, (numbers, times))
    missing = None if missing is None else np.ascontiguousarray(missing)
    steps = np.empty(len(edges) - 1, np.float32)
    offsets = np.empty(LANDMARKS * len(steps), np.uint16)
    value_type, time_type = numbers.dtype.str[1:], times.dtype.str[1:]
    summarize_spans(
        numbers, value_type, missing, times, time_type, edges, descending, offsets, steps
    )
    return offsets, steps


def _find_offsets(descending: bool, values: Batch, edges: Positions) -> Array:
    return _summarize(values, np.zeros(len(values.values), np.int8), edges, descending)[0]


class _SectionWriter:
    def __init__(self, contents: Contents, spools: Callable[[], Spool[Array]]) -> None:
        self._contents, self._length = contents, contents.values.length
        self._spans, self._done = _Spans(_span_bounds(contents)), 0
        self._check = _TimeCheck(contents)
        # Times that all segments share need to be checked only once.
        described = contents.described
        self._axis_length = self._length // (
            described["segments"] if described.get("shared_times") else 1
        )
        self._arrays = {name: spools() for name in PER_SPAN}

    def adopt(self, earlier: Earlier) -> None:
        """Take over the leading spans that are unchanged and would be cut the same."""
        section, old = earlier.section, earlier.section.description
        most = min(old.spans, int(self._spans.containing(earlier.unchanged)))
        while old.descending == self._contents.descending and self._done < most:
            first, stop = self._done, min(self._done + _ADOPTED_AT_ONCE, most)
            same = self._spans.edges(first, stop) == section.read("starts", first, stop + 1)
            self._done += int(np.logical_and.accumulate(same).sum()) - 1
            for name, each in PER_SPAN.items():
                self._arrays[name].append(section.read(name, each * first, each * self._done))
            if self._done < stop:
                break
        # The steps of the rows that are read again may be all that made the old times uneven.
        if self._done and not old.time_step and self._looks_even(section):
            self._done = 0
            for spool in self._arrays.values():
                spool.clear()
        if self._done:
            self._check.last = from_text(section.read("ends", 2 * self._done - 1, 2 * self._done))
            self._check.step = old.time_step[0] if old.time_step else 0

    def _looks_even(self, section: Section) -> bool:
        """Whether the adopted spans' ends lie as those of evenly spaced times would."""
        ends = section.read("ends", 0, 2 * self._done)
        if ends.dtype.kind not in "iu":
            return False
        edges = self._spans.edges(0, self._done)
        positions = np.column_stack([edges[:-1], edges[1:] - 1]).ravel()
        step = (int(ends[-1]) - int(ends[0])) // max(int(positions[-1]), 1)
        return bool(
            step and (ends.astype(object) == int(ends[0]) + positions.astype(object) * step).all()
        )

    def summarize_on_workers(self) -> None:
        find = partial(_find_offsets, self._contents.descending)
        landmarks = only_landmarks(
            self._contents.values.source, self._spans.edges(0, self._spans.count), find
        )
        deque(self.batches(landmarks), maxlen=0)

    def batches(self, instead: Source | None = None) -> Iterator[Batch]:
        """The values, for the encoder. Any with the same landmarks may be given `instead`."""
        position = int(self._spans.edges(self._done, self._done)[0])
        whole = instead or self._contents.values.source, self._contents.times.source
        sources = [from_row(source, position) for source in whole]
        cursors = list(map(Cursor, sources))
        limit = min(_SUMMARIZED_AT_ONCE, *(batch_length(source.dtype) for source in sources))
        while position < self._length:
            stop = (
                int(self._spans.containing(position + limit))
                if position + limit < self._length
                else self._spans.count
            )
            edges = self._spans.edges(
                self._done, min(max(stop, self._done + 1), self._done + _ADOPTED_AT_ONCE)
            )
            values, times = (cursor.next(int(edges[-1]) - position) for cursor in cursors)
            if position < self._axis_length:
                self._check.add(position, times)
            self._add(edges, values, times.values)
            position = int(edges[-1])
            yield values
        for cursor in cursors:
            cursor.finish()
        self._arrays["starts"].append(np.array([self._length]))

    def _add(self, edges: Positions, values: Batch, times: Array) -> None:
        inside = edges - edges[0]
        offsets, steps = _summarize(values, times, inside, self._contents.descending)
        absent = offsets == NO_LANDMARK
        rows = np.where(absent, 0, offsets + inside[:-1].repeat(LANDMARKS))
        for name, array in {
            "starts": edges[:-1],
            "ends": times[np.column_stack([inside[:-1], inside[1:] - 1]).ravel()],
            "steps": steps,
            "offsets": offsets,
            "values": _zeroed(values.values[rows], absent),
            "times": _zeroed(times[rows], absent),
        }.items():
            self._arrays[name].append(to_text(array))
        self._done += len(steps)

    def _array(self, name: str) -> Iterable[Array]:
        contents = self._contents
        if name in contents.arrays:
            return contents.arrays[name]()
        if name == "segment_spans":
            return [self._spans.containing(contents.segment_starts)]
        if name in self._arrays:
            return self._arrays[name]
        column = contents.values if name == "all_values" else contents.times
        return (to_text(_zeroed(*batch)) for batch in column.source.batches())

    def _type(self, column: StoredColumn, *names: str) -> str:
        if column.type.dtype != object:
            return column.type.dtype.str[1:]
        kept = [name for name in names if name in self._arrays or column.source.is_spooled]
        return f"S{max((part.itemsize for name in kept for part in self._array(name)), default=1)}"

    def section(self, origin: dict[str, Any]) -> Iterator[bytes | memoryview]:
        values, times = self._contents.values, self._contents.times
        described: dict[str, Any] = {
            "time_step": (self._check.step, 1) if self._check.step else None
        }
        described |= self._contents.described
        description = Description(
            self._spans.count,
            self._contents.descending,
            self._type(values, "values", "all_values"),
            self._type(times, "ends", "times", "all_times"),
            zone_name(values.type.zone),
            zone_name(times.type.zone),
            values.source.is_spooled,
            times.source.is_spooled and not described["time_step"],
            origin,
        )._replace(**described)
        return encode_section(description, self._length, self._array)


def _zeroed(values: Array, absent: Array | None) -> Array:
    return values if absent is None else np.where(absent, np.zeros((), values.dtype), values)


def write_series(
    contents: Contents,
    origin: Callable[[], dict[str, Any]],
    target: Any,
    folder: str | None,
    options: BuildOptions,
    progress: bool,
    earlier: Earlier | None,
) -> None:
    """`origin` is asked once the columns are read. Raises DisorderError."""
    with ExitStack() as resources:
        writer = _SectionWriter(contents, lambda: Spool(resources, folder))
        section = OptionalSection(SERIES_FLAG, lambda: writer.section(origin()))
        options, values = options._replace(optional=section), contents.values.source
        if values.lazy and values.length and not values.dtype.hasobject:
            writer.summarize_on_workers()
            write_on_workers(values, target, options, progress)
        elif earlier is None:
            write_source(replace(values, batches=writer.batches), target, options, progress)
        else:
            writer.adopt(earlier)
            deque(writer.batches(), maxlen=0)
            reader = contents.values.reader
            write_extended(earlier.index, earlier.unchanged, reader, target, options, progress)
