"""How questions read the data: in place where they can, and safely when it fails or changes."""

import threading
from contextlib import suppress

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zarr

from nsvindex import Series
from nsvindex._series.questions.columns import DataColumn
from nsvindex._sources import cache

RANDOM = np.random.default_rng(0)
LENGTH = 40_000
VALUES = RANDOM.normal(size=LENGTH).cumsum()
TIMES = RANDOM.integers(1, 9, LENGTH).cumsum()
STARTS = TIMES[RANDOM.integers(LENGTH - 100, size=300)]
LEVEL = float(np.median(VALUES))
QUESTIONS = {
    "one": lambda series: series.max(TIMES[9000], TIMES[9100]).position,
    "batch": lambda series: series.min(STARTS, STARTS + 99).position.tolist(),
    "crossings": lambda series: series.last_above(LEVEL, None, STARTS).position.tolist(),
    "largest": lambda series: series.largest(9, gap=50).position.tolist(),
    "rolling": lambda series: series.rolling_max(500).position.tolist(),
    "envelope": lambda series: series.envelope(50).position.tolist(),
    "events": lambda series: series.events(LEVEL, gap=30)["position"].to_pylist(),
    "peaks": lambda series: series.peaks(9)["position"].to_pylist(),
}


def answers(series):
    return [ask(series) for ask in QUESTIONS.values()]


def in_chunks(array, cuts, mask=None):
    whole = pa.array(array, mask=mask)
    return pa.chunked_array([whole[a:b] for a, b in zip([0, *cuts], [*cuts, LENGTH], strict=True)])


@pytest.mark.parametrize(
    "make",
    [
        lambda table: table,
        lambda table: pl.from_arrow(table, rechunk=False),
        lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    ],
    ids=["arrow", "polars", "pandas"],
)
def test_chunked_columns_with_nulls_are_read_in_place(make, monkeypatch):
    absent = np.arange(LENGTH) % 97 < 3
    expected = answers(Series(np.ma.MaskedArray(VALUES, absent), time=TIMES))
    columns = {"v": in_chunks(VALUES, [1, 1, 9050], absent), "t": in_chunks(TIMES, [77, 30_000])}
    monkeypatch.delattr(DataColumn, "block_around")
    assert answers(Series(make(pa.table(columns)), column="v", time="t")) == expected


@pytest.mark.parametrize("kind", [pa.date32(), pa.time32("s"), pa.timestamp("ms", "Asia/Tokyo")])
def test_times_of_other_widths_and_zones(kind):
    times = pa.array(TIMES[:9000], f"int{kind.bit_width}").cast(kind)
    table = pa.table({"v": VALUES[:9000], "t": times})
    for data in (table, pl.from_arrow(table), table.to_pandas()):
        series = Series(data, column="v", time="t")
        found = series.max(times[10].as_py(), times[90].as_py())
        assert found.position == 10 + VALUES[10:90].argmax()


@pytest.mark.parametrize("step", [7, -7])
def test_evenly_spaced_times_take_no_room_and_cost_no_read(tmp_path, monkeypatch, step):
    times = np.arange(LENGTH)[:: np.sign(step)] * 7
    pd.DataFrame({"v": VALUES, "t": times}).to_csv(tmp_path / "a.csv", index=False)
    with_times, without = (
        Series(tmp_path / "a.csv", column="v", time=time, index=tmp_path / f"{time}.nsv")
        for time in ("t", None)
    )
    assert len(bytes(with_times.index)) - len(bytes(without.index)) < times.nbytes / 100

    uneven = answers(Series(VALUES, time=times.astype(float)))
    series = Series(VALUES, time=times)
    times[:] = 0
    assert answers(series) == uneven


def test_a_piece_that_cannot_be_read_fails_the_question_and_no_later_one(tmp_path, monkeypatch):
    pq.write_table(pa.table({"v": VALUES, "t": TIMES}), tmp_path / "a.parquet", row_group_size=9000)
    read, turns = cache.CachedReader.read, iter(())

    def fail_in_turn(self, start, stop):
        if next(turns, False):
            raise OSError("the disk is gone")
        return read(self, start, stop)

    series = Series(tmp_path / "a.parquet", column="v", time="t")
    expected = answers(series)
    monkeypatch.setattr(cache.CachedReader, "read", fail_in_turn)
    for ask, answer in zip(QUESTIONS.values(), expected, strict=True):
        for succeeding in range(2):
            turns = iter([False] * succeeding + [True])
            with pytest.raises(OSError, match="the disk is gone"):
                ask(series)
        assert ask(series) == answer


def test_a_damaged_chunk_is_named(tmp_path):
    zarr.create_array(tmp_path, data=VALUES, chunks=(10_000,))
    (tmp_path / "c" / "2").write_bytes(b"no chunk")
    with pytest.raises(ValueError, match="a chunk of the zarr array"):
        Series(tmp_path).max(20_100, 20_200)


@pytest.mark.parametrize(
    ("column", "question"), [(0, "crossings"), (0, "batch"), (1, "one"), (1, "rolling")]
)
def test_arrays_that_contradict_the_index_are_an_error(column, question):
    columns = VALUES.copy(), TIMES.copy()
    series = Series(columns[0], time=columns[1])
    columns[column][:] = (np.nan, -1)[column]
    with pytest.raises(ValueError, match="has changed since it was indexed"):
        QUESTIONS[question](series)


def test_arrays_that_change_under_a_question_crash_nothing():
    columns, done = (VALUES.copy(), TIMES.copy()), threading.Event()
    series, random = Series(columns[0], time=columns[1]), np.random.default_rng(1)
    expected = answers(series)

    def scribble():
        while not done.wait(0.0005):
            for column, right in zip(columns, (VALUES, TIMES), strict=True):
                column[:] = right
                column.view("i8")[random.integers(LENGTH, size=9)] = random.integers(
                    -(2**63), 2**63
                )

    thread = threading.Thread(target=scribble)
    thread.start()
    try:
        for ask in [*QUESTIONS.values()] * 10:
            with suppress(ValueError):
                ask(series)
    finally:
        done.set()
        thread.join()
    columns[0][:], columns[1][:] = VALUES, TIMES
    assert answers(series) == expected
