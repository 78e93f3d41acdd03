"""What the queries accept, return and refuse."""

import inspect
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nsvindex
from tests.support import oracle

VALUES = np.array([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])


@pytest.fixture
def index():
    return nsvindex.build(VALUES)


def test_only_the_documented_names_are_public():
    public = {name for name in dir(nsvindex) if not name.startswith("_")}
    assert public == set(nsvindex.__all__)
    assert public == {
        "FormatError",
        "Index",
        "Panel",
        "Point",
        "Series",
        "Writer",
        "build",
        "extend",
        "get_include",
        "open",
        "open_zarr",
        "to_zarr",
    }
    assert {name for name in dir(nsvindex.Writer) if name[0] != "_"} == {"append", "close"}
    assert {name for name in dir(nsvindex.Index) if name[0] != "_"} == {
        *("argmin", "argmax", "count_min", "count_max", "rolling_argmin", "rolling_argmax"),
        *("prev_smaller", "next_smaller", "prev_larger", "next_larger", "downsample", "peak_bases"),
        *("local_maxima", "local_minima", "close", "metadata", "nbytes", "sides", "verify"),
    }


def test_importing_loads_no_optional_library():
    code = "import sys; from nsvindex import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "nsvindex._build" in loaded
    assert not {"zarr", "pandas", "pyarrow", "dask", "matplotlib", "tqdm", "msgpack"} & set(loaded)


def test_integers_give_an_int(index):
    answers = [
        index.argmin(),
        index.argmin(np.uint8(5)),
        index.argmin(stop=np.int64(4)),
        index.argmin(q=10**30),
        index.argmin(q=-(10**30)),
        index.argmin(3, 3),
        index.count_min(),
        index.count_max(10, 10),
        index.prev_smaller(4),
        index.next_larger(np.uint64(6)),
    ]
    assert answers == [4, 9, 3, 9, 4, -1, 2, 0, -1, 10]
    assert {type(answer) for answer in answers} == {int}


def test_arrays_broadcast(index):
    answers = index.argmin([[0], [5]], [6, 9, 10], q=[[-1], [1]])
    assert answers.dtype == np.int64
    assert answers.tolist() == [[4, 4, 9], [5, 5, 9]]
    assert index.argmin(q=[1, 2, 2**64, -(2**70)]).tolist() == [4, 9, 9, 4]
    assert index.argmax(np.array(7)).shape == ()
    assert index.argmin([], []).shape == (0,)
    assert index.next_smaller(np.zeros((2, 0), int)).shape == (2, 0)


@pytest.mark.parametrize("dtype", ["i1", ">i2", "u4", ">i8", "u8", "O"])
def test_positions_of_any_integer_type_and_stride(index, dtype):
    positions = np.arange(10).astype(dtype).reshape(2, 5).T[::-1]
    expected = oracle.all_neighbors(VALUES, "next_smaller", False).reshape(2, 5).T[::-1]
    np.testing.assert_array_equal(index.next_smaller(positions), expected)


PLAIN_FORMS = [
    list,
    tuple,
    np.int32,
    np.int64,
    lambda numbers: np.repeat(np.int64(numbers[::-1]), 2)[::-2],
    lambda numbers: numbers[0],
]


@given(count=st.sampled_from([1, 2, 32, 33, 256, 257]), named=st.booleans(), data=st.data())
def test_short_batches_in_every_plain_form(count, named, data):
    def argument(choices):
        numbers = data.draw(st.lists(st.sampled_from(choices), min_size=count, max_size=count))
        return data.draw(st.sampled_from(PLAIN_FORMS))(numbers)

    index = nsvindex.build(VALUES)
    start, stop, q = argument(range(5)), argument(range(4, 11)), argument([1, 2, -1])
    answers = index.argmin(start, q=q, stop=stop) if named else index.argmin(start, stop, q)
    queries = np.broadcast(start, stop, q)
    expected = [oracle.qth(oracle.ties(VALUES, "min", a, b), which) for a, b, which in queries]
    np.testing.assert_array_equal(answers, np.reshape(expected, queries.shape), strict=True)


def test_methods_in_c_behave_like_methods(index):
    assert str(inspect.signature(index.argmax)) == "(start=0, stop=None, q=1)"
    assert str(inspect.signature(index.next_larger)) == "(i, or_equal=False)"
    assert nsvindex.Index.count_min.__doc__.startswith("How many elements")
    assert pickle.loads(pickle.dumps(index.argmin))(**{"".join("stop"): 4}) == 3

    class FromOne(nsvindex.Index):
        def argmin(self, *arguments):
            return super().argmin(*arguments) + 1

    index.__class__ = FromOne
    assert (index.argmin(), index.argmin([0], 4), index.argmax()) == (5, [4], 6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("flag", [True, False, 0, 1, None, np.True_, np.int8(0), np.array(True)])
def test_or_equal_takes_any_kind_of_boolean(index, flag):
    assert index.next_smaller(4, flag) == index.next_smaller([[4]], flag) == (9 if flag else 10)


@pytest.mark.parametrize("flag", [105, -1, 1.0, 0.0, [False], np.array([False]), "no", 2**70])
def test_an_or_equal_that_looks_like_a_mistake(index, flag):
    with pytest.warns(UserWarning, match="or_equal is one True or False") as caught:
        assert index.next_smaller(4, flag) == (9 if flag else 10)
    assert [warning.filename for warning in caught] == [__file__]


def test_unaligned_positions(index):
    positions = np.frombuffer(b"\0" + np.array([0, 4]).tobytes(), np.int64, offset=1)
    assert index.next_smaller(positions).tolist() == [1, 10]


@pytest.mark.parametrize(
    "run",
    [
        slice(None),
        slice(3, None),
        slice(4, 4),
        slice(None, None, -1),
        slice(1, 9, 3),
        range(2, 3),
        range(10),
        range(9, -1, -1),
        range(8, 0, -3),
        range(0),
    ],
)
def test_slices_and_ranges(index, run):
    expected = oracle.all_neighbors(VALUES, "prev_larger", True)
    assert index.prev_larger(run, or_equal=True).tolist() == expected[run].tolist()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda ix: ix.argmin(-1, 5), IndexError, "^start -1 is out of range"),
        (lambda ix: ix.argmin(0, 11), IndexError, "^stop 11 is out of range"),
        (lambda ix: ix.argmin(0, -1), IndexError, "^stop -1"),
        (lambda ix: ix.argmin(0, 2**70), IndexError, f"^stop {2**70}"),
        (lambda ix: ix.count_max(6, 5), ValueError, "^start 6 is greater than stop 5"),
        (lambda ix: ix.argmin(q=0), ValueError, "^q must not be 0"),
        (lambda ix: ix.argmin(3, 3, q=0), ValueError, "^q must not be 0"),
        (lambda ix: ix.argmin(1.0, 5), TypeError, "start must be an integer, not float"),
        (lambda ix: ix.argmin(0, 5, 1.5), TypeError, "q must be"),
        (lambda ix: ix.argmin("0"), TypeError, "start must be"),
        (lambda ix: ix.next_smaller(10), IndexError, "^position 10"),
        (lambda ix: ix.next_smaller(None), TypeError, "position must be"),
        (lambda ix: ix.next_smaller([1, 2.5]), TypeError, "query 1: position must be"),
        (lambda ix: ix.next_smaller(np.ones(2)), TypeError, "not float64"),
        (lambda ix: ix.next_smaller(VALUES > 3), TypeError, "flatnonzero"),
        (lambda ix: ix.next_smaller(np.ma.masked_equal([1, 2], 2)), ValueError, "masked"),
        (lambda ix: ix.prev_larger([0, 3, -1, 77]), IndexError, "^query 2: position -1"),
        (lambda ix: ix.prev_larger([0, 2**64 - 1]), IndexError, f"^query 1: position {2**64 - 1}"),
        (lambda ix: ix.prev_larger(np.uint64([0, 2**63])), IndexError, f"1: position {2**63}"),
        (lambda ix: ix.argmin([0, 7, -1], 5), ValueError, "^query 1: start 7 is greater"),
        (lambda ix: ix.argmin(q=[1, 0]), ValueError, "^query 1: q must not be 0"),
        (lambda ix: ix.argmin([0, 1], [1, 2, 3]), ValueError, "broadcast"),
        (lambda ix: ix.next_larger(slice(-3, None)), IndexError, "slice bound -3"),
        (lambda ix: ix.next_larger(slice(5, 2)), ValueError, "start 5 is greater"),
        (lambda ix: ix.next_larger(range(8, 10**30)), IndexError, "^query 2: position 10"),
        (lambda ix: ix.rolling_argmin(0), ValueError, "window must be at least 1"),
        (lambda ix: ix.rolling_argmin(2, ties="x"), ValueError, "'leftmost' or 'rightmost'"),
        (lambda ix: ix.rolling_argmax(2, 0, 11), IndexError, "stop 11"),
        (lambda ix: ix.downsample(0), ValueError, "bins must be at least 1"),
        (lambda ix: ix.peak_bases([10]), IndexError, "position 10"),
        (lambda ix: ix.peak_bases(2, 1), ValueError, "wlen must be larger than 1"),
        (lambda ix: ix.peak_bases(2, np.nan), ValueError, "wlen must be larger than 1"),
        (lambda ix: ix.peak_bases(2, "3"), TypeError, "wlen must be a number"),
        (lambda ix: ix.local_maxima(0), ValueError, "order must be at least 1"),
        (lambda ix: ix.local_minima(1.5), TypeError, "order must be an integer"),
        (lambda ix: ix.next_smaller([True]), TypeError, "flatnonzero"),
        (lambda ix: ix.next_smaller(np.array([1], "M8[s]")), TypeError, "not datetime64"),
        (lambda ix: ix.next_smaller(), TypeError, "missing 1 required"),
        (lambda ix: ix.argmin(0, start=1), TypeError, "multiple values"),
        (lambda ix: ix.count_min(0, 1, 1), TypeError, "positional arguments"),
        (lambda ix: ix.count_min(q=1), TypeError, "unexpected keyword"),
    ],
)
def test_bad_arguments(index, call, error, message):
    with pytest.raises(error, match=message):
        call(index)


@pytest.mark.parametrize("threads", ["1", "3"])
def test_large_batches_name_their_first_offender(monkeypatch, threads):
    monkeypatch.setenv("NSVINDEX_THREADS", threads)
    values = oracle.shape("walk", 5000)
    index = nsvindex.build(values)
    positions = np.random.default_rng(0).integers(0, 5000, 300_000)
    expected = oracle.all_neighbors(values, "next_larger", False)[positions]
    np.testing.assert_array_equal(index.next_larger(positions), expected)
    positions[[131_071, 131_072, 299_999]] = -5, -6, -7
    with pytest.raises(IndexError, match=r"^query 131071: position -5"):
        index.next_larger(positions)


EVERY_MAX_QUERY = [
    lambda ix: ix.argmax(),
    lambda ix: ix.argmax([], []),
    lambda ix: ix.count_max([0], [1]),
    lambda ix: ix.next_larger(0),
    lambda ix: ix.prev_larger(slice(0, 0)),
    lambda ix: ix.prev_larger(slice(None)),
    lambda ix: ix.rolling_argmax(3),
    lambda ix: ix.downsample(2),
    lambda ix: ix.peak_bases([2]),
    lambda ix: ix.peak_bases([], valleys=True),
    lambda ix: ix.local_maxima(),
]


@pytest.mark.parametrize("call", EVERY_MAX_QUERY)
def test_a_side_that_was_not_built(call):
    with pytest.raises(ValueError, match=r"^the max side was not built"):
        call(nsvindex.build(VALUES, sides="min"))


@pytest.mark.parametrize(
    "call", [*EVERY_MAX_QUERY, bytes, pickle.dumps, lambda ix: ix.verify(), lambda ix: ix.metadata]
)
def test_a_closed_index(index, call):
    index.close()
    index.close()
    with pytest.raises(ValueError, match=r"^the index is closed"):
        call(index)


def test_pickling(tmp_path, monkeypatch, index):
    assert bytes(pickle.loads(pickle.dumps(index))) == bytes(index)
    monkeypatch.chdir(tmp_path)
    pickled = pickle.dumps(nsvindex.build(oracle.shape("bytes", 50_000), "a.nsv"))
    monkeypatch.undo()
    assert len(pickled) < 500
    assert len(pickle.loads(pickled)) == 50_000
    nsvindex.build(oracle.shape("bytes", 50_000, seed=1), tmp_path / "a.nsv")
    with pytest.raises(ValueError, match="another index"):
        pickle.loads(pickled)


@pytest.mark.parametrize("in_a_file", [False, True])
def test_indexes_pickled_by_the_first_release(tmp_path, monkeypatch, index, in_a_file):
    monkeypatch.chdir(tmp_path)
    nsvindex.build(VALUES, "a.nsv").close()
    pickled = (
        b"cnsvindex._index\n_reopen\n((Va.nsv\nI0\nNt"
        b"(I10\nI0\nI280\nI3\nI1024\nI32\nI176\nL3004167949L\nttR."
        if in_a_file
        else b"cnsvindex._index\nopen\n(B\x18\x01\0\0" + bytes(index) + b"tR."
    )
    assert bytes(pickle.loads(pickled)) == bytes(index)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("nsvindex._build.api", "build"),
        ("nsvindex._zarr", "open_zarr"),
        ("nsvindex._zarr", "to_zarr"),
        *(("nsvindex", name) for name in ("FormatError", "Index", "Writer", "get_include")),
    ],
)
def test_names_pickled_by_the_first_release(module, name):
    assert pickle.loads(f"c{module}\n{name}\n.".encode()) is getattr(nsvindex, name)


def test_threads_share_an_index(tmp_path):
    values = oracle.shape("walk", 100_000)
    index = nsvindex.build(values, tmp_path / "a.nsv", block_size=16)
    expected = oracle.all_neighbors(values, "prev_smaller", False)
    batches = np.random.default_rng(0).integers(0, len(values), (8, 20_000))
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(
            list(pool.map(index.prev_smaller, batches)), expected[batches]
        )
