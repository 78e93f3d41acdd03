"""The few values that draw a range of a series exactly."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._index import Index, Positions
from .._index.recipes import bin_edges
from .._inspect.compare import MismatchError, check_length
from .._sources.base import Batch, Source


class Envelope(NamedTuple):
    start: int
    stop: int
    positions: Positions
    values: NDArray[Any]
    # The points that follow a bin with no values.
    after_gaps: NDArray[np.intp]
    # The points that are the range's leftmost extremes.
    lowest: int
    highest: int


def _pick_while_streaming(index: Index, source: Source, positions: Positions) -> Iterator[Batch]:
    length = 0
    for values, missing in source.batches():
        first, last = np.searchsorted(positions, (length, length + len(values)))
        chosen = positions[first:last] - length
        if len(chosen):
            yield Batch(values[chosen], None if missing is None else missing[chosen])
        length += len(values)
        if source.length is not None and last == len(positions):
            return
    check_length(index, length)


def _values_at(index: Index, source: Source, positions: Positions) -> NDArray[Any]:
    if source.take is not None and source.length is not None:
        batches = [source.take(positions)]
    else:
        batches = list(_pick_while_streaming(index, source, positions))
    values = np.concatenate([batch.values for batch in batches])
    if any(batch.missing is not None and batch.missing.any() for batch in batches) or np.any(
        values != values
    ):
        raise MismatchError("it has missing values where the index has none")
    return values


def read_envelope(index: Index, source: Source, bins: int, start: int, stop: int) -> Envelope:
    if source.length is not None:
        check_length(index, source.length)
    positions = index.downsample(bins, start, stop)
    if not len(positions):
        raise ValueError(f"there is nothing to draw: the range {start} to {stop} has no values")
    values = _values_at(index, source, positions)
    lowest, highest = np.searchsorted(
        positions, (index.argmin(start, stop), index.argmax(start, stop))
    )
    # This costs nothing, and catches most mix-ups of files and columns.
    if (values.argmin(), values.argmax()) != (lowest, highest):
        raise MismatchError("its extremes are not where the index has them")
    edges = bin_edges(min(bins, stop - start), start, stop)
    bin_numbers = np.searchsorted(edges, positions, side="right")
    after_gaps = np.flatnonzero(np.diff(bin_numbers) > 1) + 1
    return Envelope(start, stop, positions, values, after_gaps, int(lowest), int(highest))
