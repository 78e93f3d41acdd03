"""Extending an index over data that has grown: old chunks are copied, and only the rest encoded."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from .._core import Builder
from .._index import Index
from .._index import open as open_index
from .._index.series_section import SERIES_FLAG
from .._messages import Advice
from .._sources.base import Batch, Source, batch_length, join_batches
from .._sources.cache import CachedReader
from .._sources.keywords import ReadKeywords, read_options
from .._sources.opening import open_source
from . import lifecycle
from .api import progress_bar, write_source
from .old_stack import ChangedValuesError, OldStack
from .options import BuildOptions, check_options
from .ordered import OrderedEncoder

# So many old values at each end are compared with the index. A short array is compared whole.
CHECKED_ROWS = 1 << 13
WHOLLY_CHECKED_ROWS = 1 << 17
# Their bytes are checked and copied while they are in the cache.
_COPIED_ROWS = 1 << 20


def _copy_chunks(old: Index, count: int, chunk_length: int, builder: Builder) -> tuple[int, ...]:
    """Returns the depth of each side after them."""
    storage, step = old._open_storage(), max(min(_COPIED_ROWS // chunk_length, 1 << 12), 1)
    depths, offset = (1, 1), old._facts.chunks_offset
    with storage.reading_in_order():
        for first in range(0, count, step):
            records, depths = old._reader.recover_records(first, min(step, count - first), *depths)
            end = old._reader.chunk_end(min(first + step, count) - 1)
            builder.commit(storage.view(offset, end - offset), records)
            offset = end
    return depths


def write_extended(
    old: Index,
    unchanged: int,
    data: CachedReader,
    target: Any,
    options: BuildOptions,
    progress: bool,
) -> None:
    """The first `unchanged` values of `data` are those that `old` has."""
    layout, source = options.layout, data.source
    length = source.length or 0
    kept = unchanged - unchanged % layout.chunk_length
    with lifecycle.building(target, options) as (builder, folder):
        depths = _copy_chunks(old, kept // layout.chunk_length, layout.chunk_length, builder)
        started = (old.argmax if old.sides == "max" else old.argmin)(0, kept) >= 0
        stacks = [
            OldStack(old, kept, depths[slot], data, layout, slot)
            for slot in range(len(layout.slots))
        ]
        encoder = OrderedEncoder(
            builder, layout, folder, source.dtype, kept, stacks if started else None
        )
        with closing(encoder), progress_bar(length - kept, progress) as advance:
            for start in range(kept, length, step := batch_length(source.dtype)):
                encoder.add(batch := data.read(start, min(start + step, length)))
                advance(len(batch.values))
            encoder.finish()


def _answers(index: Index, start: int, stop: int) -> Iterator[Any]:
    """Those that together tell the whole order that an index knows of a range."""
    rows = np.arange(start, stop)
    for side, name in (("min", "prev_smaller"), ("max", "prev_larger")):
        if index.sides in (side, "both"):
            yield getattr(index, f"arg{side}")(rows, rows + 1) < 0
            for or_equal in (False, True):
                yield np.maximum(getattr(index, name)(slice(start, stop), or_equal) - start, -1)


def _check(old: Index, start: int, batch: Batch, options: BuildOptions) -> None:
    count, target = len(batch.values), io.BytesIO()
    source = Source(batch.values.dtype, count, lambda: iter([batch]))
    write_source(source, target, options._replace(threads=1), progress=False)
    with open_index(target.getbuffer()) as alone:
        if not all(
            map(np.array_equal, _answers(alone, 0, count), _answers(old, start, start + count))
        ):
            raise ChangedValuesError(start, start + count - 1)


def _checked_ranges(length: int) -> list[tuple[int, int]]:
    if length <= WHOLLY_CHECKED_ROWS:
        return [(0, length)] if length else []
    return [(0, CHECKED_ROWS), (length - CHECKED_ROWS, length)]


def _refuse_shorter(old: Index, length: int | None) -> None:
    if length is not None and length < len(old):
        raise ValueError(
            f"the input has {length:,} values, and the index already has {len(old):,}: "
            "extend takes the whole grown input, not only what is new"
        )


def _checking(old: Index, source: Source, options: BuildOptions) -> Iterator[Batch]:
    """The batches of a source that has to be read whole."""
    seen: dict[tuple[int, int], list[Batch]] = {span: [] for span in _checked_ranges(len(old))}
    done = 0
    for values, missing in source.batches():
        for (start, stop), parts in seen.items():
            if done < stop and start < done + len(values):
                part = slice(max(start - done, 0), stop - done)
                parts.append(
                    Batch(values[part].copy(), None if missing is None else missing[part].copy())
                )
        done += len(values)
        yield Batch(values, missing)
    _refuse_shorter(old, done)
    for (start, _), parts in seen.items():
        _check(old, start, join_batches(parts, source.dtype), options)


def options_of(old: Index, threads: int | None) -> BuildOptions:
    facts = old._facts
    options = check_options(old.sides, facts.block_size, None, threads, facts.layout)
    return options._replace(metadata=old._reader.metadata())


def extend_source(
    source: Source, path: str | os.PathLike[str], threads: int | None, progress: bool
) -> None:
    with open_index(path) as old:
        if flags := old._facts.optional_flags:
            what = (
                f"is a Series index: {Advice('use refresh()', 'a question updates it')}"
                if flags & SERIES_FLAG
                else "has data that would be lost"
            )
            raise ValueError(f"cannot extend {os.fsdecode(path)}, which {what}")
        options = options_of(old, threads)
        _refuse_shorter(old, source.length)
        if source.read is None or source.length is None:
            checked = replace(source, batches=lambda: _checking(old, source, options))
            write_source(checked, path, options, progress)
            return
        data = CachedReader(source)
        for start, stop in _checked_ranges(len(old)):
            _check(old, start, data.read(start, stop), options)
        if source.length > len(old):
            write_extended(old, len(old), data, path, options, progress)


def extend(
    path: str | os.PathLike[str],
    values: Any,
    *,
    threads: int | None = None,
    progress: bool = False,
    **keywords: Unpack[ReadKeywords],
) -> Index:
    """Bring an index up to its values, which have grown at their end.

    The result has the bytes of a new build with the same options, and replaces the file as a build
    does. An input with random access is read only where it is new and in a few old places, so a
    change among the old values is not always seen. Any other input is read whole.

    Parameters
    ----------
    path : path
        Of the index.
    values : array_like, table, path or binary file
        The whole input, old and new.
    threads, progress, **keywords
        As for `build`.

    Returns
    -------
    Index
        The extended index, open.

    Raises
    ------
    ValueError
        If the input is shorter than the index, or if the old values that are read are in another
        order than it has: the first and last 8,192, all if there are at most 131,072, and those
        that a bisection meets. The file then stays as it was.

    See Also
    --------
    Series.refresh : Does this by itself, and notices other changes.

    Examples
    --------
    >>> import nsvindex
    >>> nsvindex.build([5, 4, 5], "log.nsv").close()
    >>> nsvindex.extend("log.nsv", [5, 4, 5, 3, 7]).argmax()
    4
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError("extend takes the path of the index first, and then the values")
    with open_source(values, read_options(keywords, "extend")) as source:
        extend_source(source, path, threads, progress)
    return open_index(path)
