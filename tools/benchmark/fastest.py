"""Batches and lone calls from C, in both layouts, beside succinct peers and a table of blocks."""

import ctypes
import itertools
import subprocess
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np

import nsvindex
from nsvindex._build.options import LAYOUTS

from . import sdsl
from .common import (
    ARRAYS,
    ROOT,
    WIDTHS,
    Array,
    Parts,
    Setup,
    compiled,
    figure,
    measured,
    race,
    ranges,
    require_equal,
    table,
    times,
)
from .peer import Peer, load

BATCH = 100_000
# Many, since each of 72 timings has to meet a quiet moment of a shared machine.
ROUNDS = 25
SIDES = ("min", "max")
Query = Callable[[str, Array, Array], Array]


@cache
def _lone_calls() -> ctypes.CDLL:
    """lone_calls.c around the very objects that `make extension` compiled."""
    binary = ROOT / "build" / "lone_calls.so"
    objects = (ROOT / "build" / "in-place").glob("core/**/nsvindex_objects.dir/src/*/*.o")
    flags = ["-O3", "-shared", "-fPIC", "-Wl,-z,defs", f"-I{ROOT / 'format' / 'include'}"]
    source = Path(__file__).with_name("lone_calls.c")
    subprocess.run(["cc", *flags, source, *objects, "-o", binary], check=True)
    return load(binary)


def _batch(index: nsvindex.Index, side: str, starts: Array, stops: Array) -> Array:
    return (index.argmin if side == "min" else index.argmax)(starts, stops)


def _ours(values: Array, scratch: Path) -> dict[str, Query]:
    contenders: dict[str, Query] = {}
    for layout in LAYOUTS:
        path = scratch / f"{layout}.nsv"
        contenders[f"{layout}, batch"] = partial(
            _batch, nsvindex.build(values, path, layout=layout)
        )
        contenders[f"{layout}, lone"] = Peer(_lone_calls(), np.memmap(path, mode="r")).query
    return contenders


def _check(values: Array, theirs: list[Array], ours: list[Array], what: str) -> None:
    """A peer may answer with any of the ties."""
    for answers in ours[1:]:
        require_equal(answers, ours[0], what)
    for answers in theirs:
        require_equal(values[answers], values[ours[0]], what)
        require_equal(np.minimum(answers, ours[0]), ours[0], f"{what}: the leftmost tie")


def _rows(name: str, setup: Setup, libraries: list[ctypes.CDLL]) -> Iterator[list[str]]:
    values = setup.array(name)
    ours = _ours(values, setup.scratch)
    queries = [*(Peer(library, values).query for library in libraries), *ours.values()]
    calls = []
    for (label, width), side in itertools.product(WIDTHS.items(), SIDES):
        cell = [partial(query, side, *ranges(len(values), width, BATCH)) for query in queries]
        answers = [call() for call in cell]
        what = f"{name}, arg{side}, width {label}"
        _check(values, answers[: len(libraries)], answers[len(libraries) :], what)
        calls += cell
    # In one race, so that the rounds of each cell are spread over the whole time.
    seconds = np.reshape(race(*calls, rounds=ROUNDS), (len(WIDTHS), len(SIDES), len(queries)))
    fastest = seconds[..., : len(libraries)].min(axis=-1)
    yield [ARRAYS[name], "peer, ns", *(" / ".join(map(figure, t * 1e9 / BATCH)) for t in fastest)]
    for number, who in enumerate(ours, len(libraries)):
        ratios = fastest / seconds[..., number]
        yield [ARRAYS[name], who, *(f"{low:.2f} / {high:.2f}" for low, high in ratios)]


def _earlier_rows(name: str) -> list[list[str]]:
    rows = [line.strip("| ").split(" | ") for line in measured("fastest").splitlines()]
    return [row for row in rows if row[0] == ARRAYS[name]]


def measure(setup: Setup) -> Parts:
    """Each cell is for argmin / argmax. An array that is not asked for keeps its rows."""
    libraries = [load(path) for path in setup.peers] or [sdsl.library()]
    rows = itertools.chain.from_iterable(
        _rows(name, setup, libraries) if name in setup.arrays else _earlier_rows(name)
        for name in ARRAYS
    )
    names = " and ".join(f"`{path.stem}`" for path in setup.peers) or "sdsl"
    text = table(["Array", "Width", *WIDTHS], rows, labels=2)
    return {"fastest": f"{text}\n\nMeasured against {names}."}


def _rows_beside_blocks(name: str, setup: Setup) -> Iterator[list[str]]:
    values = setup.array(name)
    blocks = Peer(load(compiled("block_minima.c", setup.scratch)), values)
    ours = _ours(values, setup.scratch)
    seconds = []
    for label, width in WIDTHS.items():
        asked = ranges(len(values), width, BATCH)
        calls = [partial(query, "min", *asked) for query in (blocks.query, *ours.values())]
        for call in calls[1:]:
            require_equal(call(), calls[0](), f"{name}, width {label}")
        seconds.append(race(*calls))
    theirs, *own = np.transpose(seconds)
    yield [ARRAYS[name], "the table, ns", *map(figure, theirs * 1e9 / BATCH)]
    for who, each in zip(ours, own, strict=True):
        yield [ARRAYS[name], who, *map(times, theirs / each)]


def measure_blocks(setup: Setup) -> Parts:
    rows = (row for name in ("uniform", "walk", "ecg") for row in _rows_beside_blocks(name, setup))
    return {"blocks": table(["Array", "Width", *WIDTHS], rows, labels=2)}
