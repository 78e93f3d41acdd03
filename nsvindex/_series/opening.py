"""From a request for a series to its table, through an index that is current or built anew."""

from __future__ import annotations

import hashlib
import io
import os
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._build.options import BuildOptions
from .._core import FormatError
from .._index import Index
from .._index import open as open_index
from .._index.series_section import Description, Section
from .._sources.base import ReadOptions, Source
from .._sources.opening import open_source
from .building import write_series
from .clock import named_zone
from .columns import Column, InData, InSection, RowNumbers
from .inputs import Input, Selection
from .scale import Scale
from .table import ChangedError, Spans, Table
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


def _scale(name: str, zone: str | int | None) -> Scale:
    return Scale(np.dtype(object if name[0] == "S" else name), named_zone(zone))


def _stored_index(path: str) -> tuple[Index, Section] | None:
    """Raises FileExistsError for anything but a Series index, which is then left as it is."""
    if not os.path.exists(path):
        return None
    advice = f"remove it, or {_ELSEWHERE}"
    try:
        index = open_index(path)
    except FormatError as error:
        raise FileExistsError(f"refusing to overwrite {error}: {advice}") from None
    try:
        if (section := index._series_section()) is None:
            raise FileExistsError(f"refusing to overwrite {path}, which is a plain index: {advice}")
    except FormatError as error:
        raise FormatError(f"{path}: {error}: {advice}") from None
    return index, section


class Opened:
    """A table, and all that it holds open."""

    def __init__(self, request: Request, plain: Index | None = None) -> None:
        """`plain` is an index of the values without a section, to use if no landmark is needed."""
        self._request = request
        self._folder = request.path and os.path.dirname(os.path.realpath(request.path))
        # How the data was read, if it had to be.
        self.notes: list[str] = []
        with ExitStack() as resources:
            self._resources = resources
            self._values = Input(request.values, self._folder, resources)
            self._times = request.times and Input(request.times, self._folder, resources)
            self._inputs = [column for column in (self._values, self._times) if column]
            self.watch = Watch(
                lambda: list(
                    dict.fromkeys(path for column in self._inputs for path in column.files())
                ),
                request.path,
            )
            source = None if plain is None or self._times else self._values.source
            if plain is not None and source and source.read and source.length == len(plain):
                self.table = _without_landmarks(plain, source)
            else:
                index, section = (
                    self._in_memory() if request.path is None else self._at(request.path)
                )
                self.table = self._table(resources.enter_context(index), section)
            self._resources = resources.pop_all()
            for column in self._inputs:
                column.resources = self._resources

    def close(self) -> None:
        self._resources.close()

    def _in_memory(self) -> tuple[Index, Section]:
        target = io.BytesIO()
        self._build(target, dict)
        index = open_index(target.getbuffer())
        return index, index._series_section()  # type: ignore[return-value]

    def _at(self, path: str) -> tuple[Index, Section]:
        # A digest gives away no address or password that these may hold.
        facts = (
            self.watch.state,
            self._request.building.layout,
            [column.facts() for column in self._inputs],
        )
        state = hashlib.sha256(repr(facts).encode(errors="backslashreplace")).digest()

        def is_current(stored: tuple[Index, Section] | None) -> bool:
            return stored is not None and stored[1].description.origin.get("state") == state

        def origin() -> dict[str, Any]:
            """Asked again at the end of the build, as another process may have been quicker."""
            names = {"data": self._values.data.name, "column": self._values.name}
            own = {
                key: name and name.encode(errors="backslashreplace").decode()
                for key, name in names.items()
            }
            if (stored := _stored_index(path)) is not None:
                theirs = stored[1].description.origin
                if any(theirs.get(key) != own[key] for key in own):
                    raise FileExistsError(
                        f"refusing to overwrite {path}, the index of {_spelled(theirs)}, "
                        f"with that of {_spelled(own)}: remove it, or {_ELSEWHERE}"
                    )
            return own | {"state": state}

        if not is_current(stored := _stored_index(path)):
            _check_writable(path, self._folder)
            self.watch.settle()
            origin()
            self._build(path, origin)
            if not is_current(stored := _stored_index(path)):
                raise OSError(f"another process has just built {path} in another way: {_ELSEWHERE}")
        assert stored is not None
        return stored

    def _build(self, target: Any, origin: Any) -> None:
        request = self._request
        if request.path is None:
            self.watch.settle()
        values = self._values.source
        rows = open_source(range(values.length or 0), ReadOptions())
        times = self._times.source if self._times else self._resources.enter_context(rows)
        self.notes = [note for column in self._inputs if (note := column.source.description)]
        write_series(
            values, times, origin, target, self._folder, request.building, request.progress
        )

    def _table(self, index: Index, section: Section) -> Table:
        about: Description = section.description
        values, times = (
            _scale(about.value_type, about.value_zone),
            _scale(about.time_type, about.time_zone),
        )

        def column(given: Input, scale: Scale, kept: bool, name: str) -> Column:
            def source() -> Source:
                found = given.source
                if (found.length, Scale.of(found).dtype) != (
                    len(index),
                    scale.dtype,
                ) or not found.read:
                    raise ChangedError
                return found

            return InSection(section, name) if kept else InData(source, scale)

        names = ("starts", "ends", "steps", "offsets", "values", "times")
        return Table(
            index,
            Spans(about.spans, *(InSection(section, name) for name in names)),
            column(self._values, values, about.keeps_values, "all_values"),
            column(self._times, times, about.keeps_times, "all_times")
            if self._times
            else RowNumbers(),
            values,
            times,
            about.descending,
        )


def _without_landmarks(index: Index, source: Source) -> Table:
    scale, spans = Scale.of(source), Spans.blank(len(index))
    rows = Scale(np.dtype(np.int64))
    return Table(index, spans, InData(lambda: source, scale), RowNumbers(), scale, rows, False)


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
