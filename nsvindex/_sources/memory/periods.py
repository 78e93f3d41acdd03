"""pandas periods, which are stored as their numbers since 1970."""

from __future__ import annotations

from importlib import import_module
from numbers import Number
from typing import Any

import numpy as np

from ..._messages import option
from ..base import Batch, ReadOptions, mask_of
from ..missing import mark_missing, markers


class PeriodDecoder:
    """Keeps the numbers or, for `true_values`, gives the start times. A marker names a period."""

    def __init__(self, frequency: str, options: ReadOptions) -> None:
        self._frequency, self._as_times = frequency, options.true_values
        self._markers = [self._ordinal(marker) for marker in markers(options.missing)]
        self.dtype = self.decode(Batch(np.zeros(1, np.int64))).values.dtype

    def coding(self) -> list[Any]:
        return [] if self._as_times else [self._frequency]

    def _ordinal(self, marker: Any) -> Any:
        if isinstance(marker, Number) and not isinstance(marker, np.timedelta64):
            return marker
        try:
            period = import_module("pandas").Period(marker, self._frequency)
        except (ValueError, TypeError):
            if isinstance(marker, str) and marker.removeprefix("-").isdecimal():
                return marker
            raise ValueError(
                f"{option('missing', marker)} is not a period, but the values are"
            ) from None
        return getattr(period, "ordinal", None)

    def decode(self, ordinals: Batch) -> Batch:
        ordinals = mark_missing(ordinals, self._markers)
        if not self._as_times:
            return ordinals
        pandas, mask = import_module("pandas"), mask_of(ordinals)
        dtype = pandas.PeriodDtype(self._frequency)
        periods = pandas.arrays.PeriodArray(np.where(mask, 0, ordinals.values), dtype=dtype)
        return Batch(periods.start_time.to_numpy(), mask)
