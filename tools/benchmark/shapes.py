"""Arrays on which a careless query would take time in proportion to its width or its ties."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import nsvindex

from .common import Array, Parts, Setup, figure, race, ranges, table

BATCH = 20_000


def _shapes(length: int) -> Iterator[tuple[str, Array]]:
    yield "constant", np.zeros(length, np.int8)
    yield "0 1 0 1 …", np.resize(np.array([0, 1], np.int8), length)
    yield "a rise, then a drop", np.roll(np.arange(length, dtype=np.int32), -1)


def _row(name: str, values: Array) -> list[str]:
    index = nsvindex.build(values)
    calls = []
    for width in (10**4, len(values) // 2):
        queries = ranges(len(values), width, BATCH)
        calls += [partial(index.argmin, *queries), partial(index.argmin, *queries, q=width // 4)]
    calls.append(partial(index.next_smaller, ranges(len(values), 1, BATCH)[0]))
    return [name, *(figure(seconds / BATCH * 1e9) for seconds in race(*calls, rounds=3))]


def measure(setup: Setup) -> Parts:
    header = ["Array", "`argmin`, 10⁴", "q-th, 10⁴", "`argmin`, n/2", "q-th, n/2", "`next_smaller`"]
    return {"shapes": table(header, (_row(*shape) for shape in _shapes(setup.length)))}
