"""Which version of the data a question is answered from, while threads ask and refresh."""

from __future__ import annotations

import copy
import threading
from typing import NamedTuple, Self

from .._sources.tracking.watch import Watch
from .questions.columns import changed_error
from .questions.timeline import Timeline
from .storage.opening import Opened
from .storage.request import Request


class Version(NamedTuple):
    """It is never changed. Once replaced, it is closed when its last question lets go of it."""

    opened: Opened
    timeline: Timeline
    # Those of the inputs that have files.
    watches: list[Watch]


class Versions:
    def __init__(self, request: Request, follow: bool, progress: bool) -> None:
        self._request, self._follow, self._progress = request, follow, progress
        self._is_frozen, self._lock = False, threading.Lock()
        self._latest: Version | None = self._open(None, progress)

    def _open(self, previous: Opened | None, progress: bool) -> Version:
        opened = Opened(self._request, previous, progress, self._follow)
        watches = [columns.watch for columns in opened.data.inputs if columns.watch.paths]
        if self._request.by != ():
            return Version(opened, Timeline(opened.stored, opened.data), watches)
        from .grid.questions import GridTimeline

        return Version(opened, GridTimeline(opened.stored, opened.data), watches)

    @property
    def is_closed(self) -> bool:
        return self._latest is None

    def latest(self) -> Version:
        """Whatever has become of the data since."""
        if (version := self._latest) is None:
            raise ValueError("the series is closed")
        return version

    def followed(self) -> Version:
        """The latest, after taking in what has changed if the data is being followed."""
        if self._follow and not self._is_frozen:
            self._refresh(thoroughly=False, progress=False)
        return self.latest()

    def current(self) -> Version:
        """One whose answers hold for the data."""
        # Most often nothing has changed, and a question takes less time than the calls below.
        if (version := self._latest) is not None and not self._follow:
            for watch in version.watches:
                if not watch.looks_the_same():
                    break
            else:
                return version
        version = self.followed()
        opened = version.opened
        if self._is_frozen:
            is_sound = opened.stored.is_self_contained or not opened.data.has_changed()
            if is_sound or opened.data.has_only_grown(opened.marks):
                return version
        elif self._follow or not opened.data.has_changed():
            return version
        # Another thread may be refreshing.
        with self._lock:
            if self.latest() is version:
                raise changed_error()
            return self.latest()

    def refresh(self) -> None:
        if self._is_frozen:
            raise ValueError("a snapshot stays as it is: refresh the series, and take another")
        self._refresh(thoroughly=True, progress=self._progress)

    def _refresh(self, thoroughly: bool, progress: bool) -> None:
        with self._lock:
            old = self.latest().opened
            for columns in old.data.inputs:
                columns.flush()
            if not old.data.is_watched or old.data.has_changed(thoroughly):
                self._latest = self._open(old, progress)

    def frozen(self) -> Self:
        fixed = copy.copy(self)
        fixed._latest, fixed._is_frozen, fixed._lock = self.followed(), True, threading.Lock()
        return fixed

    def close(self) -> None:
        with self._lock:
            version, self._latest = self._latest, None
            if version is not None and not self._is_frozen:
                version.opened.close()
                self._request.resources.close()
