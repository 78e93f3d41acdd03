"""Sizes that the format promises, and lengths beyond 32 bits."""

import io

import numpy as np
import pytest
from benchmark.sizes import ALLOWANCE, bits, candidates

import nsvindex
from nsvindex import _core
from nsvindex._build.lifecycle import building
from nsvindex._build.native import new_part
from nsvindex._build.options import check_options

LENGTH = 1 << 21
# Bits per element: both sides, both with blocks of 4096, and one side.
LIMITS = {
    "distinct": (3.40, 3.16, 2.25),
    "sorted": (0.35, 0.06, 0.35),
    "any": (4.10, 3.85, 2.90),
    "audio_speech_pcm": (3.50, 3.25, 2.90),
    "coverage_yeast_chrXII": (0.80, 0.50, 0.65),
    "lcp_ecoli536": (4.10, 3.85, 2.80),
}


def assert_within(values, kind):
    layouts = ({}, {"block_size": 4096}, {"sides": "min"})
    sizes = [bits(values, ALLOWANCE, **layout) for layout in layouts]
    assert all(np.less_equal(sizes, LIMITS[kind])), sizes


def test_distinct_values():
    rng = np.random.default_rng(0)
    assert_within(rng.permutation(LENGTH), "distinct")
    assert_within(rng.normal(size=LENGTH).cumsum(), "distinct")
    assert_within(np.arange(LENGTH) % 2 + rng.random(LENGTH), "distinct")


@pytest.mark.parametrize("step", [1, 0, -1])
def test_sorted_and_constant(step):
    assert_within(np.arange(LENGTH) * step, "sorted")


def test_inputs_that_are_made_to_be_large():
    # Tiled, so that the allowance hides little.
    for number, (_, values) in enumerate(candidates(1 << 13)):
        if number % 10 in (4, 7):
            assert_within(np.tile(values, 128), "any")


@pytest.mark.parametrize("name", list(LIMITS)[3:])
def test_real_series(shared_data, name):
    assert_within(np.load(shared_data / "series" / f"{name}.npz")["values"], name)


def test_real_series_stay_within_the_bounds(real_series):
    present = real_series[real_series == real_series]
    assert_within(np.resize(present, LENGTH // 2), "any")


def test_runs_of_missing_values_cost_next_to_nothing():
    values = np.random.default_rng(0).random(100_000)
    with_gap = np.insert(values, 50_000, np.full(LENGTH, np.nan))
    assert 8 * (nsvindex.build(with_gap).nbytes - nsvindex.build(values).nbytes) < 0.05 * LENGTH


def test_positions_beyond_32_bits():
    """All but three parts are missing, and one scan serves for all of those."""
    length, options = _core.PART_LENGTH, check_options("both", 8192, None, 1)
    values = np.random.default_rng(0).integers(0, 1000, (3, length), np.int32)
    boundary = 2**32 // length
    numbers = [0, boundary - 1, boundary]
    part, empty = (new_part(values.dtype, options.layout, length) for _ in range(2))
    empty.scan(values[0], np.ones(length, bool))
    file = io.BytesIO()
    with building(file, options) as (builder, _):
        for number in range(boundary + 1):
            if number in numbers:
                part.scan(values[numbers.index(number)], None)
                builder.link(part)
            chunk = number * length // options.layout.chunk_length
            builder.commit(*(part if number in numbers else empty).encode(chunk))

    index, compact = nsvindex.open(file.getvalue()), nsvindex.build(values.ravel())
    positions = np.concatenate([number * length + np.arange(length) for number in numbers])
    positions = np.append(positions, [len(index), -1])
    starts, stops = np.sort(np.random.default_rng(1).integers(0, 3 * length, (2, 3000)), axis=0)
    wide = positions[starts], positions[stops]
    assert len(index) == 2**32 + length
    np.testing.assert_array_equal(
        index.argmax(*wide, -2), positions[compact.argmax(starts, stops, -2)]
    )
    np.testing.assert_array_equal(index.count_min(*wide), compact.count_min(starts, stops))
    for name in ("next_smaller", "prev_larger"):
        expected = positions[getattr(compact, name)(slice(None))][length:]
        answers = getattr(index, name)(slice(2**32 - length, None))
        np.testing.assert_array_equal(answers, expected)
