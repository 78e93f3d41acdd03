"""The CF conventions of netCDF and zarr, as xarray follows them: fill values, packing and times."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._messages import option, warn
from .base import Batch, ReadOptions, Source, converted
from .cf_times import is_time, is_unit_of_time, with_times
from .grids import Grid, joined_characters, open_grid
from .missing import absent, check_markers, mark_missing, markers, scaled_markers, with_missing

# What netCDF leaves where nothing was written, unless there is a _FillValue.
DEFAULT_FILLS = {
    **{f"i{size}": 1 - 2 ** (8 * size - 1) for size in (1, 2, 4)},
    **{f"u{size}": 2 ** (8 * size) - 1 for size in (1, 2, 4)},
    **{"i8": 2 - 2**63, "u8": 2**64 - 2, "f4": 15 * 2.0**119, "f8": 15 * 2.0**119},
}
_ATTRIBUTES = (
    *("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"),
    *("valid_range", "valid_min", "valid_max", "units", "calendar", "dtype"),
    *("coordinates", "bounds", "climatology", "standard_name"),
)
_RATE = re.compile(r"sampl(e|ing)[ _]?(rate|frequency)([ _]?hz)?|fs", re.IGNORECASE)


def known_attributes(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes that decoding uses. A library may be unable to read the others."""
    names = (name for name in attributes if name in _ATTRIBUTES or _RATE.fullmatch(str(name)))
    return {name: attributes[name] for name in names}


def open_encoded(
    grid: Grid, attributes: Mapping[str, Any], options: ReadOptions, is_netcdf: bool = False
) -> Source:
    """The decoded values. The description notes each convention that applied."""
    grid = joined_characters(grid) if is_netcdf else grid
    source = open_grid(grid, options)
    notes = [f"{grid.dtype.name} of shape {grid.shape}"]
    if grid.dtype.names:
        return replace(with_units(source, attributes), description=notes[0])
    stored, texts = grid.dtype, _text_attributes(attributes)
    fills = _fill_values(attributes, stored)
    notes += [f"{fill} is missing" for fill in dict.fromkeys(_formatted(fills, stored))]
    has_default = is_netcdf and "_FillValue" not in attributes
    default = DEFAULT_FILLS.get(stored.str[1:]) if has_default else None
    # Bytes have too few values to spare one, so theirs only gets a warning.
    if default is not None and stored.itemsize > 1 and "_Unsigned" not in texts:
        fills.append(default)
    # The least int64 is NaT. An older xarray marks a duration only by units such as "days".
    if stored.name == "int64" and (
        is_time(texts, options.role) or is_unit_of_time(texts.get("units", ""))
    ):
        fills.append(np.iinfo(np.int64).min)
    unpacked = _intended_sign(stored, texts)
    scale, offset = _number(attributes, "scale_factor", 1), _number(attributes, "add_offset", 0)
    scaled = stored.kind in "iuf" and (scale, offset) != (1, 0)
    dtype = _float_type(stored, attributes) if scaled else unpacked
    checks = (
        _validity_checks(attributes, stored, unpacked, default) if options.missing is None else {}
    )

    def decode(batch: Batch) -> Batch:
        values, mask = mark_missing(batch, fills)
        if unpacked != stored:
            values = values.view(unpacked.newbyteorder(values.dtype.byteorder))
            mask = mark_missing(Batch(values, mask), fills).missing
        for problem, is_invalid in list(checks.items()):
            found = is_invalid(values) & ~absent(Batch(values, mask))
            if found.any() and checks.pop(problem, None):
                warn(
                    f"the stored value {values[found][0]} {problem}, and is kept: "
                    f"if it means no data, mark it with {option('missing')}"
                )
        if scaled:
            values = values.astype(dtype)
            with np.errstate(over="ignore", invalid="ignore"):
                values *= scale
                values += offset
        return Batch(values, mask)

    if scaled:
        notes.append(f"scaled by {scale!s} and offset by {offset!s}")
    source = converted(source, decode, dtype=dtype, description=", ".join(notes))
    return with_cf_type(source, attributes, stored, options)


def _validity_checks(
    attributes: Mapping[str, Any], stored: np.dtype[Any], unpacked: np.dtype[Any], default: Any
) -> dict[str, Callable[[NDArray[Any]], Any]]:
    """Tests for the values that the netCDF4 library masks, and xarray does not."""
    checks: dict[str, Callable[[NDArray[Any]], Any]] = {}
    if default is not None and stored.itemsize == 1:
        checks["is netCDF's default fill value"] = partial(np.equal, default)
    for name, size in {"valid_range": 2, "valid_min": 1, "valid_max": 1}.items():
        limits = np.ravel(attributes.get(name, ()))
        if len(limits) != size or not {stored.kind, limits.dtype.kind} <= set("iuf"):
            continue
        # Float limits on packed integers refer to the unpacked values, although CF forbids it.
        if limits.dtype.kind == "f" and stored.kind != "f" and "scale_factor" in attributes:
            continue
        if unpacked != stored or stored.kind == "f":
            with np.errstate(all="ignore"):
                limits = limits.astype(unpacked)
        if name != "valid_max":
            checks[f"is below the array's {name} of {limits}"] = partial(np.greater, limits[0])
        if name != "valid_min":
            checks[f"is above the array's {name} of {limits}"] = partial(np.less, limits[-1])
    return checks


def with_units(source: Source, attributes: Mapping[Any, Any]) -> Source:
    """Set the units and the sampling rate from the attributes."""
    rates = (_scalar(attributes[name]) for name in attributes if _RATE.fullmatch(str(name)))
    numbers = (rate for rate in rates if isinstance(rate, int | float | np.integer | np.floating))
    rate = next((float(rate) for rate in numbers if 0 < rate < np.inf), None)
    units = None if source.dtype.kind in "mM" else text_of(attributes.get("units", ""))
    return replace(source, units=units or None, rate=rate)


def with_cf_type(
    source: Source, attributes: Mapping[str, Any], stored: Any, options: ReadOptions
) -> Source:
    """Apply `missing` to unpacked values, and make times or booleans of those that encode them."""
    source, texts = with_units(source, attributes), _text_attributes(attributes)
    if source.dtype.kind in "iuf" and is_time(texts, options.role):
        return with_times(source, texts, options)
    if source.dtype.kind == "f":
        return with_missing(source, markers_for(attributes, stored, options.missing))
    if options.true_values and source.dtype.name == "int8" and texts.get("dtype") == "bool":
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


def _scalar(value: Any) -> Any:
    """HDF5 and some writers of zarr keep a value as an array of one."""
    if isinstance(value, np.ndarray) and value.size == 1:
        return value.flat[0]
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def text_of(attribute: Any) -> str:
    value = _scalar(attribute)
    # h5py gives an empty attribute as an object without a shape.
    if getattr(value, "shape", ()) is None:
        return ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _text_attributes(attributes: Mapping[str, Any]) -> dict[str, str]:
    names = ("units", "calendar", "dtype", "_Unsigned", "standard_name")
    return {name: text_of(attributes[name]) for name in names if name in attributes}


def _fill_values(attributes: Mapping[str, Any], dtype: np.dtype[Any]) -> list[Any]:
    """_FillValue and missing_value, without NaN and what does not fit the type, such as "none"."""
    fills = []
    for fill in markers([attributes.get("_FillValue"), attributes.get("missing_value")]):
        try:
            check_markers(fill, dtype)
        except ValueError:
            continue
        if fill == fill and (dtype.kind not in "SUTO" or isinstance(fill, str | bytes)):
            fills.append(fill)
    return fills


def _formatted(fills: list[Any], dtype: np.dtype[Any]) -> list[str]:
    if dtype.kind != "f":
        return [str(fill) for fill in fills]
    return [fill if isinstance(fill, str) else f"{fill:.7g}" for fill in fills]


def _number(attributes: Mapping[str, Any], name: str, default: int) -> Any:
    value = _scalar(attributes.get(name, default))
    if not isinstance(value, int | float | np.integer | np.floating):
        raise ValueError(f"the array's {name} is {value!r}, which is not a number")
    return value


def _float_type(stored: np.dtype[Any], attributes: Mapping[str, Any]) -> np.dtype[Any]:
    """The type of the scale, unless the offset has another or int32 would lose digits."""
    single = isinstance(_scalar(attributes.get("scale_factor")), np.float32)
    if "add_offset" in attributes:
        single &= isinstance(_scalar(attributes["add_offset"]), np.float32)
        single &= stored.name not in ("int32", "uint32")
    return np.dtype(np.float32 if single else np.float64)


def _intended_sign(dtype: np.dtype[Any], texts: dict[str, str]) -> np.dtype[Any]:
    """Data from netCDF 3, which has no unsigned types, says so in an attribute."""
    kind = {"true": "u", "false": "i"}.get(texts.get("_Unsigned", "").lower(), dtype.kind)
    if dtype.kind not in "iu" or kind == dtype.kind:
        return dtype
    return np.dtype(f"{kind}{dtype.itemsize}")
