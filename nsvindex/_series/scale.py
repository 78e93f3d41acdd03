"""Between what users give and get, and the plain numbers that a column is stored as."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from datetime import UTC, tzinfo
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._sources.base import Batch, ReadOptions, Source
from .._sources.objects import object_batch
from .._sources.opening import open_source
from . import clock
from .exact import Array, Fit, fit, fit_ticks

WHAT_IT_HOLDS = "a Series holds numbers, booleans, dates or durations"
_NOT_A_TIME = -(2**63)
NUMBER_TYPES = (int, float, Decimal, Fraction)
# Marks NumPy dates that we gave out in UTC, so that they are not taken for local ones later.
_ZONE = "nsvindex_zone"


class ZonedDates(np.ma.MaskedArray):
    """Dates in UTC, each of which comes out as a datetime in its zone."""

    def __getitem__(self, where: Any) -> Any:
        item = super().__getitem__(where)
        if not isinstance(item, np.datetime64):
            return item
        marks: dict[str, Any] = dict(self.dtype.metadata or {})
        return clock.aware(clock.instant(item, None), marks.get(_ZONE, UTC))

    def tolist(self, fill_value: Any = None) -> Any:
        items = (self[number] for number in range(len(self)))
        return [
            item.tolist(fill_value)
            if isinstance(item, ZonedDates)
            else fill_value
            if item is np.ma.masked
            else item
            for item in items
        ]


class Given(NamedTuple):
    """An argument, flat and fitted to a column."""

    fit: Fit
    shape: tuple[int, ...]
    masked: NDArray[np.bool_]

    def spread(self, flat: Array, shape: tuple[int, ...]) -> Array:
        """Something of each of its elements, broadcast to `shape` and flat again."""
        return (
            flat
            if shape == self.shape
            else np.broadcast_to(flat.reshape(self.shape), shape).ravel()
        )

    def spread_fit(self, shape: tuple[int, ...]) -> Fit:
        return Fit(*(self.spread(part, shape) for part in self.fit))


def _as_array(given: Any) -> tuple[Array, bool]:
    """A plain or masked array, and whether its NumPy dates are in UTC."""
    if isinstance(given, np.ndarray):
        return given, isinstance(given, ZonedDates) or _ZONE in (given.dtype.metadata or ())
    if isinstance(given, np.generic) or given is np.ma.masked:
        return np.asanyarray(given), False
    if isinstance(given, range):
        return np.asarray(given), False
    if isinstance(given, str | bytes | list | tuple) or not hasattr(given, "__len__"):
        # NumPy would round a list of large integers and floats.
        return np.array(given, dtype=object), False
    if getattr(given, "ndim", 1) != 1 or not len(given):
        return np.asarray(given), False
    # NumPy would drop the zone and the nulls of a pandas, Polars or Arrow column.
    with open_source(given, ReadOptions(true_values=True)) as source:
        batches = list(source.batches())
    if any(batch.missing is not None and batch.missing.any() for batch in batches):
        return np.array(np.nan), False
    return np.concatenate([batch.values for batch in batches]), source.zone is not None


@dataclass(frozen=True)
class Scale:
    """The type of a column. Dates and durations are stored as int64 ticks."""

    dtype: np.dtype[Any]
    zone: tzinfo | None = None

    @classmethod
    def of(cls, source: Source) -> Scale:
        dtype = source.dtype
        if dtype.kind not in "biufMmO":
            raise TypeError(f"{WHAT_IT_HOLDS}, not text")
        # No two machines agree on a long double, and a fraction holds it exactly.
        wide = dtype.kind == "f" and dtype.itemsize > 8
        scale = cls(np.dtype(object if wide else dtype.newbyteorder("=").str), source.zone)
        if scale.is_time:
            clock.unit_of(clock.in_fixed_unit(np.empty(0, dtype)).dtype)
        return scale

    @property
    def is_time(self) -> bool:
        return self.dtype.kind in "Mm"

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal for equal scales, whichever library made their zones."""
        return self.dtype, clock.zone_name(self.zone)

    @property
    def stored(self) -> np.dtype[Any]:
        return np.dtype(np.int64) if self.is_time else self.dtype

    @cached_property
    def _in_ticks(self) -> np.dtype[Any]:
        """Months and years are stored as days."""
        dtype: np.dtype[Any] = clock.in_fixed_unit(np.empty(0, self.dtype)).dtype
        return dtype

    @cached_property
    def unit(self) -> int:
        """In attoseconds."""
        return clock.unit_of(self._in_ticks)

    def store(self, batch: Batch) -> Batch:
        values, missing = batch
        if self.dtype == object:
            values, missing = object_batch(values.astype(object, copy=False), missing)
            values = values if missing is None else np.where(missing, 0, values)
            if others := {
                kind for kind in set(map(type, values)) if not issubclass(kind, NUMBER_TYPES)
            }:
                raise TypeError(f"{WHAT_IT_HOLDS}, not {others.pop().__name__}")
        values = values.astype(self.dtype, copy=False)
        return Batch(
            clock.in_fixed_unit(values).view(np.int64) if self.is_time else values, missing
        )

    def absent(self, stored: Batch) -> NDArray[np.bool_] | None:
        """The missing elements, NaN and NaT included; None if there is none."""
        values, missing = stored
        if self.dtype.kind in "fMm":
            # The least of the values is NaN or NaT if any is.
            least = values.min(initial=0)
            if missing is None and least == least and not (self.is_time and least == _NOT_A_TIME):
                return None
            blank = np.isnan(self.restore(values))
            missing = blank if missing is None else missing | blank
        return missing if missing is not None and missing.any() else None

    def restore(self, stored: Array) -> Array:
        if not self.is_time:
            return stored
        fixed = stored.view(self._in_ticks)
        return fixed.astype(self.dtype, copy=False)

    def masked(self, stored: Array, absent: NDArray[np.bool_]) -> Any:
        values = self.restore(stored)
        if values.dtype.kind in "fMmO":
            # What drops the mask, as plotting libraries do, still sees no value.
            np.copyto(values, np.array(None).astype(values.dtype), where=absent)
        if self.zone is None:
            return np.ma.MaskedArray(values, absent)
        marked = values.view(np.dtype(values.dtype.str, metadata={_ZONE: self.zone}))
        return ZonedDates(marked, absent)

    def single(self, stored: Array) -> Any:
        """The one element of `stored`."""
        return (
            self.restore(stored)[0]
            if self.zone is None
            else clock.aware(int(stored[0]) * self.unit, self.zone)
        )

    def exact(self, given: Any) -> Any:
        """One argument as a Python number; a time, in attoseconds."""
        if given != given:
            raise ValueError(f"{given} is not a value")
        if self.dtype.kind == "M":
            return clock.instant(given, self.zone)
        if self.dtype.kind == "m":
            return clock.fixed_length(given)
        if isinstance(given, np.generic) and given.dtype.kind in "biuf":
            finite = isinstance(given, np.longdouble) and np.isfinite(given)
            return Fraction(*given.as_integer_ratio()) if finite else given.item()  # type: ignore[attr-defined]
        if not isinstance(given, NUMBER_TYPES):
            raise TypeError(f"{given!r} is not a number")
        return given

    def extent(self, given: Any, name: str) -> Any:
        """A positive length of time, in stored units."""
        length = (
            Fraction(clock.fixed_length(given), self.unit) if self.is_time else self.exact(given)
        )
        if not length > 0:
            raise ValueError(f"{name} must be positive, not {given!r}")
        return min(length, sys.float_info.max)

    def fit_exact(self, numbers: Array) -> Fit:
        return fit_ticks(numbers, 1, self.unit) if self.is_time else fit(numbers, self.dtype)

    @cached_property
    def _unbounded(self) -> list[Given]:
        fits = (self.fit_exact(np.array([end], object)) for end in (-math.inf, math.inf))
        return [Given(found, (), np.zeros(1, np.bool_)) for found in fits]

    def given(self, argument: Any, name: str, unbounded: float | None = None) -> Given:
        """None stands for `unbounded`, where there is such a thing."""
        if argument is None and unbounded is not None:
            return self._unbounded[unbounded > 0]
        array, in_utc = _as_array(argument)
        masked = np.ma.getmaskarray(array).reshape(-1)
        flat = np.asarray(array).reshape(-1)
        try:
            found = self._fit(flat[~masked] if masked.any() else flat, in_utc, unbounded)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name}: {error}") from None
        if masked.any():
            whole = Fit(np.zeros(len(flat), self.stored), np.zeros(len(flat), np.int8))
            whole.nearest[~masked], whole.excess[~masked] = found
            found = whole
        return Given(found, array.shape, masked)

    def _fit(self, flat: Array, in_utc: bool, unbounded: float | None) -> Fit:
        kind = flat.dtype.kind
        if kind in "fMm" and np.isnan(flat).any():
            raise ValueError("NaN, NaT or a null is not a value: mask it to get no answer there")
        if kind in "biuf" and not self.is_time:
            return fit(flat, self.dtype)
        if kind == "M" and in_utc and self.zone is None:
            raise ValueError("the dates have a time zone, and the data has none: leave it out")
        if kind in "Mm" and kind == self.dtype.kind and (in_utc or self.zone is None):
            fixed = clock.in_fixed_unit(flat)
            return fit_ticks(fixed.astype(np.int64), clock.unit_of(fixed.dtype), self.unit)
        numbers = (
            unbounded if item is None and unbounded is not None else self.exact(item)
            for item in flat
        )
        return self.fit_exact(np.fromiter(numbers, object, len(flat)))
