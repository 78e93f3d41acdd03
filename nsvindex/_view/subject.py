"""The columns that a viewer shows, and keeping up with their data."""

from __future__ import annotations

from collections.abc import Sequence

from .._series.questions.timeline import ChangedError, Timeline
from .._series.series import Series

_CHANGED = (
    "The data has changed since it was indexed. Start the viewer again, with --follow to keep up "
    "with it; in Python, call refresh()."
)


def in_words(error: Exception) -> str:
    if isinstance(error, ChangedError):
        return _CHANGED
    ours = isinstance(error, TypeError | ValueError | OSError) and error.args
    return str(error) if ours else f"{type(error).__name__}: {error}"


def _name(text: object, otherwise: str) -> str:
    """A file's name may hold bytes that are no text."""
    return otherwise if text is None else str(text).encode(errors="backslashreplace").decode()


class Subject:
    """Columns that share their times.

    One thread at a time may use it, so that no table is closed while it is being read.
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

    def look_for_changes(self) -> None:
        self.trouble = ""
        for series in self._columns:
            try:
                if self._follow:
                    series.refresh()
                elif series._versions.latest().opened.data.has_changed():
                    raise ChangedError
            except Exception as error:
                self.trouble = in_words(error)

    def _table(self, series: Series) -> Timeline:
        try:
            return series._table()
        except ChangedError:
            if not self._follow:
                raise
        series.refresh()
        # A busy log has grown again by now.
        return series._versions.latest().timeline

    def tables(self) -> list[Timeline]:
        return [self._table(series) for series in self._columns]
