"""Tell what kind of file a path or a stream is: by its content first, then by its name."""

from __future__ import annotations

import gzip
import io
import os
import sys
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._zarr.source import METADATA_FILES, open_zarr_path, zipped_root
from ..base import ReadOptions, Source, reading
from .binary import NPY_MAGIC, open_npy, open_npy_stream, open_npz, open_raw, open_raw_stream

_HEAD_BYTES = 512
_PARQUET_MAGIC = b"PAR1"
_ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP_MAGIC = b"\x1f\x8b"
_WIDE_TEXT_MARKS = (b"\xff\xfe", b"\xfe\xff", b"\x00\x00\xfe\xff")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_SELF_MARKING = {".npy": "NumPy", ".npz": "NumPy", ".parquet": "Parquet", ".zip": "zip"}
_FOREIGN = {
    b"\x89HDF\r\n": "HDF5 or netCDF: open it with h5py or xarray and pass the array",
    b"CDF\x01": "netCDF: open it with xarray and pass the array",
    b"CDF\x02": "netCDF: open it with xarray and pass the array",
    b"ARROW1\0": "an Arrow file: open it with pyarrow and pass the table",
    b"\x80\x04\x95": "a pickle, which can run code when it is read: save the values as .npy",
    b"\x80\x05\x95": "a pickle, which can run code when it is read: save the values as .npy",
}


def open_path(name: str | os.PathLike[str], options: ReadOptions, resources: ExitStack) -> Source:
    if os.fspath(name) == "-":
        if sys.stdin is None:
            raise ValueError("standard input is closed")
        return open_stream(sys.stdin.buffer, "standard input", options, resources)
    path = Path(name)
    if path.is_dir():
        if not any((path / metadata).exists() for metadata in METADATA_FILES):
            raise ValueError(f"{path} is a folder, but not a zarr array or group: name a file")
        source = open_zarr_path(path, "", options, resources)
    elif path.is_file():
        source = _open_file(path, options, resources)
    else:
        # A named pipe cannot be mapped or opened twice. A path to nothing fails here.
        source = open_stream(
            resources.enter_context(path.open("rb")), str(path), options, resources
        )
    return replace(source, paths=(path,))


def _open_file(path: Path, options: ReadOptions, resources: ExitStack) -> Source:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        file.seek(max(0, path.stat().st_size - len(_PARQUET_MAGIC)))
        tail = file.read()
    if not head:
        raise ValueError(f"{path} is empty")
    suffix = path.suffix.lower()
    named_as_text = _is_named_as_text(path.name)
    raw_dtype = None if named_as_text or suffix in _SELF_MARKING else _raw_dtype(options)

    if head.startswith(NPY_MAGIC):
        return open_npy(path, options)
    # Raw values or text can start with a short mark by chance, so the file's end has to agree.
    may_be_chance = raw_dtype is not None or named_as_text
    if head.startswith(_PARQUET_MAGIC) and (
        tail == _PARQUET_MAGIC or (b"\0" in head and not may_be_chance)
    ):
        from .parquet import open_parquet

        return open_parquet(path, options, resources)
    if head.startswith(_ZIP_MAGICS) and (raw_dtype is None or zipfile.is_zipfile(path)):
        return _open_zip(path, options, resources)
    if suffix in _SELF_MARKING:
        _refuse_foreign(head, str(path))
        raise ValueError(f"{path} is truncated, or not a {_SELF_MARKING[suffix]} file at all")
    if (
        head.startswith(_GZIP_MAGIC)
        and not named_as_text
        and (suffix == ".gz" or not may_be_chance)
    ):
        stream = resources.enter_context(gzip.open(path))  # noqa: SIM115
        return open_stream(stream, str(path), options, resources)
    if raw_dtype is not None:
        return open_raw(path, raw_dtype, options)
    _refuse_foreign(head, str(path))
    if not named_as_text:
        _refuse_binary(head, str(path), options)
    return _open_text(path, options, resources)


def _open_zip(path: Path, options: ReadOptions, resources: ExitStack) -> Source:
    with reading(f"{path}, a truncated or damaged zip file"):
        archive = resources.enter_context(zipfile.ZipFile(path))
    names = archive.namelist()
    if (root := zipped_root(names)) is not None:
        return open_zarr_path(path, root, options, resources)
    if any(name.endswith(".npy") for name in names):
        return open_npz(path, archive, options, resources)
    if "xl/workbook.xml" in names:
        raise ValueError(f"{path} is an Excel workbook: save the sheet as CSV")
    raise ValueError(f"{path} is a zip file with no NumPy or zarr arrays in it: unpack it first")


def open_stream(stream: Any, name: str, options: ReadOptions, resources: ExitStack) -> Source:
    """A binary stream, which is read once and left open."""
    head = b""
    with reading(name):
        while len(head) < _HEAD_BYTES and (more := stream.read(_HEAD_BYTES - len(head))):
            head += more
    if not head:
        raise ValueError(f"{name} is empty")
    rewound = io.BufferedReader(_Rewound(head, stream))
    if head.startswith(NPY_MAGIC):
        return open_npy_stream(rewound, name, options, resources)
    if not _is_named_as_text(name):
        raw_dtype = _raw_dtype(options)
        if raw_dtype is not None and raw_dtype.kind in "biufcV":
            return open_raw_stream(rewound, name, raw_dtype, options)
        if head.startswith((_PARQUET_MAGIC, *_ZIP_MAGICS)) and b"\0" in head:
            raise ValueError(f"{name} is a Parquet or zip file, which needs seeking: pass its path")
        _refuse_foreign(head, name)
        _refuse_binary(head, name, options)
    return _open_text(rewound, options, resources)


class _Rewound(io.RawIOBase):
    """A stream with the bytes that were taken from its start put back."""

    def __init__(self, head: bytes, rest: Any) -> None:
        self._head = io.BytesIO(head)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._head.readinto(buffer) or self._rest.readinto(buffer)


def _open_text(file: Path | BinaryIO, options: ReadOptions, resources: ExitStack) -> Source:
    from ..text import open_text

    source: Source = resources.enter_context(open_text(file, options))
    return replace(source, missing_applied=True)


def _is_named_as_text(name: str) -> bool:
    return name.lower().removesuffix(".gz").endswith(_TEXT_SUFFIXES)


def _raw_dtype(options: ReadOptions) -> np.dtype[Any] | None:
    """The type of raw values; None if there is none, or if only text can have it."""
    if options.dtype is None:
        return None
    try:
        dtype: np.dtype[Any] = np.dtype(options.dtype)
    except TypeError:
        return None
    return dtype if dtype.itemsize and not dtype.hasobject else None


def _refuse_foreign(head: bytes, name: str) -> None:
    for magic, advice in _FOREIGN.items():
        if head.startswith(magic):
            raise ValueError(f"{name} is {advice}")


def _refuse_binary(head: bytes, name: str, options: ReadOptions) -> None:
    if b"\0" not in head or options.encoding or head.startswith((_GZIP_MAGIC, *_WIDE_TEXT_MARKS)):
        return
    problem = "" if options.dtype is None else f" ({options.dtype!r} is not one)"
    raise ValueError(
        f"{name} is not text, .npy, .npz, Parquet or zarr: if it is raw binary, give the "
        f"numeric type of its values with dtype= (--dtype), such as float32 or '>i2'{problem}"
    )
