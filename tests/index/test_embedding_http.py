"""Queries through range requests to a server on the loopback interface.

`pytest -s` prints the requests per query.
"""

import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock

import aiohttp
import fsspec
import numpy as np
import pytest

import nsvindex
from nsvindex._index import storage
from nsvindex._index.file_reads import FileReads
from tests.support import oracle

LENGTH = 20_000_000
QUERIES = 200


class RangeHandler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.send_response(200)
        self.send_header("Content-Length", len(self.server.data))
        self.end_headers()

    def do_GET(self):
        with self.server.lock:
            number = self.server.requests = self.server.requests + 1
        if self.server.fault == "unavailable":
            self.send_error(503)
            return
        if number in self.server.meeting:
            self.server.barrier.wait()
        first, last = map(int, re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"]).groups())
        body = self.server.data[first : last + 1]
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {first}-{last}/{len(self.server.data)}")
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body[:-1] if self.server.fault == "cut short" else body)

    def log_message(self, *arguments):
        """Thousands of lines would bury a failure."""


@pytest.fixture(scope="module")
def local():
    return nsvindex.build(np.random.default_rng(0).integers(0, 2**31, LENGTH, np.int32))


@pytest.fixture
def server(local):
    with ThreadingHTTPServer(("127.0.0.1", 0), RangeHandler) as server:
        server.data, server.requests, server.fault = bytes(local), 0, None
        server.lock, server.meeting = threading.Lock(), ()
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def remote(server):
    url = f"http://127.0.0.1:{server.server_port}/a.nsv"
    with fsspec.filesystem("http").open(url, cache_type="none") as file:
        yield nsvindex.open(file)


def queries_of(kind, rng):
    if kind == "next_smaller":
        return kind, rng.integers(0, LENGTH, (QUERIES, 1))
    if kind == "argmin, random ends":
        return "argmin", np.sort(rng.integers(0, LENGTH, (QUERIES, 2)))
    return kind, np.transpose(oracle.random_ranges(rng, LENGTH, QUERIES))


@pytest.mark.parametrize("kind", ["argmin", "argmin, random ends", "count_max", "next_smaller"])
def test_a_query_averages_at_most_four_requests(kind, server, local, remote, monkeypatch):
    # Under 1% of the index, so that little but the top of the directory stays cached.
    monkeypatch.setattr(storage, "CACHE_BYTES", 64 << 10)
    assert server.requests <= 2
    name, queries = queries_of(kind, np.random.default_rng(1))
    remote.argmin(1, LENGTH - 1)
    server.requests = 0
    for query in queries.tolist():
        assert getattr(remote, name)(*query) == getattr(local, name)(*query)
    print(f"{kind}: {server.requests / QUERIES:.2f} requests a query; {local.nbytes} bytes")
    assert 0 < server.requests <= 4 * QUERIES


def test_a_batch_has_several_requests_under_way(server, local, remote, monkeypatch):
    monkeypatch.setattr(FileReads, "is_slow", lambda self: True)
    monkeypatch.setattr(FileReads, "_merged", lambda self, extents, _: [[e] for e in extents])
    positions = np.arange(1, 5) * 4_000_000
    # The first four requests are answered only once all have arrived.
    server.requests, server.meeting, server.barrier = 0, range(1, 5), threading.Barrier(4)
    np.testing.assert_array_equal(remote.next_larger(positions), local.next_larger(positions))
    assert server.requests >= 8


@pytest.mark.parametrize("fault", ["unavailable", "cut short"])
def test_a_failed_request_is_an_exception(fault, server, local, remote):
    server.fault = fault
    with pytest.raises(aiohttp.ClientError):
        remote.argmin(10, 20)
    with mock.patch.object(FileReads, "is_slow"), pytest.raises(aiohttp.ClientError):
        remote.argmin([10, 9_000_000], 9_000_020)
    server.fault = None
    assert remote.argmin(10, 20) == local.argmin(10, 20)
