"""Refusing a truncated Blosc chunk: numcodecs trusts its header, and reads beyond its end."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numcodecs
import zarr
from zarr.abc.codec import BytesBytesCodec
from zarr.codecs import ShardingCodec


def _check(stored: Any) -> None:
    if len(stored) < max(int.from_bytes(bytes(stored[12:16]), "little"), 16):
        raise ValueError("a Blosc chunk is truncated")


class _CheckedBlosc(numcodecs.Blosc):  # type: ignore[misc]
    def decode(self, buf: Any, out: Any = None) -> Any:
        _check(buf)
        return super().decode(buf, out)


@dataclass(frozen=True)
class _Check(BytesBytesCodec):
    is_fixed_size = True

    async def _decode_single(self, chunk_data: Any, chunk_spec: Any) -> Any:
        _check(chunk_data.as_numpy_array())
        return chunk_data

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        return input_byte_length


def checked_compressor(codec: Any) -> Any:
    """For one of numcodecs. Blosc needs no parameters to decode."""
    return _CheckedBlosc() if isinstance(codec, numcodecs.Blosc) else codec


def _checked_codecs(codecs: Any) -> tuple[Any, ...]:
    checked = []
    for codec in codecs:
        is_shard = isinstance(codec, ShardingCodec)
        checked.append(replace(codec, codecs=_checked_codecs(codec.codecs)) if is_shard else codec)
        if codec.to_dict().get("name") in ("blosc", "numcodecs.blosc"):
            checked.append(_Check())
    return tuple(checked)


def checked_array(array: Any) -> Any:
    """The same array, only for reading."""
    old = array.metadata
    if "blosc" not in str(old.to_dict()):
        return array
    if old.zarr_format == 2:
        filters = old.filters and tuple(map(checked_compressor, old.filters))
        new = replace(old, compressor=checked_compressor(old.compressor), filters=filters)
    else:
        new = replace(old, codecs=_checked_codecs(old.codecs))
    return zarr.Array(zarr.AsyncArray(new, array.store_path, getattr(array, "config", None)))
