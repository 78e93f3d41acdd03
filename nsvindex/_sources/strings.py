"""Columns of strings, which `dtype` has read as the cells of a text file are."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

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


def peek_at_strings(source: Source, *alike: type) -> tuple[Source, bool]:
    """Whether the first value is a string, or `alike`. It uses up no source."""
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
    return source, isinstance(first, (str, *alike))


def _cells(batch: Batch) -> list[Any]:
    return [
        None
        if absent
        else cell.decode(errors="backslashreplace")
        if isinstance(cell, bytes)
        else cell
        for cell, absent in zip(batch.values.tolist(), mask_of(batch).tolist(), strict=True)
    ]


def _has_nul(values: NDArray[Any]) -> bool:
    """Arrow would end a string of fixed width there."""
    if values.dtype.kind != "U":
        return False
    characters = np.ascontiguousarray(values).view(np.uint32)
    return bool(np.count_nonzero(characters) < np.strings.str_len(values).sum())


def _without_exponents(floats: Any) -> Any:
    """Arrow spells 202401310900.0 with an exponent, which no format of times fits."""
    import pyarrow.compute

    # Past 2**53 the last digits are lost, so such times had better be refused.
    if not 1e10 <= (pyarrow.compute.max(floats).as_py() or 0) < 2**53:
        return floats.cast("string")
    with suppress(pyarrow.ArrowInvalid):
        return floats.cast("int64").cast("string")
    return pyarrow.array([None if each is None else repr(each) for each in floats.to_pylist()])


def arrow_strings(source: Source) -> Iterator[Any]:
    """The values as Arrow arrays of strings, with nulls. See `Source.strings` for dictionaries."""
    import pyarrow

    if source.strings:
        return source.strings()

    def converted(batch: Batch) -> Any:
        if batch.values.dtype.kind != "S" and not _has_nul(batch.values):
            with suppress(pyarrow.ArrowException, UnicodeError, OverflowError):
                array = pyarrow.array(batch.values, mask=batch.missing, from_pandas=True)
                if array.type == pyarrow.float64() and batch.values.dtype.kind == "f":
                    return _without_exponents(array)
                if pyarrow.types.is_string(array.type) or batch.values.dtype.kind in "iuf":
                    return array.cast(pyarrow.string())
        cells = (
            cell if cell is None else str(cell).encode(errors="backslashreplace")
            for cell in _cells(batch)
        )
        return pyarrow.array(cells, pyarrow.string())

    return map(converted, source.batches())


def in_steps(arrays: Iterable[Any], step: int) -> Iterator[Any]:
    """Arrow arrays, cut anew so that all but the last have `step` elements."""
    import pyarrow

    def joined(parts: list[Any]) -> Any:
        return parts[0] if len(parts) == 1 else pyarrow.concat_arrays(parts)

    waiting, count = [], 0
    for array in arrays:
        while len(array):
            waiting.append(array[: step - count])
            array, count = array[len(waiting[-1]) :], count + len(waiting[-1])
            if count == step:
                yield joined(waiting)
                waiting, count = [], 0
    if waiting:
        yield joined(waiting)


def parsed(source: Source, options: ReadOptions, resources: ExitStack) -> Source:
    from .text.cells import CellError
    from .text.values import parse_strings

    try:
        values = parse_strings(arrow_strings(source), options, resources)
    except CellError as error:
        if options.role == "column" and not source.locate:
            raise
        raise ValueError(f"{source.place(error.line - 1)}: {error.problem}") from None
    return replace(
        values,
        description=", ".join(filter(None, [source.description, f"read as {values.dtype}"])),
        paths=source.paths,
        name=source.name,
        locate=source.locate,
        checkpoint=source.checkpoint,
    )
