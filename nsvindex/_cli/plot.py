"""`nsvindex plot`."""

from __future__ import annotations

import argparse
from pathlib import Path

from .._build.output import PathOutput
from .._index import open as open_index
from .._index.arguments import checked_range
from .._inspect.compare import MismatchError
from .._plot import drawing
from .._plot.envelope import read_envelope
from .._sources.opening import open_source
from .arguments import (
    UsageError,
    add_index,
    add_reading_flags,
    check_output,
    input_name,
    read_options,
)
from .console import counted, printable, tell

SUMMARY = "draw the envelope of a series of any length"
DESCRIPTION = """\
Draw the first, least, greatest and last value of each column of pixels, and
mark the extremes. Only those values are read, if the input has random access.
Give the reading flags of the build again. Needs nsvindex[plot]."""
EXAMPLES = """\
examples:
  nsvindex plot signal.nsv signal.npy -o signal.png
  nsvindex plot close.nsv prices.csv --column close --range 5000 6000 -o zoom.svg"""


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
        default=(0, None),
        metavar=("START", "STOP"),
        help="the positions to draw, without STOP (default: all)",
    )
    add_reading_flags(parser)


def _save(picture: bytes, path: str) -> None:
    output = PathOutput(path)
    try:
        output.write(picture)
        output.finish()
    finally:
        output.abandon()


def run(arguments: argparse.Namespace) -> None:
    reading = read_options(arguments)
    output = arguments.output
    file_format = "png" if output is None else Path(output).suffix[1:].lower()
    if file_format not in drawing.FORMATS:
        raise UsageError(f"-o takes the name of a .png, .svg or .pdf file, not {output!r}")
    name = input_name(arguments.input)

    with open_index(arguments.index) as index:
        output = output or str(Path(arguments.index).with_suffix(".png"))
        check_output(output, [arguments.index, arguments.input])
        if index.sides != "both":
            raise ValueError(
                f"{arguments.index} has only the {index.sides} side, and an envelope needs both: "
                "build it without --sides"
            )
        first, last = arguments.range
        start, stop = checked_range(first, last, len(index))
        drawing.load_matplotlib()
        with open_source(arguments.input, reading) as source:
            drawing.check_drawable(source.dtype)
            try:
                envelope = read_envelope(index, source, drawing.BINS, start, stop)
            except MismatchError as error:
                raise ValueError(f"{name} does not match {arguments.index}: {error}") from None

    column = str(reading.column or "value")
    quantity = f"column {column}" if column.isdigit() else column
    title = Path(name).name or name
    _save(drawing.render(envelope, printable(title), printable(quantity), file_format), output)
    tell(f"wrote {output}: {counted(stop - start, 'element')} drawn from {len(envelope.values):,}")
