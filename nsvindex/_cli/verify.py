"""`nsvindex verify`."""

from __future__ import annotations

import argparse

from .._core import FormatError
from .._index import open as open_index
from .._inspect.compare import MismatchError, check_source
from .._sources.base import ReadOptions
from .._sources.opening import open_source
from .arguments import UsageError, add_index, add_reading_flags, input_name, read_options
from .console import shows_progress, tell

SUMMARY = "check an index for damage, or against its data"
DESCRIPTION = """\
Check every checksum, and that the directories agree with the streams. With
--source, also check that building from that data would give this index: give
the reading flags of the build again. The exit status is 1 if a check fails."""
EXAMPLES = """\
examples:
  nsvindex verify close.nsv
  nsvindex verify close.nsv --source prices.csv --column close"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_index(parser)
    parser.add_argument("--source", metavar="INPUT", help="the data, or - for standard input")
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    reading = read_options(arguments)
    if arguments.source is None and reading != ReadOptions():
        raise UsageError("the flags for reading an input need --source")
    with open_index(arguments.index) as index:
        try:
            index.verify()
        except FormatError as error:
            raise FormatError(f"{arguments.index}: {error}") from None
        if arguments.source is None:
            tell(f"{arguments.index}: ok")
            return
        name = input_name(arguments.source)
        with open_source(arguments.source, reading) as source:
            tell(f"reading {name}: {source.description or source.dtype}")
            try:
                check_source(index, source, shows_progress())
            except MismatchError as error:
                raise ValueError(f"{name} does not match {arguments.index}: {error}") from None
        tell(f"{arguments.index}: ok, and matches {name}")
