"""Mark the values that equal a marker such as -9999, without rounding or wrapping it."""

from __future__ import annotations

from collections.abc import Callable, Set
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .base import Batch, Source, converted, mask_of
from .keywords import warn
from .objects import exact_scalar, null_types, numpy_time

_Number = int | float | Decimal | Fraction


@dataclass(frozen=True)
class Near:
    """A marker for floats that were computed, and so may miss it by a rounding error."""

    value: float
    tolerance: float


def markers(missing: Any) -> tuple[Any, ...]:
    """The markers that `missing=` names: one, or a list, tuple, set or array of them."""
    if type(missing) in null_types():
        return ()
    if hasattr(missing, "__array__") and not isinstance(missing, np.generic):
        missing = list(np.asarray(missing).flat)
    if not isinstance(missing, list | tuple | range | Set):
        return (missing,)
    # Among objects, a tuple in the list may well be a value.
    groups = ((item,) if isinstance(item, tuple) else markers(item) for item in missing)
    return tuple(marker for group in groups for marker in group)


def check_markers(missing: Any, dtype: np.dtype[Any]) -> None:
    """Complain of the likes of "n/a" for numbers: with an error if no marker makes sense."""
    given, problems = markers(missing), []
    for marker in given if dtype.kind != "O" else ():
        try:
            _equal(np.empty(0, dtype), marker)
        except ValueError as error:
            problems.append(str(error))
    if problems and len(problems) == len(given):
        raise ValueError(problems[0])
    for problem in problems:
        warn(f"{problem}, so it marks nothing")


def with_missing(source: Source, missing: Any) -> Source:
    """`source`, with the values equal to a marker marked in all that it reads."""
    if missing is None or source.missing_applied:
        return source
    check_markers(missing, source.dtype)
    return converted(source, lambda batch: mark_missing(batch, missing), missing_applied=True)


def mark_missing(batch: Batch, missing: Any) -> Batch:
    """Add the values equal to a marker to the mask. One that no value could equal is skipped."""
    values, given = batch.values, markers(missing)
    if values.dtype == object and isinstance(missing, tuple):
        given += (missing,)
    for marker in given:
        if values.dtype == object:
            equal = _equal_objects(batch, marker)
        else:
            try:
                equal = _equal(values, marker)
            except ValueError:
                continue
        if equal.any():
            batch = Batch(values, equal if batch.missing is None else equal | batch.missing)
    return batch


def scaled_markers(missing: Any, stored: np.dtype[Any], scale: float, offset: float) -> list[Any]:
    """The markers for values decoded as stored * scale + offset: -9999 * 0.1 is not -999.9."""
    # The scale is often a float32, however it is written down.
    error = 4 * float(np.finfo("f8" if stored.name == "float64" else "f4").eps)
    half_step = abs(float(scale)) / 2 if stored.kind in "iu" else np.inf
    widened = list(markers(missing))
    for marker in markers(missing):
        number = _number(exact_scalar(marker))
        if number is not None and (value := _as_float(number, np.dtype(float))) is not None:
            tolerance = min(half_step, error * (abs(float(value)) + abs(float(offset))))
            widened += [Near(float(value), tolerance)] if np.isfinite(value) else []
    return widened


def rounded_markers(missing: Any, dtype: np.dtype[Any]) -> list[Any]:
    """The markers for floats that were widened from `dtype`."""
    numbers = (_number(exact_scalar(marker)) for marker in markers(missing))
    rounded = [_as_float(number, dtype) for number in numbers if number is not None]
    return [*markers(missing), *rounded]


def _equal(values: NDArray[Any], marker: Any) -> Any:
    if isinstance(marker, Near):
        return np.abs(values.astype(float) - marker.value) < marker.tolerance
    if isinstance(marker, tuple):
        return np.any([_equal(values, member) for member in markers(marker)], axis=0)
    typed = _as_type(marker, values.dtype)
    return np.False_ if typed is None else values == typed


def _as_type(marker: Any, dtype: np.dtype[Any]) -> Any:
    """The marker as a value of `dtype`, or None if the type cannot hold it."""
    marker = exact_scalar(marker)
    if dtype.kind in "UTS":
        return _as_text(marker, bytes if dtype.kind == "S" else str)
    if dtype.kind in "mM":
        return _as_time(marker, dtype)
    if dtype.kind == "b" and str(marker).lower() in ("true", "false"):
        return str(marker).lower() == "true"
    number = _number(marker)
    if number is None:
        raise ValueError(f"missing={marker!r} is not a number, but the values are {dtype.name}")
    return _as_float(number, dtype) if dtype.kind == "f" else _as_integer(number, dtype)


def _as_text(marker: Any, kind: type) -> str | bytes | None:
    if isinstance(marker, _Number):
        marker = str(marker)
    if isinstance(marker, str):
        return marker.encode(errors="surrogateescape") if issubclass(kind, bytes) else marker
    if isinstance(marker, bytes):
        return marker if issubclass(kind, bytes) else marker.decode(errors="replace")
    return None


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
    given = _date(marker) if dtype.kind == "M" else _duration(marker)
    if given is None:
        number = _number(marker)
        if number is None:
            example = "a date such as 1970-01-01" if dtype.kind == "M" else "a duration"
            raise ValueError(f"missing={marker!r} is not {example}, but the values are {dtype}")
        ticks = _as_integer(number, np.dtype(np.int64))
        return None if ticks is None else ticks.view(dtype)
    try:
        cast = given.astype(dtype)
        # The way back exposes both truncation to a coarser unit and overflow of a finer one.
        return cast if cast.astype(given.dtype) == given else None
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
    # A pandas period.
    marker = numpy_time(getattr(marker, "start_time", marker))
    return marker if isinstance(marker, np.datetime64) else None


def _duration(marker: Any) -> Any:
    """Times of day are read as durations since midnight."""
    if isinstance(marker, str) and ":" in marker:
        with suppress(ValueError):
            marker = time.fromisoformat(marker)
    if isinstance(marker, time):
        marker = datetime.combine(date.min, marker, None) - datetime.min
    marker = numpy_time(marker)
    return marker if isinstance(marker, np.timedelta64) else None


def _equal_objects(batch: Batch, marker: Any) -> NDArray[np.bool_]:
    marker = exact_scalar(marker)
    present = slice(None) if batch.missing is None else ~batch.missing
    items = batch.values[present].tolist()
    tests = {kind: _test_for(marker, kind) for kind in set(map(type, items))}
    equal = np.zeros(len(batch.values), dtype=bool)
    equal[present] = [tests[type(item)](item) for item in items]
    return equal


def _test_for(marker: Any, kind: type) -> Callable[[Any], bool]:
    spellings = _as_class(marker, kind)
    if spellings is not None:
        return spellings.__contains__
    if isinstance(marker, str):
        # The likes of a UUID or a period can be named by their text.
        return lambda item: item == marker or str(item) == marker
    return lambda item: bool(item == marker)


def _as_class(marker: Any, kind: type) -> tuple[Any, ...] | None:
    """The marker as objects of this class would spell it: the command line has only strings."""
    if issubclass(kind, str | bytes):
        return (_as_text(marker, kind),)
    if issubclass(kind, np.datetime64 | np.timedelta64):
        return (_date(marker) if kind is np.datetime64 else _duration(marker),)
    if issubclass(kind, date) and (given := _date(marker)) is not None:
        naive = given.astype("M8[us]").item()
        if not isinstance(naive, datetime) or np.datetime64(naive) != given:
            return (marker,)
        return (naive, naive.replace(tzinfo=UTC), naive.date() if naive.time() == time() else None)
    if isinstance(marker, float) and issubclass(kind, Decimal):
        return (Decimal(repr(marker)),)
    if not isinstance(marker, str):
        return None
    with suppress(ValueError):
        if issubclass(kind, float):
            return (float(marker),)
        if issubclass(kind, time):
            return (time.fromisoformat(marker),)
    return (_number(marker),) if issubclass(kind, _Number) else None


def absent(batch: Batch) -> NDArray[np.bool_]:
    """The mask, with NaN and NaT."""
    mask = mask_of(batch)
    return mask | np.isnan(batch.values) if batch.values.dtype.kind in "fmM" else mask
