"""Events beside a NumPy scan, and peaks beside SciPy, once the index is built."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import zarr
from scipy.signal import find_peaks, lfilter

import nsvindex

from .common import Array, Parts, Setup, environment, figure, race, require_equal, table, times
from .stores import STORED_CHUNK

Row = list[object]
ROUNDS = 5


def flows(length: int) -> Array:
    """Noise with a memory of ten rows, so that an event is more than one of them."""
    noise = np.random.default_rng(6).standard_normal(length, np.float32)
    values: Array = lfilter(np.ones(1, "f4"), np.array([1, -0.9], "f4"), noise)
    return values


def scan(values: Array, level: float) -> tuple[Array, Array, Array]:
    """The first row of each run, its last, and its maximum. All values are read only once."""
    rows = np.flatnonzero(values > level)
    firsts = np.flatnonzero(np.diff(rows, prepend=-2) > 1)
    lasts = np.append(firsts[1:], len(rows)) - 1
    return rows[firsts], rows[lasts], np.maximum.reduceat(values[rows], firsts)


def level_with(values: Array, events: int) -> float:
    """A level with about so many runs above it."""
    low, high = float(values.mean()), float(values.max())
    for _ in range(16):
        level = float(np.float32((low + high) / 2))
        above = values > level
        low, high = (
            (level, high) if np.count_nonzero(above[1:] > above[:-1]) > events else (low, level)
        )
    return level


def _row(job: str, peer: str, ours: Callable[[], Any], theirs: Callable[[], Any]) -> Row:
    count, seconds = len(ours()), race(ours, theirs, rounds=ROUNDS)
    milliseconds = (figure(1e3 * each) for each in seconds)
    return [job, peer, f"{count:,}", *milliseconds, times(seconds[1] / seconds[0])]


def _events(
    job: str,
    peer: str,
    series: Callable[[], nsvindex.Series],
    read: Callable[[], Array],
    level: float,
) -> Row:
    found, (firsts, lasts, maxima) = series().events(above=level), scan(read(), level)
    require_equal(found["start"], firsts, job)
    require_equal(found["stop"].fill_null(len(series())), lasts + 1, job)
    require_equal(found["value"], maxima, job)
    return _row(job, peer, lambda: series().events(above=level), lambda: scan(read(), level))


def _in_memory(values: Array, levels: list[float]) -> Iterator[Row]:
    with nsvindex.Series(values) as series:
        for level in levels:
            job = f"`events`, {values.dtype} in memory"
            yield _events(job, "NumPy", lambda: series, lambda: values, level)


def event_rows(setup: Setup) -> Iterator[Row]:
    values = flows(setup.length)
    levels = [level_with(values, events) for events in (100, 10**4, len(values) // 100)]
    for dtype in (np.float64, np.float32):
        yield from _in_memory(values.astype(dtype, copy=False), levels)

    path, index = setup.scratch / "flows.zarr", setup.scratch / "flows.nsv"
    zarr.create_array(path, data=values, chunks=(STORED_CHUNK,))
    nsvindex.Series(path, index=index).close()
    yield _events(
        "`events`, compressed zarr, opening included",
        "zarr and NumPy",
        lambda: nsvindex.Series(path, index=index),
        lambda: np.asarray(zarr.open_array(path)[:]),
        level_with(values, 20),
    )


def _peaks(job: str, values: Array, prominence: float) -> Row:
    with nsvindex.Series(values) as series:
        found = series.peaks(prominence)
        expected = find_peaks(values, prominence=prominence, plateau_size=1)[1]
        require_equal(found["position"], expected["left_edges"], job)
        require_equal(found["prominence"], expected["prominences"], job)
        return _row(
            job,
            "`find_peaks`",
            lambda: series.peaks(prominence),
            lambda: find_peaks(values, prominence=prominence),
        )


def peak_rows(setup: Setup) -> Iterator[Row]:
    walk = np.random.default_rng(7).standard_normal(10**6).cumsum()
    yield _peaks("`peaks` of a walk of 10⁶", walk, 48)
    yield _peaks("Every local maximum of that walk", walk, 0)
    # SciPy converts to float64, which would count against it. 200 steps are a millivolt.
    ecg = np.resize(setup.load("ecg_mitbih208"), 10**7).astype(np.float64)
    yield _peaks("Every beat of the ECG, tiled to 10⁷", ecg, 200)


def measure(setup: Setup) -> Parts:
    header = ["Job", "Peer", "Answers", "Ours, ms", "Peer, ms", "Speed-up"]
    rows = (row for jobs in (event_rows, peak_rows) for row in jobs(setup))
    # zarr decodes on every core.
    with environment(NSVINDEX_THREADS=""):
        return {"events": table(header, rows, labels=2)}
