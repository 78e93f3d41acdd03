"""`dtype=` on what has a type already: bytes become raw values, and strings are read as text is."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .base import Batch, ReadOptions, Source, mask_of
from .keywords import ARRAY_KEYWORDS, CELL_KEYWORDS, warn_of_unused
from .memory.arrays import open_ndarray


def open_bytes(buffer: Any, options: ReadOptions) -> Source:
    """Anything with the buffer protocol. Without `dtype`, each byte is a value."""
    values = np.asarray(memoryview(buffer))
    if options.dtype is not None and values.dtype == np.uint8:
        dtype = np.dtype(options.dtype)
        if dtype.itemsize and not dtype.hasobject:
            check_whole_values(values.size, dtype, "the buffer")
            values = np.frombuffer(np.ascontiguousarray(values), dtype)
            options = replace(options, dtype=None)
    warn_of_unused(options, ARRAY_KEYWORDS, "a buffer")
    return open_ndarray(values, options)


def check_whole_values(size: int, dtype: np.dtype[Any], name: str) -> None:
    if size % dtype.itemsize:
        raise ValueError(
            f"{name} has {size} bytes, not a multiple of the {dtype.itemsize} bytes of {dtype}: "
            "it is truncated, or its dtype is another"
        )


def with_keywords(
    source: Source,
    options: ReadOptions,
    resources: ExitStack,
    used: Collection[str] = ARRAY_KEYWORDS,
    what: str = "this input",
) -> Source:
    """Apply `dtype` if the reader has not and the values are strings, and warn of what is left."""
    if options.dtype is not None and "dtype" not in used and source.dtype.kind in "SUTO":
        source, holds_strings = _peek(source)
        if holds_strings:
            used = {*used, *CELL_KEYWORDS}
            source = (
                source if _is_string_type(options.dtype) else _parsed(source, options, resources)
            )
    warn_of_unused(options, used, what)
    return source


def _is_string_type(dtype: Any) -> bool:
    with suppress(TypeError):
        return np.dtype(dtype).kind in "SUTO"
    return False


def _peek(source: Source) -> tuple[Source, bool]:
    """Whether the first value is a string, without using up a source that can be read only once."""
    if source.dtype.kind != "O":
        return source, True
    batches, seen = source.batches(), []
    for batch in batches:
        seen.append(batch)
        if not mask_of(batch).all():
            break
    first = next((cell for cell in _cells(seen) if cell is not None), "")
    if source.read is None:
        source = replace(source, batches=lambda: itertools.chain(seen, batches))
    return source, isinstance(first, str)


def _cells(batches: Iterable[Batch]) -> Iterator[Any]:
    for batch in batches:
        for cell, absent in zip(batch.values.tolist(), mask_of(batch).tolist(), strict=True):
            if absent:
                yield None
            else:
                yield cell.decode(errors="replace") if isinstance(cell, bytes) else cell


def _parsed(source: Source, options: ReadOptions, resources: ExitStack) -> Source:
    from .files.cells import open_cells

    parsed = open_cells(_cells(source.batches()), options, resources)
    description = ", ".join(filter(None, [source.description, f"read as {parsed.dtype}"]))
    return replace(parsed, description=description, paths=source.paths, name=source.name)
