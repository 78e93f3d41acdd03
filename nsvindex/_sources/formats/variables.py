"""Named arrays with attributes and dimensions, as netCDF, HDF5 and zarr have them, as a table."""

from __future__ import annotations

import posixpath
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from ..base import ReadOptions, Source
from ..conventions import text_of
from ..table import Table, by_column
from .members import open_member


class Variable(NamedTuple):
    # Takes the attributes, to which a variable of bounds gets those of its coordinate added.
    open: Callable[[Mapping[str, Any], ReadOptions], Source]
    attributes: Mapping[str, Any] = {}
    # The name of each one's coordinate: its path, or as seen from this group or one above.
    dimensions: tuple[str, ...] = ()
    is_label: bool = False


# Gives the variables by path, in order. Given a column, it may leave out all but that one.
Listing = Callable[[Any], Mapping[str, Variable]]


def variables_table(listing: Listing, owner: str, format_name: str) -> Table:
    listing = cache(listing)

    def open_column(options: ReadOptions) -> Source:
        source = open_variable(listing, owner, options)
        return replace(source, description=f"{format_name}, {source.description}")

    return by_column(open_column, lambda: listing(None), lambda: labels_of(listing(None)))


def open_variable(listing: Listing, owner: str, options: ReadOptions) -> Source:
    variables = listing(options.column)

    def open_array(name: str, options: ReadOptions) -> Source:
        variable = variables[name]
        source = variable.open(
            {**_inherited(listing, name, variable), **variable.attributes}, options
        )
        if len(variable.dimensions) == 1:
            return replace(source, dimension=posixpath.basename(variable.dimensions[0]))
        if source.layout is None or len(variable.dimensions) < len(source.layout.shape):
            return source
        dimensions = variable.dimensions[: len(source.layout.shape)]
        layout = replace(
            source.layout,
            dimensions=tuple(map(posixpath.basename, dimensions)),
            coordinate=partial(_coordinate, listing, name, dimensions),
        )
        return replace(source, layout=layout)

    return open_member(list(variables), labels_of(variables), owner, options, open_array)


def _find(listing: Listing, user: str, name: str) -> tuple[str, Variable] | None:
    """The variable that the one at `user` means by `name`."""
    for group in PurePosixPath(user).parents if name else ():
        path = str(group / name).removeprefix("/")
        # A remote store may be unable to list its arrays.
        with suppress(ValueError):
            if (found := listing(path).get(path)) is not None:
                return path, found
    return None


def _coordinate(
    listing: Listing, user: str, dimensions: tuple[str, ...], axis: int, options: ReadOptions
) -> Source | None:
    if (found := _find(listing, user, dimensions[axis])) is None:
        return None
    path, variable = found
    if variable.dimensions[:1] != dimensions[axis : axis + 1]:
        return None
    source = variable.open(variable.attributes, replace(options, flatten=True))
    return None if source.layout else replace(source, name=path)


def _inherited(listing: Listing, name: str, variable: Variable) -> dict[str, Any]:
    """Bounds have the units and the calendar of the coordinate that names them."""
    if len(variable.dimensions) == 2 and not {"units", "calendar"} <= set(variable.attributes):
        found = _find(listing, name, variable.dimensions[0])
        if found and name in _named_by(found[0], found[1], "bounds", "climatology"):
            attributes = found[1].attributes
            return {key: attributes[key] for key in ("units", "calendar") if key in attributes}
    return {}


def _named_by(name: str, variable: Variable, *keys: str) -> list[str]:
    words = " ".join(text_of(variable.attributes.get(key, "")) for key in keys)
    return [posixpath.join(posixpath.dirname(name), word) for word in words.split()]


def labels_of(variables: Mapping[str, Variable]) -> set[str]:
    """The coordinates, bounds and scalars, which are never the default column."""
    labels = set()
    for name, variable in variables.items():
        labels.update(_named_by(name, variable, "coordinates", "bounds"))
        if variable.is_label or variable.dimensions == (posixpath.basename(name),):
            labels.add(name)
    return labels
