"""Questions that take values to answer. Each is narrowed down among the landmarks, then read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._index import Positions
from ..._index.series_section import GREATEST, LANDMARKS, LEAST, NO_LANDMARK
from ..._types.numbers import Array, Rounded
from .timeline import Timeline, bisect, missing_rows

Mask = NDArray[np.bool_]
# Spans, or candidates, that are worked on at once.
_SLAB = 1 << 16


@dataclass(frozen=True)
class Crossings:
    """For each level, the first or the last row of a range whose value passes it."""

    table: Timeline
    levels: Rounded
    above: bool
    or_equal: bool
    forward: bool

    def _passes(self, queries: Positions, values: Array) -> Mask:
        levels, error = self.levels.nearest[queries], self.levels.error[queries]
        beyond = values > levels if self.above else values < levels
        passes: Mask = beyond | (
            (values == levels) & ((error if self.above else -error) >= 1 - self.or_equal)
        )
        return passes

    def _span_passes(self, queries: Positions, spans: Positions) -> Mask:
        places = LANDMARKS * spans + (GREATEST if self.above else LEAST)
        present = self.table.spans.offsets.take(places) != NO_LANDMARK
        passes: Mask = present & self._passes(queries, self.table.spans.values.take(places))
        return passes

    def _any_passes(
        self, queries: Positions, one: Positions, other: Positions, whole: bool
    ) -> Mask:
        """Between two cuts, which for `whole` spans need no read."""
        table = self.table
        rows = table.extremes(self.above, *((one, other) if self.forward else (other, one)))
        passes: Mask = rows >= 0
        queries, rows = queries[passes], rows[passes]
        if whole:
            passes[passes] = self._span_passes(queries, table.spans.around(rows))
        else:
            passes[passes] = self._passes(queries, table.values.take(rows))
        return passes

    def _in_spans(self, queries: Positions, starts: Positions, stops: Positions) -> Positions:
        """Each range lies in one span."""
        rows = np.empty(len(queries), np.int64)
        for group in self.table.values.groups(starts) if len(queries) else ():
            rows[group] = self._in_group(queries[group], starts[group], stops[group])
        return rows

    def _in_group(self, queries: Positions, starts: Positions, stops: Positions) -> Positions:
        origins, way = (starts, 1) if self.forward else (stops, -1)

        def test(some: Positions, lows: Positions, probes: Positions) -> Mask:
            one, other = (origins[some] + way * count for count in (lows, probes))
            return self._any_passes(queries[some], one, other, whole=False)

        lengths, nothing = stops - starts, np.zeros(len(queries), np.int64)
        found = test(np.arange(len(queries)), nothing, lengths)
        counts = bisect(nothing, lengths * found, test)
        return np.where(found, origins + way * counts - self.forward, -1)

    def _next_spans(self, queries: Positions, own: Positions, counts: Positions) -> Positions:
        """How far after `own` the first span that passes lies, or `counts + 1`."""
        origins, way = (own + 1, 1) if self.forward else (own, -1)

        def test(some: Positions, lows: Positions, probes: Positions) -> Mask:
            one, other = (
                self.table.spans.starts.take(origins[some] + way * n) for n in (lows, probes)
            )
            return self._any_passes(queries[some], one, other, whole=True)

        return bisect(np.zeros(len(queries), np.int64), counts + 1, test)

    def find(self, starts: Positions, stops: Positions) -> Positions:
        spans, rows = self.table.spans, np.full(len(starts), -1, np.int64)

        def look(queries: Positions, where: Positions) -> None:
            firsts = np.maximum(starts[queries], spans.starts.take(where))
            rows[queries] = self._in_spans(
                queries, firsts, np.minimum(stops[queries], spans.starts.take(where + 1))
            )

        queries = np.flatnonzero(starts < stops)
        first, last = spans.around(starts[queries]), spans.around(stops[queries] - 1)
        own = first if self.forward else last
        near = self._span_passes(queries, own)
        look(queries[near], own[near])

        rest = rows[queries] < 0
        queries, own, counts = queries[rest], own[rest], (last - first)[rest]
        away = self._next_spans(queries, own, counts)
        found = away <= counts
        look(queries[found], (own + away if self.forward else own - away)[found])
        return rows


def _best(
    table: Timeline, largest: bool, count: int, candidates: Iterable[tuple[Positions, Array]]
) -> tuple[Positions, Array]:
    """Of places and their values, those with the best values, and of equals the earliest."""
    places, values = np.empty(0, np.int64), np.empty(0, table.value_type.stored)
    waiting: list[tuple[Positions, Array]] = []

    def merged() -> tuple[Positions, Array]:
        rows, all_values = map(np.concatenate, zip((places, values), *waiting, strict=True))
        order = np.lexsort((rows if largest == table.descending else -rows, all_values))
        order = (order[::-1] if largest else order)[:count]
        return rows[order], all_values[order]

    unmerged = 0
    for rows, some in candidates:
        if len(some) > count:
            bar = np.partition(some, -count if largest else count - 1)[
                -count if largest else count - 1
            ]
            kept = some >= bar if largest else some <= bar
            rows, some = rows[kept], some[kept]
        waiting.append((rows, some))
        unmerged += len(rows)
        if unmerged > max(count, _SLAB):
            (places, values), waiting, unmerged = merged(), [], 0
    return merged()


def ranked(table: Timeline, largest: bool, count: int, start: int, stop: int) -> Positions:
    """The rows of the `count` best values. No more spans than that can hold them."""
    if start == stop or not count:
        return np.empty(0, np.int64)
    spans = table.spans
    first, last = spans.around(np.array([start, stop - 1])).tolist()

    def inner_spans() -> Iterator[tuple[Positions, Array]]:
        for slab in range(first + 1, last, _SLAB):
            places = LANDMARKS * np.arange(slab, min(slab + _SLAB, last)) + (
                GREATEST if largest else LEAST
            )
            places = places[spans.offsets.take(places) != NO_LANDMARK]
            yield places // LANDMARKS, spans.values.take(places)

    def elements() -> Iterator[tuple[Positions, Array]]:
        chosen = np.unique([first, last, *_best(table, largest, count, inner_spans())[0]])
        firsts, stops = (
            spans.starts.take(chosen).clip(start),
            spans.starts.take(chosen + 1).clip(0, stop),
        )
        for low, high in zip(firsts.tolist(), stops.tolist(), strict=True):
            rows, values = np.arange(low, high), table.values.read(low, high)
            if (missing := missing_rows(table.index, low, high)) is not None:
                rows, values = rows[~missing], values[~missing]
            yield rows, values

    return _best(table, largest, count, elements())[0]
