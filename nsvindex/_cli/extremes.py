"""`nsvindex max` and `nsvindex min`."""

from __future__ import annotations

import argparse
from typing import Any

from .arguments import UsageError, integer_from
from .series import (
    add_question,
    any_series,
    asking,
    bounds,
    one_range,
    report,
    typed_length,
    typed_time,
)


def _check_buckets(opened: Any, every: Any, start: Any, stop: Any, origin: Any) -> None:
    """Apart from the question, whose errors are the data's and not the user's."""
    if (series := any_series(opened)) is None:
        return
    tried = {"--every": None} | ({} if origin is None else {"--origin": origin})
    for flag, given in tried.items():
        try:
            series._bucket_edges(every, start, stop, given)
        except (TypeError, ValueError) as error:
            raise UsageError(f"{flag}: {str(error).removeprefix('every ')}") from None


class Extreme:
    """Stands in for the module of a command."""

    def __init__(self, name: str, adjective: str, ranked: str) -> None:
        self._name, self._ranked = name, ranked
        self.SUMMARY = f"the {adjective} value of a range of time, and when it was"
        self.DESCRIPTION = f"""\
Print the position, time and value of the {adjective} value; of ties, the earliest.
The index is kept beside DATA, and built again only when that has changed."""
        self.EXAMPLES = f"""\
examples:
  nsvindex {name} prices.csv --column close --time date --from 2024-03 --to 2024-04
  nsvindex {name} ticks.parquet --column price --time stamp --every 1d
  nsvindex {name} signal.npy --top 10 --gap 500 --json"""

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        add_question(parser)
        flag = parser.add_mutually_exclusive_group().add_argument
        flag("--every", metavar="STEP", help="one answer for each step, such as 5min, 1d or 1mo")
        flag("--top", type=integer_from(1), metavar="K", help=f"the K {self._ranked} values")
        flag = parser.add_argument
        flag("--origin", metavar="TIME", help="with --every: where a step begins, such as 09:00")
        flag("--gap", metavar="LENGTH", help="with --top: each is more than this from a better one")

    def run(self, arguments: argparse.Namespace) -> None:
        for flag, needed in (("origin", "every"), ("gap", "top")):
            if getattr(arguments, flag) is not None and getattr(arguments, needed) is None:
                raise UsageError(f"--{flag} needs --{needed}")
        with asking(arguments) as opened:
            start, stop = bounds(arguments, opened)
            extreme = getattr(opened, self._name)
            if arguments.top is not None:
                gap = typed_length(arguments.gap, opened, "--gap")
                answers = getattr(opened, self._ranked)(arguments.top, start, stop, gap=gap)
            elif arguments.every is None:
                answers = extreme(*one_range(opened, start, stop))
            else:
                every = typed_time(arguments.every, opened, "--every", is_bound=False)
                origin = typed_time(arguments.origin, opened, "--origin", is_bound=False)
                _check_buckets(opened, every, start, stop, origin)
                answers = extreme(start, stop, every=every, origin=origin)
            report(answers, opened, arguments)


maximum = Extreme("max", "greatest", "largest")
minimum = Extreme("min", "least", "smallest")
