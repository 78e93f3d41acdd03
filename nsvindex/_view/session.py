"""One open tab: it hears what the person does, and draws only the latest of it."""

from __future__ import annotations

import asyncio
import math
import time
from asyncio import AbstractEventLoop
from collections import deque
from collections.abc import Awaitable, Callable
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

from bokeh.document import Document

from .._types.formatting import parse_value
from . import address, jumps
from .chart import Chart
from .frames import Window
from .levels import Level
from .page import MOST_MATCHES, Page
from .scenes import Mark, Scene, ViewRequest, compose, time_type_of, whole_window
from .subject import Selection, Subject, Timelines, error_message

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
        self._subject, self._worker, self._loop = subject, worker, loop
        self._context: Any = document.session_context
        query = cast("Any", document.session_context).request.arguments
        self._request, self._timelines = ViewRequest(), Timelines()
        # Unlike moves, of which only the latest counts, each of these is carried out.
        self._commands = deque[Callable[[], Awaitable[None]]]()
        self._commands.append(partial(self._open, query))
        self._scene: Scene | None = None
        self._mark: Mark | None = None
        # The window that the browser has.
        self._seen: Window | None = None
        self._note, self._refusal, self._trouble = "", "", ""
        self._searched, self._level_text = "", ""
        self._woken = asyncio.Event()

        self._page = Page(subject, self._listen_to_chart)
        self._listen_to_controls()
        document.on_event("document_ready", lambda event: self._post(self._woken.set))
        self._page.fill(document)
        self._task = asyncio.run_coroutine_threadsafe(self._run(), loop)
        document.on_session_destroyed(self._on_end)

    def _post(self, handler: Callable[..., None], *arguments: Any) -> None:
        self._loop.call_soon_threadsafe(handler, *arguments)

    def _command(self, command: Callable[..., Awaitable[None]], *arguments: Any) -> None:
        self._post(self._commands.append, partial(command, *arguments))
        self._post(self._ask)

    def _listen_to_chart(self, number: int, chart: Chart) -> None:
        for side in ("inner_width", "inner_height") if number == 0 else ():
            chart.plot.on_change(side, lambda attr, old, new: self._post(self._resize, attr, new))
        for event in ("reset", "doubletap"):
            chart.plot.on_event(event, lambda: self._post(lambda: self._ask(window=None)))
        chart.remove.on_click(lambda: self._command(self._remove, number))

    def _listen_to_controls(self) -> None:
        page, command = self._page, self._command
        page.report.on_change("tags", lambda attr, old, new: self._post(self._on_report, *new))
        page.go_to.on_event("value_submit", lambda event: command(self._go_to, event.value))
        page.add_column.on_change(
            "value", lambda attr, old, new: command(self._add_column, new) if new else None
        )
        for control in (page.side, page.chart):
            control.on_change("value", lambda attr, old, new: command(self._set_level))
        for text in ("value", "value_input"):
            page.level.on_change(text, lambda attr, old, new: command(self._type_level, new))
        page.level.on_event("value_submit", lambda event: command(self._cross, True, event.value))
        page.earlier.on_click(lambda: command(self._cross, False))
        page.later.on_click(lambda: command(self._cross, True))
        page.search.on_change("value_input", lambda attr, old, new: command(self._search))
        page.search.on_event("value_submit", lambda event: command(self._add_best, event.value))
        for button in page.matches:
            button.on_click(lambda event: command(self._add_key, event.model.label))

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

    def _resize(self, attr: str, new: int) -> None:
        # A refusal stays: it may be what has changed the size.
        size: dict[str, Any] = {attr.removeprefix("inner_"): min(max(new, _PIXELS[0]), _PIXELS[1])}
        self._request = self._request._replace(**size)
        self._woken.set()

    async def _in_worker(self, job: Callable[..., Result], *arguments: Any) -> Result:
        return await asyncio.wrap_future(self._worker.submit(job, *arguments))

    async def _on_page(self, change: Callable[..., None], *arguments: Any) -> None:
        """It returns once the changes are sent, so a slow reader gets fewer scenes."""

        async def locked(document: Document) -> None:
            change(*arguments)

        await self._context.with_locked_document(locked)

    async def _select(self, selection: Selection) -> None:
        self._timelines = await self._in_worker(self._subject.timelines, selection, self._timelines)
        if self._request.level and self._request.level.choice not in self._timelines:
            self._request = self._request._replace(level=None)
            self._mark, self._note = None, ""
            await self._on_page(lambda: self._page.level.update(value="", value_input=""))

    async def _open(self, query: address.Query) -> None:
        """An address that names nothing shows what the viewer was started with."""
        subject = self._subject
        await self._select(address.selection_in(query, subject))
        axis = time_type_of(self._timelines)
        is_named = query.keys() & {"column", "from", "to"}
        start, stop = address.bounds_in(query, axis) if is_named else subject.bounds
        whole = await self._in_worker(whole_window, self._timelines)
        window = address.window_between(start, stop, axis, whole)
        self._request = self._request._replace(window=window)

    async def _add_column(self, number: str) -> None:
        name = self._subject.names[int(number)]
        await self._on_page(lambda: self._page.add_column.update(value=""))
        await self._on_page(self._page.say, f"Reading {name}\N{HORIZONTAL ELLIPSIS}", "")
        await self._select(Selection(self._timelines).adding(columns=[name]))

    async def _add_key(self, label: str) -> None:
        await self._select(Selection(self._timelines).adding(keys=[label]))

    async def _remove(self, number: int) -> None:
        if others := Selection(one for at, one in enumerate(self._timelines) if at != number):
            await self._select(others)

    async def _matches(self, text: str) -> tuple[list[str], int]:
        assert self._subject.keys
        return await self._in_worker(self._subject.keys.search, text, MOST_MATCHES)

    async def _search(self) -> None:
        # Of the keys that were pressed meanwhile, only the last needs an answer.
        if (text := self._page.search.value_input.strip()) != self._searched:
            labels, count = await self._matches(text) if text else ([], 0)
            more = f"and {count - len(labels):,} more" * (count > len(labels))
            summary = more if count or not text else "No key has that in it."
            await self._on_page(self._page.offer_keys, labels, summary)
            self._searched = text

    async def _add_best(self, text: str) -> None:
        for label in (await self._matches(text.strip()))[0][:1]:
            await self._add_key(label)

    async def _set_level(self, text: str | None = None) -> None:
        page, choices = self._page, list(self._timelines)
        self._level_text = text = (self._level_text if text is None else text).strip()
        self._request = self._request._replace(level=None)
        if text:
            choice = choices[min(int(page.chart.value), len(choices) - 1)]
            column = self._timelines[choice].value_type
            column.exact(parse_value(text, column))
            self._request = self._request._replace(level=Level(choice, text, page.side.value))
        elif self._mark and self._mark.level:
            self._mark, self._note = None, ""

    async def _type_level(self, text: str) -> None:
        # What is no level yet may become one with the next key. Enter tells what is wrong.
        with suppress(TypeError, ValueError):
            await self._set_level(text)

    async def _jump(self, find: Callable[[Scene], jumps.Jump]) -> None:
        if self._scene:
            self._mark, window, self._note = await self._in_worker(find, self._scene)
            self._request = self._request._replace(window=window)

    async def _cross(self, later: bool, text: str | None = None) -> None:
        await self._set_level(text)
        await self._jump(partial(jumps.to_crossing, self._request.level, later, last=self._mark))

    async def _go_to(self, text: str) -> None:
        await self._jump(partial(jumps.to_time, text))

    async def _run(self) -> None:
        await self._woken.wait()
        pause = SECONDS_BETWEEN_LOOKS
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._woken.wait(), pause)
            if not self._woken.is_set():
                began, look = time.monotonic(), self._subject.updated
                self._timelines, self._trouble = await self._in_worker(look, self._timelines)
                # Slow refreshes must leave time for drawing.
                pause = max(SECONDS_BETWEEN_LOOKS, time.monotonic() - began)
            self._woken.clear()
            await self._carry_out_a_command()
            await self._redraw()

    async def _carry_out_a_command(self) -> None:
        """One for each scene, on which the next may depend."""
        if self._commands:
            try:
                await self._commands.popleft()()
            except Exception as error:
                self._refusal = error_message(error)
        if self._commands:
            self._woken.set()

    async def _redraw(self) -> None:
        subject, request, failure = self._subject, self._request, ""
        try:
            if not self._timelines:
                await self._select(subject.first_selection)
            arguments = self._timelines, subject.time_name, request, self._scene
            await self._on_page(self._show, await self._in_worker(compose, *arguments), request)
        except Exception as error:
            failure = error_message(error)
        await self._on_page(self._page.say, self._note, failure or self._refusal or self._trouble)

    def _show(self, scene: Scene, request: ViewRequest) -> None:
        window = self._seen
        # Where the person has moved on meanwhile, the browser's window is left alone.
        if window is None or self._request.window == request.window:
            window = scene.window
            self._request = self._request._replace(window=scene.request.window)
        stays = self._scene and (scene.frame, window) == (self._scene.frame, self._seen)
        self._scene, self._seen = scene, window
        self._page.show(scene, self._mark, None if stays else window)
