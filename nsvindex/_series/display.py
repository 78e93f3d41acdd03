"""How a Series or a Panel shows itself: as text, in a notebook, as a picture and in the viewer."""

from __future__ import annotations

import html
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._extras import require
from .._index.arguments import as_integer
from .._types.formatting import as_text, format_values, format_zone

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._view.server import Viewer
    from .questions.timeline import Timeline
    from .storage.keys import Keys
    from .versions import Versions

_KEYS_SHOWN = 3


def _extent(timeline: Timeline, keys: Collection[Any] | None) -> tuple[int, list[str]]:
    """The number of rows of these keys, or of all, and their earliest and latest time."""
    rows, axis = len(timeline.index), timeline.time_type
    segments = np.arange(timeline.stored.description.segments or 1)
    if keys is not None:
        found = map(timeline.stored.keys.find, keys)
        segments = np.array([segment for segment in found if segment is not None], np.int64)
        rows = sum(len(timeline.positions_of(segment)) for segment in segments.tolist())
    if not rows:
        return 0, []
    earliest, latest = timeline.end_times(segments)
    ends = np.array([earliest.min(), latest.max()], axis.stored)
    return rows, format_values(axis.restore(ends), axis)


class _Display:
    _versions: Versions
    _viewers: list[Viewer]
    _KIND: str

    def _own_keys(self) -> Collection[Any] | None:
        """None if it has all the series of its index."""
        raise NotImplementedError

    def _key_facts(self, keys: Keys) -> dict[str, str]:
        raise NotImplementedError

    def _facts(self) -> dict[str, str]:
        """From the index alone, so also while the data has changed."""
        timeline = self._versions.latest().timeline
        about, zone = timeline.stored.description, timeline.time_type.zone
        rows, span = _extent(timeline, self._own_keys())
        facts = {
            "name": about.value_name,
            **self._key_facts(timeline.stored.keys),
            "length": f"{rows:,}",
            "values": f"{timeline.value_type.dtype}" + f" in {about.units}" * bool(about.units),
            "time": about.time_name or "row number",
            "span": " to ".join(span),
            "zone": zone and format_zone(zone),
        }
        return {label: as_text(fact) for label, fact in facts.items() if fact}

    def __repr__(self) -> str:
        if self._versions.is_closed:
            return f"<closed nsvindex.{self._KIND}>"
        lines = (
            f"\n  {label + ':':8}{fact if fact.isprintable() else repr(fact)}"
            for label, fact in self._facts().items()
        )
        return f"<nsvindex.{self._KIND}{''.join(lines)}>"

    def _repr_html_(self) -> str | None:
        if self._versions.is_closed:
            return None
        # A notebook would take text between dollars for a formula, unless it is code.
        cell = "<td style='text-align: left'><code>{}</code></td>"
        rows = (
            f"<tr><th>{label}</th>{cell.format(html.escape(fact))}</tr>"
            for label, fact in self._facts().items()
        )
        return f"<table><caption>nsvindex.{self._KIND}</caption>{''.join(rows)}</table>"

    def _start_viewer(self, port: int, follow: bool, bounds: tuple[Any, Any]) -> Viewer:
        require("bokeh", "view", "the viewer")
        from .._view import running
        from .._view.subject import FIRST_CHARTS, MOST_CHARTS, Subject

        title = self._versions.latest().opened.request.data.name
        charts = FIRST_CHARTS if self._own_keys() is None else MOST_CHARTS
        subject = Subject([self], follow, title, charts=charts, bounds=bounds)
        self._viewers.append(viewer := running.start(subject, as_integer(port, "port")))
        return viewer


class SeriesDisplay(_Display):
    _KIND = "Series"
    _key: tuple[Any] | None

    def _own_keys(self) -> Collection[Any] | None:
        return self._key

    def _key_facts(self, keys: Keys) -> dict[str, str]:
        return {"key": repr(*self._key)} if self._key else {}

    def view(
        self, *, port: int = 0, follow: bool = False, start: Any = None, stop: Any = None
    ) -> Viewer:
        """Start a viewer in the background. It needs ``nsvindex[view]``.

        It replaces the viewers from earlier runs of the same notebook cell, and one that was given
        the same ``port``.

        Parameters
        ----------
        port : int, default 0
            On 127.0.0.1. By default any free one.
        follow : bool, default False
            Refresh the series twice a second, to show new rows.
        start, stop : time, optional
            The range that is shown first.

        Returns
        -------
        Viewer
            A notebook shows it in a frame; elsewhere, open its ``url``. ``wait()`` keeps a
            script running. ``close()``, a ``with`` block or closing the series stops it.

        See Also
        --------
        plot : A still picture.

        Examples
        --------
        >>> import nsvindex
        >>> with nsvindex.Series([3, 9, 4]).view() as viewer:
        ...     print(viewer.url)
        http://127.0.0.1:.../
        """
        return self._start_viewer(port, follow, (start, stop))

    def plot(self, ax: Axes | None = None, *, start: Any = None, stop: Any = None) -> Axes:
        """Draw the envelope with Matplotlib, and mark the extremes. It needs ``nsvindex[plot]``.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new pyplot figure. On axes that hold other data, the
            legend names the lines in place of the extremes.
        start, stop : time, optional
            The range to draw.

        Returns
        -------
        matplotlib.axes.Axes

        See Also
        --------
        envelope : The points that are drawn.
        view : Zoom through the series in a browser.

        Examples
        --------
        >>> import nsvindex
        >>> from matplotlib.figure import Figure
        >>> ax = nsvindex.Series([3, 9, 4]).plot(Figure().add_subplot())
        >>> [text.get_text() for text in ax.get_legend().get_texts()]
        ['max 9 at 1', 'min 3 at 0']
        """
        from .._plot.drawing import plot

        key = as_text(*self._key) if self._key else ""
        return plot(cast("Any", self).snapshot(), key, ax, start, stop)


class PanelDisplay(_Display):
    _KIND = "Panel"
    _chosen: list[Any] | None

    def _own_keys(self) -> Collection[Any] | None:
        return self._chosen

    def _key_facts(self, keys: Keys) -> dict[str, str]:
        chosen = self._chosen
        count = len(keys if chosen is None else chosen)
        first = keys.first(_KEYS_SHOWN) if chosen is None else chosen[:_KEYS_SHOWN]
        listed = ", ".join([*map(repr, first), *["..."] * (count > _KEYS_SHOWN)])
        return {"by": ", ".join(keys.names), "keys": f"{count:,} ({listed})" if count else "0"}

    def view(
        self, *, port: int = 0, follow: bool = False, start: Any = None, stop: Any = None
    ) -> Viewer:
        """Start a viewer of the first few keys, with a search box for the others.

        Parameters
        ----------
        port, follow, start, stop
            As for `Series.view`.

        Returns
        -------
        Viewer

        See Also
        --------
        select : Choose the keys beforehand.

        Examples
        --------
        >>> import nsvindex
        >>> panel = nsvindex.Panel({"city": ["Oslo", "Rome"], "heat": [3, 9]}, by="city")
        >>> with panel.view() as viewer:
        ...     print(viewer.url)
        http://127.0.0.1:.../
        """
        return self._start_viewer(port, follow, (start, stop))
