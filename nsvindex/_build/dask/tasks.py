"""What Dask's workers run. No task keeps any state, so a lost one is simply run again."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._sources.base import Batch, Steps, join_batches
from ..._sources.memory.dask_arrays import chunk_batch
from ..options import Layout
from ..parts import EarlierPops, ScannedPart
from .links import Link, LinkedPart, Outline, SparsePops, Summary, pop_through

# For each side, a part's records and the stack that it leaves.
Edges = list[tuple[NDArray[Any], NDArray[Any]]]


def cut_piece(dtype: np.dtype[Any], steps: Steps, length: int, span: slice, chunk: Any) -> Batch:
    """A span of a chunk. Dask does not check that a chunk has the length and type it declares."""
    chunk = np.asanyarray(chunk)
    if chunk.shape != (length,):
        raise ValueError(
            f"a chunk of the Dask array has shape {chunk.shape}, but the array declares {(length,)}"
        )
    # A view of a small span would keep the whole chunk in memory.
    piece = chunk[span].copy() if 2 * (span.stop - span.start) <= length else chunk[span]
    return chunk_batch(dtype, steps, piece)


def _scan(layout: Layout, pieces: list[Batch]) -> ScannedPart:
    return ScannedPart(join_batches(pieces, pieces[0].values.dtype), layout)


def _edges(layout: Layout, part: ScannedPart) -> Edges:
    return [part.edges(slot) for slot in range(len(layout.slots))]


def _outlines(part: ScannedPart, edges: Edges) -> tuple[Outline, ...]:
    return tuple(Outline.of(stack, part.descends(slot)) for slot, (_, stack) in enumerate(edges))


def _scan_again(layout: Layout, summary: Summary, pieces: list[Batch]) -> tuple[ScannedPart, Edges]:
    part = _scan(layout, pieces)
    edges = _edges(layout, part)
    if part.checksum() != summary.checksum or not all(
        map(Outline.matches, _outlines(part, edges), summary.outlines)
    ):
        raise ValueError(
            "the Dask array gave other values when it was computed again: "
            "persist or store it, and index the result"
        )
    return part, edges


def summarize_part(layout: Layout, number: int, pieces: list[Batch]) -> Summary:
    part = _scan(layout, pieces)
    return Summary(number, part.checksum(), _outlines(part, _edges(layout, part)))


def find_edges(layout: Layout, summary: Summary, pieces: list[Batch]) -> Edges:
    return _scan_again(layout, summary, pieces)[1]


def follow_link(link: Link, earlier: Edges, later: Edges) -> SparsePops:
    return pop_through(link, earlier[link.slot][1], later[link.slot][0])


def encode_part(
    layout: Layout,
    linked: LinkedPart,
    first_chunk: int,
    known_pops: list[SparsePops],
    pieces: list[Batch],
    linked_pops: list[SparsePops],
) -> tuple[bytes, bytes]:
    part, edges = _scan_again(layout, linked.summary, pieces)
    earlier = [
        EarlierPops.none(len(records), array_starts=linked.array_starts) for records, _ in edges
    ]
    short_pops = (
        pop_through(link, link.outline.entries, edges[link.slot][0]) for link in linked.short_links
    )
    for pops in (*known_pops, *linked_pops, *short_pops):
        pops.add_to(earlier[pops.slot])
    return part.encode(earlier, first_chunk)
