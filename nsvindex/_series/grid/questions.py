"""A batch of extremes on a grid: the index finds the rows, and their values are read together."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..._index import Positions
from ..._sources.base import Batch, readable_source
from ..questions.arguments import Queries
from ..questions.columns import changed_error
from ..questions.timeline import Crossing, Found, Timeline
from ..storage.columns import StoredColumn
from ..storage.data import SeriesData
from ..storage.reopening import StoredIndex
from .data import GridData

# It stands for the values that are no landmarks. A landmark that equals it is merely read again.
_PLACEHOLDER = 113


class _WithoutValues:
    """The times of a grid, with the placeholder for every value."""

    def __init__(self, stored: StoredIndex, data: GridData) -> None:
        self.times, value_type = data.times, stored.types[0]
        self.placeholder = np.array(_PLACEHOLDER).astype(value_type.stored)
        blank = Batch(np.broadcast_to(self.placeholder, len(stored.index)))
        source = readable_source(
            value_type.stored,
            len(stored.index),
            lambda *at: blank.part(slice(*at)),
            take=blank.part,
        )
        self._values = StoredColumn(source, value_type, lambda row: (0, blank))

    def values(self) -> StoredColumn:
        return self._values


class GridTimeline(Timeline):
    """A stored chunk holds a little of many series, so asking each in turn decodes it often."""

    def __init__(self, stored: StoredIndex, data: SeriesData) -> None:
        super().__init__(stored, data)
        assert isinstance(data, GridData)
        self._data = data

    @cached_property
    def _rows_only(self) -> tuple[Timeline, Any]:
        data: Any = _WithoutValues(self.stored, self._data)
        return Timeline(self.stored, data), data.placeholder

    def _with_values(self, segments: Any, found: Found, may_be_missing: bool = False) -> Found:
        unread = np.flatnonzero((found.values == self._rows_only[1]) & (found.rows >= 0))
        if len(unread):
            cells = np.broadcast_to(segments, found.rows.shape)[unread]
            values, missing = self._data.cells.take(cells, found.rows[unread])
            if values.dtype != self.value_type.stored or not (may_be_missing or missing is None):
                raise changed_error()
            found.values[unread] = values
        return found

    def search(
        self,
        largest: bool,
        queries: Queries,
        count: int,
        crossing: Crossing | None = None,
        order: Positions | None = None,
    ) -> Found:
        if crossing or count < 2:
            return super().search(largest, queries, count, crossing, order)
        return self._with_values(
            queries.segments, self._rows_only[0].search(largest, queries, count, None, order)
        )

    def look_up(self, segments: Any, positions: Positions, may_be_missing: bool = False) -> Found:
        found = self._rows_only[0].look_up(segments, positions, may_be_missing)
        return self._with_values(segments, found, may_be_missing)
