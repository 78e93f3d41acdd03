"""`nsvindex info`."""

from __future__ import annotations

import argparse
import codecs
import json
import math
import sys
from collections.abc import Iterator
from typing import Any

from .._core import FORMAT_VERSION
from .._index import Index
from .._index import open as open_index
from .._inspect.census import block_count, size_in_bits, take_census
from .arguments import add_index
from .console import answer, printable

SUMMARY = "describe an index and where its bytes go"
DESCRIPTION = """\
Print the length, options and metadata of an index, the size of each of its
parts, and how many blocks use each encoding. This reads the whole index."""
EXAMPLES = """\
examples:
  nsvindex info a.nsv
  nsvindex info a.nsv --json"""

_MEANINGS = {
    "M": "missing",
    "C": "repeats",
    "U": "which side pops",
    "D": "pops, as trits",
    "E": "pops, as codes",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_index(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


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


def _to_json(value: Any, indent: int | None = None) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    text = json.dumps(value, indent=indent, ensure_ascii=codecs.lookup(encoding).name != "utf-8")
    return "\n".join(map(printable, text.split("\n")))


def _report(index: Index) -> dict[str, Any]:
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
    }


def _as_text(report: dict[str, Any]) -> Iterator[str]:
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
    rows["metadata"] = _to_json(report["metadata"])
    for label, value in rows.items():
        yield f"{label:<18}{value}"

    yield f"\n{'part':<20}{'bits':>18}{'per element':>13}"
    for name, bits in (report["size_bits"] | {"total": 8 * report["nbytes"]}).items():
        if bits or name != "optional_data":
            label = f"{name} ({_MEANINGS[name]})" if name in _MEANINGS else name.replace("_", " ")
            share = "-" if rate is None else f"{bits / report['length']:.3f}"
            yield f"{label:<20}{bits:>18,}{share:>13}"


def run(arguments: argparse.Namespace) -> None:
    with open_index(arguments.index) as index:
        report = _report(index)
    answer(_to_json(report, indent=2) if arguments.json else "\n".join(_as_text(report)))
