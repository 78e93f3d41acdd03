"""Choosing the subcommand. Each is a module with `add_arguments` and `run`."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from .._core import FORMAT_VERSION
from .._messages import in_shell
from . import build, dump, events, extremes, find, info, peaks, plot, query, verify, view
from .arguments import UsageError, attach_dashed_values
from .console import answer, printable

_COMMANDS: dict[str, Any] = {
    "max": extremes.maximum,
    "min": extremes.minimum,
    "find": find,
    "events": events,
    "peaks": peaks,
    "view": view,
    "build": build,
    "query": query,
    "info": info,
    "dump": dump,
    "verify": verify,
    "plot": plot,
}

_DESCRIPTION = """\
Find the highs and lows of a series of any length, and when it passed a level,
from a small index."""

_EPILOG = """\
examples:
  nsvindex max prices.csv --column close --time date --every 1mo
  nsvindex build prices.csv --column close -o close.nsv
  nsvindex query close.nsv argmax 0 1000
  nsvindex build --help

The exit status is 1 for bad data and 2 for bad usage."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would stop working when a flag is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings
        )

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)}\nTry '{self.prog} --help'.\n")


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *unused: object, **named: object) -> None:
        from importlib import metadata

        try:
            version = metadata.version("nsvindex")
        except metadata.PackageNotFoundError:
            version = "from a source tree"
        answer(f"nsvindex {version} (format {FORMAT_VERSION})")
        parser.exit()


def _make_parser() -> _Parser:
    parser = _Parser(prog="nsvindex", description=_DESCRIPTION, epilog=_EPILOG)
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name, help=module.SUMMARY, description=module.DESCRIPTION, epilog=module.EXAMPLES
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run, parser=command)
    return parser


@in_shell()
def run(words: Sequence[str]) -> None:
    parser = _make_parser()
    arguments, unknown = parser.parse_known_args(attach_dashed_values(words))
    command = getattr(arguments, "parser", parser)
    if unknown:
        command.error(f"unrecognized arguments: {' '.join(unknown)}")
    if command is parser:
        parser.exit(2, parser.format_help())
    try:
        arguments.run(arguments)
    except UsageError as error:
        command.error(str(error))
