"""An index, its landmarks and its two columns: rows to times and values, and times to rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._index import Index, Positions
from ..._index.series_section import LANDMARKS, NO_LANDMARK, PER_SPAN
from ..._sources.cache import CACHE_BYTES
from ..._types.column_type import ColumnType
from ..._types.numbers import Array, Rounded
from ..storage.arranging import at_runs
from ..storage.data import SeriesData
from ..storage.reopening import StoredIndex
from .columns import ChangedError as ChangedError
from .columns import Column, EvenTimes, Held, InData, InSection, Side, search

# A step of a bisection costs some tens of microseconds whatever its size, so few queries take
# several probes each.
_PROBES = 96
# So many positions, this close together, are read in one go rather than looked up one by one.
_MANY, _CLOSE = 1 << 12, 16
# For so few rows, finding a way round a cheap read costs more than it saves.
_FEW = 4
# Searching a span by itself costs as much as bisecting for so many keys.
_KEYS_FOR_A_READ = 16
# So many rows fit a column's cache twice, at eight bytes each.
_NEIGHBORHOOD = CACHE_BYTES // 16


def bisect(
    low: Positions, high: Positions, test: Callable[[Positions, Positions, Positions], Any]
) -> Positions:
    """For each query, the least number in (low, high] that passes, which `high` is taken to do.

    `test(queries, lows, probes)` is told for each probe a lower number that is known to fail.
    """
    low, found = low.copy(), high.copy()
    while len(queries := np.flatnonzero(found - low > 1)):
        lows, highs = low[queries], found[queries]
        count = min(_PROBES // len(queries), int((highs - lows).max()) - 1)
        if count <= 1:
            probes = (lows + highs) >> 1
            passed = test(queries, lows, probes)
            low[queries], found[queries] = (
                np.where(passed, lows, probes),
                np.where(passed, probes, highs),
            )
            continue
        shares = np.arange(1, count + 1)[:, np.newaxis]
        probes = lows + np.maximum((highs - lows) * shares // (count + 1), 1)
        passed = test(np.tile(queries, count), np.tile(lows, count), probes.ravel())
        passed = passed.reshape(probes.shape)
        found[queries] = np.where(passed, probes, highs).min(axis=0)
        low[queries] = np.where(passed, lows, probes).max(axis=0)
    return found


def missing_rows(index: Index, start: int, stop: int) -> NDArray[np.bool_] | None:
    rows = np.arange(start, stop)
    return index.argmin(rows, rows + 1) < 0 if index._facts.missing else None


def are_dense(count: int, extent: int) -> bool:
    return count >= _MANY and extent <= _CLOSE * count


@dataclass(frozen=True)
class Spans:
    """The arrays of SPEC.md section 11."""

    count: int
    starts: Held
    ends: Held
    steps: Held
    offsets: Held
    values: Held
    times: Held

    def around(self, rows: Positions) -> Positions:
        return self.starts.search(rows, "right") - 1


class RowMap(NamedTuple):
    # Of each run: its first position, unless each position is a run, and its first row.
    starts: Positions | None
    rows: Held


@dataclass(frozen=True)
class Timeline:
    index: Index
    spans: Spans
    values: Column
    times: Column
    value_type: ColumnType
    time_type: ColumnType
    descending: bool
    # None if each position is its row.
    row_map: RowMap | None

    def rows(self, positions: Positions) -> Positions:
        """In the data. -1 stays."""
        if self.row_map is None:
            return positions
        starts, firsts = self.row_map
        flat = positions.ravel().clip(0)
        runs = flat if starts is None else starts.searchsorted(flat, "right") - 1
        rows = firsts.take(runs) + (0 if starts is None else flat - starts[runs])
        return np.where(positions < 0, -1, rows.reshape(positions.shape))

    @classmethod
    def of(cls, stored: StoredIndex, data: SeriesData) -> Timeline:
        section, about, length = stored.section, stored.description, len(stored.index)
        value_type, time_type = stored.types
        values: Column = (
            InSection(section, "all_values")
            if about.keeps_values
            else InData(data.values, value_type, length)
        )
        times: Column = (
            InSection(section, "all_times")
            if about.keeps_times
            else InData(data.times, time_type, length)
        )
        if about.time_step and length:
            times = EvenTimes(section.read("ends", 0, 1), about.time_step, about.descending)
        rows = None
        if about.runs:
            has_starts = about.runs < length
            starts = section.read("run_starts", 0, about.runs) if has_starts else None
            rows = RowMap(starts, InSection(section, "run_rows"))
            if starts is not None and not about.keeps_values:
                firsts = section.read("run_rows", 0, about.runs)
                values = InData(
                    lambda: at_runs(data.values(), starts, firsts, length), value_type, length
                )
            if starts is not None and not about.keeps_times and not about.time_step:
                firsts = section.read("run_rows", 0, about.runs)
                times = InData(
                    lambda: at_runs(data.times(), starts, firsts, length), time_type, length
                )
        spans = Spans(about.spans, *(InSection(section, name) for name in PER_SPAN))
        return cls(
            stored.index, spans, values, times, value_type, time_type, about.descending, rows
        )

    def extremes(self, largest: bool, starts: Positions, stops: Positions) -> Positions:
        """Of ties, the earliest."""
        query = self.index.argmax if largest else self.index.argmin
        return query(starts, stops, -1 if self.descending else 1)

    def look_up(self, rows: Positions) -> tuple[Array, Array]:
        """The values and the times of present rows."""
        columns = self.values, self.times
        if len(rows) <= _FEW and all(column.is_direct for column in columns):
            values, times = (column.take(rows) for column in columns)
        elif len(rows) >= _MANY and are_dense(
            len(rows), (stop := int(rows.max()) + 1) - (first := int(rows.min()))
        ):
            offsets = rows - first
            values, times = (column.read(first, stop).take(offsets) for column in columns)
        else:
            values, times = self._with_landmarks(rows)
        if self.value_type.not_numbers(values) is not None:
            raise ChangedError
        return values, times

    def _with_landmarks(self, rows: Positions) -> Iterator[Array]:
        spans = self.spans.around(rows)
        places = LANDMARKS * spans[:, np.newaxis] + np.arange(LANDMARKS)
        offsets = self.spans.offsets.take(places.ravel()).reshape(places.shape)
        wanted = (rows - self.spans.starts.take(spans))[:, np.newaxis]
        matches = (offsets == wanted) & (offsets != NO_LANDMARK)
        known = matches.any(axis=1)
        landmarks, others = LANDMARKS * spans[known] + matches[known].argmax(axis=1), rows[~known]
        for column, marked, scale in (
            (self.values, self.spans.values, self.value_type),
            (self.times, self.spans.times, self.time_type),
        ):
            found = np.empty(len(rows), scale.stored)
            found[known], found[~known] = marked.take(landmarks), column.take(others)
            yield found

    def neighborhoods(self, times: Array) -> Iterator[slice | Positions]:
        """The places of the times, in order, in groups whose rows fit the columns' caches."""
        if len(times) <= _FEW or not len(self.index):
            yield slice(None)
            return
        order = np.argsort(times)[:: -1 if self.descending else 1]
        if self.values.is_direct and self.times.is_direct:
            yield order
            return
        rows = self.spans.starts.take(
            self.spans.ends.search(times[order], "left", self.descending) >> 1
        )
        yield from np.split(order, np.flatnonzero(np.diff(rows // _NEIGHBORHOOD)) + 1)

    def end_times(self) -> Array:
        """The earliest and the latest."""
        ends = np.array([0, 2 * self.spans.count - 1])
        return self.spans.ends.take(ends[::-1] if self.descending else ends)

    def cuts(self, times: Rounded, after: bool = False) -> Positions:
        """`searchsorted` on the time column; with `after`, on its right side."""
        beyond = times.error <= 0 if after else times.error < 0
        if beyond.all() or not beyond.any():
            return self._cuts(times.nearest, "right" if beyond.any() else "left")
        rows = np.empty(len(beyond), np.int64)
        rows[beyond] = self._cuts(times.nearest[beyond], "right")
        rows[~beyond] = self._cuts(times.nearest[~beyond], "left")
        return rows

    def _cuts(self, keys: Array, side: Side) -> Positions:
        if not len(self.index) or not len(keys):
            return np.zeros(len(keys), np.int64)
        ends = self.spans.ends.search(keys, side, self.descending)
        rows = self.spans.starts.take(ends >> 1)
        inside = np.flatnonzero(ends & 1)
        if not len(inside):
            return rows
        # Taken span by span, the keys find the times in the cache.
        inside = inside[np.argsort(ends[inside])]
        stops = self.spans.starts.take((ends[inside] >> 1) + 1)
        bounds = np.flatnonzero(np.concatenate([[True], stops[1:] != stops[:-1], [True]])).tolist()
        if len(bounds) <= _FEW + len(inside) // _KEYS_FOR_A_READ:
            for low, high in pairwise(bounds):
                members, first = inside[low:high], int(rows[inside[low]])
                times = self.times.read(first, int(stops[low]))
                rows[members] = first + search(times, keys[members], side, self.descending)
            return rows
        for group in self.times.groups(rows[inside]):
            members = inside[group]
            rows[members] = self._cut_spans(rows[members], stops[group] - 1, keys[members], side)
        return rows

    def _cut_spans(self, firsts: Positions, lasts: Positions, keys: Array, side: Side) -> Positions:
        def is_past(queries: Positions, lows: Positions, rows: Positions) -> NDArray[np.bool_]:
            times, key = self.times.take(rows), keys[queries]
            later: NDArray[np.bool_] = times >= key if side == "left" else times > key
            return ~later if self.descending else later

        return bisect(firsts, lasts, is_past)
