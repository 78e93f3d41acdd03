"""`nsvindex max` and `nsvindex min`."""

from __future__ import annotations

import argparse

from .arguments import UsageError, integer_from
from .series import add_question, asking, bounds, report, typed_time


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
  nsvindex {name} signal.npy --top 10 --json"""

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        add_question(parser)
        flag = parser.add_mutually_exclusive_group().add_argument
        flag("--every", metavar="STEP", help="one answer for each step, such as 5min, 1d or 1mo")
        flag("--top", type=integer_from(1), metavar="K", help=f"the K {self._ranked} values")

    def run(self, arguments: argparse.Namespace) -> None:
        with asking(arguments) as series:
            start, stop = bounds(arguments, series)
            if arguments.top is not None:
                points = getattr(series, self._ranked)(arguments.top, start, stop)
            elif arguments.every is None:
                points = getattr(series, self._name)([start], [stop])
            else:
                every = typed_time(arguments.every, series, "--every", is_bound=False)
                try:
                    buckets = series.buckets(every, start, stop)
                except ValueError as error:
                    raise UsageError(f"--every: {error}") from None
                points = getattr(series, self._name)(*buckets)
            report(points, series, arguments)


maximum = Extreme("max", "greatest", "largest")
minimum = Extreme("min", "least", "smallest")
