"""The type of a column: between what users give and get, and the plain numbers that are stored."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from .dates import parse_date
from .durations import fixed_length, in_fixed_unit, unit_of
from .numbers import NUMBER_TYPES, Array, Mask, Rounded, bounded, round_ticks, round_to
from .zoned_dates import ZonedDates, with_zone, zone_of
from .zones import parse_zone, to_datetime, zone_name

WHAT_IT_HOLDS = "a Series holds numbers, booleans, dates or durations"
_NOT_A_TIME = -(2**63)


class Attoseconds(Fraction):
    """A date or a duration that is exact already, for use as an argument."""


@dataclass(frozen=True)
class ColumnType:
    """Dates and durations are stored as int64 ticks, and zoned dates in UTC."""

    dtype: np.dtype[Any]
    zone: tzinfo | None = None
    # Reads a bound that is written as the column's cells are, and gives None for any other.
    cell_parser: Callable[[Any, tzinfo | None], int | None] | None = field(
        default=None, compare=False
    )

    @classmethod
    def checked(cls, dtype: np.dtype[Any], zone: tzinfo | None) -> ColumnType:
        """For a column of a Series that is read as `dtype`."""
        if dtype.kind not in "biufMmO":
            raise TypeError(f"{WHAT_IT_HOLDS}, not text")
        if dtype.kind in "Mm":
            unit_of(in_fixed_unit(np.empty(0, dtype)).dtype)
        # No two machines agree on a long double, and a fraction holds it exactly.
        wide = dtype.kind == "f" and dtype.itemsize > 8
        # By its name, so that equal zones of different libraries are equal.
        zone = parse_zone(zone_name(zone))
        return cls(np.dtype(object if wide else dtype.newbyteorder("=").str), zone)

    @classmethod
    def named(cls, name: str, zone: str | int | None) -> ColumnType:
        """As a series section describes it."""
        return cls(np.dtype(object if name[0] == "S" else name), parse_zone(zone))

    @classmethod
    def of(cls, answers: Array) -> ColumnType:
        """Of the values or the times in a Point of arrays."""
        dtype = answers.dtype
        return cls(np.dtype(dtype.str), zone_of(answers))

    @property
    def is_time(self) -> bool:
        return self.dtype.kind in "Mm"

    @property
    def stored(self) -> np.dtype[Any]:
        return np.dtype(np.int64) if self.is_time else self.dtype

    @property
    def is_stored_as_it_is(self) -> bool:
        """Whether `store` gives a view."""
        return not self.is_time or self._in_ticks == self.dtype

    @cached_property
    def _in_ticks(self) -> np.dtype[Any]:
        """Months and years are stored as days."""
        dtype: np.dtype[Any] = in_fixed_unit(np.empty(0, self.dtype)).dtype
        return dtype

    @cached_property
    def unit(self) -> int:
        """The attoseconds of a tick; 1 for numbers."""
        return unit_of(self._in_ticks) if self.is_time else 1

    def store(self, values: Array) -> Array:
        values = values.astype(self.dtype, copy=False)
        stored: Array = in_fixed_unit(values).view(np.int64) if self.is_time else values
        return stored

    def restore(self, stored: Array) -> Array:
        if not self.is_time:
            return stored
        return stored.view(self._in_ticks).astype(self.dtype, copy=False)

    def not_numbers(self, stored: Array) -> Mask | None:
        """Where there is NaN or NaT; None if there is none."""
        if self.dtype.kind not in "fMm":
            return None
        # The least of the values is NaN or NaT if any is.
        least = stored.min(initial=0)
        if least == least and not (self.is_time and least == _NOT_A_TIME):
            return None
        found: Mask = np.isnan(self.restore(stored))
        return found

    def masked(self, stored: Array, absent: Mask) -> Any:
        values = self.restore(stored)
        if values.dtype.kind in "fMmO" and absent.any():
            # What drops the mask, as plotting libraries do, still sees no value.
            np.copyto(values, np.array(None).astype(values.dtype), where=absent)
        if self.zone is None:
            return np.ma.MaskedArray(values, absent)
        return ZonedDates(with_zone(values, self.zone), absent)

    def scalar(self, stored: Array) -> Any:
        """The one element of `stored`."""
        if self.zone is None:
            return self.restore(stored)[0]
        return to_datetime(int(stored[0]) * self.unit, self.zone)

    def exact(self, given: Any) -> Any:
        """One argument as a Python number; a time, in attoseconds."""
        if given != given:
            raise ValueError(f"{given} is not a value")
        if isinstance(given, Attoseconds):
            return given
        if self.cell_parser and (time := self.cell_parser(given, self.zone)) is not None:
            return time
        if self.dtype.kind == "M":
            return parse_date(given, self.zone)
        if self.dtype.kind == "m":
            return fixed_length(given)
        if isinstance(given, np.generic) and given.dtype.kind in "biuf":
            finite = isinstance(given, np.longdouble) and np.isfinite(given)
            return Fraction(*given.as_integer_ratio()) if finite else given.item()  # type: ignore[attr-defined]
        if not isinstance(given, NUMBER_TYPES):
            raise TypeError(f"{given!r} is not a number")
        return bounded(given) if isinstance(given, Decimal) else given

    def length(self, given: Any, name: str) -> Any:
        """A positive length of time, in stored units."""
        length = Fraction(fixed_length(given), self.unit) if self.is_time else self.exact(given)
        if not length > 0:
            raise ValueError(f"{name} must be positive, not {given!r}")
        return min(length, sys.float_info.max)

    def round(self, numbers: Array) -> Rounded:
        """Results of `exact`, in the stored type."""
        return round_ticks(numbers, 1, self.unit) if self.is_time else round_to(numbers, self.dtype)
