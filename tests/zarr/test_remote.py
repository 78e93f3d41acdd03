"""A zarr store on a web server that lists no folders."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import zarr

import nsvindex

pytest.importorskip("aiohttp")
pytest.importorskip("fsspec")

VALUES = np.random.default_rng(0).integers(0, 1000, 100_000)
INDEX = nsvindex.build(VALUES)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path, span = self.server.folder / self.path[1:], self.headers["Range"]
        if self.path == "/index/c/0":
            self.server.spans.append(span)
            if self.server.busy:
                return self.send_error(503)
        if not path.is_file():
            return self.send_error(403 if path.is_dir() else 404)
        data = path.read_bytes()
        partial = span is not None and self.server.ranges
        if partial:
            first, last = map(int, span.removeprefix("bytes=").split("-"))
            data = data[first : last + 1]
        self.send_response(206 if partial else 200)
        self.send_header("Content-Length", len(data))
        self.end_headers()
        return self.wfile.write(data)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path):
    group = zarr.open_group(tmp_path, mode="w")
    group.create_array("level", data=VALUES)
    nsvindex.to_zarr(INDEX, group, "index")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.folder, server.spans, server.busy, server.ranges = tmp_path, [], False, True
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_only_ranges_of_the_index_are_requested(server):
    assert nsvindex.open_zarr(server.url, "index").argmin(5, 900) == INDEX.argmin(5, 900)
    assert server.spans
    assert None not in server.spans


def test_a_server_that_ignores_ranges_is_asked_once(server):
    server.ranges = False
    assert bytes(nsvindex.open_zarr(server.url, "index")) == bytes(INDEX)
    assert len(server.spans) == 1


def test_a_busy_server_is_not_a_damaged_index(server):
    index = nsvindex.open_zarr(server.url, "index")
    server.busy = True
    for attempt in (lambda: nsvindex.open_zarr(server.url, "index"), lambda: bytes(index)):
        with pytest.raises(OSError, match="503"):
            attempt()
    server.busy = False
    assert bytes(index) == bytes(INDEX)
    (server.folder / "index/c/0").unlink()
    with pytest.raises(nsvindex.FormatError, match="absent"):
        nsvindex.open_zarr(server.url, "index")


def test_a_member_of_a_group_that_cannot_be_listed(server):
    group = zarr.open_group(server.url, mode="r")
    assert bytes(nsvindex.build(group, column="level")) == bytes(INDEX)
    with pytest.raises(ValueError, match="name an array with column="):
        nsvindex.build(group)
