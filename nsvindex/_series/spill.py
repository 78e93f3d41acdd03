"""Arrays that grow with the data, kept in a temporary file until they are written."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._build.output import Scratch
from .._sources.base import Batch, Source, join_batches
from .exact import Array
from .numerals import from_text, to_text
from .scale import Scale


class Spill:
    """An array that is appended in pieces, and read back in the same ones."""

    def __init__(self, folder: str | None) -> None:
        self._scratch = Scratch(folder)
        self._pieces: list[tuple[int, int, np.dtype[Any]]] = []
        self._size = 0

    def append(self, values: Array) -> None:
        stored = np.ascontiguousarray(to_text(values))
        self._scratch.write(stored.tobytes(), self._size)
        self._pieces.append((self._size, stored.nbytes, stored.dtype))
        self._size += stored.nbytes

    def piece(self, number: int) -> Array:
        offset, size, dtype = self._pieces[number]
        return np.frombuffer(self._scratch.read(offset, size), dtype)

    def __iter__(self) -> Iterator[Array]:
        return map(self.piece, range(len(self._pieces)))

    def close(self) -> None:
        self._scratch.close()


def spilled(source: Source, spill: Spill) -> Source:
    """Read a source that can be read only once, and give one with random access."""
    scale = Scale.of(source)
    starts = [0]
    for batch in source.batches():
        stored = scale.store(batch)
        missing = scale.absent(stored)
        spill.append(stored.values)
        spill.append(np.empty(0, np.bool_) if missing is None else missing)
        starts.append(starts[-1] + len(stored.values))

    def piece(number: int) -> Batch:
        values, missing = spill.piece(2 * number), spill.piece(2 * number + 1)
        return Batch(scale.restore(from_text(values)), missing if len(missing) else None)

    def read(start: int, stop: int) -> Batch:
        numbers = range(bisect_right(starts, start) - 1, bisect_left(starts, stop))
        first = starts[numbers[0]]
        return join_batches(map(piece, numbers), scale.dtype).part(
            slice(start - first, stop - first)
        )

    return replace(
        source,
        dtype=scale.dtype,
        length=starts[-1],
        batches=lambda: map(piece, range(len(starts) - 1)),
        read=read,
        take=None,
        piece_starts=lambda: np.array(starts[:-1], np.int64),
    )
