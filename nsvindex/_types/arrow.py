"""The values or the times of answers as Arrow arrays."""

from __future__ import annotations

from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from .durations import DAY, UNITS, in_fixed_unit, unit_of
from .numbers import Array, Mask, cast
from .zoned_dates import zone_of

if TYPE_CHECKING:
    import pyarrow


def _in_arrow_unit(times: Array, has_zone: bool) -> Array:
    """The coarsest of Arrow's units that holds them."""
    times = in_fixed_unit(times)
    kind, unit = times.dtype.kind, unit_of(times.dtype)
    is_date = kind == "M" and not has_zone and not unit % DAY
    coarser = (name for name in ("s", "ms", "us") if not unit % UNITS[name])
    name = "D" if is_date else next(coarser, "ns")
    converted, changed = cast(times, np.dtype(f"{kind}8[{name}]"))
    if changed.any():
        raise ValueError(f"Arrow has no type that holds {times[changed][0]!r} exactly")
    return converted


def _from_objects(numbers: list[Any]) -> pyarrow.Array:
    """Numbers that none of Arrow's types holds exactly, such as a third, become text."""
    import pyarrow

    for convert in (lambda number: number, Decimal):
        with suppress(TypeError, ValueError, OverflowError):
            array = pyarrow.array([None if one is None else convert(one) for one in numbers])
            if array.to_pylist() == numbers:
                return array
    return pyarrow.array([None if one is None else str(one) for one in numbers])


def arrow_array(answers: Array, absent: Mask | None = None) -> pyarrow.Array:
    """Flat, with the zone, and with nulls where `answers` is masked or `absent`."""
    import pyarrow

    if isinstance(answers, np.ma.MaskedArray):
        absent = np.ma.getmaskarray(answers).ravel()
    zone, plain = zone_of(answers), np.asarray(answers).ravel()
    absent = absent if absent is not None and absent.any() else None
    if plain.dtype == object:
        present = plain if absent is None else np.where(absent, np.array(None), plain)
        return _from_objects(present.tolist())
    if plain.dtype.kind in "Mm":
        plain = _in_arrow_unit(plain, zone is not None)
    array = pyarrow.array(plain, mask=absent)
    return array if zone is None else array.view(pyarrow.timestamp(array.type.unit, zone))
