"""The ways people write a date or a time, as the places of its fields within a shape."""

import re
from functools import lru_cache
from typing import NamedTuple, cast

DATE_ORDERS = ("dmy", "mdy", "ymd")
# The label of a time whose distance from UTC is known.
WITH_OFFSET = "offset"

Span = tuple[int, int]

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
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>99?)(?:st|nd|rd|th)?"
_DATES = (
    r"(?P<year>9999)(?P<gap>[-/.])(?P<month>99?)(?P=gap)(?P<day>99?)",
    r"(?P<first>99?)(?P<gap>[-/]|\. ?)(?P<second>99?)(?P=gap)(?P<third>9999|99)",
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_DAY}\.?[- /]?{_NAME}[- /,]*(?P<year>9999|99)",
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_NAME}[- /]+{_DAY}[- /,]+(?P<year>9999|99)",
    rf"(?P<year>9999)[- /]{_NAME}[- /]{_DAY}",
    r"(?P<year>9999)年(?P<month>99?)月(?P<day>99?)日",
)
_MONTHS = (
    r"(?P<year>9999)[-/](?P<month>99?)",
    r"(?P<month>99?)[-/](?P<year>9999)",
    rf"{_NAME}[- /](?P<year>9999)",
)
_SECONDS = r"(?P<seconds>99)(?:[.,](?P<fraction>9{1,9}))?"
_CLOCK = rf":(?P<minutes>99)(?::{_SECONDS})?(?:\s?(?P<half>[ap])\.?m\.?)?"
_ZONE = (
    r"(?: ?(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hours>99?)(?::?(?P<zone_minutes>99))?)?"
    r"| (?P<zone>[a-z]{2,4}t|mes?z|msk))"
)
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        *(rf"{date}(?:(?:[t_]|,? +)(?P<hours>99?){_CLOCK}{_ZONE})?" for date in _DATES),
        *_MONTHS,
        rf"(?P<year>9999)-?(?P<month>99)-?(?P<day>99)t"
        rf"(?P<hours>99)(?:(?P<minutes>99)(?:{_SECONDS})?)?{_ZONE}",
        rf"(?P<hours>9{{1,5}}){_CLOCK}",
    )
]


class DateShape(NamedTuple):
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
    def has_short_year(self) -> bool:
        start, stop = self.spans.get("year") or self.spans["third"]
        return stop - start == 2

    @property
    def fraction_digits(self) -> int:
        start, stop = self.spans.get("fraction", (0, 0))
        return stop - start

    def spans_in(self, order: str) -> dict[str, Span]:
        if not self.depends_on_order:
            return self.spans
        fields = [{"d": "day", "m": "month", "y": "year"}[letter] for letter in order]
        places = [self.spans[place] for place in ("first", "second", "third")]
        return self.spans | dict(zip(fields, places, strict=True))


@lru_cache(maxsize=4096)
def parse_date_shape(shape: str) -> DateShape | None:
    matches = filter(None, (pattern.fullmatch(shape) for pattern in _PATTERNS))
    if len(shape) > 80 or not (match := next(matches, None)):
        return None
    parts = {name: text.lower() for name, text in match.groupdict().items() if text}
    month = _month_number(parts["name"]) if "name" in parts else None
    if "name" in parts and month is None:
        return None
    if "year" not in parts and "first" not in parts:
        # 59:30 beside 1:02:03 may be minutes and seconds.
        label = "h:m:s" if "seconds" in parts else "h:m"
    elif "utc" in parts or "sign" in parts:
        label = WITH_OFFSET
    else:
        label = parts.get("zone", "")
    return DateShape(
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
