"""Keeping many reads in flight when a batch has to wait for a file object, as over a network.

The core asks for one page or chunk at a time, and what it asks next depends on it. So queries are
sent ahead as scouts, on a reader that refuses whatever has not been fetched and notes it. All that
was refused is fetched at once, and those scouts try again. Their answers are thrown away: the batch
then runs as usual, and finds its bytes at hand. For a mapped file, Python would be slower than the
disk, so the binding has scouts of its own.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from .._core import COUNT, EXTREME, FIRST_PRESENT, LAST_PRESENT, Reader
from . import storage as storages
from .file_reads import Extent
from .storage import Facts, FileObjectStorage, Storage

# Runs without scouts are short at first, so that a slow file is noticed early.
_FIRST_RUN, _LATER_RUN = 4, 1 << 11
_MOST_SCOUTS = 1024
_PAGE_SIZE = 4096
_RANGE_OPERATIONS = (EXTREME, COUNT, FIRST_PRESENT, LAST_PRESENT)

_Columns = Sequence[NDArray[np.int64]]


class _NotAtHandError(Exception):
    pass


def _choose_scouts(facts: Facts, op: int, columns: _Columns) -> tuple[NDArray[np.int64], int]:
    """Rows of three arguments, and how many of the leading queries they stand for."""
    chunk_bytes = facts.nbytes * facts.chunk_length // max(facts.length, facts.chunk_length)
    # The chunks and pages of both ends of all ranges must stay in a file object's cache.
    limit = min(storages.CACHE_BYTES // (3 * (chunk_bytes + _PAGE_SIZE // 2)) + 1, _MOST_SCOUTS)
    ends = columns[: 2 if op in _RANGE_OPERATIONS else 1]
    chunks = np.array([end[: 32 * limit] for end in ends]) // facts.chunk_length
    # Queries in a row that lie in the same chunks share a scout.
    numbers = np.flatnonzero(np.diff(chunks, prepend=-1).any(axis=0))
    scouts = np.ones((min(len(numbers), limit), 3), np.int64)
    for place, column in enumerate(columns):
        scouts[:, place] = column[numbers[:limit]]
    return scouts, int(numbers[limit]) if len(numbers) > limit else chunks.shape[1]


def _upper_levels(facts: Facts, affordable: int) -> int:
    """Where the levels of the directory start that can be fetched whole, which spares tries."""
    size = facts.nbytes - facts.directory_offset
    while size > affordable:
        # The upper levels come last, and take less than this share.
        size //= 16
    return facts.nbytes - size


def _scout_file(
    storage: FileObjectStorage, facts: Facts, op: int, side: int, scouts: list[list[int]]
) -> None:
    fetched: set[Extent] = set()
    refused: set[Extent] = set()
    # A round trip costs far more than a page for each scout.
    upper_start, upper = _upper_levels(facts, len(scouts) * _PAGE_SIZE), b""
    opening = True

    def read(offset: int, size: int) -> bytes:
        nonlocal upper
        extent = offset, size
        if opening or extent in fetched or storage.holds(extent):
            return storage.read_part(offset, size)
        if offset >= upper_start:
            upper = upper or storage.read(upper_start, facts.nbytes - upper_start)
            storage.keep(extent, part := upper[offset - upper_start : offset - upper_start + size])
            return part
        refused.add(extent)
        raise _NotAtHandError

    reader, opening = Reader(read, facts.nbytes), False
    while scouts:
        stopped = []
        for scout in scouts:
            try:
                reader.single(op, side, *scout)
            except _NotAtHandError:
                stopped.append(scout)
            except (ValueError, IndexError):
                # The batch will fail here, or earlier.
                break
        storage.fetch(refused)
        fetched |= refused
        refused.clear()
        scouts = stopped


def overlapping_reads(
    storage: Storage, facts: Facts, op: int, side: int, columns: _Columns
) -> Iterator[slice]:
    """Cuts a batch into runs, at least one. The caller answers each before asking for the next."""
    count = len(columns[0])
    if count < 2 or not isinstance(storage, FileObjectStorage):
        yield slice(0, count)
        return
    done = 0
    while done < count:
        length = _LATER_RUN if done else _FIRST_RUN
        if storage.is_slow():
            scouts, length = _choose_scouts(facts, op, [column[done:] for column in columns])
            _scout_file(storage, facts, op, side, scouts.tolist())
        yield slice(done, done + length)
        done += length
