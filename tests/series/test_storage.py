"""Keeping an index: what is read, when it is stale, and what is never overwritten."""

import errno
import io
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext
from pathlib import Path

import fsspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import soundfile
import zarr

import nsvindex
from nsvindex import Series
from nsvindex._series.storage import writing
from nsvindex._sources.base import ReadOptions
from nsvindex._sources.opening import open_source
from nsvindex._sources.spool import Copy, Spool
from nsvindex._sources.tracking import watch

VALUES = np.array([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def builds(monkeypatch):
    targets, write = [], writing.write_series

    def counted(*arguments):
        targets.append(arguments[2])
        write(*arguments)

    monkeypatch.setattr(writing, "write_series", counted)
    return targets


class CountingStore(zarr.storage.WrapperStore):
    reads = None

    async def get(self, key, *arguments, **keywords):
        if "/c/" in key:
            CountingStore.reads.append(key)
        return await super().get(key, *arguments, **keywords)


@pytest.mark.parametrize("step", [1, -1])
def test_how_many_stored_chunks_each_question_decodes(step):
    random = np.random.default_rng(0)
    values, times = random.normal(size=300_000).cumsum(), np.arange(300_000)[::step] * 3
    group = zarr.create_group("a.zarr")
    for name, data in (("v", values), ("t", times)):
        group.create_array(name, data=data, chunks=(25_000,))
    reads = CountingStore.reads = []
    group = zarr.open_group(CountingStore(zarr.storage.LocalStore("a.zarr")))

    def decoded(question):
        """Of the values and of the times, with nothing cached."""
        reads.clear()
        with Series(group, column="v", time="t", index="a.nsv") as series:
            answer = question(series)
        return answer, *(sum(key.startswith(name) for key in reads) for name in "vt")

    assert decoded(len) == (300_000, 12, 12)
    assert decoded(len) == (300_000, 0, 0)
    assert decoded(lambda series: series.max().value) == (values.max(), 0, 0)
    assert decoded(lambda series: series.envelope(30).value.min()) == (values.min(), 0, 0)
    for start, stop in np.sort(random.integers(900_000, size=(6, 2))):
        inside = values[(times >= start) & (times < stop)][::step]
        point, of_values, of_times = decoded(lambda series: series.max(start, stop))  # noqa: B023
        assert (point.value, of_values <= 1, of_times <= 3) == (inside.max(), True, True)
        level = np.quantile(inside, 0.9)
        point, of_values, _ = decoded(lambda series: series.first_above(level, start, stop))  # noqa: B023
        assert (point.value, of_values <= 2) == (inside[inside > level][0], True)


def as_npy(values):
    np.save("a.npy", values)
    return "a.npy", {}


def as_map(values):
    np.save("a.npy", np.column_stack([values, values]))
    return np.load("a.npy", mmap_mode="r")[:, 1], {}


def as_csv(values):
    with open("a.csv", "w") as file:
        file.writelines(["t,v\n", *(f"{row},{value}\n" for row, value in enumerate(values))])
    return "a.csv", {"column": "v", "time": "t"}


def as_parquet(values):
    pq.write_table(pa.table({"t": range(len(values)), "v": values}), "a.parquet", row_group_size=4)
    return "a.parquet", {"column": "v", "time": "t"}


def as_pattern(values):
    for part in range(0, len(values), 5):
        np.save(f"part{part:02}.npy", values[part : part + 5])
    return "part*.npy", {}


def as_zarr(values):
    return zarr.create_array("a.zarr", data=values, chunks=(4,), overwrite=True), {}


def as_zarr_path(values):
    zarr.open_group("a.zarr").create_array("v", data=values, compressors=None, overwrite=True)
    return "a.zarr", {"column": "v"}


@pytest.mark.parametrize(
    "save", [as_npy, as_map, as_csv, as_parquet, as_pattern, as_zarr, as_zarr_path]
)
def test_an_edit_that_keeps_the_size_is_noticed(save, builds, tmp_path):
    data, keywords = save(VALUES)
    Series(data, index="a.nsv", **keywords).close()
    with Series(data, index="a.nsv", **keywords) as series:
        series.refresh()
        assert (series.max(0, 6), len(builds)) == ((0, 5, 0), 1)
        times = {path: path.stat() for path in tmp_path.rglob("*") if path.is_file()}
        save(VALUES[::-1])
        for path, status in times.items():
            os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        for _ in range(2):
            with pytest.raises(ValueError, match=r"changed.*refresh"):
                series.max()
        series.refresh()
        assert series.max(0, 6) == (3, 6, 3)
    save(VALUES + 1)
    assert Series(data, index="a.nsv", **keywords).max() == (6, 7, 6)
    assert str(tmp_path).encode() not in (tmp_path / "a.nsv").read_bytes()


@pytest.mark.parametrize("save", [as_csv, as_pattern, as_zarr])
def test_refresh_follows_data_that_grows(save):
    data, keywords = save(VALUES)
    with Series(data, **keywords) as series:
        save(np.append(VALUES, [0, 9]))
        series.refresh()
        assert (len(series), series.max()) == (12, (11, 9, 11))


def test_an_edit_through_a_map_that_stays_open():
    mapped = np.lib.format.open_memmap("a.npy", "w+", "i8", (10,))
    mapped[:] = VALUES
    assert Series("a.npy", index="a.nsv").max().value == 6
    mapped[0] = 9
    mapped.flush()
    assert Series("a.npy", index="a.nsv").max().value == 9


def test_a_large_store_is_checked_in_full_now_and_then(monkeypatch):
    zarr.create_array("a.zarr", data=np.arange(1, 11, dtype="u1"), chunks=(1,), compressors=None)
    monkeypatch.setattr(watch, "ALWAYS_CHECKED", 3)
    monkeypatch.setattr(watch, "SECONDS_BETWEEN_FULL_CHECKS", 0)
    with Series("a.zarr") as series:
        with open("a.zarr/c/8", "r+b") as chunk:
            chunk.write(b"\xff")
        with pytest.raises(ValueError, match="changed"):
            series.max()


def test_data_in_memory_is_known_by_its_contents(builds):
    values, times = VALUES.astype("i1"), np.arange(10)
    for _ in range(2):
        series = Series(values.copy(), time=times.copy(), index="a.nsv")
    assert len(builds) == 1
    values[9] = 7
    assert Series(values, time=times, index="a.nsv").max().time == 9
    series = Series(values, time=(times := times * 2), index="a.nsv")
    assert series.max().time == 18
    values[0] = 8
    series.refresh()
    assert series.max().time == 0


def test_remote_data_is_known_by_what_its_store_lists(builds, tmp_path):
    url = f"memory://user:secret@{tmp_path.name}/a.zarr"
    array = zarr.create_array(url, data=VALUES, chunks=(4,))
    for _ in range(2):
        assert Series(array, index="a.nsv").max(0, 6).value == 5
    assert len(builds) == 1
    array[1] = 9
    assert Series(array, index="a.nsv").max().value == 9
    assert b"secret" not in (tmp_path / "a.nsv").read_bytes()

    with fsspec.open(as_parquet(VALUES)[0]) as file:
        assert Series(file, column="v", time="t").min(5) == (9, 1, 9)


def test_other_options_make_the_index_stale():
    data, keywords = as_csv(VALUES)
    assert Series(data, index="a.nsv", **keywords).max().value == 6
    assert Series(data, index="a.nsv", missing=6, **keywords).max() == (0, 5, 0)
    assert Series(data, index="a.nsv", column=1, time=np.arange(10) / 2).max().time == 3


def test_nothing_else_is_ever_overwritten(tmp_path):
    data, keywords = as_csv(VALUES)
    nsvindex.build(VALUES, "plain.nsv").close()
    Series(data, column="t", index="other column.nsv").close()
    Series(as_parquet(VALUES)[0], index="other data.nsv", **keywords).close()
    (tmp_path / "empty.nsv").touch()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in before:
        with pytest.raises(FileExistsError, match=f"refusing to overwrite.*{path.name}"):
            Series(data, index=path, **keywords)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_index_inside_its_store_does_not_make_itself_stale(builds):
    as_zarr(VALUES)
    for _ in range(2):
        assert Series("a.zarr", index="a.zarr/index").max().value == 6
    assert len(builds) == 1


@pytest.mark.parametrize(("column", "message"), [("v", None), ("t", "refusing to overwrite")])
def test_another_build_that_finishes_first(monkeypatch, tmp_path, column, message):
    data, _ = as_csv(VALUES)
    write = writing.write_series

    def overtaken(*arguments):
        monkeypatch.setattr(writing, "write_series", write)
        Series(data, column=column, index="a.nsv").close()
        write(*arguments)

    monkeypatch.setattr(writing, "write_series", overtaken)
    if message is None:
        assert Series(data, column="v", index="a.nsv").max().value == 6
    else:
        with pytest.raises(FileExistsError, match=message):
            Series(data, column="v", index="a.nsv")
    assert sorted(os.listdir()) == ["a.csv", "a.nsv"]
    assert Series(data, column=column, index="a.nsv").max().value == {"v": 6, "t": 9}[column]


def test_a_read_only_folder(monkeypatch):
    def refuse(**keywords):
        raise OSError(errno.EROFS, "Read-only file system")

    Series(as_npy(VALUES)[0], index="a.nsv").close()
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    assert Series("a.npy", index="a.nsv").max().value == 6
    with pytest.raises(OSError, match=r"cannot write the index .*b.nsv: Read-only.*index="):
        Series("a.npy", index="b.nsv")


@pytest.mark.parametrize("is_writable", [True, False])
def test_an_index_of_the_last_release(is_writable, builds, monkeypatch):
    old = Path(__file__).with_name("written_by_1.1.nsv").read_bytes()
    Path("a.nsv").write_bytes(old)
    Path("b.csv").write_text("t,v\n2024-03-01,5\n2024-03-02,7\n2024-03-04,6\n")
    with nsvindex.open("a.nsv") as index:
        index.verify()
        assert index.argmax(0, 3) == 1
    monkeypatch.setattr(os, "access", lambda *asked: is_writable)
    for _ in range(2):
        with nullcontext() if is_writable else pytest.warns(UserWarning, match="in memory"):
            series = Series("b.csv", column="v", time="t", index="a.nsv")
        assert series.max("2024-03-03") == (2, 6, np.datetime64("2024-03-04"))
    is_replaced = Path("a.nsv").read_bytes() != old
    assert (is_replaced, len(builds)) == (is_writable, 1 if is_writable else 2)


def test_a_stream_gives_both_columns():
    reader, writer = os.pipe()
    os.write(writer, text := b"t,v\n10,1\n20,3\n30,2\n")
    os.close(writer)
    with open(reader, "rb") as pipe:
        for stream in (pipe, io.BytesIO(text)):
            series = Series(stream, column="v", time="t")
            series.refresh()
            assert series.max() == (1, 3, 20)


def test_threads_a_new_working_folder_and_closing(monkeypatch):
    data, keywords = as_parquet(VALUES)
    Series(data, index="a.nsv", **keywords).close()
    series = Series(data, index="a.nsv", **keywords)
    monkeypatch.chdir("..")
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda at: series.max(at, at + 1).value, range(10))) == VALUES.tolist()
    series.close()
    series.close()
    with pytest.raises(ValueError, match="closed"):
        series.max()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("kind", ["audio", "copy"])
def test_a_forked_process_does_not_move_its_parents_place_in_a_file(kind):
    values = np.random.default_rng(0).integers(-30_000, 30_000, 300_000, np.int16)
    soundfile.write("a.wav", values, 8000)
    with ExitStack() as resources:
        source = resources.enter_context(open_source("a.wav", ReadOptions()))
        if kind == "copy":
            copy = Copy(Spool(resources, memory=1))
            for start in range(0, len(values), 1000):
                copy.append(source.read(start, start + 1000))
            source = copy.source(source)
        source.read(0, 1000)
        if not (child := os.fork()):
            is_right = False
            try:
                is_right = (source.read(200_000, 201_000).values == values[200_000:201_000]).all()
            finally:
                os._exit(int(not is_right))
        assert os.waitpid(child, 0)[1] == 0
        np.testing.assert_array_equal(source.read(1000, 99_000).values, values[1000:99_000])
