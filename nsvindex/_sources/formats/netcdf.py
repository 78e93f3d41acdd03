"""netCDF 3 files in all three versions, and open netCDF4.Dataset objects.

The header is parsed here because no library will do: the netCDF library reads what a truncated file
lacks as zeros, and SciPy has no CDF-5 and takes some names of attributes for its own.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._threads import ONE_AT_A_TIME
from ..base import ReadOptions, Source, reading
from ..conventions import open_encoded, with_cf_type
from ..files.streams import File
from ..grids import Grid
from ..memory.arrays import open_sliceable
from ..table import Table
from .variables import Variable, variables_table

# By their codes.
_TYPES = dict(enumerate(("i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"), 1))
_Item = TypeVar("_Item")


class _Entry(NamedTuple):
    """A variable in the header."""

    dimensions: tuple[str, ...]
    # The dimension that grows has the length 0.
    shape: tuple[int, ...]
    attributes: dict[str, Any]
    dtype: np.dtype[Any]
    offset: int

    @property
    def has_records(self) -> bool:
        return self.shape[:1] == (0,)

    @property
    def record_bytes(self) -> int:
        return math.prod(self.shape[1:]) * self.dtype.itemsize


class _Header:
    """As in the appendix "File Format Specifications" of the NetCDF User's Guide."""

    def __init__(self, content: NDArray[np.uint8]) -> None:
        self._content, self._position, self._version = content, 4, content[3]
        self.records = self._integer()
        self._dimensions = list(self._named(self._count).items())
        self._named(self._attribute)
        self.variables = self._named(self._variable)

    def _bytes(self, size: int) -> bytes:
        start = self._position
        self._position += size + -size % 4
        if self._position > len(self._content):
            raise EOFError("it ends within its header")
        return self._content[start : start + size].tobytes()

    def _integer(self, size: int | None = None) -> int:
        return int.from_bytes(self._bytes(size or (8 if self._version == 5 else 4)), signed=True)

    def _count(self) -> int:
        return self._integer() % (1 << (64 if self._version == 5 else 32))

    def _name(self) -> str:
        if not (name := self._bytes(self._count())):
            raise ValueError("a name is empty")
        try:
            return name.decode()
        except UnicodeDecodeError:
            # As SciPy writes them.
            return name.decode("latin-1")

    def _named(self, read_item: Callable[[], _Item]) -> dict[str, _Item]:
        self._integer(4)  # The kind of list.
        return {self._name(): read_item() for _ in range(self._count())}

    def _type(self) -> np.dtype[Any]:
        return np.dtype(f">{_TYPES[self._integer(4)]}")

    def _attribute(self) -> Any:
        dtype = self._type()
        content = self._bytes(self._count() * dtype.itemsize)
        return content.rstrip(b"\0") if dtype.kind == "S" else np.frombuffer(content, dtype)

    def _variable(self) -> _Entry:
        dimensions = [self._dimensions[self._count()] for _ in range(self._count())]
        names, shape = tuple(name for name, _ in dimensions), tuple(size for _, size in dimensions)
        attributes, dtype = self._named(self._attribute), self._type()
        self._count()  # Its size, which overflows.
        return _Entry(names, shape, attributes, dtype, self._integer(8 if self._version > 1 else 4))


def _mapped_arrays(content: NDArray[np.uint8], header: _Header) -> dict[str, NDArray[Any]]:
    growing = [entry for entry in header.variables.values() if entry.has_records]
    padded = sum(entry.record_bytes + -entry.record_bytes % 4 for entry in growing)
    record_bytes = growing[0].record_bytes if len(growing) == 1 else padded
    records = header.records
    if records == -1 and record_bytes:
        # It was written to a stream.
        records = -((growing[0].offset - len(content)) // record_bytes)

    def mapped(entry: _Entry) -> NDArray[Any]:
        shape, strides = entry.shape, None
        if entry.has_records:
            shape = (records, *shape[1:])
            inner = (math.prod(shape[axis + 1 :]) for axis in range(1, len(shape)))
            strides = (record_bytes, *(size * entry.dtype.itemsize for size in inner))
        if 0 in shape:
            return np.empty(shape, entry.dtype)
        # NumPy refuses an array that reaches beyond the file.
        return np.ndarray(shape, entry.dtype, content, entry.offset, strides)

    return {name: mapped(entry) for name, entry in header.variables.items()}


def open_netcdf(file: File, options: ReadOptions) -> Table:
    with reading(f"{file.name}, a truncated or damaged netCDF file"):
        content = np.memmap(file.on_disk(), mode="r")
        header = _Header(content)
        arrays = _mapped_arrays(content, header)

    def variable(array: NDArray[Any], entry: _Entry) -> Variable:
        grid = Grid(array.shape, array.dtype, array.__getitem__)
        opener = partial(open_encoded, grid, is_netcdf=True)
        return Variable(opener, entry.attributes, entry.dimensions, not entry.shape)

    variables = {name: variable(arrays[name], header.variables[name]) for name in sorted(arrays)}
    return variables_table(lambda column: variables, file.name, "netCDF 3")


def dataset_table(dataset: Any) -> Table:
    """Variables at any depth, masked and scaled as the netCDF4 library has been told to."""

    def open_array(array: Any, attributes: Mapping[str, Any], options: ReadOptions) -> Source:
        return with_cf_type(open_sliceable(array, options), attributes, array.dtype, options)

    with ONE_AT_A_TIME:
        variables = {
            name: Variable(
                partial(open_array, array), array.__dict__, array.dimensions, not array.ndim
            )
            for name, array in sorted(_walk(dataset), key=lambda pair: pair[0])
        }
    return variables_table(lambda column: variables, "the netCDF dataset", "netCDF")


def _walk(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, variable in group.variables.items():
        yield prefix + name, variable
    for name, inner in group.groups.items():
        yield from _walk(inner, f"{prefix}{name}/")
