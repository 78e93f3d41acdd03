"""Keeping many reads in flight when a batch has to wait for a disk or a network.

The core asks for one page or chunk at a time, and what it asks next depends on it. So queries are
sent ahead as scouts, on a reader that refuses whatever has not been fetched and notes it. All that
was refused is fetched at once, and those scouts try again. Their answers are thrown away: the batch
then runs as usual, and finds its bytes at hand.
"""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from .._core import COUNT, EXTREME, FIRST_PRESENT, LAST_PRESENT, Reader
from . import storage as storages
from .file_reads import Extent
from .storage import Facts, FileObjectStorage, MappedStorage, Storage

# Queries that are slower than this gain more from scouts than those cost.
_STALL_SECONDS = 10e-6
# Runs without scouts grow from the first length to the last, so that a stall is noticed early and
# a warm file pays for few calls.
_RUN_LENGTHS = (4, 256, 1 << 14)
_MOST_SCOUTS = 1024
_PAGE_SIZE = 4096
_RANGE_OPERATIONS = (EXTREME, COUNT, FIRST_PRESENT, LAST_PRESENT)

_Columns = Sequence[NDArray[np.int64]]


class _NotAtHandError(Exception):
    pass


def _choose_scouts(facts: Facts, op: int, columns: _Columns) -> tuple[NDArray[np.intp], int]:
    """The scouts, and how many queries they stand for: neighbours in the same chunks share one."""
    chunk_length = facts.chunk_length
    chunk_bytes = facts.nbytes * chunk_length // max(facts.length, chunk_length)
    # The chunks and pages of both ends of all ranges must stay in a file object's cache.
    limit = min(storages.CACHE_BYTES // (3 * (chunk_bytes + 2048)) + 1, _MOST_SCOUTS)
    ends = columns[: 2 if op in _RANGE_OPERATIONS else 1]
    chunks = np.array([end[: 32 * limit] for end in ends]) // chunk_length
    scouts = np.flatnonzero(np.diff(chunks, prepend=-1).any(axis=0))
    return scouts[:limit], int(scouts[limit]) if len(scouts) > limit else chunks.shape[1]


def _fetch_upper_levels(storage: MappedStorage, facts: Facts, scout_count: int) -> int:
    """Each level that is at hand spares all scouts a try or two. Returns where they start."""
    # They end the directory, and each takes less than this share of the one below.
    size = (facts.nbytes - facts.directory_offset) // 16
    while size > scout_count * _PAGE_SIZE:
        size //= 16
    storage.fetch([(facts.nbytes - size, size)])
    return facts.nbytes - size


def _send_scouts(
    storage: MappedStorage | FileObjectStorage, facts: Facts, op: int, side: int, columns: _Columns
) -> int:
    """Fetches what the leading queries need, and returns how many those are."""
    numbers, served = _choose_scouts(facts, op, columns)
    fetched: set[Extent] = set()
    refused: set[Extent] = set()
    # Opening a reader takes the header and the footer, which must not be refused.
    at_hand_from = 0

    def read(offset: int, size: int) -> bytes:
        extent = offset, size
        if offset >= at_hand_from or extent in fetched or storage.holds(extent):
            return storage.read_part(offset, size)
        refused.add(extent)
        raise _NotAtHandError(offset)

    def needs_one_chunk(start: int, stop: int = 0, q: int = 1) -> bool:
        return op in _RANGE_OPERATIONS and start // facts.chunk_length == stop // facts.chunk_length

    ask = Reader(read, facts.nbytes).single
    at_hand_from = facts.nbytes
    if isinstance(storage, MappedStorage):
        at_hand_from = _fetch_upper_levels(storage, facts, len(numbers))
    scouts = list(zip(*(column[numbers].tolist() for column in columns), strict=True))
    while scouts:
        stopped = []
        for scout in scouts:
            try:
                ask(op, side, *scout)
            except _NotAtHandError as refusal:
                if refusal.args[0] >= facts.directory_offset or not needs_one_chunk(*scout):
                    stopped.append(scout)
            except (ValueError, IndexError):
                # The batch will fail here, or earlier.
                break
        storage.fetch(refused)
        fetched |= refused
        refused.clear()
        scouts = stopped
    return served


def overlapping_reads(
    storage: Storage, facts: Facts, op: int, side: int, columns: _Columns
) -> Iterator[slice]:
    """Cuts a batch into runs, at least one. The caller answers each before asking for the next."""
    count = len(columns[0])
    if count < 2 or not isinstance(storage, (MappedStorage, FileObjectStorage)):
        yield slice(0, count)
        return
    done, calm_runs, stalled = 0, 0, False
    while done < count:
        if storage.is_slow(stalled):
            length = _send_scouts(storage, facts, op, side, [column[done:] for column in columns])
            yield slice(done, done + length)
            calm_runs, stalled = 0, False
        else:
            length = _RUN_LENGTHS[min(calm_runs, len(_RUN_LENGTHS) - 1)]
            began = time.perf_counter()
            yield slice(done, done + length)
            stalled = time.perf_counter() - began > length * _STALL_SECONDS
            calm_runs += 1
        done += length
