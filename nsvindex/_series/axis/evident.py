"""The time axis that a table evidently has, for those who have not named one."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ..._sources.base import TIME_OF_DAY
from ..._sources.table import Field
from ..._types.date_formats import likely_formats
from ..._types.date_syntax import parse_date_shape, shape_of
from .hints import columns_of_time, reading_of_numbers

_NAME_OF_TIME = re.compile(
    r"(?i)(.*[^a-z])?(t|ts|time|date|datetime|datum|zeit|epoch|unix\w*|\w*stamp|day)([^a-z].*)?"
)


def _axis_from(fields: Sequence[Field], field: Field) -> dict[str, Any] | None:
    if field.dtype is None or len(field.shape or ()) > 1:
        return None
    parts, is_named = columns_of_time(fields, field.name), _NAME_OF_TIME.fullmatch(str(field.name))
    if field.dtype.kind == "M" or (len(parts) > 1 and field.units != TIME_OF_DAY):
        return {"time": parts if len(parts) > 1 else field.name}
    if not (is_named or field is fields[0]) or (first := field.first()) is None:
        return None
    if isinstance(first, str):
        is_date = parse_date_shape(shape_of(first)) or (
            is_named and next(likely_formats(first), None)
        )
        return {"time": field.name} if is_date else None
    is_number = field.dtype.kind in "iuf" and abs(first) < 2**63
    if is_number and is_named and (guess := reading_of_numbers([first], str(field.name))):
        return {"time": field.name, guess[1]: guess[2]}
    return None


def likely_axes(fields: Sequence[Field], values: Sequence[Any] = ()) -> list[dict[str, Any]]:
    """The keywords for each axis that the table could have, beside the columns of `values`."""
    others = [field for field in fields if str(field.name) not in map(str, values)]
    axes = [axis for field in others if (axis := _axis_from(others, field))]
    # A clock or a duration will do where there is no date.
    return axes or [
        {"time": field.name}
        for field in others
        if field.dtype is not None and field.dtype.kind == "m"
    ]
