"""`nsvindex info`."""

from __future__ import annotations

import argparse
from pathlib import Path

from .._core import FormatError
from .._index import Index
from .._index import open as open_index
from . import info_data, info_index
from .arguments import add_reading_flags, read_options
from .console import answer, as_json

SUMMARY = "describe data or an index"
DESCRIPTION = """\
For data, list its columns, its likely time axis and a command to try.
For an index, tell how it was built, what it keeps and where its bytes go."""
EXAMPLES = """\
examples:
  nsvindex info prices.csv
  nsvindex info close.nsv --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data",
        metavar="DATA",
        help="a file, a folder, a pattern, - for standard input, or an index",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_reading_flags(parser)


def _as_index(name: str) -> Index | None:
    """None for data. A file that is named as an index is one, however damaged."""
    path = Path(name)
    if path.suffix != ".nsv" and not (path.is_file() or path.is_block_device()):
        return None
    try:
        return open_index(name)
    except FormatError as error:
        if path.suffix == ".nsv" or not hasattr(error, "_data_path"):
            raise
    return None


def run(arguments: argparse.Namespace) -> None:
    if (index := _as_index(arguments.data)) is None:
        report = info_data.report(arguments.data, read_options(arguments))
        lines = info_data.as_text(report)
    else:
        with index:
            report = info_index.report(index)
        lines = info_index.as_text(report)
    answer(as_json(report, indent=2) if arguments.json else "\n".join(lines))
