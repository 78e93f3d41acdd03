"""What a column's cells are, and with that how they become values."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from ..base import Batch, ReadOptions, Source
from ..missing import mark_missing
from .cells import Cell, Cells, Spool, to_strings
from .date_column import read_dates
from .kinds import Kind, kind_of
from .layout import Layout
from .number_column import read_numbers

_MOST_MARKERS_LISTED = 8
_DTYPE_KINDS = {Kind.NUMBER: "iufb", Kind.DATE: "Mm", Kind.BOOLEAN: "b"}


def read_values(
    runs: Iterable[Cells | None], layout: Layout, options: ReadOptions, resources: ExitStack
) -> Source:
    column, length, firsts = Spool[Cells](resources), 0, dict[str, Cell]()
    for run in filter(None, runs):
        column.append(cells := run.without(options.missing))
        length += len(cells)
        # As text, `NA` is a word like any other.
        for shape in ({""} & set(cells.shapes) if layout.as_text else cells.shapes) - firsts.keys():
            firsts[shape] = cells.first(cells.having([shape]))
    ordered = sorted(firsts, key=firsts.__getitem__)
    markers = [firsts[shape].text for shape in ordered if kind_of(shape) is Kind.MISSING]
    examples = {shape: firsts[shape] for shape in ordered if kind_of(shape) is not Kind.MISSING}

    # The odd one out may be the first, as a 0 among dates.
    sampled = [row.kinds[layout.column] for row in layout.rows if layout.column in row.values]
    kind = max(map(kind_of, examples), key=sampled.count, default=None)
    for shape, cell in examples.items():
        if kind and kind_of(shape) is not kind:
            raise cell.misfit(f"is not {kind.value}")
        if kind and options.dtype is not None and options.dtype.kind not in _DTYPE_KINDS[kind]:
            raise cell.error(f"cannot be read as {options.dtype}; leave out --dtype")
    if kind is Kind.DATE:
        source = read_dates(column, examples, options, resources)
    elif kind is Kind.NUMBER:
        source = read_numbers(column, examples, layout, options)
    else:
        source = _as_text(column) if layout.as_text else _as_booleans(column, bool(kind), options)
    listed = ", ".join(repr(m) if m else "empty cells" for m in markers[:_MOST_MARKERS_LISTED])
    description = source.description + f"; missing: {listed}" * bool(markers)
    return replace(source, length=length, description=description, missing_applied=True)


def _as_text(column: Iterable[Cells]) -> Source:
    def batches() -> Iterator[Batch]:
        # Objects, because one long cell would widen a whole array of fixed-width strings.
        return (Batch(np.array(to_strings(c.texts), object), c.having([""])) for c in column)

    return Source(np.dtype(object), None, batches, description="text, compared by code point")


def _as_booleans(column: Iterable[Cells], has_values: bool, options: ReadOptions) -> Source:
    """A column without values is all missing, in whatever type was asked for."""
    dtype = np.dtype(bool if has_values else options.dtype)

    def batches() -> Iterator[Batch]:
        for cells in column:
            true = cells.having([shape for shape in cells.shapes if shape.lower() == "true"])
            yield mark_missing(Batch(true.astype(dtype), cells.missing), options.missing)

    return Source(dtype, None, batches, description="bool" if has_values else "no values")
