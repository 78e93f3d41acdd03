"""`nsvindex plot`."""

from __future__ import annotations

import argparse
import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._build.output import PathOutput
from .._index import Index, Positions
from .._index import open as open_index
from .._index.arguments import checked_range
from .._inspect.compare import MismatchError, check_length
from .._messages import option
from .._plot import drawing
from .._plot.drawing import Labels
from .._plot.envelope import Envelope, by_position, by_time, extremes, of_positions, picture_edges
from .._plot.timeline import Timeline
from .._series.panel import Panel
from .._series.series import Series
from .._series.storage.columns import StoredColumn
from .._sources.base import ReadOptions
from .._sources.opening import named_paths, open_source
from .._types.column_type import ColumnType
from .._types.point import Point
from .arguments import (
    UsageError,
    add_reading_flags,
    check_output,
    input_name,
    read_options,
)
from .console import counted, printable, tell
from .keys import MoreKeyColumns, with_chosen_keys
from .series import add_bounds, bounds, index_beside, open_indexed, open_series
from .suggestions import take_suggestions
from .times import TIME_KEYWORDS, add_time

SUMMARY = "draw the envelope of a series of any length"
DESCRIPTION = """\
Draw the first, least, greatest and last value of each column of pixels, and
mark the extremes. Needs nsvindex[plot].

Given DATA alone, it keeps an index beside it, as max does, and by default draws
what info suggests. Given an INDEX from build first, it reads only the drawn
values, if DATA has random access: give the reading flags of the build again."""
EXAMPLES = """\
examples:
  nsvindex plot prices.csv --column close
  nsvindex plot signal.nsv signal.npy -o signal.png
  nsvindex plot close.nsv prices.csv --column close --time date --from 2024 -o zoom.svg"""
_MISSING = "it has missing values where the index has none"
_EXTREMES = "its extremes are not where the index has them"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("first", metavar="[INDEX]", help="an index that was built from DATA")
    # With nargs="?", no flag could stand between the two.
    flag(
        "data", metavar="DATA", help="a file, a folder, a pattern, or - for standard input"
    ).required = False
    flag(
        "-o",
        "--output",
        metavar="OUT",
        help="a .png, .svg or .pdf file (default: named like the index, with .png)",
    )
    flag(
        "--range",
        nargs=2,
        type=int,
        metavar=("START", "STOP"),
        help="the positions to draw, without STOP (default: all)",
    )
    add_time(parser)
    add_bounds(parser)
    flag(
        "--by",
        action=MoreKeyColumns,
        metavar="NAME",
        help="the column of keys, if DATA holds many series",
    )
    flag("--key", action="append", metavar="KEY", help="the one of them to draw")
    flag("--index", metavar="PATH", help="where to keep the index of DATA (default: beside it)")
    add_reading_flags(parser)


def _save(picture: bytes, path: str) -> None:
    output = PathOutput(path)
    try:
        output.write(picture)
        output.finish()
    finally:
        output.abandon()


def _label(column: str | int | None, default: str) -> str:
    return (
        default if column is None else f"column {column}" if str(column).isdigit() else str(column)
    )


def _positions(arguments: argparse.Namespace, length: int) -> range:
    start, stop = arguments.range or (0, length)
    return range(*checked_range(start, stop, length))


def _from_column(arguments: argparse.Namespace, index: Index, column: StoredColumn) -> Envelope:
    """Over row numbers, reading only the values that are drawn."""
    row_type, length = ColumnType(np.dtype(np.int64)), len(index)
    check_length(index, column.length)

    def take(rows: Positions) -> Point:
        values, missing = column.reader.take(rows.clip(0))
        if (
            missing is not None
            and (index.argmin(rows[missing].clip(0), rows[missing] + 1) >= 0).any()
        ):
            raise MismatchError(_MISSING)
        return Point(
            rows, column.type.masked(values.copy(), rows < 0), row_type.masked(rows, rows < 0)
        )

    positions, start, stop = _positions(arguments, length), None, None
    if (arguments.start, arguments.stop) != (None, None):
        # Any series over row numbers parses and checks the bounds.
        with Series([0]) as numbered:
            start, stop = bounds(arguments, numbered)
            numbered.positions(start, stop)
        given = 0 if start is None else start, length if stop is None else stop
        positions = range(*(math.ceil(min(max(bound, 0), length)) for bound in given))
    envelope = by_position(index, take, positions, drawing.BINS)
    rows = envelope.points.position[extremes(envelope.points)].tolist()
    # This costs nothing, and catches most mix-ups of files and columns.
    if rows != _extremes_of(index, positions):
        raise MismatchError(_EXTREMES)
    return envelope._replace(edges=picture_edges(row_type, envelope.edges, start, stop))


def _from_series(arguments: argparse.Namespace, series: Series) -> Envelope:
    timeline = Timeline(series)
    if arguments.range is None:
        return by_time(timeline, *bounds(arguments, series), drawing.BINS)
    return of_positions(timeline, _positions(arguments, len(series)), drawing.BINS)


def _extremes_of(index: Index, positions: range) -> list[int]:
    return [query(positions.start, positions.stop) for query in (index.argmin, index.argmax)]


def _read_envelope(arguments: argparse.Namespace, reading: ReadOptions, index: Index) -> Envelope:
    is_timed = any(getattr(arguments, name) is not None for name in TIME_KEYWORDS)
    if not is_timed and named_paths(arguments.data):
        with open_source(arguments.data, replace(reading, true_values=True)) as source:
            if source.read is not None and source.length is not None:
                return _from_column(arguments, index, StoredColumn.of(source))
    with open_series(arguments.data, arguments, reading, None) as opened:
        series = opened.snapshot()
        # A series leaves out the rows that have no time, so it may be shorter.
        last = len(series) - 1
        is_cut_short = last < len(index) and series.take([last]).position[0] == last
        lacks_values = is_cut_short and index.argmin(last + 1) >= 0
        if not is_timed or last >= len(index) or lacks_values:
            check_length(index, len(series))
        if len(index) and index.argmin() >= 0 > series.index.argmin():
            raise MismatchError(_MISSING)
        envelope = _from_series(arguments, series)
        ours, theirs = (_extremes_of(one, envelope.positions) for one in (series.index, index))
        # The two can be compared only where sorting by time has moved no row.
        if ours != theirs and series.take(ours + theirs).position.tolist() == ours + theirs:
            raise MismatchError(_EXTREMES)
        return envelope


def _with_index(arguments: argparse.Namespace, reading: ReadOptions) -> tuple[Envelope, Labels]:
    name, path = input_name(arguments.data), arguments.first
    with open_index(path) as index:
        if index.sides != "both":
            raise ValueError(
                f"{path} has only the {index.sides} side, and an envelope needs both: "
                "build it without --sides"
            )
        try:
            envelope = _read_envelope(arguments, reading, index)
        except MismatchError as error:
            raise ValueError(f"{name} does not match {path}: {error}") from None
    names = (
        _label(reading.column, "value"),
        _label(arguments.time, "position" if arguments.rate is None else "time"),
    )
    return envelope, Labels(_title(arguments.data), *names)


def _one_series(panel: Panel, arguments: argparse.Namespace) -> tuple[Series, str]:
    """The chosen one or else the first, and its key as it is typed."""
    if not len(panel) or (arguments.key and len(panel) > 1):
        raise UsageError(f"that is {len(panel):,} series, and a plot shows one")
    key = next(iter(panel))
    # The first cells of a grid may all lie in the sea.
    if len(panel) > 1 and panel[key].max() is None:
        key = next((other for other in panel if panel[other].max() is not None), key)
    typed = ",".join(map(str, key)) if isinstance(key, tuple) else str(key)
    if len(panel) > 1:
        tell(f"drawing {option('key', typed)}, one of {len(panel):,} series")
    return panel[key], arguments.key[0] if arguments.key else typed


def _without_index(arguments: argparse.Namespace, reading: ReadOptions) -> tuple[Envelope, Labels]:
    with open_indexed(arguments, reading) as whole:
        opened, title = with_chosen_keys(whole, arguments), _title(arguments.data)
        if isinstance(opened, Panel):
            opened, key = _one_series(opened, arguments)
            title += f" · {key}"
        series = opened.snapshot()
        return _from_series(arguments, series), Labels.of(series, title)


def _title(data: str) -> str:
    return Path(input_name(data)).name or data


def _default_output(index: str | Path | None) -> str:
    if index is None:
        raise UsageError("say where to write the picture, as in -o plot.png")
    return str(Path(index).with_suffix(".png"))


def run(arguments: argparse.Namespace) -> None:
    reading, output = read_options(arguments), arguments.output
    file_format = "png" if output is None else Path(output).suffix[1:].lower()
    if file_format not in drawing.FORMATS:
        raise UsageError(f"-o takes the name of a .png, .svg or .pdf file, not {output!r}")
    if arguments.range and (arguments.start, arguments.stop) != (None, None):
        raise UsageError("give either --range, or --from and --to")
    if has_index := arguments.data is not None:
        if (arguments.index, arguments.by, arguments.key) != (None, None, None):
            raise UsageError("--index, --by and --key do not go with an INDEX: leave that out")
        # The data is then never taken for a panel.
        del arguments.by
        index = arguments.first
    else:
        arguments.data = arguments.first
        if arguments.data.endswith(".nsv"):
            raise UsageError(f"give the data too, as in: nsvindex plot {arguments.data} DATA")
        asked = [] if reading.column is None else [reading.column]
        if (column := take_suggestions(arguments, reading, asked)) is not None:
            tell(f"taking the values from {option('column', column)}")
            reading = read_options(arguments, column)
        index = arguments.index or index_beside(arguments.data, reading, arguments.by)
    output = output or _default_output(index)
    check_output(output, [arguments.data, *([str(index)] if index else [])])
    if index and not has_index and os.path.abspath(output) == os.path.abspath(index):
        raise UsageError(f"{output} cannot be both the picture and the index")
    drawing.load_matplotlib()

    envelope, labels = (_with_index if has_index else _without_index)(arguments, reading)
    _save(drawing.render(envelope, Labels(*map(printable, labels)), file_format), output)
    count, drawn = len(envelope.positions), envelope.points.value.count()
    tell(f"wrote {output}: {counted(count, 'element')} drawn from {drawn:,}")
