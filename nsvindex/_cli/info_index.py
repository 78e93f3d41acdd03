"""What `nsvindex info` tells of an index."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from typing import Any

from .._core import FORMAT_VERSION
from .._index import Index
from .._index.series_section import PER_SPAN, SERIES_FLAG
from .._inspect.census import block_count, size_in_bits, take_census
from .._series.storage.reopening import StoredIndex
from .._types.formatting import format_values
from .._types.numerals import from_text
from .console import as_json, counted, printable

_MEANINGS = {
    "M": "missing",
    "C": "repeats",
    "U": "which side pops",
    "D": "pops, as trits",
    "E": "pops, as codes",
}
_KEPT = {"all_values": "values", "all_times": "times", "run_starts": "rows", "run_rows": "rows"}


def _jsonable(value: Any) -> Any:
    """What MessagePack has and JSON lacks becomes a string."""
    if isinstance(value, dict):
        members: dict[str, Any] = {}
        for key, member in value.items():
            name = _jsonable(key)
            name = name if isinstance(name, str) else json.dumps(name)
            if not isinstance(key, str) and (name in value or name in members):
                name += f" ({type(key).__name__})"
            members[name] = _jsonable(member)
        return members
    if isinstance(value, list):
        return [_jsonable(item) for item in value]
    if isinstance(value, bytes):
        return f"0x{value.hex()}"
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    return value if isinstance(value, str | int | float | None) else repr(value)


def _kept_bytes(stored: StoredIndex) -> dict[str, int]:
    sizes = dict.fromkeys(["landmarks", *_KEPT.values(), "keys"], 0)
    for name, (dtype, count, _) in stored.section.places.items():
        part = "landmarks" if name in PER_SPAN else _KEPT.get(name, "keys")
        sizes[part] += count * dtype.itemsize
    return sizes


def _series(stored: StoredIndex) -> dict[str, Any]:
    about, (values, times) = stored.description, stored.types
    ends = from_text(stored.section.read("ends", 0, 2 * about.spans))
    first = last = None
    if len(ends):
        first, last = format_values(times.restore(ends[[ends.argmin(), ends.argmax()]]), times)
    return {
        "data": _jsonable(stored.origin.get("data")),
        "column": _jsonable(about.value_name or stored.origin.get("column")),
        "type": values.dtype.name,
        "units": about.units,
        "time": about.time_name,
        "time_type": times.dtype.name,
        "zone": times.zone and str(times.zone),
        "first": first,
        "last": last,
        "keys": about.segments,
        "key_names": about.key_names,
        "spans": about.spans,
        "kept_bytes": _kept_bytes(stored),
    }


def _with_series(index: Index) -> dict[str, Any]:
    is_series = index._facts.optional_flags & SERIES_FLAG
    return {"series": _series(StoredIndex.of(index))} if is_series else {}


def _series_rows(series: dict[str, Any]) -> dict[str, str]:
    def listed(*parts: Any) -> str:
        return ", ".join(str(part) for part in parts if part is not None)

    extent = series["first"] and f"{series['first']} to {series['last']}"
    rows = {
        "series of" if series["keys"] is None else "panel of": series["data"] or "data in memory",
        "values": listed(series["column"], series["type"], series["units"]),
        "times": listed(series["time"], series["time_type"], series["zone"], extent),
    }
    if series["keys"] is not None:
        rows["keys"] = f"{series['keys']:,}, by {listed(*series['key_names'])}"
    rows["spans"] = f"{series['spans']:,}"
    kept = ((part, size) for part, size in series["kept_bytes"].items() if size)
    rows["keeps"] = listed(*(f"{part} ({counted(size, 'byte')})" for part, size in kept))
    return rows


def report(index: Index) -> dict[str, Any]:
    facts, blocks = index._facts, block_count(index)
    with index._open_storage().reading_in_order():
        census = take_census(index, 0, blocks)
        sizes = size_in_bits(index, census)
    return {
        "length": facts.length,
        "missing": facts.missing,
        "nbytes": facts.nbytes,
        "bits_per_element": 8 * facts.nbytes / facts.length if facts.length else None,
        "format_version": FORMAT_VERSION,
        "sides": index.sides,
        "layout": facts.layout,
        "block_size": facts.block_size,
        "blocks": blocks,
        "encodings": census.encodings,
        "size_bits": sizes,
        "metadata": _jsonable(index.metadata),
    } | _with_series(index)


def as_text(report: dict[str, Any]) -> Iterator[str]:
    rate = report["bits_per_element"]
    rows = {
        "length": f"{report['length']:,}",
        "missing": f"{report['missing']:,}",
        "bytes": f"{report['nbytes']:,}",
        "bits per element": "-" if rate is None else f"{rate:.3f}",
        "format version": report["format_version"],
        "sides": report["sides"],
        "layout": report["layout"],
        "block size": report["block_size"],
        "blocks": f"{report['blocks']:,}",
    }
    for side, counts in report["encodings"].items():
        used = [f"{count:,} {name.replace('_', ' ')}" for name, count in counts.items() if count]
        rows[f"{side} side"] = ", ".join(used) or "-"
    rows["metadata"] = as_json(report["metadata"])
    for label, value in rows.items():
        yield f"{label:<18}{value}"

    yield f"\n{'part':<20}{'bits':>18}{'per element':>13}"
    for name, bits in (report["size_bits"] | {"total": 8 * report["nbytes"]}).items():
        if bits or name != "optional_data":
            label = f"{name} ({_MEANINGS[name]})" if name in _MEANINGS else name.replace("_", " ")
            share = "-" if rate is None else f"{bits / report['length']:.3f}"
            yield f"{label:<20}{bits:>18,}{share:>13}"

    if "series" in report:
        yield ""
        for label, value in _series_rows(report["series"]).items():
            yield printable(f"{label:<18}{value}")
