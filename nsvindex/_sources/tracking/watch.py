"""Telling from their sizes, times and inodes whether local files have changed."""

from __future__ import annotations

import heapq
import math
import os
import stat
import struct
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..._core import same_stamps
from ..._core import stamp as quick_stamp
from ..files.partitions import partition_folders

Stamp = tuple[int, ...]
Stamps = list[tuple[str, Stamp]]

# Each query looks at so many entries, folders first, and at the others only now and then:
# a store may have a million.
ALWAYS_CHECKED = 64
# And at so many that were written last, since the file that grows is among them.
_LATEST = 8
SECONDS_BETWEEN_FULL_CHECKS = 1.0
# A file's times move in ticks: of up to 16 ms, or up to 2 s where they show no fractions.
_FINE_TICK, _COARSE_TICK = 0.018, 2.0


def stamp_of(path: str) -> Stamp:
    if found := quick_stamp(path):
        return found
    try:
        status = os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        return ()
    return (
        # On Windows st_ctime is when the file was made.
        status.st_mtime_ns if os.name == "nt" else status.st_ctime_ns,
        status.st_mtime_ns,
        status.st_size,
        status.st_ino,
        stat.S_ISDIR(status.st_mode),
    )


def _walk(root: str) -> Stamps:
    """The root and all below it, but for indexes."""
    found, visited = [(root, stamp_of(root))], set()
    for path, stamp in found:
        # Links may lead in a circle.
        if stamp and stamp[-1] and (real := os.path.realpath(path)) not in visited:
            visited.add(real)
            found += [
                (inner := f"{path}{os.sep}{name}", stamp_of(inner))
                for name in sorted(os.listdir(path))
                if name[-4:] != ".nsv" and name[:10] != ".nsvindex-"
            ]
    return found


def _files(seen: Stamps) -> set[str]:
    return {path for path, stamp in seen if stamp and not stamp[-1]}


def _most_telling(seen: Stamps) -> Stamps:
    if len(seen) <= ALWAYS_CHECKED:
        return seen
    latest = heapq.nlargest(_LATEST, reversed(seen), key=lambda entry: entry[1][1:2])
    return [*latest, *seen[:ALWAYS_CHECKED]]


def _pack(seen: Stamps) -> bytes:
    """For `same_stamps`. What does not exist gets a stamp that nothing has."""
    return b"".join(
        struct.pack("4Q", *[part % 2**64 for part in stamp[:4] or [0] * 4])
        + os.fsencode(path)
        + b"\0"
        for path, stamp in _most_telling(seen)
    )


class Watch:
    """Some files and folders as they were when it was made."""

    def __init__(
        self, roots: Callable[[], list[Path]], folders: Callable[[], list[Path]], index: str | None
    ) -> None:
        """A change in one of the `folders` may give other `roots`. `index` is left out."""
        self._roots, self._folders, self._index = roots, folders, index
        self._checked_at = time.monotonic()
        self.state, self._seen = self._scan()
        self._packed = _pack(self._seen)

    def _scan(self) -> tuple[Stamps, Stamps]:
        """Each file by its partitions and its name within its root; and all by their paths."""
        folders = {folder: stamp_of(folder) for folder in map(str, self._folders())}
        files: Stamps = []
        state: Stamps = []
        for root in map(str, self._roots()):
            prefix = len(root)
            partitions = "/".join(partition_folders(Path(root)))
            for path, stamp in _walk(root):
                if stamp and stamp[-1]:
                    folders[path] = stamp
                elif path != self._index:
                    files.append((path, stamp))
                    state.append((partitions + path[prefix:], stamp))
        return state, [*folders.items(), *files]

    @property
    def paths(self) -> list[str]:
        return [path for path, stamp in self._seen if stamp]

    def looks_the_same(self) -> bool:
        """A quick test. If it fails, only `has_changed` can tell."""
        is_due = time.monotonic() - self._checked_at > SECONDS_BETWEEN_FULL_CHECKS
        return not is_due and same_stamps(self._packed)

    def has_changed(self, thoroughly: bool = False) -> bool:
        if not thoroughly and self.looks_the_same():
            return False
        now = time.monotonic()
        is_due = now - self._checked_at > SECONDS_BETWEEN_FULL_CHECKS
        seen = self._seen if is_due else _most_telling(self._seen)
        if thoroughly or any(stamp_of(path) != stamp for path, stamp in seen):
            state, seen = self._scan()
            # A file in a renamed folder has its old stamp, but cannot be opened as before.
            if state != self.state or _files(seen) != _files(self._seen):
                self._checked_at = -math.inf
                return True
            self._seen, self._packed = seen, _pack(seen)
        if is_due:
            self._checked_at = now
        return False

    def settle(self) -> None:
        """Before the files are read, make sure that any later edit will change their stamps."""
        for root in self._roots():
            # Writing through a map changes a file's time only if the page was clean.
            with suppress(OSError), open(root, "rb") as file:
                os.fsync(file.fileno())
        newest = max((stamp[0] for _, stamp in self.state if stamp), default=0)
        tick = _FINE_TICK if newest % 10**9 else _COARSE_TICK
        time.sleep(min(max(newest / 1e9 + tick - time.time(), 0), tick))
