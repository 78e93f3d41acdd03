"""A batch beside a loop of lone queries, when reads wait for a disk or a network. Linux only."""

import multiprocessing
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import fsspec  # type: ignore[import-untyped]
import numpy as np
import zarr

import nsvindex

from .common import Array, Parts, Setup, figure, race, ranges, require_equal, table, times
from .scale import _stream

DELAY_SECONDS = 0.02
Opener = Callable[[], nsvindex.Index]


def _queries(length: int, count: int) -> Iterator[tuple[str, str, tuple[Array, ...]]]:
    yield "`argmin`, width 100", "argmin", ranges(length, 100, count)
    yield "`argmin`, width 10⁶", "argmin", ranges(length, 10**6, count)
    yield "`argmin`, random ends", "argmin", ranges(length, None, count)
    yield "`next_larger`", "next_larger", ranges(length, 1, count)[:1]


def _batch_and_loop(
    fresh: Opener, name: str, arrays: tuple[Array, ...], rounds: int
) -> list[float]:
    """The median seconds for each query, always on an index that has read nothing yet."""
    lone = np.transpose(arrays).tolist()
    seconds = []
    for _ in range(rounds):
        with fresh() as index:
            began = time.perf_counter()
            together = getattr(index, name)(*arrays)
            batch = time.perf_counter() - began
        with fresh() as index:
            began = time.perf_counter()
            apart = [getattr(index, name)(*query) for query in lone]
            seconds.append((batch, time.perf_counter() - began))
        require_equal(together, apart, f"{name}, batched and alone")
    return list(np.median(seconds, axis=0) / len(lone))


def cold_rows(path: Path) -> Iterator[list[str]]:
    def cold() -> nsvindex.Index:
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        return nsvindex.open(path)

    length = len(cold())
    for count in (1000, 10_000):
        for title, name, arrays in _queries(length, count):
            batch, loop = _batch_and_loop(cold, name, arrays, rounds=3)
            # The same mapping as a plain buffer, whose batches never look out for a stall.
            with nsvindex.open(path) as mapped:
                buffer = nsvindex.open(mapped._open_storage().view(0, mapped.nbytes))
                warm = race(
                    *(partial(getattr(ix, name), *arrays) for ix in (mapped, buffer)), rounds=30
                )
                buffer.close()
            cells = [figure(batch * 1e6), figure(loop * 1e6), times(loop / batch)]
            yield [title, f"{count:,}", *cells, times(warm[0] / warm[1])]


class _DelayedRanges(SimpleHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def parse_request(self) -> bool:
        time.sleep(DELAY_SECONDS)
        return super().parse_request()

    def do_GET(self) -> None:
        span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        if span is None:
            super().do_GET()
            return
        with open(self.translate_path(self.path), "rb") as file:
            first, size = int(span[1]), file.seek(0, os.SEEK_END)
            body = os.pread(file.fileno(), int(span[2]) + 1 - first, first)
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {first}-{first + len(body) - 1}/{size}")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments: Any) -> None:
        """The tables are the only output."""


class _Server(ThreadingHTTPServer):
    request_queue_size = 128


@contextmanager
def _serving(folder: Path) -> Iterator[str]:
    """On the loopback interface, and in a process that does not share our GIL."""
    with _Server(("127.0.0.1", 0), partial(_DelayedRanges, directory=str(folder))) as server:
        process = multiprocessing.get_context("fork").Process(target=server.serve_forever)
        process.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            process.terminate()
            process.join()


def remote_rows(setup: Setup, count: int = 300) -> Iterator[list[str]]:
    with nsvindex.build(setup.array("uniform"), setup.scratch / "a.nsv") as index:
        nsvindex.to_zarr(index, zarr.open_group(setup.scratch / "a.zarr", mode="w"), "index")
    with _serving(setup.scratch) as url:

        def file() -> Any:
            return fsspec.filesystem("http").open(f"{url}/a.nsv", cache_type="none")

        def serial_file() -> Any:
            whole = file()
            return SimpleNamespace(read=whole.read, seek=whole.seek, tell=whole.tell)

        openers: dict[str, Opener] = {
            "fsspec file": lambda: nsvindex.open(file()),
            "only `seek` and `read`": lambda: nsvindex.open(serial_file()),
            "zarr store": lambda: nsvindex.open_zarr(f"{url}/a.zarr", "index"),
        }
        for source, fresh in openers.items():
            for title, name, arrays in _queries(setup.length, count):
                batch, loop = _batch_and_loop(fresh, name, arrays, rounds=1)
                yield [source, title, figure(batch * 1e3), figure(loop * 1e3), times(loop / batch)]


def measure(setup: Setup) -> Parts:
    path = setup.scratch / "long.nsv"
    _stream(path, 20 * setup.length, "random", 2)
    cold = ["Query", "Queries", "Batch, µs", "Loop, µs", "Speed-up", "Warm time over a buffer's"]
    remote = ["Through", "Query", "Batch, ms", "Loop, ms", "Speed-up"]
    return {
        "cold-batches": table(cold, cold_rows(path)),
        "remote-batches": table(remote, remote_rows(setup), labels=2),
    }
