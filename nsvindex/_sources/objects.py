"""Arrays of Python objects: find the missing ones, and make the rest compare exactly."""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .base import Batch
from .columns import COMPLEX_ADVICE

_NEVER_MISSING = frozenset({str, bytes, int, bool, date, datetime, timedelta, Fraction})
_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)


def null_types() -> set[type]:
    """The types whose every instance is missing."""
    types: set[type] = {type(None)}
    if masked_arrays := sys.modules.get("numpy.ma"):
        types.add(type(masked_arrays.masked))
    if pandas := sys.modules.get("pandas"):
        types |= {type(pandas.NA), type(pandas.NaT)}
    return types


def object_array(items: Collection[Any]) -> NDArray[Any]:
    """A 1-D array of the items, even if they are sequences themselves."""
    return np.fromiter(items, dtype=object, count=len(items))


def object_batch(values: NDArray[Any], masked: NDArray[np.bool_] | None = None) -> Batch:
    """A batch of the 1-D object array `values`, whose mask covers every kind of null."""
    if masked is not None:
        values = np.where(masked, np.array(None), values)
    items = values.tolist()
    types = set(map(type, items))
    if types <= _NEVER_MISSING:
        return Batch(values, masked)
    if any(issubclass(kind, complex | np.complexfloating) for kind in types):
        raise TypeError(COMPLEX_ADVICE)
    nulls = null_types()
    refuse_collections(items, types - nulls)
    if any(issubclass(kind, np.generic | np.ndarray) for kind in types - nulls):
        items = [item if type(item) in nulls else exact_scalar(item) for item in items]
        values = object_array(items)
    missing = (type(item) in nulls or _is_nan(item) for item in items)
    return Batch(values, np.fromiter(missing, dtype=bool, count=len(items)))


def refuse_collections(items: list[Any], types: set[type]) -> None:
    """Tuples and lists compare by their members. Other collections are not single values."""
    if any(issubclass(kind, tuple | list) for kind in types):
        # Such as the pairs of a key and a group that grouping gives.
        row = next(item for item in items if isinstance(item, tuple | list))
        types = types | {type(member) for member in row if getattr(member, "ndim", 1)}
    for kind in types:
        is_column = issubclass(kind, Iterable) and hasattr(kind, "__array__")
        if issubclass(kind, Set | Mapping | Iterator) or (
            is_column and not issubclass(kind, np.generic | np.ndarray)
        ):
            raise TypeError(
                f"the input holds values of type {kind.__name__}, which are not single values: "
                "reduce each to one value, or join them into one sequence"
            )


def numpy_time(item: Any) -> Any:
    """A date, datetime or timedelta as NumPy's, in UTC if it has a zone. Anything else as it is."""
    if not isinstance(item, date | timedelta):
        return item
    if hasattr(item, "asm8"):
        # pandas' subclasses have nanoseconds.
        return item.asm8
    if isinstance(item, timedelta):
        ticks = item // _MICROSECOND
        return np.timedelta64(ticks, "us") if abs(ticks) < 2**63 else item
    if not isinstance(item, datetime):
        return np.datetime64(item, "D")
    since = item.replace(tzinfo=None) - _EPOCH - (item.utcoffset() or timedelta())
    return np.datetime64(since // _MICROSECOND, "us")


def exact_scalar(item: Any) -> Any:
    """NumPy compares an integer with a float after rounding it; Python's own numbers do not."""
    if isinstance(item, np.ndarray):
        if item.ndim:
            raise ValueError(
                "the input holds arrays, not single values: "
                "pass numpy.concatenate(arrays), or append each to an nsvindex.Writer"
            )
        item = item[()]
    if not isinstance(item, np.generic) or item.dtype.kind in "mM":
        return item
    if isinstance(item, np.longdouble):
        return Fraction(*item.as_integer_ratio()) if np.isfinite(item) else float(item)
    return item.item()


def _is_nan(item: Any) -> bool:
    if isinstance(item, float | np.datetime64 | np.timedelta64):
        return bool(item != item)
    return isinstance(item, Decimal) and item.is_nan()
