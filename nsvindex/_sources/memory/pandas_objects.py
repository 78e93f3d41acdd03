"""pandas series, indexes, data frames and extension arrays."""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from ..._messages import option
from ..base import Batch, ReadOptions, Source, is_instance
from ..columns import check_ordered, choose_column, name_of, refuse_column
from ..objects import object_batch
from .arrays import open_ndarray
from .arrow import open_arrow
from .frame_columns import category_source, series_source
from .python_values import range_source, with_numpy_type


def open_pandas(source: Any, options: ReadOptions) -> Source:
    pandas = sys.modules["pandas"]
    levels = source.index.names if isinstance(source, pandas.Series | pandas.DataFrame) else ()
    is_level = options.role != "column" and options.column is not None and options.column in levels
    if is_level and options.column not in getattr(source, "columns", ()):
        source = source.index.get_level_values(options.column)
    elif isinstance(source, pandas.DataFrame):
        number = choose_column(list(source.columns), options, "the data frame")
        source = source.iloc[:, number]
    elif isinstance(source, pandas.MultiIndex):
        number = choose_column(list(source.names), options, "the index", noun="level")
        level = source.set_names(range(source.nlevels)).get_level_values(number)
        source = level.set_names([source.names[number]])
    else:
        refuse_column(options, getattr(source, "name", None))
    opened = _open_column(source, replace(options, column=None))
    return replace(opened, name=name_of(getattr(source, "name", None)))


def row_index(data: Any, options: ReadOptions) -> Any:
    """The level of the index that has no other role; None if it only numbers the rows."""
    index = data.index
    if index.nlevels > 1:
        levels = [at for at, name in enumerate(index.names) if name not in options.others]
        if len(levels) > 1:
            raise ValueError(
                f"the index has several levels: name the one with the times as {option('time')}"
            )
        return index.get_level_values(levels[0]) if levels else None
    is_plain = is_instance(index, "pandas", "RangeIndex") and (index.start, index.step) == (0, 1)
    return None if is_plain or index.name in options.others else index


def _open_column(source: Any, options: ReadOptions) -> Source:
    pandas = sys.modules["pandas"]
    if isinstance(source, pandas.RangeIndex) and (
        numbers := range_source(range(source.start, source.stop, source.step))
    ):
        return numbers
    array = getattr(source, "array", source)
    if isinstance(source.dtype, np.dtype) or type(array) is pandas.arrays.NumpyExtensionArray:
        return open_ndarray(np.asarray(array), options)
    if isinstance(array, pandas.arrays.ArrowExtensionArray):
        return open_arrow(array.__arrow_array__(), options)
    is_categorical = isinstance(array, pandas.Categorical)
    if is_categorical and options.role == "column":
        return _open_categorical(array, options)
    if is_categorical and isinstance(array.categories, pandas.IntervalIndex):
        array = array.rename_categories(str)
    # Keys and times are read as their labels, never as codes.
    if is_categorical or isinstance(array.dtype, pandas.PeriodDtype):
        import pyarrow

        if not is_categorical:
            return open_arrow(pyarrow.array(array), options)
        # Older pyarrow converts categories through NumPy, which has no zones or periods.
        labels = pyarrow.array(array.categories.to_series())
        if isinstance(labels, pyarrow.ChunkedArray):
            labels = labels.combine_chunks()
        codes = pyarrow.array(array.codes, mask=array.isna())
        return open_arrow(pyarrow.DictionaryArray.from_arrays(codes, labels), options)
    opened = series_source(array, _convert, zone=getattr(array.dtype, "tz", None))
    if isinstance(array.dtype, pandas.DatetimeTZDtype):
        return replace(opened, views=[array.tz_convert(None).to_numpy()])
    return with_numpy_type(opened, options)


def _open_categorical(array: Any, options: ReadOptions) -> Source:
    if not array.ordered:
        raise TypeError(
            "the categories have no order: call .cat.as_ordered() to compare by their listed "
            "order, or .astype(series.cat.categories.dtype) to compare by value"
        )
    categories = _open_column(array.categories.to_flat_index(), options)
    return category_source(array, lambda part: part.codes, categories, options)


def _convert(part: Any) -> Batch:
    pandas = sys.modules["pandas"]
    absent = np.asarray(part.isna())
    if isinstance(part.dtype, pandas.DatetimeTZDtype):
        return Batch(part.tz_convert(None).to_numpy())
    dtype = getattr(part.dtype, "numpy_dtype", None)
    if isinstance(part.dtype, pandas.SparseDtype):
        dtype = part.dtype.subtype
        check_ordered(dtype)
        # Densifying through pandas would round integers whose fill value is NaN.
        if dtype.kind != "O":
            fill = 0 if pandas.isna(part.fill_value) else part.fill_value
            values = np.full(len(part), fill, dtype)
            values[part.sp_index.to_int_index().indices] = part.sp_values
            return Batch(values, absent)
    if dtype is not None and dtype.kind in "biuf":
        return Batch(part.to_numpy(dtype=dtype, na_value=dtype.type(0)), absent)
    return object_batch(np.asarray(part, dtype=object), absent)
