"""Mark the values that equal a marker such as -9999, without rounding or wrapping it."""

from __future__ import annotations

import re
from collections.abc import Callable, Set
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, time, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._messages import option, warn
from .._types.dates import parse_date
from .._types.durations import fixed_length, in_fixed_unit, unit_of
from .._types.numbers import Number, as_scalar, parse_decimal
from .base import Batch, ReadOptions, Source, converted, mask_of
from .objects import exact_scalar, null_types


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
    return converted(
        source, lambda batch: mark_missing(batch, missing), missing_applied=True, views=source.views
    )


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
        number = parse_decimal(exact_scalar(marker))
        if number is not None and (value := as_scalar(number, np.dtype(float))) is not None:
            tolerance = min(half_step, error * (abs(float(value)) + abs(float(offset))))
            widened += [Near(float(value), tolerance)] if np.isfinite(value) else []
    return widened


def rounded_markers(missing: Any, dtype: np.dtype[Any]) -> list[Any]:
    """The markers for floats that were widened from `dtype`."""
    numbers = (parse_decimal(exact_scalar(marker)) for marker in markers(missing))
    rounded = [as_scalar(number, dtype) for number in numbers if number is not None]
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
    number = parse_decimal(marker)
    if number is None:
        raise ValueError(
            f"{option('missing', marker)} is not a number, but the values are {dtype.name}"
        )
    return as_scalar(number, dtype)


def _as_text(marker: Any, kind: type) -> str | bytes | None:
    if isinstance(marker, Number):
        marker = str(marker)
    if isinstance(marker, str):
        return marker.encode(errors="surrogateescape") if issubclass(kind, bytes) else marker
    if isinstance(marker, bytes):
        return marker if issubclass(kind, bytes) else marker.decode(errors="replace")
    return None


def _as_time(marker: Any, dtype: np.dtype[Any]) -> Any:
    """A number counts ticks, a date without a zone is in UTC, and a time of day is a duration."""
    dtype = dtype.newbyteorder("=")
    if getattr(marker, "dtype", None) == dtype:
        return marker
    if marker != marker or str(marker).lower() == "nat":
        return None
    if (ticks := parse_decimal(marker)) is None:
        try:
            moment = parse_date(marker, UTC) if dtype.kind == "M" else fixed_length(marker)
            dtype = in_fixed_unit(np.empty(0, dtype)).dtype
            ticks = Fraction(moment, unit_of(dtype))
        except (TypeError, ValueError):
            example = "a date such as 1970-01-01" if dtype.kind == "M" else "a duration"
            raise ValueError(
                f"{option('missing', marker)} is not {example}, but the values are {dtype}"
            ) from None
    count = as_scalar(ticks, np.dtype(np.int64))
    return None if count is None else count.view(dtype)


def _time_of(given: Any, is_date: bool) -> int | None:
    """In attoseconds, if it is such a time."""
    with suppress(TypeError, ValueError):
        if parse_decimal(given) is None:
            return parse_date(given, UTC) if is_date else fixed_length(given)
    return None


def _equal_objects(batch: Batch, marker: Any) -> NDArray[np.bool_]:
    marker = exact_scalar(marker)
    present = slice(None) if batch.missing is None else ~batch.missing
    items = batch.values[present].tolist()
    tests = {kind: _test_for(marker, kind) for kind in set(map(type, items))}
    equal = np.zeros(len(batch.values), dtype=bool)
    equal[present] = [tests[type(item)](item) for item in items]
    return equal


def _test_for(marker: Any, kind: type) -> Callable[[Any], bool]:
    if issubclass(kind, date | timedelta | np.datetime64 | np.timedelta64):
        is_date = issubclass(kind, date | np.datetime64)
        if (wanted := _time_of(marker, is_date)) is not None:
            return lambda item: _time_of(item, is_date) == wanted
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
    if isinstance(marker, float) and issubclass(kind, Decimal):
        return (Decimal(repr(marker)),)
    if not isinstance(marker, str):
        return None
    with suppress(ValueError):
        if issubclass(kind, float):
            return (float(marker),)
        if issubclass(kind, time):
            return (time.fromisoformat(marker),)
    return (parse_decimal(marker),) if issubclass(kind, Number) else None


def absent(batch: Batch) -> NDArray[np.bool_]:
    """The mask, with NaN and NaT."""
    mask = mask_of(batch)
    return mask | np.isnan(batch.values) if batch.values.dtype.kind in "fmM" else mask


def time_markers(values: ReadOptions) -> tuple[str, ...]:
    """The markers of the values that can be no time, and so mark a missing one in text too."""
    texts = (marker for marker in markers(values.missing) if isinstance(marker, str))
    return tuple(text for text in texts if re.match(r"\s*([^\W\d]|[#<(]|0+[-/.]0+[-/.]0)", text))
