"""`nsvindex plot`."""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from pathlib import Path

from .._build.output import PathOutput
from .._index import open as open_index
from .._index.arguments import checked_range
from .._inspect.compare import MismatchError, check_length
from .._plot import drawing
from .._plot.envelope import read_envelope
from .._series.questions.ranges import Ranges, ranges, row_range
from .._series.series import Series
from .arguments import (
    UsageError,
    add_index,
    add_reading_flags,
    check_output,
    input_name,
    read_options,
)
from .console import counted, printable, tell
from .series import add_bounds, add_time, bounds, open_series

SUMMARY = "draw the envelope of a series of any length"
DESCRIPTION = """\
Draw the first, least, greatest and last value of each column of pixels, and
mark the extremes. Only those values are read, if the input has random access.
Give the reading flags of the build again. Needs nsvindex[plot]."""
EXAMPLES = """\
examples:
  nsvindex plot signal.nsv signal.npy -o signal.png
  nsvindex plot close.nsv prices.csv --column close --time date --from 2024 -o zoom.svg"""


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


def _asked(arguments: argparse.Namespace, series: Series) -> Ranges:
    table = series._table()
    if arguments.range is None:
        return ranges(table, *bounds(arguments, series))
    start, stop = checked_range(arguments.range[0], arguments.range[1], len(table.index))
    return row_range(table, start, stop)


def run(arguments: argparse.Namespace) -> None:
    reading = read_options(arguments)
    output = arguments.output
    file_format = "png" if output is None else Path(output).suffix[1:].lower()
    if file_format not in drawing.FORMATS:
        raise UsageError(f"-o takes the name of a .png, .svg or .pdf file, not {output!r}")
    if arguments.range and (arguments.start, arguments.stop) != (None, None):
        raise UsageError("give either --range, or --from and --to")
    name = input_name(arguments.input)

    with open_index(arguments.index) as index, ExitStack() as resources:
        output = output or str(Path(arguments.index).with_suffix(".png"))
        check_output(output, [arguments.index, arguments.input])
        if index.sides != "both":
            raise ValueError(
                f"{arguments.index} has only the {index.sides} side, and an envelope needs both: "
                "build it without --sides"
            )
        drawing.load_matplotlib()
        series = resources.enter_context(open_series(arguments.input, arguments, reading, None))
        try:
            check_length(index, len(series))
            asked = _asked(arguments, series)
            envelope = read_envelope(index, asked, drawing.BINS)
        except MismatchError as error:
            raise ValueError(f"{name} does not match {arguments.index}: {error}") from None

    names = (
        Path(name).name or name,
        _label(reading.column, "value"),
        _label(arguments.time, "position"),
    )
    _save(drawing.render(envelope, drawing.Labels(*map(printable, names)), file_format), output)
    count, drawn = int(asked.stops[0] - asked.starts[0]), envelope.points.value.count()
    tell(f"wrote {output}: {counted(count, 'element')} drawn from {drawn:,}")
