"""Warnings of rows that were left out or sorted, with the likely cause."""

from __future__ import annotations

import warnings
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from ..._messages import option, warn
from ..._sources.base import Source
from ..._sources.spool import Spool
from ..._types.formatting import format_values
from ..._types.numbers import Array
from ..axis.hints import Steps, repeated_hour, steps_back
from ..axis.options import other_column
from .arranging import Findings
from .data import SeriesData

# So many columns are read to see if they are keys.
_MOST_CANDIDATES = 8
# The kinds of their types, from the likeliest.
_KINDS = "SUTOiubfM"


def tell_findings(findings: Findings, data: SeriesData, is_explained: bool = False) -> None:
    """`is_explained` if another warning has named the likely cause of any disorder."""
    values, times = data.values().source, data.times()
    for what, (count, row) in findings.left_out.items():
        others = f", as {'is 1 other' if count == 2 else f'are {count - 1:,} others'}" * (count > 1)
        warn(f"{values.place(row)}: the {what} is missing, so the row is left out{others}")
    if (back := findings.step_back) is None or (source := data.time_source) is None:
        return
    row, pair = back.row, times.type.restore(np.concatenate([back.time, back.later_time]))
    steps = steps_back(source)
    advice = None if is_explained else repeated_hour(source, steps)
    if data.request.by is None and len(steps.rows):
        row, pair = int(steps.rows[0]), np.concatenate([steps.times[:1], steps.times_above[:1]])
        if not (advice or is_explained) and (key := _key_column(data, source, steps)) is not None:
            each = " and ".join(
                repr(name) if isinstance(name, str) else f"key in column {name}"
                for name in (key if isinstance(key, list) else [key])
            )
            advice = f"they start again with each {each}: for a panel, pass {option('by', key)}"
    time, later = format_values(pair, times.type)
    warn(
        f"{source.place(row)}: {time} is out of order, as it follows {later}, "
        f"so the rows are sorted by time{f'; {advice}' if advice else ''}"
    )


def _key_column(data: SeriesData, source: Source, steps: Steps) -> Any:
    """The column, or the two, that change wherever the times start again, and seldom elsewhere."""
    assert source.read is not None
    columns, rows = data.inputs[0], steps.rows
    first, new, old = (
        data.times().type.store(times).astype(float)
        for times in (source.read(0, 1).values, steps.times, steps.times_above)
    )
    # A late row goes back only a little: less than half the way to the last start.
    starts_again = 2 * abs(old - new) >= abs(old - np.concatenate([first, new[:-1]]))
    is_shuffled = len(rows) > 100 and rows[-1] < 4 * len(rows)
    if columns.data.is_iterator or is_shuffled or not starts_again.any():
        return None
    # The ends of the first runs of rows, and their times with the runs made to ascend.
    ends = np.column_stack([rows - 1, rows])[:100].ravel()
    times = np.column_stack([old, new])[:100].ravel() * np.sign(old[0] - new[0])
    codes = _steady_columns(data, ends)

    def merit(names: tuple[Any, ...]) -> tuple[bool, bool]:
        """Whether such a key changes at each step back, and has none among its own rows."""
        keys = np.unique([codes[name] for name in names], axis=1, return_inverse=True)[1].ravel()
        order = np.argsort(keys, kind="stable")
        goes_back = (np.diff(times[order]) < 0) & (np.diff(keys[order]) == 0)
        return bool((keys[::2] != keys[1::2]).all()), not goes_back.any()

    best = max([*combinations(codes, 1), *combinations(codes, 2)], key=merit, default=None)
    if best is None or not merit(best)[0]:
        return None
    return list(best) if best[1:] else best[0]


def _steady_columns(data: SeriesData, rows: Array) -> dict[Any, Array]:
    """The other columns that seldom change, from the steadiest, as codes at these rows."""
    from .key_numbering import number_keys

    columns = data.inputs[0]
    taken = {one.name for one in columns.read()}
    taken.update(name for asked in columns.options for name in str(asked.column).split(","))
    ranks = {
        field.name: 0 if field.dtype is None else _KINDS.find(field.dtype.kind)
        for field in columns.fields()
        if str(field.name) not in taken
    }
    names = sorted((name for name in ranks if ranks[name] >= 0), key=ranks.__getitem__)
    base = replace(other_column(columns.options[0], "by"), as_strings=True)
    found = []
    with (
        suppress(TypeError, ValueError),
        ExitStack() as resources,
        warnings.catch_warnings(action="ignore"),
    ):
        asked = [replace(base, column=name) for name in names[:_MOST_CANDIDATES]]
        for name, candidate in zip(
            names, columns.read_others(asked, resources) if asked else (), strict=False
        ):
            # Numbering a column of measurements would take as much memory as it has values.
            if candidate.dtype.kind in "fM" and _is_restless(next(candidate.batches()).values):
                continue
            codes = number_keys([candidate], Spool(resources, data.folder))[0].source
            count = sum(np.count_nonzero(np.diff(batch.values)) for batch in codes.batches())
            if codes.read and 2 * count < (codes.length or 0):
                some = [codes.read(row, row + 1).values for row in rows.tolist()]
                found.append((count, name, np.concatenate(some)))
    return {name: some for _, name, some in sorted(found, key=lambda one: one[0])}


def _is_restless(values: Array) -> bool:
    return bool(2 * np.count_nonzero(values[1:] != values[:-1]) >= len(values))
