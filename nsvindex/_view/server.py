"""A Bokeh server for one page, on the loopback address and in a thread of its own."""

from __future__ import annotations

import asyncio
import errno
import secrets
import socket
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import cached_property
from typing import Any, Self
from weakref import WeakSet

from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.iostream import IOStream
from tornado.web import ErrorHandler, HTTPError, OutputTransform, RequestHandler

from .export import csv_pieces
from .page import SCRIPTS
from .session import Session
from .subject import Subject

_ADDRESS = "127.0.0.1"
_PATHS = {"/", "/ws", "/rows.csv", *SCRIPTS}
# Bokeh compiles its callbacks, and sets styles and icons inline.
_POLICY = (
    "default-src 'none'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data:; connect-src 'self'"
)


def listen(port: int) -> socket.socket:
    """Port 0 is any free one."""
    if not 0 <= port < 2**16:
        raise ValueError(f"a port is from 0 to 65535, not {port}")
    try:
        listener = socket.create_server((_ADDRESS, port))
    except OSError as error:
        reason = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise OSError(
            f"cannot listen on port {port}: {reason}; choose another, or none for any free one"
        ) from None
    listener.setblocking(False)
    return listener


class _Headers(OutputTransform):
    def transform_first_chunk(
        self, status: int, headers: Any, chunk: bytes, finishing: bool
    ) -> Any:
        headers["Content-Security-Policy"] = _POLICY
        headers["X-Content-Type-Options"] = "nosniff"
        return status, headers, chunk


class _Rows(RequestHandler):
    """The rows in view, sent as they are read."""

    def initialize(self, subject: Subject, worker: Executor) -> None:
        self._subject, self._worker = subject, worker

    async def get(self) -> None:
        pieces, has_begun = csv_pieces(self._subject, self.request.arguments), False
        self.set_header("Content-Type", "text/csv; charset=utf-8")
        try:
            while piece := await asyncio.wrap_future(self._worker.submit(next, pieces, b"")):
                self.write(piece)
                has_begun = True
                await self.flush()
        except Exception:
            if not has_begun:
                raise HTTPError(400) from None
            # The browser must not take a part for the whole.
            self.detach().close()


class _Site(BokehTornado):
    def __init__(self, subject: Subject, worker: Executor, port: int) -> None:
        hosts = [f"{name}:{port}" for name in (_ADDRESS, "localhost")]
        # Browsers leave out the usual port.
        self._hosts = {host.removesuffix(":80") for host in hosts}
        loop = asyncio.get_running_loop()

        def open_tab(document: Any) -> None:
            Session(document, subject, worker, loop)

        super().__init__(
            open_tab,
            extra_websocket_origins=hosts,
            sign_sessions=True,
            secret_key=secrets.token_bytes(),
            include_headers=[],
            include_cookies=[],
            extra_patterns=[("/rows.csv", _Rows, {"subject": subject, "worker": worker})],
            transforms=[_Headers],
        )

    def _is_ours(self, request: HTTPServerRequest) -> bool:
        """Another site may rebind its name to this address, or send requests here."""
        header = request.headers.get
        own = f"http://{header('Host')}"
        # A notebook's frame and a link are navigations, of which the other site can read nothing.
        foreign = header("Sec-Fetch-Site") in ("cross-site", "same-site")
        return (
            header("Host") in self._hosts
            and header("Origin", own) == own
            and (not foreign or header("Sec-Fetch-Mode") == "navigate")
        )

    def find_handler(self, request: HTTPServerRequest, **keywords: Any) -> Any:
        ours = self._is_ours(request)
        if ours and request.path in _PATHS:
            # It is our own. Bokeh would check it again, against BOKEH_ALLOW_WS_ORIGIN if set.
            request.headers.pop("Origin", None)
            return super().find_handler(request, **keywords)
        return self.get_handler_delegate(
            request, ErrorHandler, {"status_code": 404 if ours else 403}
        )

    def new_connection(self, protocol: Any, socket: Any, *others: Any, **named: Any) -> Any:
        # A scene is many small messages, which would wait for each other's acknowledgement.
        socket.set_nodelay(True)
        return super().new_connection(protocol, socket, *others, **named)

    def log_request(self, handler: Any) -> None:
        pass


class _Connections(HTTPServer):
    """Tornado forgets those that have become websockets, and would leave them open."""

    @cached_property
    def streams(self) -> WeakSet[IOStream]:
        return WeakSet()

    def handle_stream(self, stream: IOStream, address: Any) -> None:
        self.streams.add(stream)
        super().handle_stream(stream, address)


class Viewer:
    """A running viewer, as `Series.view` returns it. A notebook shows it in a frame.

    It is a context manager that closes it.

    Attributes
    ----------
    url : str
        The address, for any browser on this machine.

    Examples
    --------
    >>> import nsvindex
    >>> with nsvindex.Series([3, 9, 4]).view() as viewer:
    ...     print(viewer.url)
    http://127.0.0.1:.../
    """

    def __init__(self, subject: Subject, listener: socket.socket) -> None:
        self.url = f"http://{_ADDRESS}:{listener.getsockname()[1]}/"
        self._height = 300 + 160 * len(subject.first_selection)
        self._closing: Future[None] = Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(subject, listener)), name=self.url, daemon=True
        )
        self._thread.start()

    async def _serve(self, subject: Subject, listener: socket.socket) -> None:
        with listener, ThreadPoolExecutor(1) as worker:
            site = _Site(subject, worker, listener.getsockname()[1])
            http = _Connections(site, max_body_size=1 << 16)
            server = BaseServer(IOLoop.current(), site, http)
            http.add_socket(listener)
            server.start()
            await asyncio.wrap_future(self._closing)
            server.stop()
            for stream in list(http.streams):
                stream.close()
            await http.close_all_connections()

    def wait(self) -> None:
        """Keep a script running until Ctrl-C, or until another thread closes the viewer.

        Examples
        --------
        >>> import threading, nsvindex
        >>> viewer = nsvindex.Series([3, 9, 4]).view()
        >>> threading.Timer(0.1, viewer.close).start()
        >>> viewer.wait()
        """
        # Ctrl-C in a join would mark the thread as ended, and `close` would not wait for it.
        while self._thread.is_alive() and not self._closing.done():
            time.sleep(0.2)

    def close(self) -> None:
        """Stop the server and free its port. The series stays open.

        Examples
        --------
        >>> import nsvindex
        >>> viewer = nsvindex.Series([3, 9, 4]).view()
        >>> viewer.close()
        >>> viewer
        <closed nsvindex viewer at http://127.0.0.1:.../>
        """
        if not self._closing.done():
            self._closing.set_result(None)
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{'closed ' * self._closing.done()}nsvindex viewer at {self.url}>"

    def _repr_html_(self) -> str:
        style = f"width: 100%; height: {self._height}px; border: 0; background: white"
        return f'<iframe src="{self.url}" style="{style}"></iframe>'
