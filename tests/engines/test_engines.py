"""The Parquet and DuckDB examples of docs/embedding.md, against the engines themselves."""

import runpy

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import nsvindex
from tests.support import oracle
from tests.support.toolchain import ROOT

EXAMPLES = ROOT / "docs" / "examples"
PARQUET = runpy.run_path(EXAMPLES / "in_parquet.py")
DUCKDB = runpy.run_path(EXAMPLES / "in_duckdb.py")

RANGE_JOIN = """
    SELECT id, value, time FROM events LEFT JOIN ticks
        ON start <= time AND time < stop AND value IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY id ORDER BY value DESC, time) = 1
    ORDER BY id
"""


@pytest.fixture
def database():
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        yield connection


@pytest.mark.parametrize(
    ("example", "output"),
    [
        ("in_parquet.py", "4 0 9\n"),
        ("in_duckdb.py", "night 7.0 2024-03-01 01:00:00\ndawn 9.0 2024-03-01 03:00:00\n"),
    ],
)
def test_example_runs(example, output, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(EXAMPLES / example, run_name="__main__")
    assert capsys.readouterr().out == output


# pyarrow starts a new row group after 2^20 rows.
@pytest.mark.parametrize("length", [0, 1, 40, 2**20 + 5000])
def test_every_engine_reads_a_parquet_file_with_an_index(length, tmp_path, database):
    random = np.random.default_rng(length)
    values = np.ma.masked_array(random.integers(0, 50, length), random.random(length) < 0.1)
    table = pa.table({"row": np.arange(length), "depth": pa.array(values)})
    path = str(tmp_path / "depth.parquet")
    PARQUET["write_indexed"](table, "depth", path)

    assert pq.read_table(path).equals(table)
    assert pl.read_parquet(path).to_arrow().equals(table)
    assert pa.table(database.read_parquet(path)).equals(table)
    keys = database.execute("SELECT key FROM parquet_kv_metadata(?)", [path]).fetchall()
    assert (b"nsvindex.depth",) in keys
    with PARQUET["open_index"]("depth", path) as index:
        assert bytes(index) == bytes(nsvindex.build(path, column="depth"))
        if length <= 40:
            oracle.check_everything(index, np.ma.filled(values.astype(float), np.nan))


@pytest.mark.parametrize(
    ("zone", "session_zone"),
    [(None, "UTC"), (None, "Asia/Tokyo"), ("Europe/Berlin", "America/New_York"), ("UTC", "UTC")],
)
def test_function_equals_the_range_join(zone, session_zone, database):
    random = np.random.default_rng(1)

    def times(minutes, nulls=None):
        # Berlin's clocks go back within the data, so that an hour comes twice.
        moments = np.datetime64("2024-10-26T12", "us") + minutes.astype("timedelta64[m]")
        return pa.array(moments, pa.timestamp("us", zone), mask=nulls)

    values = pa.array(random.integers(0, 9, 2000) / 2, mask=random.random(2000) < 0.3)
    ticks = pa.table({"time": times(np.sort(random.integers(0, 1500, 2000))), "value": values})
    # More events than DuckDB passes in one call. Some are empty, reversed or outside the data.
    count = 5000
    starts = random.integers(-50, 1550, count)
    stops = starts + random.choice([-7, 0, 1, 3, 20, 90], count)
    bounds = [times(minutes, random.random(count) < 0.05) for minutes in (starts, stops)]
    database.register("ticks", ticks)
    database.register("events", pa.table([np.arange(count), *bounds], ["id", "start", "stop"]))
    database.execute("SET TimeZone = ?", [session_zone])

    with nsvindex.Series(ticks, column="value", time="time") as series:
        DUCKDB["create_max_between"](database, series, "TIMESTAMPTZ" if zone else "TIMESTAMP")
        query = "SELECT id, unnest(max_between(start, stop)) FROM events WHERE {} ORDER BY id"
        found = pa.table(database.sql(query.format("true")))
        unanswered = pa.table(database.sql(query.format("start >= stop")))
    assert found.equals(pa.table(database.sql(RANGE_JOIN)))
    assert count / 4 < found["value"].null_count < count * 3 / 4
    assert unanswered["time"].null_count == len(unanswered) > 0
