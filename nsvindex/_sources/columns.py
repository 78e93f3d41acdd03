"""Choose the one sequence to index out of a table, a group or a many-dimensional array."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from .base import ReadOptions

_MOST_LISTED = 40
COMPLEX_ADVICE = "complex numbers have no order: index abs(values), values.real or values.imag"


def choose_column(
    names: Sequence[Any],
    column: str | int | None,
    owner: str,
    labels: Collection[Any] = (),
    noun: str = "column",
) -> int:
    """The number of the chosen name. `labels`, such as coordinates, are never the default."""
    if not names:
        raise ValueError(f"{owner} has no {noun}s")
    if column is None:
        found = [number for number, name in enumerate(names) if name not in labels]
        if len(names) == 1:
            return 0
        problem = f"has {len(names)} {noun}s"
    else:
        found = _matches(names, column)
        problem = f"has more than one {noun} {column!r}" if found else f"has no {noun} {column!r}"
    if len(found) == 1:
        return found[0]
    listing = ", ".join(f"{number}: {name!r}" for number, name in enumerate(names[:_MOST_LISTED]))
    if len(names) > _MOST_LISTED:
        listing += f" and {len(names) - _MOST_LISTED} more"
    raise ValueError(
        f"{owner} {problem}; choose by name or number with column= (--column): {listing}"
    )


def _matches(names: Sequence[Any], column: str | int) -> list[int]:
    spelled = [number for number, name in enumerate(names) if str(name) == str(column)]
    if isinstance(column, str):
        named = spelled
    else:
        named = [number for number in spelled if not isinstance(names[number], str)]
    if named:
        return named
    number = column_number(column)
    return [number] if number is not None and number < len(names) else spelled


def column_number(column: Any) -> int | None:
    """`column` as a 0-based number, if it is one."""
    if isinstance(column, str):
        return int(column) if column.isascii() and column.isdigit() else None
    return int(column) if isinstance(column, int | np.integer) and column >= 0 else None


def choose_field(dtype: np.dtype[Any], options: ReadOptions) -> str:
    """The chosen field of a structured type."""
    names = dtype.names or ()
    return names[choose_column(names, options.column, "the array", noun="field")]


def choose_from_shape(shape: tuple[int, ...], options: ReadOptions) -> int | None:
    """The chosen column of a 2-D array, or None for all the elements in C order."""
    if not shape:
        raise ValueError("the input is a single value: pass a sequence of values")
    if len(shape) == 1:
        refuse_column(options)
        return None
    if options.column is None and options.flatten:
        return None
    advice = "pass flatten=True (--flatten) to index all of it in C order"
    if len(shape) > 2:
        instead = "" if options.column is None else ", and only a 2-D array has columns"
        raise ValueError(
            f"the input has shape {shape} but an index is one-dimensional{instead}: "
            f"select a 1-D slice, or {advice}"
        )
    number = column_number(options.column)
    if number is not None and number < shape[1]:
        return number
    problem = (
        "but an index is one-dimensional"
        if options.column is None
        else f"and no column {options.column!r}"
    )
    choice = f"choose a column from 0 to {shape[1] - 1} with column= (--column), or "
    raise ValueError(f"the input has shape {shape} {problem}: {choice if shape[1] else ''}{advice}")


def refuse_column(options: ReadOptions, name: Any = None) -> None:
    """A one-dimensional input is its own column 0, and answers to its name if it has one."""
    column = options.column
    if column is None or column_number(column) == 0:
        return
    if name is None or str(name) != str(column):
        raise ValueError(
            f"the input is one-dimensional and has no column {column!r}: "
            "leave out column= (--column)"
        )


def check_ordered(dtype: np.dtype[Any]) -> None:
    """Refuse the NumPy types whose values cannot be compared."""
    if dtype.kind == "c":
        raise TypeError(COMPLEX_ADVICE)
    if dtype.kind not in "biufmMSUTO":
        raise TypeError(f"values of type {dtype} have no order: convert them to numbers or text")
