"""Whole-array answers, rolling windows and peaks, each beside its peer."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import bottleneck
import numpy as np
import scipy.signal

import nsvindex

from .common import Array, Parts, Setup, figure, race, require_equal, table, times

Row = list[str]


def _row(job: str, peer: str, unit: str, per: float, *calls: Callable[[], Any]) -> Row:
    ours, theirs = race(*calls, rounds=3)
    return [job, peer, unit, figure(ours / per), figure(theirs / per), times(theirs / ours)]


def _in_order(values: Array, title: str) -> Iterator[Row]:
    index = nsvindex.build(values)
    count = min(len(values), 3_000_000)
    rng = np.random.default_rng(2)
    scattered, in_order = rng.integers(0, len(values) - 10, count), np.arange(count)
    shuffled = rng.permutation(count)
    whole = index.prev_larger(slice(0, count))
    require_equal(whole[shuffled], index.prev_larger(shuffled), "a slice and a batch")
    against = ("a random batch", "ns per position", count / 1e9)
    for job, ours in (("a slice", slice(0, count)), ("a sorted batch", in_order)):
        calls = partial(index.prev_larger, ours), partial(index.prev_larger, scattered)
        yield _row(f"`prev_larger` of {job}, {title}", *against, *calls)
    calls = (
        partial(index.argmin, in_order, in_order + 10),
        partial(index.argmin, scattered, scattered + 10),
    )
    yield _row(f"`argmin` of width 10, sorted, {title}", *against, *calls)


def _rolling(values: Array, title: str) -> Iterator[Row]:
    index = nsvindex.build(values)
    for window in (10, 1000, 1_000_000):
        ours = partial(index.rolling_argmin, window, ties="rightmost")
        theirs = partial(bottleneck.move_argmin, values, window, 1)
        require_equal(ours(), np.arange(len(values)) - theirs(), f"window {window}")
        job = f"`rolling_argmin({window:_})`, {title}"
        yield _row(job, "bottleneck", "ns per position", len(values) / 1e9, ours, theirs)


def _bases(values: Array, title: str, wlen: int | None = None) -> Row:
    values = values.astype(float)
    peaks = scipy.signal.find_peaks(values)[0]
    ours = partial(nsvindex.build(values).peak_bases, peaks, wlen)
    theirs = partial(scipy.signal.peak_prominences, values, peaks, wlen)
    require_equal(ours(), theirs()[1:], f"peaks of {title}")
    job = "`peak_bases`" if wlen is None else f"`peak_bases(wlen={wlen})`"
    return _row(f"{job}, {title}", "SciPy", "ns per peak", len(peaks) / 1e9, ours, theirs)


def _local_maxima(values: Array, title: str, order: int) -> Row:
    def ours() -> Array:
        return nsvindex.build(values, sides="max").local_maxima(order)

    theirs = partial(scipy.signal.argrelmax, values, order=order)
    require_equal(ours(), theirs()[0], f"local maxima of {title}")
    job = f"`local_maxima({order:_})` with its build, {title}"
    return _row(job, "SciPy", "ns per position", len(values) / 1e9, ours, theirs)


def peak_rows(setup: Setup) -> Iterator[Row]:
    ecg = setup.load("ecg_mitbih208")
    yield _bases(ecg, "ECG")
    yield _bases(ecg, "ECG", wlen=361)
    yield _bases(setup.load("audio_speech_pcm"), "audio")
    yield _bases(setup.load("lcp_ecoli536"), "LCP")
    yield _bases(setup.load("coverage_yeast_chrXII"), "coverage")
    yield _bases(np.arange(50_000) + np.arange(50_000) % 2 * 3, "rising sawtooth of 50,000")
    for order in (1, 10, 1000):
        yield _local_maxima(ecg, "ECG", order)


def measure(setup: Setup) -> Parts:
    def rows() -> Iterator[Row]:
        uniform, walk = setup.array("uniform"), setup.array("walk")
        yield from _in_order(uniform, "uniform")
        yield from _in_order(walk, "walk")
        short = setup.length // 10
        yield from _rolling(uniform[:short], "uniform")
        yield from _rolling(walk[:short], "walk")
        yield from _rolling(np.arange(short), "sorted")
        yield from peak_rows(setup)

    header = ["Job", "Peer", "Unit", "nsvindex", "Peer's", "Speed-up"]
    return {"jobs": table(header, rows(), labels=3)}
