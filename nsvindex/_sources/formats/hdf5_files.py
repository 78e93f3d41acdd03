"""Opening an HDF5 file without a lock or a shared cache, and finding the files that it links to."""

from __future__ import annotations

import itertools
import math
import os
import posixpath
import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from operator import add, gt, mul
from pathlib import Path
from typing import Any

import numpy as np

from ..._extras import require
from ..base import Box, is_instance
from ..chunks import by_chunk, chunk_edges

# The codes of these filters.
_DEFLATE, _SHUFFLE = 1, 2
# For a smaller chunk, Python costs more than a second core saves.
_SMALLEST_INFLATED = 1 << 14


@contextmanager
def opened(target: Any, swmr: bool = False) -> Iterator[Any]:
    """The root of a path or a stream. It must be closed again before the user's code runs."""
    h5py = require("h5py", "hdf5", "Reading HDF5 or netCDF 4")
    # h5py's own lock: no thread opens or closes a file meanwhile.
    with h5py.h5f.phil:
        root = _reader(h5py, target, swmr) if isinstance(target, str) else h5py.File(target, "r")
        with root:
            yield root


def _reader(h5py: Any, path: str, swmr: bool) -> Any:
    writer = None
    for writer in _own_handles(h5py, [path]):
        writer.flush()
        # One in memory may be a copy that is never saved, and does not tell if it is.
        if writer.driver != "core":
            return h5py.File(writer.id.reopen())
    try:
        if not swmr:
            # HDF5 shares one cache, however stale, between a file's handles of the same driver.
            return h5py.File(path, "r", driver="stdio", locking=False)
    except OSError:
        # It has marked the file as being written, so it is saved.
        if writer:
            return h5py.File(writer.id.reopen())
        if any(_own_handles(h5py, [path], writers_only=False)):
            raise
    # Only the usual driver reads beside a writer in SWMR mode, and says why it cannot open a file.
    return h5py.File(path, "r", swmr=True, locking=False)


def _own_handles(h5py: Any, paths: Sequence[str], writers_only: bool = True) -> Iterator[Any]:
    """Those that this process has of some files. One that writes alone knows all of its file."""
    for handle in h5py.h5f.get_obj_ids(types=h5py.h5f.OBJ_FILE):
        with suppress(OSError, ValueError):
            if not writers_only or handle.get_intent() & h5py.h5f.ACC_RDWR:
                status = _status(h5py, handle)
                if any(os.path.samestat(os.stat(path), status) for path in paths):
                    yield h5py.File(handle)


def flush_own_writers(paths: Sequence[str]) -> None:
    h5py = require("h5py", "hdf5", "Reading HDF5 or netCDF 4")
    with h5py.h5f.phil:
        for writer in _own_handles(h5py, paths):
            writer.flush()


def _status(h5py: Any, handle: Any) -> os.stat_result:
    has_descriptor = handle.get_access_plist().get_driver() == h5py.h5fd.SEC2
    return os.stat(handle.get_vfd_handle() if has_descriptor else handle.name)


def read_box(dataset: Any, box: Box) -> Callable[[], Any]:
    """Read the stored bytes. The result decodes them, and needs no open file and no lock."""
    try:
        if inflate := _deflated_chunks(dataset, box):
            return inflate
        block = dataset[box]
    except OSError as error:
        if "plugin" not in str(error) and all(map(_is_available, filters_of(dataset))):
            raise
        require("hdf5plugin", "hdf5-plugins", f"The compression of {dataset.name!r}")
        block = dataset[box]
    return lambda: block


def _deflated_chunks(dataset: Any, box: Box) -> Callable[[], Any] | None:
    """Inflate zlib chunks outside h5py, whose lock lets only one thread decode."""
    filters, dtype, chunks = filters_of(dataset), dataset.dtype, dataset.chunks
    if filters not in ([_DEFLATE], [_SHUFFLE, _DEFLATE]) or dtype.kind not in "iuf":
        return None
    size = math.prod(chunks) * dtype.itemsize
    is_plain = dataset.id.get_type() == sys.modules["h5py"].h5t.py_create(dtype)
    is_inside = all(
        span.start < span.stop <= end for span, end in zip(box, dataset.shape, strict=True)
    )
    if size < _SMALLEST_INFLATED or not (is_plain and is_inside):
        return None
    numbers = (
        range(at.start // n, (at.stop - 1) // n + 1) for at, n in zip(box, chunks, strict=True)
    )
    stored, partial_chunks = {}, {}
    for place in itertools.product(*numbers):
        corner = tuple(map(mul, place, chunks))
        ends = tuple(map(add, corner, chunks))
        if any(map(gt, ends, dataset.shape)):
            # It may be stored unfiltered, which only the library can tell.
            partial_chunks[place] = dataset[tuple(map(slice, corner, ends))]
            continue
        try:
            skipped, stored[place] = dataset.id.read_direct_chunk(corner)
        except (RuntimeError, OSError, ValueError, MemoryError):
            # It was never written.
            return None
        if skipped:
            return None

    def inflated(place: tuple[int, ...], part: Box) -> Any:
        if place in partial_chunks:
            return partial_chunks.pop(place)[part]
        content = np.frombuffer(zlib.decompress(stored.pop(place), bufsize=size), np.uint8)
        if _SHUFFLE in filters:
            planes, content = content.reshape(dtype.itemsize, -1), np.empty(size, np.uint8)
            for number, plane in enumerate(planes):
                content[number :: dtype.itemsize] = plane
        return content.view(dtype).reshape(chunks)[part]

    return partial(by_chunk, box, list(map(chunk_edges, dataset.shape, chunks)), dtype, inflated)


def filters_of(dataset: Any) -> list[int]:
    properties = dataset.id.get_create_plist()
    return [properties.get_filter(number)[0] for number in range(properties.get_nfilters())]


def _is_available(code: int) -> bool:
    return bool(sys.modules["h5py"].h5z.filter_avail(code))


def linked_files(path: Path, columns: list[Any]) -> list[Path]:
    """The files of external links, virtual datasets and external storage, existing or not."""
    return _follow_links(path, columns)[0]


def needs_swmr(path: Path, column: Any) -> bool:
    """The library opens linked files as it opened the first, and one may have a writer."""
    return _follow_links(path, [column])[1]


def _follow_links(path: Path, columns: list[Any]) -> tuple[list[Path], bool]:
    swmr = False
    waiting = [(path, column if isinstance(column, str) else "") for column in columns]
    files: dict[Path, None] = {}
    for file, name in waiting:
        # Reading tells what is wrong with a file.
        with suppress(OSError, KeyError, ValueError, RuntimeError), opened(str(file)) as root:
            swmr |= root.swmr_mode
            for tried, inner in _links(root, name, file):
                files |= dict.fromkeys(tried)
                target = tried[-1].resolve(), inner
                # Links may lead in a circle, which the library follows only so far.
                if inner is not None and target not in waiting and inner.count("/") < 64:
                    waiting.append(target)  # type: ignore[arg-type]
    return [file for file in files if file != path], swmr


def _links(root: Any, name: str, file: Path) -> Iterator[tuple[list[Path], str | None]]:
    """For each link: where its file is looked for, and the path to follow inside that file."""
    node, parts = root, [part for part in name.split("/") if part not in ("", ".")]
    while parts and is_instance(node, "h5py", "Group"):
        if (link := node.get(parts[0], getlink=True)) is None:
            break
        if is_instance(link, "h5py", "SoftLink"):
            yield [file], posixpath.join(node.name, link.path, *parts[1:])
            return
        if is_instance(link, "h5py", "ExternalLink"):
            places = _places(link.filename, file, "HDF5_EXT_PREFIX")
            yield places, posixpath.join(link.path, *parts[1:])
            return
        node = node[parts.pop(0)]
    if is_instance(node, "h5py", "Group"):
        # The column is a number, or is spelled otherwise: it may be any member.
        members: list[bytes] = []
        node.id.links.visit(members.append)
        for member in members:
            inner = posixpath.join(node.name, member.decode(errors="surrogateescape"))
            yield from _links(root, inner, file) if _is_leaf(node, member) else ()
        return
    for external, _, _ in getattr(node, "external", None) or ():
        prefix = os.environ.get("HDF5_EXTFILE_PREFIX", "").replace("${ORIGIN}", str(file.parent))
        yield [Path(prefix, external).absolute()], None
    if getattr(node, "is_virtual", False):
        properties = node.id.get_create_plist()
        for number in range(properties.get_virtual_count()):
            names = properties.get_virtual_filename(number), properties.get_virtual_dsetname(number)
            yield from _virtual_sources(*names, file)


def _is_leaf(group: Any, member: bytes) -> bool:
    is_hard = is_instance(group.get(member, getlink=True), "h5py", "HardLink")
    return not (is_hard and is_instance(group[member], "h5py", "Group"))


def _virtual_sources(source: str, name: str, file: Path) -> Iterator[tuple[list[Path], str]]:
    """%b stands for 0, 1, 2 and so on, up to the first file that is not there."""
    for block in itertools.count():
        own, inner = (
            "%".join(part.replace("%b", str(block)) for part in text.split("%%"))
            for text in (source, name)
        )
        places = [file] if own == "." else _places(own, file, "HDF5_VDS_PREFIX")
        yield places, inner
        if "%b" not in source.replace("%%", "") or not places[-1].exists():
            return


def _places(name: str, file: Path, variable: str) -> list[Path]:
    """Where the library looks for a file, up to where it finds it."""
    given, folder = Path(name), file.parent
    relative = given.name if given.is_absolute() else name
    prefixes = os.environ.get(variable, "").replace("${ORIGIN}", str(folder)).split(os.pathsep)
    folders = [*map(Path, filter(None, prefixes)), folder, Path.cwd(), file.resolve().parent]
    places = [given] * given.is_absolute() + [Path(each, relative).absolute() for each in folders]
    found = next((number for number, place in enumerate(places) if place.exists()), len(places))
    return places[: found + 1]
