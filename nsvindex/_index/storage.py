"""Getting at the bytes of an index: a mapped file, a buffer, or a file object."""

from __future__ import annotations

import io
import os
import stat
import threading
from collections import OrderedDict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from .._core import CHUNK_BLOCKS, FormatError, Mapping, Reader
from .arguments import as_integer
from .file_reads import Extent, FileReads

# What is kept of the reads from a file object, counting a fixed cost for each.
CACHE_BYTES = 16 << 20
_ENTRY_COST = 256


class _DirectoryError(FormatError, IsADirectoryError):
    pass


class Facts(NamedTuple):
    """What the header and the footer say."""

    length: int
    missing: int
    nbytes: int
    sides: int
    block_size: int
    chunks_offset: int
    directory_offset: int
    digest: int
    optional_flags: int
    layout: str

    @property
    def chunk_length(self) -> int:
        return CHUNK_BLOCKS * self.block_size


class FileLocation(NamedTuple):
    path: str
    offset: int
    length: int | None


def offering_to_build(error: FormatError, path: str) -> FormatError:
    """For what may be the data itself. The command line puts `_data_path` in its own words."""
    error.add_note(f"If it holds data, make an index of it with nsvindex.build({path!r}).")
    vars(error)["_data_path"] = path
    return error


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
    location: FileLocation | None = None

    def __init__(self, view: memoryview) -> None:
        self._view = view

    def open_reader(self) -> Reader:
        return Reader(self._view)

    def read(self, offset: int, size: int) -> bytes:
        return bytes(self.view(offset, size))

    def view(self, offset: int, size: int) -> memoryview:
        """Not a copy: it keeps the bytes pinned, even past the index's close()."""
        return self._view[offset : offset + size].toreadonly()

    @contextmanager
    def reading_in_order(self) -> Iterator[None]:
        yield


class MappedStorage(MemoryStorage):
    """Memory that may have to come from a disk."""

    def __init__(self, mapping: Mapping, location: FileLocation) -> None:
        super().__init__(memoryview(mapping))
        self._mapping = mapping
        self.location = location
        mapping.read_ahead(False)

    def open_reader(self) -> Reader:
        return Reader(self._mapping)

    @contextmanager
    def reading_in_order(self) -> Iterator[None]:
        """Read-ahead is wasted on queries, but a pass over a cold file needs it."""
        self._mapping.read_ahead(True)
        try:
            yield
        finally:
            self._mapping.read_ahead(False)


class FileObjectStorage:
    """Reads what queries ask for, and keeps what was used most recently."""

    in_memory = False
    location = None

    def __init__(self, file: Any, offset: Any, length: Any) -> None:
        if isinstance(file, io.TextIOBase):
            raise TypeError("the file is open in text mode: open it with 'rb'")
        file.seek(0, os.SEEK_END)
        start, self._size = _extent(file.tell(), offset, length)
        self._reads = FileReads(file, start)
        self._cache: OrderedDict[Extent, bytes] = OrderedDict()
        self._cached_bytes = 0
        self._lock = threading.RLock()

    def open_reader(self) -> Reader:
        return Reader(self.read_part, self._size)

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            return self._reads.read(offset, size)

    def view(self, offset: int, size: int) -> memoryview:
        """Of a copy."""
        return memoryview(self.read(offset, size))

    def keep(self, extent: Extent, data: bytes) -> None:
        with self._lock:
            if extent not in self._cache:
                self._cache[extent] = data
                self._cached_bytes += len(data) + _ENTRY_COST
            while self._cached_bytes > CACHE_BYTES:
                self._cached_bytes -= len(self._cache.popitem(last=False)[1]) + _ENTRY_COST

    @contextmanager
    def reading_in_order(self) -> Iterator[None]:
        """A pass sees the file as it is now, not as it was cached."""
        with self._lock:
            self._cache.clear()
            self._cached_bytes = 0
        yield

    def is_slow(self) -> bool:
        return self._reads.is_slow()

    def holds(self, extent: Extent) -> bool:
        return extent in self._cache

    def read_part(self, offset: int, size: int) -> bytes:
        with self._lock:
            data = self._cache.get((offset, size))
            if data is None:
                self.keep((offset, size), data := self._reads.read(offset, size))
            else:
                self._cache.move_to_end((offset, size))
            return data

    def fetch(self, extents: Collection[Extent]) -> None:
        with self._lock:
            for extent, data in self._reads.read_many(extents):
                self.keep(extent, data)


Storage = MemoryStorage | FileObjectStorage


def _map_file(path: str, offset: Any, length: Any) -> MemoryStorage:
    if os.path.isdir(path):
        raise offering_to_build(_DirectoryError(f"{path} is a directory, not an index file"), path)
    # Without O_NONBLOCK, opening a named pipe would wait for a writer.
    descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0))
    try:
        mode = os.fstat(descriptor).st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISBLK(mode)):
            raise FormatError(f"{path} is not a regular file, so it cannot be mapped")
        start, size = _extent(os.lseek(descriptor, 0, os.SEEK_END), offset, length)
        if not size:
            return MemoryStorage(memoryview(b""))
        mapping = Mapping(descriptor, start, size)
    finally:
        os.close(descriptor)
    location = FileLocation(os.path.abspath(path), start, None if length is None else size)
    return MappedStorage(mapping, location)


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
