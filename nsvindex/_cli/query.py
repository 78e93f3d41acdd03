"""`nsvindex query`."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._index import open as open_index
from .arguments import STANDARD_INPUT, UsageError, add_index, parse_integer
from .console import answer
from .lines import arriving_lines

SUMMARY = "answer range and neighbour queries"
DESCRIPTION = """\
Print one integer for each query. Positions count from 0, and STOP is excluded.

operations:
  argmin, argmax START STOP        the position of the extreme; -1 if there is none
  count-min, count-max START STOP  how many elements tie for it
  prev-smaller, prev-larger I      the nearest such position before I; -1 if none
  next-smaller, next-larger I      the nearest after I; the length if none

With - for the numbers, each line of standard input is a query, its numbers
separated by blanks or commas. For argmin and argmax, a third number is Q."""
EXAMPLES = """\
examples:
  nsvindex query a.nsv argmin 0 1000
  nsvindex query a.nsv argmax 0 1000 -q -1
  nsvindex query a.nsv next-smaller 42 --or-equal
  printf '0 10\\n5 20\\n' | nsvindex query a.nsv argmin -"""

_EXTREMES = ("argmin", "argmax")
_COUNTS = ("count-min", "count-max")
_NEIGHBORS = ("prev-smaller", "next-smaller", "prev-larger", "next-larger")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_index(parser)
    flag = parser.add_argument
    flag(
        "operation", choices=_EXTREMES + _COUNTS + _NEIGHBORS, metavar="OPERATION", help="see above"
    )
    flag("numbers", nargs="+", metavar="NUMBER", help="START STOP, or I, or -")
    flag(
        "-q",
        type=int,
        help="which tied extreme: 1 is the leftmost (default), 2 the next, -1 the rightmost",
    )
    flag("--or-equal", action="store_true", help="an equal value also counts as a neighbour")


@dataclass(frozen=True)
class _Query:
    method: Callable[..., Any]
    names: tuple[str, ...]
    # None if the operation takes no q.
    default_q: int | None

    def ask(self, *numbers: Any) -> Any:
        if self.default_q is not None and len(numbers) == len(self.names):
            return self.method(*numbers, self.default_q)
        return self.method(*numbers)

    def parse(self, line: str) -> list[int]:
        # One kind of separator a line, or `0 1,500` would pass for three numbers.
        words = line.split("," if "," in line else None)
        numbers = [parse_integer(word.strip()) for word in words]
        if len(numbers) == len(self.names):
            return numbers if self.default_q is None else [*numbers, self.default_q]
        if self.default_q is not None and len(numbers) == len(self.names) + 1:
            return numbers
        optional = "" if self.default_q is None else " [Q]"
        raise ValueError(f"expected {' '.join(self.names)}{optional}, not {line.strip()[:60]!r}")


def _plain_columns(query: _Query, text: str) -> Any:
    """Parses at NumPy's speed if all lines are alike and written as programs write them."""
    widths = [len(query.names)] + [len(query.names) + 1] * (query.default_q is not None)
    number = "-?[0-9]{1,18}"
    for width in widths:
        for separator in ("[ \t]", ","):
            if re.fullmatch(f"(?:{separator.join([number] * width)}\n)++", text):
                return np.fromstring(text.replace(",", " "), np.int64, sep=" ").reshape(-1, width).T
    return None


def _batch_answers(query: _Query, text: str) -> list[int]:
    columns = _plain_columns(query, text)
    if columns is None:
        columns = list(
            zip(*(query.parse(line) for line in text.split("\n") if line.strip()), strict=True)
        )
    return query.ask(*columns).tolist() if len(columns) else []


def _answer_one_by_one(query: _Query, text: str, first_line: int) -> None:
    for number, line in enumerate(text.split("\n"), first_line):
        try:
            if line.strip():
                answer(str(query.ask(*query.parse(line))))
        except (ValueError, IndexError) as error:
            raise ValueError(f"line {number}: {error}") from None


def _answer_lines(query: _Query, text: str, first_line: int) -> None:
    try:
        answers = _batch_answers(query, text)
    except (ValueError, IndexError):
        # This finds the bad line, and answers those before it.
        _answer_one_by_one(query, text, first_line)
    else:
        if answers:
            answer("\n".join(map(str, answers)))


def _given_numbers(arguments: argparse.Namespace, names: tuple[str, ...]) -> list[int] | None:
    """None if they come from standard input."""
    if arguments.numbers == [STANDARD_INPUT]:
        return None
    if len(arguments.numbers) != len(names):
        raise UsageError(f"{arguments.operation} takes {' '.join(names)}, or - for standard input")
    try:
        return [parse_integer(word) for word in arguments.numbers]
    except ValueError as error:
        raise UsageError(str(error)) from None


def run(arguments: argparse.Namespace) -> None:
    operation = arguments.operation
    if arguments.q is not None and operation not in _EXTREMES:
        raise UsageError(f"-q is for argmin and argmax, not {operation}")
    if arguments.q == 0:
        raise UsageError("-q must not be 0: 1 is the leftmost extreme and -1 the rightmost")
    if arguments.or_equal and operation not in _NEIGHBORS:
        raise UsageError(f"--or-equal is for the prev- and next- operations, not {operation}")
    names = ("I",) if operation in _NEIGHBORS else ("START", "STOP")
    numbers = _given_numbers(arguments, names)

    with open_index(arguments.index) as index:
        method = getattr(index, operation.replace("-", "_"))
        if arguments.or_equal:
            method = partial(method, or_equal=True)
        query = _Query(method, names, (arguments.q or 1) if operation in _EXTREMES else None)
        if numbers is not None:
            answer(str(query.ask(*numbers)))
            return
        # A side that was not built is not the fault of any line.
        query.ask(*([] for _ in names))
        if sys.stdin is None:
            raise ValueError("standard input is closed")
        for first_line, text in arriving_lines(sys.stdin.buffer):
            _answer_lines(query, text, first_line)
