"""Spellings that only a column of times may have. In a header or among values they are words."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from functools import lru_cache

from .date_syntax import parse_date_shape, shape_of

_LONGEST = 100
_SHORT_INTERVAL = re.compile(r"[^:]+ (\d\d?):(\d\d)-(\d\d):(\d\d)")
_REWRITES: dict[str, str | Callable[[re.Match[str]], str]] = {
    r"^\[(.*)\]$|^'(.*)'$": r"\1\2",
    r"(?i)^(?:mon?|tue|wed|thu|fri?|sat?|sun|di|mi|do|so)[a-z]*\.?,? (?=\d)": "",
    r" \((UTC|GMT)\)$": r" \1",
    r"(?<=[ap]\.)\s(?=m\.$)": "",
    # The zone's name after its offset, as JavaScript, Java and Go write it.
    r"(?<=:\d\d)(\S*? ?(?:GMT)?[-+]\d\d:?\d\d)(?: \(.*\)|\[.*\]| [A-Z]+)$": r"\1",
    r" Uhr$": "",
    # What stands between a date and its clock, whichever comes first.
    r"^([^:]+?)(?: at | um | @ | [-\u2013|] |[-/])(?=\d\d?:\d\d)": r"\1 ",
    r"(?i)^(\d\d?:[\d:.]+(?: ?[ap]m)?)(?: [-\u2013|] |,? |[-/])([^:]+)$": r"\2 \1",
    r"(:\d\d\.\d{9})\d+": r"\1",
    r"^(\d{4})[- ]?Q([1-4])$": lambda found: f"{found[1]}-{3 * int(found[2]) - 2:02}",
    r"^Q([1-4])[- ]?(\d{4})$": lambda found: f"{found[2]}-{3 * int(found[1]) - 2:02}",
    r"^\d{4}-W\d\d(-\d)?$": lambda found: str(date.fromisoformat(found[0])),
    # Durations as pandas writes them, and minutes and seconds as Excel does.
    r"^(\d+) days?,? (\d+)(?=:)": lambda found: str(24 * int(found[1]) + int(found[2])),
    r"^(\d\d:\d\d\.\d+)$": r"0:\1",
}


@lru_cache(maxsize=4096)
def _interval_start(shape: str) -> int | None:
    """The length of the first half of `09:00 - 09:30` or `2024-01-01/2024-01-07`."""
    for gap in re.finditer(r"/| ?[-\u2013] ?| to ", shape):
        start, end = shape[: gap.start()], re.sub(r" \(.*\)$", "", shape[gap.end() :])
        first, last = parse_date_shape(start), parse_date_shape(end)
        # A date without a clock and a clock without a date are one time.
        if first and last and (first.has_date == last.has_date or (":" in start and ":" in end)):
            return len(start)
    return None


def are_intervals(texts: Iterable[str]) -> bool:
    """Whether `09:00-09:30` is no offset from UTC, since its second half moves with its first."""
    found = [_SHORT_INTERVAL.fullmatch(text) for text in texts if text]
    clocks = {tuple(map(int, each.groups())) for each in found if each}
    lengths = {(60 * (hour - early) + minute - past) % 1440 for early, past, hour, minute in clocks}
    return all(found) and len(clocks) > 2 and len(lengths) == 1


def usual_spelling(text: str) -> str:
    """The same time in a form that `parse_date_shape` knows, or else `text` itself."""
    if len(text) > _LONGEST or parse_date_shape(shape := shape_of(text)):
        return text
    if length := _interval_start(shape):
        return text[:length]
    usual = text
    with suppress(ValueError):
        for pattern, rewrite in _REWRITES.items():
            usual = re.sub(pattern, rewrite, usual)
    return usual if parse_date_shape(shape_of(usual)) else text
