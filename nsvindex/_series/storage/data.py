"""The columns that a request names, as they are now."""

from __future__ import annotations

import os
import threading
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from ..._sources.base import ReadOptions, Source
from ..._sources.opening import own_times
from ..._sources.tracking.columns import Columns
from ..._sources.tracking.fingerprints import digest_of
from ..._sources.tracking.inputs import find_input
from ..axis.options import other_column
from ..axis.reading import counted_times, read_times
from .arranging import as_it_is
from .columns import StoredColumn
from .contents import Contents
from .request import Request


class SeriesData:
    """Nothing is read until it is needed."""

    def __init__(self, request: Request, resources: ExitStack, previous: SeriesData | None) -> None:
        self.request, self.resources = request, resources
        # For temporary files.
        self.folder = request.path and os.path.dirname(os.path.realpath(request.path))
        axis, by = request.axis, request.by or ()
        values = replace(request.reading, others=(*axis.columns, *by))
        keys = [replace(other_column(values, "by"), column=column) for column in by]
        asked = [(request.data, [values, *axis.read_options(values), *keys])]
        times = request.times
        # A data frame may have got a new index since the last time.
        if times is None and axis.is_default and request.data.files is None:
            own = self._own_times(values)
            times = None if own is None else find_input(own, resources)
        if times is not None:
            alone = ReadOptions(true_values=True, role="time", time_format=axis.time_format)
            asked.append((times, [alone]))
        self.inputs: list[Columns] = []
        for number, (data, options) in enumerate(asked):
            if data.is_fixed and previous:
                self.inputs.append(previous.inputs[number])
            else:
                owner = request.resources.stack if data.is_fixed else resources
                self.inputs.append(Columns(data, options, owner, request.path))
        self._columns: dict[str, StoredColumn] = {}
        # The last that `times_of` gave, in its own type.
        self.time_source: Source | None = None
        # Whether it is being followed and has changed, so that a writer may be at work.
        self.is_live = False
        self._lock = threading.RLock()

    def _own_times(self, values: ReadOptions) -> Any:
        return own_times(self.request.data.current(), values)

    @property
    def has_times(self) -> bool:
        """False if the times only count the rows."""
        return len(self.inputs) > 1 or bool(self.request.axis.columns)

    def has_changed(self, thoroughly: bool = False) -> bool:
        """Only local files tell."""
        return any(columns.watch.has_changed(thoroughly) for columns in self.inputs)

    @property
    def is_watched(self) -> bool:
        """Whether `has_changed` tells every change."""
        return all(columns.is_watched for columns in self.inputs)

    def has_only_grown(self, marks: list[Any]) -> bool:
        pairs = zip(self.inputs, marks, strict=False)
        return all(not one.watch.has_changed() or one.has_only_grown(mark) for one, mark in pairs)

    def request_digest(self) -> bytes:
        request, asked = self.request, [columns.request for columns in self.inputs]
        return digest_of([request.building.layout, vars(request.axis), request.by, asked])

    def fingerprint(self) -> bytes:
        return digest_of([self.request_digest(), *(one.fingerprint() for one in self.inputs)])

    def sources(self, role: str) -> list[Source]:
        """All rows of the columns that have a role."""
        read = ((columns.read(), columns.roles) for columns in self.inputs)
        return [
            one
            for sources, roles in read
            for one, own in zip(sources, roles, strict=True)
            if own == role
        ]

    def values(self) -> StoredColumn:
        with self._lock:
            if "values" not in self._columns:
                self._columns["values"] = StoredColumn.of(self.inputs[0].read()[0])
            return self._columns["values"]

    def times(self) -> StoredColumn:
        with self._lock:
            if "times" not in self._columns:
                self._columns["times"] = self.times_of(self.values().source, self.sources("time"))
            return self._columns["times"]

    def times_of(
        self, values: Source, parts: Sequence[Source], first_row: int = 0, previous: Any = None
    ) -> StoredColumn:
        """From their columns, which start at `first_row`. `previous` is the time before that."""
        axis = self.request.axis
        if parts:
            times = read_times(
                parts, axis, self.request.reading, self.resources, self.folder, previous
            )
        else:
            times = counted_times(values, axis, first_row)
        column = StoredColumn.of(times)
        self.time_source = column.restored()
        return column

    def contents(self) -> Contents:
        """On the guess that the rows are in order."""
        return as_it_is(self.values(), self.times())

    def drop_unfinished_lines(self) -> bool:
        """Returns whether the next reading will differ by it."""
        self._columns.clear()
        return any([columns.drop_unfinished_line() for columns in self.inputs])  # noqa: C419
