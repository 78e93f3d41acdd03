"""The reading keywords, as every function that takes an input spells them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, TypedDict

from .._messages import option, warn
from .base import ReadOptions


class ReadKeywords(TypedDict, total=False):
    """Each is a field of `ReadOptions` and a command-line flag."""

    missing: Any
    column: str | int | None
    flatten: bool
    dtype: Any
    sheet: str | int | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    date_order: str | None
    skip_rows: int | None
    header: bool | None
    header_rows: int | None
    skip_footer: int | None


KEYWORDS = tuple(ReadKeywords.__annotations__)
# Those that apply to each kind of input.
TABLE_KEYWORDS = ("column", "missing")
ARRAY_KEYWORDS = (*TABLE_KEYWORDS, "flatten")
CELL_KEYWORDS = (*TABLE_KEYWORDS, "dtype", "decimal", "date_order")
TEXT_KEYWORDS = tuple(name for name in KEYWORDS if name not in ("flatten", "sheet"))


def read_options(keywords: Mapping[str, Any], function: str) -> ReadOptions:
    """The options for the `**reading` of `function`."""
    for name in keywords:
        if name not in KEYWORDS:
            advice = ": many series are a Panel" * (name == "by")
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}{advice}")
    return ReadOptions(**keywords)


def warn_of_unused(options: ReadOptions, used: Collection[str], what: str) -> None:
    # The other columns of a table share the options of its values.
    for name in KEYWORDS if options.role == "column" else ():
        given = getattr(options, name)
        if name not in used and (given if name == "flatten" else given is not None):
            warn(f"{option(name)} does not apply to {what}, and is ignored")
