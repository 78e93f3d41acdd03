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

from .._messages import option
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
    _refuse_collections(items, types - nulls)
    if any(issubclass(kind, np.generic | np.ndarray) for kind in types - nulls):
        items = [item if type(item) in nulls else exact_scalar(item) for item in items]
        values = object_array(items)
    missing = (type(item) in nulls or _is_nan(item) for item in items)
    return Batch(values, np.fromiter(missing, dtype=bool, count=len(items)))


def _refuse_collections(items: list[Any], types: set[type]) -> None:
    """Tuples and lists compare by their members. Other collections are not single values."""
    for kind in types:
        if not issubclass(kind, Iterable) or issubclass(kind, str | bytes | np.ndarray):
            continue
        item = next(item for item in items if type(item) is kind)
        # The members may be a key and its group.
        members = item if isinstance(item, tuple | list) else [item]
        if isinstance(item, Set | Mapping) or any(map(_is_column, members)):
            raise TypeError(
                f"the input holds a {kind.__name__} that is not a single value: reduce each to "
                f"one value, choose with {option('column')}, or pass {option('flatten', True)} "
                "to join columns"
            )


def _is_column(item: Any) -> bool:
    if isinstance(item, np.ndarray | np.generic) or not isinstance(item, Iterable):
        return False
    return isinstance(item, Iterator) or (
        hasattr(item, "__array__") and getattr(item, "ndim", 1) > 0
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
    # Other libraries' scalars have `ndim`, like NumPy's.
    if isinstance(item, float) or hasattr(item, "ndim"):
        return bool(item != item)
    return isinstance(item, Decimal) and item.is_nan()
