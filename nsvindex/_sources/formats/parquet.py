"""A Parquet file, whose columns are read a batch at a time."""

from __future__ import annotations

from base64 import b64decode
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from pyarrow import ipc, parquet, py_buffer, types

from ..._messages import warn
from ..base import TEXT_ROWS, ReadOptions, Source, batch_length, reading
from ..files.streams import File
from ..memory.arrow import arrow_table
from ..table import Table
from .pieces import Column, open_pieces

# Without a buffer, or with pre-buffering, Arrow loads a row group's whole column.
_BUFFER_BYTES = 1 << 20
# The width of strings is unknown until they are decoded.
_OBJECT_ROWS = 1 << 10
# Arrow gives these as bytes, whose order means nothing.
_UNORDERED = ("Interval", "BSON", "Geometry", "Geography")


def open_parquet(file: File, options: ReadOptions) -> Table:
    handle = file.path_or_stream()

    @cache
    def open_table(int96_unit: str) -> Any:
        with reading(f"{file.name} as Parquet"):
            table = parquet.ParquetFile(
                handle,
                buffer_size=_BUFFER_BYTES,
                pre_buffer=False,
                page_checksum_verification=True,
                coerce_int96_timestamp_unit=int96_unit,
            )
            file.resources.callback(table.close)
            return table, table.schema_arrow

    return arrow_table(open_table("ns")[1], partial(_open_column, file, open_table))


def _open_column(file: File, open_table: Callable[[str], Any], options: ReadOptions) -> Source:
    table, schema = open_table("ns")
    column = Column(schema, options, file.name)
    name = column.field.name
    namesakes_before = schema.names[: column.number].count(name)
    dtype = column.decoder.dtype
    # Each batch of codes brings a copy of the whole dictionary.
    object_rows = TEXT_ROWS if types.is_dictionary(column.field.type) else _OBJECT_ROWS
    rows = object_rows if dtype.hasobject else batch_length(dtype)
    groups = range(table.num_row_groups)

    def arrays(table: Any, group: int) -> Iterator[Any]:
        with reading(f"row group {group} of {file.name}"):
            for records in table.iter_batches(rows, [group], [name], use_threads=False):
                yield records.column(records.schema.get_all_field_indices(name)[namesakes_before])

    def ticks(table: Any) -> Iterator[Any]:
        for group in groups:
            yield from (array.drop_null().to_numpy().view("i8") for array in arrays(table, group))

    leaves = [leaf for leaf in table.schema if leaf.path == name]
    stored = leaves[min(namesakes_before, len(leaves) - 1)] if leaves else None
    if stored is not None and str(stored.logical_type).startswith(_UNORDERED):
        raise TypeError(f"Parquet values of type {stored.logical_type} have no order")
    if stored is not None and stored.physical_type == "INT96":
        # Outside the years 1678 to 2261, nanoseconds wrap around.
        coarse, coarse_schema = open_table("us")
        if any((np.abs(micro) >= 2**63 // 1000).any() for micro in ticks(coarse)):
            pairs = zip(ticks(table), ticks(coarse), strict=True)
            if any((nano != micro * 1000).any() for nano, micro in pairs):
                raise ValueError(
                    f"{name!r} in {file.name} has nanoseconds, and also times outside the years "
                    "1678 to 2261: no type holds both"
                )
            table, column = coarse, Column(coarse_schema, options, file.name)

    if options.role == "column" and (cause := _lost_order(table, column)):
        warn(
            f"the order of the categories of {name!r} is lost in {file.name}, {cause}; "
            "to keep it, store their codes"
        )

    lengths = [table.metadata.row_group(group).num_rows for group in groups]
    source = open_pieces(lengths, lambda group: arrays(table, group), column.decoder)
    # Categories are learned as they are read.
    source = replace(source, is_thread_safe=not column.decoder.is_ranked)
    return column.describe(source, "Parquet")


def _lost_order(table: Any, column: Column) -> str | None:
    """Why ordered categories do not come back so. Their order is only that of a dictionary page."""
    name, metadata = column.field.name, table.metadata
    if not column.decoder.is_ranked:
        if name in _written_as_ordered(table):
            return "as pyarrow restores only its own categories of text, so they compare by value"
    # Polars lists the categories of an enum in the metadata.
    elif metadata.num_rows and not column.decoder.coding():
        numbers = [at for at, leaf in enumerate(table.schema) if leaf.path == name]
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        encodings = (
            each for group in groups for at in numbers for each in group.column(at).encodings
        )
        if not any("DICTIONARY" in each for each in encodings):
            return "which was written with use_dictionary=False, so they rank as they first appear"
    return None


def _written_as_ordered(table: Any) -> list[str]:
    """By Arrow's own record of the types, or else by that of pandas, which fastparquet keeps."""
    if saved := (table.metadata.metadata or {}).get(b"ARROW:schema"):
        fields = ipc.read_schema(py_buffer(b64decode(saved)))
        return [field.name for field in fields if getattr(field.type, "ordered", False)]
    columns = (table.schema_arrow.pandas_metadata or {}).get("columns", ())
    return [each["name"] for each in columns if (each.get("metadata") or {}).get("ordered")]
