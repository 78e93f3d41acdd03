"""Times that count from the start of each series of a panel, and not from that of its table."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..._sources.base import TIME_OF_DAY, Batch, Cursor, Source, mask_of
from ..._sources.spool import Spool, spooled
from ..._types.durations import DAY
from ..._types.numbers import Array
from .arranging import Codes, at_runs
from .columns import StoredColumn
from .contents import Contents


def with_own_days(times: StoredColumn, codes: Codes, spool: Spool[Batch]) -> StoredColumn:
    """Where one key's rows end and the next one's begin, a clock has not passed midnight."""
    if times.source.units != TIME_OF_DAY or not codes.may_be_grouped or codes.keys < 2:
        return times

    def with_codes() -> Iterator[tuple[Batch, Batch]]:
        cursor = Cursor(codes.source)
        return ((batch, cursor.next(len(batch.values))) for batch in times.source.batches())

    earliest, last = np.full(codes.keys, np.iinfo(np.int64).max), 0
    for ticks, keys in with_codes():
        present = ~(mask_of(ticks) | mask_of(keys))
        numbers: Array = np.append(last, keys.values[present])
        if (np.diff(numbers) < 0).any():
            return times
        np.minimum.at(earliest, numbers[1:], ticks.values[present])
        last = numbers[-1]
    days = earliest - earliest % (DAY // times.type.unit)

    def batches() -> Iterator[Batch]:
        return (one._replace(values=one.values - days[keys.values]) for one, keys in with_codes())

    shifted = times.source.with_rows_of(Source(times.source.dtype, times.length, batches))
    return StoredColumn(spooled(shifted, spool), times.type)


def with_own_samples(contents: Contents, samples: StoredColumn, step: Fraction) -> Contents:
    """A rate is that of each series. `samples` are the times that it gives a lone one."""
    assert contents.segment_starts is not None
    starts = contents.segment_starts[:-1]
    return replace(
        contents,
        times=at_runs(samples, starts, np.zeros_like(starts), contents.values.length),
        described={**contents.described, "time_step": step.as_integer_ratio()},
    )
