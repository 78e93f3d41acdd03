"""The keywords that describe a time axis."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._sources.base import ReadOptions


@dataclass(frozen=True)
class TimeOptions:
    # Of the data, by name or number.
    columns: tuple[str | int, ...] = ()

    @property
    def is_default(self) -> bool:
        return not self.columns

    def read_options(self, values: ReadOptions) -> list[ReadOptions]:
        """Markers and a type are those of the values, unless the type is a whole record's."""
        dtype = values.dtype if _is_record_type(values.dtype) else None
        shared = replace(values, missing=None, dtype=dtype, role="time")
        return [replace(shared, column=column) for column in self.columns]


def _is_record_type(dtype: Any) -> bool:
    try:
        return np.dtype(dtype).names is not None
    except TypeError:
        return False
