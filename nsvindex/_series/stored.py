"""An open Series index, and the table or the columns that it stands for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._index import Index
from .._index.series_section import PER_SPAN, Section
from .._sources.base import Batch, Source, readable_source
from .clock import named_zone
from .columns import Column, InData, InSection, RowNumbers
from .scale import Scale
from .table import ChangedError, Spans, Table, missing_rows

_KEPT = ("all_values", "all_times")


@dataclass(frozen=True)
class Stored:
    index: Index
    section: Section

    @property
    def origin(self) -> dict[str, Any]:
        return self.section.description.origin

    def scale(self, number: int) -> Scale:
        """Column 0 is the values, and 1 the times."""
        about = self.section.description
        name, zone = ((about.value_type, about.value_zone), (about.time_type, about.time_zone))[
            number
        ]
        return Scale(np.dtype(object if name[0] == "S" else name), named_zone(zone))

    def keeps(self, number: int) -> bool:
        return (self.section.description.keeps_values, self.section.description.keeps_times)[number]

    def kept(self, number: int) -> Source | None:
        if not self.keeps(number):
            return None
        scale, column = self.scale(number), InSection(self.section, _KEPT[number])

        def read(start: int, stop: int) -> Batch:
            missing = None if number else missing_rows(self.index, start, stop)
            return Batch(scale.restore(column.read(start, stop)), missing)

        return readable_source(scale.dtype, len(self.index), read, zone=scale.zone)

    def _column(self, number: int, opener: Callable[[], Source]) -> Column:
        scale = self.scale(number)

        def source() -> Source:
            found = opener()
            if (found.length, Scale.of(found).dtype) != (len(self.index), scale.dtype):
                raise ChangedError
            return found

        return (
            InSection(self.section, _KEPT[number]) if self.keeps(number) else InData(source, scale)
        )

    def table(self, values: Callable[[], Source], times: Callable[[], Source] | None) -> Table:
        about = self.section.description
        return Table(
            self.index,
            Spans(about.spans, *(InSection(self.section, name) for name in PER_SPAN)),
            self._column(0, values),
            RowNumbers() if times is None else self._column(1, times),
            self.scale(0),
            self.scale(1),
            about.descending,
        )


def without_landmarks(index: Index, source: Source) -> Table:
    scale, spans, rows = Scale.of(source), Spans.blank(len(index)), Scale(np.dtype(np.int64))
    return Table(index, spans, InData(lambda: source, scale), RowNumbers(), scale, rows, False)
