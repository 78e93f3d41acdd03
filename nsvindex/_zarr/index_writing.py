"""Writing an index as a zarr array. Its metadata comes last, so no partial array is ever listed."""

from __future__ import annotations

import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from .._core import FORMAT_VERSION
from .._index.replacing import replace_file
from .._index.storage import Storage
from .._sources.base import is_instance
from .chunks import local_folder
from .index_reading import is_one_plain_chunk

_COPY_BYTES = 1 << 22
# Python reads a member of a zip file from its start to reach a range, so members are kept short.
_ZIP_CHUNK_BYTES = 1 << 18
# In the order of writing: the last that a format has makes the array exist.
_METADATA_KEYS = (".zattrs", ".zarray", "zarr.json")


class _NewArray(NamedTuple):
    storage: Storage
    size: int
    chunk_size: int
    chunk_keys: list[str]
    documents: dict[str, bytes]

    def contents(self) -> Iterator[tuple[str, bytes]]:
        for number, key in enumerate(self.chunk_keys):
            start = number * self.chunk_size
            data = self.storage.read(start, min(self.chunk_size, self.size - start))
            yield key, data.ljust(self.chunk_size, b"\0")
        yield from self.documents.items()

    def overwrites(self, existing: Any) -> bool:
        """Whether replacing one chunk takes `existing` from one whole index to the next."""
        old_keys = [existing.metadata.encode_chunk_key((0,))]
        return is_one_plain_chunk(existing) and old_keys == self.chunk_keys


def is_index(member: Any) -> bool:
    return is_instance(member, "zarr", "Array") and "nsvindex" in member.attrs and member.ndim == 1


def _describe(storage: Storage, size: int, group: Any, name: str) -> _NewArray:
    import zarr

    zipped = is_instance(group.store, "zarr.storage", "ZipStore")
    chunk_size = min(size, _ZIP_CHUNK_BYTES) if zipped else size
    # xarray needs a dimension, whose name no array of another size in the hierarchy may share.
    dimensions = [f"{(group.store_path / name).path.replace('/', '.')}_bytes"]
    attributes: dict[str, Any] = {"nsvindex": FORMAT_VERSION}
    version_2 = group.metadata.zarr_format == 2
    if version_2:
        attributes["_ARRAY_DIMENSIONS"] = dimensions
    written: dict[str, Any] = {}
    array = zarr.create_array(
        zarr.storage.MemoryStore(written),
        shape=(size,),
        chunks=(chunk_size,),
        dtype="uint8",
        compressors=None,
        filters=None,
        # In v2, xarray would take any fill value for missing.
        fill_value=None if version_2 else 0,
        attributes=attributes,
        dimension_names=None if version_2 else dimensions,
        zarr_format=group.metadata.zarr_format,
    )
    keys = [array.metadata.encode_chunk_key((number,)) for number in range(array.nchunks)]
    documents = {key: written[key].to_bytes() for key in _METADATA_KEYS if key in written}
    return _NewArray(storage, size, chunk_size, keys, documents)


def _write_files(new: _NewArray, folder: Path) -> None:
    (key,) = new.chunk_keys
    (folder / key).parent.mkdir(parents=True)
    with open(folder / key, "xb") as file:
        for start in range(0, new.size, _COPY_BYTES):
            file.write(new.storage.read(start, min(_COPY_BYTES, new.size - start)))
        file.flush()
        os.fsync(file.fileno())
    for key, document in new.documents.items():
        with open(folder / key, "xb") as file:
            file.write(document)
            file.flush()
            os.fsync(file.fileno())


def _write_to_folder(new: _NewArray, target: Path, existing: Any) -> None:
    """Files are renamed into place, so those that readers have mapped never change."""
    staging = target.with_name(f".nsvindex-{os.urandom(8).hex()}.tmp")
    staged, retired = staging / "new", staging / "old"
    try:
        _write_files(new, staged)
        if existing is None:
            staged.rename(target)
        elif new.overwrites(existing):
            for key in (*new.chunk_keys, *new.documents):
                (target / key).parent.mkdir(exist_ok=True)
                replace_file(staged / key, target / key)
        else:
            try:
                target.rename(retired)
                staged.rename(target)
            finally:
                if not target.exists():
                    retired.rename(target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _write_to_store(new: _NewArray, target: Any, existing: Any) -> None:
    from zarr.core.buffer.cpu import Buffer
    from zarr.core.sync import sync

    if existing is not None and not target.store.supports_deletes:
        raise FileExistsError(f"cannot replace {target}: its store cannot delete")
    in_place = existing is not None and new.overwrites(existing)
    contents: Any = new.contents()
    if existing is not None and not in_place:
        # The index may be reading from the very chunks that are about to go.
        contents = list(contents)
        for key in reversed(new.documents):
            sync((target / key).delete())
        sync(target.delete_dir())
    try:
        for key, data in contents:
            sync((target / key).set(Buffer.from_bytes(data)))
    except BaseException:
        if not in_place:
            with suppress(Exception):
                sync(target.delete_dir())
        raise


def write_array(storage: Storage, size: int, group: Any, name: str, existing: Any) -> None:
    """`existing` is the index that has this name now, or None."""
    from zarr.core.sync import sync

    target = group.store_path / name
    if existing is None and (sync(target.exists()) or not sync(target.is_empty())):
        raise FileExistsError(f"refusing to overwrite {target}: it is not an index")
    new = _describe(storage, size, group, name)
    if (folder := local_folder(group)) is not None:
        _write_to_folder(new, folder / name, existing)
    else:
        _write_to_store(new, target, existing)


def refresh_consolidated(group: Any) -> None:
    """Renew the consolidated metadata of the group and those above it, wherever there is some."""
    import zarr
    from zarr.errors import GroupNotFoundError

    if not (group.store.supports_deletes and group.store.supports_consolidated_metadata):
        return
    names = group.path.split("/") if group.path else []
    for depth in range(len(names), -1, -1):
        where = {"path": "/".join(names[:depth]), "zarr_format": group.metadata.zarr_format}
        with suppress(GroupNotFoundError), warnings.catch_warnings():
            # The owner of the store has already chosen to use it.
            warnings.filterwarnings("ignore", message="Consolidated metadata is currently not part")
            above = zarr.open_group(group.store, mode="r+", **where)
            if above.metadata.consolidated_metadata is not None:
                zarr.consolidate_metadata(group.store, **where)
