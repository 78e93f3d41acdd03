"""The CF conventions of netCDF and zarr, as xarray follows them: fill values, packing and times."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .base import Batch, ReadOptions, Source, converted
from .cf_times import is_time, is_unit_of_time, with_times
from .grids import Grid, open_grid
from .missing import check_markers, mark_missing, markers, scaled_markers, with_missing


def open_encoded(grid: Grid, attributes: Mapping[str, Any], options: ReadOptions) -> Source:
    """The decoded values. The description notes each convention that applied."""
    source = open_grid(grid, options)
    if grid.dtype.names:
        return source
    stored, words = grid.dtype, _words(attributes)
    fills = _fill_values(attributes, stored)
    # NaT. An older xarray says of a duration only that it is in the likes of "days".
    if stored.name == "int64" and (is_time(words) or is_unit_of_time(words.get("units", ""))):
        fills.append(np.iinfo(np.int64).min)
    unpacked = _intended_sign(stored, words)
    scale, offset = _number(attributes, "scale_factor", 1), _number(attributes, "add_offset", 0)
    scaled = stored.kind in "iuf" and (scale, offset) != (1, 0)
    dtype = _float_type(stored, attributes) if scaled else unpacked

    def decode(batch: Batch) -> Batch:
        values, mask = mark_missing(batch, fills)
        if unpacked != stored:
            values = values.view(unpacked.newbyteorder(values.dtype.byteorder))
            mask = mark_missing(Batch(values, mask), fills).missing
        if scaled:
            values = values.astype(dtype)
            with np.errstate(over="ignore", invalid="ignore"):
                values *= scale
                values += offset
        return Batch(values, mask)

    notes = [f"{fill} is missing" for fill in dict.fromkeys(_spelled(fills, stored))]
    if scaled:
        notes.append(f"scaled by {scale!s} and offset by {offset!s}")
    source = converted(source, decode, dtype=dtype, description=", ".join(notes))
    return with_meaning(source, attributes, stored, options)


def with_meaning(
    source: Source, attributes: Mapping[str, Any], stored: Any, options: ReadOptions
) -> Source:
    """For values that are masked and unpacked: their markers, and the type that they stand for."""
    words = _words(attributes)
    if source.dtype.kind in "iuf" and is_time(words):
        return with_times(source, words, options)
    if source.dtype.kind == "f":
        return with_missing(source, markers_for(attributes, stored, options.missing))
    if options.true_values and source.dtype.name == "int8" and words.get("dtype") == "bool":
        return converted(source, _as_booleans, dtype=np.dtype(bool))
    return source


def markers_for(attributes: Mapping[str, Any], stored: Any, missing: Any) -> Any:
    """`missing`, for values that have been decoded by these attributes."""
    if missing is None or not {"scale_factor", "add_offset"} & set(attributes):
        return missing
    scale, offset = _number(attributes, "scale_factor", 1), _number(attributes, "add_offset", 0)
    return scaled_markers(missing, np.dtype(stored), scale, offset)


def _as_booleans(batch: Batch) -> Batch:
    values: NDArray[Any] = batch.values != 0
    return Batch(values, batch.missing)


def _single(value: Any) -> Any:
    """HDF5 and some writers of zarr keep a value as an array of one."""
    if isinstance(value, np.ndarray) and value.size == 1:
        return value.flat[0]
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _words(attributes: Mapping[str, Any]) -> dict[str, str]:
    names = ("units", "calendar", "dtype", "_Unsigned")
    values = {name: _single(attributes[name]) for name in names if name in attributes}
    return {
        name: value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        for name, value in values.items()
    }


def _fill_values(attributes: Mapping[str, Any], dtype: np.dtype[Any]) -> list[Any]:
    """NaN is missing anyway, and an attribute such as "none" says nothing about numbers."""
    fills = []
    for fill in markers([attributes.get("_FillValue"), attributes.get("missing_value")]):
        try:
            check_markers(fill, dtype)
        except ValueError:
            continue
        if fill == fill and (dtype.kind not in "SUTO" or isinstance(fill, str | bytes)):
            fills.append(fill)
    return fills


def _spelled(fills: list[Any], dtype: np.dtype[Any]) -> list[str]:
    if dtype.kind != "f":
        return [str(fill) for fill in fills]
    return [fill if isinstance(fill, str) else f"{fill:.7g}" for fill in fills]


def _number(attributes: Mapping[str, Any], name: str, default: int) -> Any:
    value = _single(attributes.get(name, default))
    if not isinstance(value, int | float | np.integer | np.floating):
        raise ValueError(f"the array's {name} is {value!r}, which is not a number")
    return value


def _float_type(stored: np.dtype[Any], attributes: Mapping[str, Any]) -> np.dtype[Any]:
    """The type of the scale, unless the offset has another or int32 would lose digits."""
    single = isinstance(_single(attributes.get("scale_factor")), np.float32)
    if "add_offset" in attributes:
        single &= isinstance(_single(attributes["add_offset"]), np.float32)
        single &= stored.name not in ("int32", "uint32")
    return np.dtype(np.float32 if single else np.float64)


def _intended_sign(dtype: np.dtype[Any], words: dict[str, str]) -> np.dtype[Any]:
    """Data from netCDF 3, which has no unsigned types, says so in an attribute."""
    kind = {"true": "u", "false": "i"}.get(words.get("_Unsigned", ""), dtype.kind)
    if dtype.kind not in "iu" or kind == dtype.kind:
        return dtype
    return np.dtype(f"{kind}{dtype.itemsize}")
