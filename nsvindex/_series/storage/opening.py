"""From a request for a series to an index that is current: reused, extended or built anew."""

from __future__ import annotations

from typing import Any

from ..._messages import warn
from .data import SeriesData
from .permissions import restrict
from .reopening import StoredIndex
from .request import Request, Resources
from .writing import IndexWriter


class Opened:
    """An index, and the data as it was when the index was found to be current."""

    def __init__(
        self, request: Request, previous: Opened | None, progress: bool, follow: bool
    ) -> None:
        """With `follow`, an index in memory is reused too if the data is the same."""
        self.request, self._resources = request, Resources()
        last = previous.stored if previous else None
        try:
            self.data: SeriesData = _data_class(request)(
                request, self._resources.stack, previous.data if previous else None
            )
            self.data.is_live = follow and previous is not None
            state = self.data.fingerprint() if request.path or follow else None
            old = StoredIndex.at(request.path) if request.path else last
            if (
                old
                and state
                and old.origin.get("state") == state
                and not _is_marked(old, "left_out")
            ):
                self.stored: StoredIndex = old
                if request.path:
                    restrict(request.path, (path for one in self.data.inputs for path in one.paths))
                for advice in () if previous else old.advice:
                    warn(str(advice))
            else:
                self.stored = IndexWriter(self.data, state, last, progress).build(old)
        except BaseException:
            self._resources.close()
            raise
        if left_out := [columns.left_out for columns in self.data.inputs if columns.left_out]:
            warn(left_out[0])
        elif _is_marked(self.stored, "unfinished"):
            warn(f"the last line of {request.data.name} is left out until it has a line end")

    @property
    def marks(self) -> list[Any]:
        marks = self.stored.origin.get("marks")
        return marks if isinstance(marks, list) else [None] * len(self.data.inputs)

    def close(self) -> None:
        self._resources.close()
        self.stored.index.close()


def _is_marked(stored: StoredIndex, key: str) -> bool:
    marks = stored.origin.get("marks")
    return isinstance(marks, list) and any(isinstance(one, dict) and one.get(key) for one in marks)


def _data_class(request: Request) -> type[SeriesData]:
    if request.by != ():
        return SeriesData
    # It brings in Arrow, which would slow down every start.
    from ..grid.data import GridData

    return GridData
