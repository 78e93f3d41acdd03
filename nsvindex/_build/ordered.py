"""Encoding with the parts linked in Python: for strings and objects, and on top of an old index."""

from __future__ import annotations

import pickle
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import PART_LENGTH, Builder
from .._sources.base import Batch
from .native import core_dtype
from .old_stack import OldStack
from .options import Layout
from .output import Scratch
from .parts import EarlierPops, ScannedPart, pop_stack

# Values may be large, so parts are short.
MIN_PART_LENGTH = 1 << 13
_PIECES_PER_PART = 8
# Ranking copies the values several times, so wider strings become objects, which it only refers to.
_WIDEST_COPIED_BYTES = 256
# A copy of these compares as the original does. Other objects may compare by identity or by state
# that pickling loses, so they stay in memory.
_COPYABLE = frozenset(
    {str, bytes, bool, int, float, Decimal, Fraction, date, datetime, time, timedelta}
    | {np.datetime64, np.timedelta64}
)


def _is_copyable(items: Any) -> bool:
    kinds = set(map(type, items))
    if not kinds <= _COPYABLE | {tuple, list}:
        return False
    # A zone is an object of any class.
    if not kinds.isdisjoint((datetime, time)) and any(
        not isinstance(getattr(item, "tzinfo", None), timezone | None) for item in items
    ):
        return False
    return kinds <= _COPYABLE or _is_copyable(
        [member for item in items if type(item) in (tuple, list) for member in item]
    )


class _Stack:
    """One side's stack, as what is left of each part's. The older pieces wait on disk."""

    def __init__(self, folder: str | None, old: OldStack | None) -> None:
        self._old = old
        self.scratch = Scratch(folder)
        # A piece on disk is its offset and size.
        self._pieces: list[NDArray[Any] | tuple[int, int]] = []
        self._stored_size = 0
        self._started = old is not None

    def link(self, part: ScannedPart, slot: int) -> EarlierPops:
        records, left = part.edges(slot)
        earlier = EarlierPops.none(len(records), array_starts=not self._started)
        if not len(records):
            return earlier
        self._started = True
        while self._pieces:
            piece = self._pop_piece()
            staying = pop_stack(piece, records, part.descends(slot), earlier)
            if staying + len(left) <= MIN_PART_LENGTH:
                left = np.concatenate([piece[:staying], left])
            elif staying:
                self._store(piece[:staying])
            if staying:
                break
        else:
            if self._old is not None:
                self._old.pop(records, part.descends(slot), earlier)
        self._pieces.append(left)
        return earlier

    def _pop_piece(self) -> NDArray[Any]:
        piece = self._pieces.pop()
        if isinstance(piece, tuple):
            self._stored_size = piece[0]
            loaded: NDArray[Any] = pickle.loads(self.scratch.read(*piece))
            return loaded
        return piece

    def _store(self, entries: NDArray[Any]) -> None:
        if entries.dtype == object and not _is_copyable(entries):
            self._pieces.append(entries)
            return
        step = MIN_PART_LENGTH // _PIECES_PER_PART
        for start in range(0, len(entries), step):
            pickled = pickle.dumps(entries[start : start + step])
            self.scratch.write(pickled, self._stored_size)
            self._pieces.append((self._stored_size, len(pickled)))
            self._stored_size += len(pickled)


class OrderedEncoder:
    """Ranks the values within each part for the core, and links the parts by the values."""

    def __init__(
        self,
        builder: Builder,
        layout: Layout,
        folder: str | None,
        dtype: np.dtype[Any],
        position: int = 0,
        old: list[OldStack] | None = None,
    ) -> None:
        """It may go on at a `position` where chunks have been committed that left `old` stacks."""
        self._builder = builder
        self._layout = layout
        self._part_length = max(
            MIN_PART_LENGTH if core_dtype(dtype) is None else PART_LENGTH, layout.chunk_length
        )
        self._stacks = [
            _Stack(folder, old[slot] if old else None) for slot in range(len(layout.slots))
        ]
        self._waiting: list[tuple[NDArray[Any], NDArray[np.bool_]]] = []
        self._waiting_length = 0
        self._position = position

    def add(self, batch: Batch) -> None:
        values, missing = batch
        if missing is None:
            missing = np.zeros(len(values), np.bool_)
        if values.itemsize > _WIDEST_COPIED_BYTES:
            values = values.astype(object)
        done = 0
        while done < len(values):
            span = slice(done, min(len(values), done + self._part_length - self._waiting_length))
            self._waiting.append((values[span].copy(), missing[span].copy()))
            self._waiting_length += span.stop - done
            done = span.stop
            if self._waiting_length == self._part_length:
                self.finish()

    def finish(self) -> None:
        if not self._waiting:
            return
        values, missing = (np.concatenate(arrays) for arrays in zip(*self._waiting, strict=True))
        part = ScannedPart(Batch(values, missing), self._layout)
        try:
            earlier = [stack.link(part, slot) for slot, stack in enumerate(self._stacks)]
        except TypeError as error:
            raise TypeError(f"the values have no order: {error}") from None
        self._builder.commit(*part.encode(earlier, self._position // self._layout.chunk_length))
        self._position += self._waiting_length
        self._waiting, self._waiting_length = [], 0

    def close(self) -> None:
        for stack in self._stacks:
            stack.scratch.close()
