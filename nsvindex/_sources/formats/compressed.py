"""Compressed files: each reader gives the file inside."""

from __future__ import annotations

import gzip
import io
import lzma
from pathlib import PurePath
from typing import Any, BinaryIO

from ..base import ReadOptions
from ..files.names import COMPRESSED_SUFFIXES
from ..files.streams import File, from_object

_READ_BYTES = 1 << 16


def open_gzip(file: File, options: ReadOptions) -> File:
    return _inside(file, gzip.GzipFile(fileobj=file.stream, mode="rb"))


def open_bzip2(file: File, options: ReadOptions) -> File:
    return _through_arrow(file, "bz2")


def open_zstd(file: File, options: ReadOptions) -> File:
    return _through_arrow(file, "zstd")


def open_xz(file: File, options: ReadOptions) -> File:
    return _inside(file, _Xz(file.stream))


def _through_arrow(file: File, codec: str) -> File:
    """Python's own bz2 takes a damaged second stream for the end of the file."""
    import pyarrow

    return _inside(file, pyarrow.CompressedInputStream(file.stream, codec))


def _inside(file: File, decompressor: Any) -> File:
    suffix = file.suffix
    if suffix in COMPRESSED_SUFFIXES:
        suffix = PurePath(PurePath(file.name).stem).suffix.lower()
    stream = file.resources.enter_context(decompressor)
    return from_object(stream, file.name, suffix, file.resources)


class _Xz(io.RawIOBase):
    """`lzma.open` stops in silence at padding, or at a damaged second stream."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._decoder = lzma.LZMADecompressor(lzma.FORMAT_XZ)

    def read(self, size: int = -1) -> bytes:
        while True:
            data = b""
            if self._decoder.eof:
                data = self._decoder.unused_data
                while not (data := data.lstrip(b"\0")):
                    if not (data := self._stream.read(_READ_BYTES)):
                        return b""
                self._decoder = lzma.LZMADecompressor(lzma.FORMAT_XZ)
            elif self._decoder.needs_input and not (data := self._stream.read(_READ_BYTES)):
                raise EOFError("the xz data is cut short")
            if content := self._decoder.decompress(data, size):
                return content
