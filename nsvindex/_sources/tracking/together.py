"""Parsing a file once for several Series, each of which has one of its columns for its values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

from ..base import ReadOptions
from .fingerprints import digest_of


class Together:
    def __init__(self, columns: Sequence[Any]) -> None:
        self._columns, self._read = list(columns), dict[bytes, Any]()

    def later_than(self, options: ReadOptions) -> list[ReadOptions]:
        """The columns that will be asked for after this one."""
        at = (
            self._columns.index(options.column)
            if options.column in self._columns
            else len(self._columns)
        )
        return [replace(options, column=name) for name in self._columns[at + 1 :]]

    def keep(self, state: Any, options: ReadOptions, opened: Any) -> None:
        self._read[digest_of(vars(options), state)] = opened

    def take(self, state: Any, options: ReadOptions) -> Any:
        """None unless it was read from data in the same `state`."""
        return self._read.pop(digest_of(vars(options), state), None)


TOGETHER: ContextVar[Together | None] = ContextVar("together", default=None)


@contextmanager
def reading_together(columns: Sequence[Any]) -> Iterator[None]:
    """Open the Series in this order, with the same keywords, and close none within the block."""
    token = TOGETHER.set(Together(columns))
    try:
        yield
    finally:
        TOGETHER.reset(token)
