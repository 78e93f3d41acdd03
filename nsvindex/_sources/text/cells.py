"""A run of one column's cells, held by pyarrow.

A column has few shapes, so syntax is checked once a shape instead of once a cell.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..._messages import option
from ..._types.date_syntax import shape_of
from .decoding import byte_array, decoded, encoded
from .kinds import Kind, kind_of, quoted

# Bounds the memory of `disorder`, which takes more distinct cells to be out of order.
_MOST_COMPARED = 1 << 20


class Context(NamedTuple):
    """What the table around a column tells of its cells."""

    delimiter: str = ","
    has_decimal_commas: bool = False
    # Of the column's values in the first rows.
    sampled: Sequence[Kind] = ()
    # Equal for two readings that find the column in the same place.
    place: str = ""


class CellError(ValueError):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(line, problem)
        self.line, self.problem = line, problem

    def __str__(self) -> str:
        return f"line {self.line}: {self.problem}"


class Cell(NamedTuple):
    line: int
    text: str

    def __str__(self) -> str:
        return f"{quoted(self.text)} on line {self.line}"

    def error(self, complaint: str) -> ValueError:
        return CellError(self.line, f"{quoted(self.text)} {complaint}")

    def misfit(self, complaint: str) -> ValueError:
        return self.error(
            f"{complaint}; if it marks a missing value, pass it as {option('missing')}"
        )


@dataclass(frozen=True)
class Cells:
    # An Arrow array of strings.
    texts: Any
    lines: Sequence[int]
    # The distinct shapes, and for each cell the number of its own.
    shapes: list[str]
    codes: NDArray[Any]

    @classmethod
    def of(cls, texts: Any, lines: Sequence[int]) -> Self:
        offsets, data = buffers_of(texts)
        nines = np.maximum(data, (data - ord("0") < 10).view(np.uint8) * ord("9"))
        width = int(offsets[1])
        if (np.diff(offsets) == width).all() and (nines[width:] == nines[: -width or None]).all():
            return cls(texts, lines, [decoded(bytes(nines[:width]))], np.zeros(len(texts), "u1"))
        coded = from_buffers(offsets, nines).dictionary_encode()
        codes = np.from_dlpack(coded.indices).astype(np.min_scalar_type(len(coded.dictionary)))
        return cls(texts, lines, to_strings(coded.dictionary), codes)

    def __len__(self) -> int:
        return len(self.codes)

    @cached_property
    def value_shapes(self) -> list[str]:
        return [shape for shape in self.shapes if kind_of(shape) is not Kind.MISSING]

    @cached_property
    def missing(self) -> NDArray[np.bool_]:
        return ~self.having(set(self.value_shapes))

    def first(self, chosen: NDArray[np.bool_]) -> Cell:
        return self.at(int(chosen.argmax()))

    def at(self, row: int) -> Cell:
        return Cell(self.lines[row], *to_strings(self.texts.slice(row, 1)))

    def having(self, shapes: Collection[str]) -> NDArray[np.bool_]:
        flags = np.array([shape in shapes for shape in self.shapes])
        return np.full(len(self), flags[0]) if (flags == flags[0]).all() else flags.take(self.codes)

    def with_zeros(self, counts: dict[str, int]) -> NDArray[np.bool_]:
        """The cells whose digits start with as many zeros as `counts` has for their shape."""
        (offsets, data), found = buffers_of(self.texts), np.zeros(len(self), np.bool_)
        for shape in counts.keys() & self.shapes:
            chosen = np.flatnonzero(self.codes == self.shapes.index(shape))
            for place in np.flatnonzero(byte_array(encoded(shape)) == ord("9"))[: counts[shape]]:
                chosen = chosen[data.take(offsets.take(chosen) + place) == ord("0")]
            found[chosen] = True
        return found

    def select(self, chosen: NDArray[np.bool_]) -> Any:
        """The chosen texts."""
        bits = pa.py_buffer(np.packbits(chosen, bitorder="little"))
        mask = pa.Array.from_buffers(pa.bool_(), len(self), [None, bits])
        return self.texts if chosen.all() else self.texts.filter(mask)

    def with_nulls(self) -> Any:
        """The texts, with a null for each empty cell."""
        if "" not in self.shapes:
            return self.texts
        filled = pa.py_buffer(np.packbits(~self.having([""]), bitorder="little"))
        return pa.Array.from_buffers(pa.string(), len(self), [filled, *self.texts.buffers()[1:]])

    def without(self, markers: Sequence[str]) -> Self:
        if not any(shape_of(marker) in self.shapes for marker in markers):
            return self
        marked = pc.is_in(self.texts, from_strings(markers))
        return self.blanked(np.from_dlpack(marked.cast(pa.uint8())).view(np.bool_))

    def blanked(self, marked: NDArray[np.bool_]) -> Self:
        """The marked cells get the shape of an empty one."""
        shapes = list(dict.fromkeys([*self.shapes, ""]))
        codes = np.where(marked, shapes.index(""), self.codes)
        used = np.bincount(codes) > 0
        codes = (np.cumsum(used) - 1).astype(self.codes.dtype).take(codes)
        return replace(self, shapes=[shapes[at] for at in np.flatnonzero(used)], codes=codes)


# Cells, and their values in one reading and in the other.
Readings = tuple[Cells, NDArray[Any], NDArray[Any]]


def disorder(read: Callable[[], Iterable[Readings]]) -> list[Cell]:
    """Two cells that two readings, as of `1.364`, put in different orders; or none."""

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


# These go through buffers because `pyarrow.array` imports pandas, which can outlast a whole build.


def from_buffers(offsets: NDArray[np.int32], data: Any) -> Any:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def from_strings(texts: Iterable[str]) -> Any:
    items = list(map(encoded, texts))
    return from_buffers(np.cumsum([0, *map(len, items)], dtype=np.int32), b"".join(items))


def with_points(texts: Any) -> Any:
    offsets, data = buffers_of(texts)
    return from_buffers(offsets, data.tobytes().replace(b",", b"."))


def to_strings(texts: Any) -> list[str]:
    return list(map(decoded, texts.view(pa.binary()).to_pylist()))


def buffers_of(texts: Any) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Where each text starts and the last one ends, and the bytes of them all."""
    offsets = np.frombuffer(texts.buffers()[1], np.int32, len(texts) + 1)
    return offsets, np.frombuffer(texts.buffers()[2] or b"", np.uint8, offsets[-1])
