"""Where a column next goes from one side of a level to the other."""

from __future__ import annotations

from bisect import bisect_left
from typing import Any

from .._plot.timeline import Timeline, as_stored
from .frames import Window


def _nearest_on_side(
    timeline: Timeline, level: Any, above: bool, or_equal: bool, cut: int, upward: bool
) -> int:
    """From `cut` on, or below it; or -1.

    A Series searches between times, and so could not go on from among equal ones.
    """
    index, rows = timeline.index, timeline.all_positions
    extreme = index.argmax if above else index.argmin

    def holds_one(position: int) -> bool:
        best = extreme(cut, position + 1) if upward else extreme(position, cut)
        if best < 0:
            return False
        value = as_stored(timeline.series.take([best]).value).item()
        value = value * timeline.value_type.unit if timeline.value_type.is_time else value
        return bool(or_equal if value == level else (value > level) == above)

    positions = range(cut, rows.stop) if upward else range(rows.start, cut)[::-1]
    if not positions or not holds_one(positions[-1]):
        return -1
    return positions[bisect_left(positions, True, key=holds_one)]


def crossing(timeline: Timeline, level: Any, window: Window, last: int | None, later: bool) -> int:
    """The position of the first value on the new side, or -1.

    The search starts at the crossing `last` if that is in the window, and else at the window's far
    edge, so that it finds those in sight first.
    """
    ascending, level = not timeline.descending, timeline.value_type.exact(level)
    in_view = timeline.positions(*window)
    start, stop, upward = in_view.start, in_view.stop, later == ascending
    if last is None or last not in in_view:
        edge = start if ascending else stop
        last = timeline.nearest_present(edge, not ascending) if later else -1
    # The cut lies just before `last` in time.
    cut = last + (not ascending) if last >= 0 else start if upward else stop

    # A value at the level is below it, unless none is above: then true and a peak can be found.
    is_top = _nearest_on_side(timeline, level, True, False, timeline.all_positions.start, True) < 0
    sides = [
        _nearest_on_side(timeline, level, above, above == is_top, cut, upward)
        for above in (True, False)
    ]
    if min(sides) < 0:
        return -1
    farther = max(sides) if upward else min(sides)
    return farther if later else timeline.nearest_present(farther + ascending, ascending)
