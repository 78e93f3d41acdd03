"""Formats as `strptime` takes them: matching one against a shape, and guessing one."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from .date_syntax import MONTH_NAME, DateShape, match_shape

_DIRECTIVES = {
    "Y": "(?P<year>9999)",
    "y": "(?P<year>99)",
    "m": "(?P<month>99?)",
    "b": MONTH_NAME,
    "B": MONTH_NAME,
    "d": "(?P<day>99?)",
    "H": "(?P<hours>99?)",
    "I": "(?P<hours>99?)",
    "M": "(?P<minutes>99?)",
    "S": "(?P<seconds>99?)",
    "f": "(?P<fraction>9{1,9})",
    "p": "(?P<half>[ap])m",
    "z": "(?:(?P<utc>z)|(?P<sign>[-+])(?P<zone_hours>99)(?::?(?P<zone_minutes>99))?)",
    "Z": "(?:(?P<gmt>utc|gmt)|(?P<zone>[a-z]{3,5}))",
    "a": "[a-z]{3}",
    "A": "[a-z]{6,9}",
}
# Saved as numbers, these have lost their zeros: 130 is 01:30, and 10224 is 01-02-24.
_PACKED = {
    "%y%m%d": "(?P<year>99?)(?P<month>99)(?P<day>99)",
    "%d%m": "(?P<day>99?)(?P<month>99)",
    "%m%d": "(?P<month>99?)(?P<day>99)",
    "%H%M%S%f": "(?P<hours>99)(?P<minutes>99)(?P<seconds>99)(?P<fraction>9{1,9})",
    "%H%M%S": "(?P<hours>9{0,2}?)(?P<minutes>9{0,2}?)(?P<seconds>99?)",
    "%H%M": "(?P<hours>9{0,2}?)(?P<minutes>99?)",
}
_TOKEN = re.compile("|".join([*_PACKED, r"%.?|\s+|."]), re.DOTALL)

_DATES = [
    *(
        gap.join(order)
        for gap in " /.-_:"
        for order in (("%Y", "%m", "%d"), ("%d", "%m", "%Y"), ("%m", "%d", "%Y"))
    ),
    *("%Y%m%d", "%d%b%Y", "%d/%b/%Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%Y-%j"),
]
_CLOCKS = [
    *(
        gap.join(("%H", "%M", "%S")[:count])
        for gap in (":", ".", "-", "_", " ", "")
        for count in (2, 3)
    ),
    *(
        "%H",
        "%Hh%M",
        "%I-%p",
        "%I %p",
        "%I%p",
        "%H:%M:%S.%f",
        "%H:%M:%S:%f",
        "%H%M%S.%f",
        "%H%M%S%f",
    ),
    *("%H:%M:%S %z", "%H:%M:%S%z", "%H:%M:%S %z %Z", "%H:%M:%S.%f %z %Z", "%H.%M.%S.%f"),
]
_OTHERS = [
    *("%a %b %d %H:%M:%S %Y", "%a %b %d %H:%M:%S %z %Y", "%a %b %d %H:%M:%S %Z %Y"),
    *("%YM%m", "%Y %b", "%Y-%b", "%b-%y", "%Y %m", "%b %d %H:%M:%S"),
]
SAMPLE = datetime(2001, 11, 22, 13, 14, 15, 123456, UTC)


def strptime(text: str, time_format: str) -> datetime:
    """That of `datetime` ignores a lone week and the name UTC, and misreads 130 and 24:00."""
    used = directives(time_format)
    if packed := re.search(r"(?:^|(?<!%)[^%])%H%M(%S)?$", time_format):
        text = re.sub(r"\d+$", lambda clock: clock[0].zfill(6 if packed[1] else 4), text)
    clock = re.search(r"%H\W?%M(\W?%S)?$", time_format)
    if clock and text.endswith(midnight := "24" + re.sub("%.", "00", clock[0][2:])):
        start = f"{text.removesuffix(midnight)}00{midnight[2:]}"
        return strptime(start, time_format) + timedelta(days=1)
    if used & set("UWV") and used.isdisjoint("aAwudj"):
        text, time_format = f"{text} {int('U' not in used)}", f"{time_format} %w"
    # Python deprecates a day without a year.
    if has_date(time_format) and used.isdisjoint("YyGcx"):
        text, time_format = f"{text} 1900", f"{time_format} %Y"
    moment = datetime.strptime(text, time_format)
    is_utc = "Z" in used and moment.tzinfo is None and re.search("(?i)utc|gmt", text)
    return moment.replace(tzinfo=UTC) if is_utc else moment


def check_format(time_format: str) -> None:
    try:
        strptime(SAMPLE.strftime(time_format), time_format)
    except (ValueError, re.error) as error:
        raise ValueError(f"{time_format!r} is no format that strptime takes: {error}") from None
    if not directives(time_format) - {"%"}:
        raise ValueError(
            f"{time_format!r} is no format that strptime takes, as '%d/%m/%Y %H:%M' is"
        )


def directives(time_format: str) -> set[str]:
    return set(re.findall("%(.)", time_format))


def has_date(time_format: str) -> bool:
    return not directives(time_format).isdisjoint("YymbBdjUWGVcx")


@lru_cache(maxsize=4096)
def formatted_shape(shape: str, time_format: str) -> DateShape | None:
    """None if it does not match, or if only `strptime` itself can tell."""
    known = {f"%{letter}": pattern for letter, pattern in _DIRECTIVES.items()} | _PACKED
    tokens = _TOKEN.findall(time_format)
    if any(token.isdigit() or (token[0] == "%" and token not in known) for token in tokens):
        return None
    if has_date(time_format) and directives(time_format).isdisjoint("Yy"):
        return None
    parts = (r"\s+" if token.isspace() else known.get(token, re.escape(token)) for token in tokens)
    return match_shape(shape, re.fullmatch("".join(parts), shape, re.IGNORECASE))


def _outline(text: str) -> str:
    return re.sub(r"\s+", " ", re.sub(r"[^\W\d_]+", "a", re.sub(r"\d+", "9", text))).replace(
        "+", "-"
    )


def likely_formats(text: str) -> Iterator[str]:
    """The usual formats that would write something like `text`, but for which numbers it has."""
    joined = map(
        "".join, itertools.product(_DATES, (" ", "T", "_", "-", ":", ", ", " - "), _CLOCKS)
    )
    outline = _outline(text)
    for time_format in dict.fromkeys([*_DATES, *_CLOCKS, *_OTHERS, *joined]):
        written = SAMPLE.strftime(time_format)
        if _outline(written) == outline and all(
            map(_has_digits_of, re.findall(r"\d+", text), re.findall(r"\d+", written))
        ):
            yield time_format


def _has_digits_of(own: str, sample: str) -> bool:
    """Where fields run together, only the number of digits tells which they are."""
    if sample.endswith(str(SAMPLE.microsecond)):
        return len(own) > len(sample) - 6
    return len(own) == len(sample) or (len(own), len(sample)) == (1, 2)
