"""From the arguments that users pass to the int64 arrays that the core takes."""

from __future__ import annotations

import operator
import reprlib
import warnings
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from .._core import MAX as MAX
from .._core import MIN as MIN

SIDES: Final = {"min": MIN, "max": MAX, "both": MIN | MAX}

_INT64 = np.iinfo(np.int64)


def as_integer(value: Any, name: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None


def as_integers(values: Any, name: str) -> NDArray[Any]:
    """An array of an integer type or, if some need more than 64 bits, of Python integers."""
    if hasattr(values, "mask") and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries")
    array = np.asarray(values)
    if array.dtype.kind in "iu":
        return array
    if array.size == 0:
        return array.astype(np.int64)
    if array.dtype.kind == "b":
        raise TypeError(f"{name} must be integers, not booleans: np.flatnonzero gives a mask's")
    if array.dtype.kind == "f" and not hasattr(values, "dtype"):
        # NumPy makes floats of a list that mixes negative and huge integers.
        array = np.asarray(values, dtype=object)
    if array.dtype.kind != "O":
        raise TypeError(f"{name} must be integers, not {array.dtype}")
    exact = [
        as_integer(value, f"query {number}: {name}" if array.ndim else name)
        for number, value in enumerate(array.flat)
    ]
    return np.array(exact, dtype=object).reshape(array.shape)


def flat_int64(array: NDArray[Any], start: int, stop: int) -> NDArray[np.int64]:
    """What does not fit becomes the nearest that does: still out of range, and the same as q."""
    part = array[start:stop] if array.ndim == 1 else array.flat[start:stop]
    if part.dtype is _INT64.dtype and part.flags.c_contiguous and part.flags.aligned:
        return part
    if part.dtype.kind == "O":
        part = np.clip(part, _INT64.min, _INT64.max)
    elif part.dtype.kind == "u" and part.dtype.itemsize == 8:
        part = np.minimum(part, np.uint64(_INT64.max))
    return part.astype(np.int64)


def is_integer(value: Any) -> bool:
    return hasattr(value, "__index__") and not hasattr(value, "__len__")


def nearest_int64(value: Any) -> int:
    return min(max(operator.index(value), _INT64.min), _INT64.max)


def accepts_equal(or_equal: Any) -> bool:
    """Its truth. But 105 is meant as a level, and a list as one flag for each query."""
    truth = bool(or_equal)
    flag = np.asarray(or_equal) if isinstance(or_equal, int | np.generic | np.ndarray) else None
    if or_equal is not None and (
        flag is None or flag.ndim or flag.dtype.kind not in "biu" or flag != truth
    ):
        warnings.warn(
            f"or_equal is one True or False, and {reprlib.repr(or_equal)} counts as {truth}: "
            "a neighbour is compared with the element at its position, not with a given value",
            stacklevel=3,
        )
    return truth


def out_of_range(name: str, value: int, length: int) -> str:
    return f"{name} {value} is out of range for an index of length {length}"


def checked_range(start: Any, stop: Any, length: int) -> tuple[int, int]:
    """One range, by the rules of the queries."""
    first = as_integer(start, "start")
    last = length if stop is None else as_integer(stop, "stop")
    for name, value in (("start", first), ("stop", last)):
        if not 0 <= value <= length:
            raise IndexError(out_of_range(name, value, length))
    if first > last:
        raise ValueError(f"start {first} is greater than stop {last}")
    return first, last


def positions_of(run: slice | range, length: int) -> range:
    """Unlike in a list, bounds neither wrap around nor clip: that would hide a -1 answer."""
    if isinstance(run, range):
        return run
    step = 1 if run.step is None else as_integer(run.step, "a slice's step")
    for bound in (run.start, run.stop):
        if bound is not None and not 0 <= as_integer(bound, "a slice's bound") <= length:
            raise IndexError(out_of_range("slice bound", bound, length))
    if step == 1:
        return range(*checked_range(run.start or 0, run.stop, length))
    return range(length)[run]
