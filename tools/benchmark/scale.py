"""Streamed builds of growing length, then queries from a cold cache. Linux only.

Each length runs in a process of its own, so that its memory and page faults are its own.
"""

import multiprocessing
import os
import resource
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

import nsvindex

from .common import WIDTHS, Array, Parts, Setup, figure, race, ranges, require_equal, table

STRETCH = 1 << 20
COLD_QUERIES = 10_000
NOISE = np.random.default_rng(6).integers(0, 2**31, STRETCH, np.int32)


def stretch(number: int, kind: str) -> Array:
    """The array is made of stretches that can be computed again, each in a nanosecond a value."""
    if kind == "sorted":
        return np.arange(number * STRETCH, (number + 1) * STRETCH)
    scrambled: Array = NOISE * np.int32(2 * (number * 2654435761 % 2**30) + 1)
    return scrambled


def values_between(start: int, stop: int, kind: str) -> Array:
    first = start // STRETCH
    stretches = [stretch(number, kind) for number in range(first, (stop - 1) // STRETCH + 1)]
    return np.concatenate(stretches)[start - first * STRETCH : stop - first * STRETCH]


def _counter(file: str, name: str) -> int:
    lines = Path("/proc/self", file).read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name))


def anonymous_megabytes() -> float:
    return _counter("status", "RssAnon") * 1024 / 1e6


@contextmanager
def peak_megabytes() -> Iterator[list[float]]:
    """A list of one: the peak of the process's anonymous memory so far."""
    samples, done = [anonymous_megabytes()], threading.Event()

    def watch() -> None:
        while not done.wait(0.02):
            samples[0] = max(samples[0], anonymous_megabytes())

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield samples
    finally:
        done.set()
        watcher.join()


def _stream(path: Path, length: int, kind: str, threads: int) -> tuple[float, float]:
    """The seconds that the writer took, and the peak of the process's anonymous memory."""
    start, making, dtype = time.perf_counter(), 0.0, stretch(0, kind).dtype
    with peak_megabytes() as samples, nsvindex.Writer(path, dtype, threads=threads) as writer:
        for position in range(0, length, STRETCH):
            making -= time.perf_counter()
            chunk = stretch(position // STRETCH, kind)[: length - position]
            making += time.perf_counter()
            writer.append(chunk)
    return time.perf_counter() - start - making, samples[0]


def _check(index: nsvindex.Index, kind: str) -> None:
    """Against NumPy: around position 2^32 if the array reaches it, and at both its ends."""
    reach = 3_000_000
    for middle in (
        reach,
        2**32 if len(index) > 2**32 + reach else len(index) // 2,
        len(index) - reach,
    ):
        first = middle - reach
        values = values_between(first, middle + reach, kind)
        for width in (10, 10_000, 4_000_000):
            starts, stops = ranges(len(values), width, 50)
            for ours, theirs in ((index.argmin, np.argmin), (index.argmax, np.argmax)):
                expected = [a + theirs(values[a:b]) for a, b in zip(starts, stops, strict=True)]
                require_equal(ours(first + starts, first + stops) - first, expected, "ranges")
        for i in range(reach - 50, reach + 50):
            expected = [i + (values[i:] > values[i]).argmax()]
            require_equal([index.next_larger(first + i) - first], expected, "neighbours")


def _cold(path: Path, width: int | None) -> tuple[float, float]:
    """Major faults, and pages read from the disk, for each query."""
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    with nsvindex.open(path) as index:
        queries = ranges(len(index), width, COLD_QUERIES)
        faults = resource.getrusage(resource.RUSAGE_SELF).ru_majflt
        read = _counter("io", "read_bytes")
        index.argmin(*queries)
        faults = resource.getrusage(resource.RUSAGE_SELF).ru_majflt - faults
        read = _counter("io", "read_bytes") - read
    return faults / COLD_QUERIES, read / resource.getpagesize() / COLD_QUERIES


def _one_length(path: Path, length: int, kind: str, threads: int) -> tuple[list[str], list[str]]:
    seconds, peak = _stream(path, length, kind, threads)
    cold = [_cold(path, width) for width in WIDTHS.values()]
    (opening,) = race(partial(nsvindex.open, path), rounds=200)
    queries = ranges(length, 1000, COLD_QUERIES)
    answers = np.zeros(COLD_QUERIES, np.int64)
    before = anonymous_megabytes()
    with nsvindex.open(path) as index:
        answers[:] = index.argmin(*queries)
        growth = anonymous_megabytes() - before
        _check(index, kind)
    size = path.stat().st_size
    path.unlink()
    built = [figure(size / 1e9), figure(seconds / length * 1e9), figure(peak)]
    opened = [figure(opening * 1e6), f"{max(growth, 0):.1f}"]
    return built + opened, [f"{faults:.2f} ({pages:.2f})" for faults, pages in cold]


def _measure(setup: Setup, runs: list[tuple[int, str, int]], name: str) -> Parts:
    cold_rows = []

    def rows() -> Iterator[list[str]]:
        for length, kind, threads in runs:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                work = pool.submit(_one_length, setup.scratch / "long.nsv", length, kind, threads)
                built, cold = work.result()
            cold_rows.append([f"{length:,} {kind}", *cold])
            yield [f"{length:,} {kind}", str(threads), *built]

    header = ["Elements", "Threads", "Index, GB", "Build, ns per element", "Build, peak MB"]
    built = table([*header, "Open, µs", "Reader, MB"], rows())
    return {name: built, f"{name}-cold": table(["Elements \\ width", *WIDTHS], cold_rows)}


def measure(setup: Setup) -> Parts:
    runs = [(factor * setup.length, "random", 1) for factor in (1, 10, 50)]
    return _measure(setup, [*runs, (10 * setup.length, "sorted", 1)], "scale")


def measure_beyond_ram(setup: Setup) -> Parts:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    # At 3.2 bits an element, this makes the index about a tenth larger than the memory.
    length = round(memory * 2.7, -9)
    return _measure(setup, [(int(length), "random", 2)], "beyond-ram")
