"""From Arrow's types to NumPy's. Only those whose order is known are accepted."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from ..._types.zones import parse_zone
from ..base import (
    BATCH_BYTES,
    TEXT_ROWS,
    TIME_OF_DAY,
    Batch,
    ReadOptions,
    Source,
    batch_length,
    join_batches,
)
from ..columns import refuse_codes
from ..missing import absent, check_markers, mark_missing
from ..objects import object_array
from .periods import PeriodDecoder

_BOOL8, _PERIOD = "arrow.bool8", "pandas.period"
# Their storage compares as they do, or is decoded here.
_KNOWN_EXTENSIONS = ("arrow.uuid", _BOOL8, _PERIOD)
_OBJECT_TYPES = (
    *("null", "decimal", "fixed_size_binary"),
    *("string", "large_string", "string_view", "binary", "large_binary", "binary_view"),
)
# Polars lists an enum's categories in the field's metadata, and may not call it ordered.
_POLARS_ENUM_LISTS = (b"_PL_ENUM_VALUES2", b"_PL_ENUM_VALUES")


class ArrowDecoder:
    """Turns the arrays of one column into batches, with `missing=` applied.

    `column` is a field if there is one, since its metadata may say what the type means; or a type.
    """

    def __init__(self, column: Any, options: ReadOptions) -> None:
        arrow = self._arrow = import_module("pyarrow")
        missing = options.missing
        metadata = getattr(column, "metadata", None) or {}
        arrow_type = column.type if isinstance(column, arrow.Field) else column
        plain, extension, parameters = self._unwrap(arrow_type, metadata)
        self._missing = missing
        self._stored = self._numpy_type(plain)
        self._is_bool8 = extension == _BOOL8
        self._periods = None
        self.dtype = np.dtype(bool) if self._is_bool8 else self._stored
        if extension == _PERIOD:
            self._periods = PeriodDecoder(json.loads(parameters)["freq"], options)
            self.dtype = self._periods.dtype
        else:
            check_markers(missing, self.dtype)
        self.zone = None
        # Instants compare without their zone, so an unknown one matters only to `true_values`.
        with suppress(*() if options.true_values else (ValueError,)):
            self.zone = parse_zone(getattr(plain, "tz", None) or None)
        self.units = TIME_OF_DAY if arrow.types.is_time(plain) else None
        self._is_text = "string" in str(plain) and missing is None and not extension

        is_number = plain == arrow_type and not extension and self.dtype.kind in "iufMm"
        self._is_viewable = is_number and plain.byte_width == self.dtype.itemsize

        self._enum = _polars_enum(metadata)
        self._categories: list[Any] = []
        # The last dictionary, the places of its entries, and which of them are missing.
        self._last: tuple[Any, Any, Any] | None = None
        # Keys and times are read as their labels, never as codes.
        self.is_ranked = options.role == "column" and (
            self._enum is not None
            or getattr(arrow_type, "ordered", False)
            or metadata.get(b"POLARS.CATEGORICAL_TYPE") == b"ENUM"
        )
        if self.is_ranked:
            refuse_codes(options)
            self.dtype = np.dtype(np.int32)

    def batches(self, arrays: Iterable[Any]) -> Iterator[Batch]:
        for array in arrays:
            step = batch_length(self.dtype)
            if self.dtype == object and (size := array.get_total_buffer_size()) > BATCH_BYTES:
                # A short slice of a large buffer still goes in pieces of a fair length.
                step = max(64, min(step, len(array) * BATCH_BYTES // size))
            for start in range(0, len(array), step):
                part = array.slice(start, step)
                yield self._ranks(part) if self.is_ranked else self._values(part)

    def described(self, source: Source, arrays: Callable[[], Iterable[Any]]) -> Source:
        """Add the zone, units and categories to `source`. `arrays` gives its values in Arrow."""

        def strings() -> Iterator[Any]:
            for array in arrays():
                yield from self._strings(array)

        return replace(
            source,
            missing_applied=True,
            zone=self.zone,
            coding=self.coding,
            units=self.units,
            strings=strings if self._is_text and not self.is_ranked else None,
        )

    def views(self, arrays: Iterable[Any]) -> list[Any] | None:
        """Their values without a copy, if the type allows."""
        if not self._is_viewable:
            return None
        return [_buffer_of(array, self.dtype) for array in arrays if len(array)] or None

    def join(self, arrays: Iterable[Any]) -> Batch:
        """One batch, which is a view if there is one short array."""
        return join_batches(self.batches(arrays), self.dtype)

    def coding(self) -> list[Any]:
        return self._periods.coding() if self._periods else self._enum or self._categories

    def _unwrap(self, arrow_type: Any, metadata: dict[bytes, bytes]) -> tuple[Any, str, bytes]:
        """The plain type of the values, and the name and parameters of their extension type."""
        types = self._arrow.types
        # Arrow leaves an extension that it does not know in the metadata.
        name = metadata.get(b"ARROW:extension:name", b"").decode(errors="replace")
        parameters = metadata.get(b"ARROW:extension:metadata", b"")
        while not name or name in _KNOWN_EXTENSIONS:
            if isinstance(arrow_type, self._arrow.BaseExtensionType):
                name = arrow_type.extension_name
                parameters = arrow_type.__arrow_ext_serialize__() if name == _PERIOD else b""
                arrow_type = arrow_type.storage_type
            elif types.is_dictionary(arrow_type) or types.is_run_end_encoded(arrow_type):
                arrow_type = arrow_type.value_type
            else:
                return arrow_type, name, parameters
        raise TypeError(
            f"values of the Arrow extension type {name} have no order that is known here: "
            "convert them to numbers, or pass their storage if that compares as they do"
        )

    def _numpy_type(self, arrow_type: Any) -> np.dtype[Any]:
        types = self._arrow.types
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
        if any(getattr(types, f"is_{name}")(arrow_type) for name in _OBJECT_TYPES):
            return np.dtype(object)
        raise TypeError(
            f"Arrow values of type {arrow_type} have no order: "
            "choose another column, or extract a field of single values"
        )

    def _values(self, array: Any) -> Batch:
        batch = self._decode(self._plain(array))
        if self._periods is not None:
            return self._periods.decode(batch)
        if self._is_bool8:
            batch = Batch(batch.values != 0, batch.missing)
        return mark_missing(batch, self._missing)

    def _strings(self, array: Any) -> Iterator[Any]:
        arrow, labels = self._arrow, None
        if isinstance(array, arrow.DictionaryArray):
            labels, array = self._takeable(self._plain(array.dictionary)), array.indices
        elif isinstance(array, arrow.RunEndEncodedArray):
            labels = self._takeable(self._plain(array.values))
            runs = arrow.RunEndEncodedArray.from_arrays(array.run_ends, np.arange(len(labels)))
            array = runs.slice(array.offset, len(array))
        for start in range(0, len(array), TEXT_ROWS):
            # A copy, since casting a slice takes memory for all the rows before it.
            part = arrow.concat_arrays([self._plain(array.slice(start, TEXT_ROWS))])
            yield self._takeable(part) if labels is None else self._recoded(part, labels)

    def _recoded(self, codes: Any, labels: Any) -> Any:
        """As `dictionary_encode` would code the strings, but without expanding them."""
        used = codes.dictionary_encode()
        distinct = labels.take(used.dictionary).cast("large_string").dictionary_encode()
        return distinct.take(used.indices)

    def _plain(self, array: Any) -> Any:
        """Without an extension type, a dictionary or runs."""
        if isinstance(array, self._arrow.ExtensionArray):
            return self._plain(array.storage)
        if isinstance(array, self._arrow.DictionaryArray):
            return self._plain(self._takeable(array.dictionary).take(array.indices))
        if isinstance(array, self._arrow.RunEndEncodedArray):
            return self._plain(import_module("pyarrow.compute").run_end_decode(array))
        return array

    def _decode(self, array: Any) -> Batch:
        dtype = self._stored
        if dtype.kind == "O":
            values = object_array(array.to_pylist())
            return Batch(values, np.equal(values, np.array(None)) if array.null_count else None)
        nulls = array.is_null().to_numpy(zero_copy_only=False) if array.null_count else None
        if dtype.kind == "b":
            return Batch(array.fill_null(False).to_numpy(zero_copy_only=False), nulls)
        # `to_numpy` would turn integers beside nulls into floats.
        stored = dtype if array.type.byte_width == dtype.itemsize else np.dtype(np.int32)
        return Batch(_buffer_of(array, stored).astype(dtype, copy=False), nulls)

    def _takeable(self, dictionary: Any) -> Any:
        """Polars exports dictionaries of views, which Arrow cannot look up, nor always cast."""
        arrow = self._arrow
        plain = {"string_view": arrow.large_string(), "binary_view": arrow.large_binary()}
        if (target := plain.get(str(dictionary.type))) is None:
            return dictionary
        try:
            return dictionary.cast(target)
        except arrow.ArrowNotImplementedError:
            return arrow.array(dictionary.to_pylist(), target)

    def _ranks(self, array: Any) -> Batch:
        """Places in the order of the categories, although each array has its own dictionary."""
        if array.null_count == len(array):
            return Batch(np.zeros(len(array), self.dtype), np.ones(len(array), dtype=bool))
        if not isinstance(array, self._arrow.DictionaryArray):
            array = self._takeable(array).dictionary_encode()
        if self._last is None or not self._last[0].equals(array.dictionary):
            categories = self._values(self._takeable(array.dictionary))
            # NaN equals nothing, not even itself in another dictionary.
            labels = [label if label == label else None for label in categories.values.tolist()]
            places = np.array(self._places(labels), self.dtype)
            self._last = array.dictionary, places, absent(categories)
        _, places, is_missing = self._last
        codes = array.indices.fill_null(0).to_numpy()
        nulls = array.indices.is_null().to_numpy(zero_copy_only=False)
        return Batch(places[codes], nulls | is_missing[codes])

    def _places(self, labels: list[Any]) -> list[int]:
        known = self._enum or self._categories
        if not self._enum and labels[: len(known)] == known:
            self._categories = labels
            return list(range(len(labels)))
        place_of = {label: place for place, label in enumerate(known)}
        places = [place_of.get(label, -1) for label in labels]
        if -1 in places or (not self._enum and places != sorted(places)):
            raise ValueError(
                "the parts of an ordered dictionary column disagree about its categories: "
                "give them one dictionary, or cast the column to the type of its values"
            )
        return places


def _buffer_of(array: Any, dtype: np.dtype[Any]) -> Any:
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def _polars_enum(metadata: dict[bytes, bytes]) -> list[str] | None:
    """The categories, which are listed as in "3;low4;high"."""
    listed = next((metadata[key] for key in _POLARS_ENUM_LISTS if key in metadata), None)
    if listed is None:
        return None
    categories, start = [], 0
    while (stop := listed.find(b";", start)) > 0:
        start = stop + 1 + abs(int(listed[start:stop]))
        categories.append(listed[stop + 1 : start].decode())
    return categories
