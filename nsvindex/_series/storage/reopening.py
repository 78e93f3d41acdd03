"""An index file with a series section, once it is open."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..._core import FormatError
from ..._index import Index
from ..._index import open as open_index
from ..._index.series_section import Description, Section
from ..._messages import Advice, option
from ..._sources.base import Batch, readable_source
from ..._types.column_type import ColumnType
from ..._types.numbers import Array, Mask, scaled
from ..._types.numerals import from_text
from ..axis.bounds import bound_parser
from .columns import StoredColumn

if TYPE_CHECKING:
    from .keys import Keys


def elsewhere() -> str:
    return f"choose another path with {option('index')}"


@dataclass(frozen=True)
class StoredIndex:
    index: Index
    section: Section
    # It has never left this process's memory, so its checksums need no checking.
    is_trusted: bool = False

    @classmethod
    def of(cls, index: Index) -> Self:
        section = index._series_section()
        assert section is not None
        return cls(index, section)

    @classmethod
    def at(cls, path: str) -> Self | None:
        """Raises FileExistsError for anything but a Series index, which is then left as it is."""
        advice = f"remove it, or {elsewhere()}"
        try:
            index = open_index(path)
        except FileNotFoundError:
            return None
        except FormatError as error:
            # What is no index at all may be someone's data.
            is_foreign = hasattr(error, "_data_path")
            reason = (
                f"{path}, which is no index: {elsewhere()}" if is_foreign else f"{error}: {advice}"
            )
            raise FileExistsError(f"refusing to overwrite {reason}") from None
        try:
            section = index._series_section()
        except FormatError as error:
            raise FormatError(f"{path}: {error}: {advice}") from None
        if section is None:
            raise FileExistsError(f"refusing to overwrite {path}, which is a plain index: {advice}")
        return cls(index, section)

    @property
    def description(self) -> Description:
        return self.section.description

    @property
    def origin(self) -> dict[str, Any]:
        return self.description.origin

    @property
    def advice(self) -> list[Advice]:
        """What may have misled when the index was built misleads as much when it is reused."""
        kept = self.origin.get("advice")
        pairs = (pair for pair in kept if isinstance(pair, list)) if isinstance(kept, list) else ()
        return [Advice(*pair) for pair in pairs if list(map(type, pair)) == [str, str]]

    @cached_property
    def types(self) -> tuple[ColumnType, ColumnType]:
        """Of the values and of the times."""
        about = self.description
        times = ColumnType.named(about.time_type, about.time_zone)
        match self.origin.get("spelling"):
            case [str() | None as order, str() | None as time_format, str() | None as unit, _]:
                times = replace(times, cell_parser=bound_parser(order, time_format, unit))
        return ColumnType.named(about.value_type, about.value_zone), times

    @cached_property
    def keys(self) -> Keys:
        from .keys import Keys

        return Keys(self.section)

    @property
    def is_self_contained(self) -> bool:
        """Whether questions need nothing of the data."""
        about = self.description
        return about.keeps_values and (about.keeps_times or about.time_step is not None)

    def missing(self, start: int, stop: int) -> Mask | None:
        rows = np.arange(start, stop)
        return self.index.argmin(rows, rows + 1) < 0 if self.index._facts.missing else None

    def _times(self, start: int, stop: int) -> Array:
        if (step := self.description.time_step) is None:
            return from_text(self.section.read("all_times", start, stop))
        first = self.section.read("ends", 0, 1)
        elapsed = scaled(np.arange(start, stop), *step).astype(first.dtype)
        times: Array = first - elapsed if self.description.descending else first + elapsed
        return times

    def own_columns(self) -> tuple[StoredColumn | None, StoredColumn | None]:
        """The values and the times of a single series, where the index holds them."""
        about, (value_type, time_type), length = self.description, self.types, len(self.index)

        def read_values(start: int, stop: int) -> Batch:
            values = from_text(self.section.read("all_values", start, stop))
            return Batch(values, self.missing(start, stop))

        values = readable_source(value_type.stored, length, read_values)
        times = readable_source(time_type.stored, length, lambda *span: Batch(self._times(*span)))
        return (
            StoredColumn(values, value_type) if about.keeps_values else None,
            StoredColumn(times, time_type) if about.keeps_times or about.time_step else None,
        )
