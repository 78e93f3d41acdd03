"""One variable of a netCDF 3 file, through SciPy, or of an open netCDF4.Dataset."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ..._extras import require
from ..base import ReadOptions, Source, reading
from ..conventions import open_encoded
from ..files.streams import File
from ..grids import Grid
from ..memory.arrays import open_sliceable
from ..table import Table, by_column
from .members import open_member

# Those that change what a stored value means.
ATTRIBUTES = (
    *("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"),
    *("units", "calendar", "dtype"),
)


def open_netcdf(file: File, options: ReadOptions) -> Table:
    # The netCDF library would read what a truncated file lacks as zeros.
    scipy_io = require("scipy.io", "netcdf", "Reading netCDF 3")
    with reading(f"{file.name}, a truncated or damaged netCDF file"):
        dataset = scipy_io.netcdf_file(file.on_disk(), mmap=True)
    variables = dict(dataset.variables)
    with warnings.catch_warnings():
        # It warns that the map stays open for as long as the variables live, which is the aim.
        warnings.simplefilter("ignore", RuntimeWarning)
        dataset.close()

    def open_array(name: str, options: ReadOptions) -> Source:
        data = variables[name].data
        if data.dtype.kind == "S" and data.ndim > 1:
            data = data.view(f"S{data.shape[-1]}")[..., 0]
        grid = Grid(data.shape, data.dtype, data.__getitem__)
        return open_variable(grid, vars(variables[name]), options)

    def open_column(options: ReadOptions) -> Source:
        source = open_member(sorted(variables), _labels(variables), file.name, options, open_array)
        return replace(source, description=f"netCDF 3, {source.description}")

    return by_column(open_column, lambda: sorted(variables), lambda: _labels(variables))


def open_variable(grid: Grid, attributes: Mapping[str, Any], options: ReadOptions) -> Source:
    source = open_encoded(grid, attributes, options)
    notes = [f"{grid.dtype.name} of shape {grid.shape}", source.description]
    return replace(source, description=", ".join(filter(None, notes)))


def open_variables(dataset: Any, options: ReadOptions) -> Source:
    """A variable at any depth, masked and scaled as the netCDF4 library has been told to."""
    variables = dict(_walk(dataset))
    return open_member(
        sorted(variables),
        _labels(variables),
        "the netCDF dataset",
        options,
        lambda name, options: open_sliceable(variables[name], options),
    )


def _walk(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, variable in group.variables.items():
        yield prefix + name, variable
    for name, inner in group.groups.items():
        yield from _walk(inner, f"{prefix}{name}/")


def _labels(variables: Mapping[str, Any]) -> set[str]:
    return coordinates({name: variables[name].__dict__ for name in variables}) | {
        name
        for name, variable in variables.items()
        if variable.dimensions in ((), (name.rpartition("/")[2],))
    }


def coordinates(attributes: Mapping[str, Mapping[str, Any]]) -> set[str]:
    """The variables that others name as their coordinates or bounds."""
    named: set[str] = set()
    for name, own in attributes.items():
        folder = name[: name.rfind("/") + 1]
        for words in (own.get("coordinates", ""), own.get("bounds", "")):
            text = words.decode(errors="replace") if isinstance(words, bytes) else str(words)
            named.update(folder + word for word in text.split())
    return named
