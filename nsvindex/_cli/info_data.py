"""What `nsvindex info` tells of data."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Iterator
from typing import Any

from .._inspect.survey import Survey, is_grid, survey
from .._messages import option, options
from .._sources.base import ReadOptions
from .._sources.keywords import KEYWORDS
from .._sources.table import Field
from .arguments import STANDARD_INPUT
from .console import printable


def _describe(column: Field) -> dict[str, Any]:
    dtype = column.dtype
    return {
        "name": column.name,
        "type": None if dtype is None else "text" if dtype.kind == "U" else dtype.name,
        "zone": column.zone and str(column.zone),
        "units": column.units,
        "shape": column.shape,
        "dimensions": column.dimensions,
    }


def _command(data: str, found: Survey, reading: ReadOptions) -> str | None:
    if (values := found.values) is None:
        return None
    names = [column.name for column in found.fields]

    def typable(name: Any) -> Any:
        """A name that cannot be shown as it is, or be part of a list, goes by its number."""
        if isinstance(name, list):
            return [names.index(part) if "," in str(part) else typable(part) for part in name]
        return name if str(name).isprintable() else names.index(name)

    chosen = {name: getattr(reading, name) for name in KEYWORDS} | found.axis
    chosen |= {"column": None if names == [0] else values.name, "by": found.by}
    chosen["flatten"] = chosen["flatten"] or None
    if is_grid(values) and chosen.get("time") in values.dimensions:
        del chosen["time"]
    for name in chosen.keys() & {"column", "time", "by"}:
        chosen[name] = chosen[name] and typable(chosen[name])
    markers = chosen.pop("missing")
    flags = [option(name, value) for name, value in chosen.items() if value is not None]
    for marker in [markers] if isinstance(markers, str) else markers or ():
        flags.append(option("missing", marker))
    is_dashed = data.startswith("-") and data != STANDARD_INPUT
    path = shlex.quote(os.path.join(os.curdir, data) if is_dashed else data)
    return " ".join(["nsvindex max", path, *flags])


def report(data: str, reading: ReadOptions) -> dict[str, Any]:
    found = survey(data, reading)
    return {
        "columns": list(map(_describe, found.fields)),
        "rows": found.rows,
        "axis": found.axis or None,
        "first": found.first,
        "last": found.last,
        "sampled": bool(found.axis) and not found.is_whole,
        "by": found.by,
        "command": _command(data, found, reading),
    }


def _type(column: dict[str, Any]) -> str:
    shape, names = column["shape"] or (), column["dimensions"]
    sizes = (f"{size:,} {names[at] if names else ''}".strip() for at, size in enumerate(shape))
    parts = column["type"] or "unknown", column["zone"], column["units"], " × ".join(sizes)
    return ", ".join(filter(None, parts))


def as_text(report: dict[str, Any]) -> Iterator[str]:
    columns = [("column", "type")]
    columns += [(printable(str(column["name"])), _type(column)) for column in report["columns"]]
    width = min(max(len(name) for name, _ in columns), 60)
    for name, kind in columns:
        yield f"{name:<{width}}  {printable(kind)}"
    first, last = report["first"], report["last"]
    times = first and (f"{first} to {last}" if last else f"from {first}")
    # Numbers that cannot be read have given a warning.
    is_stuck = not report["command"] and any(re.match("u?int|float", kind) for _, kind in columns)
    facts = {
        "rows": report["rows"] is not None and f"{report['rows']:,}",
        "axis": options(**report["axis"]) if report["axis"] else "none found",
        "times": times and times + ", in a sample of the rows" * report["sampled"],
        "keys": report["by"] is not None and option("by", report["by"]),
        "try": report["command"] or "nothing: no column could be read as numbers",
    }
    if is_stuck:
        facts = {"try": "again, as the warning advises"}
    yield ""
    yield from (printable(f"{label:<7}{fact}") for label, fact in facts.items() if fact)
