"""The columns and keys that a viewer offers, and keeping up with their data."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, cast

from .._messages import Advice
from .._plot.timeline import Timeline
from .._types.formatting import as_text

MOST_CHARTS = 12
FIRST_CHARTS = 3
_CHANGED = Advice(
    "The data has changed since it was indexed: call refresh(), or pass follow=True.",
    "The data has changed since it was indexed: start again, with --follow to keep up with it.",
)


def error_message(error: Exception) -> str:
    if "has changed since it was indexed" in str(error):
        return str(_CHANGED)
    ours = isinstance(error, TypeError | ValueError | OSError) and error.args
    return as_text(error if ours else f"{type(error).__name__}: {error}")


class Choice(NamedTuple):
    """What one chart shows, by its labels. A Series has no key."""

    column: str
    key: str | None = None


class Selection(tuple[Choice, ...]):
    """The charts, from the top down."""

    @classmethod
    def product(cls, columns: Collection[str], keys: Collection[str | None]) -> Selection:
        """Each column for each key."""
        pairs = (Choice(name, key) for key in [*keys] or [None] for name in columns)
        return cls(dict.fromkeys(pairs))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(choice.column for choice in self))

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(choice.key for choice in self if choice.key is not None))

    def adding(self, columns: Sequence[str] = (), keys: Sequence[str] = ()) -> Selection:
        """A new column is shown for each key, and a new key with each column."""
        return Selection(
            choice
            for choice in Selection.product([*self.columns, *columns], [*self.keys, *keys])
            if choice in self or choice.column in columns or choice.key in keys
        )


Timelines = dict[Choice, Timeline]


class Subject:
    """Columns of one table, each a Series or each a Panel. One thread at a time may use it.

    `openers` has those that can be added on the page, by name. The page first shows `columns`
    between `bounds`, for as many of a panel's keys as make `charts`.
    """

    def __init__(
        self,
        columns: Sequence[Any],
        follow: bool = False,
        title: str | None = None,
        *,
        openers: Mapping[str, Callable[[], Any]] | None = None,
        charts: int = FIRST_CHARTS,
        bounds: tuple[Any, Any] = (None, None),
    ) -> None:
        self._follow, self.bounds = follow, bounds
        self.title = as_text(title or "nsvindex")
        self.time_name = columns[0].time_name
        self._opened: dict[str, Any] = {}
        for number, column in enumerate(columns):
            name = as_text("value" if column.name is None else column.name)
            self._opened[f"{name} ({number + 1})" if name in self._opened else name] = column
        self._openers = {as_text(name): opener for name, opener in (openers or {}).items()}
        self.names = list(self._openers | self._opened)
        self.keys = None
        if isinstance(columns[0], Mapping):
            # It loads Arrow, which the commands do not need to start.
            from .keys import KeyLabels

            self.keys = KeyLabels(cast("Any", columns[0]))
        labels = self.keys.first(charts // len(columns) or 1) if self.keys else ()
        self.first_selection = Selection.product(self._opened, labels)
        self.most_charts = max(MOST_CHARTS, len(self.first_selection))
        # Bad bounds are told at once, not on the page.
        self._series(self.first_selection[0]).positions(*bounds)

    def _column(self, name: str) -> Any:
        if name not in self.names:
            raise ValueError(f"There is no column {name!r}.")
        if name not in self._opened:
            self._opened[name] = self._openers[name]()
        return self._opened[name]

    def _series(self, choice: Choice) -> Any:
        column = self._column(choice.column)
        return column[self.keys.key_of(choice.key or "")] if self.keys else column

    def timelines(self, selection: Selection, known: Timelines) -> Timelines:
        """The known ones stay as they are."""
        if len(selection) > self.most_charts:
            raise ValueError(f"At most {self.most_charts} plots fit: remove some first.")
        found = {
            choice: known.get(choice) or Timeline(self._series(choice).snapshot())
            for choice in selection
        }
        if len({one.time_type.is_time and one.time_type.dtype.kind for one in found.values()}) > 1:
            raise ValueError("These columns have different kinds of time axis.")
        return found

    def updated(self, known: Timelines) -> tuple[Timelines, str]:
        """The timelines after a look at their data, and what is wrong with it."""
        timelines, trouble = dict(known), ""
        for name in {choice.column for choice in known}:
            try:
                if self._follow:
                    self._opened[name].refresh()
                for choice in (choice for choice in known if choice.column == name):
                    series = self._series(choice)
                    if not self._follow:
                        # Any question raises if the data has changed.
                        series.positions()
                    if (snapshot := series.snapshot()).index is not known[choice].index:
                        timelines[choice] = Timeline(snapshot)
            except Exception as error:
                trouble = error_message(error)
        return timelines, trouble
