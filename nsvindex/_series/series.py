"""The public face of a series."""

from __future__ import annotations

import os
import threading
from dataclasses import replace
from typing import Any, Self, Unpack

import numpy as np

from .._build.options import LayoutName, check_options
from .._index import Index, Positions
from .._index.arguments import as_integer
from .._sources.keywords import ReadKeywords, read_options
from . import searches
from .buckets import bucket_edges
from .envelope import envelope
from .exact import Array
from .opening import Opened, Request
from .ranges import Bounds, Point, points, ranges
from .resources import Resources
from .rolling import rolling
from .selection import select
from .table import ChangedError, Table


class Series:
    """A column of values along a time axis, and an index of it.

    `data` is anything that `build` reads, with the same reading keywords. `time` is another of its
    columns, or an array; by default a pandas index or an xarray coordinate, else the row numbers.
    The times ascend or descend, and may repeat. With a path as `index`, the index is kept there,
    and built only if it is absent or stale.

    Ranges are half-open and in time, and None is no bound. Ties go to the earliest time. Single
    arguments give a `Point` or None; arrays broadcast, and give a `Point` of arrays.
    """

    __module__ = "nsvindex"
    _answers_from_copy = False

    def __init__(
        self,
        data: Any,
        *,
        time: Any = None,
        index: str | os.PathLike[str] | None = None,
        layout: LayoutName = "default",
        threads: int | None = None,
        progress: bool = False,
        **keywords: Unpack[ReadKeywords],
    ) -> None:
        reading = replace(read_options(keywords, "Series"), true_values=True)
        building = check_options("both", None, None, threads, layout)
        if not isinstance(index, str | os.PathLike | None):
            raise TypeError(f"index is the path of the index file, not {type(index).__name__}")
        path = None if index is None else os.path.abspath(os.fsdecode(index))
        self._lock = threading.Lock()
        self._opened: Opened | None = None
        with Resources() as resources:
            self._request = Request(
                *select(data, time, reading, resources), path, building, progress
            )
            self._opened = Opened(self._request)
            self._resources = resources.pop_all()

    def refresh(self) -> None:
        """Follow the data after it has changed. `index` is then a new object."""
        with self._lock:
            old = self._open()
            if self._request.is_watched and not old.watch.has_changed(thoroughly=True):
                return
            self._opened = Opened(self._request, old)
            old.close()

    def close(self) -> None:
        with self._lock:
            if self._opened is not None:
                opened, self._opened = self._opened, None
                with self._resources:
                    opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        return len(self._open().table.index)

    def __repr__(self) -> str:
        if self._opened is None:
            return "<closed nsvindex.Series>"
        table = self._opened.table
        values, times = table.value_scale.dtype, table.time_scale.dtype
        return f"<nsvindex.Series of {len(self)} {values} values over {times}>"

    @property
    def index(self) -> Index:
        """For queries by position."""
        return self._open().table.index

    def _open(self) -> Opened:
        if (opened := self._opened) is None:
            raise ValueError("the series is closed")
        return opened

    def _table(self) -> Table:
        opened = self._open()
        if not (self._answers_from_copy and opened.table.is_copied) and opened.watch.has_changed():
            raise ChangedError
        return opened.table

    def _extreme(self, largest: bool, start: Any, stop: Any) -> Any:
        table = self._table()
        return Bounds(table, start, stop).answer(lambda _, *rows: table.extremes(largest, *rows))

    def max(self, start: Any = None, stop: Any = None) -> Any:
        """The greatest value from `start` up to `stop`."""
        return self._extreme(True, start, stop)

    def min(self, start: Any = None, stop: Any = None) -> Any:
        """The least value from `start` up to `stop`."""
        return self._extreme(False, start, stop)

    def _ranked(self, largest: bool, k: Any, start: Any, stop: Any) -> Point:
        table, count = self._table(), as_integer(k, "k")
        if count < 0:
            raise ValueError(f"k must not be negative, not {count}")
        asked = ranges(table, start, stop)
        pairs = zip(asked.starts.tolist(), asked.stops.tolist(), strict=True)
        found = [searches.ranked(table, largest, count, *pair) for pair in pairs]
        if not asked.shape:
            return points(table, found[0])
        rows = np.full((len(found), count), -1, np.int64)
        for number, some in enumerate(found):
            rows[number, : len(some)] = some
        return points(table, rows.reshape(*asked.shape, count))

    def largest(self, k: int, start: Any = None, stop: Any = None) -> Point:
        """The `k` greatest values, or as many as there are, from the greatest down."""
        return self._ranked(True, k, start, stop)

    def smallest(self, k: int, start: Any = None, stop: Any = None) -> Point:
        """The `k` least values, or as many as there are, from the least up."""
        return self._ranked(False, k, start, stop)

    def _crossing(
        self, above: bool, first: bool, level: Any, start: Any, stop: Any, or_equal: Any
    ) -> Any:
        if not isinstance(or_equal, int | np.integer | np.bool_) or or_equal not in (0, 1):
            raise TypeError(f"or_equal must be True or False, not {or_equal!r}")
        table = self._table()
        levels = table.value_scale.given(level, "level")
        bounds, forward = Bounds(table, start, stop, levels), first != table.descending
        spread = levels.spread_fit(bounds.shape)

        def find(queries: slice | Positions, starts: Positions, stops: Positions) -> Positions:
            crossings = searches.Crossings(
                table, spread.part(queries), above, bool(or_equal), forward
            )
            return crossings.find(starts, stops)

        return bounds.answer(find, from_stop=not first)

    def first_above(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> Any:
        """The earliest value above `level`, which is compared exactly, whatever its type."""
        return self._crossing(True, True, level, start, stop, or_equal)

    def first_below(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> Any:
        """The earliest value below `level`."""
        return self._crossing(False, True, level, start, stop, or_equal)

    def last_above(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> Any:
        """The latest value above `level`."""
        return self._crossing(True, False, level, start, stop, or_equal)

    def last_below(
        self, level: Any, start: Any = None, stop: Any = None, or_equal: bool = False
    ) -> Any:
        """The latest value below `level`."""
        return self._crossing(False, False, level, start, stop, or_equal)

    def _rolling(self, largest: bool, window: Any, start: Any, stop: Any) -> Point:
        table = self._table()
        first, last = ranges(table, start, stop).single("a rolling window")
        return rolling(table, largest, table.time_scale.extent(window, "window"), first, last)

    def rolling_max(self, window: Any, start: Any = None, stop: Any = None) -> Point:
        """For each row, in the data's order, the maximum over (its time - window, its time]."""
        return self._rolling(True, window, start, stop)

    def rolling_min(self, window: Any, start: Any = None, stop: Any = None) -> Point:
        """As `rolling_max`, for minima."""
        return self._rolling(False, window, start, stop)

    def envelope(self, width: int, start: Any = None, stop: Any = None) -> Point:
        """What to draw at `width` pixels, in order of time, with a masked entry in each gap."""
        table, pixels = self._table(), as_integer(width, "width")
        if pixels < 1:
            raise ValueError(f"width must be at least 1, not {pixels}")
        return envelope(ranges(table, start, stop), pixels)

    def buckets(self, every: Any, start: Any = None, stop: Any = None) -> tuple[Array, Array]:
        """The starts and the stops of ranges such as "5min", "1d" or "3mo" that cover the data.

        They follow the calendar. The first and the last are cut at `start` and `stop`.
        """
        edges = bucket_edges(self._table(), every, start, stop)
        return edges[:-1], edges[1:].copy()
