"""Whether it matters that cells such as `1.364` and `01/02/2024` can be read in two ways."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cells import Cell, Cells

# Bounds the memory. More distinct cells than this are taken to be out of order.
_MOST_COMPARED = 1 << 20

# Cells, and their values in one reading and in the other.
Readings = tuple[Cells, NDArray[Any], NDArray[Any]]


def disorder(read: Callable[[], Iterable[Readings]]) -> list[Cell]:
    """Two cells that the readings put in different orders, or none."""

    def paired(one: NDArray[Any], other: NDArray[Any]) -> NDArray[np.complex128]:
        # Complex numbers sort as pairs do.
        return np.column_stack((one, other)).astype(float).view(complex).ravel()

    def find(pair: complex) -> Cell:
        found = ((cells, (paired(*both) == pair) & ~cells.missing) for cells, *both in read())
        return next(cells.first(chosen) for cells, chosen in found if chosen.any())

    pairs = np.empty(0, complex)
    for cells, one, other in read():
        pairs = np.union1d(pairs, paired(one, other)[~cells.missing])
        disagree = (pairs.real[1:] <= pairs.real[:-1]) | (pairs.imag[1:] <= pairs.imag[:-1])
        if disagree.any() or len(pairs) > _MOST_COMPARED:
            return sorted(map(find, pairs[disagree.argmax() :][:2]))
    return []
