"""Random access to a column, in the data or in the section, as stored numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Literal

import numpy as np

from ..._index import Positions
from ..._index.series_section import PAGE_SIZE, Section
from ..._sources.cache import CachedReader
from ..._types.column_type import ColumnType
from ..._types.numbers import Array, scaled
from ..._types.numerals import from_text
from ..storage.columns import StoredColumn

Side = Literal["left", "right"]


class ChangedError(ValueError):
    def __str__(self) -> str:
        return "the data has changed since it was indexed: call refresh()"


class Column:
    @property
    def is_direct(self) -> bool:
        """Whether an element can be read without decoding others."""
        return True

    def take(self, positions: Positions) -> Array:
        raise NotImplementedError

    def read(self, start: int, stop: int) -> Array:
        raise NotImplementedError

    def groups(self, positions: Positions) -> Iterator[Positions | slice]:
        """Subsets that can each be read from again and again without decoding anything twice."""
        yield slice(None)


class EvenTimes(Column):
    def __init__(self, first: Array, step: tuple[int, int], descending: bool) -> None:
        self._first, self._step, self._descending = first, step, descending

    def take(self, positions: Positions) -> Array:
        elapsed = scaled(positions, *self._step).astype(self._first.dtype)
        times: Array = self._first - elapsed if self._descending else self._first + elapsed
        return times

    def read(self, start: int, stop: int) -> Array:
        return self.take(np.arange(start, stop))


class Held(Column):
    """An array in memory."""

    def __init__(self, array: Array) -> None:
        self._array = array

    def _check(self, places: Callable[[], Positions]) -> None:
        pass

    def take(self, positions: Positions) -> Array:
        self._check(lambda: positions)
        return from_text(self._array[positions])

    def read(self, start: int, stop: int) -> Array:
        if start < stop:
            stride = PAGE_SIZE // self._array.itemsize
            self._check(lambda: np.append(np.arange(start, stop, stride), stop - 1))
        return from_text(self._array[start:stop])

    @cached_property
    def _searchable(self) -> Array:
        return self.read(0, len(self._array)) if self._array.dtype.kind == "S" else self._array

    def search(self, keys: Array, side: Side, descending: bool = False) -> Positions:
        places = search(self._searchable, keys, side, descending)
        # A search that damage led astray ends beside the damage.
        self._check(lambda: np.concatenate([places - 1, places]).clip(0, len(self._array) - 1))
        return places


class InSection(Held):
    """An array of the index file, whose pages are checked as they are touched."""

    def __init__(self, section: Section, name: str) -> None:
        super().__init__(section.unchecked(name))
        self._section, self._offset = section, section.places[name][2]

    def _check(self, places: Callable[[], Positions]) -> None:
        if not self._section.all_checked:
            size = self._array.itemsize
            firsts = self._offset + size * places()
            self._section.check(firsts // PAGE_SIZE)
            if self._array.dtype.kind == "S":
                self._section.check((firsts + size - 1) // PAGE_SIZE)


def search(ordered: Array, keys: Array, side: Side, descending: bool) -> Positions:
    """Where `ordered` is cut into the elements that lie below each key, and the others."""
    if descending:
        return len(ordered) - np.searchsorted(ordered[::-1], keys, side)
    return ordered.searchsorted(keys, side)


class InData(Column):
    """A column of the data, which is opened when it is first read."""

    def __init__(
        self, opener: Callable[[], StoredColumn], column_type: ColumnType, length: int
    ) -> None:
        self._opener, self._scale, self._length = opener, column_type, length

    @cached_property
    def _reader(self) -> CachedReader:
        column = self._opener()
        if column.length < self._length or column.type.dtype != self._scale.dtype:
            raise ChangedError
        return column.reader

    @property
    def is_direct(self) -> bool:
        return self._reader.edges is None

    def take(self, positions: Positions) -> Array:
        return (
            self._reader.take(positions).values
            if len(positions)
            else np.empty(0, self._scale.stored)
        )

    def read(self, start: int, stop: int) -> Array:
        return (
            self._reader.read(start, stop).values
            if start < stop
            else np.empty(0, self._scale.stored)
        )

    def groups(self, positions: Positions) -> Iterator[Positions | slice]:
        if (edges := self._reader.edges) is None:
            return super().groups(positions)
        keys = edges[edges.searchsorted(positions, "right") - 1] // max(
            self._reader.capacity // 4, 1
        )
        order = np.argsort(keys, kind="stable")
        return iter(np.split(order, np.flatnonzero(np.diff(keys[order])) + 1))
