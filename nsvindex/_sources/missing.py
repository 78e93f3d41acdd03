"""Mark the values that equal a marker such as -9999, without rounding or wrapping it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .base import Batch, Source
from .objects import exact_scalar, null_types

_Number = int | float | Decimal | Fraction


def with_missing(source: Source, missing: Any) -> Source:
    """`source`, with the values equal to `missing` marked in all that it reads."""
    if missing is None or source.missing_applied:
        return source
    # A marker that makes no sense for the type fails now, not after the output has been started.
    mark_missing(Batch(np.empty(0, source.dtype)), missing)
    take = source.take
    return replace(
        source,
        batches=lambda: (mark_missing(batch, missing) for batch in source.batches()),
        take=None if take is None else lambda positions: mark_missing(take(positions), missing),
        missing_applied=True,
    )


def mark_missing(batch: Batch, missing: Any) -> Batch:
    """Add the values equal to `missing` (or to any in a list of markers) to the batch's mask."""
    if missing is None or type(missing) in null_types():
        return batch
    values = batch.values
    if isinstance(missing, np.ndarray):
        missing = list(missing.flat)
    # Among objects, a tuple may well be a value.
    if isinstance(missing, list | set) or (isinstance(missing, tuple) and values.dtype != object):
        for marker in missing:
            batch = mark_missing(batch, marker)
        return batch
    if values.dtype == object:
        equal = _equal_objects(batch, missing)
    else:
        marker = _as_type(missing, values.dtype)
        if marker is None:
            return batch
        equal = values == marker
    if not equal.any():
        return batch
    return Batch(values, equal if batch.missing is None else equal | batch.missing)


def _as_type(marker: Any, dtype: np.dtype[Any]) -> Any:
    """The marker as a value of `dtype`, or None if the type cannot hold it."""
    marker = exact_scalar(marker)
    if dtype.kind in "UT":
        return marker if isinstance(marker, str) else None
    if dtype.kind == "S":
        marker = marker.encode() if isinstance(marker, str) else marker
        return marker if isinstance(marker, bytes) else None
    if dtype.kind in "mM":
        return _as_time(marker, dtype)
    if dtype.kind == "b" and str(marker).lower() in ("true", "false"):
        return str(marker).lower() == "true"
    number = _number(marker)
    if number is None:
        raise ValueError(f"missing={marker!r} is not a number, but the values are {dtype.name}")
    return _as_float(number, dtype) if dtype.kind == "f" else _as_integer(number, dtype)


def _number(marker: Any) -> _Number | None:
    if isinstance(marker, str):
        try:
            marker = Decimal(marker)
        except InvalidOperation:
            return None
    if isinstance(marker, Decimal) and marker.is_nan():
        return float("nan")
    return marker if isinstance(marker, _Number) else None


def _as_integer(number: _Number, dtype: np.dtype[Any]) -> Any:
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    if low <= number <= high and number == int(number):
        return dtype.type(int(number))
    return None


def _as_float(number: _Number, dtype: np.dtype[Any]) -> Any:
    try:
        with np.errstate(all="ignore"):
            if dtype.type is not np.longdouble or isinstance(number, float):
                rounded = dtype.type(float(number))
            elif isinstance(number, Fraction):
                rounded = np.longdouble(number.numerator) / np.longdouble(number.denominator)
            else:
                rounded = np.longdouble(str(Decimal(number)))
    except OverflowError:
        return None
    # Rounding must not turn a marker that is out of range into a real zero or infinity.
    if (rounded == 0 or np.isinf(rounded)) and float(rounded) != number:
        return None
    return rounded


def _as_time(marker: Any, dtype: np.dtype[Any]) -> Any:
    dtype = dtype.newbyteorder("=")
    if marker != marker:
        return None
    time = _date(marker) if dtype.kind == "M" else _duration(marker)
    if time is None:
        number = _number(marker)
        if number is None:
            example = "a date such as 1970-01-01" if dtype.kind == "M" else "a duration"
            raise ValueError(f"missing={marker!r} is not {example}, but the values are {dtype}")
        ticks = _as_integer(number, np.dtype(np.int64))
        return None if ticks is None else ticks.view(dtype)
    try:
        converted = time.astype(dtype)
        # The way back exposes both truncation to a coarser unit and overflow of a finer one.
        return converted if converted.astype(time.dtype) == time else None
    except OverflowError:
        return None


def _date(marker: Any) -> Any:
    if isinstance(marker, str):
        # NumPy would read the likes of -9999 as a year.
        if _number(marker) is not None:
            return None
        with suppress(ValueError):
            parsed = datetime.fromisoformat(marker)
            if parsed.tzinfo is not None:
                return _date(parsed)
        with suppress(ValueError):
            return np.datetime64(marker)
        return None
    if hasattr(marker, "to_datetime64"):
        return marker.to_datetime64()
    if isinstance(marker, datetime) and marker.tzinfo is not None:
        marker = marker.astimezone(UTC).replace(tzinfo=None)
    return np.datetime64(marker) if isinstance(marker, date | np.datetime64) else None


def _duration(marker: Any) -> Any:
    if hasattr(marker, "to_timedelta64"):
        return marker.to_timedelta64()
    return np.timedelta64(marker) if isinstance(marker, timedelta | np.timedelta64) else None


def _equal_objects(batch: Batch, marker: Any) -> NDArray[np.bool_]:
    marker = exact_scalar(marker)
    present = slice(None) if batch.missing is None else ~batch.missing
    items = batch.values[present].tolist()
    markers = {kind: _as_class(marker, kind) for kind in set(map(type, items))}
    equal = np.zeros(len(batch.values), dtype=bool)
    equal[present] = [item == markers[type(item)] for item in items]
    return equal


def _as_class(marker: Any, kind: type) -> Any:
    """The marker as objects of this class would spell it: the command line has only strings."""
    if isinstance(marker, float) and issubclass(kind, Decimal):
        return Decimal(repr(marker))
    if not isinstance(marker, str):
        return marker
    if issubclass(kind, bytes):
        return marker.encode()
    with suppress(ValueError):
        if issubclass(kind, float):
            return float(marker)
        if issubclass(kind, date):
            return kind.fromisoformat(marker)
    return _number(marker) if issubclass(kind, _Number) else marker


def missing_categories(categories: Source, missing: Any) -> NDArray[np.bool_]:
    """For each category in order, whether it is missing."""
    flags = [np.zeros(0, dtype=bool)]
    for values, mask in with_missing(categories, missing).batches():
        flags.append(np.zeros(len(values), dtype=bool) if mask is None else mask)
    return np.concatenate(flags)
