"""Checking the options of a text file and bringing each into one form."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..._messages import option
from ..._types.date_syntax import DATE_ORDERS
from ..base import ReadOptions
from ..missing import markers, time_markers

_DELIMITER_NAMES = {"\\t": "\t", "tab": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def checked(options: ReadOptions, values: ReadOptions | None = None) -> ReadOptions:
    """Afterwards `missing` is a tuple of strings, and `dtype` a NumPy dtype or None.

    `values` are the options of the table's column of values.
    """
    if values and options.role == "time":
        options = replace(options, missing=time_markers(values))
    delimiter = options.delimiter
    if delimiter is not None:
        delimiter = _DELIMITER_NAMES.get(delimiter.lower(), delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n\0\x1a':
            raise ValueError(
                f"{option('delimiter')} takes one character, tab or space, not {delimiter!r}"
            )
    if options.decimal not in (None, ".", ","):
        raise ValueError(f"{option('decimal')} takes '.' or ',', not {options.decimal!r}")
    if options.date_order not in (None, *DATE_ORDERS):
        raise ValueError(
            f"{option('date_order')} takes dmy, mdy or ymd, not {options.date_order!r}"
        )
    for name in ("skip_rows", "skip_footer", "header_rows"):
        count = getattr(options, name)
        if count is not None and not (isinstance(count, int | np.integer) and count >= 0):
            raise ValueError(f"{option(name)} takes a count from 0, not {count!r}")
    header = options.header if options.header_rows is None else bool(options.header_rows)
    if options.header not in (None, header):
        flag = option("header", bool(options.header))
        raise ValueError(f"{flag} contradicts {option('header_rows', options.header_rows)}")
    dtype = str if options.as_strings else options.dtype
    return replace(
        options,
        delimiter=delimiter,
        header=header,
        missing=tuple(str(marker).strip() for marker in markers(options.missing)),
        dtype=None if dtype is None else _dtype(dtype),
    )


def compares_text(options: ReadOptions) -> bool:
    return options.dtype is not None and options.dtype.kind in "UST"


def _dtype(given: Any) -> np.dtype[Any]:
    with suppress(TypeError, ValueError, SyntaxError):
        dtype: np.dtype[Any] = np.dtype(given)
        if dtype.kind in "USTiufbMm" and not dtype.name.endswith(("ps]", "fs]", "as]")):
            return dtype if dtype.isnative else dtype.newbyteorder("=")
    raise ValueError(
        f"{option('dtype')} takes str or a NumPy type of real numbers or times, not {given!r}"
    )
