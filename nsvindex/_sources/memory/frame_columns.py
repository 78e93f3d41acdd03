"""What the columns of pandas and Polars have in common."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base import Batch, Source, batch_length


def series_source(series: Any, convert: Callable[[Any], Batch]) -> Source:
    """A column that is indexed by position, converted to NumPy a slice at a time."""
    dtype = convert(series[:0]).values.dtype
    step = batch_length(dtype)
    return Source(
        dtype,
        len(series),
        lambda: (convert(series[start : start + step]) for start in range(0, len(series), step)),
        lambda positions: convert(series[positions]),
    )


def category_source(
    series: Any, codes_of: Callable[[Any], NDArray[Any]], absent_categories: NDArray[np.bool_]
) -> Source:
    """A column of ordered categories, as their codes. The code of a null is -1."""
    absent_codes = np.append(absent_categories, True)

    def convert(part: Any) -> Batch:
        codes = codes_of(part)
        return Batch(codes, absent_codes[codes])

    return replace(series_source(series, convert), missing_applied=True)
