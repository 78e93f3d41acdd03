"""Section 11: the series section. Values and times are Python numbers; dates are their ticks."""

import re
import struct
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise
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
# In the order in which they are written, after the others.
_OPTIONAL_KEYS = {
    "segments": int,
    "key_types": list,
    "key_names": list,
    "key_zones": list,
    "key_sizes": list,
    "runs": int,
    "shared_times": bool,
    "time_step": list,
    "value_name": str | None,
    "time_name": str | None,
    "units": str | None,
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


def _axis_length(description: Mapping[str, Any], length: int) -> int:
    shared = description.get("shared_times")
    return length // max(description["segments"], 1) if shared else length


def _layout(description: Mapping[str, Any], length: int) -> dict[str, tuple[str, int]]:
    value, time = _code(description["value_type"]), _code(description["time_type"])
    spans, axis = description["spans"], _axis_length(description, length)
    layout = {
        "starts": ("q", spans + 1),
        "ends": (time, 2 * spans),
        "steps": ("f", spans),
        "offsets": ("H", 4 * spans),
        "values": (value, 4 * spans),
        "times": (time, 4 * spans),
        "all_values": (value, length * description["keeps_values"]),
        "all_times": (time, axis * description["keeps_times"]),
    }
    if (segments := description.get("segments")) is not None:
        layout["segment_spans"] = "q", segments + 1
    for column, type_name in enumerate(description.get("key_types", ())):
        if type_name == "U":
            layout[f"key_{column}"] = "q", description["segments"] + 1
            layout[f"key_text_{column}"] = "B", description["key_sizes"][column]
        else:
            layout[f"key_{column}"] = _code(type_name), description["segments"]
    if "key_types" in description:
        layout["key_order"] = "q", description["segments"]
    if (runs := description.get("runs")) is not None:
        layout["run_starts"] = "q", 0 if runs == axis else runs
        layout["run_rows"] = "q", runs
    return layout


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


def _add_keys(section: SeriesSection, keys: Sequence[tuple[Any, ...]]) -> None:
    description, arrays = section
    blanks = [None] * len(description["key_types"])
    description |= {"key_names": blanks, "key_zones": blanks, "key_sizes": []} | description
    for column, type_name in enumerate(description["key_types"]):
        arrays[f"key_{column}"] = [key[column] for key in keys]
        if type_name == "U":
            texts = [key[column].encode() for key in keys]
            arrays[f"key_{column}"] = [0, *accumulate(map(len, texts))]
            arrays[f"key_text_{column}"] = list(b"".join(texts))
        description["key_sizes"].append(len(arrays.get(f"key_text_{column}", ())))
    arrays["key_order"] = sorted(range(len(keys)), key=keys_of(section).__getitem__)


def keys_of(section: SeriesSection) -> list[tuple[Any, ...]]:
    """Each segment's key, as keys are compared: text and numerals as bytes."""
    description, arrays = section
    columns = []
    for column, type_name in enumerate(description["key_types"]):
        items = arrays[f"key_{column}"]
        if type_name == "U":
            text = bytes(arrays[f"key_text_{column}"])
            require(
                items == sorted(items) and (items[0], items[-1]) == (0, len(text)), "a key is wrong"
            )
            items = [text[start:stop] for start, stop in pairwise(items)]
        elif type_name[0] == "S":
            items = [_packed(_code(type_name), item) for item in items]
        columns.append(items)
    return list(zip(*columns, strict=True))


def rows_of(section: SeriesSection, length: int) -> list[int]:
    """The row of each position of the axis."""
    axis = _axis_length(section.description, length)
    if "runs" not in section.description:
        return list(range(axis))
    rows = section.arrays["run_rows"]
    edges = [*(section.arrays["run_starts"] or range(len(rows))), axis]
    require(edges[0] == 0 and all(a < b for a, b in pairwise(edges)), "the runs do not rise")
    require(all(0 <= row <= 2**62 for row in rows), "a row is out of range")
    runs = zip(rows, pairwise(edges), strict=True)
    return [row + i for row, (start, stop) in runs for i in range(stop - start)]


def make_section(
    values: Sequence[Any],
    times: Sequence[Any],
    starts: Sequence[int],
    *,
    segment_starts: Sequence[int] | None = None,
    keys: Sequence[tuple[Any, ...]] | None = None,
    rows: Sequence[int] | None = None,
    **described: Any,
) -> SeriesSection:
    """None is missing. `starts` are those of the spans; `described` adds to the description.

    `rows` has the row of each position of the axis, and all else is by position in the index.
    """
    edges = [*(segment_starts or [0]), len(values)]
    descending = any(a < b and times[a] > times[b - 1] for a, b in pairwise(edges))
    description = dict.fromkeys(_KEYS) | {"spans": len(starts), "descending": descending}
    description |= {"keeps_values": False, "keeps_times": False, "origin": {}} | described
    arrays: dict[str, list[Any]] = {
        name: [] for name in ("ends", "steps", "offsets", "values", "times")
    }
    if segment_starts is not None:
        description["segments"] = len(segment_starts)
        arrays["segment_spans"] = [*map(starts.index, segment_starts), len(starts)]
    if keys is not None:
        _add_keys(SeriesSection(description, arrays), keys)
    if rows is not None:
        firsts = [i for i, row in enumerate(rows) if not i or row != rows[i - 1] + 1]
        description["runs"] = len(firsts)
        arrays["run_starts"] = firsts if len(firsts) < len(rows) else []
        arrays["run_rows"] = [rows[i] for i in firsts]
    arrays["starts"] = [*starts, len(values)]
    for start, stop in pairwise(arrays["starts"]):
        steps = sorted(abs(a - b) for a, b in pairwise(times[start:stop]) if a != b)
        arrays["ends"] += [times[start], times[stop - 1]]
        arrays["steps"].append(float(steps[(len(steps) - 1) // 2]) if steps else 0.0)
        present = [i for i in range(start, stop) if values[i] is not None]
        in_time = present[::-1] if descending else present
        extremes = [best(in_time, key=values.__getitem__) for best in (min, max) if present]
        marked = [*present[:1], *extremes, *present[-1:]]
        arrays["offsets"] += [row - start for row in marked] or [NO_LANDMARK] * 4
        arrays["values"] += [values[row] for row in marked] or [0] * 4
        arrays["times"] += [times[row] for row in marked] or [0] * 4
    arrays["all_values"] = [0 if v is None else v for v in values if description["keeps_values"]]
    axis = _axis_length(description, len(values))
    arrays["all_times"] = list(times[:axis]) if description["keeps_times"] else []
    ordered = {key: description[key] for key in _KEYS | _OPTIONAL_KEYS if key in description}
    return SeriesSection(ordered, arrays)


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


def _check_description(description: Mapping[str, Any], length: int) -> None:
    for key, kind in (_KEYS | _OPTIONAL_KEYS).items():
        if key in _KEYS or key in description:
            require(
                isinstance(description.get(key, ...), kind), f"the series section's {key} is wrong"
            )
    least, segments = min(length, 1), description.get("segments", min(length, 1))
    require(least <= segments <= description["spans"] <= length, "the number of spans is wrong")
    lists = [description.get(f"key_{name}") for name in ("types", "names", "zones", "sizes")]
    if lists != [None] * 4:
        lengths = {len(items or ()) for items in lists}
        require(len(lengths) == 1 and 1 <= min(lengths) <= 32, "the key columns are wrong")
        sizes = zip(description["key_types"], description["key_sizes"], strict=True)
        require(
            all(size >= 0 if name == "U" else not size for name, size in sizes), "a size is wrong"
        )
    if "key_types" in description or description.get("shared_times"):
        require("segments" in description, "only a panel has keys or shared times")
    require(
        least <= description.get("runs", least) <= _axis_length(description, length),
        "the number of runs is wrong",
    )
    if (step := description.get("time_step")) is not None:
        require(
            len(step) == 2 and 0 <= step[0] < 2**63 and 0 < step[1] < 2**63, "the step is wrong"
        )
        stepped = description["time_type"][0] in "biuMm" and not description["keeps_times"]
        require(stepped, "these times cannot have a step")


def _check_segments(section: SeriesSection) -> None:
    description, arrays = section
    firsts = arrays["segment_spans"]
    rising = all(a < b for a, b in pairwise(firsts))
    require(rising and (firsts[0], firsts[-1]) == (0, description["spans"]), "a segment is wrong")
    if description.get("shared_times"):
        lengths = {arrays["starts"][b] - arrays["starts"][a] for a, b in pairwise(firsts)}
        require(len(lengths) <= 1, "segments with shared times differ in length")
    if "key_types" in description:
        keys, order = keys_of(section), arrays["key_order"]
        require(sorted(order) == list(range(len(keys))), "the key order lacks a segment")
        require(all(part == part for key in keys for part in key), "a key is NaN")
        require(all(keys[a] < keys[b] for a, b in pairwise(order)), "the keys are out of order")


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
    _check_description(description, length)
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
    section = SeriesSection(description, arrays)
    if "segments" in description:
        _check_segments(section)
    rows_of(section, length)
    return section
