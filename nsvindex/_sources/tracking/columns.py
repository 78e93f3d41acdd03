"""Some columns of an input as they are now: their fingerprint, their values, and what is new."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..base import Batch, ReadOptions, Source, readable_source
from ..columns import find_name
from ..files.dispatch import is_edited_in_place, linked_files
from ..opening import open_table
from ..spool import Spool, spooled
from ..table import Field, Table
from .appends import Appends, Mark, Tail, appends_of
from .fingerprints import digest_of, file_checksum, is_on_tmpfs, values_checksum
from .inputs import Input
from .together import TOGETHER
from .watch import Watch


def _listed(name: str | int) -> list[str]:
    return [part.strip() for part in name.split(",")] if isinstance(name, str) else []


def _no_rows(start: int, stop: int) -> Batch:
    return Batch(np.empty(0))


def _split_lists(table: Table, columns: Sequence[ReadOptions]) -> Iterator[ReadOptions]:
    """ "Date,Time" names two columns, unless one has that name."""
    for options in columns:
        names: list[Any] = _listed(options.column or "")
        if len(names) < 2 or find_name(
            [field.name for field in table.fields()], str(options.column)
        ):
            names = [options.column]
        if options.role == "time" and len(names) + sum(o.role == "time" for o in columns) > 2:
            options = replace(options, is_part=True)
        # The cells of several columns are joined before a format is applied to them.
        if (options.is_part and options.time_format) or options.role == "by":
            options = replace(options, time_format=None, as_strings=True)
        yield from (replace(options, column=name) for name in names)


class Columns:
    """The input is opened only when its values are needed, and then once for all the columns."""

    def __init__(
        self, data: Input, options: Sequence[ReadOptions], resources: ExitStack, index: str | None
    ) -> None:
        """`index` is a file that is no part of the data, and beside which copies are kept."""
        self.data, self.options, self._resources = data, options, resources
        self._folder = index and str(Path(index).resolve().parent)
        # A grid's times and coordinates may be any of the arrays beside it.
        names, files = [None if one.as_grid else one.column for one in options], data.files

        def paths() -> list[Path]:
            return (
                list(dict.fromkeys(path for name in names for path in files(name))) if files else []
            )

        self._list_paths, self.paths = paths, paths()
        found = linked_files(self.paths, names)
        self._is_hdf5, self._links = found is not None, (links := found or [])
        self.watch = Watch(lambda: paths() + links, data.folders, index)
        # The files whose stamps do not tell every change.
        self._volatile = [
            path
            for path in self.paths
            if path.is_file() and is_on_tmpfs(path) and is_edited_in_place(path, options[0])
        ]
        self._sources: list[Source] | None = None
        self._tail: Tail | None = None
        self._appends = Appends()
        self._table = Table(lambda columns: [])
        # Of each column that has been read.
        self.roles: list[str] = []
        # A warning, if data that is being followed was caught in the middle of a write.
        self.left_out: str | None = None
        self._is_live = False
        self._lock = threading.Lock()

    @property
    def is_watched(self) -> bool:
        """Whether `watch` tells every change."""
        return self.data.is_fixed or (self.data.files is not None and not self._volatile)

    @cached_property
    def request(self) -> bytes:
        """Equal if the same is asked of the input."""
        return digest_of([vars(column) for column in self.options])

    def flush(self) -> None:
        """What this process has written through h5py changes no stamp while it is in the cache."""
        if self._is_hdf5:
            from ..formats.hdf5_files import flush_own_writers

            flush_own_writers(self.watch.paths)

    def fingerprint(self) -> bytes:
        """Equal if the same is asked of the same data."""
        facts: list[Any] = [file_checksum(path, path.stat().st_size) for path in self._volatile]
        if self.data.facts is not None:
            facts += (self.data.facts(column.column) for column in self.options)
        elif self.data.files is None:
            facts += map(values_checksum, self.read())
        return digest_of([self.request, facts], self.watch.state)

    def _find_appends(self) -> Appends:
        can_tell = self.data.may_grow and not self._links and not self._volatile
        return appends_of(self.paths, self.options[0]) if can_tell else Appends()

    def read(self) -> list[Source]:
        """All their rows. Each has a length and random access, if need be through a copy."""
        with self._lock:
            if self._sources is None or self._tail:
                self._sources, self._tail = self._open(None), None
            return self._sources

    def _open(self, tail: Tail | None) -> list[Source]:
        options = list(map(self._appends.limited, self.options))
        if self._is_live and self._is_emptied:
            self.left_out = f"{self.paths[0].name} is empty"
            self.roles = [column.role for column in options]
            return [readable_source(np.dtype(float), 0, _no_rows)] * len(options)
        # The parts of a list of names help to find a header too.
        others = [part for name in options[0].others for part in {name, *_listed(name)}]
        first = replace(options[0], others=tuple(sorted(others, key=str)))
        together = TOGETHER.get() if self.data.may_grow and not tail else None
        if together and (opened := together.take(self.watch.state, first)):
            self._table, self.roles, sources = opened
            return list(sources)
        self._table = table = open_table(
            tail.paths if tail else self.data.current(), first, self._resources
        )
        options = [first, *_split_lists(table, options[1:])]
        self.roles = [column.role for column in options]
        if tail and tail.checkpoints:
            pairs = zip(options, tail.checkpoints, strict=True)
            options = [replace(column, resume=checkpoint) for column, checkpoint in pairs]
        later = together.later_than(first) if together else []
        spool, asked = Spool[Batch](self._resources, self._folder), [*options, *later]
        sources = [
            # The strings of times and keys are copied once they are parsed.
            source
            if source.read or (source.is_spooled and source.strings and column.role != "column")
            else spooled(source, spool)
            for column, source in zip(asked, table.read(asked), strict=True)
        ]
        own = sources[: len(options)]
        for column, source in zip(later, sources[len(options) :], strict=True):
            if together and source.is_spooled:
                together.keep(self.watch.state, column, (table, self.roles, [source, *own[1:]]))
        return self._common_rows(own) if self._is_live else own

    @property
    def _is_emptied(self) -> bool:
        """As a log is that has just been rotated."""
        files = self.paths
        is_one = len(files) == 1 and files[0].is_file() and not self.options[0].as_grid
        return is_one and not files[0].stat().st_size

    def _common_rows(self, sources: list[Source]) -> list[Source]:
        """A writer appends to the arrays of a group one after another."""
        lengths = [source.length or 0 for source in sources]
        # In several files, the rows after a short array would be paired wrongly.
        if min(lengths) == max(lengths) or any(one.layout or one.paths[1:] for one in sources):
            return sources
        self.left_out = (
            f"the columns have from {min(lengths):,} to {max(lengths):,} rows: "
            "the last are left out until all columns have them"
        )
        return [
            one.with_rows_of(readable_source(one.dtype, min(lengths), one.read or _no_rows))
            for one in sources
        ]

    def fields(self) -> list[Field]:
        """Of the whole table, once some of it has been read."""
        with suppress(TypeError, ValueError, OSError):
            return self._table.fields()
        return []

    def read_others(self, columns: Sequence[ReadOptions], resources: ExitStack) -> list[Source]:
        """In another pass."""
        options = list(map(self._appends.limited, columns))
        return open_table(
            self.data.current(), self._appends.limited(self.options[0]), resources
        ).read(options)

    def prepare(self, mark: Any, is_live: bool) -> Tail | None:
        """Before a build: what is unchanged since `mark`, which may be of any older state.

        Of live files, what a writer has not finished is left out.
        """
        self.watch.settle()
        # The watch may have seen more than the first listing, and all that it saw must be read.
        self.paths = self._list_paths()
        self._appends = self._find_appends()
        self._is_live = is_live and self.data.files is not None
        self.left_out = self._appends.drop_unfinished_file() if is_live else None
        with suppress(LookupError, TypeError, ValueError):
            return self._appends.since(mark)
        return None

    def read_tail(self, tail: Tail) -> list[Source]:
        """The rows from `tail.row` on."""
        self._sources, self._tail = self._open(tail), tail
        return self._sources

    def mark(self) -> Mark | None:
        """How far the columns have been read."""
        mark = self._appends.mark(self._sources or self.read(), self._tail)
        return {**(mark or {}), "left_out": True} if self.left_out else mark

    def has_only_grown(self, mark: Any) -> bool:
        with suppress(LookupError, TypeError, ValueError):
            tail = (
                Columns(self.data, self.options, self._resources, None)._find_appends().since(mark)
            )
            return tail is not None and tail.row >= mark["rows"]
        return False

    def drop_unfinished_line(self) -> bool:
        """Returns whether the next reading will differ by it."""
        self._sources = None
        return self._appends.drop_unfinished_line()
