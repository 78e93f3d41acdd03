"""Building from an input that is there as a whole."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any, Unpack, overload

from .._index import Index
from .._index import open as open_index
from .._sources.base import Source
from .._sources.keywords import ReadKeywords, read_options
from .._sources.opening import open_source
from . import lifecycle
from .dask.schedule import write_dask_array
from .options import BuildOptions, LayoutName, Sides, check_options
from .output import is_path
from .overwriting import refuse_overwriting, refuse_replacing_data


@contextmanager
def progress_bar(total: int | None, shown: bool) -> Iterator[Callable[[int], object]]:
    if not shown:
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=" values", unit_scale=True, leave=False) as bar:
        yield bar.update


def write_source(source: Source, target: Any, options: BuildOptions, progress: bool) -> None:
    refuse_overwriting(target, source.paths)
    # What is in memory or mapped is not read into a buffer that the next batch could reuse.
    lasting = source.take is not None
    with (
        lifecycle.encoding(target, source.dtype, options, lasting) as encoder,
        progress_bar(source.length, progress) as advance,
    ):
        for batch in source.batches():
            encoder.add(batch)
            advance(len(batch.values))


def write_on_workers(source: Source, target: Any, options: BuildOptions, progress: bool) -> None:
    """For a source that Dask is behind."""
    assert source.lazy
    refuse_overwriting(target, source.paths)
    with progress_bar(source.length, progress) as advance:
        write_dask_array(source.lazy, target, options, advance)


@overload
def build(
    values: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    sides: Sides = ...,
    block_size: int | None = ...,
    layout: LayoutName = ...,
    metadata: Mapping[str, Any] | None = ...,
    threads: int | None = ...,
    progress: bool = ...,
    **keywords: Unpack[ReadKeywords],
) -> Index: ...
@overload
def build(
    values: Any,
    path: IO[bytes],
    *,
    sides: Sides = ...,
    block_size: int | None = ...,
    layout: LayoutName = ...,
    metadata: Mapping[str, Any] | None = ...,
    threads: int | None = ...,
    progress: bool = ...,
    **keywords: Unpack[ReadKeywords],
) -> None: ...
def build(
    values: Any,
    path: Any = None,
    *,
    sides: Sides = "both",
    block_size: int | None = None,
    layout: LayoutName = "default",
    metadata: Mapping[str, Any] | None = None,
    threads: int | None = None,
    progress: bool = False,
    **keywords: Unpack[ReadKeywords],
) -> Index | None:
    """Index an array or a column, reading it once.

    Parameters
    ----------
    values : array_like, table, path or binary file
        An array, a list, a column, a zarr or Dask array, a binary file, or the path, pattern or
        list of one or more files.
    path : path or binary file, optional
        Where the index goes; by default it stays in memory. A path is replaced only once the new
        index is whole, and never if it holds data. A file is written from its current position.
    sides : {"both", "min", "max"}, default "both"
        One side makes an index about a third smaller, which answers for that side only.
    block_size : int, optional
        A power of two from 2 to 8192; larger is smaller and slower. By default 1024, or 512 in the
        fast layout.
    layout : {"default", "fast"}, default "default"
        "fast" takes up to 5.5 bits per element, and answers sooner. Version 1.0 cannot open it.
    metadata : mapping, optional
        Kept in the index: string keys, and what MessagePack can hold, up to 1 MiB and 32 levels.
    threads : int, optional
        By default all cores, up to 6. The bytes do not depend on it. A Dask array is encoded on its
        own scheduler instead.
    progress : bool, default False
        Show a progress bar on standard error.
    **keywords
        The reading keywords, below.

    Returns
    -------
    Index or None
        The open index; None if it was written to a file object.

    Other Parameters
    ----------------
    column : str or int, optional
        The name or number of a column, a field or a member of a group.
    missing : value or list, optional
        What means "no value", beside NaN, NaT, nulls and masks.
    flatten : bool, default False
        Index all of an array of several dimensions, in C order.
    dtype : data-type, optional
        The type of raw bytes, or that to read text as.
    sheet : str or int, optional
        The sheet of a workbook.
    delimiter, decimal, encoding, date_order : str, optional
        How a text file is spelled, where it does not tell.
    header, header_rows, skip_rows, skip_footer : bool or int, optional
        Where its table starts and ends.

    See Also
    --------
    Series, Writer, extend, open

    Examples
    --------
    >>> import nsvindex
    >>> index = nsvindex.build({"depth": [5, -999, 3, 4]}, "a.nsv", column="depth", missing=-999)
    >>> index.argmin()
    2
    """
    options = check_options(sides, block_size, metadata, threads, layout)
    reading = read_options(keywords, "build")
    if is_path(path):
        # Now, while the input still holds its file open.
        refuse_replacing_data(path)
    target = io.BytesIO() if path is None else path
    with open_source(values, reading) as source:
        (write_on_workers if source.lazy else write_source)(source, target, options, progress)
    if path is None:
        return open_index(target.getvalue())
    return open_index(path) if is_path(path) else None
