"""The public face of a series."""

from __future__ import annotations

import os
from datetime import tzinfo
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np

from .._build.options import LayoutName, check_options
from .._extras import require
from .._index import Index, Positions
from .._index.arguments import as_integer, as_integers
from .._sources.keywords import ReadKeywords, read_options
from .._types.buckets import bucket_edges
from .._types.numbers import Array
from .._types.point import Point, ZonedDates, zone_of
from .axis.options import TimeOptions
from .base import Indexed
from .questions import searches
from .questions.arguments import parse_argument
from .questions.envelope import envelope
from .questions.ranges import Bounds, points, ranges
from .questions.rolling import rolling
from .questions.timeline import Timeline
from .storage.request import make_request, time_columns

if TYPE_CHECKING:
    from .._view.server import Viewer

# The most entries that a batch of `largest` may be padded to: 2.6 GB of answers.
MOST_PADDED = 10**8


class Series(Indexed):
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
        return len(self.index)

    def __repr__(self) -> str:
        if self._versions.is_closed:
            return "<closed nsvindex.Series>"
        table = self._versions.latest().timeline
        values, times = table.value_type.dtype, table.time_type.dtype
        return f"<nsvindex.Series of {len(table.index)} {values} values over {times}>"

    @property
    def index(self) -> Index:
        """For queries by position. `positions` and `take` convert to and from it."""
        return self._versions.followed().timeline.index

    def _table(self) -> Timeline:
        return self._versions.current().timeline

    def positions(self, start: Any = None, stop: Any = None) -> range:
        """The positions in `index` of the rows from `start` up to `stop`."""
        return range(*ranges(self._table(), start, stop).single("positions"))

    def take(self, positions: Any) -> Point:
        """The rows at some positions of `index`, as a Point of arrays. -1 gives no answer."""
        table, wanted = self._table(), np.asarray(as_integers(positions, "positions"), np.int64)
        flat = wanted.ravel()
        if (outside := (flat < -1) | (flat >= len(table.index))).any():
            raise IndexError(f"position {flat[outside][0]} is outside the series")
        some = flat.clip(0)
        present = np.where(flat < 0, -1, table.index.argmin(some, some + (flat >= 0)))
        found = points(table, present.reshape(wanted.shape))
        times = np.zeros(len(flat), table.time_type.stored)
        times[flat >= 0] = table.times.take(flat[flat >= 0])
        return Point(
            table.rows(wanted),
            found.value,
            table.time_type.masked(times.reshape(wanted.shape), wanted < 0),
        )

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
        if asked.shape and count * len(asked.starts) > max(
            MOST_PADDED, (asked.stops - asked.starts).sum()
        ):
            raise ValueError(
                f"k={count:,} would pad the answers past {MOST_PADDED:,} entries: ask for fewer"
            )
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
        levels = parse_argument(table.value_type, level, "level")
        bounds, forward = Bounds(table, start, stop, levels), first != table.descending
        spread = levels.rounded_to(bounds.shape)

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
        return rolling(table, largest, table.time_type.length(window, "window"), first, last)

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

    def buckets(
        self, every: Any, start: Any = None, stop: Any = None, origin: Any = None
    ) -> tuple[Array, Array]:
        """The starts and the stops of ranges such as "5min", "1d" or "3mo" that cover the data.

        They follow the calendar, or have an edge at `origin`. The first and the last are cut at
        `start` and `stop`.
        """
        table = self._table()
        ranges(table, start, stop).single("buckets")
        extent = table.end_times().tolist() if len(table.index) else []
        edges = bucket_edges(table.time_type, extent, every, start, stop, origin)
        if zone_of(edges) is not None:
            edges = np.fromiter(ZonedDates(edges), object, len(edges))
        return edges[:-1], edges[1:].copy()

    def view(self, *, port: int = 0, follow: bool = False) -> Viewer:
        """Start a viewer in the background, which a notebook shows. It has `url` and `close()`.

        With `follow`, it refreshes the series to show new rows. It needs `nsvindex[view]`.
        """
        require("bokeh", "view", "the viewer")
        from .._view.server import Viewer, listen
        from .._view.subject import Subject

        title = self._versions.latest().opened.request.data.name
        viewer = Viewer(Subject([self], follow, title), listen(as_integer(port, "port")))
        self._viewers.append(viewer)
        return viewer
