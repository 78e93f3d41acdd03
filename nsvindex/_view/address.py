"""A view as the query of its address, so that a reload or a link shows the same."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any
from urllib.parse import urlencode

from .._types.column_type import ColumnType
from .._types.durations import SECOND
from .._types.formatting import format_moments, parse_value
from .frames import Window
from .subject import Selection, Subject

Query = Mapping[str, Sequence[bytes]]

# The ends are rounded outward, by less than this share of the width.
_PRECISION = Fraction(1, 10**4)


def texts(query: Query, name: str) -> list[str]:
    return [text.decode(errors="replace") for text in query.get(name, ())]


def encode(selection: Selection, *others: tuple[str, str]) -> str:
    """`plot` numbers the charts among all pairs of a column and a key, unless all are shown."""
    chosen = [("column", name) for name in selection.columns] + [("key", k) for k in selection.keys]
    if selection != (pairs := Selection.product(selection.columns, selection.keys)):
        chosen += [("plot", str(pairs.index(choice))) for choice in selection]
    return urlencode([*others, *chosen], safe=":")


def selection_in(query: Query, subject: Subject) -> Selection:
    # One too many is enough to be refused.
    columns, keys = (texts(query, name)[: subject.most_charts + 1] for name in ("column", "key"))
    first = subject.first_selection
    pairs = Selection.product(columns or first.columns, keys if keys and first.keys else first.keys)
    numbered = {str(number): choice for number, choice in enumerate(pairs)}
    shown = (numbered[number] for number in texts(query, "plot") if number in numbered)
    return Selection(shown) or pairs


def format_window(window: Window, axis: ColumnType) -> list[tuple[str, str]]:
    """As `from` and `to`, of which the second is left out."""
    allowed = window.width * _PRECISION
    power = math.floor(math.log10(allowed.numerator) - math.log10(allowed.denominator))
    if axis.is_time:
        step = min(10 ** max(power, 0), SECOND)
        ends = format_moments([window.low // step * step, (window.high // step + 1) * step], axis)
    else:
        size = Fraction(10) ** power
        numbers = (Decimal(f"{n}e{power}") for n in (window.low // size, window.high // size + 1))
        ends = [f"{number:f}" if abs(power) < 20 else str(number) for number in numbers]
        ends = [end.rstrip("0").rstrip(".") if -20 < power < 0 else end for end in ends]
        # Rounded to a float, the stop may fall on the last row, and leave it out.
        if isinstance(stop := parse_value(ends[1], axis), float) and stop <= window.high:
            ends[1] = repr(math.nextafter(stop, math.inf))
    return list(zip(("from", "to"), ends, strict=True))


def bounds_in(query: Query, axis: ColumnType) -> tuple[Any, Any]:
    start, stop = (next(iter(texts(query, name)), None) for name in ("from", "to"))
    return parse_value(start, axis), parse_value(stop, axis)


def window_between(start: Any, stop: Any, axis: ColumnType, whole: Window) -> Window | None:
    """The times from `start` up to `stop`, as far as they are in `whole`."""
    if start is None and stop is None:
        return None
    low, high = (
        end if bound is None else Fraction(min(max(axis.exact(bound), whole.low), whole.high))
        for bound, end in zip((start, stop), whole, strict=True)
    )
    if low >= high:
        raise ValueError("There is no data in that range.")
    return Window(low, high - Fraction(min(high - low, Fraction(1)), 10**9))
