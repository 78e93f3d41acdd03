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
        """Take in what has changed in the data.

        The index is extended if the data has only grown, and else built again. Questions on other
        threads go on meanwhile.

        Examples
        --------
        >>> import nsvindex
        >>> levels = [3, 9, 4]
        >>> series = nsvindex.Series(levels)
        >>> levels.append(12)
        >>> series.refresh()
        >>> series.max().position
        3
        """
        self._versions.refresh()

    def snapshot(self) -> Self:
        """Fix the data as it is, for several questions that must agree while it grows.

        Returns
        -------
        Series or Panel
            It is never refreshed, and raises only if rows that it needs have changed.

        Examples
        --------
        >>> import nsvindex
        >>> from pathlib import Path
        >>> _ = Path("log.csv").write_text("level\\n3\\n9\\n")
        >>> live = nsvindex.Series("log.csv", follow=True)
        >>> fixed = live.snapshot()
        >>> with open("log.csv", "a") as log:
        ...     print(12, file=log)
        >>> len(fixed), len(live)
        (2, 3)
        """
        fixed = copy.copy(self)
        fixed._versions, fixed._viewers = self._versions.frozen(), []
        return fixed

    def close(self) -> None:
        """Let go of the index, the data and any viewer, as the end of a ``with`` block does.

        Examples
        --------
        >>> import nsvindex
        >>> panel = nsvindex.Panel({"site": ["a", "b"], "level": [3, 9]}, by="site")
        >>> panel.close()
        """
        for viewer in self._viewers:
            viewer.close()
        self._versions.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def name(self) -> str | None:
        """The name of the values' column; None if it has none.

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series({"t": [10, 20], "level": [3, 9]}, time="t").name
        'level'
        """
        return self._versions.latest().opened.stored.description.value_name

    @property
    def time_name(self) -> str | None:
        """The name of the times' column; None if the times are the row numbers.

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series({"t": [10, 20], "level": [3, 9]}, time="t").time_name
        't'
        """
        return self._versions.latest().opened.stored.description.time_name

    @property
    def units(self) -> str | None:
        """The units of the values; None unless the data names them.

        Examples
        --------
        >>> import nsvindex
        >>> import zarr
        >>> array = zarr.array([3, 9], attributes={"units": "m"})
        >>> nsvindex.Series(array).units
        'm'
        """
        return self._versions.latest().opened.stored.description.units
