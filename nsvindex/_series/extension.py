"""Whether a stale index can be extended, and what the next one needs to know for that."""

from __future__ import annotations

from typing import Any

from .._build.options import Layout
from .building import Earlier
from .growth import Growth, Lines, digest_of, growth_of
from .inputs import Input
from .scale import Scale
from .stored import Stored


class Extension:
    def __init__(self, inputs: list[Input], layout: Layout, old: Stored | None) -> None:
        self._inputs, self._old = inputs, old
        self._request = digest_of((layout, [column.options for column in inputs]))
        # Columns of one file must stop at the same byte.
        shared: dict[Any, Growth] = {}
        for column in inputs:
            if column.data.may_grow:
                paths = column.files()
                column.growth = shared.setdefault(tuple(paths), growth_of(paths, inputs[0].options))
        self._growths = list(dict.fromkeys(column.growth for column in inputs))
        self._lines = [growth for growth in self._growths if isinstance(growth, Lines)]
        self._extents = self._unchanged_extents()
        for lines in self._lines if self._extents else ():
            lines.expect_growth(self._extents[lines])

    def _unchanged_extents(self) -> dict[Growth, int]:
        """How far the old index went in each input, if all of them are the same that far."""
        origin = {} if self._old is None else self._old.origin
        marks = origin.get("marks")
        if origin.get("request") != self._request or not isinstance(marks, list):
            return {}
        extents = {}
        for growth, mark in zip(self._growths, marks, strict=False):
            match mark:
                case [int(extent), bytes(digest)] if 0 <= extent <= growth.extent:
                    if growth.digest(extent) == digest:
                        extents[growth] = extent
        return extents if len(extents) == len(self._growths) == len(marks) else {}

    def earlier(self) -> Earlier | None:
        if (old := self._old) is None or not self._extents:
            return None
        length = unchanged = len(old.index)
        for number, column in enumerate(self._inputs):
            rows = column.resume(self._extents[column.growth], old.kept(number), length)
            if (
                rows is None
                or Scale.of(column.source).key != old.scale(number).key
                or (column.source.length or 0) < rows
            ):
                self._start_again()
                return None
            unchanged = min(unchanged, rows)
        return Earlier(old.index, old.section, unchanged)

    def _start_again(self) -> None:
        for column in self._inputs:
            column.forget()

    def drop_unfinished_row(self) -> bool:
        self._start_again()
        return any([lines.drop_unfinished_row() for lines in self._lines])  # noqa: C419

    def marks(self) -> dict[str, Any]:
        """For the origin of the new index, taken before the data is read."""
        marks = [[growth.extent, growth.digest(growth.extent)] for growth in self._growths]
        if any(digest is None for _, digest in marks):
            return {}
        unfinished = any(lines.extent < lines.size for lines in self._lines)
        return {"request": self._request, "marks": marks, "unfinished": unfinished}
