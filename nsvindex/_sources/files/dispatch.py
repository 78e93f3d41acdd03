"""From a path or a file object to the reader of its format."""

from __future__ import annotations

import importlib
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._messages import option, warn
from ..._zarr.source import open_zarr_path
from ..base import Batch, ReadOptions, Source
from ..formats.registry import (
    JSON_LINES,
    RAW,
    TEXT,
    Format,
    recognise,
    share_of_numeric_lines,
    wide_encoding,
)
from ..strings import with_keywords
from ..table import Table
from .names import STANDARD_INPUT, dataset_files, is_zarr_folder
from .streams import File, from_object, from_path

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_RAW_SUFFIXES = (".bin", ".raw")
_ALWAYS_MARKED = {".npy": "NumPy", ".npz": "NumPy", ".parquet": "Parquet", ".zip": "zip"}
# Text that a logger has padded may hold a zero byte further on.
_BYTES_WITHOUT_ZERO = 512
# A compressed file can be made to contain itself.
_MOST_WRAPPINGS = 4


def open_path(name: str | os.PathLike[str], options: ReadOptions, resources: ExitStack) -> Table:
    """One file, pipe or zarr folder, or standard input."""
    if os.fspath(name) == STANDARD_INPUT:
        if sys.stdin is None:
            raise ValueError("standard input is closed")
        return open_object(sys.stdin.buffer, options, resources, "standard input")
    path = Path(name)
    if is_zarr_folder(path):
        table = open_zarr_path(path, "", resources)
    elif path.is_file():
        table = _open(from_path(path, resources), options)
    else:
        # A named pipe cannot be mapped or opened twice. A path to nothing fails here.
        pipe = resources.enter_context(path.open("rb"))
        table = open_object(pipe, options, resources, str(path))
    return table.then(lambda source, _: replace(source, paths=(path,)))


def open_object(
    stream: Any, options: ReadOptions, resources: ExitStack, name: str | None = None
) -> Table:
    """A binary file object, from its current position. It is left open."""
    own_name = getattr(stream, "name", None)
    own_name = own_name if isinstance(own_name, str) else ""
    suffix = Path(own_name.lower().removesuffix(".gz")).suffix
    file = from_object(stream, name or own_name or "the stream", suffix, resources)
    if not file.head and name is None:
        raise ValueError(f"{file.name} is empty, or has been read to its end and needs seek(0)")
    paths = [Path(own_name)] if os.path.isfile(own_name) else []
    # Asking a spooled file for its descriptor would write it to disk.
    with suppress(AttributeError, OSError, ValueError):
        if getattr(stream, "_rolled", True):
            paths.append(Path(f"/dev/fd/{stream.fileno()}"))
    return _open(file, options).then(lambda source, _: replace(source, paths=tuple(paths)))


def _open(file: File, options: ReadOptions, wrappings: tuple[str, ...] = ()) -> Table:
    if not file.head:
        raise ValueError(f"{file.name} is empty")
    if len(wrappings) > _MOST_WRAPPINGS:
        raise ValueError(f"{file.name} is compressed over and over: unpack it")
    found = recognise(file) or _text_or_raw(file, options)
    if not found.reader:
        raise ValueError(f"{file.name} is {found.name}: {found.advice}")
    if options.excerpt and found in (TEXT, JSON_LINES):
        file = options.excerpt(file)
    opened: Table | File = _function(found.reader)(file, options)
    if isinstance(opened, File):
        return _open(opened, options, (*wrappings, found.name))

    def finished(column: Source, options: ReadOptions) -> Source:
        source = with_keywords(column, options, file.resources, found.keywords, found.name)

        def batches() -> Iterator[Batch]:
            yield from source.batches()
            file.drain()

        description = "; in ".join([source.description, *reversed(wrappings)])
        return replace(source, batches=batches, description=description)

    return opened.then(finished)


def _function(name: str) -> Any:
    """Readers are imported late, as they bring in modules that would slow down every start."""
    module, _, function = name.rpartition(".")
    return getattr(importlib.import_module(f"..{module}", __package__), function)


def _format_of(path: Path, options: ReadOptions) -> tuple[Format | None, bytes]:
    """The format and the first bytes. Errors are left for the real reading to report."""
    with suppress(OSError, ValueError), ExitStack() as resources:
        file = from_path(path, resources)
        with warnings.catch_warnings(action="ignore"):
            return recognise(file) or _text_or_raw(file, options), file.head
    return None, b""


def line_end_of(path: Path, options: ReadOptions) -> bytes | None:
    """The bytes that end a line, if the file is uncompressed text."""
    found, head = _format_of(path, options)
    return "\n".encode(wide_encoding(head) or "ascii") if found in (TEXT, JSON_LINES) else None


def is_edited_in_place(path: Path, options: ReadOptions) -> bool:
    found = _format_of(path, options)[0]
    return found is None or found.in_place


def linked_files(paths: list[Path], columns: list[Any]) -> list[Path] | None:
    """The other files that hold some of these columns' values. None unless the format is HDF5."""
    with suppress(OSError, ValueError):
        paths = dataset_files(paths)
    found = _format_of(paths[0], ReadOptions())[0] if paths else None
    if found is None or not found.links:
        return None
    return [linked for path in paths for linked in _function(found.links)(path, columns)]


def _text_or_raw(file: File, options: ReadOptions) -> Format:
    if file.suffix in _ALWAYS_MARKED:
        kind = _ALWAYS_MARKED[file.suffix]
        raise ValueError(f"{file.name} is truncated, or not a {kind} file at all")
    if file.suffix in _TEXT_SUFFIXES:
        return TEXT
    is_binary = b"\0" in file.head[:_BYTES_WITHOUT_ZERO] and not (
        options.encoding or wide_encoding(file.head)
    )
    if (dtype := _raw_dtype(options)) is not None:
        return RAW if is_binary or _holds_raw(file, dtype) else TEXT
    if is_binary:
        problem = "" if options.dtype is None else f" ({options.dtype!r} is not one)"
        raise ValueError(
            f"{file.name} is binary, in no format that nsvindex knows. Only if it is bare values "
            f"with no header, give their type with {option('dtype')}, such as float32 or '>i2'"
            f"{problem}; if it is UTF-16 text, say so with {option('encoding')}"
        )
    return TEXT


def _holds_raw(file: File, dtype: np.dtype[Any]) -> bool:
    """Printable bytes are raw values too, unless they spell a table."""
    share = share_of_numeric_lines(file.head)
    if dtype.itemsize > 1:
        # A stream of dates or strings is far more often text.
        return not share and (dtype.kind in "biufcV" or file.path is not None)
    # Any text can also be meant as bytes.
    if share < 0.5 or file.suffix in _RAW_SUFFIXES:
        return True
    warn(f"{file.name} is read as text, as it has lines of numbers; name it *.bin to index bytes")
    return False


def _raw_dtype(options: ReadOptions) -> np.dtype[Any] | None:
    """The type of raw values; None if there is none, or if only text can have it."""
    if options.dtype is None:
        return None
    try:
        dtype: np.dtype[Any] = np.dtype(options.dtype)
    except TypeError:
        return None
    return dtype if dtype.itemsize and not dtype.hasobject else None
