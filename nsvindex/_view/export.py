"""The rows in view as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from .._types.formatting import as_spreadsheet_text, as_text, format_cells
from .address import Query, encode, selection_in, texts
from .frames import Window
from .subject import Choice, Selection, Subject, Timelines

# Between two pieces, the page gets its turn at the data.
_ROWS = 1 << 14


def csv_query(selection: Selection, window: Window) -> str:
    """Unlike the address, it holds the window exactly."""
    ratios = (f"{end.numerator:x}/{end.denominator:x}" for end in window)
    return encode(selection, *(("end", ratio) for ratio in ratios))


def _lines(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def csv_pieces(subject: Subject, query: Query) -> Iterator[bytes]:
    """The keys, `position`, the time and each column; a key's rows are in order of time."""
    selection = selection_in(query, subject)
    ratios = [[int(part, 16) for part in end.split("/")] for end in texts(query, "end")]
    window = Window(*(Fraction(*ratio) for ratio in ratios))
    timelines: Timelines = {}
    for choice in Selection.product(selection.columns, selection.keys):
        timelines |= subject.timelines(Selection([choice]), {})
    names = [*(subject.keys.names if subject.keys else ()), "position", subject.time_name or "time"]
    yield _lines([[as_spreadsheet_text(as_text(name)) for name in (*names, *selection.columns)]])

    for label in dict.fromkeys(choice.key for choice in selection):
        cells = subject.keys.cells(label or "") if subject.keys else []
        columns = [timelines[Choice(name, label)] for name in selection.columns]
        order = -1 if columns[0].descending else 1
        ranges = [column.positions(*window)[::order] for column in columns]
        # A growing log may have been read further for one column than for another.
        length = min(map(len, ranges))
        for first in range(0, length, _ROWS):
            some = slice(first, min(first + _ROWS, length))
            points = [one.series.take(r[some]) for one, r in zip(columns, ranges, strict=True)]
            times = np.asarray(points[0].time)
            if not all(np.array_equal(np.asarray(point.time), times) for point in points):
                raise ValueError("the columns do not share their times")
            values = (format_cells(point.value, "") for point in points)
            rows = zip(
                points[0].position.tolist(), format_cells(points[0].time, ""), *values, strict=True
            )
            yield _lines([*cells, *row] for row in rows)
