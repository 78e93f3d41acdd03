"""Tables that come as rows: tuples, lists, arrays or dictionaries."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np

from ..._messages import option, warn
from ..base import ReadOptions, is_instance
from ..columns import choose_column, choose_from_shape, column_number, name_of
from ..objects import null_types

_GROUPS = re.compile(
    r"(pandas|polars|pyarrow|xarray|dask|itertools)\b.*\.\w*"
    r"(groupby|resampl|rolling|expanding|window|coarsen)\w*",
    re.IGNORECASE,
)


def refuse_groups(source: Any) -> None:
    """Refuse groupby, rolling and resample objects, whose items are not the rows in order."""
    kind = type(source)
    if _GROUPS.fullmatch(f"{kind.__module__}.{kind.__name__}"):
        raise TypeError(
            f"a {kind.__name__} holds groups of values: "
            "aggregate them, as with .max(), or index the column, or give the table to a Panel"
        )


def is_row(item: Any) -> bool:
    return (
        isinstance(item, list | tuple | range | dict)
        or getattr(item, "ndim", 0) > 0
        or is_instance(item, "sqlite3", "Row")
    )


def table_cells(
    sample: Sequence[Any], rows: Iterable[Any], options: ReadOptions, origin: Any = None
) -> tuple[Iterator[Any], str | None] | None:
    """The chosen cells and their name; None if the items of `sample` are values themselves."""
    if not sample or not is_row(first := sample[0]):
        return None
    names = field_names(first, origin)
    if isinstance(first, Mapping):
        key = names[choose_column(names, options, "the first row", noun="key")]
        return _member_cells(rows, key), name_of(key)
    number = column_number(options.column)
    if (options.column is not None or options.others) and number is None and names:
        number = choose_column(names, options, "each row")
    elif options.column is not None or options.others:
        number = choose_from_shape((len(sample), len(first)), options)
    if number is not None:
        return _column_cells(rows, number), name_of(names[number]) if names else None
    if options.flatten:
        return _flattened(rows), None
    if (shape := _numeric_shape(sample, (Number, np.bool_, *null_types()))) is not None:
        choose_from_shape(shape, options)
        is_whole = len(sample) == 1 or options.as_grid
        return (_flattened(rows) if is_whole else _only_cells(rows)), None
    if origin is not None and len(first) > 1 and (names or isinstance(first, list)):
        warn(
            "the items are rows, which are compared whole: "
            f"choose a cell of each with {option('column')}"
        )
    return None


def field_names(row: Any, origin: Any) -> list[Any]:
    """The keys of a dictionary, a named tuple, or the rows of a database cursor."""
    if hasattr(row, "keys"):
        return list(row.keys())
    if hasattr(origin, "fetchone") and getattr(origin, "description", None):
        return [column[0] for column in origin.description]
    return list(getattr(row, "_fields", ()))


def _member_cells(rows: Iterable[Any], key: Any) -> Iterator[Any]:
    for position, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise ValueError(f"row {position} of the input is not a dictionary, as the first is")
        yield row.get(key)


def _column_cells(rows: Iterable[Any], column: int) -> Iterator[Any]:
    for position, row in enumerate(rows):
        if not (type(row) is tuple or is_row(row)) or len(row) <= column:
            raise ValueError(f"row {position} of the input has no column {column}")
        yield getattr(row, "iloc", row)[column]


def _only_cells(rows: Iterable[Any]) -> Iterator[Any]:
    for position, row in enumerate(rows):
        cells = list(_flattened([row]))
        if len(cells) != 1:
            raise ValueError(
                f"row {position} of the input has {len(cells)} values, but the first has one: "
                f"pass {option('flatten', True)} to index all of them"
            )
        yield cells[0]


def _flattened(rows: Iterable[Any]) -> Iterator[Any]:
    for row in rows:
        if isinstance(row, np.ndarray) and row.dtype != object:
            yield from row.flat
        elif is_row(row) and not isinstance(row, dict) and not hasattr(row, "columns"):
            yield from _flattened(row)
        else:
            yield row


def _numeric_shape(item: Any, cell_types: tuple[type, ...]) -> tuple[int, ...] | None:
    """The shape of a rectangular table of numbers; None for anything else."""
    if isinstance(item, cell_types):
        return ()
    if isinstance(item, np.ndarray):
        return tuple(item.shape)
    if not is_row(item) or isinstance(item, dict):
        return None
    shapes = (_numeric_shape(cell, cell_types) for cell in item)
    first = next(shapes, ())
    if first is None or any(shape != first for shape in shapes):
        return None
    return (len(item), *first)
