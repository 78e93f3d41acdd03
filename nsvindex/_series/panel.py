"""Many series in one index."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import TYPE_CHECKING, Any, Literal, Unpack
from weakref import WeakKeyDictionary

import numpy as np

from .._build.options import LayoutName, check_options
from .._index import Positions
from .._sources.base import is_instance
from .._sources.keywords import ReadKeywords, read_options
from .axis.options import TimeOptions
from .base import Indexed
from .display import PanelDisplay
from .questions.of_panel import PanelQuestions
from .questions.timeline import Timeline
from .series import Series
from .storage.request import key_columns, make_request, time_columns

if TYPE_CHECKING:
    from .storage.keys import Keys

_LISTED_AT_ONCE = 1 << 14


def _in_key_order(key: Any, names: list[str]) -> Any:
    """A table whose columns are named as the key's may have them in any order."""
    if is_instance(key, "pyarrow", "Table", "RecordBatch"):
        return key.select(names) if sorted(key.schema.names) == sorted(set(names)) else key
    is_frame = is_instance(key, "pandas", "DataFrame") or is_instance(key, "polars", "DataFrame")
    return key[names] if is_frame and set(key.columns) == set(names) else key


class Panel(Indexed, PanelQuestions, PanelDisplay, Mapping[Any, Series]):
    """Many series in one index: a mapping from each key to its `Series`.

    Its questions ask all the series at once. An answer is a ``pyarrow.Table`` with the keys first,
    in order of first appearance.

    Parameters
    ----------
    data : table, array or path
        A table with a column of keys, or an array of several dimensions, whose cells are the
        series. A table's rows may be in any order.
    by : str, int or list of them, optional
        The column of keys, by name or number. With several, a key is a tuple. Rows without a key
        are left out, with a warning. An array needs none: its keys are its coordinates.
    time : str, int, list or array_like, optional
        As for `Series`. For an array, the dimension: by default that with dates, else the first.
    time_format, time_unit, tz, rate, index, follow, layout, threads, progress, **keywords
        As for `Series`.

    Examples
    --------
    >>> import nsvindex
    >>> table = {"host": ["a", "b", "a", "b"], "t": [1, 1, 2, 2], "load": [3, 8, 5, 6]}
    >>> panel = nsvindex.Panel(table, column="load", time="t", by="host")
    >>> list(panel), panel["a"].max().position
    (['a', 'b'], 2)
    >>> panel.max().to_pydict()
    {'host': ['a', 'b'], 'position': [2, 1], 'time': [2, 1], 'value': [5, 8]}
    """

    __module__ = "nsvindex"
    # The keys that `select` has kept; None for all.
    _chosen: list[Any] | None = None
    # Their segments in each version of the index. The keys themselves will not do for a set: a
    # refresh may change their type, and Python takes the two passes of a repeated hour for equal.
    _chosen_segments: WeakKeyDictionary[Keys, set[int | None]]
    # A mapping would compare all its series.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(
        self,
        data: Any,
        *,
        by: str | int | Sequence[str | int] | None = None,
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
        columns, spelling = time_columns(time, data), (time_format, time_unit, tz, rate)
        if by is None and rate is not None and len(columns) == 1:
            # `time` only names the dimension that the rate counts along.
            axis, time = replace(TimeOptions.checked((), *spelling), columns=columns), None
        else:
            axis = TimeOptions.checked(columns, *spelling)
        reading, building = (
            read_options(keywords, "Panel"),
            check_options("both", None, None, threads, layout),
        )
        self._open(
            make_request(data, time, axis, key_columns(by), index, reading, building),
            follow,
            progress,
        )

    @property
    def _keys(self) -> Keys:
        return self._versions.followed().opened.stored.keys

    def _current(self, key: Any = None) -> tuple[Timeline, Positions]:
        timeline = self._versions.current().timeline
        keys = timeline.stored.keys
        if key is None and self._chosen is None:
            return timeline, np.arange(len(keys))
        if key is None:
            return timeline, np.sort(keys.segments(self._chosen or ()))
        segments = keys.segments_of(_in_key_order(key, keys.names))
        self._check_selected(keys, segments)
        return timeline, segments

    @property
    def key_names(self) -> tuple[str, ...]:
        """The names of the columns, or of the dimensions, that make up a key.

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Panel({"host": ["a", "b"], "load": [3, 8]}, by="host").key_names
        ('host',)
        """
        return tuple(self._keys.names)

    def select(self, keys: Any) -> Panel:
        """Keep only some of the keys.

        Parameters
        ----------
        keys : key or iterable of keys
            An unknown one raises a KeyError.

        Returns
        -------
        Panel
            It shares the index with this one, and closing either closes both.

        Examples
        --------
        >>> import nsvindex
        >>> panel = nsvindex.Panel({"host": ["a", "b", "c"], "load": [3, 8, 5]}, by="host")
        >>> panel.select(["a", "c"]).max()["value"].to_pylist()
        [3, 5]
        """
        known, chosen = self._keys, copy.copy(self)
        is_many = isinstance(keys, Iterable) and not isinstance(keys, str | bytes)
        is_one = not is_many or (isinstance(keys, tuple) and known.find(keys) is not None)
        found = known.segments([keys] if is_one else keys)
        segments = np.fromiter(dict.fromkeys(found.tolist()), np.int64)
        self._check_selected(known, segments)
        chosen._chosen = known.objects(segments)
        chosen._chosen_segments = WeakKeyDictionary({known: set(segments.tolist())})
        return chosen

    def _check_selected(self, keys: Keys, segments: Positions) -> None:
        if self._chosen is None:
            return
        if keys not in self._chosen_segments:
            self._chosen_segments[keys] = set(map(keys.find, self._chosen))
        if others := set(segments[segments >= 0].tolist()) - self._chosen_segments[keys]:
            (key,) = keys.objects(np.array([min(others)]))
            raise KeyError(f"{key!r} is not among the keys that were selected")

    def __len__(self) -> int:
        return len(self._keys if self._chosen is None else self._chosen)

    def __iter__(self) -> Iterator[Any]:
        if self._chosen is not None:
            yield from self._chosen
            return
        keys = self._keys
        for start in range(0, len(keys), _LISTED_AT_ONCE):
            yield from keys.objects(np.arange(start, min(start + _LISTED_AT_ONCE, len(keys))))

    def __getitem__(self, key: Any) -> Series:
        keys = self._keys
        self._check_selected(keys, keys.segments([key]))
        series = Series.__new__(Series)
        vars(series).update(_versions=self._versions, _viewers=[], _key=(key,))
        return series
