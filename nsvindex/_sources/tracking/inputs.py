"""Any input, made so that it can be opened again and again."""

from __future__ import annotations

import glob
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._zarr import identity
from ..base import is_instance
from ..files.names import STANDARD_INPUT, is_pattern, listed_paths, pattern_folders
from ..files.streams import from_object
from ..opening import is_file_object, named_paths


@dataclass(frozen=True)
class Input:
    """With neither `files` nor `facts`, only its contents identify it."""

    # Gives what `open_table` takes.
    current: Callable[[], Any]
    # The local files and folders behind a column, if it depends on nothing else.
    files: Callable[[Any], list[Path]] | None = None
    # What else identifies a column.
    facts: Callable[[Any], Any] | None = None
    # Where a new file would become part of it.
    folders: Callable[[], list[Path]] = list
    # Without its folder.
    name: str | None = None
    # It can be read only once, and so cannot change.
    is_fixed: bool = False
    # Nor can it be opened twice.
    is_iterator: bool = False
    # It is all of its files, so what is appended to them is appended to it.
    may_grow: bool = False


def _absolute(data: Any) -> Any:
    """The working folder may change before the data is first read."""
    if not isinstance(data, str | os.PathLike):
        return [path.absolute() for path in listed_paths(data) or ()] or data
    if is_pattern(data):
        return os.path.join(glob.escape(os.getcwd()), data)
    return Path(data).absolute()


def _in_files(data: Any) -> Input:
    is_name = isinstance(data, str | os.PathLike)
    return Input(
        lambda: data,
        lambda column: [identity.member_folder(path, column) for path in named_paths(data) or ()],
        folders=lambda: pattern_folders(data) if isinstance(data, str) else [],
        name=Path(os.path.abspath(data)).name if is_name else None,
        # A file that is listed twice grows in two places.
        may_grow=not isinstance(data, list) or len(set(data)) == len(data),
    )


def _in_dataset(dataset: Any) -> Input:
    """Its schema, format options and partitions decide what its files mean."""
    try:
        # pyarrow shows all of them in no other way.
        settings = pickle.dumps(dataset)
    except (pickle.PicklingError, AttributeError, TypeError):
        # As with a lambda for invalid rows: no other dataset is known to be the same.
        settings = os.urandom(16)
    return replace(_in_files(dataset), facts=lambda column: settings, may_grow=False)


def _in_zarr(node: Any) -> Input:
    def current() -> Any:
        return identity.reopened(node)

    if (path := identity.local_path(node)) is not None:
        member = node.path if path.is_file() else None
        return replace(_in_files(path), current=current, facts=lambda column: member)
    if not identity.has_remote_state(node):
        return Input(current)
    return Input(current, facts=lambda column: identity.remote_state(current(), column))


def _npy_layout(path: Path) -> Any:
    """None for any other format."""
    with suppress(OSError, ValueError, EOFError):
        array = np.lib.format.open_memmap(path, mode="r")
        return array.dtype, array.offset, array.strides
    return None


def _in_mapped_file(array: Any) -> Input:
    """The same bytes are mapped anew, since another file may have taken the name."""
    path, whole = Path(array.filename), array
    while isinstance(whole.base, np.ndarray):
        whole = whole.base
    offset = whole.offset + array.ctypes.data - whole.ctypes.data
    place = array.shape, array.dtype, offset, array.strides
    layout = _npy_layout(path) if whole.offset else None
    # The file has been replaced already, or its bytes are meant otherwise than its header says.
    if layout and layout != (whole.dtype, whole.offset, whole.strides):
        return Input(lambda: array)

    def current() -> Any:
        if layout and _npy_layout(path) not in (layout, None):
            raise ValueError(f"{path} has another type or shape than when mapped: map it again")
        try:
            return np.ndarray(*place[:2], np.memmap(path, mode="r"), *place[2:])
        except (TypeError, ValueError):
            raise ValueError(f"{path} has shrunk since it was mapped: map it again") from None

    return replace(_in_files(path), current=current, facts=lambda column: place, may_grow=False)


def _in_stream(stream: Any, name: str, resources: ExitStack) -> Input:
    file = from_object(stream, name, "", resources)
    if not file.stream.seekable():
        copy = file.on_disk()
        return Input(lambda: copy, is_fixed=True)
    if not is_instance(stream, "fsspec.spec", "AbstractBufferedFile"):
        return Input(lambda: stream)

    def facts(column: Any) -> Any:
        return stream.path, stream.tell(), identity.versions(stream.fs.info(stream.path))

    return Input(lambda: stream, facts=facts)


def find_input(data: Any, resources: ExitStack) -> Input:
    if isinstance(data, str | os.PathLike):
        if os.fspath(data) == STANDARD_INPUT and sys.stdin is not None:
            return _in_stream(sys.stdin.buffer, "standard input", resources)
        if os.path.exists(data) and not (os.path.isfile(data) or os.path.isdir(data)):
            return _in_stream(resources.enter_context(open(data, "rb")), os.fspath(data), resources)
    if named_paths(data) is not None:
        return _in_dataset(data) if hasattr(data, "schema") else _in_files(_absolute(data))
    if is_instance(data, "zarr", "Array", "Group"):
        return _in_zarr(data)
    if isinstance(data, np.memmap) and data.mode != "c" and os.path.isfile(data.filename or ""):
        return _in_mapped_file(data)
    if is_instance(data, "fsspec.core", "OpenFile"):
        data = resources.enter_context(data)
    if is_file_object(data) and not isinstance(data.read(0), str):
        return _in_stream(data, "the stream", resources)
    is_iterator = isinstance(data, Iterator) or is_instance(data, "pyarrow", "RecordBatchReader")
    return Input(lambda: data, is_fixed=is_iterator, is_iterator=is_iterator)
