"""`nsvindex events`."""

from __future__ import annotations

import argparse

from .find import add_level
from .series import add_question, asking, bounds, report, typed_length, typed_level

SUMMARY = "each run of values past a level, with its extreme"
DESCRIPTION = """\
Print each run of rows above or below a level: the time of its first row, that
of the first row after it, and its extreme. Missing rows do not end a run."""
EXAMPLES = """\
examples:
  nsvindex events river.csv --column flow --time date --above 1000 --gap 7d
  nsvindex events heat.csv --column temp --by site --above 30 --min-duration 3h"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_question(parser)
    add_level(parser)
    flag = parser.add_argument
    flag(
        "--gap", metavar="LENGTH", help="rows past the level are one event if at most so far apart"
    )
    flag("--min-duration", metavar="LENGTH", help="leave out shorter events")


def run(arguments: argparse.Namespace) -> None:
    side = "below" if arguments.above is None else "above"
    with asking(arguments) as opened:
        levels = {"above": None, "below": None}
        levels[side] = typed_level(getattr(arguments, side), opened, f"--{side}")
        start, stop = bounds(arguments, opened)
        events = opened._events_in_parts(
            start=start,
            stop=stop,
            gap=typed_length(arguments.gap, opened, "--gap"),
            min_duration=typed_length(arguments.min_duration, opened, "--min-duration"),
            or_equal=arguments.or_equal,
            **levels,
        )
        report(events, opened, arguments)
