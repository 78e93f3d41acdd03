"""Checking the options of a text file and bringing each into one form."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..base import ReadOptions
from .date_syntax import DATE_ORDERS

_DELIMITER_NAMES = {"\\t": "\t", "tab": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_TOO_FINE_UNITS = ("ps", "fs", "as")


def checked(options: ReadOptions) -> ReadOptions:
    """Afterwards `missing` is a string and `dtype` a NumPy dtype, unless they are None."""
    delimiter = options.delimiter
    if delimiter is not None:
        delimiter = _DELIMITER_NAMES.get(delimiter.lower(), delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n\0':
            raise ValueError(
                f"--delimiter takes one character, 'tab' or 'space', not {options.delimiter!r}"
            )
    if options.decimal not in (None, ".", ","):
        raise ValueError(f"--decimal takes '.' or ',', not {options.decimal!r}")
    if options.date_order not in (None, *DATE_ORDERS):
        raise ValueError(f"--date-order takes dmy, mdy or ymd, not {options.date_order!r}")
    if options.skip_rows is not None and options.skip_rows < 0:
        raise ValueError(f"--skip-rows takes a number of lines, not {options.skip_rows}")
    return replace(
        options,
        delimiter=delimiter,
        missing=None if options.missing is None else str(options.missing).strip(),
        dtype=None if options.dtype is None else _dtype(options.dtype),
    )


def compares_text(options: ReadOptions) -> bool:
    return options.dtype is not None and options.dtype.kind in "UST"


def _dtype(given: Any) -> np.dtype[Any]:
    refusal = ValueError(
        f"--dtype takes str or a NumPy type of real numbers, dates or times, not {given!r}"
    )
    try:
        dtype: np.dtype[Any] = np.dtype(given)
    except (TypeError, ValueError, SyntaxError):
        raise refusal from None
    if dtype.kind not in "USTiufbMm":
        raise refusal
    if dtype.kind in "Mm" and np.datetime_data(dtype)[0] in _TOO_FINE_UNITS:
        raise refusal
    return dtype if dtype.isnative else dtype.newbyteorder("=")
