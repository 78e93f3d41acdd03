"""The two columns of a series: where each comes from, and what shows that it has changed."""

from __future__ import annotations

import glob
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._sources.base import ReadOptions, is_instance
from .._sources.files.names import STANDARD_INPUT, is_pattern, listed_paths
from .._sources.files.streams import from_object
from .._sources.memory.rows import field_names
from .._sources.opening import is_file_object, named_paths
from .._zarr import identity
from .._zarr.source import is_zarr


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
    # Strings are then read as the cells of a text file are.
    is_time: bool = False
    # The column of times, which leaves the values no other choice in a table of two.
    besides: str | int | None = None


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


def _in_iterator(items: Any, twice: bool, resources: ExitStack) -> Data:
    """To be read once for each column, its items wait in a file that no one else can open."""
    if not twice:
        return Data(lambda: items, is_fixed=True)
    spool, count = resources.enter_context(tempfile.TemporaryFile()), 0  # noqa: SIM115
    for count, item in enumerate(items, 1):  # noqa: B007
        # Few libraries' rows can be pickled, and a cursor's would lose their names.
        is_row = not hasattr(item, "shape") and not isinstance(item, Mapping)
        names = field_names(item, items) if is_row else ()
        pickle.dump(dict(zip(names, item, strict=True)) if names else item, spool)

    def replayed() -> Iterator[Any]:
        spool.seek(0)
        return (pickle.load(spool) for _ in range(count))

    return Data(replayed, is_fixed=True)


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
    if is_instance(data, "fsspec.core", "OpenFile"):
        data = resources.enter_context(data)
    if is_file_object(data) and not isinstance(data.read(0), str):
        return _in_stream(data, "the stream", resources)
    if (isinstance(data, Iterator) and not is_file_object(data)) or is_instance(
        data, "pyarrow", "RecordBatchReader"
    ):
        return _in_iterator(data, twice, resources)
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
    values = Selection(
        _find(data, resources, twice=is_name),
        reading,
        besides=time if is_name and own is None and reading.column is None else None,
    )
    if own is not None:
        return values, Selection(_find(own, resources), ReadOptions(true_values=True), True)
    # Markers and a type are those of the values, unless the type is a whole record's.
    dtype = reading.dtype if _of_records(reading.dtype) else None
    options = replace(reading, column=time, missing=None, dtype=dtype, true_values=True)
    return values, Selection(values.data, options, True) if is_name else None
