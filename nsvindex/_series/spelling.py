"""Times and values as text, exactly, in forms that are read back as the same."""

from __future__ import annotations

from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from . import clock
from .exact import Array
from .scale import Scale


def _decimals(fractions: list[int]) -> int:
    """The digits of a second, in threes, that show them all."""
    return next(n for n in range(0, 19, 3) if not any(part % 10 ** (18 - n) for part in fractions))


def _clock_time(length: int, decimals: int) -> str:
    minutes, seconds = divmod(length // clock.SECOND, 60)
    fraction = f".{length % clock.SECOND:018}"[: decimals and decimals + 1]
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}{fraction}"


def _signed(length: int, decimals: int, plus: str = "") -> str:
    return ("-" if length < 0 else plus) + _clock_time(abs(length), decimals)


def spelled(values: Array, scale: Scale) -> list[str]:
    """`values` are of the scale's type, and none is missing."""
    if not scale.is_time:
        return [str(value).lower() if scale.dtype.kind == "b" else str(value) for value in values]
    if scale.dtype.kind == "M" and scale.unit >= clock.DAY:
        return [str(value) for value in values]
    moments = [ticks * scale.unit for ticks in values.view(np.int64).tolist()]
    decimals = _decimals([moment % clock.SECOND for moment in moments])
    if scale.dtype.kind == "m":
        return [_signed(moment, decimals) for moment in moments]
    texts = []
    for moment in moments:
        offset = clock.offset_at(moment, scale.zone)
        day, rest = divmod(moment + offset, clock.DAY)
        zone = "" if scale.zone is None else _signed(offset, 0, "+").removesuffix(":00")
        texts.append(f"{np.datetime64(day, 'D')}T{_clock_time(rest, decimals)}{zone}")
    return texts


def understood(text: str | None, scale: Scale) -> Any:
    """What a person typed, as an argument. A decimal is rounded as the column's own were."""
    if text is None or scale.is_time:
        return text
    try:
        number = Decimal({"true": "1", "false": "0"}.get(text.strip().lower(), text))
    except InvalidOperation:
        number = Decimal("nan")
    if number.is_nan():
        raise ValueError(f"{text!r} is not a number")
    whole = number == number.to_integral_value()
    return float(number) if scale.dtype.kind == "f" and not whole else number
