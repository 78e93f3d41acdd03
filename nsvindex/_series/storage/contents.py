"""What goes into an index, in the index's own order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..._index import Positions
from ..._types.numbers import Array
from .columns import StoredColumn


class DisorderError(ValueError):
    """The times are not in the order that was assumed, or some are missing."""


@dataclass(frozen=True)
class Contents:
    values: StoredColumn
    times: StoredColumn
    descending: bool = False
    # Of a panel: the first position of each segment, and then the length.
    segment_starts: Positions | None = None
    # More of the section: entries of its description, and arrays that come in pieces.
    described: Mapping[str, Any] = field(default_factory=dict)
    arrays: Mapping[str, Callable[[], Iterable[Array]]] = field(default_factory=dict)

    def expected_size(self) -> int:
        """About that of the index, in bytes."""
        length, kept = self.values.length, (self.values.source, self.times.source)
        width = 1 + sum(source.dtype.itemsize for source in kept if source.is_spooled)
        keys = 0 if self.segment_starts is None else len(self.segment_starts)
        return width * length + 8 * (self.described.get("runs") or 0) + 160 * keys
