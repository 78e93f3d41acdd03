"""One dataset of an HDF5 or netCDF 4 file, through h5py."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from ..._extras import require
from ..._messages import warn
from ..base import ReadOptions, Source, is_instance, reading
from ..files.streams import File
from ..grids import Box, Grid
from ..memory.arrays import open_sliceable
from ..table import Table, by_column
from .members import open_member
from .netcdf import ATTRIBUTES, coordinates, open_variable

_ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def open_hdf5(file: File, options: ReadOptions) -> Table:
    h5py = require("h5py", "hdf5", "Reading HDF5 or netCDF 4")
    what = f"{file.name} as HDF5"
    with reading(what):
        root = file.resources.enter_context(h5py.File(file.path_or_stream(), "r"))

    def open_dataset(name: str, options: ReadOptions) -> Source:
        with reading(what):
            dataset = root[name]
            attributes = {key: dataset.attrs[key] for key in ATTRIBUTES if key in dataset.attrs}
            dtype = dataset.dtype
        if h5py.check_vlen_dtype(dtype) not in (None, str, bytes) or h5py.check_ref_dtype(dtype):
            raise TypeError(
                f"{name!r} in {file.name} holds lists or references, which have no order"
            )

        def read(box: Box) -> NDArray[Any]:
            with reading(f"{name!r} in {file.name}"):
                block: NDArray[Any] = dataset[box]
            return block

        grid = Grid(dataset.shape or (), dtype, read, dataset.chunks)
        return open_variable(grid, attributes, options)

    def open_column(options: ReadOptions) -> Source:
        with reading(what):
            names, labels = _datasets(root, options.column)
        source = open_member(names, labels, file.name, options, open_dataset)
        return replace(source, description=f"HDF5, {source.description}")

    return by_column(
        open_column, lambda: _datasets(root, None)[0], lambda: _datasets(root, None)[1]
    )


def open_group(group: Any, options: ReadOptions) -> Source:
    """A dataset at any depth of an open file or group, with its values as h5py gives them."""

    def open_dataset(name: str, options: ReadOptions) -> Source:
        dataset = group[name]
        if {"_FillValue", "missing_value", "scale_factor"} & set(dataset.attrs):
            warn(f"h5py does not apply the fill value and scale of {name!r}: pass the file's path")
        return open_sliceable(dataset, options)

    return open_member(*_datasets(group, options.column), "the HDF5 group", options, open_dataset)


def _datasets(group: Any, column: str | int | None) -> tuple[list[str], set[str]]:
    """The sorted paths, and those among them that only describe others."""
    found = {}

    def note(name: str, member: Any) -> None:
        if is_instance(member, "h5py", "Dataset") and _ONLY_A_DIMENSION not in str(
            member.attrs.get("NAME")
        ):
            found[name] = member

    # This spares walking a large file, and follows links, which the walk does not.
    if isinstance(column, str) and column:
        note(column.removeprefix("/"), group.get(column))
    if not found:
        group.visititems(note)
        for name in group:
            note(name, group.get(name))
    labels = {name for name, dataset in found.items() if dataset.is_scale or not dataset.shape}
    return sorted(found), labels | coordinates({name: found[name].attrs for name in found})
