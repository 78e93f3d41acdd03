"""What every reader opens: a table, whose columns can be listed and read together."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .base import ReadOptions, Source
from .missing import absent


class Field(NamedTuple):
    """A column, as far as it is known without reading it all."""

    # Its number, if it has no name.
    name: str | int
    # None if it cannot be read, or if only reading tells.
    dtype: np.dtype[Any] | None = None
    units: str | None = None
    zone: tzinfo | None = None
    # It describes the others, as a coordinate or a pandas index does.
    is_label: bool = False
    # Of an array of several dimensions, with their names if they have any.
    shape: tuple[int, ...] | None = None
    dimensions: tuple[str, ...] = ()
    # Gives one of its first values, if that is cheap, while the table is open.
    first: Callable[[], Any] = lambda: None


@dataclass(frozen=True)
class Table:
    # Opens a column for each of the options, in one pass. A stream allows only one such call.
    read: Callable[[Sequence[ReadOptions]], list[Source]]
    fields: Callable[[], list[Field]] = list

    def then(self, step: Callable[[Source, ReadOptions], Source]) -> Table:
        """The same table, with `step` applied to each column that is opened."""
        return replace(self, read=lambda columns: list(map(step, self.read(columns), columns)))


def _first(source: Source) -> Any:
    if source.read is None or not source.length:
        return None
    batch = source.read(0, min(source.length, 16))
    return next(iter(batch.values[~absent(batch)]), None)


def by_column(
    open_column: Callable[[ReadOptions], Source],
    names: Callable[[], Iterable[Any]] = tuple,
    labels: Callable[[], Collection[Any]] = tuple,
) -> Table:
    """A table whose columns are stored apart, so that opening one reads nothing of the others."""

    def field(number: int, name: Any, is_label: bool) -> Field:
        column = name if isinstance(name, str | int) else number
        with suppress(TypeError, ValueError), warnings.catch_warnings(action="ignore"):
            source = open_column(ReadOptions(column=column, flatten=True, true_values=True))
            found = Field(
                column,
                source.dtype,
                source.units,
                source.zone,
                is_label,
                first=partial(_first, source),
            )
            if layout := source.layout:
                return found._replace(shape=layout.shape, dimensions=layout.dimensions)
            return found
        return Field(column, is_label=is_label)

    def fields() -> list[Field]:
        described = labels()
        return [field(number, name, name in described) for number, name in enumerate(names())]

    return Table(lambda columns: list(map(open_column, columns)), fields)
