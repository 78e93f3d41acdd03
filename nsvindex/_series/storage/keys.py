"""The keys of a panel's index: listing them, and finding their segments."""

from __future__ import annotations

from bisect import bisect_left
from contextlib import ExitStack, suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from ..._core import FormatError
from ..._index import Positions
from ..._index.series_section import TEXT_KEY, Section
from ..._sources.base import ReadOptions, join_batches, mask_of
from ..._sources.opening import open_table
from ..._sources.spool import Spool
from ..._types.arrow import arrow_array
from ..._types.column_type import ColumnType
from ..._types.formatting import parse_value
from ..._types.numbers import as_scalar
from .key_numbering import number_keys

_MOST_LISTED = 8


class Keys:
    """Those of an index, which are read only as far as they are asked for."""

    def __init__(self, section: Section) -> None:
        self._section, about = section, section.description
        self._count = about.segments or 0
        self.names = [
            name or ("key" if len(about.key_names) == 1 else f"key_{number}")
            for number, name in enumerate(about.key_names)
        ]
        # None for text.
        self.types = [
            None if name == TEXT_KEY else ColumnType.named(name, zone)
            for name, zone in zip(about.key_types, about.key_zones, strict=True)
        ]

    def __len__(self) -> int:
        return self._count

    def _stored(self, column: int, start: int, stop: int) -> Any:
        """As an Arrow array of stored values."""
        read = self._section.read
        if self.types[column] is not None:
            return pa.array(read(f"key_{column}", start, stop))
        offsets = read(f"key_{column}", start, stop + 1)
        try:
            if not 0 <= offsets[0] <= offsets[-1] <= self._section.description.key_sizes[column]:
                raise ValueError
            text = read(f"key_text_{column}", int(offsets[0]), int(offsets[-1])).tobytes()
            buffers = [None, pa.py_buffer(offsets - offsets[0]), pa.py_buffer(text)]
            array = pa.Array.from_buffers(pa.large_string(), stop - start, buffers)
            array.validate(full=True)
        except ValueError:
            raise FormatError("the index is damaged: its series section has a bad key") from None
        return array

    def arrays(self, segments: Positions) -> list[Any]:
        """An Arrow array for each key column, with the keys of these segments; for -1, nulls."""
        stop = int(segments.max(initial=-1)) + 1
        start = int(segments.min(initial=stop, where=segments >= 0))
        places = arrow_array(segments - start, segments < 0)
        arrays = []
        for number, own in enumerate(self.types):
            array = self._stored(number, start, stop)
            if own is None:
                array = array.cast(pa.string()) if array.nbytes < 2**30 else array
            else:
                array = arrow_array(
                    own.masked(array.to_numpy(False).copy(), np.zeros(len(array), np.bool_))
                )
            arrays.append(array.take(places))
        return arrays

    def objects(self, start: int, stop: int) -> list[Any]:
        """The keys of some segments, as users give them."""
        columns = [
            array.to_pylist() for array in self.arrays(np.arange(start, min(stop, self._count)))
        ]
        return columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))

    def _as_stored(self, column: int, given: Any) -> Any:
        """None if the column cannot hold it."""
        given = given.as_py() if isinstance(given, pa.Scalar) else given
        if (own := self.types[column]) is None:
            text = given.decode(errors="replace") if isinstance(given, bytes) else str(given)
            return None if given is None else text
        with suppress(TypeError, ValueError):
            number = own.exact(parse_value(given, own) if isinstance(given, str) else given)
            stored = as_scalar(Fraction(number, own.unit) if own.is_time else number, own.stored)
            return None if stored is None else stored.item()
        return None

    def find(self, key: Any) -> int | None:
        """Its segment, by binary search."""
        parts = key if isinstance(key, tuple) else (key,)
        if len(parts) != len(self.types):
            return None
        wanted = [self._as_stored(column, part) for column, part in enumerate(parts)]

        def segment_at(rank: int) -> int:
            return int(self._section.read("key_order", rank, rank + 1).clip(0, self._count - 1)[0])

        def key_at(rank: int) -> list[Any]:
            at = segment_at(rank)
            return [self._stored(column, at, at + 1)[0].as_py() for column in range(len(parts))]

        if None in wanted:
            return None
        rank = bisect_left(range(self._count), wanted, key=key_at)
        return segment_at(rank) if rank < self._count and key_at(rank) == wanted else None

    def segment(self, key: Any) -> int:
        """As `find`, but an unknown key is an error."""
        if (found := self.find(key)) is None:
            listed = ", ".join(map(repr, self.objects(0, _MOST_LISTED)))
            more = f" and {self._count - _MOST_LISTED:,} more" * (self._count > _MOST_LISTED)
            shown = key.item() if isinstance(key, np.generic) else key
            raise UnknownKeyError(
                f"there is no key {shown!r}; the keys are {listed or 'none'}{more}"
            )
        return found

    def segments_of(self, keys: Any) -> Positions:
        """Of one key, as a 0-D array, or of each of a column or list of keys. A null gives -1."""
        if isinstance(keys, str | bytes | tuple) or not hasattr(keys, "__len__"):
            return np.array(self.segment(keys))
        if len(self.types) > 1:
            rows = keys.itertuples(index=False) if hasattr(keys, "itertuples") else keys
            places: dict[tuple[Any, ...], int] = {}
            codes = np.fromiter(
                (places.setdefault(tuple(row), len(places)) for row in rows), np.int64
            )
            return self._segments(list(places))[codes]
        options = ReadOptions(true_values=True, role="by")
        if isinstance(keys, list) and all(isinstance(key, str) for key in keys[:1]):
            keys = np.array(keys, object)
        with ExitStack() as resources:
            source = open_table(keys, options, resources, names=False).read([options])[0]
            numbered, (column,) = number_keys([source], Spool(resources))
            batch = join_batches(numbered.source.batches(), numbered.source.dtype)
        distinct = column.values
        if column.type is not None:
            distinct = column.type.masked(
                distinct.to_numpy(False).copy(), np.zeros(len(distinct), np.bool_)
            )
        segments = np.append(
            self._segments(distinct.to_pylist() if column.type is None else list(distinct)), -1
        )
        found: Positions = segments[np.where(mask_of(batch), -1, batch.values)]
        return found

    def _segments(self, keys: list[Any]) -> Positions:
        # A binary search costs as much as reading a thousand keys.
        if 1000 * len(keys) < self._count:
            return np.array(list(map(self.segment, keys)), np.int64)
        places = self._places
        return np.array(
            [places[key] if key in places else self.segment(key) for key in keys], np.int64
        )

    @cached_property
    def _places(self) -> dict[Any, int]:
        return {key: segment for segment, key in enumerate(self.objects(0, self._count))}


class UnknownKeyError(KeyError):
    def __str__(self) -> str:
        return str(self.args[0])
