"""Columns of strings, which `dtype` has read as the cells of a text file are."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .base import Batch, ReadOptions, Source, mask_of
from .keywords import ARRAY_KEYWORDS, CELL_KEYWORDS, warn_of_unused


def with_keywords(
    source: Source,
    options: ReadOptions,
    resources: ExitStack,
    used: Collection[str] = ARRAY_KEYWORDS,
    what: str = "this input",
) -> Source:
    """Apply `dtype` if the reader has not and the values are strings, and warn of what is left."""
    if options.dtype is not None and "dtype" not in used and source.dtype.kind in "SUTO":
        source, is_text = peek_at_strings(source)
        if is_text:
            used = {*used, *CELL_KEYWORDS}
            source = (
                source if _is_string_type(options.dtype) else parsed(source, options, resources)
            )
    elif _is_type(options.dtype, source.dtype):
        used = {*used, "dtype"}
    warn_of_unused(options, used, what)
    return source


def _is_type(given: Any, dtype: np.dtype[Any]) -> bool:
    with suppress(TypeError):
        return given is not None and np.dtype(given) == dtype
    return False


def _is_string_type(dtype: Any) -> bool:
    with suppress(TypeError):
        return np.dtype(dtype).kind in "SUTO"
    return False


def peek_at_strings(source: Source) -> tuple[Source, bool]:
    """Whether the first value is a string, without using up a source that can be read only once."""
    if source.dtype.kind != "O" or source.strings:
        return source, source.dtype.kind in "SUTO"
    batches, seen = source.batches(), []
    for batch in batches:
        seen.append(batch)
        if not mask_of(batch).all():
            break
    first = next((cell for batch in seen[-1:] for cell in _cells(batch) if cell is not None), "")
    if source.read is None and not source.is_spooled:
        source = replace(source, batches=lambda: itertools.chain(seen, batches))
    return source, isinstance(first, str)


def _cells(batch: Batch) -> list[Any]:
    return [
        None if absent else cell.decode(errors="replace") if isinstance(cell, bytes) else cell
        for cell, absent in zip(batch.values.tolist(), mask_of(batch).tolist(), strict=True)
    ]


def arrow_strings(source: Source) -> Iterator[Any]:
    """The values as Arrow arrays of strings, with nulls."""
    import pyarrow

    if source.strings:
        return source.strings()
    texts = ([cell if cell is None else str(cell) for cell in _cells(b)] for b in source.batches())
    return (pyarrow.array(cells, pyarrow.string()) for cells in texts)


def parsed(source: Source, options: ReadOptions, resources: ExitStack) -> Source:
    from .text.values import parse_strings

    values = parse_strings(arrow_strings(source), options, resources)
    return replace(
        values,
        description=", ".join(filter(None, [source.description, f"read as {values.dtype}"])),
        paths=source.paths,
        name=source.name,
        locate=source.locate,
        checkpoint=source.checkpoint,
    )
