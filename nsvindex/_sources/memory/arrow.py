"""Arrow arrays, tables and streams of record batches."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._extras import require
from ..base import BATCH_BYTES, Batch, ReadOptions, Source, batch_length, is_instance
from ..columns import choose_column, refuse_column
from ..missing import mark_missing
from ..objects import object_array

_TABLES = ("Table", "RecordBatch", "RecordBatchReader")


def is_arrow(source: Any) -> bool:
    return is_instance(source, "pyarrow", "Array", "ChunkedArray", *_TABLES)


def open_arrow(source: Any, options: ReadOptions) -> Source:
    if not is_instance(source, "pyarrow", *_TABLES):
        refuse_column(options)
        return _open_array(source, options.missing)
    number = choose_column(source.schema.names, options.column, "the table")
    if not is_instance(source, "pyarrow", "RecordBatchReader"):
        return _open_array(source.column(number), options.missing)
    decoder = ArrowDecoder(source.schema.field(number).type, options.missing)
    return Source(
        decoder.dtype,
        None,
        lambda: decoder.batches(records.column(number) for records in source),
        missing_applied=True,
    )


def _open_array(array: Any, missing: Any) -> Source:
    chunks = getattr(array, "chunks", [array])
    decoder = ArrowDecoder(array.type, missing)
    return Source(
        decoder.dtype,
        len(array),
        lambda: decoder.batches(chunks),
        lambda positions: decoder.join(pick(chunks, positions)),
        missing_applied=True,
    )


def pick(arrays: Iterable[Any], positions: NDArray[np.int64]) -> Iterator[Any]:
    """Slices at the ascending positions of consecutive arrays, reading no further than needed."""
    start = done = 0
    for array in arrays:
        stop = int(np.searchsorted(positions, start + len(array)))
        # Slicing works for every Arrow type, which `take` does not.
        for position in positions[done:stop].tolist():
            yield array.slice(position - start, 1)
        if stop == len(positions):
            return
        start, done = start + len(array), stop


class ArrowDecoder:
    """Turns the arrays of one column into batches, with `missing=` applied."""

    def __init__(self, arrow_type: Any, missing: Any) -> None:
        self._arrow = require("pyarrow", "arrow", "Reading Arrow data")
        self._missing = missing
        self._ranked = self._arrow.types.is_dictionary(arrow_type) and arrow_type.ordered
        self._categories: Any = None
        self._value_dtype = self._numpy_type(arrow_type)
        self.dtype = np.dtype(np.int32) if self._ranked else self._value_dtype

    def batches(self, arrays: Iterable[Any]) -> Iterator[Batch]:
        for array in arrays:
            step = batch_length(self.dtype)
            if self.dtype == object and array.nbytes > BATCH_BYTES:
                step = max(1, min(step, len(array) * BATCH_BYTES // array.nbytes))
            for start in range(0, len(array), step):
                part = array.slice(start, step)
                yield self._ranks(part) if self._ranked else self._values(part)

    def join(self, arrays: Iterable[Any]) -> Batch:
        """One batch, holding on to none of the arrays' memory."""
        values, masks = [np.empty(0, self.dtype)], [np.empty(0, dtype=bool)]
        for part, mask in self.batches(arrays):
            values.append(part.copy())
            masks.append(np.zeros(len(part), dtype=bool) if mask is None else mask)
        return Batch(np.concatenate(values), np.concatenate(masks))

    def _numpy_type(self, arrow_type: Any) -> np.dtype[Any]:
        types = self._arrow.types
        if isinstance(arrow_type, self._arrow.BaseExtensionType):
            return self._numpy_type(arrow_type.storage_type)
        if types.is_dictionary(arrow_type) or types.is_run_end_encoded(arrow_type):
            return self._numpy_type(arrow_type.value_type)
        if types.is_nested(arrow_type) or types.is_interval(arrow_type):
            raise TypeError(
                f"Arrow values of type {arrow_type} have no order: "
                "choose another column, or extract a field of single values"
            )
        if types.is_timestamp(arrow_type):
            return np.dtype(f"datetime64[{arrow_type.unit}]")
        if types.is_date(arrow_type):
            return np.dtype("datetime64[D]" if types.is_date32(arrow_type) else "datetime64[ms]")
        if types.is_duration(arrow_type) or types.is_time(arrow_type):
            return np.dtype(f"timedelta64[{arrow_type.unit}]")
        if types.is_boolean(arrow_type):
            return np.dtype(bool)
        if types.is_floating(arrow_type):
            return np.dtype(f"f{arrow_type.byte_width}")
        if types.is_integer(arrow_type):
            return np.dtype(str(arrow_type))
        return np.dtype(object)

    def _values(self, array: Any) -> Batch:
        return mark_missing(self._decode(array), self._missing)

    def _decode(self, array: Any) -> Batch:
        arrow, dtype = self._arrow, self._value_dtype
        if isinstance(array, arrow.ExtensionArray):
            return self._decode(array.storage)
        if isinstance(array, arrow.DictionaryArray):
            return self._decode(self._takeable(array.dictionary).take(array.indices))
        if isinstance(array, arrow.RunEndEncodedArray):
            return self._decode(_compute().run_end_decode(array))
        nulls = array.is_null().to_numpy(zero_copy_only=False) if array.null_count else None
        if dtype.kind == "O":
            return Batch(object_array(array.to_pylist()), nulls)
        if dtype.kind == "b":
            return Batch(array.fill_null(False).to_numpy(zero_copy_only=False), nulls)
        # `to_numpy` would turn integers beside nulls into floats.
        stored = dtype if array.type.byte_width == dtype.itemsize else np.dtype(np.int32)
        values = np.frombuffer(
            array.buffers()[1], stored, count=len(array), offset=array.offset * stored.itemsize
        )
        return Batch(values.astype(dtype, copy=False), nulls)

    def _takeable(self, dictionary: Any) -> Any:
        """Polars exports dictionaries of string views, which Arrow cannot look up."""
        if self._arrow.types.is_string_view(dictionary.type):
            return dictionary.cast(self._arrow.large_string())
        return dictionary

    def _ranks(self, array: Any) -> Batch:
        """Places in the order of the categories, although each array has its own dictionary."""
        if array.null_count == len(array):
            return Batch(np.zeros(len(array), self.dtype), np.ones(len(array), dtype=bool))
        dictionary, known = self._takeable(array.dictionary), self._categories
        if known is None or dictionary[: len(known)].equals(known):
            self._categories = dictionary
            ranks = np.arange(len(dictionary), dtype=self.dtype)
        else:
            ranks = _compute().index_in(dictionary, value_set=known).fill_null(-1).to_numpy()
            if ranks[0] < 0 or (np.diff(ranks) <= 0).any():
                raise ValueError(
                    "the parts of an ordered dictionary column disagree about its categories: "
                    "give them one dictionary, or cast the column to the type of its values"
                )
        codes = array.indices.fill_null(0).to_numpy()
        absent = array.indices.is_null().to_numpy(zero_copy_only=False)
        if self._missing is not None or dictionary.null_count:
            absent_categories = self._values(dictionary).missing
            if absent_categories is not None:
                absent = absent | absent_categories[codes]
        return Batch(ranks[codes], absent)


def _compute() -> Any:
    return require("pyarrow.compute", "arrow", "Reading Arrow data")
