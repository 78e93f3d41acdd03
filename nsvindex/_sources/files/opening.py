"""The inputs that stand for files: names, patterns, lists of them, datasets and file objects."""

from __future__ import annotations

import errno
import io
import os
import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..base import ReadOptions, Source, is_instance
from ..columns import choose_column
from ..keywords import TABLE_KEYWORDS, warn_of_unused
from ..memory.arrow import arrow_table, open_arrow, row_labels
from ..table import Table
from .dispatch import open_object, open_path
from .names import (
    STANDARD_INPUT,
    dataset_files,
    dataset_paths,
    is_dataset,
    is_pattern,
    matches,
    warn_of_order,
)
from .several import open_several


def open_name(name: str | os.PathLike[str], options: ReadOptions, resources: ExitStack) -> Table:
    text = os.fsdecode(name)
    if re.match(r"[a-z][a-z0-9+]+://", text) and not os.path.exists(text):
        advice = "A URL is no path; download it, or in Python pass fsspec.open(url)"
        raise FileNotFoundError(errno.ENOENT, advice, text)
    if is_pattern(text):
        if not (paths := matches(text)):
            raise FileNotFoundError(errno.ENOENT, "No such file, and none that matches", text)
        return open_paths(paths, options, resources)
    if text != STANDARD_INPUT and is_dataset(Path(text)):
        return open_paths([Path(text)], options, resources)
    return open_path(text, options, resources)


def open_paths(paths: list[Path], options: ReadOptions, resources: ExitStack) -> Table:
    """Files and folders, in the order given."""
    files = dataset_files(paths)
    warn_of_order(files)
    return open_several(files, options, resources)


def open_dataset(dataset: Any, resources: ExitStack) -> Table:
    """A pyarrow dataset, in its own order, so that positions are those of `dataset.take`."""
    schema, paths = dataset.schema, dataset_paths(dataset)

    def open_column(options: ReadOptions) -> Source:
        field = schema.field(
            choose_column(schema.names, options, "the dataset", row_labels(schema))
        )
        options = replace(options, column=field.name)
        if (
            paths
            and is_instance(dataset.format, "pyarrow.dataset", "ParquetFileFormat")
            and not getattr(field.type, "ordered", False)
            and all(field in list(part.physical_schema) for part in dataset.get_fragments())
        ):
            return open_paths(paths, options, resources).read([options])[0]
        # Only pyarrow knows the filter, the partitions' columns and the casts.
        warn_of_unused(options, TABLE_KEYWORDS, "a dataset")
        scanner = dataset.scanner(columns=[field.name], batch_readahead=1, fragment_readahead=1)
        source = open_arrow(resources.enter_context(scanner.to_reader()), options)
        is_local = is_instance(
            getattr(dataset, "filesystem", None), "pyarrow.fs", "LocalFileSystem"
        )
        return replace(source, paths=tuple(map(Path, dataset.files)) if is_local else ())

    return arrow_table(schema, open_column)


def open_buffer(buffer: Any, options: ReadOptions, resources: ExitStack) -> Table:
    """Bytes in memory, as the content of a file."""
    import pyarrow

    stream = resources.enter_context(pyarrow.BufferReader(buffer))
    return open_object(stream, options, resources, "the buffer")


def open_file_object(stream: Any, options: ReadOptions, resources: ExitStack) -> Table:
    if is_instance(stream, "fsspec.core", "OpenFile"):
        stream = resources.enter_context(stream)
    if isinstance(stream, io.TextIOBase) or (
        not isinstance(stream, io.RawIOBase | io.BufferedIOBase) and isinstance(stream.read(0), str)
    ):
        raise TypeError("the file is open in text mode: pass its path, or open it with 'rb'")
    return open_object(stream, options, resources)
