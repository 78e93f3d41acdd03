"""The reading keywords, as every function that takes an input spells them."""

from __future__ import annotations

from collections.abc import Mapping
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


def read_options(keywords: Mapping[str, Any], function: str) -> ReadOptions:
    """The options for the `**reading` of `function`."""
    for name in keywords:
        if name not in KEYWORDS:
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
    return ReadOptions(**keywords)
