"""Read a zarr array's chunks: mapped if they are local and uncompressed, else through zarr."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._sources.base import Box, Chunks, is_instance, reading
from .._sources.chunks import by_chunk, chunk_edges, chunk_size, overlaps, shape_of
from .._sources.grids import Grid

# zarr decodes ten chunks at a time, which takes too much memory if they are larger than this.
_LARGEST_CONCURRENT_CHUNK_BYTES = 1 << 20
# They need no parameters to decode.
_COMPRESSORS = ("zstd", "blosc", "gzip")


def local_folder(node: Any) -> Path | None:
    """Where an array or group is, if its store is a local folder."""
    if is_instance(node.store, "zarr.storage", "LocalStore"):
        return Path(node.store.root, node.path)
    # As for a file:// URL.
    files: Any = getattr(getattr(node.store, "fs", None), "sync_fs", None)
    if is_instance(files, "fsspec.implementations.local", "LocalFileSystem"):
        return Path(files._strip_protocol(node.store.path), node.path)
    return None


def chunks_of(array: Any) -> Chunks:
    """The inner chunks, if they are sharded."""
    try:
        return tuple(array.chunks)
    except NotImplementedError:
        # They are rectilinear: of several sizes along an axis.
        return tuple(map(tuple, array.read_chunk_sizes))


def edges_of(array: Any) -> list[Sequence[int]]:
    return list(map(chunk_edges, array.shape, chunks_of(array)))


def mapped_grid(array: Any) -> Grid | None:
    """The array as views of its chunk files, or None if they do not hold plain values."""
    folder, layout = local_folder(array), plain_layout(array)
    if folder is None or layout is None:
        return None
    dtype, order = layout
    chunks = array.chunks
    edges = edges_of(array)
    chunk_bytes = math.prod(chunks) * dtype.itemsize

    def map_chunk(coordinates: tuple[int, ...]) -> NDArray[Any]:
        path = folder / array.metadata.encode_chunk_key(coordinates)
        try:
            size = path.stat().st_size
        except FileNotFoundError:
            return np.broadcast_to(np.array(_fill_value(array), dtype), chunks)
        if size != chunk_bytes:
            raise ValueError(
                f"the zarr chunk {path} is truncated or damaged: "
                f"it has {size} bytes instead of {chunk_bytes}"
            )
        return np.memmap(path, dtype, "r", shape=chunks, order=order)

    def read(box: Box) -> NDArray[Any]:
        return by_chunk(box, edges, dtype, lambda at, part: np.asarray(map_chunk(at)[part]))

    return Grid(array.shape, dtype, read, chunks, mapped=True)


def _fill_value(array: Any) -> Any:
    """What zarr reads from an absent chunk. Without a fill value, that is NaT for times."""
    return array.metadata.dtype.default_scalar() if array.fill_value is None else array.fill_value


def _file_decoder(array: Any) -> Callable[[tuple[int, ...], Box], NDArray[Any]] | None:
    """For local chunks that are only compressed. For a lone one, zarr takes half as long again."""
    import numcodecs
    from zarr.storage import LocalStore

    from .blosc import checked_compressor

    layout = plain_layout(array, compressed=True)
    if type(array.store) is not LocalStore or layout is None or len(array.compressors) != 1:
        return None
    (dtype, order), (codec,), folder = layout, array.compressors, Path(array.store.root, array.path)
    if array.metadata.zarr_format != 2:
        codec = numcodecs.get_codec({"id": codec.to_dict()["name"]})
    codec = checked_compressor(codec)

    def decode(coordinates: tuple[int, ...], part: Box) -> NDArray[Any]:
        try:
            stored = (folder / array.metadata.encode_chunk_key(coordinates)).read_bytes()
        except FileNotFoundError:
            return np.full(shape_of(part), _fill_value(array), array.dtype)
        chunk = np.frombuffer(codec.decode(stored), dtype).reshape(array.chunks, order=order)
        return chunk[part].astype(array.dtype, copy=False)

    return decode


def decoded_grid(array: Any) -> Grid:
    """The array as zarr decodes it."""
    from .blosc import checked_array

    chunks, edges = chunks_of(array), edges_of(array)
    decode_file, checked = _file_decoder(array), checked_array(array)

    def read(box: Box) -> NDArray[Any]:
        with reading(f"a chunk of the zarr array {array.store_path}"):
            if decode_file and all(len(met) == 1 for met in map(overlaps, box, edges)):
                return by_chunk(box, edges, array.dtype, decode_file)
            return np.asarray(checked[box])

    def read_chunk(coordinates: tuple[int, ...], part: Box) -> NDArray[Any]:
        origins = [starts[number] for number, starts in zip(coordinates, edges, strict=True)]
        spans = zip(origins, part, strict=True)
        return read(tuple(slice(origin + span.start, origin + span.stop) for origin, span in spans))

    def read_in_turn(box: Box) -> NDArray[Any]:
        return by_chunk(box, edges, array.dtype, read_chunk)

    large = chunk_size(chunks) * array.dtype.itemsize > _LARGEST_CONCURRENT_CHUNK_BYTES
    # A read of a 1-D array uses its chunks whole, so its length already bounds the memory.
    return Grid(
        array.shape, array.dtype, read_in_turn if large and array.ndim > 1 else read, chunks
    )


def plain_layout(array: Any, compressed: bool = False) -> tuple[np.dtype[Any], Any] | None:
    """The type and the memory order of the chunks, if they are alike and no codec changes them.

    With `compressed`, one of the usual compressors may.
    """
    metadata = array.metadata
    if array.dtype.kind not in "biufmM" or tuple in map(type, chunks_of(array)):
        return None
    if metadata.zarr_format == 2:
        name = getattr(metadata.compressor, "codec_id", None)
        is_plain = metadata.compressor is None or (compressed and name in _COMPRESSORS)
        return (array.dtype, metadata.order) if is_plain and not metadata.filters else None
    codecs = [codec.to_dict() for codec in metadata.codecs]
    if compressed and codecs[-1]["name"] in _COMPRESSORS:
        codecs.pop()
    if [codec["name"] for codec in codecs] != ["bytes"] or metadata.storage_transformers:
        return None
    big_endian = codecs[0].get("configuration", {}).get("endian") == "big"
    return array.dtype.newbyteorder(">" if big_endian else "<"), "C"
