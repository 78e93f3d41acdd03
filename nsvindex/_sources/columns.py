"""Choose the one sequence to index out of a table, a group or a many-dimensional array."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np

from .._messages import Advice, option
from .base import ReadOptions

_MOST_LISTED = 40
COMPLEX_ADVICE = "complex numbers have no order: index abs(values), values.real or values.imag"


class SeveralDimensionsError(ValueError):
    """The input is an array of several dimensions, and no one sequence of it was chosen."""


def choose_column(
    names: Sequence[Any],
    options: ReadOptions,
    owner: str,
    labels: Collection[Any] = (),
    noun: str = "column",
    *,
    candidates: Sequence[int] | None = None,
    spellings: Callable[[str], Iterable[str]] = lambda name: (name,),
    shown: Callable[[int], str] | None = None,
) -> int:
    """The number of the chosen name.

    The default is the only one of the `candidates`: unless they are given, all but `labels` such as
    coordinates. `spellings` gives the ways to read a name, and `shown` describes a column.
    """
    if not names:
        raise ValueError(f"{owner} has no {noun}s")
    column = options.column
    if column is None:
        if candidates is None:
            candidates = [number for number, name in enumerate(names) if name not in labels]
        found = candidates if len(names) > 1 else [0]
        if len(found) > 1:
            taken = {at for other in options.others for at in _matches(names, other, spellings)}
            found = [number for number in found if number not in taken]
        problem = f"has {len(names)} {noun}s"
    else:
        found = _matches(names, column, spellings)
        problem = f"has more than one {noun} {column!r}" if found else f"has no {noun} {column!r}"
    if len(found) == 1:
        return found[0]
    listing = ", ".join(
        f"{number}: {shown(number) if shown else repr(name)}"
        for number, name in enumerate(names[:_MOST_LISTED])
    )
    if len(names) > _MOST_LISTED:
        listing += f" and {len(names) - _MOST_LISTED} more"
    advice = f"choose one with {option(options.role)}, by name or number"
    raise ValueError(f"{owner} {problem}; {advice}: {listing}")


def find_name(
    names: Sequence[Any],
    wanted: str,
    spellings: Callable[[str], Iterable[str]] = lambda name: (name,),
) -> list[int]:
    """Exact matches, else those that differ only in case, spacing or how they were encoded."""
    if exact := [number for number, name in enumerate(names) if str(name) == wanted]:
        return exact
    # Under an ASCII locale, Python hands over a UTF-8 argument as surrogates.
    typed = _folded(wanted.encode("utf-8", "surrogateescape").decode("utf-8", "replace"))
    return [at for at, name in enumerate(names) if typed in map(_folded, spellings(str(name)))]


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().lstrip("#").split())


def _matches(
    names: Sequence[Any], column: str | int, spellings: Callable[[str], Iterable[str]]
) -> list[int]:
    named = spelled = find_name(names, str(column), spellings)
    if not isinstance(column, str):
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
    return names[choose_column(names, options, "the array", noun="field")]


def choose_from_shape(shape: tuple[int, ...], options: ReadOptions) -> int | None:
    """The chosen column of a 2-D array, or None for all the elements in C order."""
    if not shape:
        raise ValueError("the input is a single value: pass a sequence of values")
    if len(shape) == 1:
        refuse_column(options)
        return None
    if options.column is None and (options.flatten or options.as_grid or is_line(shape)):
        return None
    advice = f"pass {option('flatten', True)} to index all of it in C order"
    if options.true_values and options.column is None:
        grid = Advice(f"a Panel without {option('by')}", f"without {option('by')}, it")
        advice += f"; {grid} has a series for each cell"
    error = SeveralDimensionsError if options.column is None else ValueError
    if len(shape) > 2:
        instead = "" if options.column is None else ", and only a 2-D array has columns"
        raise error(
            f"the input has shape {shape} but an index is one-dimensional{instead}: "
            f"select a 1-D slice, or {advice}"
        )
    number = column_number(options.column)
    if options.column is None and shape[1] == len(options.others) + 1:
        left = set(range(shape[1])).difference(map(column_number, options.others))
        number = left.pop() if len(left) == 1 else None
    if number is not None and number < shape[1]:
        return number
    problem = (
        "but an index is one-dimensional"
        if options.column is None
        else f"and no column {options.column!r}"
    )
    choice = f"choose a column from 0 to {shape[1] - 1} with {option(options.role)}, or "
    raise error(f"the input has shape {shape} {problem}: {choice if shape[1] else ''}{advice}")


def is_line(shape: tuple[int, ...]) -> bool:
    """Shapes such as (n, 1) and (1, n) are one-dimensional."""
    return sum(size != 1 for size in shape) <= 1


def refuse_column(options: ReadOptions, name: Any = None) -> None:
    """A one-dimensional input is its own column 0, and answers to its name if it has one."""
    column = options.column
    if column is None or column_number(column) == 0:
        return
    if name is None or not find_name([name], str(column)):
        raise ValueError(
            f"the input is one-dimensional and has no column {column!r}: "
            f"leave out {option(options.role)}"
        )


def name_of(label: Any) -> str | None:
    return None if label is None or str(label) == "" else str(label)


def refuse_codes(options: ReadOptions) -> None:
    """Ordered categories are read as their codes, which a Series cannot give back as values."""
    if options.true_values:
        raise TypeError(
            "the values are ordered categories, which have an order but no size: "
            "cast them to the type of their labels, or index them alone with nsvindex.build"
        )


def check_ordered(dtype: np.dtype[Any]) -> None:
    """Refuse the NumPy types whose values cannot be compared."""
    if dtype.kind == "c":
        raise TypeError(COMPLEX_ADVICE)
    if dtype.kind not in "biufmMSUTO":
        raise TypeError(f"values of type {dtype} have no order: convert them to numbers or text")
