"""Keeping an index in a zarr group, as an ordinary array of bytes."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from .._core import FormatError
from .._index import Index
from .._sources.base import is_instance
from .index_reading import open_array
from .index_writing import is_index, refresh_consolidated, write_array


def _format_at(place: Any) -> Any:
    """Of the group there, if any. zarr looks for an array only in the format that it writes."""
    import zarr

    with suppress(FileNotFoundError):
        node = zarr.open(
            place, mode="r" if isinstance(place, str) else "r+", use_consolidated=False
        )
        if isinstance(node, zarr.Array):
            raise ValueError(f"an index is kept in a zarr group, but {node.store_path} is an array")
        return node.metadata.zarr_format
    return None


def _format_above(location: Any) -> Any:
    """Of the nearest group that a path or a URL lies in. A store is a hierarchy of its own."""
    if not isinstance(location, str):
        return None
    scheme, mark, path = location.rpartition("://")
    for parent in Path(path if mark else os.path.abspath(path)).parents:
        # The caller may have no right to read it.
        with suppress(OSError):
            if parent.name and (found := _format_at(scheme + mark + parent.as_posix())):
                return found
    return None


def _open_group(group: Any, *, writing: bool) -> Any:
    """Without consolidated metadata, which misses the changes since it was written."""
    import zarr
    from zarr.abc.store import Store

    store, path, zarr_format = group, None, None
    if isinstance(group, zarr.Group):
        store, path, zarr_format = group.store, group.path, group.metadata.zarr_format
    elif isinstance(group, zarr.Array):
        raise TypeError("an index is kept in a zarr group, not in an array: pass the array's group")
    elif isinstance(group, str | os.PathLike):
        store = _without_file_scheme(os.fsdecode(group))
        if os.path.isfile(store):
            if writing:
                raise NotADirectoryError(
                    f"{store} is a file: to add to a zip file, pass a ZipStore with mode='a'"
                )
            store = zarr.storage.ZipStore(store, mode="r")
    if writing and isinstance(store, Store) and store.read_only:
        raise ValueError("the zarr store is read-only: open it with mode='a'")
    if writing and zarr_format is None:
        zarr_format = _format_at(store) or _format_above(store)
    # Not every store can make a read-only copy of itself.
    mode: Any = (
        "a" if writing else "r+" if isinstance(store, Store) and not store.read_only else "r"
    )
    return zarr.open_group(
        store, mode=mode, path=path, zarr_format=zarr_format, use_consolidated=False
    )


def _without_file_scheme(location: str) -> str:
    """zarr would open a file:// URL through fsspec, which makes no folders."""
    if not location.startswith("file://"):
        return location
    path = location.removeprefix("file://").removeprefix("localhost")
    # On Windows, file:///C:/a means C:/a.
    if os.path.splitdrive(path[1:])[0]:
        path = path[1:]
    # zarr takes the likes of %20 literally, but `Path.as_uri` writes them for spaces.
    return path if os.path.exists(path) else unquote(path)


def _checked_name(name: Any) -> str:
    if not isinstance(name, str):
        raise TypeError(f"the name must be a string, not {type(name).__name__}")
    if "\\" in name or {"", ".", ".."} & set(name.split("/")):
        raise ValueError(f"{name!r} is not the name of a member of a zarr group")
    return name


def _update_cache(cached: Any, group: Any, name: str) -> None:
    """Make the member `name` of `group` known to the group's metadata as it was read earlier."""
    if cached.consolidated_metadata is None:
        return
    members = cached.consolidated_metadata.metadata
    first, _, rest = name.partition("/")
    if rest and first in members:
        _update_cache(members[first], group[first], rest)
    else:
        members[first] = group[first].metadata


def to_zarr(index: Index, group: Any, name: str) -> None:
    """Store an index in a zarr group, as an array of uint8.

    Parameters
    ----------
    index : Index
    group : zarr.Group, path or store
    name : str
        Of the array. An index of that name is replaced.

    Raises
    ------
    FileExistsError
        If anything else has that name.

    See Also
    --------
    open_zarr

    Examples
    --------
    >>> import nsvindex
    >>> import zarr
    >>> nsvindex.to_zarr(nsvindex.build([5, 4, 6]), "data.zarr", "depth_index")
    >>> list(zarr.open_group("data.zarr"))
    ['depth_index']
    """
    if not isinstance(index, Index):
        raise TypeError(f"to_zarr stores an nsvindex.Index, not {type(index).__name__}")
    storage = index._open_storage()
    *folders, basename = _checked_name(name).split("/")
    parent = _open_group(group, writing=True)
    for part in folders:
        if _format_at(place := parent.store_path / part) not in (None, parent.metadata.zarr_format):
            raise FileExistsError(f"refusing to hide {place}, a group of another zarr format")
        parent = parent.require_group(part)
    existing = parent.get(basename)
    if existing is not None and not is_index(existing):
        raise FileExistsError(f"refusing to overwrite {existing.store_path}: it is not an index")
    with storage.reading_in_order():
        write_array(storage, index.nbytes, parent, basename, existing)
    refresh_consolidated(parent)
    # The caller's group has its own copy of the consolidated metadata.
    if is_instance(group, "zarr", "Group"):
        _update_cache(group.metadata, _open_group(group, writing=True), name)


def open_zarr(group: Any, name: str) -> Index:
    """Open an index that `to_zarr` has stored.

    In a local folder it is memory-mapped. From other stores, queries fetch what they need.

    Parameters
    ----------
    group : zarr.Group, path or store
    name : str
        Of its array.

    Returns
    -------
    Index

    Examples
    --------
    >>> import nsvindex
    >>> nsvindex.to_zarr(nsvindex.build([5, 4, 6]), "data.zarr", "depth_index")
    >>> nsvindex.open_zarr("data.zarr", "depth_index").argmax()
    2
    """
    parent = _open_group(group, writing=False)
    array = parent.get(_checked_name(name))
    if array is None:
        raise KeyError(f"the zarr group {parent.store_path} has no member {name!r}")
    if not is_instance(array, "zarr", "Array") or array.ndim != 1 or array.dtype != "uint8":
        raise FormatError(f"{array.store_path} is not an index, which is a 1-D array of uint8")
    return open_array(array)
