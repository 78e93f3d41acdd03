"""Putting the rows in order of key and time, without those that lack either."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..._index import Positions
from ..._sources.base import Batch, Cursor, Source, mask_of, readable_source
from ..._sources.spool import Copy, Spool
from ..._types.numbers import Array
from . import sorting
from .columns import StoredColumn
from .contents import Contents
from .sorting import Rows

# With more gaps than this, a copy without them is simpler than a list of them.
_MOST_RUNS = 1 << 20
_STEP = 1 << 17


class Codes(NamedTuple):
    """For each row of a panel, the number of its key in order of appearance, or else missing."""

    source: Source
    keys: int
    # Whether the rows of each key may follow one another.
    may_be_grouped: bool


class StepBack(NamedTuple):
    """A row whose time is earlier than that of a row above it."""

    row: int
    time: Array
    later_time: Array


@dataclass
class Findings:
    """What the user should hear of."""

    # The rows that have a value but no time, or no key: how many, and the first.
    left_out: dict[str, tuple[int, int]] = field(default_factory=dict)
    step_back: StepBack | None = None


def as_it_is(values: StoredColumn, times: StoredColumn) -> Contents:
    """In the direction of the first two times that differ."""
    if values.length != times.length:
        raise LengthError(f"there are {values.length:,} values, but {times.length:,} times")
    start, step = 0, 64
    while start < times.length:
        some = times.reader.read(max(start - 1, 0), min(start + step, times.length)).values
        if (differs := some != some[0]).any():
            return Contents(values, times, bool(some[differs.argmax()] < some[0]))
        start, step = start + step, min(8 * step, 1 << 20)
    return Contents(values, times)


class LengthError(ValueError):
    """The values and the times differ in number."""


class Arranger:
    def __init__(
        self, values: StoredColumn, times: StoredColumn, codes: Codes | None = None
    ) -> None:
        self._values, self._times, self._codes = values, times, codes
        self.findings, self._sources = Findings(), (values.source, times.source)
        # The rows that stay, for each key.
        self.counts = np.zeros(codes.keys if codes else 1, np.int64)

    def contents(self, resources: ExitStack, folder: str | None) -> Contents:
        may_be_in_order = self._codes is None or self._codes.may_be_grouped
        contents = (may_be_in_order and self._in_place()) or self._sorted(resources, folder)
        if self._codes is None:
            return contents
        return replace(
            contents, segment_starts=np.append(0, np.cumsum(self.counts[self.counts > 0]))
        )

    def _rows(self, step: int = _STEP) -> Iterator[Rows]:
        """One pass over those that have a time and a key, `step` rows at a time."""
        self.findings.left_out, self.counts[:], length = {}, 0, self._values.length
        sources = [*self._sources, *(self._codes or ())[:1]]
        cursors = [Cursor(_in_one_batch(one) if step >= length else one) for one in sources]
        # A sort's time goes mostly into the memory that it fills.
        row_type = np.int32 if length < 2**31 - 2 else np.int64
        for start in range(0, length, step):
            values, times, *codes = (cursor.next(min(step, length - start)) for cursor in cursors)
            numbers = np.arange(start, start + len(values.values), dtype=row_type)
            rows = Rows(numbers, codes[0].values if codes else None, times.values, values)
            lacks = dict(zip(("time", "key"), map(mask_of, [times, *codes]), strict=False))
            if times.values.dtype.kind in "fO":
                lacks["time"] = lacks["time"] | (abs(times.values) == np.inf)
            for what, lacking in lacks.items():
                if lacking.any() and len(lost := numbers[lacking & ~mask_of(values)]):
                    count, first = self.findings.left_out.get(what, (0, int(lost[0])))
                    self.findings.left_out[what] = count + len(lost), first
            if any(lacking.any() for lacking in lacks.values()):
                rows = rows.part(~np.logical_or.reduce(list(lacks.values())))
            if len(rows.numbers):
                if rows.codes is None:
                    self.counts += len(rows.numbers)
                else:
                    np.add.at(self.counts, rows.codes, 1)
                yield rows
        for cursor in cursors:
            cursor.finish()

    def _in_place(self) -> Contents | None:
        """None unless the rows that stay are in order."""
        rises = falls = False
        last: Rows | None = None
        starts, firsts, length = [np.empty(0, np.int64)], [np.empty(0, np.int64)], 0
        for rows in self._rows():
            for before, after in _neighbours(last, rows):
                if before.codes is not None and (after.codes < before.codes).any():
                    return None
                same_key = before.codes == after.codes
                rises |= bool(((after.times > before.times) & same_key).any())
                falls |= bool(((after.times < before.times) & same_key).any())
            jumps = np.flatnonzero(np.diff(rows.numbers, prepend=last.numbers if last else -2) != 1)
            starts.append(length + jumps)
            firsts.append(rows.numbers[jumps])
            last, length = rows.part([-1]), length + len(rows.numbers)
            if (rises and falls) or sum(map(len, starts)) > _MOST_RUNS:
                return None
        if length == self._values.length:
            return Contents(self._values, self._times, falls)
        run_starts, run_rows = np.concatenate(starts), np.concatenate(firsts)
        return Contents(
            at_runs(self._values, run_starts, run_rows, length),
            at_runs(self._times, run_starts, run_rows, length),
            descending=falls,
            described={"runs": len(run_starts) or None},
            arrays={"run_starts": lambda: [run_starts], "run_rows": lambda: [run_rows]},
        )

    def _sorted(self, resources: ExitStack, folder: str | None) -> Contents:
        length = self._values.length
        # The sort needs the room that the columns' caches would take.
        self._sources = self._values.reader.source, self._times.reader.source
        batches: Iterable[Rows]
        spool: list[Batch] | Spool[Batch]
        most = sorting.most_in_memory(folder)
        if length <= most or self._times.type.dtype == object:
            batches = (sorting.sort_in_memory(rows, self.counts) for rows in self._rows(length))
            spool = []
        else:
            batches = sorting.sort_on_disk(self._rows, length, folder)
            spool = Spool(resources, folder)
        values, times, numbers = Copy(spool), Copy(spool), Copy(spool)
        last, rises, done = None, False, 0
        for whole in batches:
            values.append(whole.values)
            times.append(Batch(whole.times))
            numbers.append(Batch(whole.numbers))
            ends = np.cumsum(self.counts)
            for start in range(0, len(whole.numbers), _STEP):
                rows = whole.part(slice(start, start + _STEP))
                for first, (before, after) in enumerate(_neighbours(last, rows), last is None):
                    rises |= self._note_order(before, after, ends - done - first)
                last, done = rows.part([-1]), done + len(rows.numbers)
        # Interleaved keys may all be newest first.
        if self._codes and not rises:
            self.findings.step_back = None
        return Contents(
            StoredColumn(values.source(self._values.source), self._values.type),
            StoredColumn(times.source(self._times.source), self._times.type),
            described={"runs": numbers.length or None},
            arrays={"run_rows": lambda: (batch.values for batch in numbers)},
        )

    def _note_order(self, before: Rows, after: Rows, key_starts: Positions) -> bool:
        """Of neighbours in sorted order. Returns whether any two were in that order already.

        At `key_starts`, the one after has another key.
        """
        same_key = np.ones(len(after.numbers), np.bool_)
        same_key[key_starts[slice(*key_starts.searchsorted([0, len(same_key)]))]] = False
        was_above = after.numbers < before.numbers
        if not len(swapped := np.flatnonzero(was_above & same_key)):
            return bool((same_key & (after.times != before.times)).any())
        at, known = swapped[before.numbers[swapped].argmin()], self.findings.step_back
        if known is None or before.numbers[at] < known.row:
            self.findings.step_back = StepBack(
                int(before.numbers[at]), before.times[[at]], after.times[[at]]
            )
        return bool((~was_above & same_key & (after.times != before.times)).any())


def _in_one_batch(source: Source) -> Source:
    """An array need not be cut up and joined again."""
    if len(source.views or ()) != 1 or (read := source.read) is None:
        return source
    return replace(source, batches=lambda: iter([read(0, source.length or 0)]))


def _neighbours(last: Rows | None, rows: Rows) -> Iterator[tuple[Rows, Rows]]:
    """Each row beside the one before it, which for the first is `last`."""
    if last is not None:
        yield last, rows.part(slice(1))
    yield rows.part(slice(-1)), rows.part(slice(1, None))


def at_runs(column: StoredColumn, starts: Positions, rows: Positions, length: int) -> StoredColumn:
    """A view of some runs of rows: each has the position `starts` and begins with `rows`."""

    def read(start: int, stop: int) -> Batch:
        first, last = starts.searchsorted((start, stop - 1), "right") - 1
        if first == last:
            shift = int(rows[first] - starts[first])
            return column.reader.read(start + shift, stop + shift)
        positions = np.arange(start, stop)
        runs = starts.searchsorted(positions, "right") - 1
        return column.reader.take(rows[runs] + positions - starts[runs])

    view = readable_source(column.source.dtype, length, read)
    return StoredColumn(column.source.with_rows_of(view), column.type)
