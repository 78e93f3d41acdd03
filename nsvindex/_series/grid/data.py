"""A grid's values, times and keys, as a panel's index holds them."""

from __future__ import annotations

import math
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cached_property
from typing import IO, Any

import numpy as np
import pyarrow as pa

from ..._index import Positions
from ..._messages import option, warn
from ..._sources.base import Batch, Layout, Lazy, ReadOptions, Source, join_batches, readable_source
from ..._sources.columns import find_name
from ..._sources.files.several import MismatchError
from ..._sources.spool import Spool
from ..._sources.tracking.fingerprints import digest_of, values_checksum
from ..._types.column_type import WHAT_IT_HOLDS, ColumnType
from ..._types.numerals import to_text
from ..storage.arranging import Arranger, Findings, LengthError
from ..storage.columns import StoredColumn
from ..storage.contents import Contents
from ..storage.data import SeriesData
from ..storage.key_numbering import KeyColumn, number_keys, with_keys
from ..storage.notices import tell_findings
from ..storage.request import Request
from .cells import Cells, Reordered

_LABELS = ReadOptions(true_values=True, role="time")


def _repeated(column: StoredColumn, count: int) -> Source:
    """`numpy.tile` of a column with no missing values."""
    length, reader = column.length, column.reader

    def read(start: int, stop: int) -> Batch:
        first, wanted = start % length, stop - start
        if first + wanted <= length:
            return reader.read(first, first + wanted)
        head = reader.read(0, min(first + wanted - length, length)).values[:first]
        return Batch(np.resize(np.concatenate([reader.read(first, length).values, head]), wanted))

    return column.source.with_rows_of(readable_source(column.source.dtype, count * length, read))


class GridData(SeriesData):
    """The times are those of one cell, by row; the values are those of all, by position."""

    def __init__(self, request: Request, resources: ExitStack, previous: SeriesData | None) -> None:
        reading, axis = replace(request.reading, as_grid=True), replace(request.axis, columns=())
        super().__init__(replace(request, reading=reading, axis=axis), resources, previous)
        self.request = request

    def _own_times(self, values: ReadOptions) -> Any:
        return None

    @cached_property
    def _array(self) -> Source:
        source = self.inputs[0].read()[0]
        if source.layout is None:
            raise ValueError(
                "a panel needs a NumPy-like array of several dimensions, or a table and the "
                f"column of its keys: name that with {option('by')}"
            )
        return source

    @property
    def _layout(self) -> Layout:
        assert self._array.layout
        return self._array.layout

    @cached_property
    def _names(self) -> list[str]:
        names = self._layout.dimensions or ("",) * len(self._layout.shape)
        return [name or f"dim_{number}" for number, name in enumerate(names)]

    @cached_property
    def _coordinates(self) -> list[Source | TypeError | ValueError | None]:
        """For each dimension. An error is kept, and raised only if the coordinate is needed."""

        def opened(axis: int) -> Source | TypeError | ValueError | None:
            try:
                source = self._layout.coordinate(axis, _LABELS)
            except MismatchError:
                raise
            except (TypeError, ValueError) as error:
                return error
            return source if source and source.length == self._layout.shape[axis] else None

        return list(map(opened, range(len(self._names))))

    @cached_property
    def _time_axis(self) -> tuple[int, list[Source]]:
        """The number of the time dimension, and the columns that give its times."""
        asked, shape = self.request.axis, self._layout.shape
        # A TypeError means dates that NumPy lacks, as those of a 360-day calendar.
        has_dates = [
            isinstance(one, TypeError) or (isinstance(one, Source) and one.dtype.kind == "M")
            for one in self._coordinates
        ]
        dated = [axis for axis, has in enumerate(has_dates) if has]
        axis = next((axis for axis in dated if self._is_called_time(axis)), min(dated, default=0))
        if (named := self._named_dimension()) is None and (asked.columns or self.request.times):
            if asked.rate is not None:
                raise ValueError(f"with {option('rate')}, {option('time')} must name a dimension")
            parts = self._other_variables() if asked.columns else self.sources("time")
            if parts[0].dimension in self._names:
                axis = self._names.index(parts[0].dimension)
            if parts[0].length not in shape:
                raise LengthError(f"there are {parts[0].length:,} times, but the shape is {shape}")
            return axis if shape[axis] == parts[0].length else shape.index(parts[0].length), parts
        axis = axis if named is None else named
        coordinate = None if asked.rate is not None else self._coordinates[axis]
        if isinstance(coordinate, TypeError) and named is None:
            return axis, []
        if isinstance(coordinate, Exception):
            raise coordinate
        return axis, [replace(coordinate, name=self._names[axis])] if coordinate else []

    def _is_called_time(self, axis: int) -> bool:
        return self._names[axis].casefold() == "time"

    def _named_dimension(self) -> int | None:
        match self.request.axis.columns:
            case [name] if found := find_name(self._names, str(name)):
                return found[0]
            case [name] if str(name).removeprefix("-").isdecimal():
                if not -len(self._names) <= int(name) < len(self._names):
                    raise self._no_dimension()
                return int(name) % len(self._names)
        return None

    def _no_dimension(self) -> ValueError:
        asked = ", ".join(map(repr, self.request.axis.columns))
        listing = ", ".join(f"{number}: {name!r}" for number, name in enumerate(self._names))
        return ValueError(
            f"the array has no dimension {asked}, nor is that a variable with its times; "
            f"choose by name or number with {option('time')}: {listing}"
        )

    def _other_variables(self) -> list[Source]:
        options = self.request.axis.read_options(self.request.reading)
        try:
            return self.inputs[0].read_others(options, self.resources)
        except ValueError as error:
            raise self._no_dimension() from error

    @property
    def has_times(self) -> bool:
        return bool(self._time_axis[1])

    def fingerprint(self) -> bytes:
        data = self.request.data
        if data.files is not None:
            return super().fingerprint()
        # Cell by cell, since reading in C order would decode a long chunk many times.
        values = super().fingerprint() if data.facts else values_checksum(self.values().source)
        known = (one for one in self._coordinates if isinstance(one, Source))
        labels = map(values_checksum, [*known, *self._time_axis[1]])
        return digest_of([self.request_digest(), values, self._layout.shape, self._names, *labels])

    @cached_property
    def _row_numbers(self) -> StoredColumn:
        """Along the time axis."""

        def take(rows: Positions) -> Batch:
            return Batch(rows)

        length, dtype = self._layout.shape[self._time_axis[0]], np.dtype(np.int64)
        rows = readable_source(dtype, length, lambda *span: take(np.arange(*span)), take=take)
        return StoredColumn.of(replace(rows, rate=self._array.rate))

    def times(self) -> StoredColumn:
        with self._lock:
            if "times" not in self._columns:
                self._columns["times"] = self.times_of(self._row_numbers.source, self._time_axis[1])
            return self._columns["times"]

    @cached_property
    def _arranged(self) -> tuple[Contents, Findings]:
        """One cell's row numbers and times, in order."""
        arranger = Arranger(self._row_numbers, self.times())
        return arranger.contents(self.resources, self.folder), arranger.findings

    def _new_file(self) -> IO[bytes]:
        with suppress(OSError):
            return self.resources.enter_context(tempfile.TemporaryFile(dir=self.folder))
        # An index may be read from a folder that cannot be written.
        return self.resources.enter_context(tempfile.TemporaryFile())

    @cached_property
    def _stored(self) -> StoredColumn:
        """The elements in C order."""
        array = StoredColumn.of(self._array)
        if array.type.dtype == object:
            raise TypeError(f"{WHAT_IT_HOLDS}, and a grid only those that fit in 64 bits")
        return array

    @cached_property
    def cells(self) -> Cells:
        return Cells(self._stored.source, self._time_axis[0], self._new_file)

    def values(self) -> StoredColumn:
        with self._lock:
            if "values" not in self._columns:
                self._columns["values"] = self._by_position()
            return self._columns["values"]

    @cached_property
    def _in_order(self) -> Cells | Reordered:
        order = self._arranged[0]
        if "runs" not in order.described:
            return self.cells
        rows = join_batches(order.values.source.batches(), np.dtype(np.int64)).values
        return Reordered(self.cells, rows, self._row_numbers.length)

    def _by_position(self) -> StoredColumn:
        array, steps = self._stored, self._arranged[0].times.length
        length = array.length // max(self._row_numbers.length, 1) * steps
        rows = readable_source(array.source.dtype, length, lambda *span: self._in_order.read(*span))
        whole = replace(array.source.with_rows_of(rows), is_spooled=False)
        return StoredColumn(whole, array.type, self._in_order.block if length else None)

    def _for_building(self) -> StoredColumn:
        values, lazy = self.values(), self._stored.source.lazy
        if not values.length:
            return values
        if lazy and (array := self._in_order.on_workers(lazy.array)) is not None:
            return StoredColumn(replace(values.source, lazy=Lazy(array, lazy.steps)), values.type)
        # Before the builder takes its memory.
        self.cells.prepare_for_all()
        return values

    def contents(self) -> Contents:
        (order, findings), values = self._arranged, self._for_building()
        axis, steps = self._time_axis[0], order.times.length
        cells = values.length // max(steps, 1)
        tell_findings(findings, self)
        if self.request.reading.flatten:
            warn(f"{option('flatten')} does not apply to a grid, and is ignored")
        called = next(filter(self._is_called_time, range(len(self._names))), axis)
        if called != axis and not (self.request.axis.columns or self.request.times):
            name = self._names[called]
            warn(
                f"the series run along {self._names[axis]!r}, as {name!r} has no dates: "
                f"for series along that, pass {option('time', name)}"
            )
        is_counted = not self.has_times and self.request.axis.rate is None
        if is_counted and isinstance(error := self._coordinates[axis], TypeError):
            warn(
                f"{str(error).rsplit(': ', 1)[0]}, so the times are row numbers: "
                f"{option('time', self._names[axis])} tells how to get dates"
            )
        note = f"a series along {self._names[axis]!r} for each of {cells:,} cells"
        # The index keeps the times, which all cells share, unless they are evenly spaced.
        repeated = replace(_repeated(order.times, cells), is_spooled=True, description=note)
        times = StoredColumn(repeated, order.times.type)
        contents = Contents(values, times, order.descending, np.arange(cells + 1) * steps)
        if cells:
            once = order.times.source.batches
            arrays = {**order.arrays, "all_times": lambda: (to_text(one.values) for one in once())}
            described = {**order.described, "shared_times": True}
            contents = replace(contents, described=described, arrays=arrays)
        contents = self._with_keys(contents, cells)
        pa.default_memory_pool().release_unused()
        return contents

    def _with_keys(self, contents: Contents, cells: int) -> Contents:
        """They wait on disk: a million would take a good share of the builder's memory."""
        keyed = with_keys(contents, self._keys(), np.arange(cells))
        arrays = dict(keyed.arrays)
        for name in arrays.keys() - contents.arrays.keys():
            spool = Spool[Any](self.resources, self.folder)
            spool.extend(arrays[name]())
            arrays[name] = spool.__iter__
        return replace(keyed, arrays=arrays)

    def _keys(self) -> list[KeyColumn]:
        axes = [axis for axis in range(len(self._names)) if axis != self._time_axis[0]]
        shape = [self._layout.shape[axis] for axis in axes]
        places = np.indices(shape).reshape(len(shape), math.prod(shape))
        return [
            replace(labels, name=self._names[axis], values=labels.values.take(at))
            for axis, labels, at in zip(axes, map(self._labels, axes), places, strict=True)
        ]

    def _labels(self, axis: int) -> KeyColumn:
        """The keys along a dimension: its coordinate, or else its indices."""
        coordinate, length = self._coordinates[axis], self._layout.shape[axis]
        if coordinate is not None and length:
            with suppress(TypeError, ValueError):
                if isinstance(coordinate, Source):
                    codes, (labels,) = number_keys([coordinate], Spool(self.resources))
                    if codes.keys == length:
                        return labels
            warn(
                f"the coordinate {self._names[axis]!r} has repeated, missing or unreadable values, "
                "so the keys are its indices"
            )
        return KeyColumn(None, pa.array(np.arange(length)), ColumnType(np.dtype(np.int64)))
