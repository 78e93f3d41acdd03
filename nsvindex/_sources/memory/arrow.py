"""Arrow arrays, tables and streams of record batches."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base import Batch, ReadOptions, Source, is_instance, take_by_piece
from ..chunks import overlaps
from ..columns import choose_column, name_of, refuse_column
from ..table import Table, by_column
from .arrow_values import ArrowDecoder

TABLES = ("Table", "RecordBatch", "RecordBatchReader")


def open_arrow(source: Any, options: ReadOptions) -> Source:
    if not is_instance(source, "pyarrow", *TABLES):
        refuse_column(options)
        return _open_array(source, ArrowDecoder(source.type, options))
    schema = source.schema
    number = choose_column(schema.names, options, "the table", labels=row_labels(schema))
    field = schema.field(number)
    decoder = ArrowDecoder(field, options)
    if is_instance(source, "pyarrow", "RecordBatchReader"):
        opened = open_once((records.column(number) for records in source), decoder)
    else:
        opened = _open_array(source.column(number), decoder)
    return replace(opened, name=name_of(field.name))


def open_once(arrays: Iterable[Any], decoder: ArrowDecoder) -> Source:
    """Arrays that come from a stream."""
    source = Source(decoder.dtype, None, lambda: decoder.batches(arrays))
    return decoder.described(source, lambda: arrays)


def row_labels(schema: Any) -> list[Any]:
    """The columns that were the index of a pandas data frame."""
    return list((schema.pandas_metadata or {}).get("index_columns", []))


def arrow_table(schema: Any, open_column: Callable[[ReadOptions], Source]) -> Table:
    return by_column(open_column, lambda: schema.names, lambda: row_labels(schema))


def _open_array(array: Any, decoder: ArrowDecoder) -> Source:
    chunks = [chunk for chunk in getattr(array, "chunks", [array]) if len(chunk)]
    edges = list(accumulate(map(len, chunks), initial=0))
    if decoder.is_ranked:
        # The categories are learned in order, wherever reading starts.
        decoder.join(chunk.drop_null()[:1] for chunk in chunks)

    def read(start: int, stop: int) -> Batch:
        pieces = overlaps(slice(start, stop), edges)
        return decoder.join(chunks[number][rows] for number, rows, _ in pieces)

    def take(positions: NDArray[np.int64]) -> Batch:
        def take_from(number: int, places: NDArray[np.intp]) -> Batch:
            return decoder.join([chunks[number].take(positions[places] - edges[number])])

        pieces = np.searchsorted(edges, positions, "right") - 1
        return take_by_piece(pieces, take_from, decoder.dtype)

    source = Source(
        decoder.dtype,
        len(array),
        lambda: decoder.batches(chunks),
        # Arrow cannot take from views and runs.
        None if any(word in str(array.type) for word in ("view", "run_end")) else take,
        read=read,
        views=decoder.views(chunks),
    )
    return decoder.described(source, lambda: chunks)
