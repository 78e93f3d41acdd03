"""A run of one column's cells, their shapes, and the markers of a missing value.

A cell's *shape* is the cell with every digit turned into 9. A column has few shapes, so syntax
is checked once a shape instead of once a cell.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base import Batch

# Decoding has replaced every NUL, so it can separate cells in one string.
JOINER = "\x00"

_DIGITS_TO_NINE = bytes.maketrans(b"012345678", b"999999999")
_MISSING = re.compile(
    r"|n/?a|n\.a\.|[-+]?nan|nat|<na>|\(?null\)?|none|nil|missing|\\n|[-\u2013\u2014.*?\u2026]+",
    re.IGNORECASE,
)
_SPREADSHEET_ERROR = re.compile(
    r"#(n/?a|nv|n/a n/a|(div/\d|value|ref|num|null|wert|zahl|bezug)!|name\?)", re.IGNORECASE
)


class Cell(NamedTuple):
    line: int
    text: str

    def __str__(self) -> str:
        return f"{shorten(self.text)!r} on line {self.line}"

    def error(self, complaint: str) -> ValueError:
        return ValueError(f"line {self.line}: {shorten(self.text)!r} {complaint}")


@dataclass
class Cells:
    texts: list[str]
    lines: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, position: int) -> Cell:
        return Cell(int(self.lines[position]), self.texts[position])

    @cached_property
    def joined(self) -> str:
        return JOINER.join(self.texts)

    @cached_property
    def shapes(self) -> list[str]:
        return shape_of(self.joined).split(JOINER)

    @cached_property
    def distinct_shapes(self) -> list[str]:
        """In order of first appearance, so that the first bad shape is the first bad cell."""
        return list(dict.fromkeys(self.shapes))

    @cached_property
    def missing_shapes(self) -> list[str]:
        return [shape for shape in self.distinct_shapes if is_missing(shape)]

    @cached_property
    def value_shapes(self) -> list[str]:
        return [shape for shape in self.distinct_shapes if not is_missing(shape)]

    def first_with(self, shape: str) -> Cell:
        return self[self.shapes.index(shape)]

    def having(self, shapes: Collection[str]) -> NDArray[np.bool_]:
        if not shapes:
            return np.zeros(len(self), np.bool_)
        return np.fromiter(map(set(shapes).__contains__, self.shapes), np.bool_, len(self))

    def groups(self) -> Iterator[tuple[str, NDArray[np.intp]]]:
        """Yields each shape of a value with the positions that have it."""
        numbers = {shape: number for number, shape in enumerate(self.distinct_shapes)}
        codes = np.fromiter(map(numbers.__getitem__, self.shapes), np.intp, len(self))
        order = np.argsort(codes, kind="stable")
        for shape, positions in zip(
            numbers, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True
        ):
            if not is_missing(shape):
                yield shape, positions


# Each call reads the column again from its start.
ReadCells = Callable[[], Iterable[Cells]]


class Conversion(NamedTuple):
    """How a column's cells become values, settled by looking at all of them."""

    dtype: np.dtype[np.generic]
    convert: Callable[[Cells], Batch]
    description: str


def shape_of(text: str) -> str:
    data = text.encode("utf-8", "surrogatepass")
    return data.translate(_DIGITS_TO_NINE).decode("utf-8", "surrogatepass")


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text) is not None or is_spreadsheet_error(text)


def is_spreadsheet_error(text: str) -> bool:
    return _SPREADSHEET_ERROR.fullmatch(text) is not None


def shorten(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


def unexpected(cell: Cell, expected: str) -> ValueError:
    return cell.error(
        f"is not {expected}; if it marks a missing value, pass it as --missing; "
        "to compare the column as text, pass --dtype str"
    )
