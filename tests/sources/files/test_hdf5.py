"""HDF5 files: beside their writers, through their links, and as pandas lays them out."""

import io
import pickle
import shutil
import subprocess
import sys
import zlib

import h5py
import numpy as np
import pandas as pd
import pytest

from nsvindex import Panel, Series
from tests.sources.files.samples import write_hdf5
from tests.support.sources import describe, read

pytestmark = pytest.mark.filterwarnings("error")


def python(code, **options):
    return subprocess.Popen([sys.executable, "-c", code], text=True, **options)


def test_any_process_may_write_while_a_series_is_open(tmp_path):
    path = tmp_path / "a.h5"
    write_hdf5(path, {"x": [1.0, 2, 3]})
    with Series(path, column="x") as series:
        assert series.max(0, 2).value == 2
        code = f"import h5py\nwith h5py.File({str(path)!r}, 'w') as root: root['x'] = [7.0, 8, 1]"
        assert python(code).wait() == 0
        series.refresh()
        assert series.max(0, 2).value == 8
        with h5py.File(path, "a") as root:
            root["x"][0] = 9
            series.refresh()
            assert series.max(0, 2).value == 9
            root["y"] = [1]


@pytest.mark.parametrize("locking", [None, False])
def test_the_cache_of_another_handle_is_not_used(locking, tmp_path):
    path, new = tmp_path / "a.h5", tmp_path / "new.h5"
    write_hdf5(path, {"x": [1.0, 2, 3]}, compression="gzip")
    write_hdf5(new, {"x": [80.0, 2, 3]}, compression="gzip")
    with h5py.File(path, locking=locking) as root:
        kept = root["x"]
        assert read(path) == kept[:].tolist()
        shutil.copy(new, path)
        assert read(path) == [80, 2, 3]


def test_a_write_that_is_still_in_the_cache(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        data = root.create_dataset("x", data=[1, 2], chunks=(2,))
        plain, live = Series(tmp_path / "a.h5"), Series(tmp_path / "a.h5", follow=True)
        data[0] = 8
        plain.refresh()
        assert plain.max().value == 8
        data[1] = 9
        assert live.max().value == 9
        assert live.index is live.index


@pytest.mark.parametrize("libver", [None, "latest"])
@pytest.mark.parametrize(("is_saved", "expected"), [(False, 1), (True, 100)])
def test_a_copy_in_memory_counts_only_if_it_is_saved(is_saved, expected, libver, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w", libver=libver) as root:
        root["x"] = [1, 9]
    with h5py.File(tmp_path / "a.h5", "r+", driver="core", backing_store=is_saved) as root:
        root["x"][0] = 100
        assert read(tmp_path / "a.h5") == [expected, 9]


def test_following_a_writer_in_swmr_mode(tmp_path):
    code = """import h5py, sys
root = h5py.File("a.h5", "w", libver="latest")
data = root.create_dataset("x", data=[1], maxshape=(None,))
root.swmr_mode = True
for line in sys.stdin:
    data.resize((len(data) + 1,))
    data[-1] = int(line)
    data.flush()
    print(flush=True)"""
    with python(code, cwd=tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:

        def write(value):
            print(value, file=writer.stdin, flush=True)
            writer.stdout.readline()

        write(5)
        with Series(tmp_path / "a.h5", follow=True) as series:
            assert series.max().value == 5
            write(9)
            assert series.max() == (2, 9, 2)


def external_link(root, part):
    root["outer"] = h5py.ExternalLink(part.name, "/")
    root["x"] = h5py.SoftLink("outer/x")


def virtual(root, part):
    layout = h5py.VirtualLayout((3,), "f8")
    layout[:] = h5py.VirtualSource(part.name, "x", (3,))
    root.create_virtual_dataset("x", layout)


def chain(root, part):
    with h5py.File(part.with_name("middle.h5"), "w") as middle:
        virtual(middle, part)
    root["x"] = h5py.ExternalLink("middle.h5", "x")


def raw_storage(root, part):
    with h5py.File(part) as stored:
        root.create_dataset("x", (3,), "f8", external=[(part, stored["x"].id.get_offset(), 24)])


@pytest.mark.parametrize("column", ["x", None])
@pytest.mark.parametrize("link", [external_link, virtual, chain, raw_storage])
def test_linked_data_is_watched(link, column, tmp_path):
    path, part = tmp_path / "a.h5", tmp_path / "part.h5"
    write_hdf5(part, {"x": [1.0, 9, 2]})
    with h5py.File(path, "w") as root:
        link(root, part)
    with Series(path, column=column, index=tmp_path / "a.nsv") as series:
        assert series.max().value == 9
        write_hdf5(part, {"x": [1.0, 0, 50]})
        with pytest.raises(ValueError, match="has changed"):
            series.max()
    with Series(path, column=column, index=tmp_path / "a.nsv") as series:
        assert series.max().value == 50


def test_the_linked_times_of_a_grid_are_watched(tmp_path):
    write_hdf5(part := tmp_path / "part.h5", {"t": [0, 1, 2]})
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["g"], root["t"] = np.arange(6).reshape(3, 2), h5py.ExternalLink("part.h5", "t")
    with Panel(tmp_path / "a.h5", column="g", time="t", follow=True) as panel:
        write_hdf5(part, {"t": [10, 11, 12]})
        assert panel.max()["time"].to_pylist() == [12, 12]


def test_what_the_files_of_a_folder_link_to_is_watched(tmp_path):
    (folder := tmp_path / "folder").mkdir()
    write_hdf5(part := tmp_path / "part.h5", {"x": [1, 2]})
    with h5py.File(folder / "a.h5", "w") as root:
        root["x"] = h5py.ExternalLink(str(part), "x")
    with Series(folder, follow=True) as series:
        write_hdf5(part, {"x": [9, 2]})
        assert series.max().value == 9


def test_a_virtual_dataset_grows_by_its_pattern(tmp_path):
    space = h5py.h5s.create_simple((0,), (h5py.h5s.UNLIMITED,))
    space.select_hyperslab((0,), (h5py.h5s.UNLIMITED,), (2,), (2,))
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_virtual(space, b"part%b.h5", b"x", h5py.h5s.create_simple((2,)))
    with h5py.File(tmp_path / "a.h5", "w") as root:
        h5py.h5d.create(root.id, b"x", h5py.h5t.NATIVE_INT64, space, properties).close()
    write_hdf5(tmp_path / "part0.h5", {"x": [1, 2]})
    with Series(tmp_path / "a.h5", follow=True) as series:
        assert series.max().value == 2
        write_hdf5(tmp_path / "part1.h5", {"x": [7, 3]})
        assert series.max().value == 7


@pytest.mark.parametrize("swmr", [False, True])
@pytest.mark.parametrize("link", [external_link, virtual, chain])
def test_linked_data_that_another_process_is_writing(link, swmr, tmp_path):
    path, part = tmp_path / "a.h5", tmp_path / "part.h5"
    with h5py.File(part, "w", libver="latest" if swmr else None) as root:
        root["x"] = [1.0, 9, 2]
    with h5py.File(path, "w") as root:
        link(root, part)
    mode = ", libver='latest'); root.swmr_mode = True" if swmr else ")"
    code = f"import h5py; root = h5py.File({str(part)!r}, 'a'{mode}; print(flush=True); input()"
    with python(code, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        try:
            assert read(path, column="x") == read(path) == [1, 9, 2]
        finally:
            writer.communicate("\n")


def test_a_stream_cannot_follow_links(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        virtual(root, tmp_path / "part.h5")
        root["y"], root["z"] = [1], h5py.ExternalLink("part.h5", "y")
    for column in "xz":
        with pytest.raises(ValueError, match="pass the file's path"):
            read(io.BytesIO((tmp_path / "a.h5").read_bytes()), column=column)


def test_links_in_a_circle(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["x"], root["g/self"] = [1, 2], h5py.ExternalLink("a.h5", "/")
        root["g/loop"] = h5py.SoftLink("/g/loop/loop")
    with Series(tmp_path / "a.h5") as series:
        assert series.max().value == 2


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Berlin", "-03:30", "dateutil/Asia/Tokyo"])
@pytest.mark.parametrize("layout", ["fixed", "table"])
def test_the_columns_of_pandas(layout, zone, tmp_path):
    pytest.importorskip("tables")
    path, times = tmp_path / "a.h5", pd.date_range("2024-03-30", periods=3, tz=zone, name="stamp")
    columns = {"a": [1.0, 9, 2], "größe": [7.0, 1, 2], "n": [1, 2, 3], "ok": [True, False, True]}
    frame = pd.DataFrame(columns | {"span": times - times[0], "when": times}, times)
    frame.to_hdf(path, key="df", format=layout, data_columns=["n"] if layout == "table" else None)
    for name in frame.columns.drop("when"):
        assert read(path, column=f"df/{name}") == read(path, column=name) == read(frame[name])
    for time in ("df/index", "stamp", "when"):
        with Series(path, column="a", time=time) as series:
            assert pd.Timestamp(series.max().time).isoformat() == times[1].isoformat()
    frame["a"].to_hdf(path, key="s", format=layout, mode="w")
    assert read(path) == [1, 9, 2]
    frame.tz_localize(None).set_index("n", append=True).to_hdf(path, key="m", format=layout)
    assert read(path, column="m/n") == [1, 2, 3]


@pytest.mark.parametrize("layout", ["fixed", "table"])
def test_an_index_of_periods_or_dates(layout, tmp_path):
    pytest.importorskip("tables")
    for frequency in ("Y", "Y-SEP", "Q", "2Q-NOV", "M", "W", "W-WED", "D", "h", "15min", "ms"):
        periods = pd.period_range("1969-12-30", periods=3, freq=frequency)
        frame = pd.DataFrame({"a": [1, 9, 2]}, periods)
        frame.to_hdf(tmp_path / "a.h5", key="df", format=layout, mode="w")
        with Series(tmp_path / "a.h5", time="df/index", column="a") as series:
            assert series.max().time == periods[1].start_time
    days = pd.date_range("2024-01-01", periods=3).date
    frame.set_axis(days).to_hdf(tmp_path / "a.h5", key="df", mode="w")
    with Series(tmp_path / "a.h5", time="df/index", column="a") as series:
        assert series.max().time == np.datetime64("2024-01-02")


def test_pandas_text_and_categories(tmp_path):
    pytest.importorskip("tables")
    frame = pd.DataFrame({"s": ["x", None, "y"], "c": pd.Categorical([30, None, 10])})
    frame.to_hdf(tmp_path / "a.h5", key="df", format="table")
    assert read(tmp_path / "a.h5", column="s") == [b"x", None, b"y"]
    assert read(tmp_path / "a.h5", column="c") == [30, None, 10]
    frame[["s"]].to_hdf(tmp_path / "a.h5", key="df", mode="w")
    with pytest.raises(TypeError, match="pickled"):
        read(tmp_path / "a.h5", column="s")


def test_ordered_categories_are_not_compared_by_their_labels(tmp_path):
    pytest.importorskip("tables")
    orders = {"own": ["low", "high"], "plain": ["high", "low"]}
    columns = {name: pd.Categorical(["low", "high"], order, True) for name, order in orders.items()}
    pd.DataFrame(columns).to_hdf(tmp_path / "a.h5", key="df", format="table")
    assert read(tmp_path / "a.h5", column="plain") == [b"low", b"high"]
    with pytest.raises(TypeError, match="order of their own"):
        read(tmp_path / "a.h5", column="own")


def test_a_pickled_attribute_runs_nothing(tmp_path):
    class Printing:
        def __reduce__(self):
            return shutil.copy, (str(tmp_path / "a.h5"), str(tmp_path / "copy"))

    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["s/values"] = [1, 2]
        root["s"].attrs.update(pandas_type="series", name=np.bytes_(pickle.dumps(Printing(), 0)))
    assert read(tmp_path / "a.h5", column="s/values") == [1, 2]
    assert not (tmp_path / "copy").exists()


def test_a_field_that_is_an_array(tmp_path):
    rows = np.array([([1.0], [2, 3]), ([9.0], [4, 5])], [("a", "f8", (1,)), ("b", "i4", (2,))])
    write_hdf5(tmp_path / "a.h5", {"table": rows}, chunks=(1,))
    assert read(tmp_path / "a.h5", column="table/a") == [1, 9]
    assert read(tmp_path / "a.h5", column="table/b", flatten=True) == [2, 3, 4, 5]


def test_a_compression_plugin_is_loaded_or_named(tmp_path, monkeypatch):
    # Importing netCDF4 sets it to the plugins that come with that.
    monkeypatch.delenv("HDF5_PLUGIN_PATH", raising=False)
    plugins, path = pytest.importorskip("hdf5plugin"), tmp_path / "a.h5"
    write_hdf5(path, {"x": np.arange(1000)}, **plugins.Zstd())
    code = (
        "import sys, nsvindex\nsys.modules['hdf5plugin'] = None\n"
        f"try: nsvindex.build({str(path)!r})\nexcept ImportError as error: print(error)\n"
        f"del sys.modules['hdf5plugin']\nprint(len(nsvindex.build({str(path)!r})))"
    )
    assert python(code, stdout=subprocess.PIPE).communicate()[0].endswith("[hdf5-plugins]\n1000\n")


def test_units_and_rate(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as root:
        root["x"] = [1, 2]
        root["x"].attrs.update(units="mV", SamplingRate=[360], rate=5)
        sources = [describe(tmp_path / "a.h5"), describe(root["x"])]
    assert [(source.units, source.rate) for source in sources] == [("mV", 360)] * 2


def test_partial_chunks_are_left_to_the_library(tmp_path, monkeypatch):
    # They may be unfiltered, by an option that h5py cannot set.
    inflated, inflate = [], zlib.decompress
    monkeypatch.setattr(zlib, "decompress", lambda *a, **k: inflated.append(1) or inflate(*a, **k))
    values = np.arange(70 * 130).reshape(70, 130)
    write_hdf5(tmp_path / "a.h5", {"x": values}, chunks=(64, 64), compression="gzip")
    assert read(tmp_path / "a.h5", column="x/129") == values[:, 129].tolist()
    assert not inflated
    assert read(tmp_path / "a.h5", flatten=True) == values.ravel().tolist()
    assert inflated
