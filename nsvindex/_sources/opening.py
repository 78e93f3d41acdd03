"""Turn any supported input into a `Table`."""

from __future__ import annotations

import array
import io
import itertools
import mmap
import os
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import GeneratorType
from typing import Any

import numpy as np

from .._messages import warn
from .base import ReadOptions, Source, is_instance
from .cf_times import from_cftime
from .columns import choose_column, column_number, name_of
from .files.names import (
    STANDARD_INPUT,
    dataset_paths,
    is_pattern,
    listed_paths,
    looks_like_paths,
    matches,
)
from .files.opening import open_buffer, open_dataset, open_file_object, open_name, open_paths
from .memory.arrays import column_names, open_ndarray, open_sliceable
from .memory.libraries import reader_of
from .memory.pandas_objects import row_index
from .memory.sequences import open_iterable, open_sequence, replayable
from .memory.xarray_objects import row_coordinate
from .missing import with_missing
from .strings import with_keywords
from .table import Table, by_column


def open_table(
    data: Any, options: ReadOptions, resources: ExitStack, *, names: bool = True
) -> Table:
    """Each column has its options applied, or a warning. `options` are the first column's.

    Without `names`, a list holds values even if they are the names of files.
    """
    table = _open_names(data, options, resources) if names else None
    table = table or _open(data, options, resources)
    return table.then(lambda source, own: with_missing(source, own.missing))


@contextmanager
def open_source(data: Any, options: ReadOptions, *, names: bool = True) -> Iterator[Source]:
    """One column."""
    with ExitStack() as resources:
        yield open_table(data, options, resources, names=names).read([options])[0]


def named_paths(source: Any) -> list[Path] | None:
    """The local files or folders that a path, a glob, a list of paths or a dataset stands for.

    They are in order, and none is read. None for all else, standard input and pipes included.
    """
    if not isinstance(source, str | os.PathLike):
        paths = listed_paths(source) or dataset_paths(source)
    elif os.fspath(source) == STANDARD_INPUT:
        return None
    else:
        paths = matches(source) if is_pattern(source) else [Path(source)]
    return paths if paths and all(path.is_file() or path.is_dir() for path in paths) else None


def own_times(data: Any, options: ReadOptions) -> Any:
    """The index of a pandas object or the coordinate of an xarray one; None if there is none."""
    if is_instance(data, "pandas", "Series", "DataFrame"):
        return row_index(data, options)
    return (
        row_coordinate(data, options)
        if is_instance(data, "xarray", "DataArray", "Dataset")
        else None
    )


def _open_names(source: Any, options: ReadOptions, resources: ExitStack) -> Table | None:
    if (paths := listed_paths(source)) is not None:
        return open_paths(paths, options, resources)
    if looks_like_paths(source):
        warn(f"there is no file {source[0]!r}, so the names themselves are indexed")
    if isinstance(source, list | tuple) and source:
        _check_first_item(source[0], options)
    return None


def _open(source: Any, options: ReadOptions, resources: ExitStack) -> Table:
    if isinstance(source, str | os.PathLike):
        return open_name(source, options, resources)
    if isinstance(source, bytes | bytearray | memoryview | array.array | mmap.mmap):
        source = np.asarray(memoryview(source))
        if source.dtype == np.uint8 and source.size and _changes_bytes(options.dtype):
            return open_buffer(np.ascontiguousarray(source), options, resources)
    if is_instance(source, "pyarrow.dataset", "Dataset"):
        return open_dataset(source, resources)
    if is_instance(source, "netCDF4", "Dataset"):
        from .formats.netcdf import dataset_table

        return dataset_table(source).then(partial(with_keywords, resources=resources))
    if is_file_object(source):
        return open_file_object(source, options, resources)
    is_iterator = isinstance(source, Iterator) or is_instance(
        source, "pyarrow", "RecordBatchReader"
    )
    again = replayable(source, resources) if is_iterator and options.others else lambda: source

    def open_column(options: ReadOptions) -> Source:
        if isinstance(source, Mapping) and not (reader_of(source) or _is_tree(source, options)):
            return _open_member(source, options, resources)
        column = from_cftime(_open_object(again(), options, resources), options)
        return with_keywords(column, options, resources)

    return by_column(open_column, lambda: column_names(source))


def _changes_bytes(dtype: Any) -> bool:
    return dtype is not None and np.dtype(dtype).itemsize > 0 and np.dtype(dtype) != np.uint8


def is_file_object(source: Any) -> bool:
    if isinstance(source, io.IOBase) or is_instance(source, "fsspec.core", "OpenFile"):
        return True
    if any(hasattr(type(source), name) for name in ("__array__", "dtype", "schema", "__len__")):
        return False
    # Asking a reader of chunks for no rows can end it.
    if type(source).__module__.startswith("pandas."):
        return False
    # A wrapper, such as NamedTemporaryFile, has no telling type.
    with suppress(Exception):
        return isinstance(source.read(0), bytes | str)
    return False


def _is_tree(source: Any, options: ReadOptions) -> bool:
    """Whether it is an HDF5 group in which `column` is a path, not a number or a subgroup."""
    return (
        is_instance(source, "h5py", "Group")
        and column_number(options.column) is None
        and not (options.column and is_instance(source.get(str(options.column)), "h5py", "Group"))
    )


def _open_member(source: Mapping[Any, Any], options: ReadOptions, resources: ExitStack) -> Source:
    names = list(source)
    name = names[choose_column(names, options, "the mapping")]
    member = source[name]
    if isinstance(member, str | os.PathLike):
        raise TypeError("the mapping holds a single string, not a sequence of values")
    options = replace(options, column=None, others=())
    return replace(_open(member, options, resources).read([options])[0], name=name_of(name))


def _open_object(source: Any, options: ReadOptions, resources: ExitStack) -> Source:
    if reader := reader_of(source):
        return reader(source, options)
    if isinstance(source, list | tuple | range):
        return open_sequence(source, options, resources)
    if is_instance(source, "h5py", "Group"):
        from .formats.hdf5 import open_group

        return open_group(source, options)
    _refuse_lookalikes(source)
    if all(hasattr(source, name) for name in ("dtype", "__getitem__", "__len__")):
        return open_sliceable(source, options)
    if hasattr(source, "__array__"):
        return open_ndarray(np.asanyarray(source), options)
    if isinstance(source, GeneratorType) or is_instance(source, "fileinput", "FileInput"):
        first = list(itertools.islice(source, 1))
        if looks_like_paths(first) and listed_paths(first):
            raise TypeError("files come from an iterator in any order: pass a list, or a pattern")
        if first:
            _check_first_item(first[0], options)
        source = itertools.chain(first, source)
    if isinstance(source, Iterable):
        return open_iterable(source, options, resources)
    raise TypeError(
        f"cannot index a value of type {type(source).__name__}: "
        "pass an array, a sequence, a table or the path of a file"
    )


def _check_first_item(item: Any, options: ReadOptions) -> None:
    if isinstance(item, io.IOBase) or is_instance(item, "fsspec.core", "OpenFile"):
        raise TypeError("several files must be named by their paths: these are open files")
    if isinstance(item, str) and item.endswith("\n") and options.dtype is None:
        warn("these look like the lines of a file, and are compared as text: pass the file itself")


def _refuse_lookalikes(source: Any) -> None:
    """These can be iterated or sliced, but that would not give their values in order."""
    if isinstance(source, Set):
        raise TypeError("a set has no positions: pass a list or an array")
    if is_instance(source, "requests", "Response") or is_instance(source, "httpx", "Response"):
        raise TypeError("an HTTP response is no file: pass io.BytesIO(response.content)")
    if is_instance(source, "polars", "LazyFrame"):
        raise TypeError("a Polars LazyFrame holds no values yet: call collect() on it")
    if is_instance(source, "dask.dataframe", "DataFrame", "Series"):
        raise TypeError("pass a column of a Dask DataFrame as column.to_dask_array(lengths=True)")
