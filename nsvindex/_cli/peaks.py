"""`nsvindex peaks`."""

from __future__ import annotations

import argparse

from .series import add_question, asking, bounds, report, typed_length

SUMMARY = "the peaks that stand out by some prominence"
DESCRIPTION = """\
Print the position, time, value and prominence of each peak: how far the values
drop, on the side where they drop less, before a higher one comes."""
EXAMPLES = """\
examples:
  nsvindex peaks ecg.npy --rate 360 --prominence 1.0
  nsvindex peaks prices.csv --column close --time date --prominence 20 --valleys"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_question(parser)
    flag = parser.add_argument
    flag("--prominence", metavar="DROP", required=True, help="the least prominence; 0 for all")
    flag("--valleys", action="store_true", help="valleys instead of peaks")


def run(arguments: argparse.Namespace) -> None:
    with asking(arguments) as opened:
        least = typed_length(arguments.prominence, opened, "--prominence", of_values=True)
        start, stop = bounds(arguments, opened)
        peaks = opened._peaks_in_parts(
            prominence=least, start=start, stop=stop, valleys=arguments.valleys
        )
        report(peaks, opened, arguments)
