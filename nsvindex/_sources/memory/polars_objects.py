"""Polars series and data frames."""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import Any

from ..base import Batch, ReadOptions, Source, is_instance
from ..columns import choose_column, name_of, refuse_column
from ..objects import object_array, object_batch
from .arrow import open_arrow
from .arrow_values import column_zone
from .frame_columns import category_source, series_source
from .python_values import with_numpy_type


def is_polars(source: Any) -> bool:
    return is_instance(source, "polars", "Series", "DataFrame")


def open_polars(source: Any, options: ReadOptions) -> Source:
    polars = sys.modules["polars"]
    if isinstance(source, polars.DataFrame):
        source = source.to_series(choose_column(source.columns, options, "the data frame"))
    else:
        refuse_column(options, source.name)
    return replace(_open_series(source, options), name=name_of(source.name))


def _open_series(source: Any, options: ReadOptions) -> Source:
    polars = sys.modules["polars"]
    if source.dtype.is_nested() or is_instance(source.dtype, "polars", "BaseExtension"):
        raise TypeError(
            f"Polars values of type {source.dtype} have no order: "
            "choose another column, or extract a field of single values"
        )
    if options.role != "column" and source.dtype in (
        polars.String,
        polars.Categorical,
        polars.Enum,
        polars.Time,
    ):
        return open_arrow(source.to_arrow(), replace(options, column=None))
    if source.dtype == polars.Enum:
        return category_source(
            source,
            lambda part: part.to_physical().cast(polars.Int64).fill_null(-1).to_numpy(),
            series_source(source.dtype.categories, _convert),
            options,
        )
    zone = column_zone(getattr(source.dtype, "time_zone", None), options)
    return with_numpy_type(series_source(source, _convert, zone=zone), options)


def _convert(part: Any) -> Batch:
    polars = sys.modules["polars"]
    dtype = part.dtype
    nulls = part.is_null().to_numpy() if part.null_count() else None
    if dtype.is_temporal():
        kind = "m" if dtype in (polars.Time, polars.Duration) else "M"
        unit = "D" if dtype == polars.Date else getattr(dtype, "time_unit", "ns")
        ticks = part.to_physical().cast(polars.Int64).fill_null(0).to_numpy()
        return Batch(ticks.view(f"{kind}8[{unit}]"), nulls)
    if dtype.is_float():
        return Batch(part.to_numpy(), nulls)
    if dtype == polars.Boolean or (dtype.is_integer() and "128" not in str(dtype)):
        # With nulls left in, Polars would convert to floats or objects.
        return Batch((part if nulls is None else part.fill_null(strategy="zero")).to_numpy(), nulls)
    return object_batch(object_array(part.to_list()), nulls)
