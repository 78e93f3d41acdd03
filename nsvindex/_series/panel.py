"""Many series in one index."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import tzinfo
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np

from .._build.options import LayoutName, check_options
from .._index import Positions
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


class Panel(Indexed, PanelQuestions, PanelDisplay, Mapping[Any, Series]):
    """Many series in one index: a mapping from each key to its Series."""

    __module__ = "nsvindex"
    # The keys that `select` has kept; None for all.
    _chosen: tuple[Any, ...] | None = None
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
        axis = TimeOptions.checked(time_columns(time, data), time_format, time_unit, tz, rate)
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
        if self._chosen is None:
            return timeline, np.arange(len(keys)) if key is None else np.atleast_1d(
                keys.segments_of(key)
            )
        chosen = np.array(list(map(keys.segment, self._chosen)), np.int64)
        asked = chosen if key is None else np.atleast_1d(keys.segments_of(key))
        if len(others := np.setdiff1d(asked[asked >= 0], chosen)):
            self._segment(keys.objects(others[0], others[0] + 1)[0])
        return timeline, asked

    @property
    def key_names(self) -> tuple[str, ...]:
        """Of the columns, or the dimensions, that make up a key."""
        return tuple(self._keys.names)

    def select(self, keys: Iterable[Any]) -> Panel:
        """The same panel with only some of its keys, in that order. It shares the index."""
        known = self._keys
        segments = dict.fromkeys(map(self._segment, keys))
        chosen = copy.copy(self)
        chosen._chosen = tuple(known.objects(segment, segment + 1)[0] for segment in segments)
        return chosen

    def _segment(self, key: Any) -> int:
        segment = self._keys.segment(key)
        if (
            self._chosen is not None
            and self._keys.objects(segment, segment + 1)[0] not in self._chosen
        ):
            raise KeyError(f"{key!r} is not among the keys that were selected")
        return segment

    def __len__(self) -> int:
        return len(self._keys if self._chosen is None else self._chosen)

    def __iter__(self) -> Iterator[Any]:
        if self._chosen is not None:
            yield from self._chosen
            return
        keys = self._keys
        for start in range(0, len(keys), _LISTED_AT_ONCE):
            yield from keys.objects(start, start + _LISTED_AT_ONCE)

    def __getitem__(self, key: Any) -> Series:
        self._segment(key)
        series = Series.__new__(Series)
        vars(series).update(_versions=self._versions, _viewers=[], _key=(key,))
        return series
