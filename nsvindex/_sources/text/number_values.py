"""Turning cells into numbers, once the decimal mark and the type are known."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base import Batch
from .cells import JOINER, Cells
from .number_syntax import (
    COMMA,
    POINT,
    THOUSANDS_MARK,
    Numeral,
    parse_number,
    parse_number_shape,
    swap_marks,
)


def convert_numbers(
    mark: str,
    natural: np.dtype[Any],
    integers_only: bool,
    dtype: np.dtype[Any],
    marker: Decimal | None,
    cells: Cells,
) -> Batch:
    """Gives `dtype`, by way of the type that holds the column exactly, `natural`."""
    literals = literals_of(cells, mark)
    missing = cells.having(cells.missing_shapes)
    values: NDArray[Any]
    if dtype.kind == "f" and dtype.itemsize <= 8:
        values = floats_of(literals)
        if marker is not None:
            missing |= values == float(marker)
    elif integers_only:
        values = np.fromiter(map(int, literals), natural, len(literals))
        if marker is not None and marker.adjusted() < 1000 and _is_whole(marker):
            missing |= values == int(marker)
    else:
        values = np.fromiter(map(Decimal, literals), object, len(literals))
        if marker is not None:
            missing |= values == marker
    if values.dtype != dtype:
        values[missing] = 0
        values = _cast(values, dtype, cells)
    return Batch(values, missing if missing.any() else None)


def checked_numeral(shape: str, mark: str) -> Numeral:
    numeral = parse_number_shape(shape, mark)
    if numeral is None:
        raise ValueError("the file changed while it was being read")
    return numeral


def literals_of(cells: Cells, mark: str) -> list[str]:
    """The cells as Python writes numbers, with 0 for the missing ones."""
    swapped = swap_marks(cells.joined, mark)
    literals = cells.texts.copy() if swapped == cells.joined else swapped.split(JOINER)
    decorated = [
        shape
        for shape in cells.value_shapes
        if checked_numeral(shape, mark).literal != swap_marks(shape, mark)
    ]
    for position in np.flatnonzero(cells.having(decorated)).tolist():
        literals[position] = checked_numeral(cells.texts[position], mark).literal
    for position in np.flatnonzero(cells.having(cells.missing_shapes)).tolist():
        literals[position] = "0"
    return literals


def floats_of(literals: list[str]) -> NDArray[np.float64]:
    return np.fromiter(map(float, literals), np.float64, len(literals))


def marker_value(missing: str | None, mark: str) -> Decimal | None:
    if missing is None:
        return None
    # A marker without a comma is typed as in a program, whatever the file's convention.
    first = mark if COMMA in missing else POINT
    numeral = parse_number(missing, first) or parse_number(missing, THOUSANDS_MARK[first])
    return Decimal(numeral.literal) if numeral else None


def _is_whole(number: int | Decimal) -> bool:
    return isinstance(number, int) or (number.is_finite() and number == number.to_integral_value())


def _cast(values: NDArray[Any], dtype: np.dtype[Any], cells: Cells) -> NDArray[Any]:
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            cast = (values if values.dtype.kind == "f" else values.astype(str)).astype(dtype)
        misfits = np.isinf(cast) & ~cells.having([s for s in cells.value_shapes if "9" not in s])
    else:
        least, greatest = (
            (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        )
        misfits = (values < least) | (values > greatest)
        if values.dtype.kind == "O":
            misfits |= ~np.fromiter(map(_is_whole, values), np.bool_, len(values))
        cast = np.where(misfits, 0, values).astype(dtype)
    if misfits.any():
        raise cells[int(misfits.argmax())].error(f"does not fit {dtype}; change or drop --dtype")
    return cast
