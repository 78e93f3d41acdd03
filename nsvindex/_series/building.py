"""One pass over the values and their times, which writes the index and its landmarks."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from .._build.api import write_source
from .._build.extending import write_extended
from .._build.options import BuildOptions, OptionalSection
from .._index import Index, Positions
from .._index.series_section import (
    LANDMARKS,
    NO_LANDMARK,
    PER_SPAN,
    SERIES_FLAG,
    Description,
    Section,
    encode_section,
)
from .._sources.base import Batch, Source, batch_length, converted, join_batches, readable_source
from .._sources.cached import CachedReader
from .clock import zone_name
from .columns import InSection
from .exact import Array, distance
from .numerals import to_text
from .scale import Scale
from .spill import Spill

# A span costs up to 100 bytes: 0.1 bits for each element at this length.
SPAN_LENGTH = 1 << 13
# Of a span's steps, so many tell the usual one.
_SAMPLED_STEPS = 64
_ADOPTED_AT_ONCE = 1 << 16


def _span_starts(column: Read, length: int) -> Iterator[int]:
    """Spans begin anew with each stored piece, if those are long, so that none takes two reads."""
    edges = np.array([0, length])
    if not column.is_kept and column.source.piece_starts is not None:
        pieces = np.unique(np.append(column.source.piece_starts(), edges))
        if (-(-np.diff(pieces) // SPAN_LENGTH)).sum() <= 1 + 2 * length // SPAN_LENGTH:
            edges = pieces
    for start, stop in pairwise(map(int, edges)):
        yield from range(start, stop, SPAN_LENGTH)


def _slabs(starts: Iterable[int], length: int, limit: int) -> Iterator[Positions]:
    """The edges of runs of spans, each run about a batch long."""
    edges: list[int] = []
    for start in starts:
        edges.append(start)
        if start - edges[0] >= limit:
            yield np.array(edges)
            edges = [start]
    if edges:
        yield np.array([*edges, length])


class _Cursor:
    """Cuts a source's batches anew."""

    def __init__(self, source: Source) -> None:
        self.scale = Scale.of(source)
        self._batches = source.batches()
        self._rest = Batch(np.empty(0))

    def next(self, count: int) -> Batch:
        parts = []
        while count:
            if not len(self._rest.values):
                if (batch := next(self._batches, None)) is None:
                    raise ValueError("the data changed while it was being read")
                self._rest = self.scale.store(batch)
            parts.append(self._rest.part(slice(count)))
            self._rest = self._rest.part(slice(count, None))
            count -= len(parts[-1].values)
        whole = join_batches(parts, self.scale.stored)
        return Batch(whole.values, self.scale.absent(whole))

    def finish(self) -> None:
        """Some readers check their input only at its end."""
        if len(self._rest.values) or any(len(batch.values) for batch in self._batches):
            raise ValueError("the data changed while it was being read")


class _TimeOrder:
    """Finds whether the times ascend or descend, and holds them to it."""

    def __init__(self, scale: Scale, name: str | None) -> None:
        self.descending: bool | None = None
        self._scale = scale
        self._name = "the times" if name is None else f"the times of {name!r}"
        self._last: Array | None = None

    def check(self, first_row: int, times: Batch) -> None:
        values, missing = times
        if values.dtype.kind == "f" and missing is None and np.isinf(values[[0, -1]]).any():
            missing = np.isinf(values)
        sound = len(values) if missing is None else int(missing.argmax())
        if self._last is not None and sound:
            self._check_pairs(first_row, self._last, values[:1])
        if sound:
            self._check_pairs(first_row + 1, values[: sound - 1], values[1:sound])
        if missing is not None:
            raise ValueError(
                f"{self._name} lack a finite value in row {first_row + sound:,} (from 0)"
            )
        self._last = values[-1:].copy()

    def _check_pairs(self, first_row: int, before: Array, after: Array) -> None:
        if self.descending is None:
            if not (differs := before != after).any():
                return
            self.descending = bool(after[differs.argmax()] < before[differs.argmax()])
        wrong = after > before if self.descending else after < before
        if wrong.any():
            at = int(wrong.argmax())
            pair = self._scale.masked(
                np.array([before[at], after[at]], before.dtype), np.zeros(2, bool)
            )
            raise ValueError(
                f"{self._name} {'descend' if self.descending else 'ascend'}, but row "
                f"{first_row + at:,} (from 0) is out of order: {pair[1]} follows {pair[0]}"
            )


def _landmark_offsets(batch: Batch, descending: bool) -> tuple[int, ...]:
    values, missing = batch
    rows: Any = range(len(values))
    if missing is not None and missing.any():
        rows = np.flatnonzero(~missing)
        values = values[rows]
    if not len(rows):
        return (NO_LANDMARK,) * LANDMARKS
    # Of tied extremes, queries ask for the earliest.
    in_time, values = (rows[::-1], values[::-1]) if descending else (rows, values)
    return rows[0], in_time[values.argmin()], in_time[values.argmax()], rows[-1]


def _usual_steps(times: Array, edges: Positions) -> Array:
    """For each span, the median of the steps in time that are not zero, or of a sample of them."""
    counts = np.diff(edges)[:, np.newaxis] - 1
    offsets = np.arange(_SAMPLED_STEPS) * np.maximum(counts // _SAMPLED_STEPS, 1)
    rows, sampled = edges[:-1, np.newaxis] + np.minimum(offsets, counts), offsets < counts
    steps = distance(times[rows.ravel()], times[(rows + sampled).ravel()]).reshape(rows.shape)
    steps.sort(axis=1)
    found = np.count_nonzero(steps, axis=1)
    usual = steps[
        np.arange(len(steps)),
        np.minimum(_SAMPLED_STEPS - found + (found - 1) // 2, _SAMPLED_STEPS - 1),
    ]
    # Where most times repeat, a sample finds too few steps.
    for span in np.flatnonzero((8 * found < _SAMPLED_STEPS) & (counts.ravel() > _SAMPLED_STEPS)):
        some = times[edges[span] : edges[span + 1]]
        if len(moves := np.flatnonzero(some[1:] != some[:-1])):
            usual[span] = np.sort(distance(some[moves], some[moves + 1]))[(len(moves) - 1) // 2]
    return np.array(np.minimum(usual, np.finfo(np.float32).max), np.float32)


class Read(NamedTuple):
    """A column with a length and random access, and whether the section must keep all of it."""

    source: Source
    is_kept: bool


@dataclass(frozen=True)
class Earlier:
    """An index of the same columns, whose first rows are as they were."""

    index: Index
    section: Section
    unchanged: int


def _from_row(source: Source, first: int) -> Source:
    if not first:
        return source
    reader, length = CachedReader(source), (source.length or 0) - first
    rest = readable_source(
        source.dtype, length, lambda start, stop: reader.read(first + start, first + stop)
    )
    return replace(rest, zone=source.zone)


class _Landmarks:
    def __init__(self, values: Read, times: Read, spills: Callable[[], Spill]) -> None:
        self._columns, self._length = (
            {"all_values": values, "all_times": times},
            values.source.length or 0,
        )
        self._scales = Scale.of(values.source), Scale.of(times.source)
        self._order = _TimeOrder(self._scales[1], times.source.name)
        self._arrays = {name: spills() for name in PER_SPAN}
        self._starts = _span_starts(values, self._length)
        self._spans = self._first_row = 0

    def adopt(self, earlier: Earlier) -> None:
        """Take over the leading spans that are unchanged and would be cut the same."""
        section = earlier.section
        rest: list[int] = []
        old_starts = InSection(section, "starts")
        while self._spans < section.description.spans:
            count = min(_ADOPTED_AT_ONCE, section.description.spans - self._spans)
            old = old_starts.read(self._spans, self._spans + count + 1)
            new = [*rest, *islice(self._starts, count + 1 - len(rest))]
            edges = np.array([*new, self._length][: count + 1])
            same = np.logical_and.accumulate(
                (edges == old[: len(edges)]) & (edges <= earlier.unchanged)
            )
            taken, rest = max(int(same.sum()) - 1, 0), new[max(int(same.sum()) - 1, 0) :]
            for name, each in PER_SPAN.items():
                self._arrays[name].append(
                    InSection(section, name).read(each * self._spans, each * (self._spans + taken))
                )
            self._spans, self._first_row = self._spans + taken, int(edges[taken])
            if taken < count:
                break
        self._starts = chain(rest, self._starts)
        if self._spans:
            ends = InSection(section, "ends").take(np.array([0, 2 * self._spans - 1]))
            self._order.check(self._first_row - 2, Batch(ends))

    def batches(self) -> Iterator[Batch]:
        """The values, for the encoder."""
        sources = [_from_row(column.source, self._first_row) for column in self._columns.values()]
        cursors, limit = (
            list(map(_Cursor, sources)),
            min(batch_length(source.dtype) for source in sources),
        )
        for edges in _slabs(self._starts, self._length, limit):
            values, times = (cursor.next(int(edges[-1] - edges[0])) for cursor in cursors)
            self._order.check(int(edges[0]), times)
            self._add(edges, values, times.values)
            yield values
        for cursor in cursors:
            cursor.finish()
        self._arrays["starts"].append(np.array([self._length]))

    def _add(self, edges: Positions, batch: Batch, times: Array) -> None:
        values, descending = batch.values, bool(self._order.descending)
        inside = edges - edges[0]
        spans = [slice(*pair) for pair in pairwise(inside.tolist())]
        offsets = np.array([_landmark_offsets(batch.part(span), descending) for span in spans])
        absent = (offsets == NO_LANDMARK).ravel()
        rows = np.where(absent, 0, (offsets + inside[:-1, np.newaxis]).ravel())
        for name, array in {
            "starts": edges[:-1],
            "ends": times[np.column_stack([inside[:-1], inside[1:] - 1]).ravel()],
            "steps": _usual_steps(times, inside),
            "offsets": offsets.ravel(),
            "values": _zeroed(values[rows], absent),
            "times": _zeroed(times[rows], absent),
        }.items():
            self._arrays[name].append(array)
        self._spans += len(spans)

    def _array(self, name: str) -> Iterable[Array]:
        if name in self._arrays:
            return self._arrays[name]
        source = self._columns[name].source
        scale = Scale.of(source)
        stored = map(scale.store, source.batches())
        return (to_text(_zeroed(batch.values, scale.absent(batch))) for batch in stored)

    def _type(self, scale: Scale, *names: str) -> str:
        if scale.dtype != object:
            return scale.dtype.str[1:]
        kept = [name for name in names if name in self._arrays or self._columns[name].is_kept]
        return f"S{max((part.itemsize for name in kept for part in self._array(name)), default=1)}"

    def section(self, origin: dict[str, Any]) -> Iterator[bytes]:
        values, times = self._scales
        description = Description(
            self._spans,
            bool(self._order.descending),
            self._type(values, "values", "all_values"),
            self._type(times, "ends", "times", "all_times"),
            zone_name(values.zone),
            zone_name(times.zone),
            self._columns["all_values"].is_kept,
            self._columns["all_times"].is_kept,
            origin,
        )
        return encode_section(description, self._length, self._array)


def _zeroed(values: Array, absent: Array | None) -> Array:
    return values if absent is None else np.where(absent, np.zeros((), values.dtype), values)


def write_series(
    values: Read,
    times: Read,
    origin: Callable[[], dict[str, Any]],
    target: Any,
    folder: str | None,
    options: BuildOptions,
    progress: bool,
    earlier: Earlier | None,
) -> None:
    """`origin` is asked once the columns are read."""
    lengths = values.source.length, times.source.length
    if lengths[0] != lengths[1]:
        raise ValueError("there are {:,} values, but {:,} times".format(*lengths))
    with ExitStack() as cleanup:
        landmarks = _Landmarks(values, times, lambda: cleanup.enter_context(closing(Spill(folder))))
        options = options._replace(
            optional=OptionalSection(SERIES_FLAG, lambda: landmarks.section(origin()))
        )
        scale = Scale.of(values.source)
        if earlier is None:
            stored = replace(values.source, dtype=scale.stored, batches=landmarks.batches)
            write_source(stored, target, options, progress)
            return
        landmarks.adopt(earlier)
        deque(landmarks.batches(), maxlen=0)

        def encodable(batch: Batch) -> Batch:
            stored = scale.store(batch)
            return Batch(stored.values, scale.absent(stored))

        source = converted(values.source, encodable, dtype=scale.stored)
        write_extended(
            earlier.index, earlier.unchanged, CachedReader(source), target, options, progress
        )
