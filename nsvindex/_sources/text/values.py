"""The first pass over a column, which settles what its cells are."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..base import Batch, ReadOptions
from .cells import Cell, Cells, Conversion, ReadCells, unexpected
from .date_column import DateSurvey
from .layout import Layout
from .number_column import NumberSurvey
from .number_syntax import COMMA, POINT
from .sample import Kind, kind_of

_MOST_MARKERS_LISTED = 8
_DTYPE_KINDS = {Kind.NUMBER: "iufb", Kind.DATE: "Mm", Kind.BOOLEAN: "b"}


class _BooleanSurvey:
    def observe(self, cells: Cells) -> None:
        for shape in cells.value_shapes:
            if kind_of(shape) is not Kind.BOOLEAN:
                raise unexpected(cells.first_with(shape), "true or false")

    def conclude(self, read_cells: ReadCells, dtype: np.dtype[Any] | None) -> Conversion:
        return Conversion(np.dtype(np.bool_), self._convert, "bool")

    @staticmethod
    def _convert(cells: Cells) -> Batch:
        true = [shape for shape in cells.value_shapes if shape.lower() == "true"]
        return Batch(cells.having(true), cells.having(cells.missing_shapes))


def survey_text(column: Iterable[Cells]) -> tuple[Conversion, list[str]]:
    """As `survey_values`, for cells compared as text, where `NA` is a word like any other."""
    has_empty = False
    for cells in column:
        has_empty = has_empty or "" in cells.texts
    conversion = Conversion(np.dtype(object), _convert_text, "text, compared by code point")
    return conversion, [""] if has_empty else []


def _convert_text(cells: Cells) -> Batch:
    # Objects, because one long cell would widen a whole array of fixed-width strings.
    values = np.array(cells.texts, object)
    return Batch(values, values == "")


def survey_values(
    column: Iterable[Cells], read_again: ReadCells, layout: Layout, options: ReadOptions
) -> tuple[Conversion, list[str]]:
    """Returns how to convert the column, and the markers of missing values in it."""
    survey = None
    markers: dict[str, str] = {}
    for cells in column:
        for shape in cells.missing_shapes:
            if shape not in markers and len(markers) < _MOST_MARKERS_LISTED:
                markers[shape] = cells.first_with(shape).text
        if survey is None and cells.value_shapes:
            survey = _survey_for(cells.first_with(cells.value_shapes[0]), layout, options)
        if survey is not None:
            survey.observe(cells)
    if survey is None:
        dtype = np.dtype(np.float64) if options.dtype is None else options.dtype
        conversion = Conversion(
            dtype,
            lambda cells: Batch(np.zeros(len(cells), dtype), np.ones(len(cells), np.bool_)),
            "no values",
        )
    else:
        conversion = survey.conclude(read_again, options.dtype)
    return conversion, list(markers.values())


def _survey_for(
    first: Cell, layout: Layout, options: ReadOptions
) -> NumberSurvey | DateSurvey | _BooleanSurvey:
    kind = kind_of(first.text)
    if kind is Kind.WORD:
        error = unexpected(first, "a number or a date")
        raise ValueError(f"{error}; if the table starts further down, pass --skip-rows")
    if options.dtype is not None and options.dtype.kind not in _DTYPE_KINDS[kind]:
        raise first.error(f"cannot be read as {options.dtype}; change or drop --dtype")
    if kind is Kind.DATE:
        return DateSurvey(options.date_order, options.missing)
    if kind is Kind.BOOLEAN:
        return _BooleanSurvey()
    return NumberSurvey(
        options.decimal,
        # Commas between fields imply decimal points, unless another column shows otherwise.
        trust_points=layout.delimiter == COMMA and not layout.has_decimal_commas,
        likely_mark=COMMA if layout.delimiter == ";" else POINT,
        missing=options.missing,
    )
