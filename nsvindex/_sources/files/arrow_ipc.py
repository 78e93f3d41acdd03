"""One column of an Arrow file (Feather 2) or an Arrow stream."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import pyarrow
from pyarrow import ipc

from ..base import ReadOptions, Source, reading
from ..keywords import warn
from .pieces import Column, open_pieces
from .streams import File


def open_file(file: File, options: ReadOptions) -> Source:
    what = f"{file.name} as an Arrow file"
    handle = file.path_or_stream()
    with _reading(what):
        if isinstance(handle, str):
            handle = file.resources.enter_context(pyarrow.memory_map(handle))
        schema = ipc.open_file(handle, options=ipc.IpcReadOptions(use_threads=False)).schema
    column = Column(schema, options, file.name)
    only = ipc.IpcReadOptions(use_threads=False, included_fields=[column.number])
    with _reading(what):
        reader = ipc.open_file(handle, options=only)
        lengths = [len(reader.get_batch(piece)) for piece in range(reader.num_record_batches)]

    def arrays(piece: int) -> Iterator[Any]:
        with _reading(what):
            yield _checked(reader.get_batch(piece).column(0))

    return column.describe(open_pieces(lengths, arrays, column.decoder), "Arrow file")


def open_stream(file: File, options: ReadOptions) -> Source:
    what = f"{file.name} as an Arrow stream"
    stream = _Watched(file.stream)
    with _reading(what):
        reader = ipc.open_stream(stream, options=ipc.IpcReadOptions(use_threads=False))
    column = Column(reader.schema, options, file.name)

    def arrays() -> Iterator[Any]:
        with _reading(what):
            yield from (_checked(records.column(column.number)) for records in reader)
        if stream.ran_out:
            warn(f"{file.name} lacks the mark that ends an Arrow stream: it may be cut short")

    source = Source(column.decoder.dtype, None, lambda: column.decoder.batches(arrays()))
    return column.describe(source, "Arrow stream")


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


class _Watched(io.RawIOBase):
    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.ran_out = False

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data = self._stream.read(size)
        self.ran_out |= len(data) < size
        return data
