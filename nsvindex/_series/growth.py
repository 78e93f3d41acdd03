"""Telling that data has only grown. An index records how far it went, and a digest of that much."""

from __future__ import annotations

import hashlib
import io
import os
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core import crc32c
from .._sources.base import Batch, ReadOptions, Source, join_batches, mask_of, readable_source
from .._sources.files.names import folder_files, is_zarr_folder
from .._sources.files.streams import from_path
from .._sources.files.table import recognise
from .._zarr.identity import chunk_rows
from .scale import Scale
from .watch import stamp_of

# Opens some data with the column's options, and gives it random access.
Opener = Callable[[Any], Source]
# Of a text file's start and of its old end, so much is read again with the new rows.
EXCERPT_BYTES = 1 << 16
_READ_BYTES = 1 << 22


def digest_of(facts: Any) -> bytes:
    return hashlib.sha256(repr(facts).encode(errors="backslashreplace")).digest()


class Grown(NamedTuple):
    unchanged: int
    # The whole column, if it is not simply the data opened anew.
    source: Source | None = None


class Growth:
    """Data as it is now. This kind never tells that it has only grown."""

    extent = 0

    def digest(self, extent: int) -> bytes | None:
        return None

    def resume(self, extent: int, kept: Source | None, length: int, opener: Opener) -> Grown | None:
        """It is unchanged up to `extent`: `length` rows, which the index may have `kept`."""
        return None


def _joined(kept: Source, count: int, tail: Source, skipped: int) -> Grown | None:
    """`count` kept rows, then all but the `skipped` first of the tail."""
    old, new = kept.read, tail.read
    if not old or not new or tail.length is None or Scale.of(tail).key != Scale.of(kept).key:
        return None

    def read(start: int, stop: int) -> Batch:
        parts = [old(start, min(stop, count))] if start < count else []
        if stop > count:
            parts.append(new(max(start - count, 0) + skipped, stop - count + skipped))
        return join_batches(parts, kept.dtype)

    whole = readable_source(kept.dtype, count + tail.length - skipped, read)
    return Grown(count, replace(whole, zone=tail.zone, name=tail.name))


class Files(Growth):
    """More files come after the old ones."""

    def __init__(self, paths: list[Path]) -> None:
        self._paths, self.extent = paths, len(paths)

    def digest(self, extent: int) -> bytes:
        return digest_of([stamp_of(str(path)) for path in self._paths[:extent]])

    def resume(self, extent: int, kept: Source | None, length: int, opener: Opener) -> Grown | None:
        if kept is None:
            return Grown(length)
        return (
            _joined(kept, length, opener(self._paths[extent:]), 0) if extent < self.extent else None
        )


class Chunks(Growth):
    """A zarr array gets longer, and its whole chunks stay as they are."""

    def __init__(self, folder: Path) -> None:
        self._metadata, self._length, self._chunk_length, self._files = chunk_rows(folder)
        self.extent = self._length // self._chunk_length

    def digest(self, extent: int) -> bytes:
        stamps = [(name, stamp_of(path)) for number, name, path in self._files if number < extent]
        return digest_of((self._metadata, stamps))

    def resume(self, extent: int, kept: Source | None, length: int, opener: Opener) -> Grown | None:
        along_first_axis = opener(None).length == self._length
        return Grown(min(extent * self._chunk_length, length)) if along_first_axis else None


class _Excerpts(io.RawIOBase):
    """Ranges of a file, one after another."""

    def __init__(self, path: Path, *ranges: tuple[int, int]) -> None:
        self.name, self._ranges = str(path), list(ranges)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while self._ranges:
            start, stop = self._ranges.pop(0)
            if start < stop:
                data = _bytes_of(self.name, start, min(stop, start + len(buffer)))
                if not data:
                    raise OSError("it has shrunk while it was being read")
                buffer[: len(data)] = data
                self._ranges.insert(0, (start + len(data), stop))
                return len(data)
        return 0


def _bytes_of(path: str | Path, start: int, stop: int) -> bytes:
    with open(path, "rb") as file:
        file.seek(start)
        return file.read(stop - start)


def _same_rows(one: Batch, other: Batch) -> Any:
    absent = [mask_of(batch) | (batch.values != batch.values) for batch in (one, other)]
    return (absent[0] == absent[1]) & (absent[0] | (one.values == other.values))


class Lines(Growth):
    """Rows are added to a text file. It is read only as far as it went at first."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.size = self.extent = path.stat().st_size

    def _line_start(self, offset: int) -> int:
        """Of the line in which the byte at `offset` lies; `offset` if that is too far back."""
        first = max(offset - EXCERPT_BYTES, 0)
        found = _bytes_of(self.path, first, offset).rfind(b"\n")
        return offset if found < 0 else first + found + 1

    def drop_unfinished_row(self) -> bool:
        before, self.extent = self.extent, self._line_start(self.extent)
        return self.extent < before

    def expect_growth(self, old_extent: int) -> None:
        """A file that grows may end within a row, unless its writer never ends the last one."""
        around = _bytes_of(self.path, max(old_extent - 1, 0), old_extent + 1)
        if old_extent < self.size and (around[:1] in b"\r\n" or around[1:] not in b"\r\n"):
            self.drop_unfinished_row()

    def content(self) -> Any:
        return _Excerpts(self.path, (0, self.extent))

    def digest(self, extent: int) -> bytes:
        checksum = 0
        for start in range(0, extent, _READ_BYTES):
            data = _bytes_of(self.path, start, min(start + _READ_BYTES, extent))
            checksum = crc32c(checksum, data + bytes(-len(data) % 4))
        return checksum.to_bytes(4, "little")

    def resume(self, extent: int, kept: Source | None, length: int, opener: Opener) -> Grown | None:
        """The reader sees the header, some old rows and the new. The old must read as they did."""
        if kept is None or kept.read is None or extent < 4 * EXCERPT_BYTES:
            return None
        head, end = (0, self._line_start(EXCERPT_BYTES)), self._line_start(extent - EXCERPT_BYTES)
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", UserWarning)
            before, after = (
                opener(_Excerpts(self.path, head, (end, stop))) for stop in (extent, self.extent)
            )
        if any(doubt.category is UserWarning for doubt in doubts):
            return None
        # A last row without an end may have gone on.
        unfinished = self._line_start(extent) < extent
        count = (before.length or 0) - unfinished
        if after.read is None or not 0 < count <= min(after.length or 0, length - unfinished):
            return None
        if (grown := _joined(kept, length - unfinished, after, count)) is None:
            return None
        again = after.read(0, count)
        as_first = _same_rows(again, kept.read(0, count))
        as_last = _same_rows(again, kept.read(grown.unchanged - count, grown.unchanged))
        from_head = np.logical_and.accumulate(as_first)
        return grown if from_head[0] and as_last[-1] and as_last[~from_head].all() else None


def growth_of(paths: list[Path], options: ReadOptions) -> Growth:
    """For the files and folders behind a column that are named by their paths."""
    if len(paths) == 1 and is_zarr_folder(paths[0]):
        try:
            return Chunks(paths[0])
        except (OSError, LookupError, TypeError, ValueError, ZeroDivisionError):
            # A group, or chunks of many sizes.
            return Growth()
    if len(paths) == 1 and paths[0].is_file():
        with ExitStack() as resources:
            file = from_path(paths[0], resources)
            found = recognise(file)
        may_be_raw = options.dtype is not None and file.suffix not in (".csv", ".tsv", ".txt")
        is_text = found is None and b"\0" not in file.head and not may_be_raw
        if file.head and (is_text or (found and found.name == "JSON Lines")):
            return Lines(paths[0])
    if any(map(is_zarr_folder, paths)):
        return Growth()
    return Files(
        [file for path in paths for file in (folder_files(path) if os.path.isdir(path) else [path])]
    )
