"""The columns that a viewer shows, and keeping up with their data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._plot.timeline import Timeline

if TYPE_CHECKING:
    from nsvindex import Series

_CHANGED = (
    "The data has changed since it was indexed. Start the viewer again, with --follow to keep up "
    "with it; in Python, call refresh()."
)


def error_message(error: Exception) -> str:
    if "has changed since it was indexed" in str(error):
        return _CHANGED
    ours = isinstance(error, TypeError | ValueError | OSError) and error.args
    return str(error) if ours else f"{type(error).__name__}: {error}"


def _name(text: object, otherwise: str) -> str:
    """A file's name may hold bytes that are no text."""
    return otherwise if text is None else str(text).encode(errors="backslashreplace").decode()


class Subject:
    """Columns that share their times.

    One thread at a time may use it, so that no series is refreshed while it is being read.
    """

    def __init__(
        self, columns: Sequence[Series], follow: bool = False, title: str | None = None
    ) -> None:
        self._columns, self._follow = columns, follow
        self.title = _name(title, "nsvindex")
        self.names = [_name(series.name, "value") for series in columns]
        self.time_name = columns[0].time_name
        # What the last look at the data found wrong.
        self.trouble = ""
        self.timelines = [Timeline(series.snapshot()) for series in columns]

    def look_for_changes(self) -> None:
        self.trouble, timelines = "", list(self.timelines)
        for number, series in enumerate(self._columns):
            try:
                # Any question raises if the data has changed and is not followed.
                series.refresh() if self._follow else series.positions()
                if (snapshot := series.snapshot()).index is not timelines[number].index:
                    timelines[number] = Timeline(snapshot)
            except Exception as error:
                self.trouble = error_message(error)
        self.timelines = timelines
