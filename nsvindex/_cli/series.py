"""What the commands that ask a Series share: its arguments, its index's place, the answers."""

from __future__ import annotations

import argparse
import hashlib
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
from .._series.axis.evident import guess_at_numbers
from .._series.panel import Panel
from .._series.questions.arguments import parse_difference
from .._series.series import Series
from .._sources.base import ReadOptions
from .._sources.columns import SeveralDimensionsError
from .._sources.files.names import is_pattern
from .._sources.keywords import KEYWORDS
from .._sources.opening import named_paths
from .._types.column_type import ColumnType
from .._types.formatting import format_values, parse_value
from .._types.numbers import parse_decimal
from .answers import print_answers
from .arguments import UsageError, add_reading_flags, input_name, read_options
from .console import shows_progress, tell
from .keys import MoreKeyColumns, with_chosen_keys
from .times import add_time, needs_dates, take_evident_axis, time_keywords

# File systems take 255 bytes.
_LONGEST_NAME = 200


def add_bounds(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("--from", dest="start", metavar="TIME", help="where to start, such as 2024-03-01")
    flag("--to", dest="stop", metavar="TIME", help="where to stop; this time is left out")


def add_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", metavar="DATA", help="a file, a folder, a pattern, or - for standard input"
    )
    add_reading_flags(parser)
    add_time(parser)
    parser.add_argument(
        "--by",
        action=MoreKeyColumns,
        metavar="NAME",
        help="a series for each key in this column, or in several",
    )
    parser.add_argument(
        "--key", action="append", metavar="KEY", help="only this key; may be repeated"
    )
    parser.add_argument(
        "--index", metavar="PATH", help="where to keep the index (default: beside DATA)"
    )


def add_question(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    add_bounds(parser)
    parser.add_argument("--json", action="store_true", help="print a JSON list instead of CSV")


def index_beside(data: str, reading: ReadOptions, by: str | None = None) -> Path | None:
    """DATA.COLUMN.nsv; hidden for a pattern, which must not come to match it."""
    if (paths := named_paths(data)) is None:
        return None
    place = Path(os.path.abspath(data))
    stem = place.name
    if is_pattern(data):
        place, stem = paths[0], f".{quote(data, safe='')}"
    chosen = (
        str(part) for part in (reading.sheet, reading.column, by and f"by-{by}") if part is not None
    )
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


def open_series(data: str, arguments: argparse.Namespace, reading: ReadOptions, index: Any) -> Any:
    """A Panel if it has --by, or if the data is an array of several dimensions. Else a Series."""
    keywords = {name: getattr(reading, name) for name in KEYWORDS} | time_keywords(arguments)
    keywords |= {
        "index": index,
        "follow": getattr(arguments, "follow", False),
        "progress": shows_progress(),
    }
    with _telling_how_it_is_read(data):
        if getattr(arguments, "by", None) is None:
            try:
                return Series(data, **keywords)
            except SeveralDimensionsError as error:
                if not hasattr(arguments, "by"):
                    raise
                if named_paths(data) is None:
                    raise ValueError(f"{error}, if it is in a file and not a pipe") from None
        return Panel(data, by=arguments.by, **keywords)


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


def open_indexed(arguments: argparse.Namespace, reading: ReadOptions) -> Any:
    """The index beside the data is the command's own affair, and never a reason to fail."""
    if arguments.index in ("", "-"):
        raise UsageError("--index takes the name of a file")
    opener = partial(open_series, arguments.data, arguments, reading)
    if arguments.index or (beside := index_beside(arguments.data, reading, arguments.by)) is None:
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
def asking(arguments: argparse.Namespace) -> Iterator[Any]:
    """A Series or a Panel. A log that grows meanwhile is answered as it was at first."""
    reading = read_options(arguments)
    take_evident_axis(arguments, arguments.data, reading, needs_dates(arguments), [arguments.by])
    with open_indexed(arguments, reading) as opened:
        yield with_chosen_keys(opened.snapshot(), arguments)


def any_series(opened: Any) -> Series | None:
    """All the series of a panel have the same types."""
    return next(iter(opened.values()), None) if isinstance(opened, Panel) else opened


def _column_types(opened: Any) -> tuple[ColumnType, ColumnType] | None:
    """Of the values and of the times. None if there are no rows to tell them."""
    if (series := any_series(opened)) is None or not len(series):
        return None
    nothing = series.take([])
    return ColumnType.of(nothing.value), ColumnType.of(nothing.time)


def _untyped(text: str | None) -> Any:
    return text if text is None or (number := parse_decimal(text)) is None else number


def typed_level(text: str, opened: Any, flag: str) -> Any:
    if (types := _column_types(opened)) is None:
        return _untyped(text)
    try:
        types[0].exact(level := parse_value(text, types[0]))
    except (TypeError, ValueError) as error:
        raise UsageError(f"{flag}: {error}") from None
    return level


def _extent(series: Series) -> Any:
    """Its earliest and its latest time."""
    positions = series.positions()
    times = series.take([positions[0], positions[-1]]).time
    return times[np.argsort(np.asarray(times))]


def _about_numbers(series: Series, column: ColumnType) -> str:
    """Why a date or a duration does not do, and what would make it."""
    if column.is_time:
        return ""
    if series.time_name is None:
        return ": without --time, times are row numbers"
    ends = _extent(series).tolist()
    if all(end in range(1700, 2200) for end in ends):
        return ": the times are plain numbers; if they are years, pass --time-format %Y"
    if guess_at_numbers(ends, series.time_name):
        return ": the times are plain numbers, as the warning above says"
    return ": the times are plain numbers; if they count s, ms, us or ns, pass that as --time-unit"


def typed_time(text: str | None, opened: Any, flag: str, is_bound: bool = True) -> Any:
    """A time, or else a length of time."""
    series, types = any_series(opened), _column_types(opened)
    if text is None or series is None or types is None:
        return _untyped(text)
    try:
        time = parse_value(text, types[1])
        if is_bound:
            series.positions(time)
    except (TypeError, ValueError) as error:
        problem = str(error).removeprefix("start: ")
        raise UsageError(f"{flag}: {problem}{_about_numbers(series, types[1])}") from None
    return time


def typed_length(text: str | None, opened: Any, flag: str, of_values: bool = False) -> Any:
    """A difference of two times, or of two values."""
    if text is None or (types := _column_types(opened)) is None:
        return _untyped(text)
    try:
        length = parse_value(text, types[0]) if of_values else typed_time(text, opened, flag, False)
        parse_difference(types[not of_values], length, flag)
    except (TypeError, ValueError) as error:
        raise UsageError(f"{flag}: {error}" if flag not in str(error) else str(error)) from None
    return length


def one_range(opened: Any, start: Any, stop: Any) -> tuple[Any, Any]:
    """Bounds for which the answer can be printed: a Point of arrays, or a panel's table."""
    return ([start], [stop]) if isinstance(opened, Series) else (start, stop)


def bounds(arguments: argparse.Namespace, opened: Any) -> tuple[Any, Any]:
    start = typed_time(arguments.start, opened, "--from")
    stop = typed_time(arguments.stop, opened, "--to")
    if start is not None and stop is not None and (series := any_series(opened)) is not None:
        try:
            series.positions(start, stop)
        except ValueError:
            raise ValueError("--from is later than --to") from None
    return start, stop


def report(answers: Any, opened: Any, arguments: argparse.Namespace) -> None:
    """Print them, as `print_answers` takes them, or else say why there are none."""
    if print_answers(answers, arguments.json):
        return
    series, why = any_series(opened), ""
    if (
        isinstance(opened, Series)
        and len(opened)
        and not opened.positions(*bounds(arguments, opened))
    ):
        times = _extent(opened)
        first, last = format_values(np.asarray(times), ColumnType.of(times))
        why = f": the range has no rows, as the times run from {first} to {last}"
        if arguments.start == arguments.stop is not None:
            why = ": the range is empty, as it ends before the time of --to; pass a later --to"
    tell(f"no value was found{why if series else ': the data has no rows'}")
