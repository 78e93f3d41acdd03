"""The chunks of a stored array, and tiles: boxes of whole chunks, which are read at once."""

from __future__ import annotations

import itertools
import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._threads import default_threads
from .base import Batch, Box, Chunks

# For the tiles that are being decoded at once. Decoding makes about four copies of each.
_MOST_BYTES_AT_ONCE = 40 << 20


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(span.stop - span.start for span in box)


def chunk_edges(length: int, sizes: int | tuple[int, ...]) -> Sequence[int]:
    """Where the chunks of an axis start, and where the last ends, which may be past `length`."""
    if isinstance(sizes, int):
        return range(0, length + sizes, sizes)
    return list(dict.fromkeys(itertools.accumulate(sizes, initial=0)))


def chunk_size(chunks: Chunks) -> int:
    """The elements of the largest chunk."""
    return math.prod(sizes if isinstance(sizes, int) else max(sizes, default=0) for sizes in chunks)


def overlaps(span: slice, edges: Sequence[int]) -> list[tuple[int, slice, slice]]:
    """Along one axis: each chunk that `span` meets, and their overlap within it and in `span`."""
    found = []
    for number in range(bisect_right(edges, span.start) - 1, bisect_right(edges, span.stop - 1)):
        origin = edges[number]
        start, stop = max(span.start, origin), min(span.stop, edges[number + 1])
        in_chunk = slice(start - origin, stop - origin)
        found.append((number, in_chunk, slice(start - span.start, stop - span.start)))
    return found


def by_chunk(
    box: Box,
    edges: list[Sequence[int]],
    dtype: np.dtype[Any],
    read_chunk: Callable[[tuple[int, ...], Box], NDArray[Any]],
) -> NDArray[Any]:
    """Put `box` together from parts of chunks, with no copy if one chunk holds it all."""
    pieces = list(itertools.product(*map(overlaps, box, edges)))
    if len(pieces) == 1:
        coordinates, in_chunk, _ = zip(*pieces[0], strict=True)
        return read_chunk(coordinates, in_chunk)
    block = np.empty(shape_of(box), dtype)
    for piece in pieces:
        coordinates, in_chunk, in_block = zip(*piece, strict=True)
        block[in_block] = read_chunk(coordinates, in_chunk)
    return block


class Tiles:
    """Of an array with at least one element."""

    def __init__(self, shape: tuple[int, ...], chunks: Chunks, limit: int) -> None:
        """Chunks are joined up to `limit` elements, along the last axes first."""
        own = [
            np.minimum(np.asarray(chunk_edges(length, sizes)), length)
            for length, sizes in zip(shape, chunks, strict=True)
        ]
        widths = [int(np.diff(edges).max()) for edges in own]
        self.edges: list[NDArray[np.int64]] = []
        for axis in reversed(range(len(shape))):
            joined = own[axis][: -1 : max(limit // math.prod(widths), 1)]
            self.edges.insert(0, np.append(joined, shape[axis]))
            widths[axis] = int(np.diff(self.edges[0]).max())
        self.widths, self.counts = tuple(widths), tuple(len(edges) - 1 for edges in self.edges)

    def box(self, place: Sequence[int]) -> Box:
        """Of the tile that has this number along each axis."""
        pairs = zip(self.edges, place, strict=True)
        return tuple(slice(*edges[number : number + 2].tolist()) for edges, number in pairs)

    def places(self, indices: Sequence[Any]) -> list[Any]:
        """Along each axis, the numbers of the tiles that hold these elements."""
        pairs = zip(self.edges, indices, strict=True)
        return [edges.searchsorted(at, "right") - 1 for edges, at in pairs]

    def run(self, work: Callable[[Any], None], tasks: Sequence[Any], itemsize: int) -> None:
        """On as many threads as fit in memory, if each task decodes a tile."""
        fitting = _MOST_BYTES_AT_ONCE // (math.prod(self.widths) * itemsize)
        if (threads := min(fitting, default_threads(), len(tasks))) < 2:
            list(map(work, tasks))
            return
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, tasks))

    def gather(
        self, read: Callable[[Box], Batch], indices: Sequence[NDArray[Any]], dtype: np.dtype[Any]
    ) -> Batch:
        """The elements at some indices along each axis, with one `read` in each tile."""
        # NumPy sorts short integers in linear time.
        short = np.min_scalar_type(math.prod(self.counts))
        numbers = np.ravel_multi_index(self.places(indices), self.counts).astype(short)
        order = np.argsort(numbers, kind="stable")
        values, missing = np.empty(len(order), dtype), np.zeros(len(order), np.bool_)

        def gather_tile(members: NDArray[np.intp]) -> None:
            points = [at[members] for at in indices]
            box = tuple(slice(int(at.min()), int(at.max()) + 1) for at in points)
            within = np.ravel_multi_index([at - at.min() for at in points], shape_of(box))
            values[members], mask = read(box).part(within)
            missing[members] = False if mask is None else mask

        groups = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else []
        self.run(gather_tile, groups, dtype.itemsize)
        return Batch(values, missing if missing.any() else None)
