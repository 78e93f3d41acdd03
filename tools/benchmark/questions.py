"""Questions to a Series whose columns need no decoding, beside NumPy and a scan in C."""

import ctypes
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

import nsvindex

from .common import Array, Parts, Setup, compiled, figure, race, require_equal, table, times
from .stores import as_npy, ticks

Row = list[object]
Columns = dict[str, Array]
LONE_CALLS, BATCH, CROSSINGS = 2_000, 100_000, 50_000


def _row(job: str, peer: str, count: int, *calls: Callable[[], Any]) -> Row:
    ours, theirs = (1e6 * seconds / count for seconds in race(*calls, rounds=3))
    return [job, peer, figure(ours), figure(theirs), times(theirs / ours)]


def _bounds(columns: Columns, width: int, count: int) -> tuple[Array, Array]:
    stamps = columns["stamp"]
    rows = np.random.default_rng(4).integers(len(stamps) - width, size=count)
    return stamps[rows], stamps[rows + width]


def _in_numpy(columns: Columns, bounds: list[tuple[Any, Any]]) -> list[tuple[Any, ...]]:
    prices, stamps, answers = columns["price"], columns["stamp"], []
    for start, stop in bounds:
        first = stamps.searchsorted(start)
        row = first + prices[first : stamps.searchsorted(stop)].argmax()
        answers.append((row, prices[row], stamps[row]))
    return answers


def lone_maxima(series: nsvindex.Series, columns: Columns, where: str, width: int) -> Row:
    bounds = list(zip(*_bounds(columns, width, LONE_CALLS), strict=True))

    def ours() -> list[Any]:
        return [series.max(start, stop) for start, stop in bounds]

    theirs = partial(_in_numpy, columns, bounds)
    require_equal(ours(), theirs(), "one max")
    peer = "NumPy, on maps" if isinstance(columns["price"], np.memmap) else "NumPy, in memory"
    return _row(f"One `max` of {width:,} rows, {where}", peer, LONE_CALLS, ours, theirs)


def _levels(series: nsvindex.Series, columns: Columns, away: int) -> tuple[Array, Array]:
    """With their starts. A level is a high that is passed about so many rows after its start."""
    rows = np.random.default_rng(5).integers(len(series) - 2 * away, size=20 * CROSSINGS)
    highs = series.index.argmax(rows, rows + away * 4 // 5)
    passed = series.index.next_larger(highs)
    kept = np.flatnonzero(passed - rows < away * 6 // 5)[:CROSSINGS]
    return columns["price"][highs[kept]], columns["stamp"][rows[kept]]


def _scan(library: ctypes.CDLL, columns: Columns, levels: Array, starts: Array) -> Array:
    prices, rows = columns["price"], columns["stamp"].searchsorted(starts)
    answers, size = np.empty(len(rows), np.int64), ctypes.c_int64
    library.first_above(
        prices.ctypes,
        size(len(prices)),
        levels.ctypes,
        rows.ctypes,
        size(len(rows)),
        answers.ctypes,
    )
    return answers


def lone_crossings(series: nsvindex.Series, columns: Columns, where: str, away: int) -> Row:
    levels, starts = (array[:LONE_CALLS] for array in _levels(series, columns, away))
    asked = list(zip(levels, starts, strict=True))

    def ours() -> list[Any]:
        return [series.first_above(level, start) for level, start in asked]

    for (level, start), found in zip(asked[:20], ours(), strict=False):
        first = columns["stamp"].searchsorted(start)
        row = first + (columns["price"][first : first + 2 * away] > level).argmax()
        require_equal(found.position, row, "one crossing")
    short = partial(_in_numpy, columns, list(zip(*_bounds(columns, 100, len(asked)), strict=True)))
    job = f"One `first_above`, {away:,} rows away, {where}"
    return _row(job, "NumPy's `max` of 100 rows", len(asked), ours, short)


def batch_maxima(series: nsvindex.Series, columns: Columns, width: int) -> Row:
    bounds = _bounds(columns, width, BATCH)
    some = list(zip(*(array[:100] for array in bounds), strict=True))
    expected = [row for row, _, _ in _in_numpy(columns, some)]
    require_equal(series.max(*bounds).position[:100], expected, "a batch of max")
    return _row(
        f"A batch of `max`, {width:,} rows each",
        "two `searchsorted` alone",
        BATCH,
        partial(series.max, *bounds),
        lambda: [columns["stamp"].searchsorted(array) for array in bounds],
    )


def batch_crossings(series: nsvindex.Series, columns: Columns, away: int, folder: Path) -> Row:
    levels, starts = _levels(series, columns, away)
    ours: Callable[[], Any] = partial(series.first_above, levels, starts)
    theirs = partial(_scan, ctypes.CDLL(str(compiled("scan.c", folder))), columns, levels, starts)
    require_equal(ours().position, theirs(), "a batch of crossings")
    job = f"A batch of `first_above`, {away:,} rows away"
    return _row(job, "`searchsorted` and a scan in C", len(levels), ours, theirs)


def rows(setup: Setup) -> Iterator[Row]:
    columns = ticks(setup.length // 2)
    with nsvindex.Series(columns["price"], time=columns["stamp"]) as series:
        yield from (lone_maxima(series, columns, "arrays", width) for width in (100, 10**5))
        for away in (10**3, 10**7):
            yield lone_crossings(series, columns, "arrays", min(away, len(series) // 4))
        yield from (batch_maxima(series, columns, width) for width in (100, 10**4, 10**6))
        for away in (10**3, 10**5):
            yield batch_crossings(series, columns, away, setup.scratch)
    store = as_npy(columns, setup.scratch)
    with store.series() as series:
        yield lone_maxima(series, {name: store.read(name) for name in columns}, "`.npy`", 100)
        yield lone_maxima(series, columns, "`.npy`", 100)
        yield lone_crossings(series, columns, "`.npy`", min(10**7, len(series) // 4))
    for name, frame in (("pandas", pd.DataFrame), ("Polars", pl.DataFrame)):
        with nsvindex.Series(frame(columns), column="price", time="stamp") as series:
            yield lone_maxima(series, columns, name, 100)


def measure(setup: Setup) -> Parts:
    header = ["Question", "Peer", "Ours, µs", "Peer, µs", "Speed-up"]
    return {"questions": table(header, rows(setup), labels=2)}
