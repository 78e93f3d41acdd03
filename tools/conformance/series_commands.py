"""Questions to the golden series, with the answers of a scan, as conformance.c reads them."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, takewhile
from typing import Any, NamedTuple

import golden_series
from reference.series import SeriesSection, keys_of, rows_of

# Each file's section and its times by position. The C builder can write the first two.
SERIES: dict[str, tuple[golden_series.MakeSection, Sequence[Any]]] = {
    "valid/series-panel.nsv": (golden_series.panel, golden_series.PANEL_TIMES),
    "valid/series-even.nsv": (golden_series.even, golden_series.EVEN_TIMES),
    "valid/series-sorted.nsv": (golden_series.sorted_copy, golden_series.SORTED_TIMES),
    "valid/series-grid.nsv": (golden_series.grid, golden_series.GRID_TIMES),
}
LEVEL = 4


class Row(NamedTuple):
    row: int
    value: int
    time: float


def _listed(*rows: Row | None) -> Iterator[int]:
    for row in rows:
        yield from (-1,) if row is None else (row.row, 2 * row.value, int(2 * row.time))


def _highest(rows: Sequence[Row]) -> Row | None:
    return max(rows, key=lambda row: row.value, default=None)


def _is_peak(values: list[int], at: int) -> bool:
    top, sides = values[at], (values[at::-1], values[at:])
    bases = (min(takewhile(lambda value: value <= top, side)) for side in sides)
    return top - max(bases) >= LEVEL and values[at - 1] != top


def _answers(rows: list[Row], start: float, stop: float) -> Iterator[int]:
    """`rows` are the present ones of a segment, in order of time."""
    inside = [row for row in rows if start <= row.time < stop]
    below = (row for row in reversed(inside) if row.value < LEVEL)
    yield from _listed(_highest(inside), next(below, None))
    runs = groupby(inside, lambda row: row.value > LEVEL)
    events = [_highest(list(run)) for is_above, run in runs if is_above]
    values = [row.value for row in rows]
    peaks = [row for at, row in enumerate(rows) if row in inside and _is_peak(values, at)]
    yield from (len(events), *_listed(*events), len(peaks), *_listed(*peaks))


def _written_keys(section: SeriesSection, edges: list[int]) -> Iterator[int]:
    keys = keys_of(section) if "key_types" in section.description else []
    yield len(keys)
    for (text, number), (start, stop) in zip(keys, pairwise(edges), strict=False):
        yield from (stop - start, len(text), *text, number)


def series_commands(file: str, values: Sequence[int | None]) -> Iterator[list[object]]:
    if file not in SERIES:
        return
    make, times = SERIES[file]
    description, arrays = section = make(values)
    cells = zip(
        map(int, times), ("nan" if value is None else value for value in values), strict=True
    )
    yield ["columns", len(values), *(cell for pair in cells for cell in pair)]
    edges = [arrays["starts"][span] for span in arrays.get("segment_spans", (0, -1))]
    numbers = rows_of(section, len(values))
    for segment, (first, last) in enumerate(pairwise(edges)):
        positions = range(first, last)[:: -1 if description["descending"] else 1]
        rows = [
            Row(numbers[at % len(numbers)], value, times[at])
            for at in positions
            if (value := values[at]) is not None
        ]
        bounds = sorted({times[at] + shift for at in positions[::5] for shift in (-1, 0)})
        for start in bounds:
            for stop in (*bounds[bounds.index(start) :: 2], times[positions[-1]] + 1):
                numbers_asked = (int(2 * number) for number in (start, stop, LEVEL))
                yield ["series", segment, *numbers_asked, *_answers(rows, start, stop)]
    if "runs" not in description:
        yield ["write", *_written_keys(section, edges)]
