"""Several files, one after another, as one table."""

from __future__ import annotations

import threading
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._messages import warn
from ..._types.numbers import cast
from ..base import (
    Batch,
    Box,
    Checkpoint,
    Layout,
    ReadOptions,
    Source,
    join_batches,
    readable_source,
)
from ..chunks import chunk_edges, overlaps
from ..columns import SeveralDimensionsError
from ..missing import absent, with_missing
from ..spool import Spool, spooled
from ..strings import arrow_strings
from ..table import Field, Table
from .dispatch import open_path
from .partitions import with_partitions

_MOST_OPEN = 8
# Types that can meet in one that holds both. Python's objects compare exactly with numbers.
_FAMILIES = ("biufO", "UTO", "SO", "M", "m")


def open_several(paths: Sequence[Path], options: ReadOptions, resources: ExitStack) -> Table:
    paths = [path for path in paths if path in (options.listed or ())] or paths
    if len(paths) == 1:
        return _open_part(paths[0], options, resources)

    def read(columns: Sequence[ReadOptions]) -> list[Source]:
        parts = resources.enter_context(closing(_OpenFiles(paths, columns, Spool(resources))))
        outlines = [list(map(_metadata, parts[number])) for number in range(len(paths))]
        return [_joined(parts, at, [each[at] for each in outlines]) for at in range(len(columns))]

    def fields() -> list[Field]:
        return _open_part(paths[0], options, resources).fields()

    return Table(read, fields)


def _open_part(path: Path, options: ReadOptions, resources: ExitStack) -> Table:
    return with_partitions(open_path(path, options, resources), path)


def _agreed(paths: Sequence[Path], labels: list[str | None], what: str) -> str | None:
    """The first that a file gives, with a warning if another differs."""
    first = next(filter(None, labels), None)
    for path, label in zip(paths, labels, strict=True):
        if label and label != first:
            warn(f"{what} {label!r} in {path}, but {first!r} in another file")
            break
    return first


def _joined(parts: _OpenFiles, column: int, outlines: list[Source]) -> Source:
    paths = parts.paths
    dtype, model = _common_type(parts, column, outlines)
    name = _agreed(paths, [outline.name for outline in outlines], "the column is")
    units = _agreed(paths, [outline.units for outline in outlines], "the values are in")
    lengths = [outline.length for outline in outlines if outline.length is not None]
    edges = list(accumulate(lengths, initial=0))
    known = len(lengths) == len(paths)

    def batches() -> Iterator[Batch]:
        for number, path in enumerate(paths):
            with parts.alone(number) as part:
                yield from (_converted(batch, dtype, path) for batch in part[column].batches())

    def strings() -> Iterator[Any]:
        for number in range(len(paths)):
            with parts.alone(number) as part:
                yield from (array.cast("large_string") for array in arrow_strings(part[column]))

    def read(start: int, stop: int) -> Batch:
        def read_part(part: Any, rows: slice) -> Any:
            return part[column].read(rows.start, rows.stop)

        return parts.read_across(edges, slice(start, stop), read_part, dtype)

    def piece_starts() -> NDArray[np.int64]:
        pairs = zip(edges, outlines, strict=False)
        inner = [first + part.piece_starts() for first, part in pairs if part.piece_starts]
        return np.unique(np.concatenate([edges, *inner]))[:-1]

    def locate(row: int) -> str:
        number = bisect_right(edges, row) - 1
        return f"{paths[number].name}, {outlines[number].place(row - edges[number])}"

    offsets = [pair for outline in outlines if outline.dates for pair in outline.dates.offsets]
    random_access = known and all(outline.read is not None for outline in outlines)
    return Source(
        dtype,
        edges[-1] if known else None,
        batches,
        description=f"{len(paths):,} files up to {paths[-1].name}; {model.description}",
        paths=tuple(paths),
        missing_applied=True,
        read=read if random_access else None,
        piece_starts=piece_starts if random_access else None,
        name=name,
        zone=model.zone,
        is_utc=model.is_utc,
        units=units,
        rate=model.rate if all(outline.rate == model.rate for outline in outlines) else None,
        is_untyped=model.is_untyped,
        dates=model.dates and model.dates._replace(offsets=offsets),
        is_spooled=any(outline.is_spooled for outline in outlines),
        strings=strings
        if dtype.hasobject and all(outline.strings for outline in outlines)
        else None,
        locate=locate if known else None,
        checkpoint=Checkpoint(edges[-2]) if known else None,
        layout=_stacked(parts, column, outlines, dtype) if random_access else None,
    )


def _stacked(
    parts: _OpenFiles, column: int, outlines: list[Source], dtype: np.dtype[Any]
) -> Layout | None:
    """Arrays that differ only in their first dimension, joined along it."""
    layouts = [outline.layout for outline in outlines if outline.layout]
    if len(layouts) < len(outlines):
        return None
    for path, layout in zip(parts.paths, layouts, strict=True):
        if (layout.shape[1:], layout.dimensions) != (layouts[0].shape[1:], layouts[0].dimensions):
            if parts.columns[column].as_grid:
                raise MismatchError("dimensions", path, parts.paths[0])
            return None
    edges = list(accumulate((layout.shape[0] for layout in layouts), initial=0))

    def read(box: Box) -> Batch:
        def read_part(part: Any, rows: slice) -> Any:
            return part[column].layout.read((rows, *box[1:]))

        return parts.read_across(edges, box[0], read_part, dtype)

    def coordinate(axis: int, options: ReadOptions) -> Source | None:
        found, in_utc = [], []
        for number, path in enumerate(parts.paths):
            with parts.lock, _errors_name(path):
                layout = parts[number][column].layout
                if not (source := layout and layout.coordinate(axis, options)):
                    return None
                found.append(join_batches(source.batches(), source.dtype))
                in_utc.append(source.is_utc)
            if axis and not np.array_equal(found[0].values, found[-1].values):
                raise MismatchError(repr(source.name), path, parts.paths[0])
        common = np.result_type(*{batch.values.dtype for batch in found})
        pairs = zip(found, parts.paths[:1] if axis else parts.paths, strict=False)
        whole = join_batches((_converted(batch, common, path) for batch, path in pairs), common)
        joined = readable_source(common, len(whole.values), lambda *span: whole.part(slice(*span)))
        return replace(joined, is_utc=in_utc[0])

    chunks = None
    if first := layouts[0].chunks:
        own = (chunk_edges(one.shape[0], (one.chunks or first)[0]) for one in layouts)
        starts = [start + at for start, each in zip(edges, own, strict=False) for at in each[:-1]]
        chunks = (tuple(np.diff([*starts, edges[-1]]).tolist()), *first[1:])
    shape = (edges[-1], *layouts[0].shape[1:])
    return Layout(shape, read, chunks, layouts[0].dimensions, coordinate)


class MismatchError(ValueError):
    """The files are not parts of one grid."""

    def __str__(self) -> str:
        what, path, first = self.args
        return f"{path} has other {what} than {first}: files are joined along their first dimension"


class _OpenFiles:
    """Opens each file when it is wanted, and keeps only the last few open.

    A file whose opening reads all of it is copied to `spool` instead, and never opened again.
    """

    def __init__(
        self, paths: Sequence[Path], columns: Sequence[ReadOptions], spool: Spool[Batch]
    ) -> None:
        self.paths, self.lock, self._spool = paths, threading.Lock(), spool
        # Codes that keep the order within one file would mean nothing in the next.
        self.columns = [replace(column, true_values=True) for column in columns]
        self._open: dict[int, tuple[list[Source], ExitStack]] = {}
        self._copied: dict[int, list[Source]] = {}
        self._first_seen: dict[int, list[Any]] = {}

    def __getitem__(self, number: int) -> list[Source]:
        self._open[number] = opened = self._take(number)
        if len(self._open) > _MOST_OPEN:
            self._open.pop(next(iter(self._open)))[1].close()
        return opened[0]

    @contextmanager
    def alone(self, number: int) -> Iterator[list[Source]]:
        """For reading in order, which uses a stream up."""
        with self.lock:
            sources, resources = self._take(number)
        with resources, _errors_name(self.paths[number]):
            yield sources

    def read_across(
        self,
        edges: list[int],
        span: slice,
        read: Callable[[Any, slice], Batch],
        dtype: np.dtype[Any],
    ) -> Batch:
        """`edges` are the files' first rows. `read` gets a file's columns and some of its rows."""
        found = []
        for number, rows, _ in overlaps(span, edges):
            if rows.start < rows.stop:
                with self.lock, _errors_name(path := self.paths[number]):
                    found.append(_converted(read(self[number], rows), dtype, path))
        return join_batches(found, dtype)

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1][1].close()

    def _take(self, number: int) -> tuple[list[Source], ExitStack]:
        if (opened := self._open.pop(number, None)) is not None:
            return opened
        if number in self._copied:
            return self._copied[number], ExitStack()
        path, columns = self.paths[number], self.columns
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise ValueError(f"{path} is a pipe or a device, which cannot be one of several files")
        with ExitStack() as resources, _errors_name(path):
            table = _open_part(path, columns[0], resources)
            sources = table.then(lambda one, own: with_missing(one, own.missing)).read(columns)
            if any(source.is_spooled for source in sources):
                self._copied[number] = [spooled(source, self._spool) for source in sources]
                return self._copied[number], ExitStack()
            seen = [(source.dtype, source.length) for source in sources]
            if self._first_seen.setdefault(number, seen) != seen:
                raise ValueError(f"{path} changed while it was being read")
            return sources, resources.pop_all()


@contextmanager
def _errors_name(path: Path) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        if str(path) in str(error):
            raise
        kinds = SeveralDimensionsError, TypeError, ValueError
        kind = next(kind for kind in kinds if isinstance(error, kind))
        raise kind(f"{path}, one of several files: {error}") from error


def _metadata(source: Source) -> Source:
    """What is known of a part, without the functions that would keep its file open or mapped."""
    starts = None if source.piece_starts is None else source.piece_starts()
    return replace(
        source,
        batches=_closed,
        take=None,
        views=None,
        coding=None,
        read=source.read and _closed,
        strings=source.strings and _closed,
        piece_starts=None if starts is None else lambda: starts,
        layout=source.layout and replace(source.layout, read=_closed, coordinate=_closed),
    )


def _closed(*arguments: Any) -> Any:
    raise ValueError("the file is closed")


def _common_type(
    parts: _OpenFiles, column: int, outlines: list[Source]
) -> tuple[np.dtype[Any], Source]:
    """The dtype that holds all values, and the first part that has any."""
    numbers = list(range(len(outlines)))
    if len({(outline.dtype, outline.zone is None) for outline in outlines}) > 1:
        # The type of a column with no values is an accident.
        numbers = [number for number in numbers if _has_values(parts, number, column)] or [0]
    model = outlines[numbers[0]]
    kinds = {model.dtype.kind}
    for number in numbers:
        other = outlines[number]
        kinds.add(other.dtype.kind)
        related = any(kinds <= set(family) for family in _FAMILIES)
        if not related or (other.zone is None) != (model.zone is None):
            raise ValueError(
                f"{parts.paths[numbers[0]]} holds {_type_name(model)} and {parts.paths[number]} "
                f"holds {_type_name(other)}, which cannot be compared"
            )
    return np.result_type(*{outlines[number].dtype for number in numbers}), model


def _type_name(source: Source) -> str:
    return f"{source.dtype}" + (f" in the zone {source.zone}" if source.zone else "")


def _has_values(parts: _OpenFiles, number: int, column: int) -> bool:
    with parts.alone(number) as part:
        return not all(absent(batch).all() for batch in part[column].batches())


def _converted(batch: Batch, dtype: np.dtype[Any], path: Path) -> Batch:
    if batch.values.dtype == dtype:
        return batch
    present = ~absent(batch)
    given = batch.values[present]
    values = np.zeros(len(present), dtype)
    if len(given):
        values[present], changed = cast(given, dtype)
        if changed.any():
            raise ValueError(
                f"{path} holds {given[changed][0]} as {given.dtype}, which {dtype}, the type "
                "needed for the other files, cannot hold exactly: save them all in one type"
            )
    return Batch(values, ~present)
