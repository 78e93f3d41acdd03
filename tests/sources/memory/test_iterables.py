"""Iterables whose items are not single values."""

import csv
import io
import itertools
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

from tests.support.sources import describe, read

COLUMNS = {"key": ["a", "b", "a"], "value": [3, None, 1]}
FRAME = pd.DataFrame(COLUMNS)


@pytest.mark.parametrize(
    "items",
    [
        lambda: pd.read_csv(io.StringIO(FRAME.to_csv()), chunksize=1),
        lambda: [FRAME[:0], FRAME[:2], FRAME[2:]],
        lambda: pl.DataFrame(COLUMNS).iter_slices(2),
        lambda: pa.table(COLUMNS).to_batches(2),
        lambda: iter([FRAME[:1].to_records(), FRAME[1:].to_xarray()]),
        lambda: FRAME.to_dict("records"),
        lambda: iter([{"value": 3}, {"key": "b"}, {"value": 1}]),
        lambda: FRAME.itertuples(),
        lambda: (row for _, row in FRAME.iterrows()),
    ],
)
def test_tables_and_named_rows_follow_one_another(items):
    assert read(items(), column="value") == [3, None, 1]
    assert read(items(), column="value", missing=3) == [None, None, 1]
    assert describe(items(), column="value").name == "value"


def test_later_tables_may_widen_the_type():
    parts = [[None], [2**62 + 1, 2**62], [0.5, np.nan]]
    tables = [pa.table({"a": part}) for part in parts]
    assert read(tables) == [None, 2**62 + 1, 2**62, 0.5, None]
    assert describe(tables[:2]).dtype == np.int64
    assert read([pd.DataFrame({"a": part}) for part in ([np.nan], ["x"])]) == [None, "x"]


def test_columns_are_joined_on_request():
    for make in (np.array, pd.Series, pl.Series, pa.array):
        assert read(map(make, [[1, 2], [3, 4]]), flatten=True) == [1, 2, 3, 4]
        with pytest.raises((TypeError, ValueError), match="flatten=True"):
            read(map(make, [[1, 2], [3, 4]]))
    mixed = [np.ma.masked_equal(np.arange(300), 0), [0.5, None], np.float32(2), np.array([9])]
    assert read(iter(mixed), flatten=True, missing=9) == [
        None if value in (0, 9) else value for value in [*range(300), 0.5, None, 2, 9]
    ]
    assert read(iter(np.arange(8).reshape(2, 2, 2)), column=1) == [1, 3, 5, 7]


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([pd.DataFrame({name: [1]}) for name in "ab"], "tables differ"),
        ([pd.DataFrame({"a": pd.Categorical([x], ordered=True)}) for x in "ba"], "disagree"),
        (iter([np.zeros(1), np.zeros(1), np.zeros(2)]), "row 2"),
    ],
)
def test_parts_that_do_not_fit_together(items, message):
    with pytest.raises(ValueError, match=message):
        read(items)


@pytest.mark.parametrize(
    "source",
    [
        FRAME.groupby("key"),
        FRAME.groupby("key")["value"],
        FRAME[["value"]].rolling(2),
        list(FRAME.groupby("key")),
        pl.DataFrame(COLUMNS).group_by("key"),
        xr.DataArray([1, 2], {"x": [0, 1]}).groupby("x"),
        itertools.groupby([1, 1, 2]),
        FRAME.items(),
        [{1}, {2}],
    ],
    ids=lambda source: type(source).__name__,
)
def test_groups_are_refused(source):
    with pytest.raises(TypeError, match=r"groups of values|not a single value"):
        read(source)


def test_a_database_cursor():
    with closing(sqlite3.connect(":memory:")) as database:
        assert read(database.execute("select 2 union all select null")) == [2, None]
        assert read(database.execute("select 'a', 2 as level"), column="level") == [2]
        database.row_factory = sqlite3.Row
        assert read(database.execute("select 'a', 2 as level"), column="level") == [2]


def test_rows_that_are_compared_whole_get_a_warning():
    with pytest.warns(UserWarning, match="column="):
        assert read(csv.reader(["a,2"])) == [["a", "2"]]
