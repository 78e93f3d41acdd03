"""From a request for a series to its table, through an index that is current or built anew."""

from __future__ import annotations

import io
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from .._build.options import BuildOptions
from .._core import FormatError
from .._index import Index
from .._index import open as open_index
from .._sources.base import ReadOptions
from .._sources.keywords import warn
from .._sources.opening import open_source
from .building import Earlier, Read, write_series
from .extension import Extension
from .growth import digest_of
from .inputs import Input
from .resources import Resources
from .selection import Selection
from .stored import Stored, without_landmarks
from .table import Table
from .watch import Watch

_ELSEWHERE = "choose another path with index= (--index)"


@dataclass(frozen=True)
class Request:
    values: Selection
    # None for the row numbers.
    times: Selection | None
    path: str | None
    building: BuildOptions
    progress: bool

    @property
    def is_watched(self) -> bool:
        """Whether the stamps of local files tell all changes."""
        return all(
            column is None or column.data.files or column.data.is_fixed
            for column in (self.values, self.times)
        )


class UnwritableError(OSError):
    """There is no current index, and none can be put there."""


def _stored_index(path: str) -> Stored | None:
    """Raises FileExistsError for anything but a Series index, which is then left as it is."""
    if not os.path.exists(path):
        return None
    advice = f"remove it, or {_ELSEWHERE}"
    try:
        index = open_index(path)
    except FormatError as error:
        # What is no index at all may be someone's data.
        is_foreign = hasattr(error, "_data_path")
        reason = f"{path}, which is no index: {_ELSEWHERE}" if is_foreign else f"{error}: {advice}"
        raise FileExistsError(f"refusing to overwrite {reason}") from None
    try:
        if (section := index._series_section()) is None:
            raise FileExistsError(f"refusing to overwrite {path}, which is a plain index: {advice}")
    except FormatError as error:
        raise FormatError(f"{path}: {error}: {advice}") from None
    return Stored(index, section)


class Opened:
    """A table, and all that it holds open."""

    def __init__(
        self, request: Request, previous: Opened | None = None, plain: Index | None = None
    ) -> None:
        """`plain` is an index of the values without a section, to use if no landmark is needed."""
        self._request = request
        self._folder = request.path and os.path.dirname(os.path.realpath(request.path))
        # How the data was read, if it had to be.
        self.notes: list[str] = []
        self._stored: Stored | None = None
        self._resources = Resources()
        columns = (request.values, request.times)
        self._inputs = [
            Input(column, self._folder, self._resources) for column in columns if column
        ]
        try:
            # A bound method would be a cycle, and keep the files of a dropped series open.
            self.watch = Watch(partial(_files, self._inputs), request.path)
            self.table = self._open(previous._stored if previous else None, plain)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with self._resources:
            # Not one of the resources, as a caller may keep it and drop the series.
            if self._stored is not None:
                self._stored.index.close()

    def _open(self, previous: Stored | None, plain: Index | None) -> Table:
        values, *times = self._inputs
        if plain is not None and not times and values.source.length == len(plain):
            return without_landmarks(plain, values.source)
        path = self._request.path
        self._stored = self._in_memory(previous) if path is None else self._at(path)
        if self._stored.origin.get("unfinished"):
            warn(f"the last line of {values.data.name} is left out until it has a line end")
        return self._stored.table(
            lambda: values.source, (lambda: times[0].source) if times else None
        )

    def _in_memory(self, previous: Stored | None) -> Stored:
        target = io.BytesIO()
        self._write(target, previous, dict)
        index = open_index(target.getbuffer())
        section = index._series_section()
        assert section is not None
        return Stored(index, section)

    def _at(self, path: str) -> Stored:
        # A digest gives away no address or password that these may hold.
        facts = [column.facts() for column in self._inputs]
        state = digest_of((self.watch.state, self._request.building.layout, facts))

        def origin() -> dict[str, Any]:
            """Asked when all is read, as another process may have been quicker."""
            return self._refuse_foreign(path) | {"state": state}

        stored = _stored_index(path)
        if stored is None or stored.origin.get("state") != state:
            _check_writable(path, self._folder)
            self._write(path, stored, origin)
            if (stored := _stored_index(path)) is None or stored.origin.get("state") != state:
                raise OSError(f"another process has just built {path} otherwise: {_ELSEWHERE}")
        return stored

    def _refuse_foreign(self, path: str) -> dict[str, Any]:
        """Returns the names of the data and the column."""
        names = {"data": self._inputs[0].data.name, "column": self._inputs[0].name}
        own = {
            key: name and name.encode(errors="backslashreplace").decode()
            for key, name in names.items()
        }
        stored = _stored_index(path)
        if stored is not None and any(stored.origin.get(key) != own[key] for key in own):
            raise FileExistsError(
                f"refusing to overwrite {path}, the index of {_spelled(stored.origin)}, "
                f"with that of {_spelled(own)}: remove it, or {_ELSEWHERE}"
            )
        return own

    def _write(self, target: Any, old: Stored | None, origin: Callable[[], dict[str, Any]]) -> None:
        self.watch.settle()
        extension = Extension(self._inputs, self._request.building.layout, old)
        try:
            self._write_once(target, extension, extension.earlier(), origin)
        except (ValueError, TypeError) as error:
            # Perhaps the fault is in a last row that is still being written.
            if not extension.drop_unfinished_row():
                raise
            if isinstance(target, io.BytesIO):
                target.seek(0)
                target.truncate()
            try:
                self._write_once(target, extension, None, origin)
            except (ValueError, TypeError):
                raise error from None

    def _write_once(
        self,
        target: Any,
        extension: Extension,
        earlier: Earlier | None,
        origin: Callable[[], dict[str, Any]],
    ) -> None:
        request, marks = self._request, extension.marks()
        values, *times = (Read(column.source, column.is_kept) for column in self._inputs)
        origin()
        if not times:
            rows = open_source(range(values.source.length or 0), ReadOptions())
            times = [Read(self._resources.enter_context(rows), False)]
        self.notes = [note for column in self._inputs if (note := column.source.description)]
        write_series(
            values,
            times[0],
            lambda: origin() | marks,
            target,
            self._folder,
            request.building,
            request.progress,
            earlier,
        )


def _files(inputs: list[Input]) -> list[Path]:
    return list(dict.fromkeys(path for column in inputs for path in column.files()))


def _spelled(origin: dict[str, Any]) -> str:
    data, column = origin.get("data") or "other data", origin.get("column")
    return f"{data}" if column is None else f"{column!r} in {data}"


def _check_writable(path: str, folder: str | None) -> None:
    """Before time is spent on reading."""
    import tempfile

    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise UnwritableError(
            f"cannot write the index {path}: {error.strerror}: {_ELSEWHERE}"
        ) from None
