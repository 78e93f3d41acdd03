"""What tells, without reading a chunk, whether a zarr array is still the same."""

from __future__ import annotations

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._sources.base import is_instance
from .source import METADATA_FILES

# How file systems and object stores spell the version of a file.
_VERSION_KEYS = {"size", "etag", "mtime", "created", "lastmodified", "generation"}


def _inner_store(node: Any) -> Any:
    store = node.store
    while is_instance(store, "zarr.storage", "WrapperStore"):
        store = store._store
    return store


def reopened(node: Any) -> Any:
    """An array remembers its shape and attributes from when it was opened."""
    import zarr

    if isinstance(node, zarr.Array):
        return (
            zarr.Array.open(node.store_path)
            if node.metadata.zarr_format == 3
            else zarr.open_array(node.store_path, zarr_format=2)
        )
    return zarr.open_group(
        node.store_path,
        zarr_format=node.metadata.zarr_format,
        mode="r" if node.read_only else "r+",
        use_consolidated=node.metadata.consolidated_metadata is not None
        and local_path(node) is None,
    )


def local_path(node: Any) -> Path | None:
    """The folder or the zip file of an array or a group."""
    store = _inner_store(node)
    if is_instance(store, "zarr.storage", "ZipStore"):
        return Path(store.path).absolute()
    if is_instance(store, "zarr.storage", "LocalStore"):
        return Path(store.root, node.path).absolute()
    system = getattr(getattr(store, "fs", None), "sync_fs", None)
    if is_instance(system, "fsspec.implementations.local", "LocalFileSystem"):
        return Path(store.path, node.path).absolute()
    return None


def member_folder(folder: Path, column: Any) -> Path:
    """The other arrays of a group are no part of a column."""
    member = folder / str(column)
    is_child = member.parent == folder and member.name != ".." and not member.is_symlink()
    inside = (
        column is not None
        and member != folder
        and (is_child or member.resolve().is_relative_to(folder.resolve()))
    )
    return (
        member if inside and any((member / name).is_file() for name in METADATA_FILES) else folder
    )


def _is_plain_http(store: Any) -> bool:
    if is_instance(store, "zarr.storage", "FsspecStore"):
        return "http" in store.fs.protocol
    return is_instance(getattr(store, "store", None), "obstore.store", "HTTPStore")


def has_remote_state(node: Any) -> bool:
    """If not, only its values tell whether it has changed."""
    store = _inner_store(node)
    if is_instance(store, "zarr.storage", "FsspecStore") or _is_plain_http(store):
        return True
    if is_instance(store, "zarr.storage", "ObjectStore"):
        # A bucket may allow reading but no listing, and obstore's errors are of many types.
        with suppress(Exception):
            next(iter(store.store.list(node.path)))
            return True
    return False


def versions(details: dict[str, Any]) -> list[tuple[str, str]]:
    """Of what fsspec or obstore tells about a file, the part that changes with it."""
    keys = (key for key in details if key.lower().replace("_", "") in _VERSION_KEYS)
    return sorted((key, str(details[key])) for key in keys)


def remote_state(node: Any, column: Any) -> list[Any]:
    """The address and the metadata, and the versions of the chunks if the store lists them."""
    from zarr.core.sync import sync

    if is_instance(node, "zarr", "Group"):
        member = node.get(column) if isinstance(column, str) else None
        if member is None:
            members = sorted(node.members(max_depth=None), key=lambda pair: pair[0])
            return [remote_state(member, None) for _, member in members]
        node = member
    store = _inner_store(node)
    state = [str(node.store_path), node.metadata.to_dict()]
    if _is_plain_http(store):
        return state
    if is_instance(store, "zarr.storage", "FsspecStore"):
        listing = sync(store.fs._find(f"{store.path}/{node.path}".rstrip("/"), detail=True))
    else:
        listing = {file["path"]: file for page in store.store.list(node.path) for file in page}
    return state + [(name, versions(listing[name])) for name in sorted(listing)]


def chunk_rows(folder: Path) -> tuple[Any, int, int, list[tuple[int, str, str]]]:
    """Of a local array: its metadata but for its length, that length, the length of a stored chunk,
    and each chunk file's number, name and path. Lengths and numbers are along the first axis."""
    documents = (folder / name for name in ("zarr.json", ".zarray", ".zattrs"))
    metadata, *attributes = (json.loads(path.read_bytes()) for path in documents if path.exists())
    chunks = metadata.get("chunks") or metadata["chunk_grid"]["configuration"]["chunk_shape"]
    length, files = metadata["shape"].pop(0), []
    for parent, _, names in os.walk(folder, followlinks=False):
        for path in (os.path.join(parent, name) for name in names):
            name = path[len(str(folder)) + 1 :]
            if key := re.fullmatch(r"(?:c\W)?([0-9]+)(\W[0-9]+)*", name):
                files.append((int(key[1]), name, path))
    described = json.dumps([metadata, attributes], sort_keys=True)
    # Chunks behind a linked folder would not be seen.
    return described, int(length) if files else 0, int(chunks[0]), sorted(files)
