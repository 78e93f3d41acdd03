"""Reading from a file object, with many reads merged and, if the file allows it, at once."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Collection, Iterator
from typing import Any

# An offset and a size.
Extent = tuple[int, int]
_ReadAt = Callable[[int, int], bytes]

# Reads that take longer than this are worth planning.
SLOW_SECONDS = 5e-4
_THREADS = 32
# What a request costs in Python, however many are under way.
_REQUEST_SECONDS = 1e-3
# The time of a shorter read is taken for latency, and that of a longer one tells the rate.
_SHORT_READ = 64 << 10
_LONGEST_MERGE = 4 << 20
# In bytes a second, until it is measured. A guess that is too high would waste a slow link.
_FIRST_RATE = 10e6


def _concurrent_reader(file: Any) -> _ReadAt | None:
    """A way to read without a position: our zarr arrays and fsspec's remote files have one."""
    if hasattr(file, "_fetch_range") and getattr(getattr(file, "fs", None), "async_impl", False):
        return lambda offset, size: file._fetch_range(offset, offset + size)
    return file.read_at if type(file).__module__.startswith("nsvindex.") else None


class FileReads:
    """Offsets count from `start`. One thread at a time may call it."""

    def __init__(self, file: Any, start: int) -> None:
        self._file = file
        self._start = start
        self._latencies: deque[float] = deque([0.0], maxlen=5)
        self._rate = _FIRST_RATE

    def _latency(self) -> float:
        """A median, as one slow read may only mean a busy machine."""
        latencies = sorted(self._latencies)
        return latencies[(len(latencies) - 1) // 2]

    def is_slow(self) -> bool:
        return self._latency() > SLOW_SECONDS

    def _seek_and_read(self, offset: int, size: int) -> Any:
        self._file.seek(offset)
        return self._file.read(size)

    def read(self, offset: int, size: int, read_at: _ReadAt | None = None) -> bytes:
        began = time.perf_counter()
        offset += self._start
        data, read = bytearray(), read_at or self._seek_and_read
        while len(data) < size and (piece := read(offset + len(data), size - len(data))):
            data += piece
        if len(data) != size:
            raise OSError(f"short read: asked for {size} bytes at offset {offset}, got {len(data)}")
        seconds = time.perf_counter() - began
        if size >= _SHORT_READ:
            self._rate = size / max(seconds - self._latency(), seconds / 4, 1e-6)
        elif read_at is None:
            self._latencies.append(seconds)
        return bytes(data)

    def _merged(self, extents: Collection[Extent], read_seconds: float) -> Iterator[list[Extent]]:
        """Groups whose gaps take less time to read through than another read would."""
        group: list[Extent] = []
        for offset, size in sorted(extents):
            if group and (
                offset - sum(group[-1]) > read_seconds * self._rate
                or offset + size - group[0][0] > _LONGEST_MERGE
            ):
                yield group
                group = []
            group.append((offset, size))
        if group:
            yield group

    def read_many(self, extents: Collection[Extent]) -> Iterator[tuple[Extent, bytes]]:
        read_at = None if getattr(self._file, "closed", False) else _concurrent_reader(self._file)

        def read_group(group: list[Extent]) -> list[tuple[Extent, bytes]]:
            first = group[0][0]
            data = self.read(first, max(map(sum, group)) - first, read_at)
            return [((at, size), data[at - first : at - first + size]) for at, size in group]

        if read_at is None:
            for group in self._merged(extents, self._latency()):
                yield from read_group(group)
            return
        from concurrent.futures import ThreadPoolExecutor

        groups = self._merged(extents, self._latency() / _THREADS + _REQUEST_SECONDS)
        with ThreadPoolExecutor(_THREADS, "nsvindex") as pool:
            for parts in pool.map(read_group, groups):
                yield from parts
