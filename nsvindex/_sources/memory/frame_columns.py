"""What the columns of pandas and Polars have in common."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base import Batch, ReadOptions, Source, join_batches, readable_source
from ..columns import refuse_codes
from ..missing import absent, with_missing


def series_source(series: Any, convert: Callable[[Any], Batch], **fields: Any) -> Source:
    """A column that is indexed by position, converted to NumPy a slice at a time."""
    return readable_source(
        convert(series[:0]).values.dtype,
        len(series),
        lambda start, stop: convert(series[start:stop]),
        take=lambda positions: convert(series[positions]),
        **fields,
    )


def category_source(
    series: Any, codes_of: Callable[[Any], NDArray[Any]], categories: Source, options: ReadOptions
) -> Source:
    """A column of ordered categories, as their codes. The code of a null is -1."""
    refuse_codes(options)
    labels = join_batches(with_missing(categories, options.missing).batches(), categories.dtype)
    absent_codes = np.append(absent(labels), True)

    def convert(part: Any) -> Batch:
        codes = codes_of(part)
        return Batch(codes, absent_codes[codes])

    return series_source(series, convert, missing_applied=True, coding=cache(labels.values.tolist))
