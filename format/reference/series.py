"""Section 11: the series section. Values and times are Python numbers; dates are their ticks."""

import re
import struct
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from .container import decode_metadata, encode_metadata
from .conventions import ceil_div, crc, cut, padded, uint
from .errors import FormatError, require

SERIES_FLAG = 1
PAGE_SIZE = 1 << 14
TRAILER_SIZE = 16
NO_LANDMARK = 0xFFFF

_CODES = dict(
    zip(
        ["b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8"],
        "?bhiqBHIQefd",
        strict=True,
    )
)
_TIME_TYPE = re.compile(r"[Mm]8\[([1-9][0-9]{0,8})?([YMWDhm]|[munpfa]?s)\]")
_NUMERALS = {"i": int, "f": float, "d": Decimal, "q": Fraction}
_KEYS = {
    "spans": int,
    "descending": bool,
    "value_type": str,
    "time_type": str,
    "value_zone": str | int | None,
    "time_zone": str | int | None,
    "keeps_values": bool,
    "keeps_times": bool,
    "origin": dict,
}


class SeriesSection(NamedTuple):
    description: dict[str, Any]
    arrays: dict[str, list[Any]]


def _code(type_name: str) -> str:
    """Of one element, for `struct`."""
    if re.fullmatch(r"S[1-9][0-9]{0,3}", type_name):
        return f"{type_name[1:]}s"
    require(type_name in _CODES or bool(_TIME_TYPE.fullmatch(type_name)), "a type is unknown")
    return _CODES.get(type_name, "q")


def _layout(description: Mapping[str, Any], length: int) -> dict[str, tuple[str, int]]:
    value, time = _code(description["value_type"]), _code(description["time_type"])
    spans = description["spans"]
    return {
        "starts": ("q", spans + 1),
        "ends": (time, 2 * spans),
        "steps": ("f", spans),
        "offsets": ("H", 4 * spans),
        "values": (value, 4 * spans),
        "times": (time, 4 * spans),
        "all_values": (value, length * description["keeps_values"]),
        "all_times": (time, length * description["keeps_times"]),
    }


def _packed(code: str, item: Any) -> bytes:
    if code.endswith("s"):
        letter = next(letter for letter, kind in _NUMERALS.items() if isinstance(item, kind))
        item = f"{letter}{item}".encode()
    return struct.pack(f"<{code}", item)


def _unpacked(code: str, data: bytes) -> list[Any]:
    items = [item for (item,) in struct.iter_unpack(f"<{code}", data)]
    if not code.endswith("s"):
        return items
    try:
        return [_NUMERALS[chr(item[0])](item[1:].rstrip(b"\0").decode()) for item in items]
    except (KeyError, ValueError, ArithmeticError):
        raise FormatError("damaged", "a number of the series section is malformed") from None


def make_section(
    values: Sequence[Any], times: Sequence[Any], starts: Sequence[int], **described: Any
) -> SeriesSection:
    """None is missing. `starts` are those of the spans; `described` adds to the description."""
    descending = bool(times) and times[0] > times[-1]
    description = dict.fromkeys(_KEYS) | {"spans": len(starts), "descending": descending}
    description |= {"keeps_values": False, "keeps_times": False, "origin": {}} | described
    arrays: dict[str, list[Any]] = {name: [] for name in _layout(description, len(values))}
    arrays["starts"] = [*starts, len(values)]
    for start, stop in pairwise(arrays["starts"]):
        steps = sorted(abs(a - b) for a, b in pairwise(times[start:stop]) if a != b)
        arrays["ends"] += [times[start], times[stop - 1]]
        arrays["steps"].append(float(steps[(len(steps) - 1) // 2]) if steps else 0.0)
        rows = [row for row in range(start, stop) if values[row] is not None]
        in_time = rows[::-1] if descending else rows
        extremes = [best(in_time, key=values.__getitem__) for best in (min, max) if rows]
        marked = [*rows[:1], *extremes, *rows[-1:]]
        arrays["offsets"] += [row - start for row in marked] or [NO_LANDMARK] * 4
        arrays["values"] += [values[row] for row in marked] or [0] * 4
        arrays["times"] += [times[row] for row in marked] or [0] * 4
    arrays["all_values"] = [0 if v is None else v for v in values if description["keeps_values"]]
    arrays["all_times"] = list(times) if description["keeps_times"] else []
    return SeriesSection(description, arrays)


def sealed(body: bytes, description_size: int) -> bytes:
    pages = cut(body, PAGE_SIZE)
    checksums = (uint(crc(number % 2**32, bytes(page)), 4) for number, page in enumerate(pages))
    sizes = uint(len(body), 8) + uint(description_size, 4)
    return body + padded(b"".join(checksums)) + sizes + uint(crc(0, sizes), 4)


def encode_section(section: SeriesSection) -> bytes:
    description, arrays = section
    body = b"".join(
        padded(b"".join(_packed(code, item) for item in arrays[name]))
        for name, (code, _) in _layout(description, 0).items()
    )
    described = encode_metadata(description)
    return sealed(body + padded(described), len(described))


def decode_section(optional_data: bytes, length: int) -> SeriesSection:
    """The section that ends `optional_data`."""
    require(len(optional_data) >= TRAILER_SIZE, "the series section is absent")
    size, described = struct.unpack("<QI4x", optional_data[-TRAILER_SIZE:])
    whole = size + 8 * ceil_div(ceil_div(size, PAGE_SIZE), 2) + TRAILER_SIZE
    require(whole <= len(optional_data) and 0 < described <= size, "the series section is too long")
    body = optional_data[-whole:][:size]
    require(
        size % 8 == 0 and sealed(body, described) == optional_data[-whole:],
        "the series section fails a checksum",
    )

    arrays_size = size - 8 * ceil_div(described, 8)
    description = decode_metadata(body[arrays_size:][:described])
    for key, kind in _KEYS.items():
        require(isinstance(description.get(key, ...), kind), f"the series section's {key} is wrong")
    require(min(length, 1) <= description["spans"] <= length, "the number of spans is wrong")
    arrays, offset = {}, 0
    for name, (code, count) in _layout(description, length).items():
        stop = offset + count * struct.calcsize(f"<{code}")
        require(stop <= arrays_size, "an array of the series section is too long")
        arrays[name] = _unpacked(code, body[offset:stop])
        offset = 8 * ceil_div(stop, 8)
    require(offset == arrays_size, "the arrays do not fill the series section")

    starts = arrays["starts"]
    require((starts[0], starts[-1]) == (0, length), "the spans do not cover the elements")
    for (start, stop), offsets in zip(pairwise(starts), cut(arrays["offsets"], 4), strict=True):
        require(0 < stop - start <= NO_LANDMARK, "a span is empty or too long")
        require(
            all(at < stop - start or at == NO_LANDMARK for at in offsets),
            "a landmark is outside its span",
        )
    return SeriesSection(description, arrays)
