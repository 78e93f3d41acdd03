"""Bounds and levels as users give them, cast to the type of their column."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._sources.base import ReadOptions
from ..._sources.opening import open_source
from ..._types.column_type import ColumnType
from ..._types.durations import in_fixed_unit, unit_of
from ..._types.numbers import Array, Mask, Rounded, round_ticks, round_to
from ..._types.point import zone_of


class Argument(NamedTuple):
    """Flat, with the shape that it was given in."""

    rounded: Rounded
    shape: tuple[int, ...]
    masked: Mask

    def broadcast(self, flat: Array, shape: tuple[int, ...]) -> Array:
        """Something of each of its elements, broadcast to `shape` and flat again."""
        if shape == self.shape:
            return flat
        return np.broadcast_to(flat.reshape(self.shape), shape).ravel()

    def rounded_to(self, shape: tuple[int, ...]) -> Rounded:
        return Rounded(*(self.broadcast(part, shape) for part in self.rounded))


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
