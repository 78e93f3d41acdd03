"""Round places on an axis, and their labels. The browser knows neither zones nor exact numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from datetime import tzinfo
from decimal import Decimal
from fractions import Fraction
from itertools import count

import numpy as np

from .._plot.timeline import resolution
from .._types.buckets import date_edges
from .._types.column_type import ColumnType
from .._types.durations import DAY, SECOND, Duration
from .._types.formatting import format_duration
from .._types.zones import offset_at, to_utc
from .frames import Window

Ticks = dict[Fraction, str]

_MINUTE = 60 * SECOND
_CLOCK_STEPS = [
    *(SECOND * n for n in (1, 2, 5, 10, 15, 30)),
    *(_MINUTE * n for n in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)),
]
# Only for choosing a step: ticks follow the calendar.
_MONTH = 30 * DAY
_MOST_ZEROS = 7


def _round_numbers(least: Fraction) -> Iterator[Fraction]:
    """1, 2, 5, 10 and so on, from `least` up."""
    power = math.floor(math.log10(least.numerator) - math.log10(least.denominator))
    steps = (digit * Fraction(10) ** n for n in count(power) for digit in (1, 2, 5))
    return (step for step in steps if step >= least)


def _time_steps(least: Fraction, dates: bool) -> Iterator[int]:
    for step in _round_numbers(least):
        if step >= SECOND:
            break
        yield int(step)
    calendar = [DAY * n for n in (1, 2, 7, 14)] + [_MONTH * n for n in (1, 2, 3, 6)]
    yield from (step for step in _CLOCK_STEPS + calendar * dates if step >= least)
    longest = 12 * _MONTH if dates else DAY
    yield from (int(n) * longest for n in _round_numbers(max(least / longest, Fraction(1))))


def _multiples(low: Fraction, high: Fraction, step: Fraction | int) -> range:
    return range(math.ceil(low / step), math.floor(high / step) + 1)


def _numbers(window: Window, step: Fraction) -> Ticks:
    power = next(n for n in count(len(str(step.numerator)), -1) if not step % Fraction(10) ** n)
    numbers = {
        n * step: Decimal(f"{n * step / Fraction(10) ** power}e{power}")
        for n in _multiples(*window, step)
    }
    size = max((number.adjusted() for number in numbers.values()), default=0)
    style = "e" if power > _MOST_ZEROS or size < -_MOST_ZEROS else ",f" if size > 3 else "f"
    return {at: format(number, style) if at else "0" for at, number in numbers.items()}


def _clock_face(length: int, step: int) -> str:
    text = format_duration(length, next(n for n in count() if not step * 10**n % SECOND))
    return text if step < _MINUTE else text.removesuffix(":00")


def _durations(window: Window, step: int) -> Ticks:
    return {
        Fraction(n * step): _clock_face(n * step, step) if step < DAY else f"{n * step // DAY:,} d"
        for n in _multiples(*window, step)
    }


def _times_of_day(window: Window, step: int, zone: tzinfo | None) -> Ticks:
    """The date is below the first of each day. An hour that comes twice is labelled twice."""
    walls = {
        n * step - offset: n * step
        for offset in {offset_at(int(end), zone) for end in window}
        for n in _multiples(*window.shifted(Fraction(offset)), step)
        if offset_at(n * step - offset, zone) == offset
    }
    ticks, named = {}, None
    for moment in sorted(walls):
        day, rest = divmod(walls[moment], DAY)
        date = "" if day == named else f"\n{np.datetime64(day, 'D')}"
        ticks[Fraction(moment)], named = _clock_face(rest, step) + date, day
    return ticks


def _dates(window: Window, step: int, zone: tzinfo | None) -> Ticks:
    if step < DAY:
        return _times_of_day(window, step, zone)
    if step < _MONTH:
        unit, every = "D", Duration(step, calendar_unit="W" if step == 7 * DAY else "D")
    else:
        unit, every = "M" if step < 12 * _MONTH else "Y", Duration(months=step // _MONTH)
    # Steps of days would otherwise move along with the window.
    origin = to_utc(0, zone, first_if_twice=True) if every.calendar_unit == "D" else None
    edges = date_edges(every, math.floor(window.low), math.ceil(window.high), zone, origin)
    days = {edge: np.datetime64((edge + offset_at(edge, zone)) // DAY, "D") for edge in edges}
    return {
        Fraction(edge): str(day.astype(f"M8[{unit}]"))
        for edge, day in days.items()
        if window.low <= edge <= window.high
    }


def _ever_fewer(window: Window, least: Fraction, column_type: ColumnType) -> Iterator[Ticks]:
    if column_type.dtype.kind == "b":
        yield {Fraction(0): "false", Fraction(1): "true"}
        yield {}
    elif column_type.dtype.kind == "M":
        yield from (_dates(window, step, column_type.zone) for step in _time_steps(least, True))
    elif column_type.dtype.kind == "m":
        yield from (_durations(window, step) for step in _time_steps(least, False))
    else:
        yield from (_numbers(window, step) for step in _round_numbers(least))


def ticks(
    window: Window,
    column_type: ColumnType,
    pixels: int,
    room: Callable[[int], int],
    fewest: int = 0,
) -> Ticks:
    """As many as fit, if a label of some characters needs `room` pixels; but `fewest` if it can."""

    def fits(some: Ticks) -> bool:
        lines = (line for label in some.values() for line in label.split("\n"))
        needed = room(max(map(len, lines), default=0))
        return len(some) < 2 or (sorted(some)[1] - min(some)) * pixels >= needed * window.width

    # No step is four times the one before, so the first one tried gives `fewest`.
    share = min(Fraction(room(1), pixels), Fraction(1, 4 * fewest or 1))
    least, finer = max(window.width * share, Fraction(resolution(column_type))), None
    for some in _ever_fewer(window, least, column_type):
        if len(some) < fewest:
            return finer or some
        if fits(some):
            break
        finer = some
    return some
