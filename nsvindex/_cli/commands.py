"""Choosing the subcommand. Each is a module with `add_arguments` and `run`."""

from __future__ import annotations

import argparse
import copy
import textwrap
from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Any, NoReturn

from .._core import FORMAT_VERSION
from .._messages import in_shell
from .arguments import UsageError, attach_dashed_values
from .console import answer, printable

# Each with its module, and the arguments that its usage line shows.
_COMMANDS: dict[str, tuple[str, str]] = {
    "info": ("info", "DATA"),
    "max": ("extremes:maximum", "DATA"),
    "min": ("extremes:minimum", "DATA"),
    "find": ("find", "DATA (--above LEVEL | --below LEVEL)"),
    "events": ("events", "DATA (--above LEVEL | --below LEVEL)"),
    "peaks": ("peaks", "DATA --prominence DROP"),
    "view": ("view", "DATA"),
    "plot": ("plot", "[INDEX] DATA"),
    "build": ("build", "INPUT..."),
    "query": ("query", "INDEX OPERATION NUMBER..."),
    "verify": ("verify", "INDEX"),
    "dump": ("dump", "INDEX"),
}

_DESCRIPTION = """\
Find the highs and lows of a series of any length, and when it passed a level,
from a small index."""

_EPILOG = """\
examples:
  nsvindex info prices.csv
  nsvindex max prices.csv --column close --every 1mo
  nsvindex view prices.csv
  nsvindex max --help

The exit status is 1 for bad data and 2 for bad usage."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would stop working when a flag is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings
        )

    def format_help(self) -> str:
        """The flags in groups are those that commands share, and are only named."""
        own, shared = self._action_groups[:2], self._action_groups[2:]
        flags = [
            flag
            for group in shared
            for action in group._group_actions
            for flag in action.option_strings
        ]
        if not flags:
            return super().format_help()
        named = textwrap.indent(textwrap.fill(" ".join(flags), 76, break_on_hyphens=False), "  ")
        short = copy.copy(self)
        short._action_groups = own
        short.epilog = f"how to read the data (see --help-all):\n{named}\n\n{self.epilog}"
        return short.format_help()

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)}\nTry '{self.prog} --help'.\n")


class _ShowAllHelp(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *unused: object, **named: object) -> None:
        answer(argparse.ArgumentParser.format_help(parser).rstrip())
        parser.exit()


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *unused: object, **named: object) -> None:
        from importlib import metadata

        try:
            version = metadata.version("nsvindex")
        except metadata.PackageNotFoundError:
            version = "from a source tree"
        answer(f"nsvindex {version} (format {FORMAT_VERSION})")
        parser.exit()


@in_shell()
def make_parser(words: Sequence[str]) -> _Parser:
    """Only the command that `words` name is loaded, if they name one."""
    parser = _Parser(prog="nsvindex", description=_DESCRIPTION, epilog=_EPILOG)
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in _COMMANDS.keys() & words[:1] or _COMMANDS:
        home, usage = _COMMANDS[name]
        module = resolve_name(f"{__package__}.{home}")
        command = commands.add_parser(
            name,
            usage=f"%(prog)s {usage} [options]",
            help=module.SUMMARY,
            description=module.DESCRIPTION,
            epilog=module.EXAMPLES,
        )
        module.add_arguments(command)
        command.add_argument("--help-all", action=_ShowAllHelp, nargs=0, help=argparse.SUPPRESS)
        command.set_defaults(run=module.run, parser=command)
    return parser


@in_shell()
def run(parser: _Parser, words: Sequence[str]) -> None:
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
