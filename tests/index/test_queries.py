"""Every query against brute force, and the core's bytes against the reference codec's."""

import itertools

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st

import nsvindex
from tests.support import oracle


def as_list(values):
    return [None if value != value else value for value in values.tolist()]


def test_every_short_array():
    for length in range(6):
        for items in itertools.product([0, 1, 2, np.nan], repeat=length):
            values = np.array(items, float)
            oracle.check_everything(nsvindex.build(values, block_size=2), values)


@settings(max_examples=60)
@given(
    items=st.lists(st.one_of(st.integers(0, 4), st.integers(0, 99), st.just(np.nan)), max_size=40),
    block_size=st.sampled_from([2, 4, 8, 64]),
    sides=st.sampled_from(["both", "min", "max"]),
)
def test_generated_arrays(cpu_path, items, block_size, sides):
    values = np.array(items, float)
    index = nsvindex.build(values, block_size=block_size, sides=sides)
    assert bytes(index) == reference.encode(as_list(values), sides, block_size)
    oracle.check_everything(index, values)
    index.verify()


@pytest.mark.parametrize("name", oracle.SHAPES)
@pytest.mark.parametrize(
    ("sides", "block_size", "length"),
    [
        ("both", 2, 17_000),
        ("both", 128, 5000),
        ("both", 1024, 20_000),
        ("both", 8192, 20_000),
        ("min", 256, 6000),
        ("max", 1024, 9000),
    ],
)
def test_shapes_on_every_path(each_cpu_path, name, sides, block_size, length):
    values = oracle.shape(name, length)
    expected = reference.encode(as_list(values), sides, block_size)
    for seed, path in enumerate(each_cpu_path):
        for dtype in (np.float32, np.float64):
            index = nsvindex.build(values.astype(dtype), sides=sides, block_size=block_size)
            assert bytes(index) == expected, (path, dtype)
        assert index._reader.cpu_path() == path
        index.verify()
        oracle.check_sample(index, values, seed, count=60)


@pytest.mark.parametrize("name", oracle.SHAPES)
def test_every_neighbor_alone_sorted_and_in_a_run(cpu_path, name):
    values = oracle.shape(name, 3500, seed=1)
    index = nsvindex.build(values, block_size=512)
    shuffled = np.random.default_rng(2).permutation(len(values))
    for query_name, or_equal in oracle.NEIGHBORS:
        expected = oracle.all_neighbors(values, query_name, or_equal)
        query = getattr(index, query_name)
        np.testing.assert_array_equal(query(shuffled, or_equal), expected[shuffled])
        np.testing.assert_array_equal(query(np.arange(0, 3500, 3), or_equal), expected[::3])
        np.testing.assert_array_equal(query(slice(77, 3333), or_equal), expected[77:3333])


@pytest.mark.parametrize("name", ["distinct", "small alphabet", "half missing"])
@pytest.mark.parametrize("width", [1, 9, 64, 65, 700])
def test_sorted_ranges(name, width):
    values = oracle.shape(name, 4000)
    starts = np.arange(0, 4000 - width, 2)
    oracle.check_ranges(nsvindex.build(values), values, starts, starts + width, qs=[1])


@pytest.mark.parametrize("length", [15, 16, 17, 511, 512, 513, 16_384, 16_385, 524_289])
def test_lengths_at_the_boundaries_of_the_directory(length):
    values = oracle.shape("bytes", length)
    values[-1] = -1
    index = nsvindex.build(values, block_size=2)
    index.verify()
    assert index.argmin() == length - 1
    assert index.next_smaller(int(values[:-1].argmin())) == length - 1
    oracle.check_sample(index, values, count=40)


@pytest.mark.parametrize("entries", [2, 5, 64, 65, 2048, 2049])
@pytest.mark.parametrize("spread", [3, 10**6])
def test_wide_ranges_before_and_after_the_directory_is_tabled(entries, spread):
    """An entry of level 1 covers 512 elements here, and up to 2048 of them get a span table."""
    rng = np.random.default_rng(entries)
    runs = oracle.with_gaps(rng.integers(0, spread, 2 * entries), rng, 0.3)
    values = runs.repeat(256)
    index = nsvindex.build(values, block_size=2)
    starts, stops = np.sort(rng.integers(0, len(runs) + 1, (2, 300)), axis=0)
    for side in ("min", "max"):
        ties = [oracle.ties(runs, side, *ends) for ends in zip(starts, stops, strict=True)]
        expected = [256 * found[0] if len(found) else -1 for found in ties]
        query = getattr(index, f"arg{side}")
        assert list(map(query, 256 * starts, 256 * stops)) == expected
        assert query(256 * starts, 256 * stops).tolist() == expected


@pytest.mark.parametrize("name", ["rise and drop", "tent", "constant", "alternating", "gaps"])
def test_answers_far_away(name):
    values = oracle.shape(name, 700_000)
    index = nsvindex.build(values)
    index.verify()
    oracle.check_sample(index, values, count=25)


def test_real_series_without_their_source(real_series, tmp_path):
    values = real_series
    source = tmp_path / "source.npy"
    np.save(source, values)
    nsvindex.build(source, tmp_path / "a.nsv").close()
    source.unlink()
    with nsvindex.open(tmp_path / "a.nsv") as index:
        index.verify()
        oracle.check_sample(index, values, count=40)
