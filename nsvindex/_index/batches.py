"""Answering queries whose arguments broadcast, in slices and on threads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import BASES, Reader
from .._threads import for_slices
from .arguments import as_integers, flat_int64, is_integer, nearest_int64, out_of_range
from .overlap import overlapping_reads
from .storage import Facts, Storage

_FILE_SLICE_LENGTH = 1 << 16


def _huge_position(query: dict[str, Any], length: int) -> str | None:
    """The core saw such an integer only as the nearest of 64 bits, so its message would mislead."""
    for name, value in query.items():
        if name != "q" and nearest_int64(value) != value:
            return out_of_range(name, value, length)
    return None


def answer_batch(
    reader: Reader, storage: Storage, facts: Facts, op: int, side: int, arguments: dict[str, Any]
) -> Any:
    """The answers in the shape that the arguments broadcast to; for BASES, in pairs."""
    if all(map(is_integer, arguments.values())):
        query = {name: int(value) for name, value in arguments.items()}
        if problem := _huge_position(query, facts.length):
            raise IndexError(problem)
        return reader.single(op, side, *map(nearest_int64, query.values()))
    q = arguments.get("q")
    if type(q) is int and q == 1:
        del arguments["q"]
    arrays: Sequence[NDArray[Any]] = [as_integers(array, name) for name, array in arguments.items()]
    if len({array.shape for array in arrays}) > 1:
        arrays = np.broadcast_arrays(*arrays)
    count, pair = arrays[0].size, (2,) * (op == BASES)
    answers = np.empty(arrays[0].shape + pair, np.int64)
    flat_answers = answers.reshape(count, *pair)
    arrays = [a.reshape(-1) if a.ndim != 1 and a.flags.c_contiguous else a for a in arrays]

    def answer_slice(start: int, stop: int) -> None:
        columns = [flat_int64(array, start, stop) for array in arrays]
        for run in overlapping_reads(storage, facts, op, side, columns):
            try:
                reader.batch(op, side, flat_answers[start:stop][run], *[c[run] for c in columns])
            except (IndexError, ValueError) as error:
                if not hasattr(error, "_query"):
                    raise
                number = start + run.start + error._query
                query = {name: a.flat[number] for name, a in zip(arguments, arrays, strict=True)}
                problem = _huge_position(query, facts.length) or error
                raise type(error)(f"query {number}: {problem}") from None

    if storage.in_memory:
        for_slices(count, answer_slice, parallel=True)
    else:
        # Its reads see Ctrl-C, and the more queries there are at once, the better they merge.
        for start in range(0, max(count, 1), _FILE_SLICE_LENGTH):
            answer_slice(start, min(start + _FILE_SLICE_LENGTH, count))
    return answers
