"""Whether it matters that `1.364` can be read in two ways."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .cells import Cell, Cells, ReadCells
from .number_syntax import (
    COMMA,
    POINT,
)
from .number_values import (
    checked_numeral,
    floats_of,
    literals_of,
    marker_value,
)


def require_same_order(read_cells: ReadCells, missing: str | None) -> None:
    """Raises unless every two cells compare alike under both marks.

    An ambiguous cell is x or 1000x. Two with the same sign and mark keep their order; two with
    the same sign and different marks swap; a plain cell matters only if it lies in x..1000x.
    """
    # By sign: the ambiguous cells that reach furthest down and up, and the plain cells nearest
    # to 1000, which every such interval reaches, from below and from above.
    # Each key is signed so that the least is the one to keep.
    least: dict[tuple[int, str], tuple[float, Cell]] = {}
    for cells, positions, point, comma in _both_readings(read_cells, missing):
        for sign in (1, -1):
            by_point, by_comma = sign * point, sign * comma
            low, high = np.minimum(by_point, by_comma), np.maximum(by_point, by_comma)
            ambiguous, plain = (low > 0) & (low != high), (low > 0) & (low == high)
            for role, chosen, key in (
                ("lowest", ambiguous, low),
                ("highest", ambiguous, -high),
                ("with point", ambiguous & (by_point < by_comma), low),
                ("with comma", ambiguous & (by_point > by_comma), low),
                ("plain below", plain & (low < 1000), -low),
                ("plain above", plain & (low >= 1000), low),
            ):
                if chosen.any():
                    best = int(np.where(chosen, key, np.inf).argmin())
                    found = (float(key[best]), cells[int(positions[best])])
                    least[sign, role] = min(found, least.get((sign, role), found))
            for role, other_role in (
                ("lowest", "plain below"),
                ("highest", "plain above"),
                ("with point", "with comma"),
            ):
                one, other = least.get((sign, role)), least.get((sign, other_role))
                if one and other and (role == "with point" or one[0] + other[0] <= 0):
                    raise _ambiguity(one[1], f"its order beside {other[1]}")


def _both_readings(
    read_cells: ReadCells, missing: str | None
) -> Iterator[tuple[Cells, NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]]:
    """Yields the cells, the positions of their values, and those values under each mark."""
    for cells in read_cells():
        absent = cells.having(cells.missing_shapes)
        point, comma = (floats_of(literals_of(cells, mark)) for mark in (POINT, COMMA))
        if (marker := marker_value(missing, POINT)) is not None:
            by_point, by_comma = point == float(marker), comma == float(marker)
            if (disputed := (by_point != by_comma) & ~absent).any():
                cell = cells[int(disputed.argmax())]
                raise _ambiguity(cell, f"whether it equals --missing {missing}")
            absent |= by_point
        yield cells, np.flatnonzero(~absent), point[~absent], comma[~absent]


def _ambiguity(cell: Cell, consequence: str) -> ValueError:
    point, comma = (checked_numeral(cell.text, mark).literal for mark in (POINT, COMMA))
    return cell.error(
        f"is ambiguous, which decides {consequence}: "
        f"pass --decimal . to read it as {point}, or --decimal , to read it as {comma}"
    )
