"""What the commands that ask a Series share: its arguments, its index's place, the answers."""

from __future__ import annotations

import argparse
import hashlib
import json
import logging
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from .._core import FormatError
from .._index import open as open_index
from .._index.series_section import SERIES_FLAG
from .._series.series import Series
from .._sources.base import ReadOptions
from .._sources.files.names import is_pattern
from .._sources.keywords import KEYWORDS
from .._sources.opening import named_paths
from .._types.column_type import ColumnType
from .._types.formatting import format_values, parse_value
from .._types.point import Point
from .arguments import UsageError, add_reading_flags, input_name, read_options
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


@contextmanager
def _telling_how_it_is_read(data: str) -> Iterator[None]:
    class Notes(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            tell(f"read {input_name(data)}: {record.getMessage()}")

    log, notes = logging.getLogger("nsvindex"), Notes()
    level = log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(notes)
        log.setLevel(level)


def open_series(
    data: str, arguments: argparse.Namespace, reading: ReadOptions, index: Any
) -> Series:
    keywords = {name: getattr(reading, name) for name in KEYWORDS}
    follow = getattr(arguments, "follow", False)
    with _telling_how_it_is_read(data):
        return Series(
            data,
            time=arguments.time,
            index=index,
            follow=follow,
            progress=shows_progress(),
            **keywords,
        )


def _remove_own_index(path: Path) -> bool:
    """Returns whether it was a Series index, or a damaged one, and is gone."""
    try:
        with open_index(path) as index:
            if not index._facts.optional_flags & SERIES_FLAG:
                return False
    except FormatError as error:
        if hasattr(error, "_data_path"):
            return False
    path.unlink()
    return True


def open_indexed(arguments: argparse.Namespace, reading: ReadOptions) -> Series:
    """The index beside the data is the command's own affair, and never a reason to fail."""
    if arguments.index in ("", "-"):
        raise UsageError("--index takes the name of a file")
    opener = partial(open_series, arguments.data, arguments, reading)
    if arguments.index or (beside := index_beside(arguments.data, reading)) is None:
        return opener(arguments.index)
    try:
        try:
            return opener(beside)
        except (FileExistsError, FormatError):
            if not _remove_own_index(beside):
                raise
        return opener(beside)
    except (OSError, FormatError) as error:
        is_silent = isinstance(error, PermissionError) and error.filename == str(beside)
        if not is_silent and str(beside) not in str(error):
            raise
        if not is_silent:
            warnings.warn(f"{error}. This time it is built in memory", stacklevel=1)
    return opener(None)


@contextmanager
def asking(arguments: argparse.Namespace) -> Iterator[Series]:
    """A log that grows meanwhile is answered as it was when the command began."""
    with open_indexed(arguments, read_options(arguments)) as series:
        yield series.snapshot()


def column_types(series: Series) -> tuple[ColumnType, ColumnType]:
    """Of the values and of the times."""
    nothing = series.take([])
    return ColumnType.of(nothing.value), ColumnType.of(nothing.time)


@contextmanager
def _blaming(flag: str, advice: str = "") -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise UsageError(f"{flag}: {str(error).removeprefix('start: ')}{advice}") from None


def typed_level(text: str, series: Series, flag: str) -> Any:
    column = column_types(series)[0]
    with _blaming(flag):
        column.exact(level := parse_value(text, column))
    return level


def typed_time(text: str | None, series: Series, flag: str, is_bound: bool = True) -> Any:
    """A time, or else a length of time."""
    column = column_types(series)[1]
    advice = ": without --time, times are row numbers" * (series.time_name is None)
    with _blaming(flag, advice):
        time = parse_value(text, column)
        if is_bound:
            series.positions(time)
    return time


def bounds(arguments: argparse.Namespace, series: Series) -> tuple[Any, Any]:
    return typed_time(arguments.start, series, "--from"), typed_time(arguments.stop, series, "--to")


def _as_json(text: str) -> str:
    return text if _JSON_LITERAL.fullmatch(text) else json.dumps(text.replace("inf", "Infinity"))


def print_points(points: Point, as_json: bool) -> None:
    """Those that are answers."""
    found = points.position >= 0
    times = format_values(np.asarray(points.time)[found], ColumnType.of(points.time))
    values = format_values(np.asarray(points.value)[found], ColumnType.of(points.value))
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
