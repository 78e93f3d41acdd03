"""The public Series: that of the layer below, and its viewer."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._extras import require
from .._index.arguments import as_integer
from .._series import series
from .subject import Subject

if TYPE_CHECKING:
    from .server import Viewer


class Series(series.Series):
    __doc__ = series.Series.__doc__
    __module__ = "nsvindex"
    _viewers: tuple[Viewer, ...] = ()

    def view(self, *, port: int = 0, follow: bool = False) -> Viewer:
        """Start a viewer in the background, which a notebook shows. It has `url` and `close()`.

        With `follow`, it refreshes the series to show new rows. It needs `nsvindex[view]`.
        """
        require("bokeh", "view", "the viewer")
        from .server import Viewer, listen

        subject = Subject([self], follow)
        viewer = Viewer(subject, listen(as_integer(port, "port")))
        self._viewers += (viewer,)
        return viewer

    def close(self) -> None:
        for viewer in self._viewers:
            viewer.close()
        super().close()
