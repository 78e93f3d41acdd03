"""The columns that a viewer shows, and keeping up with their data."""

from __future__ import annotations

from collections.abc import Sequence

from .._series.inputs import Input
from .._series.series import Series
from .._series.table import ChangedError, Table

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


def _column_name(column: Input) -> object:
    """As the data has it, unless a whole text would have to be read again for that."""
    return column.options.column if column._source is None else column.name


class Subject:
    """Columns that share their times.

    One thread at a time may use it, so that no table is closed while it is being read.
    """

    def __init__(self, columns: Sequence[Series], follow: bool = False) -> None:
        self._columns, self._follow = columns, follow
        opened = [series._open() for series in columns]
        values, *times = opened[0]._inputs
        self.title = _name(values.data.name, "nsvindex")
        recorded = (one._stored.origin.get("column") if one._stored else None for one in opened)
        self.names = [
            _name(name or _column_name(one._inputs[0]), "value")
            for name, one in zip(recorded, opened, strict=True)
        ]
        self.time_name = _name(_column_name(times[0]), "time") if times else None
        # What the last look at the data found wrong.
        self.trouble = ""

    def look_for_changes(self) -> None:
        self.trouble = ""
        for series in self._columns:
            try:
                if self._follow:
                    series.refresh()
                elif series._open().watch.has_changed():
                    raise ChangedError
            except Exception as error:
                self.trouble = in_words(error)

    def _table(self, series: Series) -> Table:
        try:
            return series._table()
        except ChangedError:
            if not self._follow:
                raise
        series.refresh()
        # A busy log has grown again by now.
        return series._open().table

    def tables(self) -> list[Table]:
        return [self._table(series) for series in self._columns]
