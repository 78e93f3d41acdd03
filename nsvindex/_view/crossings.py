"""Where a column next goes from one side of a level to the other."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._series.questions.arguments import parse_argument
from .._series.questions.searches import Crossings
from .._series.questions.timeline import Timeline
from .frames import Window
from .traces import neighbour, rows_in


def crossing(table: Timeline, level: Any, window: Window, last: int | None, later: bool) -> int:
    """The row of the first value on the new side, or -1.

    The search starts at the crossing `last` if that is in the window, and else at the window's far
    edge, so that it finds those in sight first.
    """
    length, onward = len(table.index), not table.descending
    fit = parse_argument(table.value_type, level, "level").rounded

    def find(above: bool, or_equal: bool, cut: int, upward: bool) -> int:
        starts, stops = np.array([[cut], [length]] if upward else [[0], [cut]])
        return int(Crossings(table, fit, above, or_equal, upward).find(starts, stops)[0])

    start, stop = rows_in(table, window).single("a view")
    upward = later == onward
    if last is None or not start <= last < stop:
        last = neighbour(table, start if onward else stop, not onward) if later else -1
    # The cut lies just before `last` in time.
    cut = last + (not onward) if last >= 0 else start if upward else stop

    # A value at the level is below it, unless none is above: then true and a peak can be found.
    top = find(True, False, 0, True) < 0
    sides = find(True, top, cut, upward), find(False, not top, cut, upward)
    if min(sides) < 0:
        return -1
    farther = max(sides) if upward else min(sides)
    return farther if later else neighbour(table, farther + onward, onward)
