"""Choosing one of the named arrays in a file, and perhaps a column or a field of it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from ..._messages import option
from ..base import ReadOptions, Source
from ..columns import choose_column


def open_member(
    names: Sequence[str],
    labels: Collection[str],
    owner: str,
    options: ReadOptions,
    open_array: Callable[[str, ReadOptions], Source],
) -> Source:
    """`column` names an array, or a part of one as in "table/2"."""
    column, part = options.column, None
    if isinstance(column, str) and column not in names:
        column = column.removeprefix("/")
        array, _, rest = column.rpartition("/")
        if column not in names and array in names:
            column, part = array, rest
    name = names[choose_column(names, replace(options, column=column), owner, labels, "array")]
    try:
        others = tuple(str(other).removeprefix(f"{name}/") for other in options.others)
        source = open_array(name, replace(options, column=part, others=others))
    except ValueError as error:
        if (plain := f"with {option(options.role)}") not in str(error):
            raise
        advice = f"with {option(options.role, f'{name}/N')}"
        raise type(error)(f"{name!r} in {owner}: {str(error).replace(plain, advice)}") from None
    inner = source.name or part
    return replace(
        source,
        name=name if inner is None else f"{name}/{inner}",
        description=", ".join(filter(None, [f"array {name!r}", source.description])),
    )
