"""Zip files: a zarr store, NumPy's .npz, a workbook, or one file of any other format."""

from __future__ import annotations

import re
import zipfile
from functools import partial
from pathlib import PurePosixPath

from ..._zarr.source import METADATA_FILES, open_zarr_path
from ..base import ReadOptions, reading
from ..files.streams import File, from_object
from ..strings import with_keywords
from ..table import Table
from .binary import open_npz
from .workbooks import open_workbook, part_name

_WORKBOOK_PART = re.compile(r"(.*/)?workbook\d*\.(xml|bin)|content\.xml")
_NOT_DATA = re.compile(r"(^|/)(\.[^/]|__MACOSX/|(readme|licen[cs]e)[^/]*$|$)", re.IGNORECASE)
_MOST_LISTED = 10


def open_zip(file: File, options: ReadOptions) -> Table | File:
    file = file.seekable()
    with reading(f"{file.name}, a truncated or damaged zip file"):
        archive = file.resources.enter_context(zipfile.ZipFile(file.stream))
    names = archive.namelist()
    if roots := _zarr_roots(names):
        if len(roots) > 1:
            raise _several(file, "zarr stores", roots)
        return open_zarr_path(file.on_disk(), roots[0], file.resources)
    if any(name.endswith(".npy") for name in names):
        keywords = partial(with_keywords, resources=file.resources, what="a .npz file")
        return open_npz(file, archive).then(keywords)
    if any(_WORKBOOK_PART.fullmatch(part_name(name)) for name in names):
        return open_workbook(file, options)
    members = [name for name in names if not _NOT_DATA.search(name.removeprefix("./"))]
    if not members:
        raise ValueError(f"{file.name} is a zip file with no data in it")
    if len(members) > 1:
        raise _several(file, "files", members)
    name = f"{file.name}/{members[0]}"
    with reading(name):
        member = file.resources.enter_context(archive.open(members[0]))
    return from_object(member, name, PurePosixPath(name).suffix.lower(), file.resources)


def _zarr_roots(names: list[str]) -> list[str]:
    """The folders that have zarr's metadata, and no such folder above them."""
    paths = map(PurePosixPath, names)
    folders = {path.parent for path in paths if path.name in METADATA_FILES}
    return sorted("/".join(path.parts) for path in folders if folders.isdisjoint(path.parents))


def _several(file: File, what: str, names: list[str]) -> ValueError:
    listing = ", ".join(map(repr, names[:_MOST_LISTED])) + ", ..." * (len(names) > _MOST_LISTED)
    return ValueError(f"{file.name} holds {len(names)} {what} ({listing}): unpack it and name one")
