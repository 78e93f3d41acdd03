"""Arrays stored as plain bytes: .npy, .npz and raw, mapped from a file or read from a stream."""

from __future__ import annotations

import io
import math
import os
import struct
import threading
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from ..base import BATCH_BYTES, Batch, ReadOptions, Source, batch_length, join_batches, reading
from ..files.streams import File, temporary_path
from ..grids import array_batches
from ..memory.arrays import column_names, open_ndarray, select
from ..table import Table, by_column
from .members import open_member

_LONGEST_NPY_HEADER = 1 << 18
# Ends with the lengths of the name and of the extra field, which come before the data.
_ZIP_MEMBER_HEADER = struct.Struct("<26xHH")


class _Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def __str__(self) -> str:
        return f"{'records' if self.dtype.names else self.dtype} of shape {self.shape}"


def open_npy(file: File, options: ReadOptions) -> Table:
    header = _read_header(file.stream, file.name)
    return _array_table(file, header, f".npy, {header}")


def open_npz(file: File, archive: zipfile.ZipFile) -> Table:
    members = {
        member.filename.removesuffix(".npy"): member
        for member in archive.infolist()
        if member.filename.endswith(".npy")
    }

    def open_array(key: str, options: ReadOptions) -> Source:
        member, name = members[key], f"array {key!r} of {file.name}"
        with reading(name):
            stream = file.resources.enter_context(archive.open(member))
        header = _read_header(stream, name)
        header_bytes = stream.tell()
        _check_size(member.file_size - header_bytes, header, name)
        path = file.path if member.compress_type == zipfile.ZIP_STORED else None
        # Batches come from the stream even if the member can be mapped: that checks its CRC.
        offset = None if path is None else header_bytes
        source = _stream_array(
            stream, header, name, options, file.resources, offset, threading.Lock()
        )
        if path is not None:
            with path.open("rb") as whole:
                whole.seek(member.header_offset)
                skipped = sum(_ZIP_MEMBER_HEADER.unpack(whole.read(_ZIP_MEMBER_HEADER.size)))
                array = _map(whole, whole.tell() + skipped + header_bytes, header, name)
            source = replace(open_ndarray(array, options), batches=source.batches)
        return replace(source, description=str(header))

    def open_column(options: ReadOptions) -> Source:
        source = open_member(list(members), (), file.name, options, open_array)
        return replace(source, description=f".npz, {source.description}")

    return by_column(open_column, lambda: members)


def open_raw(file: File, options: ReadOptions) -> Table:
    dtype = np.dtype(options.dtype)
    description = f"raw binary, {dtype}"
    # Several fields of a stream cannot be read in step.
    file = file.seekable() if options.others else file
    if file.stream.seekable():
        size = _bytes_left(file.stream)
        _check_whole_values(size, dtype, file.name)
        shape = (size // dtype.itemsize, *dtype.shape)
        return _array_table(file, _Header(shape, False, dtype.base), description)

    def open_column(options: ReadOptions) -> Source:
        def batches() -> Iterator[Batch]:
            size = 0
            while data := file.stream.read(batch_length(dtype) * dtype.itemsize):
                size += len(data)
                _check_whole_values(size, dtype, file.name)
                yield from array_batches(select(np.frombuffer(data, dtype), options))

        chosen = select(np.empty(0, dtype), options).dtype
        return Source(chosen, None, batches, description=description)

    return by_column(open_column, lambda: dtype.names or [0])


def _array_table(file: File, header: _Header, description: str) -> Table:
    """The array that starts where the stream stands."""
    stream, name, lock = file.stream, file.name, threading.Lock()
    offset = stream.tell() if stream.seekable() else None
    if offset is not None:
        _check_size(_bytes_left(stream), header, name)

    def read(columns: Sequence[ReadOptions]) -> list[Source]:
        if file.path is None and (offset is not None or len(columns) == 1):
            return [
                _stream_array(stream, header, name, own, file.resources, offset, lock)
                for own in columns
            ]
        # Several columns of a stream are read from a copy of what is left of it.
        array = _map(file.seekable().stream, offset or 0, header, name)
        return [replace(open_ndarray(array, own), is_spooled=offset is None) for own in columns]

    placeholder = np.broadcast_to(np.zeros((), header.dtype), header.shape)
    outline = by_column(
        lambda options: open_ndarray(placeholder, options), lambda: column_names(placeholder)
    )
    return replace(outline, read=read).then(lambda one, _: replace(one, description=description))


def _bytes_left(stream: IO[bytes]) -> int:
    start = stream.tell()
    size = stream.seek(0, io.SEEK_END) - start
    stream.seek(start)
    return size


def _read_header(stream: IO[bytes], name: str) -> _Header:
    with reading(f"the .npy header of {name}"):
        version = npy_format.read_magic(stream)
        if version not in ((1, 0), (2, 0), (3, 0)):
            raise ValueError(f"its version, {version[0]}.{version[1]}, is unknown")
        size = int.from_bytes(stream.read(2 if version[0] == 1 else 4), "little")
        if size > _LONGEST_NPY_HEADER:
            raise ValueError(f"it claims to be {size} bytes long")
        text = stream.read(size)
        if not text or len(text) < size:
            raise ValueError("it is truncated")
        # NumPy has no public reader for version 3, which is version 2 in UTF-8.
        if version[0] == 3:
            text = text.decode().encode("ascii", "backslashreplace")
        framed = io.BytesIO(struct.pack("<I", len(text)) + text)
        header = _Header(*npy_format.read_array_header_2_0(framed, len(text)))
        if min(header.shape, default=0) < 0:
            raise ValueError(f"its shape is {header.shape}")
    if header.dtype.hasobject:
        raise ValueError(
            f"{name} holds pickled Python objects, which can run code when they are read: "
            "if you trust it, pass numpy.load(path, allow_pickle=True)"
        )
    return header


def _map(file: IO[bytes], offset: int, header: _Header, name: str) -> NDArray[Any]:
    _check_size(os.fstat(file.fileno()).st_size - offset, header, name)
    if not header.nbytes:
        return np.zeros(header.shape, header.dtype)
    order: Any = "F" if header.fortran_order else "C"
    return np.memmap(file, header.dtype, "r", offset, header.shape, order)


def _stream_array(
    stream: IO[bytes],
    header: _Header,
    name: str,
    options: ReadOptions,
    resources: ExitStack,
    offset: int | None,
    lock: threading.Lock,
) -> Source:
    """With the `offset` of the values in a stream that can seek, it has random access."""
    shape, fortran_order, dtype = header
    # Selecting from an array that takes no memory settles the choice before any value is read.
    placeholder = np.broadcast_to(np.zeros((), dtype), shape)
    chosen = open_ndarray(placeholder, options)
    if not header.nbytes or not chosen.length:
        return chosen
    # Each element comes from one row, or else all the values are taken.
    is_column = len(shape) > 1 and select(placeholder, options).ndim == 1
    row_shape = shape[1:] if is_column else ()
    row_bytes = math.prod(row_shape) * dtype.itemsize

    def blocks(start: int, stop: int, size: int) -> Iterator[bytes]:
        for done in range(start, stop, size):
            wanted = min(size, stop - done)
            with lock, reading(name):
                if offset is not None:
                    stream.seek(offset + done)
                data = stream.read(wanted)
            if len(data) < wanted:
                _check_size(done + len(data), header, name)
            yield data

    def in_stored_order(start: int = 0, stop: int = header.nbytes) -> Iterator[Batch]:
        for data in blocks(start, stop, max(1, BATCH_BYTES // 2 // row_bytes) * row_bytes):
            rows = np.frombuffer(data, dtype).reshape(-1, *row_shape)
            yield from array_batches(select(rows, options))

    def through_a_file() -> Iterator[Batch]:
        with temporary_path(resources).open("w+b") as copy:
            copy.writelines(blocks(0, header.nbytes, BATCH_BYTES))
            copy.flush()
            yield from array_batches(select(_map(copy, 0, header, name), options))

    source = Source(chosen.dtype, chosen.length, in_stored_order, name=chosen.name)
    # Without random access, a copy gives the layout its values.
    source = replace(source, layout=chosen.layout)
    if (fortran_order and len(shape) > 1) or row_bytes > BATCH_BYTES:
        return replace(source, batches=through_a_file)
    if offset is None:
        return source
    element_bytes = header.nbytes // chosen.length

    def read(start: int, stop: int) -> Batch:
        views = in_stored_order(start * element_bytes, stop * element_bytes)
        # A view of a column would keep all the other columns in memory.
        return join_batches((Batch(view.values.copy()) for view in views), chosen.dtype)

    return replace(source, read=read, layout=source.layout and source.layout.over(read))


def _check_size(size: int, header: _Header, name: str) -> None:
    if size < header.nbytes:
        raise ValueError(
            f"{name} is truncated: {header} takes {header.nbytes} bytes, but there are {size}"
        )


def _check_whole_values(size: int, dtype: np.dtype[Any], name: str) -> None:
    if size % dtype.itemsize:
        raise ValueError(
            f"{name} has {size} bytes, not a multiple of the {dtype.itemsize} bytes of {dtype}: "
            "it is truncated, or its dtype is another"
        )
