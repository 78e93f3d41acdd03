"""Lists, ranges and iterables. A NumPy type is used only where it holds every value exactly."""

from __future__ import annotations

import itertools
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import UTC, date, timedelta, tzinfo
from numbers import Number
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..base import (
    OBJECT_BATCH_LENGTH,
    Batch,
    ReadOptions,
    Source,
    check_length,
    converted,
    mask_of,
    readable_source,
)
from ..columns import COMPLEX_ADVICE, choose_from_shape, column_number, refuse_column
from ..missing import mark_missing
from ..objects import null_types, numpy_time, object_array, object_batch

_OBJECT = np.dtype(object)
_LARGEST_EXACT_FLOAT = 2**53


@dataclass
class _Survey:
    """What the values seen so far need of a type."""

    missing: Any
    numpy_times: bool
    # NumPy's letters for the kinds of values, and "g" for a long double.
    kinds: set[str] = field(default_factory=set)
    time_types: set[np.dtype[Any]] = field(default_factory=set)
    absent_types: set[type] = field(default_factory=null_types)
    lowest_integer: int = 0
    highest_integer: int = 0
    first_text: str | bytes | None = None

    # Of the datetime objects; None stands for those without one.
    zones: list[tzinfo | None] = field(default_factory=list)

    def add(self, items: Sequence[Any]) -> None:
        if (times := self._with_numpy_times(items)) is not items:
            self._add_zones(items)
            items = times
        classes = set(map(type, items))
        for cls in classes - null_types():
            kind = _kind(cls)
            if kind == "c":
                raise TypeError(COMPLEX_ADVICE)
            if kind in "imMU":
                alike: Sequence[Any] = items
                if len(classes) > 1:
                    alike = [item for item in items if type(item) is cls]
                if kind == "i":
                    self.lowest_integer = min(self.lowest_integer, int(min(alike)))
                    self.highest_integer = max(self.highest_integer, int(max(alike)))
                elif kind in "mM":
                    self.time_types.update(item.dtype for item in alike)
                elif not self._has_real_text(alike):
                    self.absent_types.add(cls)
                    continue
            self.kinds.add(kind)
        if self.first_text is not None and not self.kinds.isdisjoint("bifg"):
            raise TypeError(
                f"the input mixes numbers with text such as {self.first_text!r}: convert the "
                "values to one type, or pass missing= if that text marks a missing value"
            )

    def _with_numpy_times(self, items: Sequence[Any]) -> Sequence[Any]:
        classes = set(map(type, items)) - null_types() if self.numpy_times else ()
        if any(issubclass(cls, date | timedelta) for cls in classes):
            return list(map(numpy_time, items))
        return items

    def _add_zones(self, items: Sequence[Any]) -> None:
        for item in items:
            zone = getattr(item, "tzinfo", None)
            if isinstance(item, date) and zone not in self.zones and item == item:
                self.zones.append(zone)
        if None in self.zones and len(self.zones) > 1:
            raise TypeError("the input mixes dates with and without a time zone: give all a zone")

    def zone(self) -> tzinfo | None:
        return UTC if len(self.zones) > 1 else next(iter(self.zones), None)

    def _has_real_text(self, texts: Sequence[Any]) -> bool:
        """Text that only marks missing values does not stop numbers from being numbers."""
        if self.first_text is None:
            marked = mark_missing(Batch(object_array(texts)), self.missing).missing
            if marked is not None and marked.all():
                return False
            self.first_text = texts[0 if marked is None else int(marked.argmin())]
        return True

    def dtype(self) -> np.dtype[Any]:
        low, high = self.lowest_integer, self.highest_integer
        if self.kinds <= {"b"}:
            return np.dtype(bool)
        if self.kinds <= {"b", "i"}:
            if -(2**63) <= low <= high < 2**63:
                return np.dtype(np.int64)
            return np.dtype(np.uint64) if 0 <= low <= high < 2**64 else _OBJECT
        if self.kinds <= {"b", "i", "f", "g"} and max(-low, high) <= _LARGEST_EXACT_FLOAT:
            return np.dtype(np.longdouble if "g" in self.kinds else np.float64)
        if self.kinds in ({"m"}, {"M"}):
            return np.result_type(*self.time_types)
        return _OBJECT

    def convert(self, items: Sequence[Any]) -> Batch:
        dtype = self.dtype()
        if dtype == _OBJECT:
            return object_batch(object_array(items))
        items, absent = self._with_numpy_times(items), None
        if not self.absent_types.isdisjoint(map(type, items)):
            absent = np.array([type(item) in self.absent_types for item in items], dtype=bool)
            zero = np.zeros((), dtype)[()]
            items = [zero if type(item) in self.absent_types else item for item in items]
        values = np.array(items, dtype=dtype)
        if len(self.time_types) > 1:
            for item, value in zip(items, values, strict=True):
                _check_time_fits(item, value)
        return Batch(values, absent)

    def apply_missing(self, batch: Batch) -> Batch:
        # Unchecked, because a list can hold a marker such as "NA" among numbers.
        return mark_missing(batch, self.missing)


def with_numpy_type(source: Source, options: ReadOptions) -> Source:
    """For `true_values`: objects that a NumPy type holds exactly, in that type."""
    if not options.true_values or source.dtype != _OBJECT:
        return source

    def items(batch: Batch) -> Any:
        return np.where(mask_of(batch), np.array(None), batch.values).tolist()

    survey = _Survey(options.missing, numpy_times=True)
    for batch in source.batches():
        survey.add(items(batch))
        if survey.dtype() == _OBJECT:
            return source
    return converted(
        source,
        lambda batch: survey.apply_missing(survey.convert(items(batch))),
        dtype=survey.dtype(),
        zone=survey.zone(),
        missing_applied=True,
    )


def _kind(cls: type) -> str:
    if issubclass(cls, str | bytes):
        return "U"
    if issubclass(cls, np.longdouble):
        return "g"
    # A subclass of a built-in number may order itself differently, so it stays an object.
    if cls in (bool, int, float, complex) or issubclass(cls, np.number | np.bool_ | np.datetime64):
        return np.dtype(cls).kind.replace("u", "i")
    return "O"


def _check_time_fits(original: Any, cast: Any) -> None:
    if not np.all((cast.astype(original.dtype) == original) | np.isnat(original)):
        raise ValueError(
            f"the input mixes time units, and some {original.dtype} values are out of range for "
            f"{cast.dtype}: convert them to one unit"
        )


def open_sequence(items: Sequence[Any], options: ReadOptions, resources: ExitStack) -> Source:
    """A list, tuple or range."""
    if (cells := _table_cells(items, items, options)) is not None:
        return open_iterable(cells, replace(options, column=None, flatten=False), resources)
    refuse_column(options)
    survey = _Survey(options.missing, options.true_values)
    if isinstance(items, range):
        # `len` overflows.
        check_length(-((items.start - items.stop) // items.step))
        survey.add([*items[:1], *items[-1:]])
        if items and survey.dtype() != _OBJECT:
            return _range_source(items, survey.dtype())
    else:
        for part in _parts(items):
            survey.add(part)

    def read(part: Sequence[Any]) -> Batch:
        return survey.apply_missing(survey.convert(part))

    return readable_source(
        survey.dtype(),
        len(items),
        lambda start, stop: read(items[start:stop]),
        take=lambda positions: read([items[position] for position in positions.tolist()]),
        missing_applied=True,
        zone=survey.zone(),
    )


def _range_source(numbers: range, dtype: np.dtype[Any]) -> Source:
    # Every result fits the type, so arithmetic modulo 2**64 finds it even if a product does not.
    first, step = np.uint64(numbers.start % 2**64), np.uint64(numbers.step % 2**64)

    def take(positions: NDArray[np.int64]) -> Batch:
        return Batch((positions.astype(np.uint64) * step + first).view(dtype))

    return readable_source(dtype, len(numbers), lambda *span: take(np.arange(*span)), take=take)


def open_iterable(iterable: Iterable[Any], options: ReadOptions, resources: ExitStack) -> Source:
    """Values that can be read only once.

    The last of them may need a wider type than the first, so numbers wait in a temporary file
    until the type is known. That is far faster than comparing them all as objects.
    """
    items = iter(iterable)
    head = list(itertools.islice(items, 1))
    # Rows may be whole arrays, so they are not gathered if they are going to be taken apart.
    is_table = options.flatten or options.column is not None
    if not (head and _is_row(head[0]) and (is_table or isinstance(head[0], np.ndarray))):
        head += itertools.islice(items, OBJECT_BATCH_LENGTH - 1)
        if len(head) < OBJECT_BATCH_LENGTH:
            return open_sequence(head, options, resources)
    items = itertools.chain(head, items)
    if (cells := _table_cells(head, items, options)) is not None:
        return open_iterable(cells, replace(options, column=None, flatten=False), resources)
    refuse_column(options)

    survey = _Survey(options.missing, options.true_values)
    spool = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    spooled_parts = length = 0
    parts = _parts(items)
    for part in parts:
        survey.add(part)
        if survey.dtype() == _OBJECT:
            parts = itertools.chain([part], parts)
            break
        values, absent = survey.convert(part)
        np.save(spool, values)
        np.save(spool, np.zeros(len(part), dtype=bool) if absent is None else absent)
        spooled_parts += 1
        length += len(part)
    dtype = survey.dtype()

    def batches() -> Iterator[Batch]:
        spool.seek(0)
        for _ in range(spooled_parts):
            yield survey.apply_missing(_read_spooled(spool, dtype))
        for part in parts:
            survey.add(part)
            yield survey.apply_missing(survey.convert(part))

    known_length = None if dtype == _OBJECT else length
    return Source(dtype, known_length, batches, missing_applied=True, zone=survey.zone())


def _read_spooled(spool: IO[bytes], dtype: np.dtype[Any]) -> Batch:
    values, absent = np.load(spool), np.load(spool)
    if dtype == _OBJECT:
        return object_batch(object_array(values), absent)
    if absent.all():
        return Batch(np.zeros(len(values), dtype), absent)
    widened = values.astype(dtype, copy=False)
    if dtype.kind in "mM":
        _check_time_fits(values, widened)
    return Batch(widened, absent)


def _parts(iterable: Iterable[Any]) -> Iterator[list[Any]]:
    items = iter(iterable)
    while part := list(itertools.islice(items, OBJECT_BATCH_LENGTH)):
        yield part


def _is_row(item: Any) -> bool:
    return isinstance(item, list | tuple | range) or getattr(item, "ndim", 0) > 0


def _table_cells(
    sample: Sequence[Any], rows: Iterable[Any], options: ReadOptions
) -> Iterator[Any] | None:
    """The chosen cells if `sample` starts a table; None if its items are values themselves."""
    if not sample or not _is_row(sample[0]):
        return None
    if options.column is not None:
        choose_from_shape((len(sample), len(sample[0])), options)
        return _column_cells(rows, column_number(options.column) or 0)
    if options.flatten:
        return _flattened(rows)
    if (shape := _numeric_shape(sample, (Number, np.bool_, *null_types()))) is not None:
        choose_from_shape(shape, options)
        return _flattened(rows)
    return None


def _column_cells(rows: Iterable[Any], column: int) -> Iterator[Any]:
    for position, row in enumerate(rows):
        if not _is_row(row) or len(row) <= column:
            raise ValueError(f"row {position} of the input has no column {column}")
        yield row[column]


def _flattened(rows: Iterable[Any]) -> Iterator[Any]:
    for row in rows:
        if isinstance(row, np.ndarray) and row.dtype != object:
            yield from row.flat
        elif _is_row(row):
            yield from _flattened(row)
        else:
            yield row


def _numeric_shape(item: Any, cell_types: tuple[type, ...]) -> tuple[int, ...] | None:
    """The shape of a rectangular table of numbers; None for anything else."""
    if isinstance(item, cell_types):
        return ()
    if isinstance(item, np.ndarray):
        return tuple(item.shape)
    if not _is_row(item):
        return None
    shapes = (_numeric_shape(cell, cell_types) for cell in item)
    first = next(shapes, ())
    if first is None or any(shape != first for shape in shapes):
        return None
    return (len(item), *first)
