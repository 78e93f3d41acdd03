"""One open tab: it hears what the person does, and draws only the latest of it."""

from __future__ import annotations

import asyncio
import math
import time
from asyncio import AbstractEventLoop
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any, TypeVar

from bokeh.document import Document

from .frames import Window
from .page import Page
from .scenes import Jump, Mark, Scene, ViewRequest, compose, jump_to_crossing
from .subject import Subject, error_message

SECONDS_BETWEEN_LOOKS = 0.5
_PIXELS = 20, 8000

Result = TypeVar("Result")


class Session:
    """Its state changes only on `loop`, and only `worker` touches the data.

    Bokeh may build the document, and call back, from any thread.
    """

    def __init__(
        self, document: Document, subject: Subject, worker: Executor, loop: AbstractEventLoop
    ) -> None:
        self._subject, self._worker = subject, worker
        self._context: Any = document.session_context
        self._page = page = Page(subject)
        self._request, self._jumps = ViewRequest(), deque[Jump]()
        self._scene: Scene | None = None
        self._mark: Mark | None = None
        # The window that the browser has.
        self._seen: Window | None = None
        self._note, self._refusal = "", ""
        self._woken = asyncio.Event()

        def post(handler: Callable[..., None], *arguments: Any) -> None:
            loop.call_soon_threadsafe(handler, *arguments)

        page.report.on_change("tags", lambda attr, old, new: post(self._on_report, *new))
        for side in ("inner_width", "inner_height"):
            page.panels[0].plot.on_change(
                side, lambda attr, old, new: post(self._on_resize, attr, new)
            )
        for panel in page.panels:
            for event in ("reset", "doubletap"):
                panel.plot.on_event(event, lambda: post(lambda: self._ask(window=None)))
        page.level.on_event("value_submit", lambda event: post(self._on_jump, True, event.value))
        page.earlier.on_click(lambda: post(self._on_jump, False, page.level.value))
        page.later.on_click(lambda: post(self._on_jump, True, page.level.value))
        document.on_event("document_ready", lambda event: post(self._woken.set))
        page.fill(document)
        self._task = asyncio.run_coroutine_threadsafe(self._run(), loop)
        document.on_session_destroyed(self._on_end)

    def _on_end(self, context: Any) -> None:
        self._task.cancel()

    def _ask(self, **changes: Any) -> None:
        self._request, self._refusal = self._request._replace(**changes), ""
        self._woken.set()

    def _on_report(self, order: int, start: float, end: float) -> None:
        if not self._scene or not self._seen or order != self._page.range.tags[0]:
            return
        frame = self._scene.frame
        if -math.inf < start < end < math.inf and (start, end) != frame.ends(self._seen):
            self._seen = frame.window(start, end)
            self._ask(window=self._seen)

    def _on_resize(self, attr: str, new: int) -> None:
        # A refusal stays: it may be what has changed the size.
        size: dict[str, Any] = {attr.removeprefix("inner_"): min(max(new, _PIXELS[0]), _PIXELS[1])}
        self._request = self._request._replace(**size)
        self._woken.set()

    def _on_jump(self, later: bool, level: str) -> None:
        self._jumps.append(Jump(int(self._page.column.value), level, later))
        self._ask()

    async def _in_worker(self, job: Callable[[], Result]) -> Result:
        return await asyncio.wrap_future(self._worker.submit(job))

    async def _on_page(self, change: Callable[[], None]) -> None:
        """It returns once the changes are sent, so a slow reader gets fewer scenes."""

        async def locked(document: Document) -> None:
            change()

        await self._context.with_locked_document(locked)

    async def _run(self) -> None:
        await self._woken.wait()
        pause = SECONDS_BETWEEN_LOOKS
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._woken.wait(), pause)
            if not self._woken.is_set():
                began = time.monotonic()
                await self._in_worker(self._subject.look_for_changes)
                # Slow refreshes must leave time for drawing.
                pause = max(SECONDS_BETWEEN_LOOKS, time.monotonic() - began)
            self._woken.clear()
            await self._redraw()

    async def _jump(self, jump: Jump, scene: Scene) -> None:
        try:
            self._mark, window, self._note = await self._in_worker(
                lambda: jump_to_crossing(
                    self._subject.timelines[jump.column], jump, scene, self._mark
                )
            )
        except Exception as error:
            self._refusal = error_message(error)
        else:
            self._request = self._request._replace(window=window)

    async def _redraw(self) -> None:
        if self._jumps and self._scene:
            await self._jump(self._jumps.popleft(), self._scene)
            if self._jumps:
                self._woken.set()
        subject, request, last, failure = self._subject, self._request, self._scene, ""
        try:
            scene = await self._in_worker(
                lambda: compose(subject.timelines, subject.time_name, request, last)
            )
            await self._on_page(lambda: self._show(scene, request))
        except Exception as error:
            failure = error_message(error)
        await self._on_page(
            lambda: self._page.say(self._note, failure or self._refusal or subject.trouble)
        )

    def _show(self, scene: Scene, request: ViewRequest) -> None:
        window = self._seen
        # Where the person has moved on meanwhile, the browser's window is left alone.
        if window is None or self._request.window == request.window:
            window, self._request = (
                scene.window,
                self._request._replace(window=scene.request.window),
            )
        stays = self._scene and (scene.frame, window) == (self._scene.frame, self._seen)
        self._scene, self._seen = scene, window
        self._page.show(scene, self._mark, None if stays else window)
