"""Building from a Dask array on its scheduler, a window of parts at a time.

Each part is read once to summarize it. The client links the summaries, and the part is read again
to encode it. The client sees only summaries and encoded bytes, which it commits in order.
"""

from __future__ import annotations

import itertools
import os
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._extras import require
from ..._sources.base import Lazy, is_instance
from .. import lifecycle
from ..native import core_dtype
from ..options import BuildOptions, Layout
from . import tasks
from .links import Link, LinkedPart, Linker, SparsePops, Summary

# Smaller chunks are joined, so that a task is worth scheduling.
MIN_PART_LENGTH = 1 << 18
# Larger chunks are split, to bound the memory of a task.
MAX_PART_LENGTH = 1 << 22
MAX_PART_BYTES = 1 << 25
MAX_PART_FORMAT_CHUNKS = 1 << 12
# The client holds the encoded bytes of a window. It has this many parts of the greatest length, or
# more of shorter ones, or as many as keep the workers busy.
WINDOW_PARTS = 32
MAX_WINDOW_PARTS = 512

_Key = tuple[Any, ...]
_Graph = dict[_Key, Any]


def _longest_part(dtype: np.dtype[Any], layout: Layout) -> int:
    # Ranking takes several arrays, and an object takes more than its pointer.
    element_bytes = dtype.itemsize + (0 if core_dtype(dtype) else 128)
    length = min(MAX_PART_LENGTH, MAX_PART_BYTES // element_bytes)
    return layout.chunk_length * min(max(1, length // layout.chunk_length), MAX_PART_FORMAT_CHUNKS)


def part_bounds(chunk_bounds: Sequence[int], unit: int, longest: int) -> list[int]:
    """Multiples of `unit` just before the chunks' own bounds, so that few values change worker."""
    length = chunk_bounds[-1]
    bounds = [0]
    for bound in chunk_bounds:
        start, stop = bounds[-1], bound if bound == length else bound - bound % unit
        if stop - start >= (1 if bound == length else min(MIN_PART_LENGTH, longest)):
            units = -((start - stop) // unit)
            count = -(-units * unit // longest)
            bounds += [start + units * step // count * unit for step in range(1, count)]
            bounds.append(stop)
    return bounds


def _worker_threads(get: Any) -> int:
    client: Any = getattr(get, "__self__", None)
    if hasattr(client, "nthreads"):
        return sum(client.nthreads().values())
    return os.cpu_count() or 1


def _optimized_graph(array: Any) -> _Graph:
    """Made once: optimizing for each window would take time in the square of the length."""
    layered = array.__dask_graph__()
    if not hasattr(layered, "layers"):
        return dict(layered)
    graph = dict(array.__dask_optimize__(layered, array.__dask_keys__()))
    # Optimizing drops the chunks that were persisted on a cluster, but not the references to them.
    for layer in layered.layers.values():
        if layer.is_materialized():
            graph |= {k: v for k, v in layer.items() if is_instance(v, "distributed", "Future")}
    return graph


class _Parts:
    """The parts of one array, and the graphs that work on them.

    Arguments are bound with `partial`, or Dask would search them for keys and tasks.
    """

    def __init__(self, lazy: Lazy, layout: Layout) -> None:
        array = lazy.array
        dask = require("dask", "dask", "indexing a Dask array")
        self._cull = dask.optimization.cull
        self._get = dask.base.get_scheduler(collections=[array])
        # With query planning, optimizing gives another array, with keys and chunks of its own.
        array = array.optimize() if hasattr(array, "expr") else array
        self._chunk_keys = array.__dask_keys__()
        self._source = _optimized_graph(array)
        self._chunk_bounds = [0, *itertools.accumulate(map(int, array.chunks[0]))]
        self._cut = partial(tasks.cut_piece, array.dtype, lazy.steps)
        self._layout = layout
        self._token = os.urandom(16).hex()
        longest = _longest_part(array.dtype, layout)
        self.bounds = part_bounds(self._chunk_bounds, layout.chunk_length, longest)
        self._least_window = WINDOW_PARTS * longest // int(np.diff(self.bounds).max(initial=1))

    def _window_size(self) -> int:
        """Asked anew each time, as a cluster can grow."""
        return min(MAX_WINDOW_PARTS, max(self._least_window, 2 * _worker_threads(self._get)))

    def _key(self, step: str, *numbers: int) -> _Key:
        return (f"nsvindex-{step}-{self._token}", *numbers)

    def _add_pieces(self, graph: _Graph, number: int) -> list[_Key]:
        start, stop = self.bounds[number : number + 2]
        keys = []
        while start < stop:
            chunk = bisect_right(self._chunk_bounds, start) - 1
            origin, end = self._chunk_bounds[chunk : chunk + 2]
            span = slice(start - origin, min(stop, end) - origin)
            keys.append(self._key("cut", number, chunk))
            graph[keys[-1]] = (partial(self._cut, end - origin, span), self._chunk_keys[chunk])
            start = end
        return keys

    def _add_edges(self, graph: _Graph, summary: Summary) -> _Key:
        key = self._key("edges", summary.number)
        if key not in graph:
            find = partial(tasks.find_edges, self._layout, summary)
            graph[key] = (find, self._add_pieces(graph, summary.number))
        return key

    def _add_link(self, graph: _Graph, link: Link, later: Summary) -> _Key:
        key = self._key("link", later.number, link.slot, link.earlier.number)
        edges = self._add_edges(graph, link.earlier), self._add_edges(graph, later)
        graph[key] = (partial(tasks.follow_link, link), *edges)
        return key

    def _add_encoding(self, graph: _Graph, part: LinkedPart, known: list[SparsePops]) -> _Key:
        number = part.summary.number
        first_chunk = self.bounds[number] // self._layout.chunk_length
        key = self._key("encode", number)
        graph[key] = (
            partial(
                tasks.encode_part, self._layout, part._replace(long_links=[]), first_chunk, known
            ),
            self._add_pieces(graph, number),
            [self._add_link(graph, link, part.summary) for link in part.long_links],
        )
        return key

    def _compute(self, graph: _Graph, keys: list[_Key]) -> list[Any]:
        cut = self._key("cut")[0]
        chunks = [task[1] for key, task in graph.items() if key[0] == cut]
        source, _ = self._cull(self._source, chunks)
        return list(self._get(source | graph, keys))

    def summaries(self) -> Iterator[Summary]:
        numbers = iter(range(len(self.bounds) - 1))
        while window := list(itertools.islice(numbers, self._window_size())):
            graph: _Graph = {}
            keys = [self._key("summarize", number) for number in window]
            for number, key in zip(window, keys, strict=True):
                summarize = partial(tasks.summarize_part, self._layout, number)
                graph[key] = (summarize, self._add_pieces(graph, number))
            yield from self._compute(graph, keys)

    def _follow_links(self, part: LinkedPart, size: int) -> list[SparsePops]:
        """In rounds, for a part that ends a long rise or fall and so pops from very many."""
        pops = []
        for start in range(0, len(part.long_links), size):
            graph: _Graph = {}
            links = part.long_links[start : start + size]
            keys = [self._add_link(graph, link, part.summary) for link in links]
            pops += self._compute(graph, keys)
        return pops

    def encodings(self, parts: Iterable[LinkedPart]) -> Iterator[tuple[bytes, bytes]]:
        graph: _Graph = {}
        keys: list[_Key] = []
        links, size = 0, self._window_size()
        for part in parts:
            known = []
            if len(part.long_links) > size:
                known = self._follow_links(part, size)
                part = part._replace(long_links=[])
            keys.append(self._add_encoding(graph, part, known))
            links += len(part.long_links)
            if known or len(keys) >= size or links >= 4 * size:
                yield from self._compute(graph, keys)
                graph, keys, links, size = {}, [], 0, self._window_size()
        if keys:
            yield from self._compute(graph, keys)


def write_dask_array(
    lazy: Lazy, target: Any, options: BuildOptions, advance: Callable[[int], object]
) -> None:
    """Index a 1-D Dask array whose chunk sizes are known."""
    with lifecycle.building(target, options) as (builder, _):
        parts = _Parts(lazy, options.layout)
        linked = map(Linker(len(options.layout.slots)).link, parts.summaries())
        spans = itertools.pairwise(parts.bounds)
        for encoded, (start, stop) in zip(parts.encodings(linked), spans, strict=True):
            builder.commit(*encoded)
            advance(stop - start)
