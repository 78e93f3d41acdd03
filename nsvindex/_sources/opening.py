"""Turn any supported input into a `Source`."""

from __future__ import annotations

import array
import io
import os
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._zarr.source import is_zarr, open_zarr
from .base import Batch, ReadOptions, Source, is_instance
from .columns import choose_column
from .files.names import STANDARD_INPUT, dataset_paths, is_pattern, listed_paths, matches
from .memory.arrays import open_ndarray, open_sliceable
from .memory.arrow import is_arrow, open_arrow
from .memory.dask_arrays import is_dask_array, open_dask_array, select_lazily
from .memory.pandas_objects import is_pandas, open_pandas
from .memory.polars_objects import is_polars, open_polars
from .memory.sequences import open_iterable, open_sequence
from .memory.xarray_objects import choose_variable, dask_data, is_xarray, open_xarray, origin_paths
from .missing import mark_missing, with_missing

__all__ = [
    "Batch",
    "ReadOptions",
    "Source",
    "as_dask_array",
    "dask_paths",
    "mark_missing",
    "named_paths",
    "open_source",
]


@contextmanager
def open_source(source: Any, options: ReadOptions) -> Iterator[Source]:
    """Open `source` for reading, with `column`, `flatten` and `missing` applied."""
    with ExitStack() as resources:
        yield with_missing(_open(source, options, resources), options.missing)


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


def as_dask_array(source: Any, options: ReadOptions) -> Any:
    """The 1-D Dask array that `column` and `flatten` select, or None if Dask is not behind it.

    `options.missing` is left to the caller, to apply to each chunk with `mark_missing`.
    """
    if is_xarray(source):
        variable, options = choose_variable(source, options)
        source = dask_data(variable)
    return select_lazily(source, options) if is_dask_array(source) else None


def dask_paths(source: Any, options: ReadOptions) -> tuple[Path, ...]:
    """The files known to be behind `as_dask_array(source, options)`."""
    return origin_paths(source, choose_variable(source, options)[0]) if is_xarray(source) else ()


def _open(source: Any, options: ReadOptions, resources: ExitStack) -> Source:
    if isinstance(source, np.ndarray):
        return open_ndarray(source, options)
    if isinstance(source, str | os.PathLike):
        # The file formats bring in modules that would slow down `import nsvindex`.
        from .files.formats import open_path

        return open_path(source, options, resources)
    if isinstance(source, bytes | bytearray | memoryview | array.array):
        return open_ndarray(np.asarray(memoryview(source)), options)
    if isinstance(source, list | tuple | range):
        return open_sequence(source, options, resources)
    if is_pandas(source):
        return open_pandas(source, options)
    if is_polars(source):
        return open_polars(source, options)
    if is_arrow(source):
        return open_arrow(source, options)
    if is_xarray(source):
        return open_xarray(source, options)
    if is_zarr(source):
        return open_zarr(source, options)
    if is_dask_array(source):
        return open_dask_array(source, options)
    return _open_by_protocol(source, options, resources)


def _open_by_protocol(source: Any, options: ReadOptions, resources: ExitStack) -> Source:
    _refuse_lookalikes(source)
    if isinstance(source, io.IOBase):
        from .files.formats import open_stream

        return open_stream(source, "the stream", options, resources)
    if isinstance(source, Mapping):
        names = list(source)
        member = source[names[choose_column(names, options.column, "the mapping")]]
        if isinstance(member, str | os.PathLike):
            raise TypeError("the mapping holds a single string, not a sequence of values")
        return _open(member, replace(options, column=None), resources)
    if all(hasattr(source, name) for name in ("dtype", "__getitem__", "__len__")):
        return open_sliceable(source, options)
    if hasattr(source, "__array__"):
        return open_ndarray(np.asanyarray(source), options)
    if isinstance(source, Iterable):
        return open_iterable(source, options, resources)
    raise TypeError(
        f"cannot index a value of type {type(source).__name__}: "
        "pass an array, a sequence, a table or the path of a file"
    )


def _refuse_lookalikes(source: Any) -> None:
    """These can be iterated or sliced, but that would not give their values in order."""
    if isinstance(source, Set):
        raise TypeError("a set has no positions: pass a list or an array")
    if isinstance(source, io.TextIOBase):
        raise TypeError("the file is open in text mode: pass its path, or open it with 'rb'")
    if is_instance(source, "polars", "LazyFrame"):
        raise TypeError("a Polars LazyFrame holds no values yet: call collect() on it")
    if is_instance(source, "dask.dataframe", "DataFrame", "Series"):
        raise TypeError("pass a column of a Dask DataFrame as column.to_dask_array(lengths=True)")
