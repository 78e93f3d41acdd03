"""Where a build writes: the index, whole or not at all, and what does not fit in memory."""

from __future__ import annotations

import io
import os
import stat
import threading
import weakref
from contextlib import suppress
from functools import partial
from typing import IO, Any

import numpy as np

from .._index.replacing import replace_file
from .overwriting import refuse_replacing_data

# Written in aligned pieces of this size, a file can be cached in huge pages: queries gain by it.
_WRITE_SIZE = 2 << 20
# So much at a time goes to the disk while the rest is still being made.
_SYNC_SIZE = 8 << 20


class StreamOutput:
    """A caller's binary file, written from its current position and left open."""

    folder: str | None = None

    def __init__(self, file: Any) -> None:
        if isinstance(file, io.TextIOBase):
            raise TypeError("the output is open in text mode: open it with 'wb'")
        self._file = file

    def write(self, data: bytes | memoryview) -> None:
        while data:
            written = self._file.write(data)
            # Only a raw file means "nothing" by None; other writers just do not count.
            if written is None and not isinstance(self._file, io.RawIOBase):
                return
            if not written:
                raise OSError("the output accepts no more bytes")
            data = data[written:]

    def finish(self) -> None:
        if hasattr(self._file, "flush"):
            self._file.flush()

    def abandon(self) -> None:
        """What was written has no footer, so it does not open."""


class MemoryOutput(StreamOutput):
    """A NumPy array, which has huge pages: it fills sooner than a BytesIO, and queries gain too."""

    def __init__(self, expected_size: int) -> None:
        self._room, self._size = np.empty(expected_size, np.uint8), 0

    def write(self, data: bytes | memoryview) -> None:
        new = np.frombuffer(data, np.uint8)
        if (end := self._size + len(new)) > len(self._room):
            full, self._room = self._room, np.empty(end + end // 2, np.uint8)
            self._room[: self._size] = full[: self._size]
        self._room[self._size : end], self._size = new, end

    def finish(self) -> None:
        self.written = self._room[: self._size].data


def _discard(file: IO[bytes], path: str, owner: int) -> None:
    with suppress(OSError):
        file.close()
    # A forked child must not delete the file that its parent is still writing.
    if os.getpid() == owner:
        with suppress(FileNotFoundError):
            os.unlink(path)


class PathOutput(StreamOutput):
    """A temporary file beside the target, which replaces it only when it is whole and on disk."""

    def __init__(self, path: str, widest_mode: int = 0o777) -> None:
        # Through a symbolic link, as writing to the path would go.
        self._target = os.path.realpath(path)
        self.folder = folder = os.path.dirname(self._target)
        self._temporary = os.path.join(folder, f".nsvindex-{os.urandom(8).hex()}.tmp")
        self._waiting, self._filled, self._unsynced = memoryview(bytearray(_WRITE_SIZE)), 0, 0
        self._syncing: threading.Thread | None = None
        self._failure: OSError | None = None
        mode = None
        with suppress(FileNotFoundError):
            mode = os.stat(self._target).st_mode
        if path.endswith(("/", os.sep)) or (mode is not None and stat.S_ISDIR(mode)):
            raise IsADirectoryError(f"cannot write the index to {path}: it is a directory")
        if mode is not None and not stat.S_ISREG(mode):
            raise OSError(f"cannot replace {path}: it is not a regular file")
        try:
            opener = partial(os.open, mode=0o666 & widest_mode)
            super().__init__(io.FileIO(self._temporary, "xb", opener=opener))
        except OSError as error:
            raise OSError(error.errno, error.strerror, path) from None
        self._discard = weakref.finalize(self, _discard, self._file, self._temporary, os.getpid())
        if mode is not None:
            with suppress(OSError):
                os.chmod(self._temporary, stat.S_IMODE(mode) & widest_mode)

    def write(self, data: bytes | memoryview) -> None:
        rest = memoryview(data)
        while rest:
            piece = rest[: _WRITE_SIZE - self._filled]
            self._waiting[self._filled : self._filled + len(piece)] = piece
            self._filled, rest = (self._filled + len(piece)) % _WRITE_SIZE, rest[len(piece) :]
            if not self._filled:
                super().write(self._waiting)
                self._unsynced += _WRITE_SIZE
        if self._unsynced >= _SYNC_SIZE and not (self._syncing and self._syncing.is_alive()):
            self._unsynced, self._syncing = 0, threading.Thread(target=self._sync)
            self._syncing.start()

    def _sync(self) -> None:
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            # The system reports a failed write only once.
            self._failure = error

    def _wait_for_sync(self) -> None:
        if self._syncing is not None:
            self._syncing.join()

    def finish(self) -> None:
        super().write(self._waiting[: self._filled])
        self._wait_for_sync()
        self._sync()
        if self._failure is not None:
            raise self._failure
        self._file.close()
        self._publish()

    def _publish(self) -> None:
        replace_file(self._temporary, self._target)
        self._discard.detach()
        # Not every system can sync a folder, and the index is in place either way.
        with suppress(OSError):
            folder = os.open(os.path.dirname(self._target), os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def abandon(self) -> None:
        self._wait_for_sync()
        self._discard()


def is_path(target: Any) -> bool:
    return isinstance(target, str | os.PathLike)


def open_output(target: Any) -> StreamOutput:
    if isinstance(target, StreamOutput):
        return target
    if is_path(target):
        refuse_replacing_data(target)
        return PathOutput(os.fsdecode(target))
    if not hasattr(target, "write"):
        raise TypeError(f"the output must be a path or a binary file, not {type(target).__name__}")
    return StreamOutput(target)


class Scratch:
    """A nameless temporary file, made when first needed.

    It goes beside the index if there is a path, since the system's folder is often in memory.
    """

    def __init__(self, folder: str | None) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def _at(self, offset: int) -> IO[bytes]:
        if self._file is None:
            import tempfile

            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        self._file.seek(offset)
        return self._file

    def write(self, data: bytes, offset: int) -> None:
        with self._lock:
            self._at(offset).write(data)

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            return self._at(offset).read(size)

    def close(self) -> None:
        if self._file is not None:
            with suppress(OSError):
                self._file.close()
