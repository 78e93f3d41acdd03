"""Jobs that are a few batches of queries."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .arguments import FIRST_PRESENT, LAST_PRESENT, MIN, as_integer, as_integers

if TYPE_CHECKING:
    from .index import Index


def bin_edges(bins: int, start: int, stop: int) -> NDArray[np.int64]:
    """Edge k is `start + k * (stop - start) // bins`, without overflow."""
    whole, rest = divmod(stop - start, bins)
    numbers = np.arange(bins + 1, dtype=np.int64)
    return start + numbers * whole + numbers * rest // bins


def downsample(index: Index, bins: Any, start: int, stop: int) -> NDArray[np.int64]:
    count = as_integer(bins, "bins")
    if count < 1:
        raise ValueError(f"bins must be at least 1, not {count}")
    edges = bin_edges(min(count, max(stop - start, 1)), start, stop)
    starts, stops = edges[:-1], edges[1:]
    minima, maxima = index.argmin(starts, stops), index.argmax(starts, stops)
    first = index._batch(FIRST_PRESENT, MIN, start=starts, stop=stops)
    last = index._batch(LAST_PRESENT, MIN, start=starts, stop=stops)
    columns = (first, np.minimum(minima, maxima), np.maximum(minima, maxima), last)
    positions: NDArray[np.int64] = np.stack(columns, axis=1)[first >= 0].ravel()
    return positions[np.diff(positions, prepend=-1) > 0]


def peak_bases(index: Index, peaks: Any) -> tuple[Any, Any]:
    """A base is the minimum nearest to the peak, before a larger value blocks the view."""
    positions = as_integers(peaks, "peaks")
    higher_before, higher_after = index.prev_larger(positions), index.next_larger(positions)
    positions = positions.astype(np.int64, copy=False)
    left = index.argmin(np.asarray(higher_before + 1), np.asarray(positions + 1), q=-1)
    right = index.argmin(positions, higher_after)
    if index._facts.missing:
        missing = index.argmin(positions, np.asarray(positions + 1)) < 0
        left[missing] = right[missing] = -1
    return (left, right) if positions.ndim else (int(left), int(right))
