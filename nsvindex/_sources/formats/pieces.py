"""A column of Arrow data that is stored in pieces, each of which is decoded from its start."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base import Batch, ReadOptions, Source
from ..columns import choose_column, name_of
from ..memory.arrow import row_labels
from ..memory.arrow_values import ArrowDecoder

Arrays = Callable[[int], Iterator[Any]]


class Column:
    """The chosen field of a schema."""

    def __init__(self, schema: Any, options: ReadOptions, owner: str) -> None:
        self.number = choose_column(schema.names, options, owner, row_labels(schema))
        self.field = schema.field(self.number)
        self.decoder = ArrowDecoder(self.field, options)

    def describe(self, source: Source, kind: str) -> Source:
        return replace(
            source,
            description=f"{kind}, column {self.field.name!r}, {self.field.type}",
            name=name_of(self.field.name),
        )


def open_pieces(lengths: Sequence[int], arrays: Arrays, decoder: ArrowDecoder) -> Source:
    """`arrays(n)` yields piece n as consecutive Arrow arrays, each of a bounded size."""
    edges = np.cumsum([0, *lengths], dtype=np.int64)
    # Each read has one to itself, so that several pieces can be decoded at once.
    idle: list[_Cursor] = []

    def batches() -> Iterator[Batch]:
        for piece in range(len(lengths)):
            yield from decoder.batches(arrays(piece))

    def read(start: int, stop: int) -> Batch:
        try:
            cursor = idle.pop()
        except IndexError:
            cursor = _Cursor(edges, arrays)
        batch = decoder.join(cursor.slices(start, stop))
        # At the end of its piece it would only hold on to a decoder's buffers.
        if stop not in edges:
            idle.append(cursor)
        return batch

    source = Source(
        decoder.dtype,
        sum(lengths),
        batches,
        read=read,
        piece_starts=lambda: np.unique(edges)[:-1],
    )
    return decoder.described(source, lambda: chain(*map(arrays, range(len(lengths)))))


class _Cursor:
    """Stays where the last read ended, so that ascending reads decode a huge piece only once."""

    def __init__(self, edges: NDArray[np.int64], arrays: Arrays) -> None:
        self.edges = edges
        self._arrays = arrays
        self._rewind(-1)

    def _rewind(self, piece: int) -> None:
        self._piece = piece
        self._rest = self._arrays(piece) if piece >= 0 else iter(())
        self._array: Any = ()
        self._start = int(self.edges[piece])

    def slices(self, start: int, stop: int) -> Iterator[Any]:
        while start < stop:
            piece = int(np.searchsorted(self.edges, start, side="right")) - 1
            if piece != self._piece or start < self._start:
                self._rewind(piece)
            while start >= self._start + len(self._array):
                self._advance()
            part = self._array.slice(start - self._start, stop - start)
            yield part
            start += len(part)

    def _advance(self) -> None:
        # An iterator that has failed is not used again.
        piece, self._piece = self._piece, -1
        array = next(self._rest, None)
        if array is None:
            raise ValueError("the file holds fewer rows than it declares: it is damaged")
        self._piece, self._start, self._array = piece, self._start + len(self._array), array
