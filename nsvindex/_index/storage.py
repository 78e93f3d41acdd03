"""Getting at the bytes of an index: a mapped file, a buffer, or a file object."""

from __future__ import annotations

import io
import mmap
import os
import stat
import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from .._core import FormatError, Reader
from .arguments import as_integer

# What is kept of the reads from a file object, counting a fixed cost for each.
CACHE_BYTES = 16 << 20
_ENTRY_COST = 256


class _DirectoryError(FormatError, IsADirectoryError):
    pass


class FileLocation(NamedTuple):
    path: str
    offset: int
    length: int | None


def _extent(available: int, offset: Any, length: Any) -> tuple[int, int]:
    start = as_integer(offset, "offset")
    size = available - start if length is None else as_integer(length, "length")
    if start < 0 or (length is not None and size < 0):
        raise ValueError("offset and length must not be negative")
    if size < 0 or start + size > available:
        raise FormatError(
            f"the index is truncated: it should reach byte {start + max(size, 0)}, "
            f"but the data ends at {available}"
        )
    return start, size


class MemoryStorage:
    """The bytes stay pinned for as long as a query, or this, holds a view of them."""

    in_memory = True

    def __init__(
        self,
        view: memoryview,
        mapping: mmap.mmap | None = None,
        location: FileLocation | None = None,
    ) -> None:
        self._view = view
        self._mapping = mapping
        self.location = location
        self._advise("MADV_RANDOM")

    def open_reader(self) -> Reader:
        return Reader(self._view)

    def read(self, offset: int, size: int) -> bytes:
        return bytes(self.view(offset, size))

    def view(self, offset: int, size: int) -> memoryview:
        """Not a copy: it keeps the bytes pinned, even past the index's close()."""
        return self._view[offset : offset + size].toreadonly()

    def _advise(self, pattern: str) -> None:
        if self._mapping is not None and hasattr(mmap, pattern):
            self._mapping.madvise(getattr(mmap, pattern))

    @contextmanager
    def reading_in_order(self) -> Iterator[None]:
        """Read-ahead is wasted on queries, but a pass over a cold file needs it."""
        self._advise("MADV_NORMAL")
        try:
            yield
        finally:
            self._advise("MADV_RANDOM")


class FileObjectStorage:
    """Reads what queries ask for, and keeps what was used most recently."""

    in_memory = False
    location = None

    def __init__(self, file: Any, offset: Any, length: Any) -> None:
        if isinstance(file, io.TextIOBase):
            raise TypeError("the file is open in text mode: open it with 'rb'")
        self._file = file
        file.seek(0, os.SEEK_END)
        self._start, self._size = _extent(file.tell(), offset, length)
        self._cache: OrderedDict[tuple[int, int], bytes] = OrderedDict()
        self._cached_bytes = 0
        self._lock = threading.Lock()

    def open_reader(self) -> Reader:
        return Reader(self._read_cached, self._size)

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            return self._read_exactly(offset, size)

    def view(self, offset: int, size: int) -> memoryview:
        """Of a copy."""
        return memoryview(self.read(offset, size))

    def _read_exactly(self, offset: int, size: int) -> bytes:
        self._file.seek(self._start + offset)
        data = bytearray()
        while len(data) < size and (piece := self._file.read(size - len(data))):
            data += piece
        if len(data) != size:
            raise OSError(
                f"short read: asked for {size} bytes at offset {self._start + offset}, "
                f"got {len(data)}"
            )
        return bytes(data)

    def _read_cached(self, offset: int, size: int) -> bytes:
        with self._lock:
            data = self._cache.get((offset, size))
            if data is None:
                data = self._cache[offset, size] = self._read_exactly(offset, size)
                self._cached_bytes += size + _ENTRY_COST
            self._cache.move_to_end((offset, size))
            while self._cached_bytes > CACHE_BYTES:
                self._cached_bytes -= len(self._cache.popitem(last=False)[1]) + _ENTRY_COST
            return data

    @contextmanager
    def reading_in_order(self) -> Iterator[None]:
        """A pass sees the file as it is now, not as it was cached."""
        with self._lock:
            self._cache.clear()
            self._cached_bytes = 0
        yield


Storage = MemoryStorage | FileObjectStorage


def _map_file(path: str, offset: Any, length: Any) -> MemoryStorage:
    if os.path.isdir(path):
        raise _DirectoryError(f"{path} is a directory, not an index file")
    # Without O_NONBLOCK, opening a named pipe would wait for a writer.
    descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0))
    try:
        mode = os.fstat(descriptor).st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISBLK(mode)):
            raise FormatError(f"{path} is not a regular file, so it cannot be mapped")
        start, size = _extent(os.lseek(descriptor, 0, os.SEEK_END), offset, length)
        if not size:
            return MemoryStorage(memoryview(b""))
        lead = start % mmap.ALLOCATIONGRANULARITY
        mapping = mmap.mmap(descriptor, lead + size, access=mmap.ACCESS_READ, offset=start - lead)
    finally:
        os.close(descriptor)
    location = FileLocation(os.path.abspath(path), start, None if length is None else size)
    return MemoryStorage(memoryview(mapping)[lead:], mapping, location)


def open_storage(source: Any, offset: Any, length: Any) -> Storage:
    if isinstance(source, str | os.PathLike):
        return _map_file(os.fsdecode(source), offset, length)
    try:
        view = memoryview(source)
    except TypeError:
        if hasattr(source, "read") and hasattr(source, "seek"):
            return FileObjectStorage(source, offset, length)
        raise TypeError(
            "an index opens from a path, a buffer or a seekable binary file, "
            f"not from {type(source).__name__}"
        ) from None
    if not view.c_contiguous:
        raise ValueError("the buffer that holds an index must be contiguous")
    start, size = _extent(view.nbytes, offset, length)
    return MemoryStorage(view.cast("B")[start : start + size] if size else memoryview(b""))
