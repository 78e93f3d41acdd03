"""Building from a Dask array on its scheduler, whose workers send back only landmarks and bytes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._index import Positions
from ..._index.series_section import LANDMARKS, NO_LANDMARK
from ..._sources.base import Batch, Lazy, Source, readable_source
from ..._sources.grids import as_batch
from ..._types.numbers import Array

# From values and the edges of their spans to the offsets of the landmarks.
FindOffsets = Callable[[Batch, Positions], Array]


def stored_array(lazy: Lazy, dtype: np.dtype[Any]) -> Any:
    """The column as a Dask array of masked arrays."""
    return lazy.array.map_blocks(partial(_converted, lazy.steps), meta=np.empty(0, dtype))


def _converted(steps: tuple[Callable[[Batch], Batch], ...], chunk: Array) -> Array:
    batch = as_batch(chunk)
    for step in steps:
        batch = step(batch)
    return batch.values if batch.missing is None else np.ma.MaskedArray(batch.values, batch.missing)


def _landmarks(
    find: FindOffsets, start: int, edges: Positions, chunk: Array
) -> tuple[Array, Array]:
    """Their positions and their values."""
    batch = as_batch(chunk)
    offsets = find(batch, edges)
    rows = np.unique((edges[:-1].repeat(LANDMARKS) + offsets)[offsets != NO_LANDMARK])
    return start + rows, batch.values[rows]


def only_landmarks(array: Any, span_edges: Positions, find: FindOffsets) -> Source:
    """The column with all else missing, which has the same landmarks."""
    import dask

    tasks, start = [], 0
    for chunk, length in zip(array.to_delayed(), array.chunks[0], strict=True):
        inside = span_edges[slice(*span_edges.searchsorted([start, start + length]))] - start
        work = partial(_landmarks, find, start, np.union1d(inside, [0, length]))
        tasks += [dask.delayed(work)(chunk)] if length else []  # type: ignore[attr-defined,unused-ignore]
        start += length
    found = dask.compute(*tasks)  # type: ignore[attr-defined,no-untyped-call,unused-ignore]
    positions, values = map(np.concatenate, zip(*found, strict=True))

    def read(start: int, stop: int) -> Batch:
        some = slice(*positions.searchsorted([start, stop]))
        batch = np.zeros(stop - start, array.dtype), np.ones(stop - start, np.bool_)
        batch[0][positions[some] - start], batch[1][positions[some] - start] = values[some], False
        return Batch(*batch)

    return readable_source(array.dtype, len(array), read)
