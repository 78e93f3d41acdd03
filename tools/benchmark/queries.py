"""Queries beside sdsl and NumPy."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import nsvindex

from .common import (
    WIDTHS,
    Array,
    Parts,
    Setup,
    environment,
    figure,
    race,
    ranges,
    require_equal,
    table,
    times,
)
from .sdsl import Sdsl

BATCH = 100_000
LONE_CALLS = 50_000
ARRAYS = {"uniform": "uniform", "walk": "random walk", "lcp": "LCP, tiled"}
# Seconds for each width, by contender.
Timings = dict[str, list[float]]


def _indexes(values: Array, setup: Setup) -> dict[str, nsvindex.Index]:
    """The default index, the same file on the portable path, and the min side alone."""
    indexes = {"default": nsvindex.build(values, setup.scratch / "both.nsv")}
    with environment(NSVINDEX_CPU="portable"):
        indexes["portable"] = nsvindex.open(setup.scratch / "both.nsv")
    indexes["min side only"] = nsvindex.build(values, setup.scratch / "min.nsv", sides="min")
    return indexes


def _time_batches(peer: Sdsl, indexes: dict[str, nsvindex.Index], side: str) -> Timings:
    contenders: dict[str, Any] = {"sdsl": partial(peer.query, side)}
    contenders |= {name: getattr(index, f"arg{side}") for name, index in indexes.items()}
    timings: Timings = {name: [] for name in contenders}
    for label, width in WIDTHS.items():
        queries = ranges(len(indexes["default"]), width, BATCH)
        calls = [partial(query, *queries) for query in contenders.values()]
        expected = calls[0]()
        for name, call in zip(indexes, calls[1:], strict=True):
            require_equal(call(), expected, f"arg{side}, {name}, width {label}")
        for name, seconds in zip(contenders, race(*calls), strict=True):
            timings[name].append(seconds / BATCH)
    return timings


def _speed_ups(timings: Timings, name: str) -> list[str]:
    pairs = zip(timings["sdsl"], timings[name], strict=True)
    return [times(theirs / ours) for theirs, ours in pairs]


def _nanoseconds(seconds: list[float]) -> list[str]:
    return [figure(each * 1e9) for each in seconds]


def _other_queries(index: nsvindex.Index) -> list[str]:
    """The slowest of each family, against the argmin that it is held to."""
    narrow, middling = (ranges(len(index), width, BATCH) for width in (10, 1000))
    neighbors = [
        partial(query, narrow[0], or_equal)
        for query in (index.next_smaller, index.prev_smaller, index.next_larger, index.prev_larger)
        for or_equal in (False, True)
    ]
    baseline, *others = race(partial(index.argmin, *narrow), *neighbors)
    cells = [times(max(others) / baseline)]
    for query in (partial(index.argmin, q=2), partial(index.argmin, q=-1), index.count_min):
        calls = [partial(query, *ranges(len(index), width, BATCH)) for width in WIDTHS.values()]
        baseline, *others = race(partial(index.argmin, *middling), *calls)
        cells.append(times(max(others) / baseline))
    return cells


def _lone_calls(values: Array, index: nsvindex.Index) -> Timings:
    def ours(pairs: list[tuple[int, int]]) -> list[int]:
        return [index.argmin(start, stop) for start, stop in pairs]

    def numpy(pairs: list[tuple[int, int]]) -> list[Any]:
        return [values[start:stop].argmin() for start, stop in pairs]

    timings: Timings = {"nsvindex": [], "NumPy": []}
    for label, width in WIDTHS.items():
        starts, stops = ranges(len(values), width, LONE_CALLS)
        pairs = list(zip(starts.tolist(), stops.tolist(), strict=True))
        # NumPy gets fewer of the wide ranges, or it would take hours.
        few = pairs[: max(10, 10**8 // (width or len(values)))]
        require_equal(ours(few), starts[: len(few)] + numpy(few), f"lone calls, width {label}")
        our_time, their_time = race(partial(ours, pairs), partial(numpy, few))
        timings["nsvindex"].append(our_time / len(pairs))
        timings["NumPy"].append(their_time / len(few))
    return timings


def _all_cores(index: nsvindex.Index) -> str:
    queries = ranges(len(index), 1000, 30 * BATCH)

    def on_all_cores() -> Array:
        with environment(NSVINDEX_THREADS=""):
            return index.argmin(*queries)

    one, several = race(partial(index.argmin, *queries), on_all_cores)
    return f"On all cores, a batch of 3,000,000 at width 10³ runs {times(one / several)} as fast."


def measure(setup: Setup) -> Parts:
    variants: list[list[str]] = []
    others: list[list[str]] = []
    lone: list[list[str]] = []
    parts = {}

    def batch_rows() -> Iterator[list[str]]:
        for name, title in ARRAYS.items():
            values = setup.array(name)
            peer, indexes = Sdsl(values), _indexes(values, setup)
            index = indexes["default"]
            minima = _time_batches(peer, indexes, "min")
            yield [title, "sdsl, ns", *_nanoseconds(minima["sdsl"])]
            yield ["", "nsvindex, ns", *_nanoseconds(minima["default"])]
            yield ["", "**speed-up**", *(f"**{each}**" for each in _speed_ups(minima, "default"))]
            maxima = _time_batches(peer, {"default": index}, "max")
            yield ["", "speed-up of `argmax`", *_speed_ups(maxima, "default")]
            for variant in list(indexes)[1:]:
                variants.append([title, variant, *_speed_ups(minima, variant)])
            others.append([title, *_other_queries(index)])
            calls = _lone_calls(values, index)
            lone.extend([title, who, *_nanoseconds(seconds)] for who, seconds in calls.items())
            if name == "uniform":
                parts["cores"] = _all_cores(index)

    parts["batches"] = table(["Array", "Width", *WIDTHS], batch_rows(), labels=2)
    parts["variants"] = table(["Array", "Width", *WIDTHS], variants, labels=2)
    parts["others"] = table(["Array", "Neighbours", "`q=2`", "`q=-1`", "Count"], others)
    parts["lone"] = table(["Array", "Width", *WIDTHS], lone, labels=2)
    return parts
