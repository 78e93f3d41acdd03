"""Missing values and packing in a zarr array, understood as xarray writes them."""

from __future__ import annotations

import base64
import struct
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._sources.base import Batch
from .._sources.grids import Box, Grid
from .._sources.missing import mark_missing


def decode_conventions(grid: Grid, array: Any) -> tuple[Grid, list[str]]:
    """The grid of decoded values, and a note on each convention that applied."""
    attributes = dict(array.attrs)
    markers = _markers(array, attributes)
    scale = _number_attribute(attributes, "scale_factor", 1)
    offset = _number_attribute(attributes, "add_offset", 0)
    scaled = grid.dtype.kind in "iuf" and (scale, offset) != (1, 0)
    unpacked = _intended_sign(grid.dtype, attributes)
    if grid.dtype.names or not (markers or scaled or unpacked != grid.dtype):
        return grid, []

    def read(box: Box) -> NDArray[Any]:
        stored = grid.read(box)
        mask = mark_missing(Batch(stored.reshape(-1)), markers).missing
        values = stored
        if unpacked != grid.dtype:
            values = stored.view(unpacked.newbyteorder(stored.dtype.byteorder))
            mask = mark_missing(Batch(values.reshape(-1), mask), markers).missing
        if scaled:
            values = values.astype(np.float64)
            with np.errstate(over="ignore", invalid="ignore"):
                values *= scale
                values += offset
        return values if mask is None else np.ma.MaskedArray(values, mask.reshape(values.shape))

    notes = [f"{marker} is missing" for marker in dict.fromkeys(_spelled(markers, grid.dtype))]
    if scaled:
        notes.append(f"scaled by {scale} and offset by {offset}")
    return replace(grid, dtype=np.dtype(np.float64) if scaled else unpacked, read=read), notes


def _markers(array: Any, attributes: dict[str, Any]) -> list[Any]:
    markers = []
    # A fill value alone means nothing: it is 0 unless someone chose another.
    if array.metadata.zarr_format == 2 and "_ARRAY_DIMENSIONS" in attributes:
        markers.append(array.metadata.fill_value)
    markers.append(_decode_fill_value(attributes.get("_FillValue"), array.dtype))
    declared = attributes.get("missing_value")
    markers += declared if isinstance(declared, list) else [declared]
    is_time = " since " in str(attributes.get("units")) or "timedelta" in str(
        attributes.get("dtype")
    )
    if is_time and array.dtype.name == "int64":
        markers.append(np.iinfo(np.int64).min)
    return [marker for marker in markers if _can_mark(marker, array.dtype)]


def _can_mark(marker: Any, dtype: np.dtype[Any]) -> bool:
    """NaN is missing anyway, and an attribute such as "none" says nothing about numbers."""
    try:
        mark_missing(Batch(np.empty(0, dtype)), marker)
    except ValueError:
        return False
    return marker is not None and bool(marker == marker)


def _decode_fill_value(value: Any, dtype: np.dtype[Any]) -> Any:
    """xarray stores floats and bytes in base64; other writers store them plainly."""
    if isinstance(value, str) and dtype.kind in "fS":
        with suppress(ValueError, struct.error):
            decoded = base64.b64decode(value, validate=True)
            return struct.unpack("<d", decoded)[0] if dtype.kind == "f" else decoded
    return value


def _spelled(markers: list[Any], dtype: np.dtype[Any]) -> list[str]:
    if dtype.kind != "f":
        return [str(marker) for marker in markers]
    return [marker if isinstance(marker, str) else f"{marker:.7g}" for marker in markers]


def _number_attribute(attributes: dict[str, Any], name: str, default: int) -> float:
    value = attributes.get(name, default)
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if not isinstance(value, int | float):
        raise ValueError(f"the array's {name} is {value!r}, which is not a number")
    return value


def _intended_sign(dtype: np.dtype[Any], attributes: dict[str, Any]) -> np.dtype[Any]:
    """Data from netCDF 3, which has no unsigned types, says so in an attribute."""
    kind = {"true": "u", "false": "i"}.get(str(attributes.get("_Unsigned")), dtype.kind)
    if dtype.kind not in "iu" or kind == dtype.kind:
        return dtype
    return np.dtype(f"{kind}{dtype.itemsize}")
