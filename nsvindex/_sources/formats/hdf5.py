"""The datasets of an HDF5 or netCDF 4 file, through h5py. The file is open only during a read."""

from __future__ import annotations

import os
import posixpath
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._messages import warn
from ..base import Box, ReadOptions, Source, is_instance, reading
from ..chunks import shape_of
from ..conventions import DEFAULT_FILLS, known_attributes, open_encoded, text_of
from ..files.streams import File
from ..grids import Grid
from ..memory.arrays import open_sliceable
from ..table import Table
from .hdf5_files import needs_swmr, opened, read_box
from .hdf5_pandas import pandas_columns
from .variables import Variable, open_variable, variables_table

_ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
# Before the name of a variable that is not the coordinate of the dimension of that name.
_NOT_A_COORDINATE = "_nc4_non_coord_"


def open_hdf5(file: File, options: ReadOptions) -> Table:
    file = file.seekable()

    def root(swmr: bool) -> AbstractContextManager[Any]:
        # Once another file has taken the name, the stream still has this one.
        with suppress(OSError):
            if file.path and os.path.samestat(file.path.stat(), os.fstat(file.stream.fileno())):
                return opened(str(file.path), swmr)
        return opened(file.stream)

    def grid_of(swmr: bool, dataset: Any, name: str) -> Grid:
        shape, dtype = dataset.shape or (), dataset.dtype

        def start_reading(now: Any, box: Box) -> Callable[[], Any]:
            found = now[name]
            if found.dtype != dtype or any(np.less(found.shape, shape)):
                raise ValueError("it changed while it was being read")
            # The library would look for the other files in the same stream.
            if now.driver == "fileobj" and (found.is_virtual or found.file != now):
                raise ValueError("its values are in other files: pass the file's path")
            return read_box(found, box)

        def read(box: Box) -> Any:
            with reading(f"{name!r} in {file.name}"):
                with root(swmr) as now:
                    finish = start_reading(now, box)
                return finish()

        return Grid(shape, dtype, read, dataset.chunks)

    def listing(column: Any) -> dict[str, Variable]:
        swmr = file.path is not None and needs_swmr(file.path, column)
        with reading(f"{file.name} as HDF5"), root(swmr) as now:
            return _variables(now, column, partial(grid_of, swmr))

    return variables_table(listing, file.name, "HDF5")


def _variables(root: Any, column: Any, grid_of: Callable[[Any, str], Grid]) -> dict[str, Variable]:
    """The datasets, followed by the columns of pandas' frames."""
    dimensions = _Dimensions()
    variables = {
        name: _variable(dataset, grid_of(dataset, name), dimensions)
        for name, dataset in _datasets(root, column).items()
    }
    for name in [name for name in variables if _NOT_A_COORDINATE in name]:
        variables[name.replace(_NOT_A_COORDINATE, "")] = variables.pop(name)
    for path in filter(None, dict.fromkeys(map(posixpath.dirname, variables))):
        if "pandas_type" in root[path].attrs:
            for name in variables:
                if name.startswith(f"{path}/"):
                    variables[name] = variables[name]._replace(is_label=True)
            variables |= pandas_columns(root, path, grid_of)
    # The column of a frame needs no path if there is only one such.
    if isinstance(column, str) and column not in variables and not column.isdigit():
        names = [name for name in variables if name.endswith(f"/{column}")]
        if len(names) == 1 and "pandas_type" in root[names[0][: -len(column)]].attrs:
            variables[column] = variables[names[0]]
    return variables


def _variable(dataset: Any, grid: Grid, dimensions: _Dimensions) -> Variable:
    is_netcdf = "_NCProperties" in dataset.file.attrs or _has_netcdf_marks(dataset)
    names, lengths = dimensions.of(dataset)

    def open_dataset(attributes: Mapping[str, Any], options: ReadOptions) -> Source:
        if grid.dtype == object and dict(grid.dtype.metadata or {}).get("vlen") not in (str, bytes):
            raise TypeError("the dataset holds lists or references, which have no order")
        whole = _padded(grid, lengths) if is_netcdf else grid
        return replace(open_encoded(whole, attributes, options, is_netcdf), is_thread_safe=True)

    is_label = dataset.is_scale or not dataset.shape
    return Variable(open_dataset, known_attributes(dataset.attrs), names, is_label)


def _has_netcdf_marks(dataset: Any) -> bool:
    """Files from before netCDF 4.4.1 do not say what they are."""
    if "_Netcdf4Dimid" in dataset.attrs or "_Netcdf4Coordinates" in dataset.attrs:
        return True
    default = DEFAULT_FILLS.get(dataset.dtype.str[1:])
    return "DIMENSION_LIST" in dataset.attrs and bool(default) and dataset.fillvalue == default


class _Dimensions:
    """netCDF's dimensions, which HDF5 stores as datasets called dimension scales."""

    def __init__(self) -> None:
        self._known: dict[Any, tuple[str, int]] = {}

    def of(self, dataset: Any) -> tuple[tuple[str, ...], tuple[int, ...]]:
        """Its dimensions' paths and lengths. An unlimited one has that of its longest variable."""
        found = [("", size) for size in dataset.shape or ()]
        with suppress(OSError, KeyError, ValueError, RuntimeError, TypeError):
            if dataset.is_scale and found:
                found[0] = self._scale(dataset)
            for axis, scales in enumerate(dataset.attrs.get("DIMENSION_LIST", ())):
                if len(scales):
                    found[axis] = self._scale(dataset.file[scales[0]])
        limits = zip(found, dataset.shape or (), dataset.maxshape or (), strict=True)
        lengths = (size if limit else max(size, length) for (_, length), size, limit in limits)
        return tuple(name for name, _ in found), tuple(lengths)

    def _scale(self, scale: Any) -> tuple[str, int]:
        if scale.id not in self._known:
            users = scale.attrs.get("REFERENCE_LIST", ()) if scale.maxshape[0] is None else ()
            lengths = [scale.file[user].shape[axis] for user, axis in users]
            lengths.append(0 if _is_only_a_dimension(scale) else len(scale))
            self._known[scale.id] = scale.name or "", max(lengths)
        return self._known[scale.id]


def _padded(grid: Grid, shape: tuple[int, ...]) -> Grid:
    """Pad with missing values a variable that has fewer records than its dimension."""

    def read(box: Box) -> NDArray[Any]:
        block = np.ma.MaskedArray(np.zeros(shape_of(box), grid.dtype), True)
        written = grid.read(box)
        block[tuple(map(slice, written.shape))] = written
        return block

    return grid if shape == grid.shape else Grid(shape, grid.dtype, read, grid.chunks)


def open_group(group: Any, options: ReadOptions) -> Source:
    """A dataset at any depth of an open file or group, with its values as h5py gives them."""

    def open_dataset(name: str, attributes: Mapping[str, Any], options: ReadOptions) -> Source:
        if {"_FillValue", "missing_value", "scale_factor"} & set(attributes):
            warn(f"h5py does not apply the fill value and scale of {name!r}: pass the file's path")
        return open_sliceable(group[name], options)

    def listing(column: Any) -> dict[str, Variable]:
        dimensions = _Dimensions()
        return {
            name: Variable(
                partial(open_dataset, name),
                known_attributes(dataset.attrs),
                dimensions.of(dataset)[0],
                dataset.is_scale or not dataset.shape,
            )
            for name, dataset in _datasets(group, column).items()
        }

    return open_variable(listing, "the HDF5 group", options)


def _is_only_a_dimension(dataset: Any) -> bool:
    return _ONLY_A_DIMENSION in text_of(dataset.attrs.get("NAME", ""))


def _datasets(group: Any, column: Any) -> dict[str, Any]:
    """By path, sorted."""
    found = {}

    def note(name: str | bytes, member: Any) -> None:
        if is_instance(member, "h5py", "Dataset") and not _is_only_a_dimension(member):
            found[name if isinstance(name, str) else name.decode("latin-1")] = member

    # This spares walking a large file, and follows links, which the walk does not.
    if isinstance(column, str) and column:
        note(column.removeprefix("/"), group.get(column))
    if not found:
        group.visititems(note)
        for name in group:
            note(name, group.get(name))
    return dict(sorted(found.items()))
