"""The two columns of a series: where each comes from, and how to tell whether it has changed."""

from __future__ import annotations

import glob
import os
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._sources.base import ReadOptions, Source, is_instance, mask_of
from .._sources.files.names import STANDARD_INPUT, is_pattern, listed_paths
from .._sources.files.streams import from_object
from .._sources.opening import named_paths, open_source
from .._zarr import identity
from .._zarr.source import is_zarr
from .growth import Growth, Lines
from .numerals import to_text
from .scale import Scale
from .spill import Spill, spilled


@dataclass(frozen=True)
class Data:
    """An input that can be opened again and again."""

    # Gives what `open_source` takes.
    current: Callable[[], Any]
    # For the column with some name: the local files behind it, if those are all that it depends on.
    files: Callable[[Any], list[Path]] | None = None
    # What else identifies it. With neither, only its contents do.
    facts: Callable[[Any], Any] | None = None
    # Without its folder.
    name: str | None = None
    # What can be read only once cannot change either.
    is_fixed: bool = False
    # It is read from its files as a whole, so their growth is its own.
    may_grow: bool = False


class Selection(NamedTuple):
    data: Data
    options: ReadOptions


def _anchored(data: Any) -> Any:
    """The working folder may change before the data is first read."""
    if not isinstance(data, str | os.PathLike):
        return [path.absolute() for path in listed_paths(data) or ()] or data
    return (
        os.path.join(glob.escape(os.getcwd()), data) if is_pattern(data) else Path(data).absolute()
    )


def _in_files(data: Any) -> Data:
    def files(column: Any) -> list[Path]:
        return [identity.member_folder(path, column) for path in named_paths(data) or ()]

    name = Path(os.path.abspath(data)).name if isinstance(data, str | os.PathLike) else None
    return Data(lambda: data, files, name=name, may_grow=not hasattr(data, "schema"))


def _in_zarr(node: Any) -> Data:
    def current() -> Any:
        return identity.reopened(node)

    if (path := identity.local_path(node)) is not None:
        return replace(
            _in_files(path),
            current=current,
            facts=lambda column: node.path if path.is_file() else None,
        )
    if identity.is_in_memory(node):
        return Data(current)
    return Data(current, facts=lambda column: identity.remote_state(current(), column))


def _in_mapped_file(array: Any) -> Data:
    """The same bytes are mapped anew, since another file may have taken the name."""
    path, whole = Path(array.filename), array
    while isinstance(whole.base, np.ndarray):
        whole = whole.base
    offset = whole.offset + array.ctypes.data - whole.ctypes.data
    place = array.shape, array.dtype, offset, array.strides

    def current() -> Any:
        try:
            return np.ndarray(*place[:2], np.memmap(path, mode="r"), *place[2:])
        except (TypeError, ValueError):
            raise ValueError(f"{path} has shrunk since it was mapped: map it again") from None

    return replace(_in_files(path), current=current, facts=lambda column: place, may_grow=False)


def _in_stream(stream: Any, name: str, resources: ExitStack) -> Data:
    file = from_object(stream, name, "", resources)
    if not file.stream.seekable():
        copy = file.on_disk()
        return Data(lambda: copy, is_fixed=True)
    if is_instance(stream, "fsspec.spec", "AbstractBufferedFile"):
        return Data(
            lambda: stream,
            facts=lambda column: (
                stream.path,
                stream.tell(),
                identity.versions(stream.fs.info(stream.path)),
            ),
        )
    return Data(lambda: stream)


def _in_iterator(items: Any, twice: bool) -> Data:
    if not twice:
        return Data(lambda: items, is_fixed=True)
    if is_instance(items, "pyarrow", "RecordBatchReader"):
        table = items.read_all()
        return Data(lambda: table, is_fixed=True)
    held = list(items)
    return Data(lambda: iter(held), is_fixed=True)


def _find(data: Any, resources: ExitStack, twice: bool = False) -> Data:
    if isinstance(data, str | os.PathLike):
        if os.fspath(data) == STANDARD_INPUT and sys.stdin is not None:
            return _in_stream(sys.stdin.buffer, "standard input", resources)
        if os.path.exists(data) and not (os.path.isfile(data) or os.path.isdir(data)):
            return _in_stream(resources.enter_context(open(data, "rb")), os.fspath(data), resources)
    if named_paths(data) is not None:
        return _in_files(_anchored(data))
    if is_zarr(data):
        return _in_zarr(data)
    if isinstance(data, np.memmap) and data.mode != "c" and os.path.isfile(data.filename or ""):
        return _in_mapped_file(data)
    if hasattr(data, "read") and hasattr(data, "close") and not hasattr(data, "shape"):
        return _in_stream(data, "the stream", resources)
    if isinstance(data, Iterator):
        return _in_iterator(data, twice)
    return Data(lambda: data)


def _own_times(data: Any, time: Any, column: Any) -> Any:
    """The index of a pandas object or the coordinate of an xarray one, if that is what is meant."""
    if is_instance(data, "pandas", "Series", "DataFrame"):
        index = data.index
        if time is not None:
            named = time in index.names and time not in getattr(data, "columns", ())
            return index.get_level_values(time) if named else None
        if index.nlevels > 1:
            raise ValueError("the index has several levels: name the one with the times as time=")
        return (
            None
            if is_instance(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)
            else index
        )
    if is_instance(data, "xarray", "Dataset") and time is None:
        names = [column] if column in data else list(data.data_vars)
        data = data[names[0]] if len({data[name].dims for name in names}) == 1 else None
    if is_instance(data, "xarray", "DataArray"):
        long = [name for name in data.dims if data.sizes[name] == data.size]
        name = long[0] if time is None and long else time
        return data.coords[name] if name in list(data.coords) else None
    return None


def _of_records(dtype: Any) -> bool:
    try:
        return np.dtype(dtype).names is not None
    except TypeError:
        return False


def select(
    data: Any, time: Any, reading: ReadOptions, resources: ExitStack
) -> tuple[Selection, Selection | None]:
    """The values and their times; None for the row numbers."""
    is_name = isinstance(time, str | int | np.integer)
    own = _own_times(data, time, reading.column) if time is None or is_name else time
    values = Selection(_find(data, resources, twice=is_name), reading)
    if own is not None:
        return values, Selection(_find(own, resources), ReadOptions(true_values=True))
    # Markers and a type are those of the values, unless the type is a whole record's.
    dtype = reading.dtype if _of_records(reading.dtype) else None
    options = replace(reading, column=time, missing=None, dtype=dtype, true_values=True)
    return values, Selection(values.data, options) if is_name else None


class Input:
    """One column, opened when it is first needed."""

    def __init__(self, selection: Selection, folder: str | None, resources: ExitStack) -> None:
        self.data, self.options = selection
        self._folder, self._resources = folder, resources
        self.growth = Growth()
        self._source: Source | None = None
        # Whether the index must keep the column, as it has no random access. Known once it is open.
        self.is_kept = False

    def _open(self, data: Any) -> Source:
        source = self._resources.enter_context(open_source(data, self.options))
        self.is_kept = source.read is None or source.length is None
        if not self.is_kept:
            return source
        return spilled(source, self._resources.enter_context(closing(Spill(self._folder))))

    @property
    def source(self) -> Source:
        """It has a length and random access."""
        if self._source is None:
            growth = self.growth
            self._source = self._open(
                growth.content() if isinstance(growth, Lines) else self.data.current()
            )
        return self._source

    def forget(self) -> None:
        self._source = None

    def resume(self, extent: int, kept: Source | None, length: int) -> int | None:
        """How many of the old rows are as they were, if that can be told."""
        with warnings.catch_warnings(), suppress(ValueError, TypeError):
            # An excerpt's line numbers would mislead. A whole reading says what is wrong.
            warnings.simplefilter("ignore")
            grown = self.growth.resume(
                extent, kept, length, lambda data: self.source if data is None else self._open(data)
            )
            if grown is not None:
                if grown.source is not None:
                    self._source, self.is_kept = grown.source, True
                return grown.unchanged
        return None

    @property
    def name(self) -> str | None:
        """The same however the column was chosen, if the data names it."""
        parts = self.options.sheet, self.source.name or self.options.column
        return "/".join(str(part) for part in parts if part is not None) or None

    def files(self) -> list[Path]:
        return [] if self.data.files is None else self.data.files(self.options.column)

    def facts(self) -> Any:
        """With the stamps of its files, these decide whether an index is current."""
        if self.data.facts is not None:
            return self.options, self.data.facts(self.options.column)
        return self.options, None if self.data.files is not None else self._checksum()

    def _checksum(self) -> tuple[Any, ...]:
        scale = Scale.of(self.source)
        of_values = of_masks = 0
        for batch in map(scale.store, self.source.batches()):
            of_values = zlib.crc32(np.ascontiguousarray(to_text(batch.values)).data, of_values)
            of_masks = zlib.crc32(np.packbits(mask_of(batch)).data, of_masks)
        return scale, self.source.length, of_values, of_masks
