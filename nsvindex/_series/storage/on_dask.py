"""Building from a Dask array on its scheduler, whose workers send back only landmarks and bytes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._index import Positions
from ..._index.series_section import LANDMARKS, NO_LANDMARK
from ..._sources.base import Batch, Source, readable_source
from ..._sources.memory.dask_arrays import chunk_batch
from ..._types.numbers import Array

# From values and the edges of their spans to the offsets of the landmarks.
FindOffsets = Callable[[Batch, Positions], Array]


def _landmarks(
    read: Callable[[Array], Batch], find: FindOffsets, start: int, edges: Positions, chunk: Array
) -> tuple[Array, Array]:
    """Their positions and their values."""
    batch = read(chunk)
    offsets = find(batch, edges)
    rows = np.unique((edges[:-1].repeat(LANDMARKS) + offsets)[offsets != NO_LANDMARK])
    return start + rows, batch.values[rows]


def only_landmarks(source: Source, span_edges: Positions, find: FindOffsets) -> Source:
    """The column with all else missing, which has the same landmarks."""
    import dask

    assert source.lazy
    array, steps = source.lazy
    tasks, start, to_batch = [], 0, partial(chunk_batch, array.dtype, steps)
    for chunk, length in zip(array.to_delayed(), array.chunks[0], strict=True):
        inside = span_edges[slice(*span_edges.searchsorted([start, start + length]))] - start
        work = partial(_landmarks, to_batch, find, start, np.union1d(inside, [0, length]))
        tasks += [dask.delayed(work)(chunk)] if length else []  # type: ignore[attr-defined,unused-ignore]
        start += length
    found = dask.compute(*tasks)  # type: ignore[attr-defined,no-untyped-call,unused-ignore]
    positions, values = map(np.concatenate, zip(*found, strict=True))

    def read(start: int, stop: int) -> Batch:
        some = slice(*positions.searchsorted([start, stop]))
        batch = np.zeros(stop - start, source.dtype), np.ones(stop - start, np.bool_)
        batch[0][positions[some] - start], batch[1][positions[some] - start] = values[some], False
        return Batch(*batch)

    return readable_source(source.dtype, len(array), read)
