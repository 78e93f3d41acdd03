"""Extending an index beside building it again."""

import os
import shutil
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import zarr

import nsvindex

from .common import Parts, Setup, environment, figure, require_equal, table, times
from .stores import STORED_CHUNK

ADDED = 10**5
ROUNDS = 3


def _row(name: str, old: Any, grown: Any, setup: Setup) -> list[str]:
    base, extended, rebuilt = (setup.scratch / f"{part}.nsv" for part in ("old", "new", "whole"))
    nsvindex.build(old, base).close()
    content = base.read_bytes()
    steps: dict[str, Callable[[], None]] = {
        "extend": lambda: nsvindex.extend(extended, grown).close(),
        "build": lambda: nsvindex.build(grown, rebuilt).close(),
        "write": lambda: _write_durably(content, setup),
    }
    best = dict.fromkeys(steps, float("inf"))
    for _ in range(ROUNDS):
        shutil.copyfile(base, extended)
        os.sync()
        for step, run in steps.items():
            began = time.perf_counter()
            run()
            best[step] = min(best[step], time.perf_counter() - began)
    require_equal(extended.read_bytes() == rebuilt.read_bytes(), True, "extend")
    return [
        name,
        *(figure(1e3 * seconds) for seconds in best.values()),
        times(best["build"] / best["extend"]),
    ]


def _write_durably(content: bytes, setup: Setup) -> None:
    """What no way of replacing the file can avoid."""
    with open(setup.scratch / "copy.tmp", "wb") as file:
        file.write(content)
        os.fsync(file.fileno())
    os.replace(setup.scratch / "copy.tmp", setup.scratch / "copy")


def measure(setup: Setup) -> Parts:
    length = 2 * setup.length
    values = replace(setup, length=length + ADDED).array("walk") / 100

    def rows() -> Iterator[list[str]]:
        yield _row("in memory", values[:length], values, setup)
        stored = zarr.create_array(setup.scratch / "a.zarr", data=values, chunks=(STORED_CHUNK,))
        yield _row("compressed zarr", values[:length], stored, setup)

    header = ["Values", "`extend`, ms", "`build`, ms", "Only writing the file, ms", "Speed-up"]
    with environment(NSVINDEX_THREADS=""):
        return {"growing": table(header, rows())}
