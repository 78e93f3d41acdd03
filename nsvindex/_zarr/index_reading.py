"""Opening the index in a zarr array: mapped if it can be, or else as a file object."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from .._core import FormatError
from .._index import Index
from .._index import open as open_index
from .._index.storage import CACHE_BYTES
from .chunks import local_folder, plain_layout

# Gives the bytes from `start` to `stop` of the chunk with some number.
_ReadChunk = Callable[[int, int, int], bytes]


class _ChunkedFile:
    """As much of a binary file as `nsvindex.open` uses. A read ends where its chunk does."""

    def __init__(self, read_chunk: _ReadChunk, chunk_size: int, size: int) -> None:
        self._read_chunk = read_chunk
        self._chunk_size = chunk_size
        self._size = size
        self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> None:
        self._position = offset + (self._size if whence == os.SEEK_END else 0)

    def tell(self) -> int:
        return self._position

    def read(self, size: int) -> bytes:
        number, start = divmod(self._position, self._chunk_size)
        data = self._read_chunk(number, start, min(start + size, self._chunk_size))
        self._position += len(data)
        return data


def _chunk_path(array: Any, number: int) -> Any:
    return array.store_path / array.metadata.encode_chunk_key((number,))


def is_one_plain_chunk(array: Any) -> bool:
    return bool(array.chunks == array.shape) and plain_layout(array) is not None


def _fetch_range(array: Any, number: int, start: int, stop: int) -> bytes:
    from zarr.abc.store import RangeByteRequest
    from zarr.core.sync import sync

    data = sync(_chunk_path(array, number).get(byte_range=RangeByteRequest(start, stop)))
    # zarr does not store a chunk that is all fill value.
    return bytes([array.fill_value or 0]) * (stop - start) if data is None else data.to_bytes()


def _decoding_reader(array: Any) -> _ReadChunk:
    (size,) = array.chunks

    @lru_cache(max(1, CACHE_BYTES // size))
    def decode(number: int) -> bytes:
        return bytes(array[number * size : (number + 1) * size].tobytes())

    return lambda number, start, stop: decode(number)[start:stop]


def _open_one_chunk(array: Any) -> Index:
    """The chunk is replaced before the metadata, so its size counts for more than the shape."""
    from zarr.core.sync import sync
    from zarr.storage import MemoryStore

    chunk = _chunk_path(array, 0)
    if not sync(chunk.exists()):
        raise FormatError(f"the index is truncated: its chunk {chunk} is absent")
    if (folder := local_folder(array)) is not None:
        return open_index(folder / array.metadata.encode_chunk_key((0,)))
    if type(array.store) is MemoryStore:
        # This is no copy, and it outlives a replacement.
        return open_index(sync(chunk.get()).as_numpy_array())
    fetch, size = partial(_fetch_range, array), array.shape[0]
    try:
        return open_index(_ChunkedFile(fetch, size, size))
    except (FormatError, OSError):
        # Not asked at first, because some stores fetch a whole chunk to tell its size.
        size = sync(array.store.getsize(chunk.path))
        if size == array.shape[0]:
            raise
    return open_index(_ChunkedFile(fetch, size, size))


def open_array(array: Any) -> Index:
    if is_one_plain_chunk(array):
        return _open_one_chunk(array)
    read_chunk = partial(_fetch_range, array) if plain_layout(array) else _decoding_reader(array)
    return open_index(_ChunkedFile(read_chunk, array.chunks[0], array.shape[0]))
