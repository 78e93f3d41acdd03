"""The keywords that describe a time axis."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from datetime import tzinfo
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any, Self

import numpy as np

from ..._messages import option
from ..._sources.base import ReadOptions
from ..._types.date_formats import check_format
from ..._types.zones import parse_zone, zone_name
from .counts import check_unit

# With more, the arithmetic of evenly spaced times would overflow.
_LARGEST_DENOMINATOR = 2**31


@dataclass(frozen=True)
class TimeOptions:
    # Of the data, by name or number.
    columns: tuple[str | int, ...] = ()
    time_format: str | None = None
    time_unit: str | None = None
    # As `zone_name` gives it.
    tz: str | int | None = None
    rate: Any = None

    @classmethod
    def checked(
        cls, columns: tuple[str | int, ...], time_format: Any, time_unit: Any, tz: Any, rate: Any
    ) -> Self:
        for name, given, check in (
            ("time_format", time_format, check_format),
            ("time_unit", time_unit, check_unit),
        ):
            if not isinstance(given, str | None):
                raise TypeError(f"{option(name)} takes a string, not {given!r}")
            try:
                if given is not None:
                    check(given)
            except (TypeError, ValueError) as error:
                raise ValueError(f"{option(name)}: {error}") from None
        if time_format is not None and time_unit is not None:
            raise ValueError(f"give either {option('time_format')} or {option('time_unit')}")
        if not isinstance(tz, str | tzinfo | None):
            raise TypeError(f"{option('tz')} takes a name such as 'Europe/Berlin', not {tz!r}")
        if rate is not None:
            if columns or (time_format, time_unit, tz) != (None, None, None):
                raise ValueError(
                    f"{option('rate')} makes times of its own: leave out the other options of time"
                )
            if not (isinstance(rate, str) and rate == "auto"):
                sample_interval(rate)
        return cls(
            columns,
            time_format,
            time_unit,
            zone_name(parse_zone(tz) if isinstance(tz, str) else tz),
            rate,
        )

    @property
    def zone(self) -> tzinfo | None:
        return parse_zone(self.tz)

    @property
    def is_default(self) -> bool:
        """Whether the times are the data's own, if it has any."""
        return not self.columns and self.rate is None

    def read_options(self, values: ReadOptions) -> list[ReadOptions]:
        shared = replace(other_column(values, "time"), time_format=self.time_format, tz=self.tz)
        return [replace(shared, column=column) for column in self.columns]


def other_column(values: ReadOptions, role: str) -> ReadOptions:
    """Markers and a type are those of the values, unless the type is a whole record's."""
    try:
        is_record = np.dtype(values.dtype).names is not None
    except TypeError:
        is_record = False
    return replace(values, missing=None, dtype=values.dtype if is_record else None, role=role)


def sample_interval(rate: Any) -> Fraction:
    """In nanoseconds."""
    if isinstance(rate, bool) or not isinstance(rate, Real | Decimal):
        raise TypeError(f"{option('rate')} takes the samples of a second, or 'auto', not {rate!r}")
    if not (math.isfinite(rate) and 1e-9 <= float(rate) <= 1e9):
        raise ValueError(f"{option('rate')} is from 1e-9 to 1e9 samples a second, not {rate}")
    interval = 10**9 / Fraction(str(rate))
    # 1/60 is meant as a sample a minute, which its float is not quite.
    if abs(interval - round(interval)) < interval / 10**15:
        return Fraction(round(interval))
    return interval.limit_denominator(min(_LARGEST_DENOMINATOR, 2**62 // math.ceil(interval)))
