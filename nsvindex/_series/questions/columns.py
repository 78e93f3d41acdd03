"""What questions read: arrays of the section, and blocks of the data's columns."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._core import ChangedError
from ..._index import Positions
from ..._index.series_section import PAGE_SIZE, Section
from ..._messages import Advice
from ..._types.column_type import ColumnType
from ..._types.numbers import Array
from ..._types.numerals import from_text
from ..storage.columns import StoredColumn

# Of a column that is cheap to read but is no plain array, so many rows are converted at once.
_BLOCK_LENGTH = 1 << 13


def changed_error() -> ValueError:
    advice = Advice("call refresh()", "run the command again")
    return ChangedError(f"the data has changed since it was indexed: {advice}")


class SectionArray:
    """Part of an array of the index file, whose pages are checked as they are touched."""

    def __init__(
        self, section: Section, name: str, first: int = 0, stop: int | None = None
    ) -> None:
        self._section, self._array = section, section.unchecked(name, first, stop)
        self._offset = section.places[name][2] + first * self._array.itemsize

    def _check(self, places: Positions) -> None:
        if not self._section.all_checked:
            starts = self._offset + self._array.itemsize * places
            ends = np.concatenate([starts, starts + self._array.itemsize - 1])
            self._section.check(ends // PAGE_SIZE)

    def take(self, places: Positions) -> Array:
        self._check(places)
        return from_text(self._array[places])

    def searchsorted(self, keys: Array, descending: bool = False, right: bool = False) -> Positions:
        """With `descending`, the places where the elements below each key begin."""
        array = self._array
        if array.dtype.kind == "S":
            array = self.take(np.arange(len(array)))
        places = (array[::-1] if descending else array).searchsorted(
            keys, "right" if right else "left"
        )
        places = len(array) - places if descending else places
        # A search that damage led astray ends beside the damage.
        self._check(np.concatenate([places - 1, places]).clip(0, len(array) - 1))
        return places


class DataColumn:
    """A column of the data, which is opened when it is first read."""

    def __init__(self, opener: Callable[[], StoredColumn], column_type: ColumnType) -> None:
        self._opener, self._type = opener, column_type

    @cached_property
    def _column(self) -> StoredColumn:
        column = self._opener()
        if column.type.dtype != self._type.dtype:
            raise changed_error()
        return column

    @property
    def is_open(self) -> bool:
        return "_column" in vars(self)

    @property
    def is_in_memory(self) -> bool:
        return self._column.source.views is not None

    @property
    def piece_edges(self) -> Positions | None:
        """Of the pieces that are decoded whole, if there are such."""
        return self._column.reader.edges

    def fetch(self, row: int) -> list[Array] | tuple[int, Array]:
        """All arrays of a column that is in memory, or else a block."""
        views = self._column.source.views
        return list(views) if views and row < self._column.length else self.block_around(row)

    def block_around(self, row: int) -> tuple[int, Array]:
        """Its first row and its values."""
        column = self._column
        if row >= column.length:
            raise changed_error()
        if column.read_block:
            start, block = column.read_block(row)
            return start, block.values
        if (edges := self.piece_edges) is None:
            start = row - row % _BLOCK_LENGTH
            stop = min(start + _BLOCK_LENGTH, column.length)
        else:
            piece = edges.searchsorted(row, "right")
            start, stop = edges[piece - 1 : piece + 1].tolist()
        return start, column.reader.read(start, stop).values
