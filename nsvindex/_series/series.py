"""The public face of a series."""

from __future__ import annotations

import os
import weakref
from datetime import tzinfo
from typing import Any, Literal, Unpack

from .._build.options import LayoutName, check_options
from .._index import Index
from .._sources.keywords import ReadKeywords, read_options
from .axis.options import TimeOptions
from .base import Indexed
from .display import SeriesDisplay
from .questions.of_series import SeriesQuestions
from .questions.timeline import Timeline
from .storage.request import make_request, time_columns


class Series(Indexed, SeriesQuestions, SeriesDisplay):
    """A column of values along a time axis, and an index of it.

    `data` is anything that `build` reads, with the same reading keywords. `time` is another of its
    columns, or an array; by default a pandas index or an xarray coordinate, else the row numbers.
    The times ascend or descend, and may repeat. With a path as `index`, the index is kept there,
    and built only if it is absent or stale. With `follow`, each question first takes in what has
    changed.

    Ranges are half-open and in time, and None is no bound. Ties go to the earliest time. Single
    arguments give a `Point` or None; arrays broadcast, and give a `Point` of arrays.
    """

    __module__ = "nsvindex"
    # Of a panel's series: its key, in a tuple, and the segment that it had when last asked.
    _key: tuple[Any] | None = None
    _found: tuple[weakref.ref[Timeline], int] | None = None

    def __init__(
        self,
        data: Any,
        *,
        time: Any = None,
        time_format: str | None = None,
        time_unit: str | None = None,
        tz: str | tzinfo | None = None,
        rate: float | Literal["auto"] | None = None,
        index: str | os.PathLike[str] | None = None,
        follow: bool = False,
        layout: LayoutName = "default",
        threads: int | None = None,
        progress: bool = False,
        **keywords: Unpack[ReadKeywords],
    ) -> None:
        axis = TimeOptions.checked(time_columns(time, data), time_format, time_unit, tz, rate)
        reading, building = (
            read_options(keywords, "Series"),
            check_options("both", None, None, threads, layout),
        )
        self._open(make_request(data, time, axis, None, index, reading, building), follow, progress)

    def __len__(self) -> int:
        timeline = self._versions.followed().timeline
        return len(
            timeline.index if self._key is None else timeline.positions_of(self._locate(timeline))
        )

    @property
    def index(self) -> Index:
        """For queries by position. `positions` and `take` convert to and from it."""
        return self._versions.followed().timeline.index

    def _locate(self, timeline: Timeline) -> int:
        """Its segment, which for a panel's series may change with a refresh."""
        if self._key is None:
            return 0
        if (found := self._found) is None or found[0]() is not timeline:
            found = self._found = weakref.ref(timeline), timeline.stored.keys.segment(*self._key)
        return found[1]

    def _current(self) -> tuple[Timeline, int]:
        timeline = self._versions.current().timeline
        return timeline, 0 if self._key is None else self._locate(timeline)

    def close(self) -> None:
        """Let go of the index and the data. For a panel's series, they stay open with the panel."""
        if self._key is None:
            super().close()
        for viewer in self._viewers:
            viewer.close()
