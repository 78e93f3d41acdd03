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
from .._sources.memory.dask_arrays import with_known_shape
from .._sources.opening import as_dask_array, dask_paths, open_source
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
    """Index `values`, and return the open index.

    `values` is an array, a list, a column, a zarr or Dask array, a binary file object, or the
    path, pattern or list of one or more files. The index goes to `path`, which is replaced only
    once it is whole and never if it holds data, or else stays in memory. Given a binary file
    instead, it is written from the current position, and None is returned.

    sides: "min" or "max" makes a smaller index that answers for that side only.
    block_size: a power of two from 2 to 8192; larger is smaller and slower. By default 1024, or 512
        in the fast layout.
    layout: "fast" makes a larger index, up to 5.5 bits per element, that answers sooner.
    metadata: a mapping to keep in the index.
    threads: by default, all cores. The bytes do not depend on it. A Dask array is encoded on
        its own scheduler instead.
    progress: show a progress bar on standard error.
    missing: a value or a list of values that mean "no value", beside NaN, NaT, nulls and masks.
    column: the name or number of the column, field or group member to index.
    flatten: index a many-dimensional array in C order.
    dtype: the type of raw bytes, or that to read text and strings as.
    sheet: the name or number of a workbook's sheet.
    delimiter, decimal, encoding, date_order, skip_rows, header, header_rows, skip_footer: how to
        read a text file, where the file itself does not tell.
    """
    options = check_options(sides, block_size, metadata, threads, layout)
    reading = read_options(keywords, "build")
    if is_path(path):
        # Now, while the input still holds its file open.
        refuse_replacing_data(path)
    target = io.BytesIO() if path is None else path
    if (lazy := as_dask_array(values, reading)) is not None:
        refuse_overwriting(target, dask_paths(values, reading))
        lazy = with_known_shape(lazy)
        with progress_bar(len(lazy), progress) as advance:
            write_dask_array(lazy, reading.missing, target, options, advance)
    else:
        with open_source(values, reading) as source:
            write_source(source, target, options, progress)
    if path is None:
        return open_index(target.getvalue())
    return open_index(path) if is_path(path) else None
