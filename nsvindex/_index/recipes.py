"""Jobs that are a few batches of queries."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core import (
    BASES,
    EXTREME,
    FIRST_PRESENT,
    LAST_PRESENT,
    MAX,
    MIN,
    NEXT,
)
from .arguments import as_integer, as_integers
from .base import IndexBase, Positions


def _at_least_one(value: Any, name: str) -> int:
    number = as_integer(value, name)
    if number < 1:
        raise ValueError(f"{name} must be at least 1, not {number}")
    return number


def _pieces(count: int) -> Iterator[range]:
    """Short enough that their temporary arrays add little to the result, yet worth threads."""
    length = min(max(count // 32, 1 << 13), 1 << 18)
    return (range(count)[first : first + length] for first in range(0, count, length))


def bin_edges(bins: int, start: int, stop: int, piece: range | None = None) -> Positions:
    """Edge k is `start + k * (stop - start) // bins`. Gives those around a piece of the bins."""
    piece = piece or range(bins)
    whole, rest = divmod(stop - start, bins)
    first, carried = divmod(piece.start * (stop - start), bins)
    numbers = np.arange(len(piece) + 1, dtype=np.int64)
    return start + first + numbers * whole + (carried + numbers * rest) // bins


def outline(index: IndexBase, edges: Positions, rightmost: bool = False) -> Positions:
    """M4: the first, least, greatest and last present position of each bin, in order."""
    bins = {"start": edges[:-1], "stop": edges[1:]}
    minima, maxima = (
        index._batch(EXTREME, side, **bins, q=-1 if rightmost else 1) for side in (MIN, MAX)
    )
    first, last = (index._batch(op, MIN, **bins) for op in (FIRST_PRESENT, LAST_PRESENT))
    columns = (first, np.minimum(minima, maxima), np.maximum(minima, maxima), last)
    positions: Positions = np.stack(columns, axis=1)[first >= 0].ravel()
    return positions[np.diff(positions, prepend=-1) > 0]


def downsample(index: IndexBase, bins: Any, start: int, stop: int) -> Positions:
    count = min(_at_least_one(bins, "bins"), max(stop - start, 1))
    kept, length = np.empty(min(4 * count, stop - start), np.int64), 0
    for piece in _pieces(count):
        positions = outline(index, bin_edges(count, start, stop, piece))
        kept[length : length + len(positions)] = positions
        length += len(positions)
    kept.resize(length, refcheck=False)
    return kept


def local_extremes(index: IndexBase, side: int, order: Any) -> Positions:
    """Of `order + 1` positions in a row, only their extreme can be one."""
    length = index._length
    reach = min(_at_least_one(order, "order"), length)
    found = []
    for piece in _pieces(length // (reach + 1) + 1):
        edges = np.minimum(np.arange(piece.start, piece.stop + 1) * (reach + 1), length)
        best = index._batch(EXTREME, side, start=edges[:-1], stop=edges[1:])
        best = best[(best > 0) & (best < length - 1)]
        starts, stops = np.maximum(best - reach, 0), np.minimum(best + reach + 1, length)
        around = index._batch(EXTREME, side, start=starts, stop=stops)
        best = best[around == best]
        # Each is now the leftmost extreme around it, so only a later tie can spoil it.
        rivals = index._batch(NEXT + 1, side, position=best)
        found.append(best[rivals > np.minimum(best + reach, length - 1)])
    return np.concatenate(found)


def peak_bases(index: IndexBase, side: int, peaks: Any, wlen: Any) -> tuple[Any, Any]:
    """A base is the opposite extreme nearest to the peak, before a value beats the peak."""
    reach = index._length
    if wlen is not None:
        if not isinstance(wlen, int | float | np.integer | np.floating):
            raise TypeError(f"wlen must be a number, not {type(wlen).__name__}")
        if not wlen > 1:
            raise ValueError(f"wlen must be larger than 1, not {wlen}")
        # SciPy rounds it up to an odd number.
        reach = math.ceil(wlen) // 2 if wlen < 2 * reach else reach
    positions = as_integers(peaks, "peaks")
    bases = index._batch(BASES, side, position=positions, reach=reach)
    left, right = np.moveaxis(bases, -1, 0).copy()
    return (left, right) if positions.ndim else (int(left), int(right))
