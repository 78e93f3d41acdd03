"""Telling that data has only grown, and reading what is new.

A *mark* is a plain map that an index keeps: how far the data went, and a digest of that much.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..._zarr.identity import chunk_rows
from ..base import Checkpoint, ReadOptions, Source
from ..files.dispatch import line_end_of, open_path
from ..files.names import dataset_files, is_zarr_folder
from ..files.partitions import partition_folders
from .fingerprints import digest_of, file_checksum
from .watch import stamp_of

Mark = dict[str, Any]
# A longer last line is not looked at.
_LONGEST_LINE = 1 << 16


class Tail(NamedTuple):
    """How to read only what is new."""

    # So many rows are as they were.
    row: int
    # The files that hold the rest; None if the input has to be opened whole.
    paths: list[Path] | None = None
    # For each column, if the rest begins inside a text file.
    checkpoints: Sequence[Checkpoint] = ()


class Appends:
    """Base class: cannot detect appends."""

    def limited(self, options: ReadOptions) -> ReadOptions:
        """So that no more is read than the mark will stand for."""
        return options

    def mark(self, sources: Sequence[Source], tail: Tail | None) -> Mark | None:
        """`sources` have been read from `tail` on, or else whole."""
        return None

    def since(self, mark: Mark) -> Tail | None:
        """None unless the old rows are known to be unchanged."""
        return None

    def drop_unfinished_line(self) -> bool:
        """Leave out a last line without a line end. Returns whether there was one."""
        return False

    def drop_unfinished_file(self) -> str | None:
        """Leave out the last of several files if it cannot be read. Returns a warning if so."""
        return None


class Chunks(Appends):
    """zarr arrays get longer, and their whole chunks stay as they are."""

    def __init__(self, folders: list[Path]) -> None:
        self._arrays = list(map(chunk_rows, folders))
        self._rows = min(length // chunk * chunk for _, length, chunk, _ in self._arrays)
        self._digest = self._digest_of(self._rows)

    def _digest_of(self, rows: int) -> bytes:
        return digest_of(
            None,
            *(
                (
                    metadata,
                    [(name, stamp_of(path)) for at, name, path in files if at * chunk < rows],
                )
                for metadata, _, chunk, files in self._arrays
            ),
        )

    def mark(self, sources: Sequence[Source], tail: Tail | None) -> Mark | None:
        # Not so for a flattened array, or for several one after another.
        along_first_axis = {source.length for source in sources} == {self._arrays[0][1]}
        return {"rows": self._rows, "digest": self._digest} if along_first_axis else None

    def since(self, mark: Mark) -> Tail | None:
        rows = mark["rows"]
        return (
            Tail(rows) if rows <= self._rows and self._digest_of(rows) == mark["digest"] else None
        )


class Files(Appends):
    """More files come after the old ones, and the last may get more lines."""

    def __init__(self, paths: list[Path], options: ReadOptions) -> None:
        self._options = options
        # Whether a file after them is left out, as it has no whole line yet, or no footer.
        self._has_dropped = False
        self._take(paths)

    def _take(self, paths: list[Path]) -> None:
        # None unless the last file is text.
        self._paths, self._line_end = paths, line_end_of(paths[-1], self._options)
        self._stamps = [(*stamp_of(str(path)), *partition_folders(path)) for path in paths]
        self._size = self._limit = paths[-1].stat().st_size
        # Before any row is read: afterwards it could vouch for a file that has been replaced.
        is_alone = len(paths) == 1 and self._line_end is not None
        self._checksum = (self._size, file_checksum(paths[0], self._size)) if is_alone else None

    def _bytes(self, start: int, stop: int) -> bytes:
        with self._paths[-1].open("rb") as file:
            file.seek(max(start, 0))
            return file.read(stop - max(start, 0))

    def drop_unfinished_line(self) -> bool:
        end = self._bytes(self._limit - _LONGEST_LINE, self._limit) if self._line_end else b""
        is_new = len(self._paths) > 1 and not self._has_dropped and len(end) == self._size
        if is_new and not {*b"\r\n"} & {*end} and line_end_of(self._paths[-2], self._options):
            self._drop_last_file()
            return True
        _, found, unfinished = end.rpartition(self._line_end or b"\n")
        self._limit -= len(unfinished) if found else 0
        return bool(found and unfinished)

    def _drop_last_file(self) -> None:
        self._has_dropped = True
        self._take(self._paths[:-1])

    def drop_unfinished_file(self) -> str | None:
        if len(self._paths) == 1:
            return None
        # Text is read as far as it has whole lines. An empty file may be of any kind.
        if self._line_end and (self._size or line_end_of(self._paths[-2], self._options)):
            return None
        try:
            with ExitStack() as resources, warnings.catch_warnings(action="ignore"):
                open_path(self._paths[-1], self._options, resources).read([self._options])
        except ValueError as error:
            self._drop_last_file()
            return f"the last file is left out until it can be read: {error}"
        return None

    def _expect_growth(self, old_size: int) -> None:
        """A file that grows may end within a row, unless its writer never ends the last one."""
        if self._line_end and old_size < self._size:
            width = len(self._line_end)
            was_ended = self._bytes(old_size - width, old_size) in (self._line_end, b"")
            if was_ended or self._bytes(old_size, old_size + width).strip(b"\r\n\0"):
                self.drop_unfinished_line()

    def limited(self, options: ReadOptions) -> ReadOptions:
        return replace(options, limit=(self._paths[-1], self._limit), listed=frozenset(self._paths))

    def mark(self, sources: Sequence[Source], tail: Tail | None) -> Mark | None:
        opened = tail.paths if tail and tail.paths else self._paths
        first_row = tail.row if tail and tail.paths else 0
        checkpoints = [source.checkpoint for source in sources]
        # Of several files, the checkpoint is where the last one starts.
        within = checkpoints[0].row if len(opened) > 1 and checkpoints[0] else 0
        return {
            "files": len(self._paths),
            "digests": [digest_of(None, part) for part in (self._stamps[:-1], self._stamps[-1])],
            "rows_before_last": first_row + within if len(self._paths) > 1 else 0,
            "rows": first_row + (sources[0].length or 0),
            "size": self._limit,
            "unfinished": self._limit < self._size or self._has_dropped,
            "checksum": self._checksum,
            "checkpoints": checkpoints if self._checksum and all(checkpoints) else [],
        }

    def since(self, mark: Mark) -> Tail | None:
        count, (of_earlier, of_last), size = mark["files"], mark["digests"], mark["size"]
        if count > len(self._paths) or digest_of(None, self._stamps[: count - 1]) != of_earlier:
            return None
        if count < len(self._paths):
            # A writer that ended its last file's lines will end those of this one.
            if self._line_end and self._ends_lines(self._paths[-2]):
                self.drop_unfinished_line()
            if digest_of(None, self._stamps[count - 1]) == of_last and not mark["unfinished"]:
                return Tail(mark["rows"], self._paths[count:])
        elif count > 1:
            self._expect_growth(size)
        elif mark["checksum"] is not None:
            checked, checksum = mark["checksum"]
            if checked > self._size or file_checksum(self._paths[0], checked) != checksum:
                return None
            self._expect_growth(size)
            checkpoints = [Checkpoint(*fields) for fields in mark["checkpoints"]]
            return Tail(checkpoints[0].row, self._paths, checkpoints) if checkpoints else None
        return Tail(mark["rows_before_last"], self._paths[count - 1 :]) if count > 1 else None

    def _ends_lines(self, path: Path) -> bool:
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - 4, 0))
            return file.read().endswith(self._line_end or b"\n")


def appends_of(paths: list[Path], options: ReadOptions) -> Appends:
    """For the files and folders behind some columns."""
    # A group's arrays may be of any shape, or have chunks of many sizes.
    with suppress(OSError, LookupError, TypeError, ValueError, ZeroDivisionError):
        if any(map(is_zarr_folder, paths)):
            return Chunks(paths)
        return Files(dataset_files(paths), options)
    return Appends()
