"""What a series is made from: the request, and the columns that it names as they are now."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

from ..._build.options import BuildOptions
from ..._sources.base import ReadOptions, Source
from ..._sources.opening import own_times
from ..._sources.tracking.columns import Columns
from ..._sources.tracking.fingerprints import digest_of
from ..._sources.tracking.inputs import Input, find_input
from ..axis.options import TimeOptions
from ..axis.reading import read_times
from .columns import StoredColumn


class Resources:
    """Open and temporary files, which are also closed when this is dropped, and at exit."""

    def __init__(self) -> None:
        self.stack = ExitStack()
        self.close = weakref.finalize(self, self.stack.close)


@dataclass(frozen=True)
class Request:
    data: Input
    reading: ReadOptions
    axis: TimeOptions
    # The times, if they are given apart from the data.
    times: Input | None
    path: str | None
    building: BuildOptions
    # What must outlast a refresh, such as the copy of a pipe.
    resources: Resources


class SeriesData:
    """Nothing is read until it is needed."""

    def __init__(self, request: Request, resources: ExitStack, previous: SeriesData | None) -> None:
        self._request, self._resources = request, resources
        axis = request.axis
        values = replace(request.reading, others=axis.columns)
        asked = [(request.data, [values, *axis.read_options(values)])]
        times = request.times
        # A data frame may have got a new index since the last time.
        if times is None and axis.is_default and request.data.files is None:
            own = own_times(request.data.current(), values)
            times = None if own is None else find_input(own, resources)
        if times is not None:
            asked.append((times, [ReadOptions(true_values=True, role="time")]))
        self.inputs: list[Columns] = []
        for number, (data, options) in enumerate(asked):
            if data.is_fixed and previous:
                self.inputs.append(previous.inputs[number])
            else:
                owner = request.resources.stack if data.is_fixed else resources
                self.inputs.append(Columns(data, options, owner, request.path))
        self._columns: dict[str, StoredColumn] = {}
        self._lock = threading.RLock()

    @property
    def has_times(self) -> bool:
        """False if the times are the row numbers."""
        return len(self.inputs) > 1 or not self._request.axis.is_default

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
        requests = [columns.request for columns in self.inputs]
        return digest_of([self._request.building.layout, vars(self._request.axis), requests])

    def fingerprint(self) -> bytes:
        return digest_of([self.request_digest(), *(one.fingerprint() for one in self.inputs)])

    def _sources(self) -> list[Source]:
        return [source for columns in self.inputs for source in columns.read()]

    def values(self) -> StoredColumn:
        with self._lock:
            if "values" not in self._columns:
                self._columns["values"] = StoredColumn.of(self.inputs[0].read()[0])
            return self._columns["values"]

    def times(self) -> StoredColumn:
        with self._lock:
            if "times" not in self._columns:
                self._columns["times"] = self.times_of(self._sources())
            return self._columns["times"]

    def times_of(
        self, sources: Sequence[Source], first_row: int = 0, previous: Any = None
    ) -> StoredColumn:
        """`sources` are the values and the columns of the times, from `first_row` on."""
        request = self._request
        return StoredColumn.of(
            read_times(sources, request.axis, request.reading, self._resources, first_row, previous)
        )

    def drop_unfinished_lines(self) -> bool:
        """Returns whether the next reading will differ by it."""
        self._columns.clear()
        return any([columns.drop_unfinished_line() for columns in self.inputs])  # noqa: C419
