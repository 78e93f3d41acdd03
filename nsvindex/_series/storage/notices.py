"""Warnings of rows that were left out or sorted, with the likely cause."""

from __future__ import annotations

import warnings
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..._messages import option, warn
from ..._sources.base import Source
from ..._sources.spool import Spool
from ..._types.formatting import format_values
from ..axis.hints import Steps, repeated_hour, steps_back
from ..axis.options import other_column
from .arranging import Findings
from .data import SeriesData

# So many columns are read to see if they are keys.
_MOST_CANDIDATES = 8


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
            each = repr(key) if isinstance(key, str) else f"key in column {key}"
            advice = f"they start again with each {each}: for a panel, pass {option('by', key)}"
    time, later = format_values(pair, times.type)
    warn(
        f"{source.place(row)}: {time} is out of order, as it follows {later}, "
        f"so the rows are sorted by time{f'; {advice}' if advice else ''}"
    )


def _key_column(data: SeriesData, source: Source, steps: Steps) -> Any:
    """The column that changes wherever the times start again, and seldom elsewhere."""
    from .key_numbering import number_keys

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
    taken = {one.name for one in columns.read()}
    taken.update(name for asked in columns.options for name in str(asked.column).split(","))
    fields = (field for field in columns.fields() if str(field.name) not in taken)
    names = [field.name for field in fields if field.dtype is None or field.dtype.kind in "iuSUTO"]
    base = replace(other_column(columns.options[0], "by"), as_strings=True)
    changes = {}
    with (
        suppress(TypeError, ValueError),
        ExitStack() as resources,
        warnings.catch_warnings(action="ignore"),
    ):
        asked = [replace(base, column=name) for name in names[:_MOST_CANDIDATES]]
        for name, candidate in zip(
            names, columns.read_others(asked, resources) if asked else (), strict=False
        ):
            codes = number_keys([candidate], Spool(resources, data.folder))[0]
            read, batches = codes.source.read, codes.source.batches()
            count = sum(np.count_nonzero(np.diff(batch.values)) for batch in batches)
            if read and 2 * count < (source.length or 0):
                pairs = (read(row - 1, row + 1).values for row in rows[:100].tolist())
                if all(pair[0] != pair[1] for pair in pairs):
                    changes[name] = count
    return min(changes, key=changes.__getitem__, default=None)
