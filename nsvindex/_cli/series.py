"""What the commands that ask a Series share: its arguments, its index's place, the answers."""

from __future__ import annotations

import argparse
import hashlib
import json
import os
import re
import warnings
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from .._series.opening import UnwritableError
from .._series.ranges import Point
from .._series.scale import Scale
from .._series.series import Series
from .._series.spelling import spelled, understood
from .._series.table import Table
from .._sources.base import ReadOptions
from .._sources.files.names import is_pattern
from .._sources.keywords import KEYWORDS
from .._sources.opening import named_paths
from .arguments import UsageError, add_reading_flags, input_name
from .console import answer, shows_progress, tell

# File systems take 255 bytes.
_LONGEST_NAME = 200
_JSON_LITERAL = re.compile(r"true|false|-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")


def add_time(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--time", metavar="NAME", help="the column of times (default: row numbers)")


def add_bounds(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("--from", dest="start", metavar="TIME", help="where to start, such as 2024-03-01")
    flag("--to", dest="stop", metavar="TIME", help="where to stop; this time is left out")


def add_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", metavar="DATA", help="a file, a folder, a pattern, or - for standard input"
    )
    add_time(parser)
    parser.add_argument(
        "--index", metavar="PATH", help="where to keep the index (default: beside DATA)"
    )
    add_reading_flags(parser)


def add_question(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    add_bounds(parser)
    parser.add_argument("--json", action="store_true", help="print a JSON list instead of CSV")


def index_beside(data: str, reading: ReadOptions) -> Path | None:
    """DATA.COLUMN.nsv; hidden for a pattern, which must not come to match it."""
    if (paths := named_paths(data)) is None:
        return None
    place = Path(os.path.abspath(data))
    stem = place.name
    if is_pattern(data):
        place, stem = paths[0], f".{quote(data, safe='')}"
    chosen = (str(part) for part in (reading.sheet, reading.column) if part is not None)
    name = ".".join(
        [
            stem,
            *(
                re.sub(
                    r"[^\w -]", lambda odd: quote(odd[0], safe="", errors="surrogateescape"), part
                )
                for part in chosen
            ),
        ]
    )
    if len(encoded := os.fsencode(name)) > _LONGEST_NAME:
        name = f"{name[:40]}.{hashlib.sha256(encoded).hexdigest()[:16]}"
    return place.with_name(f"{name}.nsv")


def open_series(data: str, time: str | None, reading: ReadOptions, index: Any) -> Series:
    keywords = {name: getattr(reading, name) for name in KEYWORDS}
    series = Series(data, time=time, index=index, progress=shows_progress(), **keywords)
    for note in series._open().notes:
        tell(f"read {input_name(data)}: {note}")
    # A log that grows meanwhile is answered as it was when the command began.
    series._answers_from_copy = True
    return series


def open_indexed(arguments: argparse.Namespace, reading: ReadOptions) -> Series:
    if arguments.index in ("", "-"):
        raise UsageError("--index takes the name of a file")
    index = arguments.index or index_beside(arguments.data, reading)
    try:
        return open_series(arguments.data, arguments.time, reading, index)
    except UnwritableError as error:
        if arguments.index:
            raise
        warnings.warn(f"{error}. This time it is built in memory", stacklevel=1)
        return open_series(arguments.data, arguments.time, reading, None)


def typed(text: str | None, scale: Scale, flag: str) -> Any:
    try:
        value = understood(text, scale)
        if value is not None and flag != "--every":
            scale.exact(value)
    except (TypeError, ValueError) as error:
        rows = (
            ": without --time, times are row numbers"
            if flag in ("--from", "--to", "--every") and not scale.is_time
            else ""
        )
        raise UsageError(f"{flag}: {error}{rows}") from None
    return value


def bounds(arguments: argparse.Namespace, table: Table) -> tuple[Any, Any]:
    scale = table.time_scale
    return typed(arguments.start, scale, "--from"), typed(arguments.stop, scale, "--to")


def _as_json(text: str) -> str:
    return text if _JSON_LITERAL.fullmatch(text) else json.dumps(text.replace("inf", "Infinity"))


def print_points(table: Table, points: Point, as_json: bool) -> None:
    """Those that are answers."""
    found = points.position >= 0
    times = spelled(np.asarray(points.time)[found], table.time_scale)
    values = spelled(np.asarray(points.value)[found], table.value_scale)
    rows = list(zip(points.position[found].tolist(), times, values, strict=True))
    if as_json:
        objects = (
            f'\n {{"position": {row}, "time": {_as_json(time)}, "value": {_as_json(value)}}}'
            for row, time, value in rows
        )
        answer(f"[{','.join(objects)}\n]" if rows else "[]")
    else:
        answer("\n".join(["position,time,value", *(",".join(map(str, row)) for row in rows)]))
    if not rows:
        tell("no value was found")
