"""Whether an index belongs to some data. The format is canonical, so encoding again tells."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .._build.api import write_source
from .._build.extending import options_of
from .._core import FOOTER_SIZE
from .._index import Index
from .._sources.base import Batch, Source
from .census import chunk_count, end_of_chunks


class MismatchError(ValueError):
    """The data is not what the index was built from."""


def check_length(index: Index, length: int) -> None:
    if length != len(index):
        raise MismatchError(f"its length is {length:,}, and that of the index is {len(index):,}")


class _ComparingSink:
    """A file that keeps only the offset at which it first departs from the index."""

    def __init__(self, index: Index) -> None:
        facts = index._facts
        self._storage = index._open_storage()
        self._offset = 0
        end = end_of_chunks(index)
        # Start, stop, and how much later they are in the index, which may hold optional data.
        # A chunk of missing elements has no bytes, so only the directory tells where those are.
        skipped = facts.directory_offset - end
        self._spans = (
            (facts.chunks_offset, end, 0),
            (end, facts.nbytes - FOOTER_SIZE - skipped, skipped),
        )
        self.difference: int | None = None

    def write(self, data: bytes) -> int:
        for start, stop, skipped in self._spans:
            start, stop = max(start, self._offset), min(stop, self._offset + len(data))
            if start < stop and self.difference is None:
                ours = np.frombuffer(data, np.uint8)[start - self._offset : stop - self._offset]
                theirs = np.frombuffer(self._storage.read(start + skipped, stop - start), np.uint8)
                if (unequal := ours != theirs).any():
                    self.difference = start + int(unequal.argmax())
        self._offset += len(data)
        return len(data)


def _mismatch_at(index: Index, offset: int) -> MismatchError:
    chunk_length = index._facts.chunk_length
    counts, end_of = range(chunk_count(index) + 1), partial(end_of_chunks, index)
    stop = bisect_right(counts, offset, key=end_of)
    if stop not in counts:
        return MismatchError("their missing values are in different places")
    # The data may have values where the chunks just before the differing one have none.
    start = bisect_left(counts, end_of(stop - 1), key=end_of)
    first, last = start * chunk_length, min(stop * chunk_length, len(index)) - 1
    return MismatchError(f"their order first differs around positions {first:,} to {last:,}")


def check_source(index: Index, source: Source, progress: bool) -> None:
    """Raise MismatchError unless `source` gives `index`, which has been verified."""
    if source.length is not None:
        check_length(index, source.length)
    # With the same metadata, the chunks land at the same offsets.
    options = options_of(index, None)

    with index._open_storage().reading_in_order():
        sink = _ComparingSink(index)

        def batches() -> Iterator[Batch]:
            length = 0
            for batch in source.batches():
                length += len(batch.values)
                if sink.difference is None:
                    yield batch
                elif source.length is not None:
                    return
            # Another length explains more than the first difference does.
            check_length(index, length)

        write_source(replace(source, batches=batches), sink, options, progress)
        if sink.difference is not None:
            raise _mismatch_at(index, sink.difference)
