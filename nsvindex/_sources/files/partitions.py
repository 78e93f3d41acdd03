"""The columns that a partitioned dataset keeps in its folders' names, as in ticker=AAPL/."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from ..base import Batch, ReadOptions, Source, readable_source
from ..table import Field, Table

_NULL = "__HIVE_DEFAULT_PARTITION__"


def _constant(name: str, text: str, length: int) -> Source:
    def read(start: int, stop: int) -> Batch:
        return Batch(np.full(stop - start, text, object), np.full(stop - start, text == _NULL))

    return readable_source(np.dtype(object), length, read, name=name, is_untyped=True)


def partition_folders(path: Path) -> list[str]:
    return [folder for folder in path.parent.parts if "=" in folder]


def with_partitions(table: Table, path: Path) -> Table:
    """They may be keys or times. A column of the file itself wins."""
    pairs = (unquote(folder).partition("=") for folder in partition_folders(path))
    if not (texts := {name: text for name, _, text in pairs}):
        return table

    def partitions() -> dict[str, str]:
        own = {field.name for field in table.fields()}
        return {name: text for name, text in texts.items() if name not in own}

    def read(columns: Sequence[ReadOptions]) -> list[Source]:
        named = {options.column for options in columns[1:]}
        known = partitions() if named & texts.keys() else {}
        is_stored = [options is columns[0] or options.column not in known for options in columns]
        stored = table.read(list(itertools.compress(columns, is_stored)))
        if (length := stored[0].length) is None and not all(is_stored):
            raise ValueError(
                f"{path} does not tell its length, which a column from its folder's name needs"
            )
        return [
            stored.pop(0)
            if own
            else _constant(name := str(options.column), known[name], length or 0)
            for options, own in zip(columns, is_stored, strict=True)
        ]

    def fields() -> list[Field]:
        return [*table.fields(), *(Field(name, np.dtype(str)) for name in partitions())]

    return Table(read, fields)
