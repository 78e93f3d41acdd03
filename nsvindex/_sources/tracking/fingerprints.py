"""Digests of options, files and values."""

from __future__ import annotations

import hashlib
import marshal
import os
import zlib
from collections.abc import Mapping, Set
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import crc32c
from ..base import Source

_READ_BYTES = 1 << 22


def _in_full(facts: Any) -> Any:
    """`repr` shortens an array, rounds its floats, and lists a set in any order."""
    if isinstance(facts, np.dtype):
        return repr(facts)
    if hasattr(facts, "__array__"):
        array = np.asarray(facts)
        content = _in_full(array.tolist()) if array.dtype.kind in "OT" else array.tobytes()
        return repr(array.dtype), array.shape, content
    if isinstance(facts, Mapping | Set):
        items = facts.items() if isinstance(facts, Mapping) else facts
        return sorted(repr(_in_full(item)) for item in items)
    if isinstance(facts, list | tuple):
        return type(facts).__name__, list(map(_in_full, facts))
    return facts


def digest_of(facts: Any, *plain: Any) -> bytes:
    """`plain` holds only strings and integers. A digest gives away no address or password."""
    text = repr(_in_full(facts)).encode(errors="backslashreplace")
    # Far faster than `repr`. Later versions tell equal objects from identical ones.
    return hashlib.sha256(marshal.dumps((text, plain), 2)).digest()


def file_checksum(path: Path, size: int) -> int:
    """Of the first `size` bytes."""
    checksum = 0
    with path.open("rb") as file:
        for start in range(0, size, _READ_BYTES):
            data = file.read(min(_READ_BYTES, size - start))
            checksum = crc32c(checksum, data + bytes(-len(data) % 4))
    return checksum


def values_checksum(source: Source) -> tuple[Any, ...]:
    """That of numbers does not depend on how the source cuts its batches."""
    of_values = of_masks = done = 0
    for batch in source.batches():
        values = batch.values
        if values.dtype.kind in "OT":
            data: Any = repr(values.tolist()).encode(errors="backslashreplace")
        else:
            data = np.ascontiguousarray(values).view(np.uint8)
        of_values = zlib.crc32(data, of_values)
        if batch.missing is not None:
            of_masks = zlib.crc32((done + np.flatnonzero(batch.missing)).data, of_masks)
        done += len(values)
    labels = source.name, source.units, source.rate, str(source.zone), source.is_utc
    return source.dtype, labels, source.length, of_values, of_masks


def is_on_tmpfs(path: Path) -> bool:
    """There, a write through a map changes none of a file's times."""
    with suppress(OSError, AttributeError), open("/proc/self/mountinfo", "rb") as mounts:
        device = path.stat().st_dev
        number = f"{os.major(device)}:{os.minor(device)}".encode()
        kinds = (line.partition(b" - ")[2] for line in mounts if line.split()[2] == number)
        return next(kinds, b"").startswith((b"tmpfs ", b"ramfs ", b"hugetlbfs "))
    return False
