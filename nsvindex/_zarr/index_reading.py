"""Opening the index in a zarr array: mapped if it can be, or else as a file object."""

from __future__ import annotations

import os
from bisect import bisect_right
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from .._core import FormatError
from .._index import Index
from .._index import open as open_index
from .._index.storage import CACHE_BYTES
from .._sources.chunks import chunk_size
from .chunks import chunks_of, edges_of, local_folder, plain_layout

# Gives the bytes from `start` to `stop` of the chunk with some number.
_ReadChunk = Callable[[int, int, int], bytes]


class _ChunkedFile:
    """As much of a binary file as `nsvindex.open` uses. A read ends where its chunk does."""

    def __init__(self, read_chunk: _ReadChunk, edges: Sequence[int], size: int) -> None:
        self._read_chunk = read_chunk
        self._edges = edges
        self._size = size
        self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> None:
        self._position = offset + (self._size if whence == os.SEEK_END else 0)

    def tell(self) -> int:
        return self._position

    def read(self, size: int) -> bytes:
        data = self.read_at(self._position, size)
        self._position += len(data)
        return data

    def read_at(self, offset: int, size: int) -> bytes:
        """Several threads may call this at once."""
        number = bisect_right(self._edges, offset) - 1
        origin, end = self._edges[number], self._edges[number + 1]
        return self._read_chunk(number, offset - origin, min(offset + size, end) - origin)


def _chunk_path(array: Any, number: int) -> Any:
    return array.store_path / array.metadata.encode_chunk_key((number,))


def is_one_plain_chunk(array: Any) -> bool:
    return plain_layout(array) is not None and bool(array.chunks == array.shape)


def _absent(array: Any) -> FormatError:
    return FormatError(f"the index is truncated: its chunk {_chunk_path(array, 0)} is absent")


def _range_reader(array: Any) -> _ReadChunk:
    from zarr.abc.store import RangeByteRequest
    from zarr.core.sync import sync

    # The last chunk that a server sent whole, because it ignores ranges.
    sent_whole: tuple[int, bytes] = (-1, b"")

    def fetch(number: int, start: int, stop: int) -> bytes:
        nonlocal sent_whole
        if (kept := sent_whole)[0] == number:
            return kept[1][start:stop]
        chunk = _chunk_path(array, number)
        try:
            found = sync(chunk.get(byte_range=RangeByteRequest(start, stop)))
        except (OSError, MemoryError):
            raise
        except Exception as error:
            raise OSError(f"cannot fetch {chunk}: {error}") from error
        if found is None and is_one_plain_chunk(array):
            raise _absent(array)
        # zarr does not store a chunk that is all fill value.
        data = (
            bytes([array.fill_value or 0]) * (stop - start) if found is None else found.to_bytes()
        )
        if len(data) <= stop - start:
            return data
        sent_whole = number, data
        return data[start:stop]

    return fetch


def _decoding_reader(array: Any, edges: Sequence[int]) -> _ReadChunk:
    from .blosc import checked_array

    checked = checked_array(array)

    @lru_cache(max(1, CACHE_BYTES // max(1, chunk_size(chunks_of(array)))))
    def decode(number: int) -> bytes:
        return bytes(checked[edges[number] : edges[number + 1]].tobytes())

    return lambda number, start, stop: decode(number)[start:stop]


def _open_one_chunk(array: Any) -> Index:
    """The chunk is replaced before the metadata, so its size counts for more than the shape."""
    from zarr.core.sync import sync
    from zarr.storage import MemoryStore

    # `exists` is not asked of a remote store: over HTTP it requests the whole chunk, and takes any
    # failure for absence.
    chunk, folder = _chunk_path(array, 0), local_folder(array)
    if (folder or type(array.store) is MemoryStore) and not sync(chunk.exists()):
        raise _absent(array)
    if folder is not None:
        return open_index(folder / array.metadata.encode_chunk_key((0,)))
    if type(array.store) is MemoryStore:
        # This is no copy, and it outlives a replacement.
        return open_index(sync(chunk.get()).as_numpy_array())
    fetch, size = _range_reader(array), array.shape[0]
    try:
        return open_index(_ChunkedFile(fetch, (0, size), size))
    except (FormatError, OSError):
        # Not asked at first, because some stores fetch a whole chunk to tell its size.
        with suppress(Exception):
            size = sync(array.store.getsize(chunk.path))
        if size == array.shape[0]:
            raise
    return open_index(_ChunkedFile(fetch, (0, size), size))


def open_array(array: Any) -> Index:
    if is_one_plain_chunk(array):
        return _open_one_chunk(array)
    (edges,) = edges_of(array)
    read_chunk = _range_reader(array) if plain_layout(array) else _decoding_reader(array, edges)
    return open_index(_ChunkedFile(read_chunk, edges, array.shape[0]))
