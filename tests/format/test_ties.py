"""Blocks full of ties, in each form that has its own way of counting them."""

import numpy as np
import pytest
from benchmark.sizes import with_blues

import nsvindex
from nsvindex._inspect.census import take_census
from tests.support import oracle

LENGTH = 3 * 1024


def tied_arrays():
    rng = np.random.default_rng(0)
    no_repeats = np.resize([0, 1], LENGTH) * rng.integers(1, 4, LENGTH)
    yield "no repeats", no_repeats
    yield "uneven", np.where(np.arange(LENGTH) % 1024 < 700, rng.random(LENGTH), no_repeats)
    for repeats in 0.4, 0.6, 0.9, 0.99:
        yield f"{repeats} repeats", no_repeats[np.cumsum(rng.random(LENGTH) > repeats) - 1]
    yield "runs to the end of a block", np.maximum(500 - np.arange(LENGTH) % 1024, 0)


ARRAYS = dict(tied_arrays())


@pytest.mark.parametrize("name", ARRAYS)
@pytest.mark.parametrize("layout", ["default", "fast"])
def test_every_tie_of_a_range(cpu_path, name, layout):
    values = ARRAYS[name]
    index = nsvindex.build(values, layout=layout)
    for start, stop in np.sort(np.random.default_rng(1).integers(0, LENGTH, (12, 2))):
        for side in "min", "max":
            tied = oracle.ties(values, side, start, stop)
            extreme, qs = getattr(index, f"arg{side}"), np.arange(1, len(tied) + 2)
            assert getattr(index, f"count_{side}")(start, stop) == len(tied)
            assert extreme(start, stop, qs).tolist() == [*tied, tied[-1]]
            assert extreme(start, stop, -qs).tolist() == [*tied[::-1], tied[0]]


def test_ranges_in_ternary_blocks(cpu_path):
    values = with_blues(LENGTH, 0.5, 0.5)
    index = nsvindex.build(values)
    encodings = take_census(index, 0, 3).encodings
    assert encodings["min"]["ternary"] == encodings["max"]["ternary"] == 3
    oracle.check_sample(index, values, count=400)
