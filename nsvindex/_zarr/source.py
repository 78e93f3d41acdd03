"""zarr arrays and groups, v2 and v3: as objects, folders or zip files."""

from __future__ import annotations

import base64
import struct
import warnings
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from .._messages import option
from .._sources.base import ReadOptions, Source, is_instance, reading
from .._sources.conventions import open_encoded
from .._sources.formats.variables import Variable, labels_of, open_variable
from .._sources.strings import with_keywords
from .._sources.table import Table, by_column
from .chunks import decoded_grid, local_folder, mapped_grid

METADATA_FILES = ("zarr.json", ".zarray", ".zgroup")


def open_zarr_path(path: Path, root: str, resources: ExitStack) -> Table:
    """The hierarchy at `root` inside a folder or a zip file."""
    import zarr
    from zarr.storage import LocalStore, ZipStore

    with reading(f"{path} as zarr"), _any_chunks():
        store = LocalStore(path, read_only=True) if path.is_dir() else ZipStore(path, mode="r")
        # Consolidated metadata is a cache, and misses the arrays added since it was written.
        node = zarr.open(store, mode="r", path=root, use_consolidated=False)
        resources.callback(store.close)

    def open_column(options: ReadOptions) -> Source:
        with _any_chunks():
            return with_keywords(open_zarr(node, options), options, resources, what="zarr")

    def variables() -> Mapping[str, Variable]:
        with _any_chunks():
            return _variables(node, None) if is_instance(node, "zarr", "Group") else {}

    return by_column(open_column, lambda: variables() or [0], lambda: labels_of(variables()))


def _any_chunks() -> Any:
    """zarr opens arrays with rectilinear chunks only when it is told to."""
    import zarr

    return zarr.config.set({"array.rectilinear_chunks": True})


def open_zarr(node: Any, options: ReadOptions) -> Source:
    if is_instance(node, "zarr", "Group"):
        source = open_variable(partial(_variables, node), "the zarr group", options)
    else:
        source = _open_array(node, _attributes(node), options)
        if source.layout and len(names := _dimensions(node)) == node.ndim:
            source = replace(source, layout=replace(source.layout, dimensions=names))
        source = replace(source, name=source.name or node.basename or None)
    return replace(source, description=f"zarr v{node.metadata.zarr_format}, {source.description}")


def _variables(group: Any, column: Any) -> dict[str, Variable]:
    return {
        name: Variable(partial(_open_array, array), _attributes(array), _dimensions(array))
        for name, array in sorted(_members(group, column).items())
    }


def _open_array(array: Any, attributes: Mapping[str, Any], options: ReadOptions) -> Source:
    _refuse_pickles(array)
    source = open_encoded(mapped_grid(array) or decoded_grid(array), attributes, options)
    return replace(source, paths=_paths(array), is_thread_safe=True)


def _attributes(array: Any) -> dict[str, Any]:
    """With the fill value where netCDF has it."""
    attributes = dict(array.attrs)
    fill = attributes.get("_FillValue")
    # xarray stores floats and bytes in base64; other writers store them plainly.
    if isinstance(fill, str) and array.dtype.kind in "fS":
        with suppress(ValueError, struct.error):
            decoded = base64.b64decode(fill, validate=True)
            fill = struct.unpack("<d", decoded)[0] if array.dtype.kind == "f" else decoded
    # A fill value alone means nothing: it is 0 unless someone chose another.
    by_xarray = array.metadata.zarr_format == 2 and "_ARRAY_DIMENSIONS" in attributes
    return attributes | {"_FillValue": [array.metadata.fill_value if by_xarray else None, fill]}


def _is_data(member: Any) -> bool:
    return is_instance(member, "zarr", "Array") and "nsvindex" not in member.attrs


def _members(group: Any, column: str | int | None) -> dict[str, Any]:
    """The arrays to choose from."""
    what = f"the zarr group {group.store_path}"
    # A web server seldom lists its folders, so a name is tried first, as in "table" or "table/2".
    if isinstance(column, str) and not {"", ".", ".."} & set(column.split("/")):
        for name in filter(None, (column.rpartition("/")[0], column)):
            with reading(what):
                if _is_data(member := group.get(name)):
                    return {name: member}
    advice = f"name an array with {option('column')}, or consolidate the group's metadata"
    with reading(f"the list of {what} ({advice})"), warnings.catch_warnings():
        # zarr warns of every stray file in the folder.
        warnings.filterwarnings("ignore", message="Object at .* is not recognized")
        arrays = {name: node for name, node in group.members(max_depth=None) if _is_data(node)}
    if not arrays and local_folder(group) is None:
        named = "" if column is None else f" and has no array {column!r}"
        raise ValueError(f"{what} lists no arrays{named}: {advice}")
    return arrays


def _dimensions(array: Any) -> tuple[str, ...]:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    return tuple(str(name or "") for name in names) if isinstance(names, list | tuple) else ()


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
