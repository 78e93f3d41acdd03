"""One view of a path, a pipe or a file object, in which no short read passes as the end."""

from __future__ import annotations

import errno
import io
import os
import selectors
import shutil
import socket
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

from ..base import is_instance, reading

HEAD_BYTES = 1 << 13
_COPY_BYTES = 1 << 20
# They can seek, but only by decoding everything again.
_DECOMPRESSORS = {"gzip": "GzipFile", "bz2": "BZ2File", "lzma": "LZMAFile", "zipfile": "ZipExtFile"}


@dataclass(frozen=True)
class File:
    """Bytes to be recognised and read."""

    # For messages.
    name: str
    # Lower case, and that of the content: ".csv" inside a.csv.gz.
    suffix: str
    # Stands at the start of the content, which is also its position 0 if it is seekable.
    stream: BinaryIO
    head: bytes
    # Closes what readers open.
    resources: ExitStack
    # A regular file that holds exactly these bytes.
    path: Path | None = None
    # False for a pipe or a socket, whose writer may keep it open after the data.
    ends: bool = True

    def on_disk(self) -> Path:
        """The path of the file, or of a temporary copy."""
        if self.path is not None:
            return self.path
        if self.stream.seekable():
            self.stream.seek(0)
        path = temporary_path(self.resources)
        with path.open("wb") as copy:
            shutil.copyfileobj(self.stream, copy, _COPY_BYTES)
        return path

    def seekable(self) -> File:
        """The file, or a temporary copy of a stream."""
        if self.stream.seekable():
            return self
        return replace(from_path(self.on_disk(), self.resources), name=self.name)

    def path_or_stream(self) -> Any:
        """For a library that seeks, and that reads a path faster than a Python object."""
        file = self.seekable()
        # Arrow expands a leading ~, and takes every name for UTF-8.
        name = file.path and str(file.path.absolute())
        return name if name and os.fsencode(name) == name.encode(errors="replace") else file.stream

    def drain(self) -> None:
        """Read what a format's reader has left, since a checksum comes last."""
        if self.ends and not self.stream.seekable():
            while self.stream.read(_COPY_BYTES):
                pass


def temporary_path(resources: ExitStack) -> Path:
    """Windows cannot open a NamedTemporaryFile again, nor delete a file that is still mapped."""
    folder = tempfile.TemporaryDirectory(prefix="nsvindex-", ignore_cleanup_errors=True)
    return Path(resources.enter_context(folder), "copy")


def from_path(path: Path, resources: ExitStack) -> File:
    """A regular file."""
    stream = resources.enter_context(path.open("rb"))
    head = stream.read(HEAD_BYTES)
    stream.seek(0)
    return File(str(path), path.suffix.lower(), stream, head, resources, path)


def from_object(source: Any, name: str, suffix: str, resources: ExitStack) -> File:
    """What is left of a binary file object, which stays open."""
    with reading(name):
        raw = _seekable_view(source, name) or _OnePassStream(source, name)
    # A buffer would read on past the head when the pieces come short.
    head = b""
    while len(head) < HEAD_BYTES and (more := raw.read(HEAD_BYTES - len(head))):
        head += more
    if isinstance(raw, _OnePassStream):
        raw.put_back(head)
    else:
        raw.seek(0)
    stream = io.BufferedReader(raw, HEAD_BYTES)
    is_pipe = isinstance(getattr(source, "raw", source), io.FileIO | socket.SocketIO)
    return File(name, suffix, stream, head, resources, ends=not is_pipe)


def _seekable_view(source: Any, name: str) -> _SeekableView | None:
    inner = getattr(source, "raw", source)
    if any(is_instance(inner, *kind) for kind in _DECOMPRESSORS.items()):
        return None
    # Some say that they can seek, and cannot.
    with suppress(AttributeError, OSError, ValueError, TypeError):
        if not hasattr(source, "seekable") or source.seekable():
            start = source.tell()
            source.seek(0, io.SEEK_END)
            size = source.tell() - start
            source.seek(start)
            if size > 0:
                return _SeekableView(source, name, start, size)
    return None


class _SeekableView(io.RawIOBase):
    """Has its own position and restores the file's, so that several readers can share a file."""

    def __init__(self, source: Any, name: str, start: int, size: int) -> None:
        self._source, self._name, self._start, self._size = source, name, start, size
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError(errno.EINVAL, "cannot seek to before the start")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        wanted = min(len(buffer), self._size - self._position)
        if wanted <= 0:
            return 0
        with reading(self._name):
            self._source.seek(self._start + self._position)
            data = self._source.read(wanted)
            self._source.seek(self._start)
            if not data:
                raise EOFError(f"it is cut short at {self._position:,} of {self._size:,} bytes")
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class _OnePassStream(io.RawIOBase):
    """A stream that is read once, and waited for if it does not block."""

    def __init__(self, source: Any, name: str) -> None:
        self._source, self._name = source, name
        self._head = io.BytesIO()
        # A terminal that has signalled its end would wait again if it were read again.
        self._ended = False

    def readable(self) -> bool:
        return True

    def put_back(self, head: bytes) -> None:
        self._head = io.BytesIO(head)

    def readinto(self, buffer: Any) -> int:
        if (count := self._head.readinto(buffer)) or self._ended:
            return count
        with reading(self._name):
            while (data := self._source.read(len(buffer))) is None:
                _wait_for(self._source)
            if not data and (remaining := _bytes_remaining(self._source)):
                raise EOFError(f"it is cut short: {remaining:,} more bytes were announced")
        self._ended = not data
        buffer[: len(data)] = data
        return len(data)


def _wait_for(source: Any) -> None:
    try:
        with selectors.DefaultSelector() as waiting:
            waiting.register(source, selectors.EVENT_READ)
            waiting.select()
    except (ValueError, OSError):
        raise OSError("it has no data yet and cannot be waited for: make it blocking") from None


def _bytes_remaining(source: Any) -> int | None:
    """An HTTP response that is read in pieces does not complain of a connection that closed."""
    if is_instance(source, "http.client", "HTTPResponse"):
        return source.length  # type: ignore[no-any-return]
    return getattr(source, "length_remaining", None)
