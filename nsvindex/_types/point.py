"""What a question gives back."""

from __future__ import annotations

from datetime import UTC, tzinfo
from typing import Any, NamedTuple

import numpy as np

from .dates import parse_date
from .numbers import Array
from .zones import to_datetime

# Marks NumPy dates that we gave out in UTC, so that they are not taken for local ones later.
_ZONE = "nsvindex_zone"


class Point(NamedTuple):
    """A row with its value and its time, or arrays of those.

    In arrays, `position` is -1 where there is no answer, and the other two are masked there.
    """

    position: Any
    value: Any
    time: Any


Point.__module__ = "nsvindex"


def with_zone(dates: Array, zone: tzinfo | None) -> Array:
    """Dates in UTC, with their zone noted in the dtype."""
    return dates if zone is None else dates.view(np.dtype(dates.dtype.str, metadata={_ZONE: zone}))


def zone_of(array: Array) -> tzinfo | None:
    marks: dict[str, Any] = dict(array.dtype.metadata or {})
    zone: tzinfo | None = marks.get(_ZONE, UTC if isinstance(array, ZonedDates) else None)
    return zone


class ZonedDates(np.ma.MaskedArray):
    """Dates in UTC, each of which comes out as a datetime in its zone."""

    def __getitem__(self, where: Any) -> Any:
        item = super().__getitem__(where)
        if not isinstance(item, np.datetime64):
            return item
        return to_datetime(parse_date(item, None), zone_of(self) or UTC)

    def tolist(self, fill_value: Any = None) -> Any:
        items = (self[number] for number in range(len(self)))
        return [
            item.tolist(fill_value)
            if isinstance(item, ZonedDates)
            else fill_value
            if item is np.ma.masked
            else item
            for item in items
        ]
