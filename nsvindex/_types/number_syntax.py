"""The ways people write a number."""

import re
from functools import lru_cache
from typing import NamedTuple, cast

POINT, COMMA = ".", ","
THOUSANDS_MARK = {POINT: COMMA, COMMA: POINT}

# Keeps clear of Python's limit on the digits of an int.
_LONGEST_NUMBER = 1000
_TO_ASCII = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **dict.fromkeys(map(ord, "\u2212\u2013\u2010\u2011"), ord("-")),
    **dict.fromkeys(map(ord, "\u00a0\u2009\u202f"), ord(" ")),
    ord("\u2019"): ord("'"),
}
_CURRENCY = "[$€£¥₹₩₽₺₪]"
_DECORATED = re.compile(
    rf"(?P<sign>[-+]?)(?:(?P<prefix>{_CURRENCY}) ?)?(?P<inner_sign>[-+]?)(?P<bracket>\()?"
    rf"(?:(?P<inner_prefix>{_CURRENCY}) ?)?"
    r"(?P<body>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<exponent>[eE][-+]?[0-9]{1,6})?"
    rf"(?P<trailing_sign>-?)(?: ?(?P<suffix>{_CURRENCY}|%))?(?(bracket)\))"
)
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|∞)", re.IGNORECASE | re.ASCII)


def _body_pattern(mark: str) -> re.Pattern[str]:
    thousands = THOUSANDS_MARK[mark]
    grouped = rf"\d{{1,3}}(?P<gap>[{thousands}' ])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = r"|\d{1,2}(?:,\d\d)+,\d{3}" if mark == POINT else ""
    return re.compile(rf"(?P<whole>\d*|{grouped}{lakhs})(?:[{mark}](?P<fraction>\d*))?")


_BODY = {mark: _body_pattern(mark) for mark in THOUSANDS_MARK}


class Numeral(NamedTuple):
    # As Python writes it.
    literal: str
    # A currency sign or %.
    unit: str = ""


@lru_cache(maxsize=4096)
def parse_number(text: str, mark: str) -> Numeral | None:
    """Reads a cell, or a shape, with the given decimal mark."""
    if len(text) > _LONGEST_NUMBER:
        return None
    text = text if text.isascii() else text.translate(_TO_ASCII)
    parts = _DECORATED.fullmatch(text)
    if parts is None:
        infinity = _INFINITY.fullmatch(text)
        return Numeral(infinity[1] + "inf") if infinity else None
    body = _BODY[mark].fullmatch(parts["body"])
    if body is None or not (body["whole"] or body["fraction"]):
        return None
    sign = parts["sign"] + parts["inner_sign"] + parts["trailing_sign"]
    sign += "-" if parts["bracket"] else ""
    unit = (parts["prefix"] or "") + (parts["inner_prefix"] or "") + (parts["suffix"] or "")
    if len(sign) > 1 or len(unit) > 1:
        return None
    whole = body["whole"].replace(body["gap"] or THOUSANDS_MARK[mark], "")
    fraction = "" if body["fraction"] is None else "." + body["fraction"]
    return Numeral(sign + whole + fraction + (parts["exponent"] or ""), unit)


def numeral(text: str, mark: str) -> Numeral:
    """Of a cell or a shape that is known to be a number."""
    return cast(Numeral, parse_number(text, mark))
