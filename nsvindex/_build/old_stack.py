"""The stack that the kept part of an old index left, of which few values are ever read."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._index import Index
from .._sources.cache import CachedReader
from .options import Layout
from .parts import EarlierPops, ScannedPart, entries_below, pop_stack


class ChangedValuesError(ValueError):
    def __init__(self, first: int, last: int) -> None:
        super().__init__(
            f"the values at positions {first:,} to {last:,} are not in the order that the index "
            "has: only data that grows at its end can be extended, so build the index again"
        )


class OldStack:
    """The index tells where each entry is, and they are in order, so bisection finds any value."""

    def __init__(
        self, old: Index, stop: int, height: int, data: CachedReader, layout: Layout, slot: int
    ):
        self._old, self._stop, self._data = old, stop, data
        self._layout, self._slot = layout, slot
        self._height = height
        # Of the entries that have been read.
        self._depths = np.empty(0, np.int64)
        self._values: Any = None

    def _read(self, depths: NDArray[np.int64]) -> None:
        positions = depths.copy()
        self._old._reader.recover_stack(self._layout.slots[self._slot], self._stop, positions)
        # Scanned as a part, they come out in the form that its records have, and all stay stacked.
        part = ScannedPart(self._data.take(positions.clip(0)), self._layout)
        values = part.edges(self._slot)[1]
        if self._values is not None:
            depths, values = np.append(self._depths, depths), np.append(self._values, values)
        if len(values) == len(depths):
            order = np.argsort(depths)
            self._depths, self._values = depths[order], values[order]
            rising = self._values[::-1] if part.descends(self._slot) else self._values
            if (rising[:-1] < rising[1:]).all():
                return
        raise ChangedValuesError(int(positions[0]), self._stop - 1)

    def pop(self, records: NDArray[Any], descending: bool, result: EarlierPops) -> None:
        wanted = np.array([self._height])[: self._height and self._values is None]
        while self._height:
            if len(wanted):
                self._read(wanted)
            bounds = np.concatenate([[0], self._depths])
            below = np.unique(entries_below(self._values, records, descending))
            below = below[below < len(self._depths)]
            lows, highs = bounds[below], bounds[below + 1]
            # The way down doubles, since most records stop near the top, among the latest values.
            wanted = np.maximum((lows + highs) // 2, 2 * highs - self._height - 1)[highs - lows > 1]
            if not len(wanted):
                staying = pop_stack(self._values, records, descending, result, self._depths)
                self._height = int(bounds[staying])
                self._depths, self._values = self._depths[:staying], self._values[:staying]
                return
