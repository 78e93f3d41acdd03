"""An Arrow file (Feather 2) or an Arrow stream."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from operator import itemgetter
from typing import Any, BinaryIO

import pyarrow
from pyarrow import ipc

from ..._messages import warn
from ..base import ReadOptions, Source, reading
from ..files.streams import File
from ..memory.arrow import arrow_table, open_once
from ..spool import Spool
from ..table import Table
from .pieces import Column, open_pieces


def open_file(file: File, options: ReadOptions) -> Table:
    what = f"{file.name} as an Arrow file"
    handle = file.path_or_stream()
    with _reading(what):
        if isinstance(handle, str):
            handle = file.resources.enter_context(pyarrow.memory_map(handle))
        schema = ipc.open_file(handle, options=ipc.IpcReadOptions(use_threads=False)).schema

    def open_column(options: ReadOptions) -> Source:
        column = Column(schema, options, file.name)
        only = ipc.IpcReadOptions(use_threads=False, included_fields=[column.number])
        with _reading(what):
            reader = ipc.open_file(handle, options=only)
            lengths = [len(reader.get_batch(piece)) for piece in range(reader.num_record_batches)]

        def arrays(piece: int) -> Iterator[Any]:
            with _reading(what):
                yield _checked(reader.get_batch(piece).column(0))

        return column.describe(open_pieces(lengths, arrays, column.decoder), "Arrow file")

    return arrow_table(schema, open_column)


def open_stream(file: File, options: ReadOptions) -> Table:
    what = f"{file.name} as an Arrow stream"
    stream = _EndDetector(file.stream)
    with _reading(what):
        reader = ipc.open_stream(stream, options=ipc.IpcReadOptions(use_threads=False))

    def rows(columns: list[Column]) -> Iterator[list[Any]]:
        with _reading(what):
            for records in reader:
                yield [_checked(records.column(column.number)) for column in columns]
        if stream.reached_end:
            warn(f"{file.name} lacks the mark that ends an Arrow stream: it may be cut short")

    def read(options: Sequence[ReadOptions]) -> list[Source]:
        columns = [Column(reader.schema, own, file.name) for own in options]
        arrays: Iterable[list[Any]] = rows(columns)
        if len(columns) > 1:
            arrays = Spool(file.resources)
            arrays.extend(rows(columns))

        return [
            column.describe(open_once(map(itemgetter(at), arrays), column.decoder), "Arrow stream")
            for at, column in enumerate(columns)
        ]

    return replace(arrow_table(reader.schema, lambda options: read([options])[0]), read=read)


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        with reading(what):
            yield
    except MemoryError:
        raise ValueError(f"cannot read {what}: a record batch is damaged, or too large") from None


def _checked(array: Any) -> Any:
    """Arrow trusts the offsets in a file, and a damaged one would crash the process."""
    array.validate(full=True)
    return array


class _EndDetector(io.RawIOBase):
    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.reached_end = False

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data = self._stream.read(size)
        self.reached_end |= len(data) < size
        return data
