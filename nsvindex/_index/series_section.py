"""The bytes of a Series' section (SPEC.md section 11): arrays in checksummed pages."""

from __future__ import annotations

import re
import struct
from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import FormatError, crc32c
from .metadata import pack, unpack

SERIES_FLAG = 1
# A lookup checks one page, and the checksums add a four-thousandth.
PAGE_SIZE = 1 << 14
# Of a span: its first, least, greatest and last present element.
LANDMARKS = 4
FIRST, LEAST, GREATEST, LAST = range(LANDMARKS)
NO_LANDMARK = 0xFFFF
# The arrays that have so many elements for each span.
PER_SPAN = {"starts": 1, "ends": 2, "steps": 1} | dict.fromkeys(
    ("offsets", "values", "times"), LANDMARKS
)

# The type of a key column of UTF-8 text.
TEXT_KEY = "U"

_INT64: np.dtype[Any] = np.dtype("<i8")
_TRAILER = struct.Struct("<QII")
_LONGEST_DESCRIPTION = 1 << 20
# Elements, whose copies stay in the CPU's cache.
_WRITTEN_AT_ONCE = 1 << 15
_TYPE = re.compile(
    r"b1|[iu][1248]|f[248]|S[1-9][0-9]{0,3}|[Mm]8\[([1-9][0-9]{0,8})?([YMWDhm]|[munpfa]?s)\]"
)


class Description(NamedTuple):
    spans: int
    descending: bool
    value_type: str
    time_type: str
    value_zone: str | int | None
    time_zone: str | int | None
    keeps_values: bool
    keeps_times: bool
    # What the data was, so that a Series can tell whether this index is its own and current.
    origin: dict[str, Any]
    # The rest is written only where it differs from its default.
    segments: int | None = None
    # One element for each key column.
    key_types: tuple[str, ...] = ()
    key_names: tuple[str | None, ...] = ()
    key_zones: tuple[str | int | None, ...] = ()
    key_sizes: tuple[int, ...] = ()
    runs: int | None = None
    shared_times: bool = False
    # A numerator and a denominator.
    time_step: tuple[int, int] | None = None
    value_name: str | None = None
    time_name: str | None = None
    units: str | None = None

    def axis_length(self, length: int) -> int:
        """How many positions `all_times` and the runs cover, in an index of `length`."""
        return length // max(self.segments or 0, 1) if self.shared_times else length


def _element(type_name: str) -> np.dtype[Any]:
    return np.dtype("<i8" if type_name[0] in "Mm" else f"<{type_name}")


def _shapes(description: Description, length: int) -> dict[str, tuple[np.dtype[Any], int]]:
    """The type and the length of each array, in the order of the file."""
    value, time = _element(description.value_type), _element(description.time_type)
    spans, axis_length = description.spans, description.axis_length(length)
    shapes = {
        "starts": (_INT64, spans + 1),
        "ends": (time, 2 * spans),
        "steps": (np.dtype("<f4"), spans),
        "offsets": (np.dtype("<u2"), LANDMARKS * spans),
        "values": (value, LANDMARKS * spans),
        "times": (time, LANDMARKS * spans),
        "all_values": (value, length * description.keeps_values),
        "all_times": (time, axis_length * description.keeps_times),
    }
    if (segments := description.segments) is not None:
        shapes["segment_spans"] = _INT64, segments + 1
        for number, type_name in enumerate(description.key_types):
            if type_name == TEXT_KEY:
                shapes[f"key_{number}"] = _INT64, segments + 1
                shapes[f"key_text_{number}"] = np.dtype("u1"), description.key_sizes[number]
            else:
                shapes[f"key_{number}"] = _element(type_name), segments
        if description.key_types:
            shapes["key_order"] = _INT64, segments
    if (runs := description.runs) is not None:
        shapes["run_starts"] = _INT64, 0 if runs == axis_length else runs
        shapes["run_rows"] = _INT64, runs
    return shapes


def _padded(size: int) -> int:
    return size + -size % 8


def encode_section(
    description: Description, length: int, arrays: Callable[[str], Iterable[NDArray[Any]]]
) -> Iterator[bytes | memoryview]:
    """`arrays` gives the pieces of the array with some name. It is not asked for empty arrays."""
    defaults = Description._field_defaults
    fields = description._asdict().items()
    described = pack({key: value for key, value in fields if value != defaults.get(key, ...)})
    checksums, page, size = array("I"), bytearray(), 0

    def add_page(data: bytearray | memoryview) -> None:
        checksums.append(crc32c(len(checksums) % 2**32, data))

    def checked(data: bytes | memoryview) -> bytes | memoryview:
        """Only a page that lies in several pieces is copied."""
        nonlocal size
        rest, size = memoryview(data), size + len(data)
        while rest:
            part, rest = rest[: PAGE_SIZE - len(page)], rest[PAGE_SIZE - len(page) :]
            if len(part) == PAGE_SIZE:
                add_page(part)
            else:
                page.extend(part)
            if len(page) == PAGE_SIZE:
                add_page(page)
                page.clear()
        return data

    for name, (dtype, count) in _shapes(description, length).items():
        expected_size = size + count * dtype.itemsize
        for piece in arrays(name) if count else ():
            for at in range(0, len(piece), _WRITTEN_AT_ONCE):
                part = np.ascontiguousarray(piece[at : at + _WRITTEN_AT_ONCE], dtype)
                yield checked(part.view(np.uint8).data)
        if size != expected_size:
            raise ValueError(f"the data changed while it was being read: {name} has another length")
        yield checked(bytes(-size % 8))
    yield checked(described + bytes(-len(described) % 8))
    if page:
        add_page(page)
    yield np.array(checksums, "<u4").tobytes() + bytes(4 * (len(checksums) % 2))
    sizes = _TRAILER.pack(size, len(described), 0)[:-4]
    yield _TRAILER.pack(size, len(described), crc32c(0, sizes))


def _require(condition: Any, problem: str) -> None:
    if not condition:
        raise FormatError(f"the index is damaged: its series section {problem}")


class Section:
    """Opening reads the description. Any other page is checked when it is first asked for."""

    def __init__(self, view: Callable[[int, int], Any], floor: int, end: int, length: int) -> None:
        """`view(offset, size)` gives bytes of an index whose section lies in [floor, end)."""
        _require(end - floor >= _TRAILER.size, "is absent")
        trailer = bytes(view(end - _TRAILER.size, _TRAILER.size))
        self._size, described, checksum = _TRAILER.unpack(trailer)
        _require(checksum == crc32c(0, trailer[:-4]), "fails the checksum of its trailer")
        pages = -(-self._size // PAGE_SIZE)
        self._start = end - _TRAILER.size - _padded(4 * pages) - self._size
        fits = self._start >= floor and 0 < described <= min(self._size, _LONGEST_DESCRIPTION)
        _require(fits and not self._size % 8, "does not fit the file")
        self._view, self._length = view, length
        self._checked = np.zeros(pages, np.bool_)
        self.all_checked = False

        arrays_size = self._size - _padded(described)
        self.check(np.arange(arrays_size // PAGE_SIZE, pages))
        self.description = _described(unpack(bytes(view(self._start + arrays_size, described))))
        self.places: dict[str, tuple[np.dtype[Any], int, int]] = {}
        offset = 0
        for name, (dtype, count) in _shapes(self.description, length).items():
            self.places[name] = dtype, count, offset
            offset += _padded(count * dtype.itemsize)
        spans = self.description.spans
        _require(offset == arrays_size and bool(length) <= spans <= length, "contradicts its size")

    def unchecked(self, name: str, first: int = 0, stop: int | None = None) -> NDArray[Any]:
        dtype, count, offset = self.places[name]
        size = (min(count, count if stop is None else stop) - first) * dtype.itemsize
        return np.frombuffer(self._view(self._start + offset + first * dtype.itemsize, size), dtype)

    def read(self, name: str, first: int, stop: int) -> NDArray[Any]:
        dtype, _, offset = self.places[name]
        start, end = (offset + dtype.itemsize * at for at in (first, stop))
        self.check(np.arange(start // PAGE_SIZE, -(-end // PAGE_SIZE)))
        return self.unchecked(name, first, stop)

    def check(self, pages: NDArray[np.int64]) -> None:
        unchecked = set(pages[~self._checked[pages]].tolist())
        for page in unchecked:
            offset = page * PAGE_SIZE
            data = self._view(self._start + offset, min(PAGE_SIZE, self._size - offset))
            stored = int.from_bytes(self._view(self._start + self._size + 4 * page, 4), "little")
            _require(crc32c(page % 2**32, data) == stored, f"fails the checksum of page {page}")
            self._checked[page] = True
        if unchecked:
            self.all_checked = bool(self._checked.all())


def _described(fields: dict[str, Any]) -> Description:
    """Keys that a later release may add are passed over."""
    required = set(Description._fields) - Description._field_defaults.keys()
    _require(fields.keys() >= required, "lacks part of its description")
    known: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value
        for key, value in fields.items()
        if key in Description._fields
    }
    found = Description(**known)
    types = (found.value_type, found.time_type)
    _require(
        type(found.spans) is int
        and all(isinstance(name, str) and _TYPE.fullmatch(name) for name in types)
        and all(isinstance(zone, str | int | None) for zone in (found.value_zone, found.time_zone))
        and all(type(flag) is bool for flag in (found.descending, *found[6:8]))
        and isinstance(found.origin, dict),
        "has a malformed description",
    )
    return found
