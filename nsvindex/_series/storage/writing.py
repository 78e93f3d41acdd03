"""The straight line of a build: table, time axis, order, index and landmarks, file."""

from __future__ import annotations

import logging
import os
import tempfile
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..._build.output import MemoryOutput, PathOutput
from ..._core import FormatError
from ..._index import open as open_index
from ..._messages import Advice, keeping_advice, warn
from ..._sources.base import Batch, Source
from ..._sources.spool import Spool
from ..axis.hints import hint_at_parts, hint_at_times
from ..axis.reading import time_step
from .arranging import Arranger, as_it_is
from .building import Earlier, write_series
from .contents import Contents, DisorderError
from .data import SeriesData
from .extending import extension, spelling_of
from .key_times import with_own_days, with_own_samples
from .notices import tell_findings
from .permissions import widest_mode
from .reopening import StoredIndex, elsewhere
from .sorting import most_in_memory

# It tells how data was read, whenever it had to be.
_LOG = logging.getLogger("nsvindex")


class _Output(PathOutput):
    """Opens its file before the rename, after which another process may replace it at once."""

    def _publish(self) -> None:
        self.index = open_index(self._temporary)
        super()._publish()


class IndexWriter:
    def __init__(
        self, data: SeriesData, state: bytes | None, last: StoredIndex | None, progress: bool
    ) -> None:
        """`state` is the data's fingerprint. An index like the `last` one may be replaced."""
        self._data, self._request, self._state, self._progress = data, data.request, state, progress
        self._replaceable = [_names_in(last.origin)] if last else []
        self._advice: list[Advice] = []
        # Whether the named column is only a part of the time.
        self._is_part = False

    def build(self, old: StoredIndex | None) -> StoredIndex:
        if self._request.path:
            _check_writable(self._request.path, self._data.folder)
        with keeping_advice() as self._advice:
            try:
                return self._extend(old) or self._build_anew()
            except (ValueError, TypeError) as error:
                # Perhaps the fault is in a last row that is still being written.
                if not self._data.drop_unfinished_lines():
                    raise
                try:
                    return self._build_anew()
                except (ValueError, TypeError):
                    raise error from None

    def _extend(self, old: StoredIndex | None) -> StoredIndex | None:
        with suppress(DisorderError):
            if not (extended := extension(self._data, old)) or old is None:
                return None
            values, times, earlier = extended
            contents = as_it_is(values, times)
            if not self._labels(contents).items() <= old.description._asdict().items():
                return None
            read = self._data.time_source
            # The first rows gave cause for it, and only the last have been read again.
            if old.advice and read and read.length != times.length:
                self._advice[:] = old.advice
                warn(str(old.advice[-1]))
            else:
                self._hint()
            return self._write(contents, earlier)
        return None

    def _build_anew(self) -> StoredIndex:
        data = self._data
        try:
            contents = data.contents()
        finally:
            self._hint()
        if self._request.by:
            return self._write(self._by_key(contents), None)
        # Most data is in order, and is then read only once.
        with suppress(DisorderError):
            return self._write(contents, None)
        return self._write(self._arranged(Arranger(contents.values, contents.times)), None)

    def _hint(self) -> None:
        axis, times, columns = self._request.axis, self._data.time_source, self._data.inputs[0]
        if columns.roles.count("time") == 1:
            self._is_part = hint_at_parts(times, axis.columns[0], columns.fields)
        if times is not None and self._data.has_times and not self._is_part:
            hint_at_times(times, bool(axis.columns), axis.tz is not None)

    def _arranged(self, arranger: Arranger) -> Contents:
        contents = arranger.contents(self._data.resources, self._data.folder)
        tell_findings(arranger.findings, self._data, self._is_part)
        return contents

    def _by_key(self, contents: Contents) -> Contents:
        from .key_numbering import number_keys, with_keys

        data = self._data
        is_short = contents.values.length <= most_in_memory(data.folder)
        spool: list[Batch] | Spool[Batch] = [] if is_short else Spool(data.resources, data.folder)
        codes, keys = number_keys(data.sources("by"), spool)
        if codes.source.length != contents.values.length:
            raise ValueError(
                f"there are {contents.values.length:,} values, but {codes.source.length:,} keys"
            )
        times = with_own_days(contents.times, codes, Spool(data.resources, data.folder))
        arranger = Arranger(contents.values, times, codes)
        contents = self._arranged(arranger)
        if (axis := self._request.axis).rate is not None:
            contents = with_own_samples(contents, times, time_step(data.values().source, axis))
        return with_keys(contents, keys, np.flatnonzero(arranger.counts))

    def _write(self, contents: Contents, earlier: Earlier | None) -> StoredIndex:
        data, request = self._data, self._request
        path, folder = request.path, data.folder
        values, times = contents.values.source, contents.times.source
        contents = replace(contents, described={**self._labels(contents), **contents.described})
        names = {"data": _as_text(request.data.name), "column": contents.described["value_name"]}
        marks = [columns.mark() for columns in data.inputs]

        def origin() -> dict[str, Any]:
            """Asked again when all is read, as another process may have been quicker."""
            self._refuse_foreign(names)
            return names | {
                "state": self._state,
                "request": data.request_digest(),
                "marks": marks,
                "spelling": spelling_of(times, data),
                "advice": [list(map(self._without_folders, advice)) for advice in self._advice],
            }

        origin()
        target: Any = MemoryOutput(contents.expected_size())
        if path and folder:
            watched = (name for columns in data.inputs for name in columns.watch.paths)
            read: list[Any] = [*values.paths, *times.paths, *watched]
            target = _Output(path, widest_mode(read, folder))
        write_series(contents, origin, target, folder, request.building, self._progress, earlier)
        for note in filter(None, (values.description, times.description)):
            _LOG.info(note)
        if not path:
            return replace(StoredIndex.of(open_index(target.written)), is_trusted=True)
        # By its own name if it is still there, so that it can be pickled.
        with suppress(OSError, FormatError):
            if (stored := StoredIndex.at(path)) and stored.origin.get("state") == self._state:
                return stored
        return StoredIndex.of(target.index)

    def _labels(self, contents: Contents) -> dict[str, Any]:
        """The entries of the description that the rows themselves do not tell."""
        values, axis = contents.values.source, self._request.axis
        labels = {
            "value_name": _as_text(self._column_name(values)),
            "units": _as_text(values.units),
        }
        if self._data.has_times:
            return labels | {"time_name": _as_text(contents.times.source.name or "time")}
        if axis.rate is None:
            return labels
        step = {"time_step": time_step(values, axis).as_integer_ratio()}
        return labels | {"time_name": "time"} | ({} if "runs" in contents.described else step)

    def _column_name(self, values: Source) -> str | None:
        """The same however the column was chosen, if the data names it."""
        parts = self._request.reading.sheet, values.name or self._request.reading.column
        return "/".join(str(part) for part in parts if part is not None) or None

    def _without_folders(self, text: str) -> str | None:
        for name in self._data.inputs[0].watch.paths[:1]:
            text = text.replace(os.path.join(os.path.dirname(name), ""), "")
        return _as_text(text)

    def _refuse_foreign(self, names: dict[str, Any]) -> None:
        path = self._request.path
        stored = StoredIndex.at(path) if path else None
        if stored and _names_in(stored.origin) not in [names, *self._replaceable]:
            raise FileExistsError(
                f"refusing to overwrite {path}, the index of {_describe(stored.origin)}, "
                f"with that of {_describe(names)}: remove it, or {elsewhere()}"
            )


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
