"""From the arguments that users pass to the int64 arrays that the core takes."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from .._core import Reader
from .._threads import for_slices

MIN: Final = 1
MAX: Final = 2
SIDES: Final = {"min": MIN, "max": MAX, "both": MIN | MAX}

# The operations of the binding. Adding 1 to NEXT or PREV accepts equal values too.
NEXT: Final = 0
PREV: Final = 2
EXTREME: Final = 4
COUNT: Final = 5
FIRST_PRESENT: Final = 6
LAST_PRESENT: Final = 7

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


def _flat_int64(array: NDArray[Any], start: int, stop: int) -> NDArray[np.int64]:
    """What does not fit becomes the nearest that does: still out of range, and the same as q."""
    part = array[start:stop] if array.ndim == 1 else array.flat[start:stop]
    if part.dtype.kind == "O":
        part = np.clip(part, _INT64.min, _INT64.max)
    elif part.dtype.kind == "u" and part.dtype.itemsize == 8:
        part = np.minimum(part, np.uint64(_INT64.max))
    part = np.ascontiguousarray(part, np.int64)
    return part if part.flags.aligned else part.copy()


def _is_integer(value: Any) -> bool:
    return hasattr(value, "__index__") and not hasattr(value, "__len__")


def answer_batch(
    reader: Reader, op: int, side: int, arguments: dict[str, Any], *, parallel: bool
) -> Any:
    """The answers in the shape that the arguments broadcast to."""
    if all(map(_is_integer, arguments.values())):
        return _answer_huge(reader, op, side, arguments)
    q = arguments.get("q")
    if type(q) is int and q == 1:
        del arguments["q"]
    arrays: Sequence[NDArray[Any]] = [as_integers(array, name) for name, array in arguments.items()]
    if any(array.shape != arrays[0].shape for array in arrays):
        arrays = np.broadcast_arrays(*arrays)
    answers = np.empty(arrays[0].shape, np.int64)
    flat_answers = answers.reshape(-1)
    arrays = [array.reshape(-1) if array.flags.c_contiguous else array for array in arrays]

    def answer_slice(start: int, stop: int) -> None:
        parts = [_flat_int64(array, start, stop) for array in arrays]
        try:
            reader.batch(op, side, start, flat_answers[start:stop], *parts)
        except IndexError as error:
            # The core saw a huge integer only as the nearest of 64 bits.
            _, number, name, _, rest = str(error).split(" ", 4)
            given = arrays[list(arguments).index(name)].flat[int(number[:-1])]
            raise IndexError(f"query {number} {name} {given} {rest}") from None

    for_slices(answers.size, answer_slice, parallel=parallel)
    return answers


def _answer_huge(reader: Reader, op: int, side: int, arguments: dict[str, Any]) -> int | None:
    """A single query with an integer of more than 64 bits."""
    fitted = []
    for name, value in arguments.items():
        fitted.append(min(max(int(value), _INT64.min), _INT64.max))
        if name != "q" and fitted[-1] != value:
            raise IndexError(f"{name} {value} is out of range")
    return reader.single(op, side, *fitted)


def checked_range(start: Any, stop: Any, length: int) -> tuple[int, int]:
    """One range, by the rules of the queries."""
    first = as_integer(start, "start")
    last = length if stop is None else as_integer(stop, "stop")
    for name, value in (("start", first), ("stop", last)):
        if not 0 <= value <= length:
            raise IndexError(f"{name} {value} is out of range for an index of length {length}")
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
            raise IndexError(f"slice bound {bound} is out of range for an index of length {length}")
    if step == 1:
        return range(*checked_range(run.start or 0, run.stop, length))
    return range(length)[run]
