"""No change to the data goes unnoticed, and none gets in the way of a question."""

import gzip
import os
import stat
import struct
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.dataset as ds
import pyarrow.fs
import pytest
import tables
import xarray as xr
import zarr

from nsvindex import Panel, Series
from nsvindex._sources.text import rows
from nsvindex._sources.tracking import columns, watch
from nsvindex._sources.tracking.columns import Columns
from tests.support.cli import start, succeed

COLUMNS = {"column": "v", "time": "t"}
FLAGS = ("--column", "v", "--time", "t")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def index_mode():
    def build(data, index="a.nsv"):
        Series(data, index=index).close()
        return stat.S_IMODE(os.stat(index).st_mode)

    before = os.umask(0o022)
    yield build
    os.umask(before)


def append(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with open(path, "a") as file:
        file.write(text)
    return path


def log(first, stop):
    return append(
        "a.csv", "t,v\n" * (not first) + "".join(f"{n},{n}\n" for n in range(first, stop))
    )


def test_a_pandas_object_gets_a_new_index():
    buffer = pd.Series([1.0, 5, 2], index=pd.date_range("2024-01-01", periods=3))
    frame = buffer.to_frame("v").copy()
    sliding, growing = Series(buffer), Series(frame)
    del buffer[buffer.index[0]]
    buffer[pd.Timestamp("2024-01-04")] = 3
    frame.loc[pd.Timestamp("2024-01-09")] = [10]
    sliding.refresh()
    growing.refresh()
    assert sliding.max() == (0, 5, np.datetime64("2024-01-02"))
    assert growing.max() == (3, 10, np.datetime64("2024-01-09"))


@pytest.mark.parametrize(
    ("pattern", "new"),
    [
        ("logs/*/a.csv", "logs/2/a.csv"),
        ("logs/**/*.csv", "logs/1/x/y/b.csv"),
        ("logs", "logs/2/a.csv"),
    ],
)
def test_a_file_in_a_new_folder(pattern, new):
    append("logs/1/a.csv", "t,v\n1,5\n")
    with Series(pattern, **COLUMNS) as series:
        append(new, "t,v\n2,9\n")
        with pytest.raises(ValueError, match="changed"):
            series.max()
        series.refresh()
        assert series.max() == (1, 9, 2)


@pytest.mark.skipif(not os.access("/dev/shm", os.W_OK), reason="no tmpfs")
def test_a_write_to_a_map_on_tmpfs():
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        mapped = np.lib.format.open_memmap(path := f"{folder}/a.npy", "w+", "f8", (100,))
        mapped[3] = 1
        Series(path, index="a.nsv").close()
        with Series(mapped) as series:
            mapped[7] = 5
            series.refresh()
            assert series.max() == Series(path, index="a.nsv").max() == (7, 5, 7)


def test_options_that_differ_beyond_their_repr():
    np.save("a.npy", np.array([1, 9.000000001, 3]))
    markers = np.full(5000, -1.0)
    for marker, expected in ((9.000000001, 3), (9.000000002, 9.000000001), (9.000000001, 3)):
        markers[2500] = marker
        assert Series("a.npy", missing=markers, index="a.nsv").max().value == expected


@pytest.mark.parametrize("is_new_file", [False, True])
def test_a_half_written_row_in_a_folder(is_new_file):
    append("logs/1.csv", "t,v\n1,500\n")
    append("logs/2.csv", "t,v\n2,600\n")
    succeed("min", "logs", *FLAGS)
    last = append(*(("logs/3.csv", "t,v\n3,7") if is_new_file else ("logs/2.csv", "3,7")))
    assert succeed("min", "logs", *FLAGS).out.endswith("\n0,1,500\n")
    append(last, "0\n")
    assert succeed("min", "logs", *FLAGS).out.endswith("\n2,3,70\n")


@pytest.mark.parametrize("old_files", [1, 2])
@pytest.mark.parametrize("index", [None, "a.nsv"])
@pytest.mark.filterwarnings("ignore:the last line of logs is left out")
def test_a_log_is_rotated_a_byte_at_a_time(old_files, index):
    for number in range(old_files):
        append(f"logs/{number}.csv", f"t,v\n{number},50\n")
    with Series("logs", index=index, follow=True, **COLUMNS) as series:
        for piece in ["", *"t,v\n7,40"]:
            append("logs/new.csv", piece)
            assert (len(series), series.min()) == (old_files, (0, 50, 0))
            if "7" not in Path("logs/new.csv").read_text():
                assert Series("logs", **COLUMNS).min() == (0, 50, 0)
        append("logs/new.csv", "\n")
        assert (len(series), series.min()) == (old_files + 1, (old_files, 40, 7))


def test_files_in_different_units():
    append("logs/1.csv", "t,v\n1,$500\n")
    append("logs/2.csv", "t,v\n2,€600\n")
    with pytest.warns(UserWarning, match=r"in '€' in .*2.csv, but '\$'"):
        Series("logs", **COLUMNS).close()


@pytest.mark.parametrize("index", [None, "a.nsv"])
def test_following_takes_in_new_late_and_replaced_rows(index):
    with Series(log(0, 900), index=index, follow=True, **COLUMNS) as series:
        before = series.snapshot()
        log(900, 950)
        assert (series.max(), len(series), before.max().value) == ((949, 949, 949), 950, 899)
        append("a.csv", "5,2000\n")
        with pytest.warns(UserWarning, match="out of order"):
            assert series.max() == (950, 2000, 5)
        os.remove("a.csv")
        log(0, 3)
        assert series.max() == (2, 2, 2)


@pytest.mark.parametrize("follow", [False, True])
def test_questions_while_another_thread_refreshes(follow):
    values = np.random.default_rng(0).random(50_000)
    series = Series(log(0, 900), follow=True, **COLUMNS) if follow else Series(values)
    levels, done = np.linspace(0.9, 0.999, 200), threading.Event()
    expected = series.first_above(levels).position

    def ask():
        while not done.is_set():
            assert (series.first_above(levels).position == expected).all()

    with ThreadPoolExecutor(2) as pool:
        asking = [pool.submit(ask) for _ in range(2)]
        try:
            for row in range(900, 910):
                log(row, row + 1)
                series.refresh()
        finally:
            done.set()
    assert [thread.result() for thread in asking] == [None, None]


def test_commands_at_once_on_a_growing_log():
    log(0, length := 5000)
    for _ in range(2):
        commands = [start("max", "a.csv", *FLAGS) for _ in range(3)]
        while any(command.poll() is None for command in commands):
            log(length, length := length + 1)
            threading.Event().wait(0.005)
        for command in commands:
            out, err = command.communicate()
            assert command.returncode == 0, err
            position, time, value = map(int, out.split()[1].split(b","))
            assert 4999 <= position == time == value < length


@pytest.mark.parametrize("spoil", ["time", "header", "damage", "truncation"])
def test_a_command_replaces_its_own_index(spoil):
    Path("a.csv").write_text("t,u,v\n1,30,5\n2,20,6\n")
    succeed("max", "a.csv", *FLAGS)
    index, time = Path("a.csv.v.nsv"), "u" if spoil == "time" else "t"
    content = index.read_bytes()
    if spoil == "header":
        Path("a.csv").write_text("t,u,V\n1,30,5\n2,20,6\n")
    elif spoil != "time":
        index.write_bytes(content[:-9] if spoil == "truncation" else content[:20] + content[:19:-1])
    result = succeed("max", "a.csv", "--column", "v", "--time", time)
    assert result.out.endswith("\n1,20,6\n" if time == "u" else "\n1,2,6\n")
    assert "warning" not in result.err
    succeed("verify", index)


def test_a_command_works_round_a_file_that_is_no_index():
    Path("a.csv.v.nsv").write_text("someone's notes")
    assert succeed("max", log(0, 3), *FLAGS).out.endswith("\n2,2,2\n")
    assert Path("a.csv.v.nsv").read_text() == "someone's notes"


@pytest.mark.parametrize(
    ("file", "folder", "expected"),
    [(0o644, 0o755, 0o644), (0o600, 0o755, 0o600), (0o640, 0o755, 0o640), (0o644, 0o700, 0o600)],
)
def test_an_index_is_never_more_readable_than_its_data(file, folder, expected, index_mode):
    data = append("private/a.csv", "v\n5\n")
    assert index_mode(data) == 0o644
    if file != 0o644:
        os.chmod(data, file)
    os.chmod("private", folder)
    assert index_mode(data) == expected


def test_the_index_of_an_open_private_file(index_mode):
    with netCDF4.Dataset("a.nc", "w") as dataset:
        dataset.createDimension("t", 2)
        dataset.createVariable("v", "i4", "t")[:] = [1, 2]
    with tables.open_file("a.h5", "w") as file:
        file.create_array("/", "v", np.arange(2))
    pd.DataFrame({"v": [1, 2]}).to_parquet("a.parquet")
    for name in os.listdir():
        os.chmod(name, 0o600)
    with netCDF4.Dataset("a.nc") as dataset, tables.open_file("a.h5") as file:
        filtered = ds.dataset("a.parquet").filter(ds.field("v") > 1)
        for number, data in enumerate([dataset, dataset["v"], file.root.v, filtered]):
            assert index_mode(data, f"{number}.nsv") == 0o600


@pytest.mark.parametrize(
    ("path", "kind", "mode", "rights"), [("a.csv", "access", 0o644, 0), (".", "default", 0o640, 4)]
)
def test_a_user_whom_only_an_access_list_names(path, kind, mode, rights, index_mode):
    os.chmod(append("a.csv", "v\n5\n"), mode)
    # The tags of the owner, one user, the group, the mask and the others.
    entries = [(1, 6, -1), (2, rights, 4321), (4, 4, -1), (16, 4, -1), (32, 4, -1)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(path, f"system.posix_acl_{kind}", acl)
    except (AttributeError, OSError):
        pytest.skip("the file system has no access control lists")
    assert index_mode("a.csv") == 0o600


def test_a_series_left_open_at_exit():
    np.save("v.npy", np.arange(9.0))
    code = (
        "import nsvindex, os\n"
        "os.kept = [nsvindex.Series(*data, index=f'{at}.nsv') for at, data in enumerate(%r)]\n"
        "[series.max(1, 5) for series in os.kept]"
    ) % [["v.npy"], [append("b.csv", "v\n1\n2\n")]]
    done = subprocess.run([sys.executable, "-Werror", "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_file_is_parsed_once_for_all_its_columns(monkeypatch):
    passes, read = [], rows.RowReader.read
    monkeypatch.setattr(rows.RowReader, "read", lambda *both: passes.append(1) or read(*both))
    append("a.csv", "day,clock,host,v\n2024-03-01,10:00,a,5\n2024-03-01,11:00,b,7\n")
    out = succeed("max", "a.csv", "--column", "v", "--time", "day,clock", "--by", "host").out
    assert (len(out.split()), len(passes)) == (3, 1)


@pytest.mark.parametrize("data", ["d", "d/*/a.parquet"])
def test_a_partition_is_renamed(data):
    def write(time):
        Path(f"d/t={time}").mkdir(parents=True)
        pd.DataFrame({"v": [time]}).to_parquet(f"d/t={time}/a.parquet")

    write(2)
    write(4)
    live = Series(data, **COLUMNS, follow=True, index="a.nsv")
    os.rename("d/t=2", "d/t=1")
    assert live.min() == (0, 2, 1)
    os.rename("d/t=1", "d/t=3")
    write(5)
    assert Series(data, **COLUMNS, index="a.nsv").min() == (0, 2, 3)


def test_a_folder_that_a_pattern_matches_is_renamed():
    for number in range(2):
        Path(f"d/{number}").mkdir(parents=True)
        np.save(f"d/{number}/a.npy", np.arange(5) + 5 * number)
    Series("d/*/a.npy", index="a.nsv").close()
    live = Series("d/*/a.npy", follow=True, index="a.nsv")
    os.rename("d/1", "d/2")
    assert live.max(6, 8).value == 7


def test_the_last_of_many_logs_grows(monkeypatch):
    monkeypatch.setattr(watch, "ALWAYS_CHECKED", 3)
    monkeypatch.setattr(watch, "SECONDS_BETWEEN_FULL_CHECKS", 1000)
    for day in range(12):
        last = append(f"logs/{day:02}/a.csv", f"t,v\n{day},1\n")
    live = Series("logs", **COLUMNS, follow=True)
    append(last, "12,9\n")
    assert live.max() == (12, 9, 12)


def test_another_dataset_over_the_same_files():
    Path("a.csv").write_text("v\n1\n99\n3\n")

    def highest(format="csv", **keywords):
        dataset = ds.dataset("a.csv", format=format, **keywords)
        with Series(dataset, index="v.nsv") as series:
            return series.max().value, os.stat("v.nsv").st_ino

    assert highest() == highest()
    for marker, expected in [("99", 3), ("3", 99)]:
        nulls = {"convert_options": pa.csv.ConvertOptions(null_values=[marker])}
        assert highest(format=ds.CsvFileFormat(**nulls))[0] == expected
    assert highest()[0].dtype == "int64"
    assert highest(schema=pa.schema({"v": "float32"}))[0].dtype == "float32"
    skipping = pa.csv.ParseOptions(invalid_row_handler=lambda row: "skip")
    assert highest(format=ds.CsvFileFormat(skipping))[0].dtype == "int64"
    for year in (2023, 2024):
        dataset = ds.FileSystemDataset.from_paths(
            ["a.csv"],
            pa.schema({"year": "int64"}),
            ds.CsvFileFormat(),
            pa.fs.LocalFileSystem(),
            [ds.field("year") == year],
        )
        with Series(dataset, index="year.nsv") as series:
            assert series.max().value == year


def test_a_file_is_replaced_just_after_it_was_read(monkeypatch):
    mark = Columns.mark

    def replace_first(self):
        os.replace(append("new", "v\n9\n" + "1\n" * 5009), "a.csv")
        return mark(self)

    with monkeypatch.context() as patch:
        patch.setattr(Columns, "mark", replace_first)
        series = Series(append("a.csv", "v\n" + "1\n" * 5000), index="a.nsv", follow=True)
    assert (series.max().value, len(series)) == (9, 5010)


def test_only_the_labels_of_an_array_change():
    array = xr.DataArray([1.0, 5.0], name="depth", attrs={"fs": 10, "units": "m"})
    series = Series(array, rate="auto", follow=True)
    array.attrs["fs"] = 100
    assert series.max().time == np.timedelta64(10, "ms")
    array.attrs["units"] = "km"
    assert (len(series), series.units) == (2, "km")
    array.name = "height"
    assert (len(series), series.name) == (2, "height")


@pytest.mark.parametrize("index", [None, "a.nsv"])
@pytest.mark.parametrize("kind", ["parquet", "csv.gz"])
def test_following_a_folder_whose_last_file_is_being_written(kind, index):
    def content(number):
        frame = pd.DataFrame({"t": [2 * number, 2 * number + 1], "v": [10 * number, 1]})
        text = frame.to_csv(index=False).encode()
        return frame.to_parquet() if kind == "parquet" else gzip.compress(text)

    os.mkdir("parts")
    Path(f"parts/0.{kind}").write_bytes(content(0))
    series = Series("parts", index=index, follow=True, **COLUMNS)
    for number in 1, 2, 3:
        path = Path(f"parts/{number}.{kind}")
        for size in 0, -9:
            path.write_bytes(content(number)[:size])
            with pytest.warns(UserWarning, match=f"left out until it can be read.*{number}.{kind}"):
                assert (len(series), series.min(1).value) == (2 * number, 1)
        with pytest.raises(ValueError, match=f"{number}.{kind}"):
            Series("parts", index=index, **COLUMNS)
        path.write_bytes(content(number))
        assert tuple(series.max()) == (2 * number, 10 * number, 2 * number)


@pytest.mark.parametrize("index", [None, "a.nsv"])
@pytest.mark.parametrize("first", ["t", "v"])
@pytest.mark.parametrize("path", ["a.zarr", "a.h5"])
def test_following_arrays_that_grow_one_after_another(path, first, index):
    def write(name, length):
        if path == "a.zarr":
            group = zarr.open_group(path)
            if name not in group:
                group.create_array(name, shape=(0,), dtype=int, chunks=(2,))
            group[name].append(np.arange(group[name].shape[0], length))
        else:
            with h5py.File(path, "a") as file:
                file.pop(name, None)
                file[name] = np.arange(length)

    write("t", 5)
    write("v", 5)
    series = Series(path, index=index, follow=True, **COLUMNS)
    write(first, 8)
    with pytest.warns(UserWarning, match="from 5 to 8 rows"):
        assert (series.max().value, series.max(1, 3).value) == (4, 2)
    with pytest.raises(ValueError, match="values, but"):
        Series(path, index=index, **COLUMNS)
    write("t" if first == "v" else "v", 8)
    assert tuple(series.max()) == (7, 7, 7)


@pytest.mark.parametrize("index", [None, "a.nsv"])
@pytest.mark.parametrize("by", [None, "k"])
def test_following_a_log_that_is_emptied(by, index):
    row = '{"t": "2024-03-0%d", "k": "a", "v": %d}\n'
    log = append("a.jsonl", row % (1, 9))
    keywords = {"index": index, "follow": True, **COLUMNS}
    data = Panel(log, by=by, **keywords) if by else Series(log, **keywords)
    os.truncate(log, 0)
    with pytest.warns(UserWarning, match="a.jsonl is empty"):
        assert not data.max("2024", "2025")
    append(log, row % (2, 4))
    assert (data["a"] if by else data).max().value == 4


@pytest.mark.parametrize(("owner", "step"), [(Columns, "prepare"), (columns, "linked_files")])
def test_a_file_appears_just_after_the_folder_was_listed(owner, step, monkeypatch):
    original = getattr(owner, step)

    def then_add(*arguments):
        result = original(*arguments)
        append("logs/3.csv", "v\n3\n")
        return result

    append("logs/1.csv", "v\n1\n")
    append("logs/2.csv", "v\n2\n")
    with monkeypatch.context() as patch:
        patch.setattr(owner, step, then_add)
        series = Series("logs/*.csv", follow=True)
    assert (len(series), series.max().position) == (3, 2)


def test_a_list_names_a_file_twice():
    first, second = append("1.csv", "v\n1\n"), append("2.csv", "v\n2\n")
    series = Series([first, second, first], follow=True)
    append(second, "7\n")
    assert (len(series), series.max().position) == (4, 2)


def test_a_mapped_file_is_replaced_by_one_of_another_type():
    np.save("a.npy", [1, 2])
    array = np.load("a.npy", mmap_mode="r")
    series = Series(array, follow=True)
    np.save("new.npy", [7.5, 0.5])
    os.replace("new.npy", "a.npy")
    with pytest.raises(ValueError, match="map it again"):
        series.max()
    assert Series(array).max().value == 2
