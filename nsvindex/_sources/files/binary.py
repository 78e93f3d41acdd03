"""Arrays stored as plain bytes: .npy, .npz and raw, mapped from a file or read from a stream."""

from __future__ import annotations

import io
import math
import os
import struct
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from ..base import BATCH_BYTES, Batch, ReadOptions, Source, batch_length, reading
from ..columns import choose_column
from ..grids import array_batches
from ..memory.arrays import open_ndarray, select

NPY_MAGIC = b"\x93NUMPY"
_LONGEST_NPY_HEADER = 1 << 18
# Ends with the lengths of the name and of the extra field, which come before the data.
_ZIP_MEMBER_HEADER = struct.Struct("<26xHH")


class _Layout(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def __str__(self) -> str:
        return f"{'records' if self.dtype.names else self.dtype} of shape {self.shape}"


def open_npy(path: Path, options: ReadOptions) -> Source:
    with path.open("rb") as file:
        layout = _read_header(file, str(path))
        array = _map(file, file.tell(), layout, str(path))
    return replace(open_ndarray(array, options), description=f".npy, {layout}")


def open_npy_stream(
    stream: IO[bytes], name: str, options: ReadOptions, resources: ExitStack
) -> Source:
    layout = _read_header(stream, name)
    source = _stream_array(stream, layout, name, options, resources)
    return replace(source, description=f".npy, {layout}")


def open_npz(
    path: Path, archive: zipfile.ZipFile, options: ReadOptions, resources: ExitStack
) -> Source:
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    names = [member.filename.removesuffix(".npy") for member in members]
    number = choose_column(names, options.column, str(path), noun="array")
    member, name = members[number], f"array {names[number]!r} of {path}"
    options = replace(options, column=None)
    with reading(name):
        stream = resources.enter_context(archive.open(member))
    layout = _read_header(stream, name)
    header_bytes = stream.tell()
    _check_size(member.file_size - header_bytes, layout, name)
    # Batches come from the stream even if the member can be mapped: that checks its CRC.
    source = _stream_array(stream, layout, name, options, resources)
    if member.compress_type == zipfile.ZIP_STORED:
        with path.open("rb") as file:
            file.seek(member.header_offset)
            skipped = sum(_ZIP_MEMBER_HEADER.unpack(file.read(_ZIP_MEMBER_HEADER.size)))
            array = _map(file, file.tell() + skipped + header_bytes, layout, name)
        source = replace(open_ndarray(array, options), batches=source.batches, paths=())
    return replace(
        source, description=f".npz, array {names[number]!r}, {layout}", name=names[number]
    )


def open_raw(path: Path, dtype: np.dtype[Any], options: ReadOptions) -> Source:
    size = path.stat().st_size
    _check_whole_values(size, dtype, str(path))
    with path.open("rb") as file:
        array = _map(file, 0, _Layout((size // dtype.itemsize,), False, dtype), str(path))
    return replace(open_ndarray(array, options), description=f"raw binary, {dtype}")


def open_raw_stream(
    stream: IO[bytes], name: str, dtype: np.dtype[Any], options: ReadOptions
) -> Source:
    def batches() -> Iterator[Batch]:
        size = 0
        while data := _read(stream, batch_length(dtype) * dtype.itemsize, name):
            size += len(data)
            _check_whole_values(size, dtype, name)
            yield from array_batches(select(np.frombuffer(data, dtype), options))

    chosen = select(np.empty(0, dtype), options)
    return Source(chosen.dtype, None, batches, description=f"raw binary, {dtype}")


def _read_header(stream: IO[bytes], name: str) -> _Layout:
    with reading(f"the .npy header of {name}"):
        version = npy_format.read_magic(stream)
        if version not in ((1, 0), (2, 0), (3, 0)):
            raise ValueError(f"its version, {version[0]}.{version[1]}, is unknown")
        size = int.from_bytes(stream.read(2 if version[0] == 1 else 4), "little")
        if size > _LONGEST_NPY_HEADER:
            raise ValueError(f"it claims to be {size} bytes long")
        header = stream.read(size)
        if not header or len(header) < size:
            raise ValueError("it is truncated")
        # NumPy has no public reader for version 3, which is version 2 in UTF-8.
        if version[0] == 3:
            header = header.decode().encode("ascii", "backslashreplace")
        framed = io.BytesIO(struct.pack("<I", len(header)) + header)
        layout = _Layout(*npy_format.read_array_header_2_0(framed, len(header)))
        if min(layout.shape, default=0) < 0:
            raise ValueError(f"its shape is {layout.shape}")
    if layout.dtype.hasobject:
        raise ValueError(
            f"{name} holds pickled Python objects, which can run code when they are read: "
            "if you trust it, pass numpy.load(path, allow_pickle=True)"
        )
    return layout


def _map(file: IO[bytes], offset: int, layout: _Layout, name: str) -> NDArray[Any]:
    _check_size(os.fstat(file.fileno()).st_size - offset, layout, name)
    if not layout.nbytes:
        return np.zeros(layout.shape, layout.dtype)
    order: Any = "F" if layout.fortran_order else "C"
    return np.memmap(file, layout.dtype, "r", offset, layout.shape, order)


def _stream_array(
    stream: IO[bytes], layout: _Layout, name: str, options: ReadOptions, resources: ExitStack
) -> Source:
    shape, fortran_order, dtype = layout
    # Selecting from an array that takes no memory settles the choice before any value is read.
    chosen = select(np.broadcast_to(np.zeros((), dtype), shape), options)
    if not layout.nbytes:
        return open_ndarray(np.zeros(shape, dtype), options)
    row_shape = shape[1:] if len(shape) > 1 and chosen.ndim == 1 else ()
    row_bytes = math.prod(row_shape) * dtype.itemsize

    def blocks(size: int) -> Iterator[bytes]:
        for done in range(0, layout.nbytes, size):
            wanted = min(size, layout.nbytes - done)
            data = _read(stream, wanted, name)
            if len(data) < wanted:
                _check_size(done + len(data), layout, name)
            yield data

    def in_stored_order() -> Iterator[Batch]:
        for data in blocks(max(1, BATCH_BYTES // 2 // row_bytes) * row_bytes):
            rows = np.frombuffer(data, dtype).reshape(-1, *row_shape)
            yield from array_batches(select(rows, options))

    def through_a_file() -> Iterator[Batch]:
        spool = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        spool.writelines(blocks(BATCH_BYTES))
        spool.flush()
        yield from array_batches(select(_map(spool, 0, layout, name), options))

    out_of_order = (fortran_order and len(shape) > 1) or row_bytes > BATCH_BYTES
    return Source(chosen.dtype, chosen.size, through_a_file if out_of_order else in_stored_order)


def _read(stream: IO[bytes], size: int, name: str) -> bytes:
    with reading(name):
        return stream.read(size)


def _check_size(size: int, layout: _Layout, name: str) -> None:
    if size < layout.nbytes:
        raise ValueError(
            f"{name} is truncated: {layout} takes {layout.nbytes} bytes, but there are {size}"
        )


def _check_whole_values(size: int, dtype: np.dtype[Any], name: str) -> None:
    if size % dtype.itemsize:
        raise ValueError(
            f"{name} has {size} bytes, not a multiple of the {dtype.itemsize} bytes of {dtype}: "
            "it is truncated, or its dtype is another"
        )
