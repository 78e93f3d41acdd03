"""Types, options and chunking of a build."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

import nsvindex
from tests.support import oracle

NUMBERS = ["?", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8"]


def bytes_of_order(values, **options):
    """The index of the values' ranks, which takes only the float64 path."""
    ranks = np.full(len(values), np.nan)
    present = values == values
    ranks[present] = np.unique(values[present], return_inverse=True)[1]
    return bytes(nsvindex.build(ranks, **options))


@pytest.mark.parametrize("dtype", [*NUMBERS, "M8[ns]", "m8[D]"])
@given(data=st.data())
def test_only_the_order_matters(dtype, data):
    values = data.draw(npst.arrays(dtype, st.integers(0, 50)))
    expected = bytes_of_order(values)
    swapped = values.astype(values.dtype.newbyteorder())
    for variant in (values, swapped, np.repeat(swapped[::-1], 3)[::-3]):
        assert bytes(nsvindex.build(variant)) == expected


@pytest.mark.parametrize("dtype", [*NUMBERS[1:], "g"])
def test_the_edges_of_each_type(cpu_path, dtype):
    if np.dtype(dtype).kind == "f":
        info = np.finfo(dtype)
        tiny, top = info.smallest_subnormal, info.max
        edges = [
            -np.inf,
            -top,
            -tiny,
            -0.0,
            0.0,
            tiny,
            1,
            1 + info.eps,
            top,
            np.inf,
            np.nan,
            -np.nan,
        ]
    else:
        info = np.iinfo(dtype)
        edges = [info.min, info.min + 1, info.max // 2, info.max // 2 + 1, info.max - 1, info.max]
    rng = np.random.default_rng(0)
    values = np.array(edges, dtype)[rng.integers(0, len(edges), 900)]
    values = np.repeat(values, rng.choice([1, 1, 1, 20], 900))
    index = nsvindex.build(values)
    assert bytes(index) == bytes_of_order(values)
    oracle.check_sample(index, values, count=40)


def test_missing_values_keep_their_positions():
    index = nsvindex.build([3, -999, 1, -999, -999, 2], missing=-999)
    assert index.argmin([0, 3, 3], [6, 5, 6]).tolist() == [2, -1, 5]
    assert index.next_smaller(slice(None)).tolist() == [2, 6, 6, 6, 6, 6]
    assert index.prev_larger(slice(None)).tolist() == [-1, -1, 0, -1, -1, 0]


def test_lengths_zero_and_one():
    empty, single = nsvindex.build([]), nsvindex.build([7])
    assert (len(empty), empty.argmin(), empty.count_max()) == (0, -1, 0)
    assert (single.argmax(), single.prev_smaller(0), single.next_smaller(0)) == (0, -1, 1)
    assert empty.rolling_argmin(3).size == empty.downsample(5).size == 0


@pytest.mark.parametrize("name", ["distinct", "rising", "falling", "tent", "constant", "gaps"])
def test_threads_and_chunks_do_not_change_the_bytes(name):
    values = oracle.shape(name, 1_700_000)
    values[-5] = values[0]
    index = nsvindex.build(values, threads=1)
    index.verify()
    oracle.check_sample(index, values, count=10)
    assert bytes(nsvindex.build(values, threads=3)) == bytes(index)

    file = io.BytesIO()
    cuts = np.sort(np.random.default_rng(0).integers(0, len(values), 12))
    with nsvindex.Writer(file, values.dtype, threads=2) as writer:
        for chunk in np.split(values, [0, 1, *cuts]):
            reused = chunk.copy()
            writer.append(reused)
            reused[:] = 0
    assert file.getvalue() == bytes(index)


@settings(max_examples=40)
@given(
    runs=st.lists(
        st.tuples(st.integers(-3000, 3000), st.sampled_from([-1, 1]), st.sampled_from([0, 0.6, 1])),
        min_size=1,
        max_size=4,
    ),
    length=st.integers(1000, 4000),
    dtype=st.sampled_from(["i4", "i8"]),
    sides=st.sampled_from(["both", "min", "max"]),
)
def test_long_sorted_runs(runs, length, dtype, sides):
    """Each has a jump before it, a direction, and a share of steps that are no repeats."""
    rng = np.random.default_rng(0)
    steps = [np.r_[jump, sign * (rng.random(length) < share)] for jump, sign, share in runs]
    values = np.concatenate(steps).cumsum().astype(dtype)
    index = nsvindex.build(values, sides=sides)
    index.verify()
    for name, or_equal in oracle.neighbors_of(index)[:4]:
        expected = oracle.all_neighbors(values, name, or_equal)
        np.testing.assert_array_equal(getattr(index, name)(slice(None), or_equal), expected)


@pytest.mark.parametrize("width", range(9))
def test_a_stack_comes_back_whatever_its_steps(width):
    """The fall meets values of the rise exactly, so one wrong bit would change a color.
    The long one leaves memory."""
    steps = np.full(600_000 if width == 5 else 9000, 3, np.uint64)
    steps[5 :: 1000 if width < 7 else 10_000] += np.uint64(256**width // 4)
    rise = steps.cumsum()
    values = np.concatenate([rise, rise[::-1001]])
    ranks = np.r_[: len(rise), len(rise) - 1 : -1 : -1001]
    index = nsvindex.build(values)
    assert bytes(index) == bytes(nsvindex.build(ranks))
    fall = np.arange(len(rise), len(values))
    np.testing.assert_array_equal(index.prev_smaller(fall, or_equal=True), ranks[fall])


def test_a_directory_that_leaves_memory():
    values = oracle.shape("bytes", 1_200_000)
    index = nsvindex.build(values, block_size=2)
    index.verify()
    oracle.check_sample(index, values, count=10)


def test_a_writer_converts_what_fits_and_refuses_the_rest(tmp_path):
    with nsvindex.Writer(tmp_path / "a.nsv", "u1", missing=9) as writer:
        writer.append([3, 9, None])
        writer.append([])
        for chunk in ([256], [-1], [1.5], np.array([-1], "i1"), [2**70]):
            with pytest.raises(ValueError, match="writer's type uint8"):
                writer.append(chunk)
        for chunk in (5, "5", ["5"], np.array([1], "M8[s]")):
            with pytest.raises(TypeError):
                writer.append(chunk)
        writer.append(np.array([2.0, np.nan]))
    assert (tmp_path / "a.nsv").read_bytes() == bytes(nsvindex.build([3, None, None, 2, None]))
    with pytest.raises(ValueError, match="closed"):
        writer.append([1])


@pytest.mark.parametrize(
    ("dtype", "fits", "rounds"),
    [
        ("f8", [2**53, 1], [2**53 + 1]),
        ("f4", [0.5, 0.25], [0.1]),
        ("i8", np.uint64([2**63 - 1, 5]), np.uint64([2**63])),
        ("M8[s]", np.array([2000, 1000], "M8[ms]"), np.array([1500], "M8[ms]")),
    ],
)
def test_a_writer_never_rounds(dtype, fits, rounds):
    file = io.BytesIO()
    with nsvindex.Writer(file, dtype) as writer:
        writer.append(fits)
        with pytest.raises(ValueError, match="exactly"):
            writer.append(rounds)
    assert file.getvalue() == bytes(nsvindex.build([2, 1]))


def test_a_writer_of_strings_does_not_cut_them():
    file = io.BytesIO()
    with nsvindex.Writer(file, "U1") as writer:
        writer.append(["abc", None])
        writer.append(np.array(["abb"]))
    assert file.getvalue() == bytes(nsvindex.build([2, None, 1]))


@pytest.mark.parametrize(
    ("values", "options", "error", "message"),
    [
        ([1j], {}, TypeError, "complex"),
        (np.zeros((2, 2)), {}, ValueError, "flatten"),
        ([1], {"sides": "left"}, ValueError, "sides must be"),
        ([1], {"block_size": 100}, ValueError, "power of two"),
        ([1], {"block_size": 2**40}, ValueError, "power of two"),
        ([1], {"block_size": 64.0}, TypeError, "block_size"),
        ([1], {"threads": 0}, ValueError, "threads"),
        ([1], {"metadata": [1]}, TypeError, "mapping"),
        ([1], {"metadata": {1: 2}}, TypeError, "strings"),
        ([1], {"metadata": {"a": {1}}}, TypeError, "type set"),
        ([1], {"metadata": {"a": 2**64}}, ValueError, "64 bits"),
        ([1], {"metadata": {"a": "x" * 2**20}}, ValueError, "1 MiB"),
        ([1], {"metadata": {"a": [2**40] * 200_000}}, ValueError, "1 MiB"),
    ],
)
def test_refused_builds_leave_nothing(tmp_path, values, options, error, message):
    with pytest.raises(error, match=message):
        nsvindex.build(values, tmp_path / "a.nsv", **options)
    assert not list(tmp_path.iterdir())


def test_metadata_round_trips():
    metadata = {"unit": "°C", "raw": b"\0", "nested": {1: [None, True, 1.5]}, "n": np.int32(4)}
    assert nsvindex.build([1], metadata=metadata).metadata == metadata
    assert nsvindex.build([1]).metadata == {}


def test_metadata_has_a_limit_of_depth():
    nested = {}
    for _ in range(31):
        nested = {"a": nested}
    assert nsvindex.build([1], metadata=nested).metadata == nested
    cyclic = []
    cyclic += [cyclic, cyclic]
    for metadata in ({"a": nested}, {"a": cyclic}):
        with pytest.raises(ValueError, match="limit"):
            nsvindex.build([1], metadata=metadata)


def test_progress_goes_to_standard_error(capsys):
    nsvindex.build(np.arange(10), progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "values" in err


@pytest.mark.parametrize(
    "levels",
    [
        np.arange(0, 2**31, 2**20) + 2**50,
        np.arange(-(2**31) - 40, 2**31 + 40, 2**25),
        np.array([-(2**63), -(2**63) + 5, 2**63 - 9, 2**63 - 1]),
        np.random.default_rng(0).integers(-(2**63), 2**63 - 1, 50_000),
        np.add.outer(np.arange(3000) << 32, [0, 1, 2**31, 2**32 - 1]).ravel(),
    ],
    ids=["close", "almost close", "at both ends", "far apart", "equal high halves"],
)
def test_wide_values_are_compared_whole(cpu_path, levels):
    ranks = np.random.default_rng(1).integers(0, len(levels), 40_000, np.int32)
    assert bytes(nsvindex.build(np.sort(levels)[ranks])) == bytes(nsvindex.build(ranks))
