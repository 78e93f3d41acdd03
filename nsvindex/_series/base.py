"""What a Series and a Panel share: an index that is kept current, and closing it."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any, Self

from .storage.arranging import LengthError
from .storage.request import Request
from .versions import Versions

if TYPE_CHECKING:
    from .._view.server import Viewer


class Indexed:
    _versions: Versions
    _viewers: list[Viewer]

    def _open(self, request: Request, follow: Any, progress: bool) -> None:
        self._viewers = []
        try:
            try:
                self._versions = Versions(request, bool(follow), progress)
            except LengthError:
                if (by_number := request.with_times_as_columns()) is None:
                    raise
                self._versions = Versions(by_number, bool(follow), progress)
        except BaseException:
            request.resources.close()
            raise

    def refresh(self) -> None:
        """Take in what has changed in the data. `index` is then a new object."""
        self._versions.refresh()

    def snapshot(self) -> Self:
        """The data as it is now, for several questions that must agree while it grows.

        It is not refreshed, and raises only if rows that it needs from the data have changed.
        """
        fixed = copy.copy(self)
        fixed._versions, fixed._viewers = self._versions.frozen(), []
        return fixed

    def close(self) -> None:
        for viewer in self._viewers:
            viewer.close()
        self._versions.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def name(self) -> str | None:
        """Of the values' column, if it has one."""
        return self._versions.latest().opened.stored.description.value_name

    @property
    def time_name(self) -> str | None:
        """Of the times' column; None if the times are the row numbers."""
        return self._versions.latest().opened.stored.description.time_name

    @property
    def units(self) -> str | None:
        """Of the values, if the data names them."""
        return self._versions.latest().opened.stored.description.units
