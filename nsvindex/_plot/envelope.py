"""The few points that draw a range of a series, checked against the index that was given."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._index import Index
from .._inspect.compare import MismatchError
from .._series.questions.envelope import drawn_times, envelope
from .._series.questions.ranges import Ranges
from .._series.questions.timeline import ChangedError, Timeline
from .._types.point import Point


class Envelope(NamedTuple):
    table: Timeline
    points: Point
    # The stored times at the edges of the picture.
    edges: Any
    # Among the points, the range's earliest extremes.
    lowest: int
    highest: int


def read_envelope(index: Index, asked: Ranges, bins: int) -> Envelope:
    table, (start, stop) = asked.table, asked.single("a picture")
    if index.argmin(start, stop) < 0:
        raise ValueError(f"there is nothing to draw: the rows {start} to {stop} have no values")
    try:
        drawn = envelope(asked, bins)
    except ChangedError:
        drawn = None
    if drawn is None or not len(rows := drawn.position):
        raise MismatchError("it has missing values where the index has none")
    present = np.flatnonzero(rows >= 0)
    values = np.asarray(drawn.value)[present]
    extremes = present[[values.argmin(), values.argmax()]].tolist()
    # This costs nothing, and catches most mix-ups of files and columns.
    q = -1 if table.descending else 1
    if rows[extremes].tolist() != [index.argmin(start, stop, q), index.argmax(start, stop, q)]:
        raise MismatchError("its extremes are not where the index has them")
    return Envelope(table, drawn, np.concatenate([*drawn_times(asked)]), *extremes)
