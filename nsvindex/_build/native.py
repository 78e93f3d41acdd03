"""Encoding the types that the core compares itself, on one thread or several."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._core import PART_LENGTH, Builder, Part
from .._sources.base import Batch
from .options import MAX_THREADS, Layout

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

_Result = TypeVar("_Result")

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
    """Cuts batches into parts. Threads scan and encode them; the caller's links and writes them."""

    def __init__(self, builder: Builder, dtype: np.dtype[Any], layout: Layout, threads: int):
        self._builder = builder
        self._dtype = dtype
        self._layout = layout
        self._threads = threads
        self._staging = _Staging(dtype, layout)
        self._position = 0
        self._pool: ThreadPoolExecutor | None = None
        self._scanning: deque[tuple[Future[None], _Staging]] = deque()
        self._encoding: deque[tuple[Future[tuple[bytes, bytes]], _Staging]] = deque()

    def add(self, batch: Batch) -> None:
        values, missing = with_nat_missing(batch)
        done, borrowed = 0, False
        while done < len(values):
            span = slice(done, done + PART_LENGTH - self._staging.length)
            piece = Batch(values[span], None if missing is None else missing[span])
            done = span.stop
            if self._is_whole_part(piece):
                borrowed = True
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
        while borrowed and self._scanning:
            self._link_oldest()

    def finish(self) -> None:
        while self._scanning:
            self._link_oldest()
        while self._encoding:
            self._commit_oldest()
        self._encode_here(self._staging.take())

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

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

    def _submit(self, work: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        if self._pool is None:
            from concurrent.futures import ThreadPoolExecutor

            self._pool = ThreadPoolExecutor(self._threads, "nsvindex")
        return self._pool.submit(work, *arguments)

    def _hand_over(self, batch: Batch) -> None:
        """Work stays queued behind what is waited for, so that no thread goes idle."""
        self._scanning.append((self._submit(self._staging.part.scan, *batch), self._staging))
        ahead = min(self._threads + 2, MAX_THREADS)
        if len(self._scanning) > ahead:
            self._link_oldest()
        if len(self._scanning) + len(self._encoding) > ahead + 2:
            self._staging = self._commit_oldest()
        else:
            self._staging = _Staging(self._dtype, self._layout)

    def _link_oldest(self) -> None:
        scanned, staging = self._scanning.popleft()
        scanned.result()
        self._builder.link(staging.part)
        encoded = self._submit(staging.part.encode, self._next_chunk(PART_LENGTH))
        self._encoding.append((encoded, staging))

    def _commit_oldest(self) -> _Staging:
        encoded, staging = self._encoding.popleft()
        self._builder.commit(*encoded.result())
        return staging
