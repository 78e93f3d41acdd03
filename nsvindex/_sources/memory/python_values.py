"""Python values. A NumPy type is used only where it holds every one of them exactly."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, timedelta, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._messages import option
from ..._types.numbers import cast
from ..._types.zones import zone_name
from ..base import Batch, ReadOptions, Source, check_length, converted, mask_of, readable_source
from ..columns import COMPLEX_ADVICE
from ..missing import absent, mark_missing, rounded_markers
from ..objects import null_types, numpy_time, object_array, object_batch

_OBJECT = np.dtype(object)
_LARGEST_EXACT_FLOAT = 2**53


@dataclass
class TypeInference:
    """Finds the NumPy dtype that holds all the values seen so far exactly."""

    missing: Any
    numpy_times: bool
    # NumPy's letters for the kinds of values, and "g" for a long double.
    kinds: set[str] = field(default_factory=set)
    time_types: set[np.dtype[Any]] = field(default_factory=set)
    absent_types: set[type] = field(default_factory=null_types)
    short_floats: set[type] = field(default_factory=set)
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
            if cls in (np.float16, np.float32) and cls not in self.short_floats:
                self.short_floats.add(cls)
                self.missing = rounded_markers(self.missing, np.dtype(cls))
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
                f"values to one type, or pass {option('missing')} if that marks a missing value"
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
        # pytz has an object for each offset of a zone. A zone may also lack a name.
        with suppress(ValueError):
            if len(set(map(zone_name, self.zones))) == 1:
                return self.zones[0]
        return UTC if len(self.zones) > 1 else next(iter(self.zones), None)

    def _has_real_text(self, texts: Sequence[Any]) -> bool:
        """Whether any text so far is something other than a `missing` marker."""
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
        items, missing = self._with_numpy_times(items), None
        if not self.absent_types.isdisjoint(map(type, items)):
            missing = np.array([type(item) in self.absent_types for item in items], dtype=bool)
            zero = np.zeros((), dtype)[()]
            items = [zero if type(item) in self.absent_types else item for item in items]
        if len(self.time_types) > 1:
            items = [_in_unit(np.array(item), dtype) for item in items]
        return Batch(np.array(items, dtype=dtype), missing)

    def add_batch(self, batch: Batch) -> None:
        present = batch.values[~absent(batch)]
        if len(present) and present.dtype.kind in "biufmM":
            self.add([present.min(), present.max()])
        elif len(present):
            self.kinds.add("O")

    def widen(self, batch: Batch) -> Batch:
        """An earlier batch, in the type that all values need."""
        values, dtype = batch.values, self.dtype()
        if dtype == _OBJECT:
            return object_batch(object_array(values), batch.missing)
        missing = absent(batch)
        if missing.all():
            return Batch(np.zeros(len(values), dtype), missing)
        if dtype.kind in "mM":
            return Batch(
                _in_unit(np.where(missing, np.zeros((), values.dtype), values), dtype), missing
            )
        with np.errstate(invalid="ignore"):
            return Batch(values.astype(dtype, copy=False), missing)

    def read(self, items: Sequence[Any]) -> Batch:
        # The markers are not checked, because a list can hold "NA" among numbers.
        return mark_missing(self.convert(items), self.missing)


def with_numpy_type(source: Source, options: ReadOptions) -> Source:
    """For `true_values`: objects that a NumPy type holds exactly, in that type."""
    if not options.true_values or source.dtype != _OBJECT:
        return source

    def items(batch: Batch) -> Any:
        return np.where(mask_of(batch), np.array(None), batch.values).tolist()

    inference = TypeInference(options.missing, numpy_times=True)
    for batch in source.batches():
        inference.add(items(batch))
        if inference.dtype() == _OBJECT:
            return source
    return converted(
        source,
        lambda batch: inference.read(items(batch)),
        dtype=inference.dtype(),
        zone=inference.zone(),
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


def _in_unit(times: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    result, changed = cast(times, dtype)
    if changed.any():
        raise ValueError(
            f"the input mixes time units, and some {times.dtype} values are out of range for "
            f"{dtype}: convert them to one unit"
        )
    return result


def range_source(numbers: range) -> Source | None:
    """None if there are no numbers, or they take more than 64 bits."""
    # `len` overflows.
    check_length(-((numbers.start - numbers.stop) // numbers.step))
    inference = TypeInference(None, numpy_times=False)
    inference.add([*numbers[:1], *numbers[-1:]])
    dtype = inference.dtype()
    if dtype == _OBJECT or not numbers:
        return None
    # Every result fits the type, so arithmetic modulo 2**64 finds it even if a product does not.
    first, step = np.uint64(numbers.start % 2**64), np.uint64(numbers.step % 2**64)

    def take(positions: NDArray[np.int64]) -> Batch:
        return Batch((positions.astype(np.uint64) * step + first).view(dtype))

    return readable_source(dtype, len(numbers), lambda *span: take(np.arange(*span)), take=take)
