"""From the columns that hold the times to one column of them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from ..._sources.base import ReadOptions, Source
from ..._sources.opening import open_table
from ..._sources.spool import Spool, spooled
from ..._sources.strings import parsed, peek_at_strings
from .options import TimeOptions


def read_times(
    sources: Sequence[Source],
    axis: TimeOptions,
    reading: ReadOptions,
    resources: ExitStack,
    first_row: int,
    previous: Any,
) -> Source:
    values, *parts = sources
    if not parts:
        rows = range(first_row, first_row + (values.length or 0))
        return open_table(rows, ReadOptions(), resources).read([ReadOptions()])[0]
    source, is_text = peek_at_strings(parts[0])
    if is_text and source.length:
        try:
            source = parsed(
                source, ReadOptions(true_values=True, date_order=reading.date_order), resources
            )
        except ValueError as error:
            raise ValueError(
                f"the times are text, but no dates, durations or numbers: {error}"
            ) from None
    return source if source.read else spooled(source, Spool(resources))
