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

    A range is half-open and in time, and None is no bound. Ties go to the earliest time. Single
    arguments give a `Point` or None; arrays broadcast, and give a `Point` of arrays.
    ``len(series)`` counts the rows that have a time.

    Parameters
    ----------
    data : array_like, table, path or binary file
        Anything that `build` reads, if it holds numbers, booleans, dates or durations.
    time : str, int, list or array_like, optional
        Another column of `data`, by name or number; several, such as a date and a time of day;
        or the times themselves. By default a pandas index or an xarray coordinate, else the row
        numbers. Times may ascend, descend or repeat; other rows are sorted, with a warning.
    time_format : str, optional
        How the times are spelled, as ``strptime`` takes it.
    time_unit : str, optional
        What numbers count: "s", "ms", "us" or "ns" from 1970, "excel", or the likes of
        "days since 1900-01-01".
    tz : str or tzinfo, optional
        The zone of times that have none. Others are converted to it.
    rate : float or "auto", optional
        Samples a second, in place of `time`. "auto" takes the file's own.
    index : path, optional
        Where to keep the index, which is then built only if it is absent or stale. By default it
        stays in memory.
    follow : bool, default False
        Let each question first take in what has changed. Otherwise a question about changed files
        raises a ValueError, until `refresh` is called.
    layout, threads, progress, **keywords
        As for `build`. The reading keywords include ``column``.

    See Also
    --------
    Panel : Many series in one index.

    Examples
    --------
    >>> import nsvindex
    >>> table = {"day": ["2024-02-28", "2024-02-29", "2024-03-01"], "price": [104, 106, 103]}
    >>> series = nsvindex.Series(table, column="price", time="day")
    >>> best = series.max("2024-02", "2024-03")
    >>> print(best.position, best.time, best.value)
    1 2024-02-29 106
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
        """The bare `Index`, for queries by position. A refresh replaces it.

        Its positions are the data's rows, unless rows were sorted or left out: they then count the
        rows that have a time, in order of time. A panel's series all share one index. `positions`
        and `take` convert to and from its positions.

        Examples
        --------
        >>> import nsvindex
        >>> series = nsvindex.Series([3, 9, 4, 12], time=[10, 20, 30, 40])
        >>> print(series.take(series.index.next_larger(1)).time)
        40
        """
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
        """Let go of the index, the data and any viewer, as the end of a ``with`` block does.

        The index and the data of a panel's series stay open with the panel.

        Examples
        --------
        >>> import nsvindex
        >>> series = nsvindex.Series([3, 9, 4])
        >>> series.close()
        >>> series
        <closed nsvindex.Series>
        """
        if self._key is None:
            super().close()
        for viewer in self._viewers:
            viewer.close()
