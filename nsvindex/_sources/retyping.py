"""What a reader has left of the keywords: `dtype` reads strings as text is read, the rest warn."""

from __future__ import annotations

import itertools
from collections.abc import Collection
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
        source, holds_strings = _peek(source)
        if holds_strings:
            used = {*used, *CELL_KEYWORDS}
            source = (
                source if _is_string_type(options.dtype) else _parsed(source, options, resources)
            )
    elif _is_type(options.dtype, source.dtype):
        used = {*used, "dtype"}
    warn_of_unused(options, used, what)
    return source


def parsed_if_strings(source: Source, options: ReadOptions, resources: ExitStack) -> Source:
    if source.dtype.kind not in "SUTO":
        return source
    source, holds_strings = _peek(source)
    return _parsed(source, options, resources) if holds_strings and source.length != 0 else source


def _is_type(given: Any, dtype: np.dtype[Any]) -> bool:
    with suppress(TypeError):
        return given is not None and np.dtype(given) == dtype
    return False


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
    first = next(
        (cell for cell in itertools.chain(*map(_cells, seen[-1:])) if cell is not None), ""
    )
    if source.read is None:
        source = replace(source, batches=lambda: itertools.chain(seen, batches))
    return source, isinstance(first, str)


def _cells(batch: Batch) -> list[Any]:
    return [
        None if absent else cell.decode(errors="replace") if isinstance(cell, bytes) else cell
        for cell, absent in zip(batch.values.tolist(), mask_of(batch).tolist(), strict=True)
    ]


def _parsed(source: Source, options: ReadOptions, resources: ExitStack) -> Source:
    from .files.cells import open_cells

    runs = (
        [None if cell is None else str(cell) for cell in _cells(batch)]
        for batch in source.batches()
    )
    parsed = open_cells(runs, options, resources)
    description = ", ".join(filter(None, [source.description, f"read as {parsed.dtype}"]))
    return replace(parsed, description=description, paths=source.paths, name=source.name)
