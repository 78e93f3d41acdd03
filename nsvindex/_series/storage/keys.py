"""The keys of a panel's index: listing them, and finding their segments."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Sized
from contextlib import ExitStack, suppress
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from ..._core import FormatError
from ..._index import Positions
from ..._index.series_section import TEXT_KEY, Section
from ..._sources.base import ReadOptions, is_instance, join_batches, mask_of
from ..._sources.opening import open_table
from ..._types.arrow import arrow_array
from ..._types.column_type import ColumnType
from ..._types.formatting import parse_value
from ..._types.numbers import as_scalar
from ..._types.zoned_dates import with_zone
from .key_numbering import number_keys

_MOST_LISTED = 8
# A binary search costs as much as reading so many keys.
_KEYS_PER_SEARCH = 1000


def _restored(stored: Any, own: ColumnType | None) -> Any:
    """An Arrow array of keys, in their own type."""
    if own is None:
        return stored.cast(pa.string()) if stored.nbytes < 2**30 else stored
    return arrow_array(with_zone(own.restore(stored.to_numpy(False)), own.zone))


def _is_null(part: Any) -> bool:
    if part is None or part is np.ma.masked or type(part).__name__ == "NAType":
        return True
    return not isinstance(part, np.ndarray) and bool(part != part)


def _rows(keys: Any) -> Iterable[Any]:
    """The keys in a list, or in a table with a column for each of their parts."""
    if is_instance(keys, "pyarrow", "Table", "RecordBatch"):
        return zip(*(column.to_pylist() for column in keys.columns), strict=True)
    if is_instance(keys, "pandas", "DataFrame"):
        keys = keys.itertuples(index=False, name=None)
    elif is_instance(keys, "polars", "DataFrame"):
        keys = keys.iter_rows()
    return (tuple(key) if isinstance(key, list | np.ndarray) else key for key in keys)


class Keys:
    """Those of an index, which are read only as far as they are asked for."""

    def __init__(self, section: Section) -> None:
        self._section, about = section, section.description
        self._count, self._searches = about.segments or 0, 0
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
        return [
            _restored(self._stored(number, start, stop), own).take(places)
            for number, own in enumerate(self.types)
        ]

    def objects(self, segments: Positions) -> list[Any]:
        """The keys of some segments, as users give them."""
        columns = [array.to_pylist() for array in self.arrays(segments)]
        return columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))

    def first(self, count: int) -> list[Any]:
        return self.objects(np.arange(min(count, self._count)))

    def _as_stored(self, column: int, given: Any) -> Any:
        """None if the column cannot hold it."""
        given = given.as_py() if isinstance(given, pa.Scalar) else given
        if (own := self.types[column]) is None:
            if not isinstance(given, bytes | None):
                given = str(given).encode(errors="backslashreplace")
            return None if given is None else given.decode(errors="backslashreplace")
        with suppress(TypeError, ValueError):
            number = own.exact(parse_value(given, own) if isinstance(given, str) else given)
            stored = as_scalar(Fraction(number, own.unit) if own.is_time else number, own.stored)
            return None if stored is None else stored.item()
        return None

    def find(self, key: Any) -> int | None:
        """Its segment. A key in another form, such as a date as text, is searched for."""
        try:
            return self._known(1)[key]
        except (KeyError, TypeError):
            return self._search(key)

    def _known(self, searches: int) -> dict[Any, int]:
        """All keys are read only when the searches so far have cost as much."""
        self._searches += searches
        return self._places if self._searches > 2 + self._count // _KEYS_PER_SEARCH else {}

    def _search(self, key: Any) -> int | None:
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
            listed = ", ".join(map(repr, self.first(_MOST_LISTED)))
            more = f" and {self._count - _MOST_LISTED:,} more" * (self._count > _MOST_LISTED)
            shown = key.item() if isinstance(key, np.generic) else key
            raise UnknownKeyError(
                f"there is no key {shown!r}; the keys are {listed or 'none'}{more}"
            )
        return found

    def segments(self, keys: Iterable[Any]) -> Positions:
        return np.fromiter(map(self.segment, keys), np.int64)

    def segments_of(self, keys: Any) -> Positions:
        """Of one key, or of each of a list, a column or a table of keys. A null gives -1."""
        is_single = isinstance(keys, tuple) and len(keys) == len(self.types)
        if isinstance(keys, np.ndarray) and not keys.ndim:
            keys = keys[()]
        is_many = isinstance(keys, Iterable | Sized) and not isinstance(
            keys, str | bytes | pa.Scalar
        )
        if is_single or not is_many:
            return self.segments([keys])
        if len(self.types) == 1 and hasattr(keys, "__array__"):
            return self._segments_of_column(keys)
        return np.fromiter(map(self._segment_or_null, _rows(keys)), np.int64)

    def _segment_or_null(self, key: Any) -> int:
        if (found := self.find(key)) is not None:
            return found
        parts = key if isinstance(key, tuple) else (key,)
        return -1 if any(map(_is_null, parts)) else self.segment(key)

    def _segments_of_column(self, keys: Any) -> Positions:
        options = ReadOptions(true_values=True, role="key")
        with ExitStack() as resources:
            source = open_table(keys, options, resources, names=False).read([options])[0]
            numbered, (column,) = number_keys([source], [])
            batch = join_batches(numbered.source.batches(), numbered.source.dtype)
        distinct = _restored(column.values, column.type).to_pylist()
        known = self._known(len(distinct))
        segments = [known[key] if key in known else self._segment_or_null(key) for key in distinct]
        return np.array([*segments, -1], np.int64).take(np.where(mask_of(batch), -1, batch.values))

    @cached_property
    def _places(self) -> dict[Any, int]:
        # Python takes the two passes of a repeated hour for equal.
        if any(own and own.zone for own in self.types):
            return {}
        return {key: segment for segment, key in enumerate(self.first(self._count))}


class UnknownKeyError(KeyError):
    def __str__(self) -> str:
        return str(self.args[0])
