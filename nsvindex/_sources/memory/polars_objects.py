"""Polars series and data frames."""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import Any

from ..base import TEXT_ROWS, Batch, ReadOptions, Source, is_instance
from ..columns import choose_column, name_of, refuse_column
from ..objects import object_array, object_batch
from .arrow import open_arrow
from .frame_columns import category_source, series_source
from .python_values import with_numpy_type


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
    dtype = source.dtype
    is_number = dtype.is_float() or (dtype.is_integer() and "128" not in str(dtype))
    # Keys and times are read as their labels, never as codes.
    is_label = options.role != "column" and dtype in (polars.Categorical, polars.Enum)
    if is_number or is_label or dtype.is_temporal() or dtype == polars.Boolean:
        import pyarrow

        # Converting the whole would copy its chunks into one.
        chunks = pyarrow.chunked_array([chunk.to_arrow() for chunk in source.get_chunks()])
        return open_arrow(chunks, replace(options, column=None))
    if options.role != "column" and dtype == polars.String:
        # Arrow gets a copy of the strings, so only of a slice at a time.
        return replace(
            series_source(source, _objects),
            strings=lambda: (
                source.slice(at, TEXT_ROWS).to_arrow() for at in range(0, len(source), TEXT_ROWS)
            ),
        )
    if source.dtype == polars.Enum:
        return category_source(
            source,
            lambda part: part.to_physical().cast(polars.Int64).fill_null(-1).to_numpy(),
            series_source(source.dtype.categories, _objects),
            options,
        )
    return with_numpy_type(series_source(source, _objects), options)


def _objects(part: Any) -> Batch:
    return object_batch(object_array(part.to_list()))
