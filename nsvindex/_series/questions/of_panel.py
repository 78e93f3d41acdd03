"""The questions that a Panel answers, for all its series at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partialmethod
from typing import TYPE_CHECKING, Any

from ..._index import Positions
from .arguments import parse_flag
from .lists import Rows, event_rows, join_tables, peak_rows
from .panel_tables import bucket_table, keyed_table, ranking_table, search_table
from .timeline import Timeline

if TYPE_CHECKING:
    import pyarrow


class PanelQuestions:
    def _current(self, key: Any = None) -> tuple[Timeline, Positions]:
        """The index whose answers hold for the data, and the segments of some keys or of all."""
        raise NotImplementedError

    def _extreme(
        self, largest: bool, start: Any, stop: Any, every: Any, origin: Any, key: Any
    ) -> pyarrow.Table:
        asked = *self._current(key), key is not None, largest
        if every is not None:
            return bucket_table(*asked, every, start, stop, origin)
        if origin is not None:
            raise TypeError("origin places the buckets of every, which must be given too")
        return search_table(*asked, start, stop)

    def _crossing(
        self, above: bool, latest: bool, level: Any, start: Any, stop: Any, or_equal: Any, key: Any
    ) -> pyarrow.Table:
        rule = level, parse_flag(or_equal, "or_equal"), latest
        return search_table(*self._current(key), key is not None, above, start, stop, *rule)

    def _in_parts(
        self, list_rows: Callable[..., Iterator[Rows]], key: Any = None, *given: Any, **asked: Any
    ) -> Iterator[pyarrow.Table]:
        timeline, segments = self._current(key)
        parts = list_rows(timeline, segments, *given, **asked)
        return (keyed_table(timeline, segments[ranges], columns) for ranges, columns in parts)

    # The commands print these as they are found.
    _events_in_parts = partialmethod(_in_parts, event_rows, soon=True)
    _peaks_in_parts = partialmethod(_in_parts, peak_rows, soon=True)

    def max(
        self,
        start: Any = None,
        stop: Any = None,
        *,
        every: Any = None,
        origin: Any = None,
        key: Any = None,
    ) -> pyarrow.Table:
        """Find the greatest value of each series from `start` up to `stop`.

        Parameters
        ----------
        start, stop : time, optional
            With `key`, they may be arrays.
        every, origin : optional
            Ask for each bucket of time, as `Series.buckets` cuts the time of the whole panel.
        key : key or array of keys, optional
            Ask only these series. It broadcasts with the bounds, which makes a window join.

        Returns
        -------
        pyarrow.Table
            The keys, then with `every` the bucket's ``start``, then ``position``, ``time`` and
            ``value``. A series or a bucket without an answer has no row. With `key`, each query has
            one, in their order and with nulls for no answer.

        See Also
        --------
        Series.max

        Examples
        --------
        >>> import nsvindex
        >>> panel = nsvindex.Panel({"host": list("ababab"), "load": [3, 8, 5, 6, 4, 7]}, by="host")
        >>> panel.max().to_pydict()
        {'host': ['a', 'b'], 'position': [2, 1], 'time': [2, 1], 'value': [5, 8]}
        >>> panel.max([2, 5], key=["b", "a"])["value"].to_pylist()
        [7, None]
        """
        return self._extreme(True, start, stop, every, origin, key)

    def min(
        self,
        start: Any = None,
        stop: Any = None,
        *,
        every: Any = None,
        origin: Any = None,
        key: Any = None,
    ) -> pyarrow.Table:
        """Find the least value of each series from `start` up to `stop`.

        Parameters
        ----------
        start, stop, every, origin, key
            As for `max`.

        Returns
        -------
        pyarrow.Table

        Examples
        --------
        >>> import nsvindex
        >>> panel = nsvindex.Panel({"host": list("ababab"), "load": [3, 8, 5, 6, 4, 7]}, by="host")
        >>> panel.min()["value"].to_pylist()
        [3, 6]
        """
        return self._extreme(False, start, stop, every, origin, key)

    def largest(
        self, k: int, start: Any = None, stop: Any = None, *, gap: Any = None, key: Any = None
    ) -> pyarrow.Table:
        """Find the `k` greatest values of each series, from the greatest down.

        Parameters
        ----------
        k, start, stop, gap
            As for `Series.largest`, with one range.
        key : key or array of keys, optional
            Ask only these series.

        Returns
        -------
        pyarrow.Table
            With the columns of `max`, and up to `k` rows for each series.

        Examples
        --------
        >>> import nsvindex
        >>> panel = nsvindex.Panel({"host": list("ababab"), "load": [3, 8, 5, 6, 4, 7]}, by="host")
        >>> panel.largest(2)["value"].to_pylist()
        [5, 4, 8, 7]
        """
        return ranking_table(*self._current(key), True, k, start, stop, gap)

    def smallest(
        self, k: int, start: Any = None, stop: Any = None, *, gap: Any = None, key: Any = None
    ) -> pyarrow.Table:
        """Find the `k` least values of each series, from the least up.

        Parameters
        ----------
        k, start, stop, gap, key
            As for `largest`.

        Returns
        -------
        pyarrow.Table

        Examples
        --------
        >>> import nsvindex
        >>> panel = nsvindex.Panel({"host": list("ababab"), "load": [3, 8, 5, 6, 4, 7]}, by="host")
        >>> panel.smallest(2, key="b")["value"].to_pylist()
        [6, 7]
        """
        return ranking_table(*self._current(key), False, k, start, stop, gap)

    def first_above(
        self,
        level: Any,
        start: Any = None,
        stop: Any = None,
        or_equal: bool = False,
        *,
        key: Any = None,
    ) -> pyarrow.Table:
        """Find the earliest value of each series above `level`.

        Parameters
        ----------
        level, start, stop, or_equal
            As for `Series.first_above`. With `key`, the level and the bounds may be arrays.
        key : key or array of keys, optional
            As for `max`.

        Returns
        -------
        pyarrow.Table
            As for `max`.

        Examples
        --------
        >>> import nsvindex
        >>> panel = nsvindex.Panel({"host": list("ababab"), "load": [3, 8, 5, 6, 4, 7]}, by="host")
        >>> panel.first_above(4)["position"].to_pylist()
        [2, 1]
        """
        return self._crossing(True, False, level, start, stop, or_equal, key)

    def first_below(
        self,
        level: Any,
        start: Any = None,
        stop: Any = None,
        or_equal: bool = False,
        *,
        key: Any = None,
    ) -> pyarrow.Table:
        """Find the earliest value of each series below `level`.

        Parameters
        ----------
        level, start, stop, or_equal, key
            As for `first_above`.

        Returns
        -------
        pyarrow.Table

        Examples
        --------
        >>> import nsvindex
        >>> panel = nsvindex.Panel({"host": list("ababab"), "load": [3, 8, 5, 6, 4, 7]}, by="host")
        >>> panel.first_below(7)["position"].to_pylist()
        [0, 3]
        """
        return self._crossing(False, False, level, start, stop, or_equal, key)

    def last_above(
        self,
        level: Any,
        start: Any = None,
        stop: Any = None,
        or_equal: bool = False,
        *,
        key: Any = None,
    ) -> pyarrow.Table:
        """Find the latest value of each series above `level`.

        Parameters
        ----------
        level, start, stop, or_equal, key
            As for `first_above`.

        Returns
        -------
        pyarrow.Table

        Examples
        --------
        >>> import nsvindex
        >>> panel = nsvindex.Panel({"host": list("ababab"), "load": [3, 8, 5, 6, 4, 7]}, by="host")
        >>> panel.last_above(4)["position"].to_pylist()
        [2, 5]
        """
        return self._crossing(True, True, level, start, stop, or_equal, key)

    def last_below(
        self,
        level: Any,
        start: Any = None,
        stop: Any = None,
        or_equal: bool = False,
        *,
        key: Any = None,
    ) -> pyarrow.Table:
        """Find the latest value of each series below `level`.

        Parameters
        ----------
        level, start, stop, or_equal, key
            As for `first_above`.

        Returns
        -------
        pyarrow.Table

        Examples
        --------
        >>> import nsvindex
        >>> panel = nsvindex.Panel({"host": list("ababab"), "load": [3, 8, 5, 6, 4, 7]}, by="host")
        >>> panel.last_below(7)["position"].to_pylist()
        [4, 3]
        """
        return self._crossing(False, True, level, start, stop, or_equal, key)

    def events(
        self,
        above: Any = None,
        start: Any = None,
        stop: Any = None,
        gap: Any = None,
        min_duration: Any = None,
        or_equal: bool = False,
        *,
        below: Any = None,
        key: Any = None,
    ) -> pyarrow.Table:
        """List the runs of rows past a level, series by series.

        Parameters
        ----------
        above, below, start, stop, gap, min_duration, or_equal
            As for `Series.events`.
        key : key or array of keys, optional
            Ask only these series.

        Returns
        -------
        pyarrow.Table
            The keys, then the columns of `Series.events`.

        Examples
        --------
        >>> import nsvindex
        >>> panel = nsvindex.Panel({"host": list("ababab"), "load": [3, 8, 5, 6, 4, 7]}, by="host")
        >>> panel.events(above=6).select(["host", "start", "stop", "value"]).to_pydict()
        {'host': ['b', 'b'], 'start': [1, 5], 'stop': [3, None], 'value': [8, 7]}
        """
        given = above, start, stop, below, gap, min_duration, or_equal
        return join_tables(self._in_parts(event_rows, key, *given))

    def peaks(
        self,
        prominence: Any,
        start: Any = None,
        stop: Any = None,
        valleys: bool = False,
        *,
        key: Any = None,
    ) -> pyarrow.Table:
        """List the prominent peaks, series by series.

        Parameters
        ----------
        prominence, start, stop, valleys
            As for `Series.peaks`.
        key : key or array of keys, optional
            Ask only these series.

        Returns
        -------
        pyarrow.Table
            The keys, then the columns of `Series.peaks`.

        Examples
        --------
        >>> import nsvindex
        >>> panel = nsvindex.Panel({"host": list("ababab"), "load": [3, 8, 5, 6, 4, 7]}, by="host")
        >>> panel.peaks(1).to_pydict()
        {'host': ['a'], 'position': [2], 'time': [2], 'value': [5], 'prominence': [1]}
        """
        return join_tables(self._in_parts(peak_rows, key, prominence, start, stop, valleys))
