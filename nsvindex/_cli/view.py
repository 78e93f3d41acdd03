"""`nsvindex view`."""

from __future__ import annotations

import argparse
import logging
import os
import webbrowser
from contextlib import ExitStack
from pathlib import Path

from .._extras import require
from .._series.series import Series
from .._view.subject import Subject
from .arguments import UsageError, input_name, integer_from, read_options
from .console import answer, tell
from .process import interrupts_put_off
from .series import add_data, index_beside, open_indexed

SUMMARY = "zoom through a series in a browser"
DESCRIPTION = """\
Show one or more columns in a browser, from the whole series down to single samples.
Each column's index is kept beside DATA; for several, --index names a folder."""
EXAMPLES = """\
examples:
  nsvindex view ticks.parquet --column bid --column ask --time stamp
  nsvindex view log.csv --column load --time when --follow --port 8000 --no-browser"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    flag = parser.add_argument
    flag("--follow", action="store_true", help="show new rows as they arrive")
    flag("--port", type=integer_from(0), default=0, metavar="N", help="default: any free one")
    flag("--no-browser", action="store_true", help="only print the address")


def _open_column(arguments: argparse.Namespace, column: str | None, several: bool) -> Series:
    reading, index = read_options(arguments, column), arguments.index
    if index not in (None, "", "-") and (several or os.path.isdir(index)):
        if os.path.isfile(index):
            raise UsageError(f"with several columns, --index names a folder, and {index} is a file")
        Path(index).mkdir(exist_ok=True)
        beside = index_beside(arguments.data, reading)
        index = beside and Path(index, beside.name)
    own = argparse.Namespace(**vars(arguments) | {"index": index})
    series: Series = open_indexed(own, reading)
    return series


def run(arguments: argparse.Namespace) -> None:
    names: list[str | None] = list(dict.fromkeys(arguments.column or [None]))
    data, several = arguments.data, len(names) > 1
    if arguments.port >= 2**16:
        raise UsageError(f"--port is at most 65535, not {arguments.port}")
    is_pipe = data == "-" or Path(data).is_fifo()
    if is_pipe and (several or arguments.follow):
        raise UsageError("a pipe is read once: for --follow or several columns, give a file")
    with interrupts_put_off():
        require("bokeh", "view", "the viewer")
        from .._view.server import Viewer, listen
    # It warns of every tab that closes during a redraw.
    logging.getLogger("bokeh").setLevel(logging.ERROR)

    with ExitStack() as resources:
        # A busy port is told before time is spent on reading.
        listener = resources.enter_context(listen(arguments.port))
        columns = [
            resources.enter_context(_open_column(arguments, name, several)) for name in names
        ]
        viewer = resources.enter_context(
            Viewer(Subject(columns, arguments.follow, Path(data).name), listener)
        )
        answer(viewer.url)
        tell(f"showing {input_name(data)} at that address; Ctrl-C stops it")
        if not arguments.no_browser and not webbrowser.open(viewer.url):
            tell("no browser was found: open the address in one")
        viewer.wait()
