"""NumPy arrays, and whatever can be sliced like one."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._threads import ONE_AT_A_TIME
from ..base import Box, ReadOptions, Source, is_instance
from ..columns import check_ordered, choose_field, choose_from_shape, is_line
from ..conventions import with_cf_type, with_units
from ..grids import (
    Grid,
    array_batches,
    as_batch,
    joined_characters,
    layout_of,
    open_grid,
    read_range,
)
from .python_values import with_numpy_type
from .rows import refuse_groups


def open_ndarray(array: NDArray[Any], options: ReadOptions) -> Source:
    """A plain, mapped or masked array."""
    chosen = select(array, options)
    grid = Grid(chosen.shape, chosen.dtype, chosen.__getitem__)
    source = Source(
        chosen.dtype,
        chosen.size,
        lambda: array_batches(chosen),
        lambda positions: as_batch(chosen[np.unravel_index(positions, chosen.shape)]),
        read=lambda *span: read_range(grid, *span),
        layout=layout_of(grid),
        paths=_mapped_files(array),
        views=[np.asarray(chosen)] if chosen.ndim == 1 and not chosen.dtype.hasobject else None,
        name=choose_field(array.dtype, options) if array.dtype.names else None,
    )
    return with_numpy_type(source, options)


def select(array: NDArray[Any], options: ReadOptions) -> NDArray[Any]:
    """A view of the chosen field or column; with `flatten` it keeps its dimensions."""
    if isinstance(array, np.matrix):
        array = np.asarray(array)
    if array.dtype.names:
        array = array[choose_field(array.dtype, options)]
        options = replace(options, column=None)
    check_ordered(array.dtype)
    column = choose_from_shape(array.shape, options)
    return array if column is None else array[:, column]


def column_names(data: Any) -> Sequence[Any]:
    """The columns of a table, a mapping or an array; [0] for a single sequence."""
    if hasattr(getattr(data, "schema", None), "names") and not hasattr(data, "columns"):
        return list(data.schema.names)
    for attribute in ("column_names", "columns", "variables"):
        if hasattr(type(data), attribute):
            return list(getattr(data, attribute))
    if isinstance(data, Mapping):
        return list(data)
    shape: tuple[int, ...] = getattr(data, "shape", ())
    return getattr(getattr(data, "dtype", None), "names", None) or range(
        shape[1] if len(shape) == 2 else 1
    )


def _mapped_files(array: Any) -> tuple[Path, ...]:
    while isinstance(array, np.ndarray):
        if isinstance(array, np.memmap) and array.filename is not None:
            return (Path(array.filename),)
        array = array.base
    return ()


def _open_files(array: Any) -> tuple[Path, ...]:
    name = ""
    if is_instance(array, "h5py", "Dataset"):
        name = array.file.filename
    elif is_instance(array, "netCDF4", "Variable"):
        name = array.group().filepath()
    elif is_instance(array, "tables", "Leaf"):
        name = array._v_file.filename
    return (Path(name),) if os.path.exists(name) else ()


def open_sliceable(array: Any, options: ReadOptions) -> Source:
    """Anything with a length, a dtype and slices, such as an h5py dataset."""
    is_netcdf = is_instance(array, "netCDF4", "Variable")
    is_serial = is_netcdf or type(array).__module__.startswith(("netCDF4.", "tables."))
    turn = ONE_AT_A_TIME if is_serial else nullcontext()
    with turn:
        refuse_groups(array)
        shape = tuple(map(int, array.shape or ())) if hasattr(array, "shape") else (len(array),)
        name = name.lstrip("/") if isinstance(name := getattr(array, "name", None), str) else None
        # netCDF4 has a method, which gives a list or a word.
        chunks = array.chunking() if hasattr(array, "chunking") else getattr(array, "chunks", None)
        attributes = array.__dict__ if is_netcdf else {}
        paths = _open_files(array)
    try:
        declared = np.dtype(array.dtype)
    except TypeError:
        declared = None

    def read(box: Box) -> NDArray[Any]:
        with turn:
            joins = "_Encoding" in attributes and array.chartostring
            block = _characters(array, box) if joins else array[box[0] if len(box) == 1 else box]
        # A sparse matrix does not let NumPy convert it.
        block = block.toarray() if hasattr(block, "toarray") else block
        return block if isinstance(block, np.ndarray) else np.asarray(block, dtype=declared)

    # A library that unpacks values as it reads them, as netCDF4 does, declares the packed type.
    dtype = read(tuple(slice(0, min(1, size)) for size in shape)).dtype if shape else np.dtype(bool)
    if name and options.column == name and not dtype.names and is_line(shape):
        options = replace(options, column=None)
    grid = Grid(shape, dtype, read, regular_chunks(chunks, shape))
    source = open_grid(joined_characters(grid) if is_netcdf else grid, options)
    source = replace(source, name=source.name or name or None, paths=paths)
    if is_instance(array, "h5py", "Dataset"):
        source = with_units(source, array.attrs)
    if is_netcdf:
        source = with_cf_type(source, attributes, declared, options)
    return with_numpy_type(source, options)


def _characters(variable: Any, box: Box) -> Any:
    """netCDF4 would join them into strings, but only in a box that spans the last dimension."""
    variable.set_auto_chartostring(False)
    try:
        return variable[box]
    finally:
        variable.set_auto_chartostring(True)


def regular_chunks(chunks: Any, shape: tuple[int, ...]) -> tuple[int, ...] | None:
    """`chunks`, if it gives one size for each dimension."""
    if not isinstance(chunks, tuple | list) or len(chunks) != len(shape):
        return None
    return tuple(chunks) if all(isinstance(size, int) and size > 0 for size in chunks) else None
