"""The user's metadata as MessagePack, within the format's limits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._core import MAX_METADATA_SIZE, FormatError

MAX_DEPTH = 32


def _contents(container: Any) -> Iterable[Any]:
    if not isinstance(container, Mapping):
        return [*container]
    if any(isinstance(key, tuple) for key in container):
        raise TypeError("metadata cannot have tuples as keys")
    return [*container, *container.values()]


def _check_shape(metadata: Any) -> None:
    """Level by level and with a budget, so that cycles and huge structures are refused quickly."""
    if not isinstance(metadata, Mapping):
        raise TypeError(f"metadata must be a mapping, not {type(metadata).__name__}")
    if not all(isinstance(key, str) for key in metadata):
        raise TypeError("the keys of metadata must be strings")
    # Each container of a level once, with the number of places in which it stands.
    level: dict[int, Any] = {id(metadata): metadata}
    uses = Counter(level.keys())
    budget = MAX_METADATA_SIZE
    for _ in range(MAX_DEPTH):
        inner: dict[int, Any] = {}
        inner_uses: Counter[int] = Counter()
        for identity, container in level.items():
            budget -= uses[identity] * len(container)
            for item in _contents(container) if budget >= 0 else ():
                if isinstance(item, str | bytes | bytearray):
                    budget -= uses[identity] * len(item)
                elif isinstance(item, list | tuple | Mapping):
                    inner[id(item)] = item
                    inner_uses[id(item)] += uses[identity]
        if budget < 0:
            raise ValueError("metadata takes more than the limit of 1 MiB")
        if not inner:
            return
        level, uses = inner, inner_uses
    raise ValueError(f"metadata is nested deeper than the limit of {MAX_DEPTH} levels")


def _plain(value: Any) -> Any:
    if isinstance(value, np.bool_ | np.integer | np.floating) and value.dtype.kind != "m":
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, int):
        raise ValueError(f"metadata cannot hold {value}: it needs more than 64 bits")
    raise TypeError(f"metadata cannot hold a value of type {type(value).__name__}")


def pack(metadata: Mapping[str, Any] | None) -> bytes:
    if metadata is None:
        return b""
    _check_shape(metadata)
    if not metadata:
        return b""
    import msgpack

    packed: bytes = msgpack.packb(metadata, default=_plain)
    return packed


def unpack(packed: bytes) -> dict[str, Any]:
    if not packed:
        return {}
    import msgpack

    try:
        # Skipping allocates nothing, so false lengths are found before they can take memory.
        walker = msgpack.Unpacker()
        walker.feed(packed)
        walker.skip()
        metadata: dict[str, Any] = msgpack.unpackb(packed, strict_map_key=False)
        _check_shape(metadata)
    except msgpack.StackError:
        raise FormatError(
            f"the index has bad metadata: it is nested deeper than the limit of {MAX_DEPTH} levels"
        ) from None
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        reason = str(error) or "it is not valid MessagePack"
        raise FormatError(f"the index has bad metadata: {reason}") from None
    return metadata
