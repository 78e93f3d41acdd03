"""The columns of what pandas' `to_hdf` writes, in its layouts "fixed" and "table"."""

from __future__ import annotations

import io
import pickle
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._types.zones import parse_zone
from ..base import Box, ReadOptions, Source
from ..conventions import text_of
from ..grids import Grid, field_of, line_of, open_grid
from .variables import Variable

_Grids = Callable[[str], Grid]
_UTC: tuple[Any, ...] = ("UTC",)
# Periods of these frequencies count NumPy's units from 1970.
_PERIOD_UNITS = {
    **{"MonthEnd": "M", "Day": "D", "Hour": "h", "Minute": "m"},
    **{"Second": "s", "Milli": "ms", "Micro": "us", "Nano": "ns"},
}


class _Call:
    """In place of any class or function that a pickle names. It keeps name and arguments."""

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __call__(self, *arguments: Any) -> _Call:
        return _Call(*arguments)

    def __setstate__(self, state: Any) -> None:
        pass


class _PlainUnpickler(pickle.Unpickler):
    """It imports nothing and runs nothing: all is a list, a dict, a scalar or a `_Call`."""

    def find_class(self, module: str, name: str) -> Any:
        return type(name, (_Call,), {})


def _attribute(node: Any, name: str) -> Any:
    """PyTables pickles all but strings and numbers."""
    value = node.attrs.get(name)
    if isinstance(value, bytes) and value.endswith(b"."):
        with suppress(Exception):
            return _PlainUnpickler(io.BytesIO(value), encoding="utf-8").load()
    return text_of(value) if isinstance(value, bytes) else value


def _zone_name(zone: Any) -> Any:
    """From the arguments of a zone of any library, and of timedelta. UTC may have none."""
    while isinstance(zone, _Call):
        first, *others = zone.arguments or _UTC
        if isinstance(first, int):
            return 86400 * first + others[0] if others else 60 * first
        # dateutil puts a file or a class before the name.
        names = (other for other in others if isinstance(other, str))
        zone = first if isinstance(first, str | _Call) else next(names, first)
    if isinstance(zone, type):
        raise TypeError("pandas has pickled the time zone: pass pandas.read_hdf(path)")
    return (
        zone.removeprefix("dateutil/").rpartition("zoneinfo/")[2] if isinstance(zone, str) else zone
    )


def _counted_dates(kind: Any, frequency: Any) -> tuple[str, int, int] | None:
    """For an index of dates or periods: each starts `step * number + shift` units after 1970."""
    if kind == "date":
        return "D", 1, -date(1970, 1, 1).toordinal()
    if kind != "integer" or not isinstance(frequency, _Call):
        return None
    match type(frequency).__name__, frequency.arguments:
        case name, _ if name in _PERIOD_UNITS:
            return _PERIOD_UNITS[name], 1, 0
        case "YearEnd" | "QuarterEnd" as name, (_, _, int(last_month)):
            return "M", 12 if name == "YearEnd" else 3, last_month - 12
        case "Week", (_, _, int(last_day)):
            return "D", 7, (last_day + 1) % 7 - 10
    raise TypeError("the frequency of these periods is not known: pass pandas.read_hdf(path)")


class _Column(NamedTuple):
    name: Any
    grid: Grid
    # As pandas names the type, such as "datetime64[us]".
    kind: Any = None
    zone: Any = None
    # If the grid holds codes.
    categories: _Column | None = None
    # The text that stands for a missing string.
    absent: Any = None
    is_index: bool = False
    frequency: Any = None
    is_ordered: bool = False

    def decoded(self) -> Grid:
        grid, dtype = self.grid, self.grid.dtype
        if grid.dtype.hasobject:
            raise TypeError(f"pandas has pickled {self.name!r}: pass pandas.read_hdf(path)")
        if self.categories:
            labels = self.categories.decoded()
            known = cache(lambda: labels.read((slice(0, labels.shape[0]),)))

            def look_up(box: Box) -> NDArray[Any]:
                codes = grid.read(box)
                return np.ma.masked_where(codes < 0, known()[codes])

            return replace(grid, dtype=labels.dtype, read=look_up)
        if dtype.kind == "S" and self.absent:
            absent = str(self.absent).encode()
            return replace(grid, read=lambda box: np.ma.masked_equal(grid.read(box), absent))
        if counted := _counted_dates(self.kind, self.frequency):
            unit, step, shift = counted
            dtype = np.promote_types(f"M8[{unit}]", "M8[D]" if unit in "MD" else "M8[s]")

            def starts(box: Box) -> NDArray[Any]:
                numbers = grid.read(box).astype(np.int64)
                counts = np.where(
                    numbers == np.iinfo(np.int64).min, numbers, numbers * step + shift
                )
                return counts.view(f"M8[{unit}]").astype(dtype)

            return replace(grid, dtype=dtype, read=starts)
        if kind := re.match(r"(datetime64|timedelta64)(?:\[(\w+))?|bool$", str(self.kind)):
            dtype = np.dtype(f"{kind[1]}[{kind[2] or 'ns'}]" if kind[1] else bool)
        return replace(grid, dtype=dtype, read=lambda box: grid.read(box).astype(dtype, copy=False))

    def open(self, attributes: Mapping[str, Any], options: ReadOptions) -> Source:
        if self.categories and self.is_ordered and options.role == "column":
            grid = self.categories.decoded()
            labels = grid.read((slice(0, grid.shape[0]),))
            if (np.sort(labels) != labels).any():
                raise TypeError(
                    f"the categories of {self.name!r} have an order of their own: "
                    "pass pandas.read_hdf(path)"
                )
        source = open_grid(self.decoded(), options)
        zone = parse_zone(_zone_name((self.categories or self).zone))
        return replace(source, zone=zone, description=f"pandas, {source.dtype}")


def pandas_columns(
    root: Any, path: str, grid_of: Callable[[Any, str], Grid]
) -> dict[str, Variable]:
    """The columns of the frame at `path`, by path. An unknown layout has none."""
    group, found = root[path], {}
    layout = _table if "table" in group else _fixed
    with suppress(LookupError, TypeError, ValueError, AttributeError):
        for column in layout(group, lambda name: grid_of(group[name], f"{path}/{name}")):
            found[f"{path}/{column.name}"] = Variable(column.open, is_label=column.is_index)
    return found


def _block(names: list[Any], grid: Grid, **facts: Any) -> Iterator[_Column]:
    for number, name in enumerate(names):
        yield _Column(name, line_of(grid, 0, number) if len(grid.shape) > 1 else grid, **facts)


def _fixed(group: Any, grids: _Grids) -> Iterator[_Column]:
    def columns(member: str, *names: Any) -> Iterator[_Column]:
        node = group[member]
        kind = _attribute(node, "value_type") or _attribute(node, "kind")
        # PyTables stores booleans as a bit field, and an empty array as one element.
        kind = "bool" if type(node.id.get_type()).__name__ == "TypeBitfieldID" else kind
        grid = replace(grids(member), shape=(0,)) if "shape" in node.attrs else grids(member)
        names = names or (_attribute(node, "name") or member,)
        zone, frequency = _attribute(node, "tz"), _attribute(node, "freq")
        return _block(list(names), grid, kind=kind, zone=zone, frequency=frequency)

    is_series = "values" in group
    axis = "index" if is_series else "axis1"
    for level in range(_attribute(group, f"{axis}_nlevels") or 0):
        [labels] = columns(f"{axis}_level{level}")
        yield _Column(labels.name, grids(f"{axis}_label{level}"), categories=labels, is_index=True)
    if axis in group:
        [index] = columns(axis, _attribute(group[axis], "name") or "index")
        yield from (index._replace(name=name, is_index=True) for name in ("index", index.name))
    if is_series:
        yield from columns("values", _attribute(group, "name") or "values")
    for block in range(_attribute(group, "nblocks") or 0):
        yield from columns(f"block{block}_values", *map(text_of, group[f"block{block}_items"]))


def _table(group: Any, grids: _Grids) -> Iterator[_Column]:
    table, info, levels = group["table"], _attribute(group, "info"), _attribute(group, "levels")
    for field in table.dtype.names:
        grid, known = field_of(grids("table"), field), info.get(field, {})
        if field == "index":
            index = _Column(field, grid, _attribute(table, "index_kind"), known.get("tz"))
            for name in (field, known.get("index_name") or field):
                yield index._replace(name=name, is_index=True, frequency=known.get("freq"))
            continue
        categories, inner = None, f"meta/{field}/meta"
        if _attribute(table, f"{field}_meta") == "category":
            *_, categories = _table(group[inner], partial(_within, grids, inner))
        yield from _block(
            _attribute(table, f"{field}_kind"),
            grid,
            kind=_attribute(table, f"{field}_dtype"),
            zone=known.get("tz"),
            categories=categories,
            is_ordered=bool(known.get("ordered")),
            absent=_attribute(table, f"{field}_nan_rep") or _attribute(group, "nan_rep"),
            is_index=isinstance(levels, list) and field in levels,
        )


def _within(grids: _Grids, group: str, name: str) -> Grid:
    return grids(f"{group}/{name}")
