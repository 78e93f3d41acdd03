"""Arguments that several commands share."""

from __future__ import annotations

import argparse
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from .._build.overwriting import refuse_overwriting
from .._messages import warn
from .._sources.base import ReadOptions
from .._sources.files.names import STANDARD_INPUT as STANDARD_INPUT
from .._sources.files.names import is_pattern, matches
from .._sources.keywords import KEYWORDS

_SIGNED_FLAGS = (
    "--missing",
    "--above",
    "--below",
    "--from",
    "--to",
    "--gap",
    "--min-duration",
    "--prominence",
    "--tz",
    "--key",
    "--origin",
)
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")


class UsageError(Exception):
    """The command line is wrong, whatever the files hold."""


def attach_dashed_values(words: Sequence[str]) -> list[str]:
    """Join `--missing -1e20` into one word: argparse takes the value for a flag."""
    joined: list[str] = []
    for word in words:
        if (
            joined
            and joined[-1] in _SIGNED_FLAGS
            and re.match(r"-([0-9.]|inf|nan)", word, re.IGNORECASE)
        ):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def parse_integer(text: str) -> int:
    if not _INTEGER.fullmatch(text):
        raise ValueError(f"{text[:40]!r} is not an integer")
    return int(text)


def integer_from(least: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if (number := parse_integer(text)) < least:
            raise argparse.ArgumentTypeError(f"must be at least {least}, not {number}")
        return number

    return integer


def _dtype(text: str) -> str:
    try:
        np.dtype(text)
    except (TypeError, ValueError, SyntaxError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a NumPy type, such as float32, '>i2' or str"
        ) from None
    return text


def _encoding(text: str) -> str:
    try:
        "".encode(text)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a text encoding, such as utf-8 or cp1252"
        ) from None
    return text


def add_index(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("index", metavar="INDEX", help="an index file")


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """One flag for each reading keyword. `arguments.column` lists every --column, or is None."""
    parser.add_argument(
        "--column",
        action="append",
        metavar="NAME",
        help="a column, field or group member, or its number from 0",
    )
    flag = parser.add_argument_group("reading the input").add_argument
    flag("--flatten", action="store_true", help="all of a many-dimensional array, in C order")
    flag(
        "--missing",
        action="append",
        metavar="VALUE",
        help="a value that means 'no value', beside NaN and nulls; may be repeated",
    )
    flag(
        "--dtype",
        type=_dtype,
        metavar="TYPE",
        help="the NumPy type of a raw binary file, such as float32 or '>i2'; "
        "for text, the type to compare cells as, such as str",
    )
    flag("--sheet", metavar="NAME", help="a sheet of a workbook, or its number from 0")
    flag = parser.add_argument_group("reading text (detected unless given)").add_argument
    flag("--delimiter", metavar="CHAR", help="one character, 'tab', or 'space' for runs of blanks")
    flag("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: '.' or ','")
    flag("--date-order", choices=("dmy", "mdy", "ymd"), help="of day, month and year")
    flag("--encoding", type=_encoding, metavar="NAME", help="such as utf-16 or cp1252")
    flag(
        "--skip-rows",
        type=integer_from(0),
        metavar="N",
        help="the lines above the header, or above the data if there is none",
    )
    flag("--header", action=argparse.BooleanOptionalAction, help="whether a row names the columns")
    flag(
        "--header-rows",
        type=integer_from(1),
        metavar="N",
        help="the rows of the header, with those of units and the like",
    )
    flag("--skip-footer", type=integer_from(0), metavar="N", help="the lines below the data")


def read_options(arguments: argparse.Namespace, column: str | None = None) -> ReadOptions:
    """The options that the flags give. A command that takes several --column passes each."""
    given = {name: getattr(arguments, name) for name in KEYWORDS}
    if column is None and arguments.column:
        column = arguments.column[-1]
        if len(set(arguments.column)) > 1:
            warn(f"an index covers one column: only --column {column} is read")
    if arguments.missing and len(arguments.missing) == 1:
        given["missing"] = arguments.missing[0]
    given["column"] = column
    options = ReadOptions(**given)
    if options.delimiter is not None:
        from .._sources.text.options import checked

        try:
            checked(ReadOptions(delimiter=options.delimiter))
        except ValueError as error:
            raise UsageError(str(error)) from None
    return options


def several_inputs(names: Sequence[str]) -> str | list[Path]:
    """What `open_source` takes for one or more INPUT arguments."""
    if len(names) == 1:
        return names[0]
    if STANDARD_INPUT in names:
        raise UsageError("standard input cannot be one of several inputs")
    found = ((is_pattern(name) and matches(name)) or [Path(name)] for name in names)
    return [path for paths in found for path in paths]


def input_name(name: str, *others: str) -> str:
    if others:
        return f"{name} and {len(others):,} more"
    return "standard input" if name == STANDARD_INPUT else name


def check_output(output: str, inputs: Iterable[str]) -> None:
    """Refuse an output that is one of the inputs, before time is spent on reading them."""
    if output in ("", "-"):
        raise UsageError("-o takes the name of a file")
    for name in inputs:
        if name != STANDARD_INPUT:
            refuse_overwriting(output, [Path(name)])
        elif _is_standard_input(output):
            raise ValueError(
                f"refusing to overwrite {output}, which is standard input: choose another output"
            )


def _is_standard_input(path: str) -> bool:
    try:
        return sys.stdin is not None and os.path.samestat(
            os.fstat(sys.stdin.fileno()), os.stat(path)
        )
    except OSError:
        return False
