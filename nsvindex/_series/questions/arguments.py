"""Bounds, levels and lengths as users give them, cast to the type of their column."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._index import Positions
from ..._sources.base import ReadOptions
from ..._sources.opening import open_source
from ..._types.column_type import ColumnType
from ..._types.durations import fixed_length, in_fixed_unit, unit_of
from ..._types.numbers import Array, Mask, Rounded, round_ticks, round_to
from ..._types.zoned_dates import zone_of


class Queries(NamedTuple):
    """As the core takes them: each array has an element for each query, or one for all."""

    # -1 where an argument is masked.
    segments: Positions
    starts: Array
    start_errors: Array
    stops: Array
    stop_errors: Array
    levels: Array
    level_errors: Array


class Argument(NamedTuple):
    """Flat, with the shape that it was given in."""

    rounded: Rounded
    shape: tuple[int, ...]
    masked: Mask

    def flat(self, shape: tuple[int, ...]) -> tuple[Array, Array, Mask]:
        """Its wide numbers, errors and mask, broadcast to `shape` unless it has one element."""
        nearest, errors, masked = (
            part
            if len(part) == 1 or shape == self.shape
            else np.broadcast_to(part.reshape(self.shape), shape).ravel()
            for part in (*self.rounded, self.masked)
        )
        return (
            np.require(nearest, wide_type(nearest.dtype), ["C", "A"]),
            errors,
            masked.view(np.bool_),
        )


_NO_LEVEL = Argument(Rounded(np.zeros(1), np.zeros(1, np.int8)), (), np.zeros(1, np.bool_))


def wide_type(stored: np.dtype[Any]) -> np.dtype[Any]:
    """That in which the core takes and gives such numbers."""
    return np.dtype({"b": "u8", "u": "u8", "i": "i8", "f": "f8", "O": "O"}[stored.kind])


def _as_array(given: Any) -> tuple[Array, bool]:
    """A plain or masked array, and whether its NumPy dates are in UTC."""
    if isinstance(given, np.ndarray):
        return given, zone_of(given) is not None
    if isinstance(given, np.generic | range) or given is np.ma.masked:
        return np.asanyarray(given), False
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


def _round(column: ColumnType, flat: Array, in_utc: bool, unbounded: float | None) -> Rounded:
    kind = flat.dtype.kind
    if kind in "fMm" and np.isnan(flat).any():
        raise ValueError("NaN, NaT or a null is not a value: mask it to get no answer there")
    if kind in "biuf" and not column.is_time:
        return round_to(flat, column.dtype)
    if kind == "M" and in_utc and column.zone is None:
        raise ValueError("the dates have a time zone, and the data has none: leave it out")
    if kind in "Mm" and kind == column.dtype.kind and (in_utc or column.zone is None):
        fixed = in_fixed_unit(flat)
        return round_ticks(fixed.astype(np.int64), unit_of(fixed.dtype), column.unit)
    numbers = (
        unbounded if item is None and unbounded is not None else column.exact(item) for item in flat
    )
    return column.round(np.fromiter(numbers, object, len(flat)))


def parse_argument(
    column: ColumnType, given: Any, name: str, unbounded: float | None = None
) -> Argument:
    """None stands for `unbounded`, where there is such a thing."""
    array, in_utc = _as_array(given)
    masked = np.ma.getmaskarray(array).reshape(-1)
    flat = np.asarray(array).reshape(-1)
    try:
        found = _round(column, flat[~masked] if masked.any() else flat, in_utc, unbounded)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None
    if masked.any():
        whole = Rounded(np.zeros(len(flat), column.stored), np.zeros(len(flat), np.int8))
        whole.nearest[~masked], whole.error[~masked] = found
        found = whole
    return Argument(found, array.shape, masked)


def masked_like(given: Any) -> Argument:
    """One of the same shape that has no answer."""
    shape = np.shape(given)
    count = math.prod(shape)
    return Argument(Rounded(np.zeros(count), np.zeros(count, np.int8)), shape, np.ones(count, bool))


def make_queries(
    segments: Any, start: Argument, stop: Argument, level: Argument | None = None
) -> tuple[Queries, tuple[int, ...]]:
    """Also gives the shape that the segments and the arguments broadcast to."""
    arguments = start, stop, level or _NO_LEVEL
    shape = np.broadcast_shapes(np.shape(segments), *(given.shape for given in arguments))
    starts, stops, levels = (given.flat(shape) for given in arguments)
    numbers = np.asarray(segments, np.int64)
    numbers = (numbers if numbers.size == 1 else np.broadcast_to(numbers, shape)).ravel()
    for mask in (starts[2], stops[2], levels[2]):
        numbers = np.where(mask, -1, numbers) if mask.any() else numbers
    if (backward := starts[0] >= stops[0]).any():
        backward &= (starts[0] > stops[0]) | (starts[1] < stops[1])
        if (backward := backward & (numbers >= 0)).any():
            which = f"query {backward.argmax()}: " if shape else ""
            raise ValueError(f"{which}start is later than stop")
    return Queries(numbers, *starts[:2], *stops[:2], *levels[:2]), shape


def parse_flag(given: Any, name: str) -> bool:
    if not isinstance(given, int | np.integer | np.bool_) or given not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {given!r}")
    return bool(given)


def parse_difference(column: ColumnType, given: Any, name: str) -> Any:
    """A difference of two times or values, such as a gap, as an exact number of stored units."""
    try:
        if given != given:
            raise ValueError(f"{given} is not a value")
        if not column.is_time:
            difference = column.exact(given)
        elif isinstance(given, int) and given == 0:
            difference = 0
        else:
            difference = Fraction(fixed_length(given), column.unit)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None
    if difference < 0:
        raise ValueError(f"{name} must not be negative, not {given}")
    return difference
