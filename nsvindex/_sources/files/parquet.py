"""One column of a Parquet file, read a batch at a time."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow
from pyarrow import parquet

from ..base import ReadOptions, Source, batch_length, reading
from ..columns import choose_column
from ..memory.arrow_values import ArrowDecoder
from .pieces import open_pieces

# Without a buffer, or with pre-buffering, Arrow loads a row group's whole column.
_BUFFER_BYTES = 1 << 20
# The width of strings is unknown until they are decoded.
_OBJECT_ROWS = 1 << 13


def open_parquet(path: Path, options: ReadOptions, resources: ExitStack) -> Source:
    with reading(f"{path} as Parquet"):
        file = parquet.ParquetFile(
            path, buffer_size=_BUFFER_BYTES, pre_buffer=False, page_checksum_verification=True
        )
        resources.callback(file.close)
        schema = file.schema_arrow
        row_labels = (schema.pandas_metadata or {}).get("index_columns", [])
    number = choose_column(schema.names, options.column, str(path), labels=row_labels)
    field = schema.field(number)
    namesakes_before = schema.names[:number].count(field.name)
    decoder = ArrowDecoder(field, options.missing, options.true_values)
    rows = _OBJECT_ROWS if decoder.dtype == object else batch_length(decoder.dtype)

    def arrays(group: int) -> Iterator[Any]:
        with reading(f"row group {group} of {path}"):
            for records in file.iter_batches(rows, [group], [field.name], use_threads=False):
                namesakes = records.schema.get_all_field_indices(field.name)
                yield records.column(namesakes[namesakes_before])

    lengths = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
    zone = getattr(field.type, "tz", None)
    return replace(
        open_pieces(lengths, arrays, decoder),
        description=f"Parquet, column {field.name!r}, {field.type}",
        name=field.name,
        zone=zone and pyarrow.lib.string_to_tzinfo(zone),
    )
