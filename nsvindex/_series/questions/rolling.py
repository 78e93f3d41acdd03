"""The extreme of a window of time that ends with each row."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core import count_below
from ..._index import Positions
from ..._index.arguments import MAX, MIN
from ..._threads import for_slices
from ..._types.numbers import Array, Rounded, subtract
from ..._types.point import Point
from .ranges import Answers
from .timeline import Timeline, are_dense

# Long enough that Python's share is small, which threads must take in turn.
_SLAB = 1 << 17


def _cuts(table: Timeline, times: Rounded) -> Positions:
    """`table.cuts(times, after=True)` for times in the order of the rows."""
    keys, error = times
    if keys.dtype.kind not in "if" or error.min() != error.max():
        return table.cuts(times, after=True)
    first, stop = table.cuts(Rounded(keys[[0, -1]], error[[0, -1]]), after=True).tolist()
    if not are_dense(len(keys), stop - first):
        return table.cuts(times, after=True)
    floats, step = keys.dtype.kind == "f", -1 if table.descending else 1
    ordered, keys = (
        np.require(array[::step], np.float64 if floats else np.int64, ["C", "A"])
        for array in (table.times.read(first, stop), keys)
    )
    counts = np.empty(len(keys), np.int64)
    count_below(ordered, keys, floats, bool(error[0] <= 0), counts)
    rows: Positions = stop - counts[::-1] if table.descending else first + counts
    return rows


def _ends_of_runs(table: Timeline, first_row: int, times: Array) -> Positions:
    """For each row, the cut after all rows of its time."""
    changes = np.concatenate([[True], times[1:] != times[:-1], [True]])
    cuts = np.arange(len(changes)) if changes.all() else np.flatnonzero(changes)
    ends, latest = (cuts[:-1] + first_row, 0) if table.descending else (cuts[1:] + first_row, -1)
    # The latest run may go on beyond the slab.
    ends[latest] = table.cuts(Rounded(times[[latest]], np.zeros(1, np.int8)), after=True)[0]
    return ends if len(ends) == len(times) else np.repeat(ends, np.diff(cuts))


def rolling(table: Timeline, largest: bool, window: Any, start: int, stop: int) -> Point:
    answers = Answers(table, (stop - start,))

    def answer(first: int, last: int) -> None:
        for done in range(first, last, _SLAB):
            times = table.times.read(start + done, start + min(done + _SLAB, last))
            early, late = (
                _cuts(table, subtract(times, window)),
                _ends_of_runs(table, start + done, times),
            )
            rows, bounds = (
                np.empty(len(times), np.int64),
                (late, early) if table.descending else (early, late),
            )
            table.index._reader.sliding(MAX if largest else MIN, table.descending, *bounds, rows)
            answers.put(slice(done, done + len(rows)), rows)

    for_slices(stop - start, answer, parallel=True)
    return answers.point()
