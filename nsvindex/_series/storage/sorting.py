"""Sorting rows by key and time, stably: in memory if they fit, and else by DuckDB on disk."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from ..._core import scatter
from ..._index import Positions
from ..._sources.base import Batch, mask_of
from ..._sources.spool import Spool
from ..._threads import in_order
from ..._types.formatting import as_text
from ..._types.numbers import Array
from ..._types.numerals import from_text, to_text

# With their order and one more copy of a column, so many rows stay within the builder's memory.
MOST_IN_MEMORY = 3 << 19
# An index in memory holds the sorted rows there anyway.
MOST_FOR_INDEX_IN_MEMORY = 1 << 25
_ENGINE_MEMORY = "64MB"
_ENGINE_BATCH = 1 << 17
# The engine merges all its runs at once, with a block of each in memory: it fails on long inputs.
MOST_FOR_ENGINE = 1 << 24
_MOST_PARTS = 32
_SAMPLED_ROWS = 1 << 12


def most_in_memory(folder: str | None) -> int:
    """Of rows, for an index in that folder or in memory."""
    return MOST_IN_MEMORY if folder else MOST_FOR_INDEX_IN_MEMORY


class Rows(NamedTuple):
    """Some rows, in any order."""

    # Their numbers in the data.
    numbers: Array
    # Of their keys; None for a single series.
    codes: Array | None
    times: Array
    values: Batch

    def part(self, where: Any) -> Rows:
        codes = None if self.codes is None else self.codes[where]
        return Rows(self.numbers[where], codes, self.times[where], self.values.part(where))


def _grouped(rows: Rows, counts: Positions) -> Rows | None:
    """By a counting sort of the keys. None unless that leaves each key's times in order."""
    if rows.codes is None or rows.times.dtype.hasobject or rows.values.values.dtype.hasobject:
        return None
    codes, starts = np.require(rows.codes, np.int32, ["C", "A"]), np.cumsum(counts) - counts

    def by_key(column: Array) -> Array:
        target = np.empty(len(column), column.dtype)
        scatter(codes, starts.copy(), np.ascontiguousarray(column), target)
        return target

    given = rows.times, rows.numbers, *(one for one in rows.values if one is not None)
    times, numbers, *values = in_order(by_key, given)
    falls = np.flatnonzero(times[1:] < times[:-1]) + 1
    return Rows(numbers, None, times, Batch(*values)) if np.isin(falls, starts).all() else None


def sort_in_memory(rows: Rows, counts: Positions) -> Rows:
    """`counts` has the number of rows of each key."""
    if (grouped := _grouped(rows, counts)) is not None:
        return grouped
    order = np.lexsort([rows.times] if rows.codes is None else [rows.times, rows.codes])
    times, values = in_order(lambda column: column.take(order), (rows.times, rows.values.values))
    missing = None if rows.values.missing is None else rows.values.missing[order]
    is_whole = not len(order) or rows.numbers[-1] == len(order) - 1
    return Rows(order if is_whole else rows.numbers[order], None, times, Batch(values, missing))


def _to_arrow(rows: Rows) -> Any:
    import pyarrow

    values, times = to_text(rows.values.values), rows.times
    columns = {
        "number": rows.numbers,
        "time": times.astype("f4") if times.dtype == np.float16 else times,
        # As their bits, which the engine cannot change.
        "value": values if values.dtype.kind == "S" else values.view(f"u{values.itemsize}"),
        "missing": mask_of(rows.values),
    }
    return pyarrow.record_batch(columns if rows.codes is None else columns | {"code": rows.codes})


def _from_arrow(records: Any, model: Rows) -> Rows:
    columns = {name: records[name].to_numpy(zero_copy_only=False) for name in records.schema.names}
    values, dtype = columns["value"], model.values.values.dtype
    values = from_text(values.astype("S")) if dtype.hasobject else values.view(dtype)
    missing = columns["missing"] if columns["missing"].any() else None
    times = columns["time"].astype(model.times.dtype, copy=False)
    return Rows(columns["number"], columns.get("code"), times, Batch(values, missing))


def _by_engine(batches: Iterable[Rows], folder: str | None) -> Iterator[Rows]:
    import duckdb
    import pyarrow

    rest = iter(batches)
    if (first := next(rest, None)) is None:
        return
    # Arrow would keep what the passes before this one took.
    pyarrow.default_memory_pool().release_unused()
    model, failures = first.part([]), list[BaseException]()

    def records(rows: Rows | None) -> Iterator[Any]:
        try:
            while rows is not None:
                for start in range(0, len(rows.numbers), _ENGINE_BATCH):
                    yield _to_arrow(rows.part(slice(start, start + _ENGINE_BATCH)))
                rows = next(rest, None)
        except (Exception, KeyboardInterrupt) as error:
            # The engine would wrap it in an error of its own.
            failures.append(error)

    reader = pyarrow.RecordBatchReader.from_batches(_to_arrow(model).schema, records(first))
    del first
    # The engine takes only paths that are text.
    folder = folder if as_text(folder) == folder else None
    with tempfile.TemporaryDirectory(prefix=".nsvindex-", dir=folder) as spill:
        settings: dict[str, Any] = {
            "memory_limit": _ENGINE_MEMORY,
            "temp_directory": spill,
            # Each thread needs memory of its own, and at this limit a second one gains nothing.
            "threads": 1,
        }
        try:
            with duckdb.connect(config=settings) as engine:
                engine.execute("SET enable_progress_bar = false")
                order = "time, number" if model.codes is None else "code, time, number"
                # As a plain stream. Given the reader, the engine has Arrow read far ahead.
                result = engine.from_arrow(reader.__arrow_c_stream__()).order(order)
                stream = getattr(result, "to_arrow_reader", None) or result.fetch_record_batch
                for batch in stream(_ENGINE_BATCH):
                    if failures:
                        break
                    yield _from_arrow(batch, model)
        except (duckdb.Error, pyarrow.ArrowException, OSError, RuntimeError) as error:
            failures.append(
                KeyboardInterrupt()
                if re.search("Query interrupted|KeyboardInterrupt", str(error))
                else OSError(f"cannot sort the rows in {folder or tempfile.gettempdir()}: {error}")
            )
    if failures:
        raise failures[0]


def _sort_keys(rows: Rows) -> list[Array]:
    """The least significant first. No two rows have the same."""
    return [rows.numbers, rows.times, *([] if rows.codes is None else [rows.codes])]


def _part_numbers(rows: Rows, splitters: list[Array]) -> Array:
    """For each row, the number of splitters that sort before it."""
    parts = np.zeros(len(rows.numbers), np.uint8)
    for splitter in zip(*splitters, strict=True):
        is_after: Any = False
        for key, bound in zip(_sort_keys(rows), splitter, strict=True):
            is_after = (key > bound) | (is_after & (key == bound))
        parts += is_after
    return parts


def sort_on_disk(
    read: Callable[[], Iterable[Rows]], length: int, folder: str | None
) -> Iterator[Rows]:
    """`read` gives at most `length` rows. Too many are first split at the quantiles of a sample."""
    step, sampled = max(length // _SAMPLED_ROWS, 1), []
    for rows in read() if length > MOST_FOR_ENGINE else ():
        sampled.append(_sort_keys(rows.part(np.arange(0, len(rows.numbers), step))))
    if not sampled:
        yield from _by_engine(read(), folder)
        return
    sample = list(map(np.concatenate, zip(*sampled, strict=True)))
    count = min(length * 5 // 4 // MOST_FOR_ENGINE + 1, _MOST_PARTS)
    quantiles = np.lexsort(sample)[np.arange(1, count) * (len(sample[0]) - 1) // count]
    with ExitStack() as resources:
        files = [resources.enter_context(ExitStack()) for _ in range(count)]
        spools, lengths = [Spool[Rows](file, folder, memory=1) for file in files], [0] * count
        for rows in read():
            parts = _part_numbers(rows, [key[quantiles] for key in sample])
            for part, spool in enumerate(spools):
                if len(chosen := np.flatnonzero(parts == part)):
                    spool.append(rows.part(chosen))
                    lengths[part] += len(chosen)
        for file, spool, part_length in zip(files, spools, lengths, strict=True):
            with file:
                yield from sort_on_disk(spool.__iter__, part_length, folder)
