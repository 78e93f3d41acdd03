"""Numbers that NumPy has no type for, as the text that a section stores (SPEC.md section 11)."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from .._core import FormatError
from .numbers import Array

MOST_DIGITS = 4000


def _decimal(text: str) -> Decimal:
    if abs((number := Decimal(text)).adjusted()) > MOST_DIGITS:
        raise ValueError(f"{text[:40]} is past the limit of {MOST_DIGITS} digits")
    return number


_PARSERS: dict[str, Callable[[str], Any]] = {
    "i": int,
    "f": float,
    "d": _decimal,
    "q": lambda text: Fraction(*map(int, text.split("/"))),
}


def _format(number: Any) -> str:
    if isinstance(number, Decimal):
        text = f"d{_decimal(str(number))}"
    elif isinstance(number, float):
        text = f"f{float(number)!r}"
    else:
        text = f"i{int(number)}" if isinstance(number, int) else f"q{number}"
    if len(text) > MOST_DIGITS:
        raise ValueError(f"{text[1:40]}... is past the limit of {MOST_DIGITS} digits")
    return text


def to_text(values: Array) -> Array:
    """Arrays of any other type than object stay as they are."""
    return np.array(list(map(_format, values)), "S") if values.dtype == object else values


def from_text(stored: Array) -> Array:
    if stored.dtype.kind != "S":
        return stored
    try:
        numbers = (_PARSERS[text[:1]](text[1:]) for text in map(bytes.decode, stored.tolist()))
        return np.fromiter(numbers, object, len(stored))
    except (KeyError, ValueError, TypeError, ArithmeticError):
        raise FormatError("the index is damaged: its series section has a bad number") from None
