"""Several files, one after another, as one series."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base import Batch, ReadOptions, Source, join_batches
from ..keywords import warn
from ..missing import absent, with_missing
from .dispatch import open_path

_MOST_OPEN = 8
# Types that can meet in one that holds both. Python's objects compare exactly with numbers.
_FAMILIES = ("biufO", "UTO", "SO", "M", "m")


def open_several(paths: Sequence[Path], options: ReadOptions, resources: ExitStack) -> Source:
    if len(paths) == 1:
        return open_path(paths[0], options, resources)
    # Codes that keep the order within one file would mean nothing in the next.
    parts = _Parts(paths, replace(options, true_values=True))
    resources.enter_context(closing(parts))
    outlines = [_outline(parts[number]) for number in range(len(paths))]
    dtype, model = _common_type(parts, outlines)
    for path, outline in zip(paths, outlines, strict=True):
        if outline.name and model.name and outline.name != model.name:
            warn(f"the column is {outline.name!r} in {path}, but {model.name!r} in another file")
            break
    lengths = [outline.length for outline in outlines if outline.length is not None]
    edges = np.cumsum([0, *lengths], dtype=np.int64)
    known = len(lengths) == len(paths)
    lock = threading.Lock()

    def batches() -> Iterator[Batch]:
        for number, path in enumerate(paths):
            with parts.alone(number) as part:
                yield from (_converted(batch, dtype, path) for batch in part.batches())

    def read(start: int, stop: int) -> Batch:
        found = []
        while start < stop:
            number = int(np.searchsorted(edges, start, side="right")) - 1
            first, end = int(edges[number]), min(stop, int(edges[number + 1]))
            with lock, _naming(paths[number]):
                read_part = parts[number].read
                assert read_part is not None
                found.append(
                    _converted(read_part(start - first, end - first), dtype, paths[number])
                )
            start = end
        return join_batches(found, dtype)

    def piece_starts() -> NDArray[np.int64]:
        starts = [edges]
        for first, outline in zip(edges, outlines, strict=False):
            if outline.piece_starts is not None:
                starts.append(first + outline.piece_starts())
        return np.unique(np.concatenate(starts))[:-1]

    random_access = known and all(outline.read is not None for outline in outlines)
    return Source(
        dtype,
        int(edges[-1]) if known else None,
        batches,
        description=f"{len(paths):,} files up to {paths[-1].name}; {model.description}",
        paths=tuple(paths),
        missing_applied=True,
        read=read if random_access else None,
        piece_starts=piece_starts if random_access else None,
        name=model.name,
        zone=model.zone,
    )


class _Parts:
    """Opens each file when it is wanted, and keeps only the last few open."""

    def __init__(self, paths: Sequence[Path], options: ReadOptions) -> None:
        self.paths, self._options = paths, options
        self._open: dict[int, tuple[Source, ExitStack]] = {}
        self._first_seen: dict[int, tuple[Any, ...]] = {}

    def __getitem__(self, number: int) -> Source:
        self._open[number] = opened = self._take(number)
        if len(self._open) > _MOST_OPEN:
            self._open.pop(next(iter(self._open)))[1].close()
        return opened[0]

    @contextmanager
    def alone(self, number: int) -> Iterator[Source]:
        """For reading in order, which uses a stream up."""
        source, resources = self._take(number)
        with resources, _naming(self.paths[number]):
            yield source

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1][1].close()

    def _take(self, number: int) -> tuple[Source, ExitStack]:
        if (opened := self._open.pop(number, None)) is not None:
            return opened
        path = self.paths[number]
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise ValueError(f"{path} is a pipe or a device, which cannot be one of several files")
        with ExitStack() as resources, _naming(path):
            source = with_missing(open_path(path, self._options, resources), self._options.missing)
            seen = source.dtype, source.length
            if self._first_seen.setdefault(number, seen) != seen:
                raise ValueError(f"{path} changed while it was being read")
            return source, resources.pop_all()


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        if str(path) in str(error):
            raise
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{path}, one of several files: {error}") from error


def _outline(source: Source) -> Source:
    """What is known of a part, without the functions that would keep its file open or mapped."""
    starts = None if source.piece_starts is None else source.piece_starts()
    return Source(
        source.dtype,
        source.length,
        _closed,
        description=source.description,
        read=source.read and _closed,
        piece_starts=None if starts is None else lambda: starts,
        name=source.name,
        zone=source.zone,
    )


def _closed(*bounds: int) -> Any:
    raise ValueError("the file is closed")


def _common_type(parts: _Parts, outlines: list[Source]) -> tuple[np.dtype[Any], Source]:
    """The type for all values, and the first part that has a say in it."""
    numbers = list(range(len(outlines)))
    if len({(outline.dtype, outline.zone is None) for outline in outlines}) > 1:
        # The type of a column with no values is an accident.
        numbers = [number for number in numbers if _has_values(parts, number)] or [0]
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


def _has_values(parts: _Parts, number: int) -> bool:
    with parts.alone(number) as part:
        return not all(absent(batch).all() for batch in part.batches())


def _converted(batch: Batch, dtype: np.dtype[Any], path: Path) -> Batch:
    if batch.values.dtype == dtype:
        return batch
    present = ~absent(batch)
    given = batch.values[present]
    values = np.zeros(len(present), dtype)
    if len(given):
        with np.errstate(invalid="ignore"):
            values[present] = converted = given.astype(dtype)
            changed = converted.astype(given.dtype) != given
        if changed.any():
            raise ValueError(
                f"{path} holds {given[changed][0]} as {given.dtype}, which {dtype}, the type "
                "needed for the other files, cannot hold exactly: save them all in one type"
            )
    return Batch(values, ~present)
