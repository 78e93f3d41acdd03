"""Arrays of dates with a time zone, which NumPy has no type for."""

from __future__ import annotations

import functools
from collections.abc import Callable
from datetime import UTC, datetime, tzinfo
from typing import Any

import numpy as np

from .dates import parse_date
from .durations import UNITS
from .numbers import Array
from .zones import to_datetime

# Marks NumPy dates that we gave out in UTC, so that they are not taken for local ones later.
_ZONE = "nsvindex_zone"


def with_zone(dates: Array, zone: tzinfo | None) -> Array:
    """Dates in UTC, with their zone noted in the dtype."""
    return dates if zone is None else dates.view(np.dtype(dates.dtype.str, metadata={_ZONE: zone}))


def zone_of(array: Array) -> tzinfo | None:
    if array.dtype.kind != "M":
        return None
    marks: dict[str, Any] = dict(array.dtype.metadata or {})
    zone: tzinfo | None = marks.get(_ZONE, UTC if isinstance(array, ZonedDates) else None)
    return zone


def in_utc(given: Any) -> Any:
    """A datetime with a zone as NumPy's date in UTC; anything else as it is."""
    if not isinstance(given, datetime) or given.tzinfo is None:
        return given
    moment = parse_date(given, UTC)
    if moment % UNITS["us"]:
        return np.datetime64(moment // UNITS["ns"], "ns")
    return np.datetime64(moment // UNITS["us"], "us")


def _in_zone(result: Any, zone: tzinfo | None) -> Any:
    """What NumPy has made of dates in UTC, in their zone again."""
    if zone is not None and isinstance(result, datetime):
        return result.astimezone(zone) if result.tzinfo else result
    if zone is None or not isinstance(result, np.ndarray | np.datetime64):
        return result
    if isinstance(result, np.datetime64):
        return result if np.isnat(result) else to_datetime(parse_date(result, None), zone)
    if result.dtype.kind != "M" or (result.dtype.metadata and isinstance(result, ZonedDates)):
        return result
    return ZonedDates(with_zone(np.asarray(result), zone), np.ma.getmask(result))


def _keeping_zone(name: str) -> Callable[..., Any]:
    """A method of masked arrays, whose dates go in and come out with a zone."""
    inherited = getattr(np.ma.MaskedArray, name)

    @functools.wraps(inherited)
    def method(self: ZonedDates, *arguments: Any, **keywords: Any) -> Any:
        return _in_zone(inherited(self, *map(in_utc, arguments), **keywords), zone_of(self))

    return method


class ZonedDates(np.ma.MaskedArray):
    """Dates in UTC, each of which comes out as a datetime in its zone."""

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        result = super().__array_function__(
            function, types, tuple(map(in_utc, arguments)), keywords
        )
        return _in_zone(result, zone_of(self))

    def _objects(self, convert: Callable[[datetime], Any] = lambda date: date) -> Any:
        zone, absent = zone_of(self), np.ma.getmaskarray(self) | np.isnat(np.asarray(self))
        objects = np.full(self.shape, None)
        objects[~absent] = [convert(_in_zone(date, zone)) for date in np.asarray(self)[~absent]]
        return np.ma.MaskedArray(objects, absent)

    def astype(self, dtype: Any, *arguments: Any, **keywords: Any) -> Any:
        zone, kind = zone_of(self), np.dtype(dtype).kind
        if zone is not None and kind in "OSU":
            return (self._objects() if kind == "O" else self._objects(_iso)).astype(dtype)
        return _in_zone(super().astype(dtype, *arguments, **keywords), zone)

    def tolist(self, fill_value: Any = None) -> Any:
        if zone_of(self) is None:
            return super().tolist(fill_value)
        objects = self._objects()
        return np.where(objects.mask, np.array(fill_value, object), objects.data).tolist()

    def item(self, *where: Any) -> Any:
        if zone_of(self) is None:
            return super().item(*where)
        place = np.arange(self.size).reshape(self.shape).item(*where)
        return self.reshape(-1)[place : place + 1].tolist()[0]

    def __str__(self) -> str:
        if (zone := zone_of(self)) is None:
            return super().__str__()

        def text(date: np.datetime64) -> str:
            return "--" if np.isnat(date) else _iso(_in_zone(date, zone))

        dates = np.where(np.ma.getmask(self), np.array("NaT", self.dtype), np.asarray(self))
        return np.array2string(dates, formatter={"datetime": text})

    def __repr__(self) -> str:
        if (zone := zone_of(self)) is None:
            return super().__repr__()
        dates = str(self).replace("\n", "\n" + " " * len("masked_array("))
        return f"masked_array({dates}, dtype='{self.dtype}', zone='{zone}')"

    def __arrow_array__(self, type: Any = None) -> Any:
        import pyarrow

        array = pyarrow.array(np.asarray(self), mask=np.ma.getmaskarray(self))
        if (zone := zone_of(self)) is not None:
            array = array.cast(pyarrow.timestamp(array.type.unit, zone))
        return array if type is None else array.cast(type)


def _iso(date: datetime) -> str:
    return date.isoformat()


_COMPARISONS = "__eq__", "__ne__", "__lt__", "__le__", "__gt__", "__ge__", "searchsorted"
_ARITHMETIC = "__add__", "__radd__", "__sub__", "__rsub__", "__array_wrap__"
for _name in ("__getitem__", "take", "max", "min", *_COMPARISONS, *_ARITHMETIC):
    setattr(ZonedDates, _name, _keeping_zone(_name))
