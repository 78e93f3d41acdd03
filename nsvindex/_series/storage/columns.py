"""A column of a series as the plain numbers that are indexed and stored."""

from __future__ import annotations

from collections.abc import Callable
from typing import Self

import numpy as np

from ..._sources.base import Batch, Source, converted, views_as
from ..._sources.cache import CachedReader
from ..._sources.objects import object_batch
from ..._types.column_type import WHAT_IT_HOLDS, ColumnType
from ..._types.numbers import NUMBER_TYPES


class StoredColumn:
    def __init__(
        self,
        source: Source,
        column_type: ColumnType,
        read_block: Callable[[int], tuple[int, Batch]] | None = None,
    ) -> None:
        """`source` has a length and random access, and its masks include NaN and NaT.

        `read_block` gives the start and the values of whatever is cheapest to read around a row.
        """
        self.read_block = read_block
        self.type, self.reader = column_type, CachedReader(source)
        self.source, self.length = self.reader.as_source(), source.length or 0

    @classmethod
    def of(cls, source: Source) -> Self:
        column = ColumnType.checked(source.dtype, source.zone)

        def store(batch: Batch) -> Batch:
            values, missing = _numbers(batch) if column.dtype == object else batch
            values = column.store(values)
            if (blank := column.not_numbers(values)) is not None:
                missing = blank if missing is None else missing | blank
            return Batch(values, missing if missing is not None and missing.any() else None)

        views = views_as(source, column.dtype, column.stored) if column.is_stored_as_it_is else None
        return cls(converted(source, store, dtype=column.stored, views=views), column)

    def restored(self) -> Source:
        """In the column's own type."""
        own = self.type
        return converted(
            self.source,
            lambda batch: Batch(own.restore(batch.values), batch.missing),
            dtype=own.dtype,
        )


def _numbers(batch: Batch) -> Batch:
    values, missing = object_batch(batch.values.astype(object, copy=False), batch.missing)
    values = values if missing is None else np.where(missing, 0, values)
    if others := {kind for kind in set(map(type, values)) if not issubclass(kind, NUMBER_TYPES)}:
        raise TypeError(f"{WHAT_IT_HOLDS}, not {others.pop().__name__}")
    return Batch(values, missing)
