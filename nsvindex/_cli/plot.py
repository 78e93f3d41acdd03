"""`nsvindex plot`."""

from __future__ import annotations

import argparse
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._build.output import PathOutput
from .._index import Index, Positions
from .._index import open as open_index
from .._index.arguments import checked_range
from .._inspect.compare import MismatchError, check_length
from .._plot import drawing
from .._plot.envelope import Envelope, by_position, by_time, extremes, of_positions, picture_edges
from .._plot.timeline import Timeline
from .._series.series import Series
from .._series.storage.columns import StoredColumn
from .._sources.base import ReadOptions
from .._sources.opening import named_paths, open_source
from .._types.column_type import ColumnType
from .._types.point import Point
from .arguments import (
    UsageError,
    add_index,
    add_reading_flags,
    check_output,
    input_name,
    read_options,
)
from .console import counted, printable, tell
from .series import add_bounds, bounds, open_series
from .times import add_time

SUMMARY = "draw the envelope of a series of any length"
DESCRIPTION = """\
Draw the first, least, greatest and last value of each column of pixels, and
mark the extremes. Only those values are read, if the input has random access.
Give the reading flags of the build again. Needs nsvindex[plot]."""
EXAMPLES = """\
examples:
  nsvindex plot signal.nsv signal.npy -o signal.png
  nsvindex plot close.nsv prices.csv --column close --time date --from 2024 -o zoom.svg"""
_MISSING = "it has missing values where the index has none"
_EXTREMES = "its extremes are not where the index has them"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_index(parser)
    flag = parser.add_argument
    flag("input", metavar="INPUT", help="the data it was built from, or - for standard input")
    flag(
        "-o",
        "--output",
        metavar="OUT",
        help="a .png, .svg or .pdf file (default: INDEX with .png for its extension)",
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
    if arguments.time is None and named_paths(arguments.input):
        with open_source(arguments.input, replace(reading, true_values=True)) as source:
            if source.read is not None and source.length is not None:
                return _from_column(arguments, index, StoredColumn.of(source))
    with open_series(arguments.input, arguments, reading, None) as opened:
        series = opened.snapshot()
        # A series leaves out the rows that have no time, so it may be shorter.
        last = len(series) - 1
        is_cut_short = last < len(index) and series.take([last]).position[0] == last
        lacks_values = is_cut_short and index.argmin(last + 1) >= 0
        if arguments.time is None or last >= len(index) or lacks_values:
            check_length(index, len(series))
        if len(index) and index.argmin() >= 0 > series.index.argmin():
            raise MismatchError(_MISSING)
        envelope = _from_series(arguments, series)
        ours, theirs = (_extremes_of(one, envelope.positions) for one in (series.index, index))
        # The two can be compared only where sorting by time has moved no row.
        if ours != theirs and series.take(ours + theirs).position.tolist() == ours + theirs:
            raise MismatchError(_EXTREMES)
        return envelope


def run(arguments: argparse.Namespace) -> None:
    reading = read_options(arguments)
    output = arguments.output
    file_format = "png" if output is None else Path(output).suffix[1:].lower()
    if file_format not in drawing.FORMATS:
        raise UsageError(f"-o takes the name of a .png, .svg or .pdf file, not {output!r}")
    if arguments.range and (arguments.start, arguments.stop) != (None, None):
        raise UsageError("give either --range, or --from and --to")
    name = input_name(arguments.input)

    with open_index(arguments.index) as index:
        output = output or str(Path(arguments.index).with_suffix(".png"))
        check_output(output, [arguments.index, arguments.input])
        if index.sides != "both":
            raise ValueError(
                f"{arguments.index} has only the {index.sides} side, and an envelope needs both: "
                "build it without --sides"
            )
        drawing.load_matplotlib()
        try:
            envelope = _read_envelope(arguments, reading, index)
        except MismatchError as error:
            raise ValueError(f"{name} does not match {arguments.index}: {error}") from None

    names = (
        Path(name).name or name,
        _label(reading.column, "value"),
        _label(arguments.time, "position"),
    )
    _save(drawing.render(envelope, drawing.Labels(*map(printable, names)), file_format), output)
    count, drawn = len(envelope.positions), envelope.points.value.count()
    tell(f"wrote {output}: {counted(count, 'element')} drawn from {drawn:,}")
