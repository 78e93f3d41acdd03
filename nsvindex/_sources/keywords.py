"""The reading keywords, as every function that takes an input spells them."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Collection, Mapping
from typing import Any, TypedDict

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

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def read_options(keywords: Mapping[str, Any], function: str) -> ReadOptions:
    """The options for the `**reading` of `function`."""
    for name in keywords:
        if name not in KEYWORDS:
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
    return ReadOptions(**keywords)


def warn_of_unused(options: ReadOptions, used: Collection[str], what: str) -> None:
    for name in KEYWORDS:
        given = getattr(options, name)
        if name not in used and (given if name == "flatten" else given is not None):
            warn(f"{name}= (--{name.replace('_', '-')}) does not apply to {what}, and is ignored")


def warn(message: str) -> None:
    """A warning that points at the caller's own line."""
    level, frame = 1, sys._getframe()
    while frame.f_back and (
        frame.f_code.co_filename.startswith(_PACKAGE) or frame.f_globals["__name__"] == "contextlib"
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
