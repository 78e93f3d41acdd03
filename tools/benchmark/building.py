"""Build time beside sdsl."""

from collections.abc import Callable
from functools import partial

import numpy as np

import nsvindex

from .common import Array, Parts, Setup, environment, figure, race, require_equal, table, times
from .sdsl import Sdsl, library


def measure(setup: Setup) -> Parts:
    def build(values: Array, threads: int = 1, path: str = "") -> nsvindex.Index:
        with environment(**({"NSVINDEX_CPU": path} if path else {})):
            return nsvindex.build(values, threads=threads)

    library()
    uniform, rng = setup.array("uniform"), np.random.default_rng(1)
    require_equal(bytes(build(uniform, 2)), bytes(build(uniform)), "one and two threads")
    contenders: dict[str, Callable[[], object]] = {
        "sdsl, minima and maxima": partial(Sdsl, uniform),
        "uniform int32": partial(build, uniform),
        "two threads": partial(build, uniform, 2),
        "uniform float64": partial(build, rng.random(setup.length)),
        "to a file, with `fsync`": partial(
            nsvindex.build, uniform, setup.scratch / "built.nsv", threads=1
        ),
        "portable path": partial(build, uniform, path="portable"),
        "float64 with many ties": partial(build, (uniform % 1000) / 100),
        "random walk": partial(build, setup.array("walk")),
        "LCP, tiled": partial(build, setup.array("lcp")),
        "sorted": partial(build, np.arange(setup.length, dtype=np.int32)),
        "uniform int64": partial(build, rng.integers(-(2**63), 2**63, setup.length)),
        "even timestamps, int64": partial(build, np.arange(setup.length) * 10**9),
        "uneven timestamps, int64": partial(build, rng.integers(1, 10**9, setup.length).cumsum()),
    }
    calls = list(contenders.values())
    # The first four are held to close ratios, so they get more rounds.
    seconds = race(*calls[:4]) + race(*calls[4:], rounds=3)
    rows = [
        [
            name,
            figure(each / setup.length * 1e9),
            times(seconds[0] / each),
            times(each / seconds[1]),
        ]
        for name, each in zip(contenders, seconds, strict=True)
    ]
    for row in (rows[3], *rows[6:]):
        # sdsl was not timed on these arrays.
        row[2] = ""
    header = ["Build", "ns per element", "Speed-up over sdsl", "Time against uniform int32"]
    return {"building": table(header, rows)}
