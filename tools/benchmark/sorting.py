"""A Series of shuffled rows, which are sorted on disk, in a process of its own. Linux only."""

import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import nsvindex

from .common import Array, Parts, Setup, figure, require_equal, table
from .scale import STRETCH, peak_megabytes

# A prime, so that its multiples visit every second once, far from one another.
_STRIDE = 2_654_435_761


def _value_at(seconds: Array) -> Array:
    values: Array = np.sin(seconds / 7.0) * (seconds % 1009)
    return values


def _write(path: Path, length: int) -> None:
    schema = pa.schema({"t": pa.timestamp("ms"), "v": pa.float64()})
    with pq.ParquetWriter(path, schema, use_dictionary=False) as writer:
        for start in range(0, length, STRETCH):
            seconds = np.arange(start, min(start + STRETCH, length)) * _STRIDE % length
            # Uneven, so that the times are kept too.
            times = (1000 * seconds + seconds % 7).astype("M8[ms]")
            writer.write_table(pa.table([times, _value_at(seconds)], schema=schema))


def _build(path: Path, index: Path, length: int) -> tuple[float, float]:
    """The seconds, and the peak of anonymous memory."""
    start = time.perf_counter()
    with peak_megabytes() as peak, warnings.catch_warnings(action="ignore"):
        series = nsvindex.Series(path, column="v", time="t", index=index)
    seconds = time.perf_counter() - start
    with series:
        for first in np.random.default_rng(0).integers(length - 10**5, size=20):
            found = series.max(*np.array([first, first + 10**5], "M8[s]"))
            best = first + _value_at(np.arange(first, first + 10**5)).argmax()
            require_equal(found and found.position * _STRIDE % length, best, "shuffled rows")
    return seconds, peak[0]


def measure(setup: Setup) -> Parts:
    path, index, length = setup.scratch / "a.parquet", setup.scratch / "a.nsv", 2 * setup.length
    _write(path, length)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, peak = pool.submit(_build, path, index, length).result()
    row = [f"{length:,}", figure(seconds), figure(peak), figure(index.stat().st_size / length)]
    header = ["Shuffled rows in Parquet", "Build, s", "Peak MB", "Index, bytes a row"]
    return {"sorting": table(header, [row])}
