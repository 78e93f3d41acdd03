"""What the server answers, how it starts and stops, and how it paces its redraws."""

import asyncio
import doctest
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from fractions import Fraction
from http.client import HTTPConnection
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest

from nsvindex import Series
from nsvindex._view import export
from nsvindex._view.frames import Window
from nsvindex._view.subject import Subject
from tests.support import cli

pytestmark = pytest.mark.usefixtures("bokeh")
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def get(url, path="/", headers=()):
    with closing(HTTPConnection(urlsplit(url).netloc)) as connection:
        connection.request("GET", path, headers=dict(headers))
        return connection.getresponse()


@pytest.fixture(scope="module")
def url(bokeh):
    with Series([1, 2, 3]) as series:
        yield series.view().url


@pytest.fixture
def table(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n1,2\n3,4\n")
    return tmp_path / "a.csv"


def test_only_the_page_and_its_scripts_are_served(url):
    assert "default-src 'none'" in get(url).headers["Content-Security-Policy"]
    assert get(url, "/static/js/bokeh.min.js").status == 200
    for path in [
        "/autoload.js?bokeh-autoload-element=1",
        "/metadata",
        "/favicon.ico",
        "/static/js/bokeh-mathjax.min.js",
        "/static/extensions/a/b",
        "/static/js/../../tornado.py",
    ]:
        assert get(url, path).status == 404, path
    assert get(url, "/?bokeh-session-id=chosen").status == 403


@pytest.mark.parametrize("allowed", [None, "localhost:8888", "*"])
@pytest.mark.parametrize("path", ["/", "/static/js/bokeh.min.js", "/ws"])
def test_other_hosts_and_origins_are_refused(url, path, allowed, monkeypatch):
    if allowed:
        monkeypatch.setenv("BOKEH_ALLOW_WS_ORIGIN", allowed)
    port, asked = urlsplit(url).port, UPGRADE if path == "/ws" else {}
    for header in [
        {"Host": f"rebound.example:{port}"},
        {"Host": f"rebound.example:{port}", "Origin": f"http://rebound.example:{port}"},
        {"Host": f"localhost.example:{port}"},
        {"Host": "localhost"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"},
    ]:
        assert get(url, path, asked | header).status == 403, header
    own = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
    assert get(url, path, asked | own).status == (101 if asked else 200)


def test_a_notebook_may_frame_it(url):
    assert (
        get(url, "/", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}).status == 200
    )


def test_it_listens_on_the_loopback_address_until_it_is_closed():
    from nsvindex._view.server import listen

    async def in_a_notebook():
        return series.view()

    with Series([1]) as series:
        viewer = asyncio.run(in_a_notebook())
        assert f'<iframe src="{viewer.url}"' in viewer._repr_html_()
        assert get(viewer.url).status == 200
        with pytest.raises(OSError, match="it is in use"):
            series.view(port=urlsplit(viewer.url).port)
    assert not viewer._thread.is_alive()
    with listen(urlsplit(viewer.url).port) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"
    with pytest.raises(ValueError, match="closed"):
        series.view()


def test_the_examples_of_a_viewer_run():
    from nsvindex._view import server

    assert doctest.testmod(server, optionflags=doctest.ELLIPSIS) == (0, 10)


def test_a_viewer_replaces_one_that_asked_for_its_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with Series([1]) as one, Series([2]) as other:
        first, second = one.view(port=port), other.view(port=port)
        assert (repr(first).startswith("<closed"), get(second.url).status) == (True, 200)


def test_the_rows_in_view_are_csv_whose_names_are_no_formulas(monkeypatch):
    monkeypatch.setattr(export, "_ROWS", 2)
    frame = pd.DataFrame({"@t": [50, 40, 30, 20, 10], "=a,b": [-1, 2, None, 4, 5], "c": 2**62})
    with Series(frame, column=1, time=0) as one, Series(frame, column="c", time=0) as other:
        subject, window = Subject([one, other]), Window(Fraction(20), Fraction(50))
        query = parse_qs(export.csv_query(subject.first_selection, window))
        query = {name: [text.encode() for text in texts] for name, texts in query.items()}
        assert b"".join(export.csv_pieces(subject, query)).decode().splitlines() == [
            "position,'@t,\"'=a,b\",c",
            f"3,20,4.0,{2**62}",
            f"2,30,,{2**62}",
            f"1,40,2.0,{2**62}",
            f"0,50,-1.0,{2**62}",
        ]


def test_a_bad_request_for_rows_is_refused(url):
    assert get(url, "/rows.csv?end=0/1&end=2/1").status == 200
    for query in ("", "end=0/0&end=1/1", "end=0/1&end=2/1&column=other"):
        assert get(url, f"/rows.csv?{query}").status == 400


def test_the_command_opens_its_address(table, monkeypatch):
    def browse(address):
        visits.append((address + "\n", get(address).status))
        raise KeyboardInterrupt

    visits = []
    monkeypatch.setattr("webbrowser.open", browse)
    result = cli.run("view", table, "--column", "x", "--column", "y")
    assert (result.status, visits) == (130, [(result.out, 200)])
    assert sorted(path.name for path in table.parent.glob("*.nsv")) == [
        "a.csv.x.nsv",
        "a.csv.y.nsv",
    ]


def test_mistakes_are_told_before_anything_is_indexed(table):
    both = "--column", "x", "--column", "y"
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert f"port {port}: it is in use" in cli.fail(1, "view", table, *both, "--port", port)
    assert "at most 65535" in cli.fail(2, "view", table, "--port", 65536)
    assert "names a folder" in cli.fail(2, "view", table, *both, "--index", table)
    assert "read once" in cli.fail(2, "view", "-", *both)
    assert "read once" in cli.fail(2, "view", "-", "--follow")
    assert list(table.parent.iterdir()) == [table]


def test_a_fast_drag_is_drawn_only_where_it_ends(monkeypatch):
    from bokeh.document import Document

    from nsvindex._view import session

    drawn, began, go_on, compose = [], threading.Event(), threading.Event(), session.compose

    def slowly(tables, name, request, last):
        if request.window and request != last.request:
            drawn.append(request.window)
            began.set()
            go_on.wait()
        return compose(tables, name, request, last)

    async def drag():
        document, shown = Document(), asyncio.Queue()

        async def locked(change):
            await change(document)
            shown.put_nowait(document.get_model_by_name("max 0").text)

        context = SimpleNamespace(
            with_locked_document=locked, request=SimpleNamespace(arguments={})
        )
        document._session_context = lambda: context
        arguments = document, Subject([series]), worker, asyncio.get_running_loop()
        tab = await asyncio.to_thread(session.Session, *arguments)
        tab._ask()
        await shown.get()
        for start in range(100):
            document.get_model_by_name("report").tags = [1, start, start + 10]
            await asyncio.to_thread(began.wait)
        go_on.set()
        while await shown.get() != "max 109 in row 109":
            pass
        return document.get_model_by_name("range").tags[0]

    monkeypatch.setattr(session, "compose", slowly)
    with Series(np.arange(1000)) as series, ThreadPoolExecutor(1) as worker:
        orders = asyncio.run(drag())
    assert (drawn, orders) == ([(0, 10), (99, 109)], 1)
