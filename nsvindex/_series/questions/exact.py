"""The core's questions in plain Python, for decimals, fractions and integers beyond 64 bits."""

from __future__ import annotations

import heapq
import math
import operator
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from decimal import MAX_PREC, Context, Decimal
from fractions import Fraction
from functools import partial
from itertools import groupby, islice
from typing import Any

import numpy as np

from ..._core import MAX, MIN
from ..._index.series_section import LANDMARKS
from ..._types.numbers import Array
from ..._types.numerals import from_text
from ..storage.reopening import StoredIndex
from .columns import DataColumn

Arrays = Sequence[Array]
Test = Callable[[Any], bool]


def _subtract(first: Any, second: Any, floats: bool = False) -> Any:
    """Exactly, unless they are from a column of floats."""
    if floats or math.inf in (abs(first), abs(second)):
        return float(first) - float(second)
    if isinstance(first, Decimal | int) and isinstance(second, Decimal):
        return Context(MAX_PREC).subtract(first, second)
    if isinstance(first, int) and isinstance(second, int):
        return first - second
    return Fraction(first) - Fraction(second)


def _past(side: int, level: Any, or_equal: bool) -> Test:
    comparisons = (operator.lt, operator.le) if side == MAX else (operator.gt, operator.ge)
    return partial(comparisons[or_equal], level)


class _Segment:
    """Its elements are numbered from 0 in order of time, and ranges are of those numbers."""

    def __init__(self, reader: ExactReader, number: int) -> None:
        self._reader, self._index = reader, reader.stored.index
        self._about = about = reader.stored.description
        spans = [0, about.spans] if about.segments is None else reader.array("segment_spans")
        first, stop = spans[number : number + 2] if number >= 0 else (0, 0)
        starts = reader.array("starts")[first : stop + 1]
        way, origin = (-1, starts[-1]) if about.descending else (1, starts[0])
        self._stored = range(starts[0], starts[-1])
        self.positions = self._stored[::way]
        # Of its spans: the elements where they start, and their first and last times.
        self._edges = sorted(abs(start - origin) for start in starts)
        self._ends = reader.array("ends")[2 * first : 2 * stop][::way]

    def within(self, start: int, stop: int) -> range:
        """The elements at these positions."""
        if self._about.descending:
            return range(self._stored.stop - stop, self._stored.stop - start)
        return range(start - self._stored.start, stop - self._stored.start)

    def positions_of(self, elements: range) -> tuple[int, int]:
        if self._about.descending:
            return self._stored.stop - elements.stop, self._stored.stop - elements.start
        return self._stored.start + elements.start, self._stored.start + elements.stop

    def _place(self, element: int) -> int:
        """On the axis."""
        return self.positions[element] - self._stored.start * self._about.shared_times

    def row(self, element: int) -> int:
        place, reader = self._place(element), self._reader
        if self._about.runs is None:
            return place
        starts = reader.array("run_starts") or range(self._about.runs)
        run = bisect_right(starts, place) - 1
        return int(reader.stored.section.read("run_rows", run, run + 1)[0]) + place - starts[run]

    def _read(self, name: str, element: int) -> Any:
        """A value or a time: a landmark if it is one, else from the index's copy or the data."""
        reader, position = self._reader, self.positions[element]
        starts = reader.array("starts")
        span = bisect_right(starts, position) - 1
        offsets = reader.array("offsets")[LANDMARKS * span : LANDMARKS * (span + 1)]
        if (offset := position - starts[span]) in offsets:
            return reader.array(name)[LANDMARKS * span + offsets.index(offset)]
        if name == "values" and self._about.shared_times:
            return reader.read(name, position)
        return reader.read(name, self._place(element) if reader.keeps[name] else self.row(element))

    def value(self, element: int) -> Any:
        return self._read("values", element)

    def time(self, element: int) -> Any:
        if (step := self._about.time_step) is None:
            return self._read("times", element)
        passed = (self.positions[element] - self._stored.start) * step[0] // step[1]
        return self._ends[-1] - passed if self._about.descending else self._ends[0] + passed

    def point(self, element: int | None) -> tuple[int, Any, Any]:
        if element is None:
            return -1, 0, 0
        return self.row(element), self.value(element), self.time(element)

    def first_when(self, has_come: Test) -> int:
        """The first element whose time passes the test, as all later ones do."""
        span, is_inside = divmod(bisect_left(self._ends, True, key=has_come), 2)
        start = self._edges[span]
        if not is_inside:
            return int(start)
        return bisect_left(
            range(len(self.positions)),
            True,
            start,
            self._edges[span + 1],
            key=lambda at: has_come(self.time(at)),
        )

    def between(self, start: Any, start_error: int, stop: Any, stop_error: int) -> range:
        first = self.first_when(_past(MAX, start, start_error >= 0))
        return range(first, max(first, self.first_when(_past(MAX, stop, stop_error >= 0))))

    def elapsed(self, earlier: Any, later: Any) -> Any:
        return _subtract(later, earlier, self._about.time_type[0] == "f")

    def near(self, element: int, gap: Any) -> range:
        time = self.time(element)
        return range(
            self.first_when(lambda other: self.elapsed(other, time) <= gap),
            self.first_when(lambda other: self.elapsed(time, other) > gap),
        )

    def best(self, side: int, elements: range) -> int | None:
        """Of ties, the earliest."""
        query = self._index.argmax if side == MAX else self._index.argmin
        position = query(*self.positions_of(elements), self.positions.step) if elements else -1
        return None if position < 0 else self.positions.index(position)

    def find(self, side: int, test: Test, elements: range, latest: bool = False) -> int | None:
        """The first value that passes a test, as all farther to that side do."""

        def is_reached(cut: int) -> bool:
            best = self.best(
                side, range(cut, elements.stop) if latest else range(elements.start, cut)
            )
            return best is not None and test(self.value(best))

        # Among the spans first, whose extremes need no read.
        inner = slice(
            bisect_right(self._edges, elements.start), bisect_left(self._edges, elements.stop)
        )
        way = -1 if latest else 1
        cuts = [elements.start, *self._edges[inner], elements.stop][::way]
        if not elements or (span := bisect_left(cuts, True, 1, key=is_reached)) == len(cuts):
            return None
        fine = range(cuts[span - 1], cuts[span], way)
        return fine.start + way * bisect_left(fine, True, 1, key=is_reached) - (not latest)

    def present(self, elements: range) -> Iterator[int]:
        return (at for at in elements if self.best(MAX, range(at, at + 1)) is not None)

    def events(
        self, side: int, test: Test, gap: Any, rest: range
    ) -> Iterator[tuple[range, int | None]]:
        """Each event's elements, and the present one after it."""
        while (first := self.find(side, test, rest)) is not None:
            stop: int | None = first + 1
            if gap is None:
                stop = self.find(
                    MIN + MAX - side, lambda value: not test(value), range(first, rest.stop)
                )
            while gap is not None and stop is not None:
                close = range(stop, min(self.near(stop - 1, gap).stop, rest.stop))
                if (last := self.find(side, test, close, latest=True)) is None:
                    break
                stop = last + 1
            rest = range(rest.stop if stop is None else stop, rest.stop)
            yield range(first, rest.start), next(self.present(rest), None)

    def prominence(self, side: int, top: int) -> Any:
        """0 unless it is a peak, or the first of a plateau."""
        height, drops = self.value(top), []
        before = next(self.present(range(top - 1, -1, -1)), None)
        if before is None or not _past(side, self.value(before), False)(height):
            return 0
        position, kind = self.positions[top], "larger" if side == MAX else "smaller"
        left, right = (getattr(self._index, f"{way}_{kind}")(position) for way in ("prev", "next"))
        for start, stop in (
            (max(left + 1, self._stored.start), position + 1),
            (position, min(right, self._stored.stop)),
        ):
            base = self.value(self.best(MIN + MAX - side, self.within(start, stop)) or 0)
            ends = sorted([height, base], reverse=True)
            drops.append(
                _subtract(ends[0], ends[1], self._about.value_type[0] == "f")
                if base != height
                else 0
            )
        return min(drops)

    def ranked(self, side: int, gap: Any, elements: range) -> Iterator[int]:
        """Each answer splits its range in two."""
        heap: list[tuple[Any, int, range]] = []
        parts = [elements]
        while True:
            for part in parts:
                if (best := self.best(side, part)) is not None:
                    value = self.value(best)
                    heapq.heappush(
                        heap, (_subtract(0, value) if side == MAX else value, best, part)
                    )
            if not heap:
                return
            _, best, part = heapq.heappop(heap)
            yield best
            near = range(best, best + 1) if gap is None else self.near(best, gap)
            parts = [range(part.start, near.start), range(near.stop, part.stop)]


class ExactReader:
    """It has the methods of _core.SeriesReader, but takes and gives numbers as they are."""

    def __init__(self, stored: StoredIndex, values: DataColumn, times: DataColumn) -> None:
        self.stored, about = stored, stored.description
        self.keeps = {"values": about.keeps_values, "times": about.keeps_times}
        self._columns = {"values": values, "times": times}
        self._blocks = dict.fromkeys(self._columns, (0, np.empty(0)))
        self._arrays: dict[str, list[Any]] = {}

    def read(self, name: str, row: int) -> Any:
        if self.keeps[name]:
            return from_text(self.stored.section.read(f"all_{name}", row, row + 1)).item()
        first, block = self._blocks[name]
        if not first <= row < first + len(block):
            first, block = self._blocks[name] = self._columns[name].block_around(row)
        return block.item(row - first)

    def array(self, name: str) -> list[Any]:
        if name not in self._arrays:
            section = self.stored.section
            self._arrays[name] = from_text(section.read(name, 0, section.places[name][1])).tolist()
        return self._arrays[name]

    def single(self, *arguments: Any) -> Any:
        return NotImplemented

    def _each(self, answer: Callable[..., Sequence[Any]], given: Arrays, answers: Arrays) -> None:
        """In order of their segments and starts, so that a stored piece is seldom decoded twice."""
        columns = (np.broadcast_to(array, len(answers[0])).tolist() for array in given)
        queries = sorted(enumerate(zip(*columns, strict=True)), key=lambda query: query[1][:2])
        for number, some in groupby(queries, lambda query: query[1][0]):
            segment = _Segment(self, number)
            for place, (_, *arguments) in some:
                for array, item in zip(answers, answer(segment, *arguments), strict=True):
                    array[place] = item

    def positions(self, queries: Arrays, ends: Arrays, unread: None) -> None:
        self._each(lambda own, *bounds: own.positions_of(own.between(*bounds)), queries[:5], ends)

    def search(
        self,
        side: int,
        is_crossing: bool,
        or_equal: bool,
        latest: bool,
        queries: Arrays,
        points: Arrays,
        unread: None,
    ) -> None:
        def answer(segment: _Segment, *arguments: Any) -> Sequence[Any]:
            *bounds, level, error = arguments
            if not is_crossing:
                return segment.point(segment.best(side, segment.between(*bounds)))
            test = _past(side, level, (error > 0) == (side == MAX) if error else or_equal)
            return segment.point(segment.find(side, test, segment.between(*bounds), latest))

        self._each(answer, queries, points)

    def look_up(self, may_be_missing: bool, places: Arrays, points: Arrays, unread: None) -> None:
        def answer(segment: _Segment, position: int) -> Sequence[Any]:
            return segment.point(segment.positions.index(position) if position >= 0 else None)

        self._each(answer, places, points)

    def _stretch(self, stretches: Arrays, query: int) -> tuple[_Segment, range]:
        segment = _Segment(self, stretches[0].item(query % len(stretches[0])))
        return segment, segment.within(stretches[1].item(query), stretches[2].item(query))

    def best(
        self, side: int, has_gap: bool, gap: Any, stretches: Arrays, counts: Array, positions: Array
    ) -> None:
        positions[:], done = -1, 0
        for query, count in enumerate(counts.tolist()):
            segment, elements = self._stretch(stretches, query)
            found = islice(segment.ranked(side, gap if has_gap else None, elements), count)
            for place, element in enumerate(found, done):
                positions[place] = segment.positions[element]
            done += count

    def rolling(self, side: int, reach: Any, number: int, start: int, points: Arrays) -> None:
        segment, kind = _Segment(self, number), self.stored.description.time_type[0]
        asked = segment.within(start, start + len(points[0]))
        window, length = range(0), len(segment.positions)
        for element in asked:
            time = segment.time(element)
            excluded = _subtract(time, reach + (kind not in "Sf"), kind == "f")
            is_inside = _past(MAX, min(excluded, time), excluded >= time)
            first = window.start if window else segment.first_when(is_inside)
            while not is_inside(segment.time(first)):
                first += 1
            stop = max(window.stop, element + 1)
            while stop < length and segment.time(stop) == time:
                stop += 1
            window = range(first, stop)
            for array, item in zip(points, segment.point(segment.best(side, window)), strict=True):
                array[segment.positions[element] - start] = item

    def _list(
        self,
        answers: Callable[[_Segment, range], Iterator[tuple[int, Sequence[Any]]]],
        stretches: Arrays,
        first: int,
        fields: Array,
    ) -> tuple[int, int]:
        """Each answer comes with the element to go on from."""
        count = 0
        for query in range(first, len(stretches[1])):
            segment, elements = self._stretch(stretches, query)
            for resume, items in answers(segment, elements):
                fields[: 1 + len(items), count] = query, *items
                if (count := count + 1) == fields.shape[1]:
                    stretches[1][query], stretches[2][query] = segment.positions_of(
                        range(resume, elements.stop)
                    )
                    return count, query
        return count, len(stretches[1])

    def events(
        self,
        side: int,
        level: Any,
        or_equal: bool,
        has_gap: bool,
        gap: Any,
        min_duration: Any,
        stretches: Arrays,
        first: int,
        fields: Array,
    ) -> tuple[int, int]:
        def answers(segment: _Segment, elements: range) -> Iterator[tuple[int, Sequence[Any]]]:
            for event, after in segment.events(
                side, _past(side, level, or_equal), gap if has_gap else None, elements
            ):
                last = next(segment.present(event[::-1])) if after is None else after
                start, stop = segment.time(event.start), segment.time(last)
                if segment.elapsed(start, stop) >= min_duration:
                    yield (
                        event.stop,
                        (*segment.point(segment.best(side, event)), start, stop, after is not None),
                    )

        return self._list(answers, stretches, first, fields)

    def peaks(
        self, side: int, least: Any, stretches: Arrays, first: int, fields: Array
    ) -> tuple[int, int]:
        def answers(segment: _Segment, elements: range) -> Iterator[tuple[int, Sequence[Any]]]:
            for top in segment.present(elements):
                if (prominence := segment.prominence(side, top)) and prominence >= least:
                    yield top + 1, (*segment.point(top), prominence)

        return self._list(answers, stretches, first, fields)
