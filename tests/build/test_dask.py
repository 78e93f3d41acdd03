"""A build on Dask's schedulers gives the bytes of a serial build."""

import os
import subprocess
import sys
from decimal import Decimal
from itertools import count, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nsvindex
from nsvindex._build.dask import links, schedule
from nsvindex._threads import ONE_AT_A_TIME
from tests.support.sources import describe, read

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")

LENGTH = 3000
RISE = np.arange(LENGTH)
NOISE = np.random.default_rng(0).integers(0, 100, LENGTH)
SHAPES = {
    "noise": NOISE,
    "rising": RISE,
    "falling": -RISE,
    "constant": RISE * 0,
    "rise then drop": np.where(RISE < LENGTH - 100, RISE, NOISE * 30),
    "rise then fall": np.minimum(RISE, LENGTH - RISE),
    "valley": abs(RISE - 1000),
    "saw": RISE % 700,
    "walk": np.cumsum(NOISE - 50),
    "gaps": np.where(RISE // 600 % 2, RISE % 900, np.nan),
    "all missing": np.full(LENGTH, np.nan),
}


@pytest.fixture(autouse=True)
def short_parts(monkeypatch):
    """Many parts and windows from few values."""
    monkeypatch.setattr(schedule, "MIN_PART_LENGTH", 16)
    monkeypatch.setattr(schedule, "MAX_PART_LENGTH", 256)
    monkeypatch.setattr(schedule, "MAX_WINDOW_PARTS", 4)
    with dask.config.set(scheduler="synchronous"):
        yield


def built(values, **options):
    return bytes(nsvindex.build(values, **{"block_size": 2} | options))


@pytest.mark.parametrize(
    ("sides", "scheduler"), [("both", "threads"), ("min", "synchronous"), ("max", "synchronous")]
)
@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape, sides, scheduler):
    values = SHAPES[shape]
    with dask.config.set(scheduler=scheduler):
        assert built(da.from_array(values, 230), sides=sides) == built(values, sides=sides)


def converted(numbers, dtype):
    if dtype in ("U", "S", "T"):
        return np.array([f"a text of some length {number:05}" for number in numbers], dtype)
    if dtype == "O":
        return np.array([Decimal(int(number)) if number % 7 else None for number in numbers])
    return numbers.astype(dtype)


@pytest.mark.parametrize("dtype", [*"?bBhHiIqQefdgUSTO", ">i4", ">f8", "M8[s]", ">m8[ns]"])
def test_types(dtype):
    for shape in ("noise", "rise then drop", "valley"):
        values = converted(SHAPES[shape], dtype)
        assert built(da.from_array(values, 500)) == built(values)


@settings(max_examples=80)
@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(0, 30), st.integers(-2, 2)), max_size=10),
    st.lists(st.integers(0, 300), max_size=10),
    st.sampled_from([np.float32, np.longdouble]),
    st.sampled_from([1, 3, 32]),
)
def test_any_runs_in_any_chunks(runs, cuts, dtype, short_stack):
    values = np.array([at + step * i for size, at, step in runs for i in range(size)], dtype)
    sizes = np.diff([0, *sorted(min(cut, len(values)) for cut in cuts), len(values)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(links, "SHORT_STACK", short_stack)
        patch.setattr(schedule, "MAX_PART_LENGTH", 32)
        lazy = da.from_array(values, (tuple(sizes.tolist()),))
        assert built(lazy, missing=7) == built(values, missing=7)


@given(st.lists(st.integers(0, 900), min_size=1, max_size=9))
def test_parts_are_whole_chunks_of_bounded_length(sizes):
    bounds = schedule.part_bounds([0, *np.cumsum(sizes).tolist()], 16, 256)
    assert (bounds[0], bounds[-1]) == (0, sum(sizes))
    assert all(start % 16 == 0 and 0 < stop - start <= 256 for start, stop in pairwise(bounds))


def test_default_part_lengths_and_options(monkeypatch, tmp_path, capsys):
    monkeypatch.undo()
    values = np.cumsum(np.random.default_rng(1).integers(-3, 4, 1_500_000))
    lazy = da.from_array(values, 400_000)
    index = nsvindex.build(lazy, tmp_path / "a.nsv", metadata={"a": 1}, progress=True)
    assert bytes(index) == bytes(nsvindex.build(values, metadata={"a": 1}))
    assert "1.50M" in capsys.readouterr().err


def test_masked_and_plain_chunks_and_missing_times():
    masked = np.ma.masked_less(NOISE, 30)
    lazy = da.concatenate([da.from_array(masked, 70), da.from_array(NOISE, 70)])
    assert built(lazy, missing=50) == built(np.ma.concatenate([masked, NOISE]), missing=50)
    times = np.where(NOISE < 30, np.datetime64("NaT"), NOISE.astype("M8[D]"))
    assert built(da.from_array(times, 70)) == built(times)


@pytest.mark.parametrize("least", [0, 2500, LENGTH])
def test_unknown_chunk_sizes(least):
    lazy = da.from_array(RISE, 200)
    chosen = lazy[lazy >= least]
    assert built(chosen) == built(RISE[least:])
    assert np.isnan(chosen.size)


@pytest.mark.parametrize("options", [{"column": 3}, {"flatten": True}])
@pytest.mark.parametrize("rows", [0, 300])
def test_tables(rows, options):
    table = NOISE.reshape(300, 10)[:rows]
    assert built(da.from_array(table, (70, 4)), **options) == built(table, **options)


def test_xarray_is_not_overwritten_by_its_index(tmp_path):
    xarray = pytest.importorskip("xarray")
    store = tmp_path / "a.zarr"
    xarray.Dataset({"a": ("x", NOISE)}).to_zarr(store, consolidated=False)
    dataset = xarray.open_zarr(store, chunks={}, consolidated=False)
    assert built(dataset) == built(NOISE)
    with pytest.raises(ValueError, match="refusing to overwrite"):
        nsvindex.build(dataset, store / "zarr.json")


@pytest.mark.parametrize("shape", ["rising", "falling", "rise then drop", "rise then fall"])
def test_the_client_gets_no_values_and_graphs_stay_small(shape):
    values = np.repeat(SHAPES[shape], 8) * 8 + np.tile(np.arange(8), LENGTH) * (shape != "falling")
    received, chunks_read = [], []
    lazy = da.from_array(values, 256)

    def get(graph, keys):
        results = dask.get(graph, keys)
        chunks_read.append(sum(key[0] == lazy.name for key in graph))
        for result in results:
            if isinstance(result, links.Summary):
                received.extend(len(outline.entries) for outline in result.outlines)
            else:
                assert isinstance(result, links.SparsePops) or type(result[0]) is bytes
        return results

    with dask.config.set(scheduler=get):
        assert built(lazy) == built(values)
    assert max(received) <= links.SHORT_STACK
    assert max(chunks_read) <= 6 * schedule.MAX_WINDOW_PARTS < lazy.npartitions / 3
    assert sum(chunks_read) <= 4 * lazy.npartitions


@pytest.mark.parametrize("dtype", ["q", "U"])
@pytest.mark.parametrize("position", [100, slice(None)])
def test_values_that_change_are_refused(tmp_path, dtype, position):
    calls = count()

    def unsteady(chunk):
        chunk = chunk.copy()
        chunk[position] += 2 * next(calls)
        return converted(chunk, dtype)

    meta = converted(RISE[:1], dtype)[:0]
    lazy = da.from_array(RISE[:512], 256).map_blocks(unsteady, meta=meta)
    path = tmp_path / "a.nsv"
    path.write_bytes(b"earlier")
    with pytest.raises(ValueError, match="other values when it was computed again"):
        nsvindex.build(lazy, path, block_size=2)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"earlier"


def test_chunks_are_not_rounded_to_the_declared_type():
    def declared_float(values):
        return da.from_array(values, 256).map_blocks(lambda chunk: chunk, dtype="float64")

    assert built(declared_float(RISE)) == built(RISE)
    for attempt in (built, read):
        with pytest.raises(TypeError, match="holds int64, but the array declares float64"):
            attempt(declared_float(2**62 + RISE))


def test_query_planning():
    """Dask reads the setting once, on import."""
    code = """if True:
        import dask.array as da, numpy as np, nsvindex
        table = np.arange(600).reshape(200, 3) % 77
        lazy = da.from_array(table, (64, 2)) + 1
        assert hasattr(lazy, "expr") or not hasattr(da, "_array_expr_enabled")
        for options in ({"column": 1}, {"flatten": True}):
            assert bytes(nsvindex.build(lazy, **options)) == bytes(nsvindex.build(table, **options))
    """
    settings = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    subprocess.run([sys.executable, "-c", code], env=settings, check=True)


def test_bad_arrays_are_refused():
    lazy = da.from_array(RISE, 256)
    with pytest.raises(ValueError, match=r"has shape \(255,\)|has shape \(183,\)"):
        built(lazy.map_blocks(lambda chunk: chunk[1:]))
    with pytest.raises(TypeError, match="holds float64, but the array declares int64"):
        built(lazy.map_blocks(lambda chunk: chunk / 2, dtype="int64"))
    with pytest.raises(ValueError, match=r"at most 2\^48"):
        built(da.zeros(2**49, chunks=2**45))
    with pytest.raises(ValueError, match="is not a number"):
        built(lazy, missing="none")
    with pytest.raises(TypeError, match="no order"):
        built(da.from_array(np.array([1] * 16 + ["a"] * 16, object), 16))


@pytest.fixture(scope="module")
def client():
    library = pytest.importorskip("distributed")
    with (
        library.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        library.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_cluster(client, monkeypatch):
    monkeypatch.setattr(schedule, "MAX_WINDOW_PARTS", 8)
    with client.as_current(), dask.config.set(scheduler="distributed"):
        for values in (SHAPES["gaps"], SHAPES["rise then drop"], converted(SHAPES["valley"], "U")):
            assert built(da.from_array(values, 230)) == built(values)
        persisted = client.persist(da.arange(LENGTH, chunks=500) % 700)
        assert built(persisted) == built(SHAPES["saw"])
        assert built(persisted + 1) == built(SHAPES["saw"])


@pytest.mark.parametrize("fatal_reading", [1, 2])
def test_cluster_that_loses_a_worker(client, tmp_path, fatal_reading):
    log, home = tmp_path / "readers", os.getpid()

    def read(chunk):
        assert os.getpid() != home
        if chunk[0] == 1536:
            with log.open("a") as file:
                print(os.getpid(), file=file)
            if len(log.read_text().split()) == fatal_reading:
                os._exit(1)
        return np.minimum(chunk, LENGTH - chunk)

    client.wait_for_workers(2, timeout=60)
    lazy = da.arange(LENGTH, chunks=256).map_blocks(read, meta=RISE[:0])
    with client.as_current(), dask.config.set(scheduler="distributed"):
        assert built(lazy) == built(SHAPES["rise then fall"])
    readers = log.read_text().split()
    assert readers[fatal_reading] != readers[fatal_reading - 1]


def test_the_synchronous_scheduler_gets_one_read_at_a_time():
    def is_locked(chunk):
        return np.full(chunk.shape, ONE_AT_A_TIME._is_owned())

    array = da.zeros(4, chunks=2).map_blocks(is_locked, dtype=bool)
    for scheduler, is_serial in [("synchronous", True), ("threads", False)]:
        with dask.config.set(scheduler=scheduler):
            assert read(array) == [is_serial] * 4
            assert describe(array).is_thread_safe != is_serial
