"""Lists, ranges and iterables: of values, of rows or of whole tables."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from ..base import (
    OBJECT_BATCH_LENGTH,
    Batch,
    ReadOptions,
    SameCoding,
    Source,
    is_instance,
    mask_of,
    readable_source,
)
from ..columns import refuse_column
from ..missing import mark_missing
from ..spool import Spool
from .arrow import open_arrow
from .libraries import reader_of
from .polars_objects import open_polars
from .python_values import TypeInference, range_source
from .rows import field_names, is_row, refuse_groups, table_cells

# Shorter arrays are flattened faster one value at a time.
_LONG_ARRAY = 256


def open_sequence(items: Sequence[Any], options: ReadOptions, resources: ExitStack) -> Source:
    """A list, tuple or range."""
    if items and _is_table(items[0], options):
        return _open_tables(iter(items), options, resources)
    if (table := table_cells(items, items, options)) is not None:
        return _open_cells(*table, options, resources)
    refuse_column(options)
    if isinstance(items, range) and (numbers := range_source(items)) is not None:
        return numbers
    inference = TypeInference(options.missing, options.true_values)
    for part in [[*items[:1], *items[-1:]]] if isinstance(items, range) else _parts(items):
        inference.add(part)
    return readable_source(
        inference.dtype(),
        len(items),
        lambda start, stop: inference.read(items[start:stop]),
        take=lambda positions: inference.read([items[at] for at in positions.tolist()]),
        missing_applied=True,
        zone=inference.zone(),
    )


def open_iterable(iterable: Iterable[Any], options: ReadOptions, resources: ExitStack) -> Source:
    """Items that can be read only once."""
    refuse_groups(iterable)
    items = iter(iterable)
    head = list(itertools.islice(items, 1))
    if head and isinstance(head[0], os.PathLike):
        raise TypeError("files come from an iterator in any order: pass a list, or a pattern")
    if head and _is_table(head[0], options):
        return _open_tables(itertools.chain(head, items), options, resources)
    # Rows may be whole arrays, so few are gathered if they are going to be taken apart.
    taken_apart = options.flatten or options.column is not None or options.others
    few = head and is_row(head[0]) and (taken_apart or hasattr(head[0], "ndim"))
    head += itertools.islice(items, 1 if few else OBJECT_BATCH_LENGTH - 1)
    items = itertools.chain(head, items)
    if (table := table_cells(head, items, options, iterable)) is not None:
        return _open_cells(*table, options, resources)
    refuse_column(options)
    if not few and len(head) < OBJECT_BATCH_LENGTH:
        return open_sequence(head, options, resources)
    inference = TypeInference(options.missing, options.true_values)

    def batches() -> Iterator[Batch]:
        for part in _parts(items):
            inference.add(part)
            yield inference.convert(part)

    source = _spooled(batches(), inference, resources)
    return replace(
        source,
        batches=lambda: (mark_missing(batch, inference.missing) for batch in source.batches()),
        zone=inference.zone(),
    )


def replayable(items: Any, resources: ExitStack) -> Callable[[], Iterator[Any]]:
    """Use up an iterator, so that its items can be had once for each column."""
    spool = Spool[Any](resources)
    for item in items:
        # Few libraries' rows can be pickled, and a cursor's would lose their names.
        is_row = not hasattr(item, "shape") and not isinstance(item, Mapping)
        names = field_names(item, items) if is_row else ()
        spool.append(dict(zip(names, item, strict=True)) if names else item)
    return spool.__iter__


def _open_cells(
    cells: Iterator[Any], name: str | None, options: ReadOptions, resources: ExitStack
) -> Source:
    source = open_iterable(
        cells, replace(options, column=None, flatten=False, others=()), resources
    )
    return replace(source, name=name)


def _is_table(item: Any, options: ReadOptions) -> bool:
    """Whether the item is a part of the input. A 1-D array may as well be a row."""
    if isinstance(item, np.ndarray) and item.ndim:
        is_long = item.size >= _LONG_ARRAY and item.dtype.kind in "biufmM"
        if item.dtype.names or options.column is not None:
            return bool(item.dtype.names) or item.ndim == 2
        return options.flatten and is_long
    if reader_of(item) in (open_arrow, open_polars):
        return options.flatten or hasattr(item, "schema")
    return is_instance(item, "pandas", "DataFrame") or is_instance(item, "xarray", "Dataset")


def _open_table(table: Any, options: ReadOptions, resources: ExitStack) -> Source:
    if (reader := reader_of(table)) and (not isinstance(table, np.ndarray) or table.ndim):
        return reader(table, options)
    if options.flatten and options.column is None:
        return open_sequence([table], options, resources)
    raise TypeError(f"the input holds a value of type {type(table).__name__} among its tables")


def _open_tables(tables: Iterator[Any], options: ReadOptions, resources: ExitStack) -> Source:
    """One after another, as a reader gives them that was asked for chunks."""
    sources = (_open_table(table, options, resources) for table in tables)
    first = next(sources)
    inference, coding = TypeInference(None, numpy_times=False), SameCoding()

    def batches() -> Iterator[Batch]:
        for source in itertools.chain([first], sources):
            if first.name not in (None, source.name):
                raise ValueError(
                    f"the tables differ: one has the column {first.name!r}, "
                    f"and a later one has {source.name!r} in its place"
                )
            # Unchecked, since a part with no values may have any type.
            missing = None if source.missing_applied else options.missing
            for batch in (mark_missing(batch, missing) for batch in source.batches()):
                coding.check(source)
                inference.add_batch(batch)
                yield batch

    return replace(_spooled(batches(), inference, resources), name=first.name, zone=first.zone)


def _spooled(batches: Iterator[Batch], inference: TypeInference, resources: ExitStack) -> Source:
    """Batches that add to `inference` as they come.

    The last of them may need a wider type than the first, so numbers wait in a temporary file
    until the type is known. That is far faster than comparing them all as objects.
    """
    spool, length = Spool[Batch](resources), 0
    for batch in batches:
        if inference.dtype().hasobject:
            batches = itertools.chain([batch], batches)
            break
        # Any objects here are all missing.
        spool.append(
            batch if batch.values.dtype.kind in "biufmM" else Batch(mask_of(batch), mask_of(batch))
        )
        length += len(batch.values)

    def widened() -> Iterator[Batch]:
        yield from map(inference.widen, spool)
        for batch in batches:
            yield batch if batch.values.dtype == object else inference.widen(batch)

    dtype = inference.dtype()
    return Source(dtype, None if dtype.hasobject else length, widened, missing_applied=True)


def _parts(iterable: Iterable[Any]) -> Iterator[list[Any]]:
    items = iter(iterable)
    while part := list(itertools.islice(items, OBJECT_BATCH_LENGTH)):
        yield part
