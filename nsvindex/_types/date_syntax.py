"""The ways people write a date or a time.

A text's *shape* is the text with every digit turned into 9. All texts of one shape have their
fields in the same places, so they are matched once and then read together, as rows of bytes.
"""

import re
from functools import lru_cache
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

DATE_ORDERS = ("dmy", "mdy", "ymd")
# The label of a time whose distance from UTC is known.
WITH_OFFSET = "offset"

Span = tuple[int, int]

_DIGITS_TO_NINE = str.maketrans("012345678", "999999999")
# As in POSIX, 69 is 1969 and 68 is 2068.
_FIRST_SHORT_YEAR = 69
_MONTH_NAMES = (
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
MONTH_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY = r"(?P<day>99?)(?:st|nd|rd|th)?"
_DATES = (
    r"(?P<year>9999)(?P<gap>[-/.])(?P<month>99?)(?P=gap)(?P<day>99?)",
    r"(?P<first>99?)(?P<gap>[-/]|\. ?)(?P<second>99?)(?P=gap)(?P<third>9999|99)",
    rf"{_WEEKDAY}{_DAY}\.?[- /]?{MONTH_NAME}[- /,]*(?P<year>9999|99)",
    rf"{_WEEKDAY}{MONTH_NAME}[- /]+{_DAY}[- /,]+(?P<year>9999|99)",
    rf"(?P<year>9999)[- /]{MONTH_NAME}[- /]{_DAY}",
    r"(?P<year>9999)年(?P<month>99?)月(?P<day>99?)日",
)
_MONTHS = (
    r"(?P<year>9999)[-/](?P<month>99?)",
    r"(?P<month>99?)[-/](?P<year>9999)",
    rf"{MONTH_NAME}[- /](?P<year>9999)",
)
_SECONDS = r"(?P<seconds>99)(?:[.,](?P<fraction>9{1,9}))?"
_CLOCK = rf":(?P<minutes>99)(?::{_SECONDS})?(?:\s?(?P<half>[ap])\.?m\.?)?"
_ZONE = (
    r"(?: ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hours>99?)(?::?(?P<zone_minutes>99))?)?"
    r"| (?P<zone>[a-z]{2,4}t|mes?z|msk))"
)
# Compiled when they are first tried: all together would slow down every start.
_PATTERNS = (
    *(rf"{date}(?:(?:[t_]|,? +)(?P<hours>99?){_CLOCK}{_ZONE})?" for date in _DATES),
    *_MONTHS,
    rf"(?P<year>9999)(?P<month>99)(?P<day>99)[-t_ ](?P<hours>99?){_CLOCK}{_ZONE}",
    rf"(?P<year>9999)-?(?P<month>99)-?(?P<day>99)t"
    rf"(?P<hours>99)(?:(?P<minutes>99)(?:{_SECONDS})?)?{_ZONE}",
    rf"-?(?P<hours>9{{1,7}}){_CLOCK}",
)


def shape_of(text: str) -> str:
    return text.translate(_DIGITS_TO_NINE)


class DateShape(NamedTuple):
    text: str
    spans: dict[str, Span]
    named_month: int | None
    # "a" or "p" on a 12-hour clock.
    half: str
    # Of the offset from UTC.
    sign: int
    # Cells can be compared only if this is the same for both.
    label: str

    @property
    def has_date(self) -> bool:
        return "year" in self.spans or self.depends_on_order

    @property
    def depends_on_order(self) -> bool:
        return "first" in self.spans

    @property
    def usual_orders(self) -> tuple[str, ...]:
        """A short year usually comes first only as in 24-01-05 and 24/01/05."""
        may_lead = not self.depends_on_order or self.text.startswith(("99-99-99", "99/99/99"))
        return DATE_ORDERS if may_lead else DATE_ORDERS[:2]

    @property
    def has_short_year(self) -> bool:
        start, stop = self.spans.get("year") or self.spans["third"]
        return stop - start <= 2

    @property
    def fraction_digits(self) -> int:
        start, stop = self.spans.get("fraction", (0, 0))
        return stop - start

    def _numbers(self, cells: NDArray[np.uint8], spans: dict[str, Span]) -> dict[str, Any]:
        encoded = np.frombuffer(self.text.encode("utf-8", "surrogateescape"), np.uint8)
        character_starts = np.flatnonzero(encoded & 0xC0 != 0x80)
        fields: dict[str, Any] = dict.fromkeys(spans, np.int32(0))
        for name, (start, stop) in spans.items():
            for place in character_starts[start:stop]:
                fields[name] = 10 * fields[name] + (cells[:, place] - ord("0"))
        return fields

    def offsets(self, cells: NDArray[np.uint8]) -> Any:
        """From UTC, in minutes."""
        zone = self._numbers(cells, {name: at for name, at in self.spans.items() if "zone" in name})
        return (60 * zone.get("zone_hours", 0) + zone.get("zone_minutes", 0)) * self.sign

    def read(self, cells: NDArray[np.uint8], order: str) -> tuple[Any, Any, Any]:
        """The seconds on the wall clock, their nanoseconds, and which cells are no such date."""
        spans = self.spans
        if self.depends_on_order:
            names = [{"d": "day", "m": "month", "y": "year"}[letter] for letter in order]
            places = [spans[place] for place in ("first", "second", "third")]
            spans = spans | dict(zip(names, places, strict=True))
        fields = self._numbers(cells, spans)
        if self.named_month:
            fields["month"] = self.named_month
        if self.has_date and self.has_short_year:
            fields["year"] = full_years(fields["year"])
        seconds, invalid = seconds_of(fields, self.half)
        invalid |= order == "ymd" and self.depends_on_order and not self.has_short_year
        # Only a duration can be negative.
        sign = -1 if self.text.startswith("-") else 1
        nanoseconds = fields.get("fraction", 0) * 10 ** (9 - self.fraction_digits)
        return sign * seconds, sign * nanoseconds, invalid


def full_years(short: Any) -> Any:
    return short + np.where(short < _FIRST_SHORT_YEAR, 2000, 1900)


def seconds_of(fields: dict[str, Any], half: str = "") -> tuple[Any, Any]:
    """From 1970, or from midnight without a year; and which of the times do not exist."""
    hours, minutes, seconds = (fields.get(name, 0) for name in ("hours", "minutes", "seconds"))
    invalid = (minutes > 59) | (seconds > 60)
    invalid |= (fields.get("zone_hours", 0) > 23) | (fields.get("zone_minutes", 0) > 59)
    if half:
        invalid |= hours > 12
        hours = hours % 12 + (12 if half == "p" else 0)
    total = np.int64(3600) * hours + 60 * minutes + seconds
    if "year" not in fields:
        return total, invalid
    month, day = fields.get("month", 1), fields.get("day", 1)
    months = 12 * (fields["year"] - 1970) + month - 1
    firsts = np.arange(months.min(), months.max() + 2).astype("M8[M]").astype("M8[D]").view("i8")
    months -= months.min()
    invalid |= (month < 1) | (month > 12) | (day < 1) | (day > np.diff(firsts).take(months))
    return total + 86400 * (firsts.take(months) + day - 1), invalid | (total > 86400)


@lru_cache(maxsize=4096)
def parse_date_shape(shape: str) -> DateShape | None:
    matches = filter(None, (re.fullmatch(pattern, shape, re.IGNORECASE) for pattern in _PATTERNS))
    return match_shape(shape, next(matches, None)) if len(shape) <= 80 and "9" in shape else None


def match_shape(shape: str, match: re.Match[str] | None) -> DateShape | None:
    """From a pattern whose groups are named as those above."""
    if match is None:
        return None
    parts = {name: text.lower() for name, text in match.groupdict().items() if text}
    month = _month_number(parts["name"]) if "name" in parts else None
    if "name" in parts and month is None:
        return None
    if "year" not in parts and "first" not in parts:
        # 59:30 beside 1:02:03 may be minutes and seconds.
        label = "h:m:s" if "seconds" in parts else "h:m"
    elif not parts.keys().isdisjoint(("utc", "gmt", "sign")):
        label = WITH_OFFSET
    else:
        label = parts.get("zone", "")
    return DateShape(
        text=shape,
        spans={name: match.span(name) for name, text in parts.items() if text[0] == "9"},
        named_month=month,
        half=parts.get("half", ""),
        sign=-1 if parts.get("sign") == "-" else 1,
        label=label,
    )


def _month_number(name: str) -> int | None:
    months = [at for at, names in enumerate(_MONTH_NAMES, 1) if f" {name}" in f" {names}"]
    return months[0] if len(months) == 1 else None


def date_shape(shape: str) -> DateShape:
    """Of a shape that is known to be a date or a time."""
    return cast(DateShape, parse_date_shape(shape))
