"""The keys of a panel as text, and searching among them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import islice
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._types.formatting import as_spreadsheet_text, as_text

if TYPE_CHECKING:
    from nsvindex import Panel


def _single_precision(number: float) -> str:
    return str(np.float32(number))


class KeyLabels:
    """All keys are read only for a search, and again when the panel has got new ones."""

    def __init__(self, panel: Panel) -> None:
        self.panel, self.names = panel, panel.key_names
        if not len(panel):
            raise ValueError("the panel has no series to show")
        types = panel.select(islice(panel, 1)).max().schema.types[: len(self.names)]
        # A grid's 0.1 would otherwise be 0.10000000149011612.
        self._formats = [_single_precision if own == pa.float32() else as_text for own in types]
        self._chosen: dict[str, Any] = {}
        self._keys: list[Any] = []
        self._labels = self._folded = pa.array([], pa.large_string())

    def _labels_of(self, keys: list[Any]) -> Iterator[str]:
        if len(self.names) == 1:
            return map(self._formats[0], keys)

        def texts(column: int) -> Iterator[str]:
            @cache
            def text_of(part: Any) -> str:
                # Quotes keep ("a, b", "c") and ("a", "b, c") apart.
                return repr(text) if "," in (text := self._formats[column](part)) else text

            return map(text_of, map(itemgetter(column), keys))

        return map(", ".join, zip(*map(texts, range(len(self.names))), strict=True))

    def cells(self, label: str) -> list[str]:
        """Of a key, for a CSV file."""
        key = self.key_of(label)
        return [
            as_spreadsheet_text(as_text(part)) if isinstance(part, str) else text_of(part)
            for part, text_of in zip(
                key if len(self.names) > 1 else [key], self._formats, strict=True
            )
        ]

    def _read_all(self) -> None:
        if len(self._keys) != len(self.panel):
            self._keys = list(self.panel)
            self._labels = pa.array(self._labels_of(self._keys), pa.large_string())
            self._folded = pc.utf8_lower(self._labels)

    def first(self, count: int) -> list[str]:
        keys = list(islice(self.panel, count))
        # The first cells of a grid may all lie in the sea.
        if count < len(self.panel) and not len(self.panel.select(keys).max()):
            columns = [
                one.to_pylist() for one in self.panel.max()[:count].columns[: len(self.names)]
            ]
            keys = (columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))) or keys
        labels = list(self._labels_of(keys))
        self._chosen.update(zip(labels, keys, strict=True))
        return labels

    def key_of(self, label: str) -> Any:
        if label not in self._chosen:
            self._read_all()
            if (number := self._labels.index(label).as_py()) < 0:
                raise ValueError(f"There is no key {label!r}.")
            self._chosen[label] = self._keys[number]
        return self._chosen[label]

    def search(self, text: str, most: int) -> tuple[list[str], int]:
        """The best labels that hold `text` in any case, and how many do.

        An equal one comes first, then those that begin with it.
        """
        self._read_all()
        if len(self.names) > 1:
            # As --key takes them.
            text = text.replace(", ", ",").replace(",", ", ")
        folded = pc.utf8_lower(text).as_py()
        holding = pc.match_substring(self._folded, folded)
        ranks = (
            pc.equal(self._labels, text),
            pc.equal(self._folded, folded),
            pc.starts_with(self._folded, folded),
            holding,
        )
        best = (label for rank in ranks for label in self._labels.filter(rank)[:most].to_pylist())
        return list(dict.fromkeys(best))[:most], holding.true_count
