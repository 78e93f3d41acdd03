"""`nsvindex max`, `min` and `find`."""

import errno
import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.cli import fail, succeed

PRICES = b"""\
date,open,close
2024-04-02,1,104.5
2024-03-28,2,105.1
2024-03-05,3,
2024-03-04,4,105.1
2024-01-31,5,-99.25
"""
CLOSE = ("prices.csv", "--column", "close", "--time", "date")


@pytest.fixture(autouse=True)
def with_prices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("prices.csv").write_bytes(PRICES)


def rows(*words, **keywords):
    header, *lines = succeed(*words, **keywords).out.splitlines()
    assert header == "position,time,value"
    return lines


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("max", ["3,2024-03-04,105.1"]),
        ("min --from 2024-03 --to 2024-05", ["0,2024-04-02,104.5"]),
        ("max --every 1mo", ["4,2024-01-31,-99.25", "3,2024-03-04,105.1", "0,2024-04-02,104.5"]),
        ("max --top 2", ["3,2024-03-04,105.1", "1,2024-03-28,105.1"]),
        ("max --from 2025", []),
        ("find --above 105 --last", ["1,2024-03-28,105.1"]),
        ("find --below -1e1", ["4,2024-01-31,-99.25"]),
        ("find --below 105.1 --from 2024-03", ["0,2024-04-02,104.5"]),
        ("find --above 105.1", []),
        ("find --above 105.1 --or-equal", ["3,2024-03-04,105.1"]),
    ],
)
def test_answers(words, expected):
    command, *flags = words.split()
    assert rows(command, *CLOSE, *flags) == expected


def test_each_column_has_an_index_beside_the_data_that_follows_it():
    assert "read prices.csv" in succeed("max", *CLOSE).err
    assert succeed("min", *CLOSE).err == ""
    assert rows("max", "prices.csv", "--column", "open", "--every", 3) == ["2,2,3", "4,4,5"]
    assert sorted(os.listdir()) == ["prices.csv", "prices.csv.close.nsv", "prices.csv.open.nsv"]
    succeed("verify", "prices.csv.close.nsv", "--source", *CLOSE[:3])
    Path("prices.csv").write_bytes(PRICES.replace(b"104.5", b"106.5"))
    assert rows("max", *CLOSE) == ["0,2024-04-02,106.5"]
    assert "refusing" in fail(1, "max", *CLOSE, "--index", "prices.csv.open.nsv")


def test_no_column_name_leads_out_of_the_folder():
    names = ["../a", "a/b", "a.b", "x" * 300]
    pq.write_table(pa.table({name: [number] for number, name in enumerate(names)}), "a.parquet")
    for number, name in enumerate(names):
        assert rows("max", "a.parquet", "--column", name) == [f"0,0,{number}"]
    assert len(list(Path().glob("a.parquet.*.nsv"))) == len(names)


def test_standard_input_and_patterns():
    assert rows("max", "-", *CLOSE[1:], stdin=PRICES) == ["3,2024-03-04,105.1"]
    for _ in range(2):
        assert rows("max", "*", *CLOSE[1:]) == ["3,2024-03-04,105.1"]


def test_a_read_only_folder_is_answered_from_memory(monkeypatch):
    make = tempfile.TemporaryFile

    def refuse_here(dir=None):
        if dir is not None:
            raise OSError(errno.EROFS, "Read-only file system")
        return make()

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse_here)
    result = succeed("max", *CLOSE)
    assert result.out.endswith("105.1\n")
    assert "Read-only file system: choose another path with --index" in result.err


@pytest.mark.parametrize(
    ("column", "text", "value"),
    [
        (pa.array([2**63 + 1], pa.uint64()), "9223372036854775809", 2**63 + 1),
        (pa.array([0.5], pa.float32()), "0.5", 0.5),
        (pa.array([True]), "true", True),
        (pa.array([-90_500], pa.duration("ms")), "-00:01:30.500", "-00:01:30.500"),
        (
            pa.array([1], pa.timestamp("ns", "Asia/Kolkata")),
            *["1970-01-01T05:30:00.000000001+05:30"] * 2,
        ),
        (pa.array([0], pa.timestamp("us")), *["1970-01-01T00:00:00"] * 2),
    ],
    ids=lambda part: str(getattr(part, "type", "")),
)
def test_what_is_printed_is_exact_and_is_read_back(column, text, value):
    pq.write_table(pa.table({"a": column}), "a.parquet")
    words = ("a.parquet", "--time", "a", "--from", text)
    assert rows("find", *words, "--above", text, "--or-equal") == [f"0,{text},{text}"]
    assert rows("find", *words, "--above", text) == []
    assert json.loads(succeed("max", *words, "--json").out) == [
        {"position": 0, "time": value, "value": value}
    ]


@pytest.mark.parametrize("level", ["6.022e23", "1e23", "9007199254740994.0"])
def test_a_level_means_the_float_that_a_cell_so_written_does(level):
    Path("a.csv").write_text(f"v\n1.5\n{level}\n")
    assert rows("find", "a.csv", "--above", level, "--or-equal") == rows("max", "a.csv")
    assert rows("find", "a.csv", "--above", level) == []


@pytest.mark.parametrize(
    ("command", "origin"), [("max", "2024-01-01T05:00"), ("min", "2030-06-01")]
)
def test_buckets_from_an_origin_equal_those_of_pandas(command, origin):
    random = np.random.default_rng(0)
    times = pd.Timestamp("2024-03") + pd.to_timedelta(random.integers(1, 400, 60).cumsum(), "min")
    data = pd.Series(random.integers(100, size=60), times.rename("t"), name="v")
    data.to_csv("a.csv")
    found = rows(command, "a.csv", "--time", "t", "--every", "7h", "--origin", origin)
    expected = data.resample("7h", origin=origin).agg(command).dropna()
    assert [int(line.split(",")[2]) for line in found] == expected.tolist()


def test_json_stays_valid():
    np.save("a.npy", [np.inf, 1])
    assert json.loads(succeed("max", "a.npy", "--json").out)[0]["value"] == "Infinity"
    assert json.loads(succeed("max", "a.npy", "--json", "--from", 5).out) == []


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("max", "prices.csv", "--column", "date", "--to", "2024-03"), "times are row numbers"),
        (("max", *CLOSE, "--to", "March"), "--to: 'March' is not an ISO date"),
        (("max", *CLOSE, "--every", "often"), "--every: 'often' is not a duration"),
        (("max", *CLOSE, "--every", "1d", "--top", 2), "not allowed with"),
        (("find", *CLOSE), "--above --below is required"),
        (("find", *CLOSE, "--above", "nan"), "not a number"),
    ],
)
def test_bad_usage(words, message):
    assert message in fail(2, *words)
