"""Linking parts outside the core: for values that only Python can compare, and across machines.

A part's *records* are its elements that beat all before them in the part; only they can pop what
earlier parts left on a stack. Arrays of records and stacks here hold comparable values, in the
order in which they came.
"""

from __future__ import annotations

import zlib
from datetime import datetime, timezone
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._index.arguments import MAX
from .._sources.base import Batch
from .._sources.objects import object_array
from .native import core_dtype, new_part, with_nat_missing
from .options import Layout


class EarlierPops(NamedTuple):
    """For each record of a part: what it pops in earlier parts, and whether that ends in a tie."""

    pops: NDArray[np.int64]
    blues: NDArray[np.bool_]

    @classmethod
    def none(cls, records: int, *, array_starts: bool = False) -> EarlierPops:
        """With `array_starts`, the first record pops the copy that the format puts before it."""
        result = cls(np.zeros(records, np.int64), np.zeros(records, np.bool_))
        result.pops[:1] = result.blues[:1] = array_starts
        return result


def entries_below(
    stack: NDArray[Any], records: NDArray[Any], descending: bool, or_equal: bool = False
) -> NDArray[np.intp]:
    if descending:
        return len(stack) - np.searchsorted(stack[::-1], records, "left" if or_equal else "right")
    return np.searchsorted(stack, records, "right" if or_equal else "left")


def pop_stack(
    stack: NDArray[Any],
    records: NDArray[Any],
    descending: bool,
    result: EarlierPops,
    depths: NDArray[np.int64] | None = None,
) -> int:
    """Add what `records` pop from `stack` to `result`, and return how many entries stay.

    With their `depths`, the entries need only be the top and those where a record stops.
    """
    if not len(stack) or not len(records):
        return len(stack)
    staying = entries_below(stack, records, descending)
    counts = np.append(len(stack), staying)
    result.pops[:] -= np.diff(counts if depths is None else np.append(0, depths)[counts])
    result.blues[:] |= entries_below(stack, records, descending, or_equal=True) > staying
    return int(staying[-1])


def _comparable(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind == "T":
        # NumPy's searchsorted gives wrong places for long strings of a StringDType.
        return values.astype(object)
    if values.dtype == object and datetime in set(map(type, values)):
        return object_array([_with_fixed_offset(value) for value in values])
    return values


def _with_fixed_offset(value: Any) -> Any:
    """Python compares times of one zone by the clock, which goes back in autumn."""
    offset = value.utcoffset() if type(value) is datetime else None
    return value if offset is None else value.replace(tzinfo=timezone(offset))


def _rank(values: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[Any]]:
    """Each value's place among the distinct values, and those. Only `<` is used."""
    try:
        order = np.argsort(values, kind="stable")
        ordered = values[order]
        is_new = np.ones(len(values), np.bool_)
        with np.errstate(invalid="ignore"):
            is_new[1:] = ordered[:-1] < ordered[1:]
    except TypeError as error:
        raise TypeError(f"the values have no order: {error}") from None
    if len(values) and isinstance(ordered[0], tuple | list):
        _refuse_ties_by_nan(ordered, np.flatnonzero(~is_new))
    ranks = np.empty(len(values), np.int64)
    ranks[order] = np.cumsum(is_new) - 1
    return ranks, ordered[is_new]


def _refuse_ties_by_nan(rows: NDArray[Any], ties: NDArray[np.intp]) -> None:
    """A row is neither less nor greater than another if NaN decides between them."""
    for pair in zip(rows[ties - 1], rows[ties], strict=True):
        if pair[0] != pair[1] and any(cell != cell for row in pair for cell in row):
            raise TypeError(
                f"the values have no order: {pair[0]!r} and {pair[1]!r} differ in a NaN"
            )


class ScannedPart:
    """Whole chunks of any type, waiting for their links to the earlier parts."""

    def __init__(self, batch: Batch, layout: Layout) -> None:
        values, missing = with_nat_missing(batch)
        dtype = core_dtype(values.dtype)
        self._layout = layout
        self._distinct: NDArray[Any] | None = None
        if dtype is None:
            missing = np.zeros(len(values), np.bool_) if missing is None else missing
            if values.dtype.kind == "f":
                missing = missing | np.isnan(values)
            ranks, self._distinct = _rank(_comparable(values[~missing]))
            dtype = ranks.dtype
            values = np.zeros(len(values), dtype)
            values[~missing] = ranks
        self._part = new_part(dtype, layout, len(values))
        # Widening a signalling NaN is no cause for a warning.
        with np.errstate(invalid="ignore"):
            self._scanned = Batch(
                np.ascontiguousarray(values, dtype),
                None if missing is None else np.ascontiguousarray(missing),
            )
        self._part.scan(*self._scanned)

    def checksum(self) -> int:
        """Of the positions present and their values, or their ranks if Python compared them."""
        values, missing = self._scanned
        if missing is None or not missing.any():
            return zlib.crc32(values.data)
        return zlib.crc32(values[~missing].data, zlib.crc32(np.packbits(missing).data))

    def descends(self, slot: int) -> bool:
        """Whether the side's stack falls towards its top. The core's own ranks always rise."""
        return self._distinct is not None and self._layout.slots[slot] == MAX

    def edges(self, slot: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """The side's records, and the stack that it leaves. Both are empty if all are missing."""
        records, stack = (np.frombuffer(ranks, np.int64) for ranks in self._part.edges(slot))
        if self._distinct is None:
            return records, stack
        if self.descends(slot):
            records, stack = ~records, ~stack
        return self._distinct[records], self._distinct[stack]

    def encode(self, earlier: list[EarlierPops], first_chunk: int) -> tuple[bytes, bytes]:
        """The arguments for Builder.commit, given the earlier pops of each side."""
        for slot, (pops, blues) in enumerate(earlier):
            self._part.add_pops(slot, pops, blues)
        return self._part.encode(first_chunk)
