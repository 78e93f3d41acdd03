"""From a request for a series to an index that is current: reused, extended or built anew."""

from __future__ import annotations

import io
import logging
import os
import tempfile
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..._build.output import PathOutput
from ..._core import FormatError
from ..._index import open as open_index
from ..._messages import warn
from ..._sources.base import Source
from ..._types.formatting import format_values
from .arranging import Arranger, as_it_is
from .building import Earlier, write_series
from .contents import Contents, DisorderError
from .data import Request, Resources, SeriesData
from .extending import extension
from .permissions import widest_mode
from .reopening import StoredIndex, elsewhere

# It tells how data was read, whenever it had to be.
_LOG = logging.getLogger("nsvindex")


class _Output(PathOutput):
    """Opens its file before the rename, after which another process may replace it at once."""

    def _publish(self) -> None:
        self.index = open_index(self._temporary)
        super()._publish()


class Opened:
    """An index, and the data as it was when the index was found to be current."""

    def __init__(
        self, request: Request, previous: Opened | None, progress: bool, fingerprinted: bool
    ) -> None:
        """With `fingerprinted`, an index in memory is reused too if the data is the same."""
        self.request, self._progress = request, progress
        self._folder = request.path and os.path.dirname(os.path.realpath(request.path))
        # An index of these names may be replaced.
        self._own = [_names_in(previous.stored.origin)] if previous else []
        self._resources = Resources()
        try:
            self.data: SeriesData = SeriesData(
                request, self._resources.stack, previous.data if previous else None
            )
            self._state = self.data.fingerprint() if request.path or fingerprinted else None
            old = previous.stored if previous else None
            old = StoredIndex.at(request.path) if request.path else old
            is_current = old and self._state and old.origin.get("state") == self._state
            self.stored: StoredIndex = old if old and is_current else self._build(old)
        except BaseException:
            self._resources.close()
            raise
        if any(mark and mark.get("unfinished") for mark in self.marks):
            warn(f"the last line of {request.data.name} is left out until it has a line end")

    @property
    def marks(self) -> list[Any]:
        return list(self.stored.origin.get("marks") or [None] * len(self.data.inputs))

    def close(self) -> None:
        self._resources.close()
        self.stored.index.close()

    def _build(self, old: StoredIndex | None) -> StoredIndex:
        if self.request.path:
            _check_writable(self.request.path, self._folder)
        try:
            if extended := extension(self.data, old):
                with suppress(DisorderError):
                    return self._write(as_it_is(*extended[:2]), extended[2])
            return self._build_anew()
        except (ValueError, TypeError) as error:
            # Perhaps the fault is in a last row that is still being written.
            if not self.data.drop_unfinished_lines():
                raise
            try:
                return self._build_anew()
            except (ValueError, TypeError):
                raise error from None

    def _build_anew(self) -> StoredIndex:
        values, times = self.data.values(), self.data.times()
        # Most data is in order, and is then read only once.
        with suppress(DisorderError):
            return self._write(as_it_is(values, times), None)
        arranger = Arranger(values, times)
        contents = arranger.contents(self._resources.stack, self._folder)
        for what, (count, row) in arranger.findings.left_out.items():
            others = f", as are {count - 1:,} more rows" * (count > 1)
            warn(
                f"{values.source.place(row)}: the {what} is missing, so the row is left out{others}"
            )
        if back := arranger.findings.step_back:
            early, late = (
                format_values(times.type.restore(at), times.type)[0]
                for at in (back.time, back.later_time)
            )
            warn(
                f"{times.source.place(back.row)}: {early} is out of order, "
                f"as it follows {late}; the rows are sorted by time"
            )
        return self._write(contents, None)

    def _write(self, contents: Contents, earlier: Earlier | None) -> StoredIndex:
        request, path, data = self.request, self.request.path, self.data
        values, times = contents.values.source, contents.times.source
        names = {"data": request.data.name, "column": _column_name(request, values)}
        names = {key: _as_text(name) for key, name in names.items()}
        described = {
            "value_name": names["column"],
            "time_name": _as_text(times.name or "time") if data.has_times else None,
            "units": _as_text(values.units),
        }
        contents = replace(contents, described={**described, **contents.described})
        marks = [columns.mark() for columns in data.inputs]

        def origin() -> dict[str, Any]:
            """Asked again when all is read, as another process may have been quicker."""
            self._refuse_foreign(names)
            return names | {"state": self._state, "request": data.request_digest(), "marks": marks}

        origin()
        target: Any = io.BytesIO()
        if path and self._folder:
            read: list[Any] = [
                *values.paths,
                *times.paths,
                *(at for one in data.inputs for at in one.watch.paths),
            ]
            target = _Output(path, widest_mode(read, self._folder))
        write_series(
            contents, origin, target, self._folder, request.building, self._progress, earlier
        )
        for note in filter(None, (values.description, times.description)):
            _LOG.info(note)
        if not path:
            return StoredIndex.of(open_index(target.getbuffer()))
        # By its own name if it is still there, so that it can be pickled.
        with suppress(OSError, FormatError):
            if (stored := StoredIndex.at(path)) and stored.origin.get("state") == self._state:
                return stored
        return StoredIndex.of(target.index)

    def _refuse_foreign(self, names: dict[str, Any]) -> None:
        path = self.request.path
        if (
            path
            and (stored := StoredIndex.at(path))
            and _names_in(stored.origin) not in [names, *self._own]
        ):
            raise FileExistsError(
                f"refusing to overwrite {path}, the index of {_describe(stored.origin)}, "
                f"with that of {_describe(names)}: remove it, or {elsewhere()}"
            )


def _column_name(request: Request, values: Source) -> str | None:
    """The same however the column was chosen, if the data names it."""
    parts = request.reading.sheet, values.name or request.reading.column
    return "/".join(str(part) for part in parts if part is not None) or None


def _as_text(name: str | None) -> str | None:
    """A file's name may hold bytes that are no text."""
    return name and name.encode(errors="backslashreplace").decode()


def _names_in(origin: dict[str, Any]) -> dict[str, Any]:
    return {key: origin.get(key) for key in ("data", "column")}


def _describe(origin: dict[str, Any]) -> str:
    data, column = origin.get("data") or "other data", origin.get("column")
    return f"{data}" if column is None else f"{column!r} in {data}"


def _check_writable(path: str, folder: str | None) -> None:
    """Before time is spent on reading."""
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(f"cannot write the index {path}: {error.strerror}: {elsewhere()}") from None
