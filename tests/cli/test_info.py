"""`nsvindex info DATA`, whose advice is followed, and what it tells of a Series' index."""

import json
import shlex

import h5py
import numpy as np
import pandas as pd
import pytest
import soundfile
import xarray as xr
import zarr

import nsvindex
from nsvindex._sources.files import excerpts
from tests.support.cli import fail, run, succeed

DAYS = pd.date_range("2024-01-01", periods=40)
TABLE = pd.DataFrame({"id": range(40), "day": DAYS, "level": np.arange(40) % 17 / 2})
BEST = ["16", "2024-01-17", "8.0"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def info(*words, **keywords):
    return json.loads(succeed("info", *words, "--json", **keywords).out)


def follow(*words):
    """The rows that the advised command prints, as it would be copied from the terminal."""
    label, program, *command = shlex.split(succeed("info", *words).out.splitlines()[-1])
    assert (label, program) == ("try", "nsvindex")
    lines = succeed(*command).out.replace("T00:00:00", "").splitlines()
    return [line.split(",") for line in lines[1:]]


def in_parts(name):
    for number in range(4):
        TABLE[10 * number :][:10].to_parquet(f"{name}{number}.parquet", index=False)


WRITERS = {
    "a.csv": lambda name: TABLE.to_csv(name, index=False),
    "a b's.csv.gz": lambda name: TABLE.to_csv(name, index=False, sep=";", decimal=","),
    "a.jsonl": lambda name: TABLE.astype({"day": str}).to_json(name, orient="records", lines=True),
    "a.parquet": TABLE.to_parquet,
    "indexed.parquet": TABLE.set_index("day").to_parquet,
    "a.arrow": TABLE.to_feather,
    "a.xlsx": lambda name: TABLE.to_excel(name, index=False),
    "a.npy": lambda name: np.save(name, TABLE.to_records(index=False)),
    "a.npz": lambda name: np.savez(name, **TABLE),
    "a.nc": TABLE.set_index("day").to_xarray().to_netcdf,
    "a.zarr": lambda name: TABLE.set_index("day").to_xarray().to_zarr(name, consolidated=False),
    "part*": lambda name: in_parts("part"),
    ".": lambda name: in_parts("part"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gets_a_command_that_answers(name):
    WRITERS[name](name)
    report = info(name)
    types = {column["name"]: column["type"] for column in report["columns"]}
    assert (types["id"], types["level"], types["day"][:10]) == ("int64", "float64", "datetime64")
    assert (report["first"][:10], report["last"][:10]) == ("2024-01-01", "2024-02-09")
    assert (report["rows"], report["by"], report["sampled"]) == (40, None, False)
    assert follow(name) == [BEST]


def test_inputs_without_names_or_times():
    np.save("a.npy", [3, 9, 4])
    np.int16([3, 9, 4]).tofile("a.bin")
    with h5py.File("a.h5", "w") as file:
        file["run/level"] = [3, 9, 4]
    for words in (["a.npy"], ["a.bin", "--dtype", "int16"], ["a.h5"]):
        assert follow(*words) == [["1", "1", "9"]]
    assert follow("a.npy", "--missing", "9", "--missing", "4") == [["0", "0", "3"]]
    soundfile.write("a.wav", np.int16([3, 9, 4]), 2)
    assert follow("a.wav") == [["1", "00:00:00.500", "9"]]
    assert info("-", stdin=TABLE.to_csv().encode())["last"] == "2024-02-09"


def test_a_grid():
    cells = np.arange(80.0).reshape(2, 40)
    grid = xr.DataArray(cells, {"x": [10, 20], "day": DAYS}, attrs={"units": "m"})
    grid.to_dataset(name="snow").to_netcdf("a.nc")
    assert "snow    float64, m, 2 x × 40 day\n" in succeed("info", "a.nc").out
    assert info("a.nc")["last"].startswith("2024-02-09")
    assert follow("a.nc") == [
        ["10", "39", "2024-02-09", "39.0"],
        ["20", "39", "2024-02-09", "79.0"],
    ]
    grid[:1].to_dataset(name="snow").to_netcdf("point.nc")
    assert follow("point.nc") == [["39", "2024-02-09", "39.0"]]
    zarr.create_array("a.zarr", data=cells.reshape(40, 1, 2))
    assert info("a.zarr")["columns"][0]["shape"] == [40, 1, 2]
    assert [row[-1] for row in follow("a.zarr")] == ["78.0", "79.0"]


@pytest.mark.parametrize("order", ["host", "day"], ids=["stacked", "interleaved"])
def test_the_column_that_tells_series_apart(order):
    table = pd.concat([TABLE.assign(sky=["sun", "rain"] * 20, host=host) for host in "ab"])
    table.sort_values(order, kind="stable").to_csv("a.csv", index=False)
    assert info("a.csv")["by"] == "host"
    assert [[row[0], *row[2:]] for row in follow("a.csv")] == [[key, *BEST[1:]] for key in "ab"]


def test_a_late_row_or_a_shuffle_is_no_sign_of_keys():
    table = TABLE.assign(sky=["sun", "rain"] * 20)
    for rows in (table.iloc[[*range(1, 40), 0]], table.sample(frac=1, random_state=0)):
        rows.to_csv("a.csv", index=False)
        assert info("a.csv")["by"] is None


@pytest.mark.parametrize("name", ["a.csv", "wide.csv", "a.parquet", "a.csv.gz", "parts"])
def test_large_data_is_sampled(name, monkeypatch):
    monkeypatch.setattr(excerpts, "_MOST_BYTES", 1 << 13)
    monkeypatch.setattr(excerpts, "_MOST_ROWS", 1 << 8)
    days = pd.date_range("2000-01-01", "2001-12-31")
    table = pd.concat([pd.DataFrame({"day": days, "level": 1.5, "host": key}) for key in "abc"])
    # Only a reading of all rows would meet this one.
    table.iloc[days.size + 3, 0] = pd.Timestamp("1990-01-01")
    if name == "parts":
        table.assign(part=np.arange(len(table)) // 60).to_parquet(name, partition_cols=["part"])
    elif name == "a.parquet":
        table.to_parquet(name, index=False)
    else:
        table.to_csv(name, index=False, encoding="utf-16" if name == "wide.csv" else "utf-8")
    report = info(name)
    assert (report["first"][:10], report["sampled"]) == ("2000-01-01", True)
    assert report["rows"] == (len(table) if name == "a.parquet" else None)
    if name == "a.csv.gz":
        assert report["last"] is None
    else:
        assert (report["last"][:10], report["by"]) == ("2001-12-31", "host")


def test_what_stands_in_the_way_is_told(tmp_path):
    (tmp_path / "a.csv").write_text("day,level\n01/02/2024,3\n02/01/2024,9\n")
    assert "--date-order dmy" in succeed("info", "a.csv").err
    assert follow("a.csv") == [["1", "1", "9"]]
    assert follow("a.csv", "--date-order", "dmy") == [["1", "2024-01-02", "9"]]
    (tmp_path / "b.csv").write_text("day,sky\n2024-01-01,sun\n2024-01-02,rain\n")
    assert info("b.csv")["command"] is None
    assert "no column 'x'" in fail(1, "info", "b.csv", "--column", "x")
    assert "No such file" in fail(1, "info", "absent.csv")
    (tmp_path / "a.nsv").write_text("day,level\n")
    assert "magic number" in fail(1, "info", "a.nsv")


@pytest.mark.parametrize("name", ["\x1b[2Jred\u202e", "$(echo a); 'b'", "-level", "=1+1"])
def test_names_stay_text(name):
    TABLE.rename(columns={"level": name}).to_parquet("a.parquet")
    assert follow("a.parquet") == [BEST]
    assert info("a.parquet")["columns"][2]["name"] == name
    nsvindex.Series("a.parquet", column=name, index="a.nsv").close()
    for words in (["a.parquet"], ["a.parquet", "--json"], ["a.nsv"]):
        assert run("info", *words).out.replace("\n", "").isprintable()


def test_what_an_index_keeps():
    TABLE.to_parquet("a.parquet")
    nsvindex.Series("a.parquet", column="level", time="day", index="a.nsv").close()
    series = info("a.nsv")["series"]
    assert (series["data"], series["column"], series["time"]) == ("a.parquet", "level", "day")
    assert series["kept_bytes"]["values"] == 0 < series["kept_bytes"]["landmarks"]

    TABLE.assign(host=["a", "b"] * 20).to_csv("a.csv", index=False)
    nsvindex.Panel("a.csv", column="level", time="day", by="host", index="b.nsv").close()
    shown = succeed("info", "b.nsv").out
    for part in ("2, by host", "2024-01-01 to 2024-02-09", "values (320 bytes)"):
        assert part in shown
    nsvindex.build([1, 2], "c.nsv").close()
    assert "series" not in info("c.nsv")


@pytest.mark.parametrize(
    ("header", "row"),
    [("country,year,people\n", "{},{},{value}\n"), ("", "{}\t{}\t9999\t{value}\n")],
    ids=["years", "bedGraph"],
)
def test_plain_numbers_as_the_axis_of_a_panel(header, row, tmp_path):
    rows = (row.format(key, 2000 + at, value=at % 3) for key in "ab" for at in range(5))
    (tmp_path / "a.txt").write_text(header + "".join(rows))
    assert follow("a.txt") == [["a", "2", "2002", "2"], ["b", "7", "2002", "2"]]


def test_numbers_that_need_a_flag_are_not_called_unreadable(tmp_path):
    (path := tmp_path / "a.csv").write_text("day;power\n2024-01-01;131\n2024-01-02;1.437\n")
    result = succeed("info", path)
    assert "--decimal" in result.err
    assert result.out.endswith("\n\ntry    again, as the warning advises\n")
