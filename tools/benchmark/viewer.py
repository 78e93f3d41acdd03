"""Steps of zoom and pan, from a request to the last byte that `nsvindex view` sends for it."""

import asyncio
import json
import os
import re
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

import numpy as np
import zarr
from tornado.websocket import websocket_connect

import nsvindex

from .common import Parts, Setup, environment, figure, table, times
from .stores import STORED_CHUNK

LENGTHS = 10**7, 10**9
# Rows in view. At 5 × 10⁶ a pixel is narrower than the landmarks are apart, so all are read.
DEPTHS = {"all": None, "5 × 10⁶": 5 * 10**6} | {
    f"10{power}": 10**n for power, n in zip("⁶⁵⁴³²", range(6, 1, -1), strict=True)
}
DEPTHS["10"] = 10
ROUNDS = 3
WIDTH = 1100
# Shifts and widths, as shares of the first window: four steps of zoom, and four of pan.
STEPS = [(0, 1), (0.05, 0.9), (0.1, 0.8), (0.15, 0.7), *((n / 10, 0.7) for n in (3, 2, 1, 0))]
_DISTINCT_CHUNKS = 40


def prepare(setup: Setup, length: int) -> Path:
    """An ECG over and over, and its index."""
    path = setup.scratch / f"{length}.zarr"
    array = zarr.create_array(path, shape=(length,), dtype=np.int32, chunks=(STORED_CHUNK,))
    first = min(length, _DISTINCT_CHUNKS * STORED_CHUNK)
    array[:first] = np.resize(setup.load("ecg_mitbih208"), first)
    for number in range(_DISTINCT_CHUNKS, array.nchunks):
        os.link(path / "c" / str(number % _DISTINCT_CHUNKS), path / "c" / str(number))
    nsvindex.Series(path, index=f"{path}.nsv").close()
    return path


class Tab:
    """It speaks Bokeh's protocol, as the page does, and paints nothing."""

    async def open(self, url: str) -> None:
        page = build_opener(ProxyHandler({})).open(url).read().decode()
        (token,) = re.findall(r'"token":"(.+?)"', page)
        self._socket = await websocket_connect(f"ws{url[4:]}ws", subprotocols=["bokeh", token])
        assert self._socket.protocol
        self._socket.protocol.set_nodelay(True)
        await self._until('"ACK"')
        await self._send("PULL-DOC-REQ", {})
        self._ids: dict[str, str] = {}
        json.loads(await self._until('"roots"'), object_hook=self._note_model)
        await self._change("plot 0", "inner_width", WIDTH)

    def _note_model(self, model: dict[str, Any]) -> Any:
        if name := model.get("attributes", {}).get("name"):
            self._ids[name] = model["id"]
        return model

    async def _send(self, kind: str, content: Any, number: str = "") -> None:
        for part in ({"msgid": number, "msgtype": kind}, {}, content):
            await self._socket.write_message(json.dumps(part))

    async def _until(self, text: str) -> str:
        while not (isinstance(part := await self._socket.read_message(), str) and text in part):
            if part is None:
                sys.exit("the viewer closed the connection")
        return part

    async def _change(self, name: str, attribute: str, new: Any) -> None:
        model = {"id": self._ids[name]}
        event = {"kind": "ModelChanged", "model": model, "attr": attribute, "new": new}
        await self._send("PATCH-DOC", {"events": [event]})
        await self._until(f'"{self._ids["line 0"]}"')
        # This is answered once the rest of the scene has been sent.
        await self._send("PATCH-DOC", {"events": []}, "fence")
        await self._until('"fence"')

    async def move(self, start: float, end: float) -> float:
        began = time.perf_counter()
        await self._change("report", "tags", [1, start, end])
        return time.perf_counter() - began

    def close(self) -> None:
        self._socket.close()


async def _descend(url: str, length: int, place: float) -> dict[str, float]:
    tab, seconds = Tab(), {}
    await tab.open(url)
    for depth, rows in DEPTHS.items():
        rows = rows or length
        first = place * (length - rows)
        windows = ((first + rows * shift, first + rows * (shift + size)) for shift, size in STEPS)
        seconds[depth] = float(np.mean([await tab.move(*window) for window in windows]))
    tab.close()
    return seconds


def _visit(path: Path, length: int, place: float) -> dict[str, float]:
    """With a new server, which has decoded nothing yet."""
    command = [sys.executable, "-m", "nsvindex", "view", str(path), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            assert server.stdout
            seconds = asyncio.run(
                _descend(server.stdout.readline().decode().strip(), length, place)
            )
            status = Path(f"/proc/{server.pid}/status").read_text()
        finally:
            server.terminate()
    sizes = {key: int(size) / 1e3 for key, size in re.findall(r"(Rss\w+):\s*(\d+)", status)}
    return {f"A step with {depth} rows in view, ms": 1e3 * s for depth, s in seconds.items()} | {
        "The server's own memory, MB": sizes["RssAnon"],
        "Pages of mapped files, which the system may drop, MB": sizes["RssFile"],
    }


def compare(paths: dict[int, Path]) -> str:
    found: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for place in np.random.default_rng(6).random(ROUNDS).tolist():
        for length, path in paths.items():
            for name, amount in _visit(path, length, place).items():
                found[name][length].append(amount)
    medians = {name: [np.median(each) for each in by.values()] for name, by in found.items()}
    rows = ([name, figure(a), figure(b), times(b / a)] for name, (a, b) in medians.items())
    return table(["", "10⁷ values", "10⁹ values", "Ratio"], rows)


def measure(setup: Setup) -> Parts:
    with environment(NSVINDEX_THREADS=""):
        return {"viewer": compare({length: prepare(setup, length) for length in LENGTHS})}
