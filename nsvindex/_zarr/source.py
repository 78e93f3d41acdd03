"""zarr arrays and groups, v2 and v3: as objects, folders or zip files."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from .._sources.base import ReadOptions, Source, is_instance, reading
from .._sources.columns import choose_column
from .._sources.grids import open_grid
from .chunks import decoded_grid, local_folder, mapped_grid
from .conventions import decode_conventions

METADATA_FILES = ("zarr.json", ".zarray", ".zgroup")


def is_zarr(source: Any) -> bool:
    return is_instance(source, "zarr", "Array", "Group")


def zipped_root(names: Iterable[str]) -> str | None:
    """Where a zarr hierarchy starts among a zip file's members, which may share a folder."""
    paths = map(PurePosixPath, names)
    folders = [path.parent.parts for path in paths if path.name in METADATA_FILES]
    folders.sort(key=len)
    return "/".join(folders[0]) if folders else None


def open_zarr_path(path: Path, root: str, options: ReadOptions, resources: ExitStack) -> Source:
    """The hierarchy at `root` inside a folder or a zip file."""
    import zarr
    from zarr.storage import LocalStore, ZipStore

    with reading(f"{path} as zarr"):
        store = LocalStore(path, read_only=True) if path.is_dir() else ZipStore(path, mode="r")
        # Consolidated metadata is a cache, and misses the arrays added since it was written.
        node = zarr.open(store, mode="r", path=root, use_consolidated=False)
        resources.callback(store.close)
    return open_zarr(node, options)


def open_zarr(node: Any, options: ReadOptions) -> Source:
    array, notes = node, [f"zarr v{node.metadata.zarr_format}"]
    if is_instance(node, "zarr", "Group"):
        name, array = _choose_member(node, options.column)
        options = replace(options, column=None)
        notes.append(f"array {name!r}")
    _refuse_pickles(array)
    grid, conventions = decode_conventions(mapped_grid(array) or decoded_grid(array), array)
    notes += [f"{array.dtype} of shape {array.shape}", *conventions]
    return replace(open_grid(grid, options), description=", ".join(notes), paths=_paths(array))


def _choose_member(group: Any, column: str | int | None) -> tuple[str, Any]:
    with reading(f"the zarr group {group.store_path}"), warnings.catch_warnings():
        # zarr warns of every stray file in the folder.
        warnings.filterwarnings("ignore", message="Object at .* is not recognized")
        arrays = {
            name: member
            for name, member in group.members(max_depth=None)
            if is_instance(member, "zarr", "Array") and "nsvindex" not in member.attrs
        }
    names = sorted(arrays)
    coordinates = [name for name in names if _is_coordinate(arrays[name])]
    name = names[choose_column(names, column, "the zarr group", coordinates, "array")]
    return name, arrays[name]


def _is_coordinate(array: Any) -> bool:
    dimensions = getattr(array.metadata, "dimension_names", None)
    return list(dimensions or array.attrs.get("_ARRAY_DIMENSIONS", ())) == [array.basename]


def _refuse_pickles(array: Any) -> None:
    for codec in (*array.filters, *array.compressors):
        if "pickle" in type(codec).__name__.lower():
            raise ValueError(
                "the zarr array is stored as pickles, which can run code when they are read: "
                "if you trust it, load it yourself and pass the values"
            )


def _paths(array: Any) -> tuple[Path, ...]:
    if is_instance(array.store, "zarr.storage", "ZipStore"):
        return (Path(array.store.path),)
    folder = local_folder(array)
    return () if folder is None else (folder,)
