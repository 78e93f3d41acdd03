"""A Series' answers by looking at every row, in exact Python numbers."""

import operator
from fractions import Fraction
from functools import partial
from itertools import takewhile

import numpy as np


def exact(number):
    """Dates and durations as nanoseconds."""
    if isinstance(number, np.datetime64 | np.timedelta64):
        return int(number.astype(f"{number.dtype.kind}8[ns]").astype(np.int64))
    number = number.item() if isinstance(number, np.generic) else number
    return number if abs(number) == np.inf else Fraction(number)


class Scan:
    def __init__(self, values, times):
        self.times = [exact(time) for time in times]
        self.values = [
            None if v is np.ma.masked or v is None or v != v else exact(v) for v in values
        ]
        self.all_rows = range(len(self.times))
        if self.times and self.times[0] > self.times[-1]:
            self.all_rows = self.all_rows[::-1]

    def rows(self, start=None, stop=None):
        """The present rows of a range, from the earliest."""
        start = -np.inf if start is None else exact(start)
        stop = np.inf if stop is None else exact(stop)
        inside = (row for row in self.all_rows if start <= self.times[row] < stop)
        return [row for row in inside if self.values[row] is not None]

    def ranked(self, sign, start=None, stop=None):
        return sorted(self.rows(start, stop), key=lambda row: -sign * self.values[row])

    def extreme(self, sign, start=None, stop=None):
        return next(iter(self.ranked(sign, start, stop)), -1)

    def crossing(self, method, level, start, stop, or_equal):
        which, side = method.split("_")
        passes = getattr(operator, ("g" if side == "above" else "l") + ("e" if or_equal else "t"))
        rows = [row for row in self.rows(start, stop) if passes(self.values[row], exact(level))]
        return rows[0 if which == "first" else -1] if rows else -1

    def rolling(self, sign, window):
        ranked = self.ranked(sign)
        return [
            next((row for row in ranked if time - exact(window) < self.times[row] <= time), -1)
            for time in self.times
        ]

    def apart(self, sign, gap, start=None, stop=None):
        chosen = []
        for row in self.ranked(sign, start, stop):
            if all(abs(self.times[row] - self.times[other]) > exact(gap) for other in chosen):
                chosen.append(row)
        return chosen

    def events(self, sign, level, start, stop, gap, min_duration, or_equal):
        """Each as its start, its stop, and its extreme's row."""
        rows, runs, level = self.rows(start, stop), [], exact(level)
        for at, row in enumerate(rows):
            if sign * self.values[row] > sign * level or (or_equal and self.values[row] == level):
                last = runs[-1][-1] if runs else None
                goes_on = last is not None and (
                    last == at - 1
                    if gap is None
                    else self.times[row] - self.times[rows[last]] <= exact(gap)
                )
                runs[-1:] = [[*runs[-1], at]] if goes_on else [*runs[-1:], [at]]
        for run in runs:
            first, *_, last = (
                self.times[row] for row in [rows[run[0]], *rows[run[-1] : run[-1] + 2]]
            )
            if last - first >= exact(min_duration or 0):
                best = max((rows[at] for at in run), key=lambda row: sign * self.values[row])
                yield first, last if run[-1] + 1 < len(rows) else None, best

    def peaks(self, sign, prominence, start=None, stop=None):
        """Each as its row and its prominence."""
        rows, asked = self.rows(), self.rows(start, stop)
        heights = [sign * self.values[row] for row in rows]
        for at, (row, top) in enumerate(zip(rows, heights, strict=True)):
            sides = heights[at::-1], heights[at:]
            base = max(min(takewhile(partial(operator.ge, top), side)) for side in sides)
            if base < top != heights[at - 1] and top - base >= exact(prominence) and row in asked:
                yield row, top - base

    def check(self, found, rows):
        """`found` is a Point, of single values or of arrays, or None."""
        if not isinstance(rows, list):
            assert (found is None) == (rows < 0)
            if found is not None:
                assert (found.position, exact(found.value), exact(found.time)) == (
                    rows,
                    self.values[rows],
                    self.times[rows],
                )
            return
        assert found.position.tolist() == rows
        for column, known in ((found.value, self.values), (found.time, self.times)):
            assert column.mask.tolist() == [row < 0 for row in rows]
            assert list(map(exact, column.compressed())) == [known[row] for row in rows if row >= 0]
