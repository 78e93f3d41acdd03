"""From a panel's key columns to a number for each row, and to the keys that an index stores."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._index import Positions
from ..._index.series_section import TEXT_KEY
from ..._sources.base import BATCH_LENGTH, TEXT_ROWS, Batch, Source
from ..._sources.spool import Copy, Spool
from ..._sources.strings import arrow_strings, in_steps
from ..._threads import in_order
from ..._types.column_type import ColumnType
from ..._types.zones import zone_name
from .arranging import Codes
from .columns import StoredColumn
from .contents import Contents

# NSV_MAX_KEY_COLUMNS
_MOST_COLUMNS = 32


@dataclass(frozen=True)
class KeyColumn:
    name: str | None
    # An element for each key: an Arrow array of large strings, or of stored values.
    values: Any
    # None for text.
    type: ColumnType | None = None


class _Numbering:
    """Numbers values in order of first appearance, an Arrow array at a time."""

    def __init__(self, arrow_type: Any) -> None:
        self.values = pa.array([], arrow_type)

    def add(self, array: Any) -> Any:
        """`array` is dictionary-encoded, in its own order of appearance. A null stays one."""
        known = len(self.values)
        if not known or not len(array.dictionary):
            self.values = self.values if known else array.dictionary.cast(self.values.type)
            return array.indices
        both = pa.chunked_array([self.values, array.dictionary.cast(self.values.type)])
        coded = both.dictionary_encode().chunks[-1]
        self.values = coded.dictionary
        return coded.indices.take(array.indices)


def _arrays(source: Source) -> tuple[ColumnType | None, Iterator[Any]]:
    if source.dtype.kind in "SUTO":
        texts = (
            array if isinstance(array, pa.DictionaryArray) else array.cast(pa.large_string())
            for array in arrow_strings(source)
        )
        # A whole batch of long keys is small only as codes.
        return None, in_order(pc.dictionary_encode, in_steps(texts, TEXT_ROWS))
    column = StoredColumn.of(source)
    if column.type.dtype in (np.dtype(object), np.dtype(np.float16)):
        raise TypeError(f"keys cannot be of type {source.dtype}: convert them")
    # Adding zero makes one key of 0.0 and -0.0.
    batches = column.source.batches()
    return column.type, (
        pa.array(values + values.dtype.type(0), mask=missing) for values, missing in batches
    )


def _as_integers(column: KeyColumn) -> KeyColumn:
    """A text file's keys are integers if they are all written as such. 007 is not."""
    is_integer = pc.match_substring_regex(column.values, r"^(0|-?[1-9][0-9]{0,17})$")
    if not pc.all(is_integer).as_py():
        return column
    return KeyColumn(column.name, column.values.cast(pa.int64()), ColumnType(np.dtype(np.int64)))


def number_keys(
    sources: Sequence[Source], spool: Spool[Batch] | list[Batch]
) -> tuple[Codes, list[KeyColumn]]:
    """Each row's key as a number, and the keys."""
    if len(sources) > _MOST_COLUMNS:
        raise ValueError(f"a key has at most {_MOST_COLUMNS} columns, not {len(sources)}")
    types, arrays = zip(*map(_arrays, sources), strict=True)
    own = [
        _Numbering(pa.from_numpy_dtype(each.stored) if each else pa.large_string())
        for each in types
    ]
    # Of the first two columns together, of those and the third, and so on.
    pairs = [_Numbering(pa.int64()) for _ in sources[1:]]
    copy, is_grouped = Copy(spool), True
    batches = zip(*(in_steps(each, BATCH_LENGTH) for each in arrays), strict=True)
    for parts in in_order(lambda batch: list(map(pc.dictionary_encode, batch)), batches):
        codes, *others = (numbering.add(part) for numbering, part in zip(own, parts, strict=True))
        for numbering, other in zip(pairs, others, strict=True):
            paired = pc.add(pc.shift_left(codes.cast(pa.int64()), 32), other)
            codes = numbering.add(paired.dictionary_encode())
        missing = codes.is_null().to_numpy(zero_copy_only=False) if codes.null_count else None
        numbers = (codes if missing is None else codes.fill_null(0)).to_numpy()
        copy.append(Batch(numbers, missing))
        is_grouped = is_grouped and (
            missing is not None or bool((numbers[1:] >= numbers[:-1]).all())
        )

    count = len((pairs or own)[-1].values)
    chosen, columns = np.arange(count), list[KeyColumn]()
    for number in reversed(range(len(sources))):
        entries = chosen
        if number:
            chosen, entries = np.divmod(pairs[number - 1].values.to_numpy()[chosen], 1 << 32)
        column = KeyColumn(sources[number].name, own[number].values.take(entries), types[number])
        columns.insert(0, _as_integers(column) if sources[number].is_untyped else column)
    return Codes(
        copy.source(Source(np.dtype(np.int32), None, copy.__iter__)), count, is_grouped
    ), columns


def with_keys(contents: Contents, columns: Sequence[KeyColumn], chosen: Positions) -> Contents:
    """`chosen` are the numbers of the keys that have a segment."""
    values = [column.values.take(chosen) for column in columns]
    names = list(map(str, range(len(values))))
    order = pc.sort_indices(pa.table(values, names), [(name, "ascending") for name in names])
    arrays, sizes = {"key_order": order.to_numpy()}, []
    for number, (column, array) in enumerate(zip(columns, values, strict=True)):
        if column.type is None:
            offsets = np.frombuffer(array.buffers()[1], np.int64, len(array) + 1)
            arrays[f"key_text_{number}"] = np.frombuffer(
                array.buffers()[2] or b"", np.uint8, offsets[-1]
            )
        arrays[f"key_{number}"] = array.to_numpy(zero_copy_only=False) if column.type else offsets
        sizes.append(0 if column.type else int(offsets[-1]))
    described = {
        "segments": len(chosen),
        "key_types": tuple(each.type.dtype.str[1:] if each.type else TEXT_KEY for each in columns),
        "key_names": tuple(column.name for column in columns),
        "key_zones": tuple(zone_name(each.type.zone) if each.type else None for each in columns),
        "key_sizes": tuple(sizes),
    }
    pieces: dict[str, Any] = {name: partial(list, [array]) for name, array in arrays.items()}
    return replace(
        contents,
        described={**contents.described, **described},
        arrays={**contents.arrays, **pieces},
    )
