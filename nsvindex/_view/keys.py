"""The keys of a panel as text, and searching among them."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from .._types.formatting import as_text

if TYPE_CHECKING:
    from nsvindex import Panel


def key_parts(key: Any) -> tuple[Any, ...]:
    return key if isinstance(key, tuple) else (key,)


def _label(key: Any) -> str:
    if not isinstance(key, tuple):
        return as_text(key)
    # Quotes keep ("a, b", "c") and ("a", "b, c") apart.
    return ", ".join(repr(part) if "," in part else part for part in map(as_text, key))


class KeyLabels:
    """All keys are read only for a search, and again when the panel has got new ones."""

    def __init__(self, panel: Panel) -> None:
        self.panel, self.names = panel, panel.key_names
        self._chosen: dict[str, Any] = {}
        self._keys: list[Any] = []
        self._labels = self._folded = pa.array([], pa.large_string())

    def _read_all(self) -> None:
        if len(self._keys) != len(self.panel):
            self._keys = list(self.panel)
            self._labels = pa.array(map(_label, self._keys), pa.large_string())
            self._folded = pc.utf8_lower(self._labels)

    def first(self, count: int) -> list[str]:
        if not (keys := list(islice(self.panel, count))):
            raise ValueError("the panel has no series to show")
        # The first cells of a grid may all lie in the sea.
        if count < len(self.panel) and not len(self.panel.select(keys).max()):
            columns = [
                one.to_pylist() for one in self.panel.max()[:count].columns[: len(self.names)]
            ]
            keys = (columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))) or keys
        self._chosen |= {_label(key): key for key in keys}
        return list(map(_label, keys))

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
