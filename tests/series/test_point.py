"""Printing and converting answers."""

import pickle
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from nsvindex import Point, Series

HOURS = pd.date_range("2024-07-01", periods=30, freq="h", tz="Europe/Berlin")
HOUR = np.timedelta64(1, "h")


@pytest.fixture
def zoned():
    return Series(2**62 + np.arange(30), time=HOURS)


def test_tables_keep_the_zone_and_have_nulls(zoned):
    points = zoned.take([3, -1])
    table, frame = points.to_arrow(), points.to_pandas()
    assert table.to_pydict() == {
        "position": [3, None],
        "time": [HOURS[3], None],
        "value": [2**62 + 3, None],
    }
    assert table["time"].type.tz == pa.array(points.time).type.tz == "Europe/Berlin"
    assert list(frame) == table.column_names
    assert frame.iloc[0].tolist() == [3, HOURS[3], 2**62 + 3]
    assert frame["time"][0].hour == 3
    assert frame.iloc[1].isna().all()
    assert zoned.max().to_arrow().to_pylist() == zoned.take([29]).to_arrow().to_pylist()
    assert zoned.max().to_pandas()["time"][0].hour == 5
    assert zoned.take([[1, 2], [3, 4]]).to_arrow()["position"].to_pylist() == [1, 2, 3, 4]
    assert zoned.take([]).to_arrow().schema == table.schema


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.array([True]), True),
        (np.array([2**64 - 1], np.uint64), 2**64 - 1),
        (np.array([1.5], np.float16), 1.5),
        (np.array(["2024-03"], "M8[M]"), date(2024, 3, 1)),
        (np.array(["2024-03-01T05"], "M8[h]"), datetime(2024, 3, 1, 5)),
        (np.array([2], "m8[D]"), timedelta(2)),
        (np.array([3000], "m8[ps]"), pd.Timedelta(3)),
        (pd.to_datetime([1], utc=True).tz_convert("Asia/Tokyo"), pd.Timestamp(1, tz="UTC")),
        ([Decimal("1.10")], Decimal("1.10")),
        ([10**30], 10**30),
        ([Fraction(1, 3)], "1/3"),
    ],
    ids=str,
)
def test_every_type_converts_exactly(values, expected):
    series = Series(values)
    assert series.take([0, -1]).to_arrow()["value"].to_pylist() == [expected, None]
    assert series.max().to_arrow()["value"].to_pylist() == [expected]
    assert series.take([0, -1]).to_pandas()["value"].isna().tolist() == [False, True]


def test_times_that_arrow_cannot_hold_are_refused():
    with pytest.raises(ValueError, match="no type that holds"):
        Series(np.array([1], "m8[ps]")).max().to_arrow()


@pytest.mark.parametrize(
    "latest",
    [
        lambda times: times.max(),
        lambda times: np.max(times),
        lambda times: times.reshape(3, 1).max(axis=1)[1],
        lambda times: times.take(1),
        lambda times: times.item(1),
        lambda times: times.tolist()[1],
        lambda times: times.astype("M8[s]")[1],
        lambda times: times.astype(object)[1],
        lambda times: datetime.fromisoformat(times.astype(str)[1]),
        lambda times: (times + HOUR).min(),
        lambda times: (HOUR + times).min(),
        lambda times: np.maximum(times, times)[1],
        lambda times: np.concatenate([times, times])[4],
        lambda times: np.where(True, times, times)[1],
        lambda times: np.sort(times)[1],
        lambda times: times[times == times.max()][0],
        lambda times: pickle.loads(pickle.dumps(times))[1],
    ],
)
def test_the_zone_survives(zoned, latest):
    time = latest(zoned.take([3, 4, -1]).time)
    assert time.isoformat() == "2024-07-01T04:00:00+02:00"
    assert zoned.min(time).position == 4


def test_zoned_arrays_are_still_numpy_dates_in_utc(zoned):
    times = zoned.take([3, 4]).time
    assert np.asarray(times)[0] == np.datetime64("2024-07-01T01")
    assert (times > np.datetime64("2024-07-01T01")).tolist() == [False, True]
    assert (times - times.min()).tolist() == [timedelta(0), timedelta(hours=1)]
    assert np.searchsorted(times, times.max()) == 1


def test_printing(zoned):
    points = zoned.take([3, -1])
    assert repr(points).splitlines() == [
        "position                       time                value",
        "       3  2024-07-01T03:00:00+02:00  4611686018427387907",
        "      --                         --                   --",
    ]
    assert str(points.time) == "[2024-07-01T03:00:00+02:00 --]"
    assert "T03:00:00+02:00" in repr(points.time)
    lines = repr(zoned.take(range(30))).splitlines()
    assert [line.split()[0] for line in lines[5:]] == [
        "4",
        "...",
        "25",
        "26",
        "27",
        "28",
        "29",
        "[30",
    ]
    assert repr(Point(1, 2, 3)) == "Point(position=1, value=2, time=3)"


@pytest.mark.parametrize("dtype", ["M8[s]", "m8[s]", "f8", "i8"])
def test_a_row_without_a_value_keeps_its_time(dtype):
    times = np.array([4, 5, 7]).astype(dtype)
    points = Series([np.nan, 2, 3], time=times).take([0, 1])
    assert (points.time.tolist(), points.value.tolist()) == (times[:2].tolist(), [None, 2])
