"""`nsvindex find`."""

from __future__ import annotations

import argparse

from .series import add_question, asking, bounds, one_range, report, typed_level

SUMMARY = "when a value first passed a level"
DESCRIPTION = """\
Print the position, time and value of the earliest value above or below a level.
The index is kept beside DATA, and built again only when that has changed."""
EXAMPLES = """\
examples:
  nsvindex find prices.csv --column close --time date --above 105
  nsvindex find ticks.parquet --column price --time stamp --below 99.5 --last"""


def add_level(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_mutually_exclusive_group(required=True).add_argument
    flag("--above", metavar="LEVEL", help="look for a greater value")
    flag("--below", metavar="LEVEL", help="look for a smaller value")
    parser.add_argument("--or-equal", action="store_true", help="the level itself counts too")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_question(parser)
    add_level(parser)
    parser.add_argument("--last", action="store_true", help="the latest instead of the earliest")


def run(arguments: argparse.Namespace) -> None:
    side = "below" if arguments.above is None else "above"
    with asking(arguments) as series:
        level = typed_level(getattr(arguments, side), series, f"--{side}")
        find = getattr(series, f"{'last' if arguments.last else 'first'}_{side}")
        points = find(
            level, *one_range(series, *bounds(arguments, series)), or_equal=arguments.or_equal
        )
        report(points, series, arguments)
