"""Encoding the types that the core compares itself, on one thread or several."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._core import PART_LENGTH, Builder, Part
from .._sources.base import Batch
from .options import Layout

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

# In the order of nsv_type.
CORE_TYPES = ("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8")


def core_dtype(dtype: np.dtype[Any]) -> np.dtype[Any] | None:
    """The core's type that holds every value of `dtype` exactly, if there is one."""
    wider = {"b1": "u1", "f2": "f4", "M8": "i8", "m8": "i8"}
    name = f"{dtype.kind}{dtype.itemsize}"
    name = wider.get(name, name)
    return np.dtype(name) if name in CORE_TYPES else None


def new_part(dtype: np.dtype[Any], layout: Layout, capacity: int) -> Part:
    return Part(CORE_TYPES.index(dtype.str[1:]), *layout, capacity)


def with_nat_missing(batch: Batch) -> Batch:
    """Times as their integers; the core knows NaN, but not NaT."""
    values, missing = batch
    if values.dtype.kind not in "Mm":
        return batch
    not_a_time = np.isnat(values)
    integers = values.view(values.dtype.str[0] + "i8")
    return Batch(integers, not_a_time if missing is None else missing | not_a_time)


class _Staging:
    """A part, and room to gather its values when they do not come in one piece."""

    def __init__(self, dtype: np.dtype[Any], layout: Layout) -> None:
        self.part = new_part(dtype, layout, PART_LENGTH)
        self.values = np.empty(PART_LENGTH, dtype)
        self.missing: NDArray[np.bool_] | None = None
        self.length = 0

    def add(self, values: NDArray[Any], missing: NDArray[np.bool_] | None) -> None:
        span = slice(self.length, self.length + len(values))
        # Widening a signalling NaN is no cause for a warning.
        with np.errstate(invalid="ignore"):
            self.values[span] = values
        if missing is not None:
            if self.missing is None:
                self.missing = np.zeros(PART_LENGTH, np.bool_)
            self.missing[span] = missing
        self.length = span.stop

    def take(self) -> Batch:
        length, missing = self.length, self.missing
        self.length, self.missing = 0, None
        return Batch(self.values[:length], None if missing is None else missing[:length])


class NativeEncoder:
    """Cuts batches into parts. Each stays on one thread; the caller's writes them in order."""

    def __init__(
        self, builder: Builder, dtype: np.dtype[Any], layout: Layout, threads: int, lasting: bool
    ):
        """Batches that are `lasting` do not change until the build ends."""
        self._builder = builder
        self._dtype = dtype
        self._layout = layout
        self._threads = threads
        self._lasting = lasting
        self._staging = _Staging(dtype, layout)
        self._position = 0
        self._pool: ThreadPoolExecutor | None = None
        self._last_linked: Future[None] | None = None
        self._encoding: deque[tuple[Future[tuple[bytes, bytes]], _Staging]] = deque()

    def add(self, batch: Batch) -> None:
        values, missing = with_nat_missing(batch)
        done, borrowed = 0, False
        while done < len(values):
            span = slice(done, done + PART_LENGTH - self._staging.length)
            piece = Batch(values[span], None if missing is None else missing[span])
            done = span.stop
            if self._is_whole_part(piece):
                borrowed = not self._lasting
            else:
                self._staging.add(*piece)
                if self._staging.length < PART_LENGTH:
                    break
                piece = self._staging.take()
            if self._threads == 1:
                self._encode_here(piece)
            else:
                self._hand_over(piece)
        # The caller may change its values once all are scanned, which linking implies.
        if borrowed and self._last_linked is not None:
            self._last_linked.result()

    def finish(self) -> None:
        while self._encoding:
            self._commit_oldest()
        self._encode_here(self._staging.take())

    def close(self) -> None:
        if self._pool is not None:
            # Nothing is cancelled, as a later part may be waiting for it.
            self._pool.shutdown()

    def _is_whole_part(self, piece: Batch) -> bool:
        return (
            len(piece.values) == PART_LENGTH
            and piece.values.dtype == self._dtype
            and all(array is None or array.flags.c_contiguous for array in piece)
        )

    def _next_chunk(self, length: int) -> int:
        self._position += length
        return (self._position - length) // self._layout.chunk_length

    def _encode_here(self, batch: Batch) -> None:
        part = self._staging.part
        part.scan(*batch)
        self._builder.link(part)
        self._builder.commit(*part.encode(self._next_chunk(len(batch.values))))

    def _hand_over(self, batch: Batch) -> None:
        from concurrent.futures import Future, ThreadPoolExecutor

        part, first_chunk = self._staging.part, self._next_chunk(PART_LENGTH)
        earlier, linked = self._last_linked, Future[None]()

        def work() -> tuple[bytes, bytes]:
            """A part that moved to another core between these steps would miss the cache."""
            try:
                part.scan(*batch)
                if earlier is not None:
                    earlier.result()
                self._builder.link(part)
            except BaseException as error:
                linked.set_exception(error)
                raise
            linked.set_result(None)
            return part.encode(first_chunk)

        self._pool = self._pool or ThreadPoolExecutor(self._threads, "nsvindex")
        self._encoding.append((self._pool.submit(work), self._staging))
        self._last_linked = linked
        # Work stays queued behind what is waited for, so that no thread goes idle.
        if len(self._encoding) > self._threads + 2:
            self._staging = self._commit_oldest()
        else:
            self._staging = _Staging(self._dtype, self._layout)

    def _commit_oldest(self) -> _Staging:
        encoded, staging = self._encoding.popleft()
        self._builder.commit(*encoded.result())
        return staging
