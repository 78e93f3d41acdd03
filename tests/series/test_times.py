"""Bounds, zones, buckets and gaps, beside pandas and Polars."""

import io
import sqlite3
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from nsvindex import Point, Series

BERLIN = ZoneInfo("Europe/Berlin")


def ticks(zone=None, first="2024-10-20", mean_minutes=90, length=300, seed=0):
    """Irregular and repeated times across a change of the clocks, with ties and missing values."""
    random = np.random.default_rng(seed)
    minutes = np.cumsum(random.exponential(mean_minutes, length).astype(int) // 10 * 10)
    times = pd.Timestamp(first, tz=zone) + pd.to_timedelta(minutes, "min")
    values = random.integers(20, size=length).astype(float)
    return pd.Series(np.where(values == 3, np.nan, values), times, name="price")


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "Asia/Kathmandu", "America/Havana"])
@pytest.mark.parametrize(
    ("every", "rule", "mean_minutes"),
    [
        ("1h", "1h", 90),
        ("7h", "7h", 90),
        ("1d", "1D", 40),
        ("1mo", "MS", 9000),
        ("3mo", "QS", 9000),
        ("1y", "YS", 9000),
    ],
)
def test_buckets_equal_those_of_pandas(zone, every, rule, mean_minutes):
    data = ticks(
        zone, mean_minutes=mean_minutes, first="2024-10-24" if rule[0] != "Q" else "2024-01-05"
    )
    expected = data.resample(rule).max()
    for series in (Series(data), Series(data[::-1])):
        starts, stops = series.buckets(every)
        assert pd.to_datetime(starts, utc=True).equals(pd.to_datetime(expected.index, utc=True))
        np.testing.assert_array_equal(series.max(starts, stops).value.filled(np.nan), expected)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("origin", ["2001-02-03 04:05", "2024-10-29 17:20", "2031-01-01"])
def test_extremes_every_so_often_from_an_origin_equal_pandas(zone, origin):
    data, every = ticks(zone, "2024-10-25", length=80), "7h"
    resampled = data.resample(every, origin=pd.Timestamp(origin, tz=zone))
    for series in (Series(data), Series(data[::-1])):
        for name in ("max", "min"):
            found = getattr(series, name)(every=every, origin=origin).to_pandas()
            np.testing.assert_array_equal(found["value"], getattr(resampled, name)())
            earliest = [getattr(part, f"idx{name}")() for _, part in resampled if part.count()]
            assert found["time"].dropna().tolist() == earliest


def test_years_and_days_that_start_elsewhere_equal_pandas():
    data = ticks(mean_minutes=9000)
    found = Series(data).max(every="1y", origin="2000-10-01").value.filled(np.nan)
    np.testing.assert_array_equal(found, data.resample("YS-OCT").max())
    data = ticks()
    found = Series(data).min("2024-10-22", "2024-10-30", every="1d", origin="09:00")
    inside = data[(data.index >= "2024-10-22") & (data.index < "2024-10-30")]
    expected = inside.resample("24h", offset="9h").min()
    np.testing.assert_array_equal(found.value.filled(np.nan), expected)


def test_buckets_follow_the_calendar_and_end_at_the_bounds():
    series = Series(ticks())
    starts, stops = series.buckets("1w", "2024-10-23", "2024-11-05T12")
    assert starts.tolist() == [
        datetime(2024, 10, 23),
        datetime(2024, 10, 28),
        datetime(2024, 11, 4),
    ]
    assert stops[-1] == np.datetime64("2024-11-05T12")
    assert len(series.buckets("1d", "2024-10-23", "2024-10-25")[0]) == 2
    assert (
        len(series.buckets("1d", "2030")[0])
        == len(Series([], time=np.empty(0, "M8[s]")).buckets("1d")[0])
        == 0
    )
    zoned = Series(ticks("Europe/Berlin"))
    for every, hours in (("1d", 25), (timedelta(days=1), 25), ("24h", 24)):
        (start, *_), (stop, *_) = zoned.buckets(every, "2024-10-27")
        assert stop.timestamp() - start.timestamp() == 3600 * hours
    # A day that begins twice.
    havana = Series([1], time=[datetime(2024, 11, 3, 12, tzinfo=ZoneInfo("America/Havana"))])
    assert havana.buckets("1d")[0][0].isoformat() == "2024-11-03T00:00:00-04:00"


@pytest.mark.parametrize(
    ("times", "every", "edges"),
    [
        ([3, 20], 10, [0, 10, 20, 30]),
        ([0.05, 0.3], 0.1, [0, 0.1, 0.2, 0.3, 0.4]),
        (np.array([-100, 127], "i1"), 100, [-100, 0, 100, 200]),
        ([2**60 + 1, 2**60 + 2], 1, [2**60 + 1, 2**60 + 2, 2**60 + 3]),
        (np.array([30, 70], "m8[s]"), "1min", [timedelta(minutes=n) for n in range(3)]),
        (
            np.array([0, 1], "M8[D]"),
            "18h",
            [datetime(1970, 1, 1) + timedelta(hours=n) for n in (0, 18, 36)],
        ),
    ],
)
def test_buckets_of_other_axes(times, every, edges):
    series = Series([1, 2], time=times)
    starts, stops = series.buckets(every)
    assert (starts.tolist(), stops.tolist()) == (edges[:-1], edges[1:])
    assert series.max(starts, stops).position[-1] == 1


@settings(max_examples=15)
@given(
    st.integers(0, 99),
    st.sampled_from(["10min", "5h", "1D"]),
    st.sampled_from([None, "Europe/Berlin"]),
)
def test_rolling_equals_pandas_and_polars(seed, window, zone):
    data = ticks(zone, seed=seed)
    found = Series(data).rolling_max(window).value.filled(np.nan)
    # pandas ends a window at its row, so it sees all rows of a time only from the last of them.
    lasts = ~data.index.duplicated("last")
    np.testing.assert_array_equal(found[lasts], data.rolling(window).max()[lasts])
    table = pl.from_pandas(data.rename_axis("time").reset_index())
    length = f"{pd.Timedelta(window).total_seconds():.0f}s"
    np.testing.assert_array_equal(
        found, table.rolling("time", period=length).agg(pl.col("price").max())["price"]
    )


@pytest.mark.parametrize(
    "start",
    [
        "2024-10-27",
        "20241027",
        "2024-10-27 00:00",
        "2024-10-26T22:00Z",
        "2024-10-26T23:59:59.999999999+02:00",
        date(2024, 10, 27),
        datetime(2024, 10, 27),
        datetime(2024, 10, 26, 22, tzinfo=UTC),
        np.datetime64("2024-10-27"),
        pd.Period("2024-10-27"),
        pd.Timestamp("2024-10-26 18:00", tz="America/New_York"),
        np.array(["2024-10-27"]),
        np.array(["2024-10-27"], "M8[D]"),
        pd.DatetimeIndex(["2024-10-27"]),
        pd.DatetimeIndex(["2024-10-26 22:00"], tz="UTC"),
        pl.Series([datetime(2024, 10, 27, tzinfo=BERLIN)]),
        pa.array([datetime(2024, 10, 27, tzinfo=BERLIN)]),
    ],
    ids=lambda start: type(start).__name__,
)
def test_every_spelling_of_a_zoned_bound(start):
    times = pd.date_range("2024-10-26", periods=200, freq="30min", tz=BERLIN)
    assert Series(np.arange(200), time=times).min(start).position == 48


def test_times_that_come_out_can_go_in_again():
    times = pd.date_range("2024-10-27", periods=12, freq="30min", tz=BERLIN) + pd.Timedelta(1)
    series = Series(np.arange(12), time=times)
    points = series.rolling_max("1ns")
    assert pd.to_datetime(points.time.data, utc=True).equals(times.tz_convert("UTC"))
    for again in (points.time, points.time.compressed(), list(points.time), points.time.tolist()):
        assert series.min(again).position.tolist() == list(range(12))
    assert series.max().time == times[-1]


def test_the_hours_around_a_change_of_the_clocks():
    series = Series(
        np.arange(12), time=pd.date_range("2024-03-31", periods=12, freq="30min", tz=BERLIN)
    )
    assert series.min("2024-03-31 02:45") == Point(4, 4, datetime(2024, 3, 31, 3, tzinfo=BERLIN))
    with pytest.raises(ValueError, match=r"comes twice.*02:30:00\+02:00 or .*02:30:00\+01:00"):
        series.max("2024-10-27 02:30")


def test_bounds_beyond_the_range_of_the_type():
    series = Series([1, 2], time=np.array([0, 1], "M8[ns]"))
    assert series.max("0001", "9999-12-31").value == 2
    assert series.max(np.array([-(10**15)], "M8[D]"), np.datetime64(10**6, "Y")).value.tolist() == [
        2
    ]
    assert series.max("3000") is None


def test_durations_and_times_of_day():
    series = Series(
        pa.table({"at": [time(9), time(9, 30), time(16)], "v": [3, 1, 2]}), column="v", time="at"
    )
    for start in ("09:00:00.5", time(9, 1), "9h1min", timedelta(hours=9.5), pd.Timedelta("9h1ns")):
        assert series.max(start) == Point(2, 2, np.timedelta64(16, "h"))


def test_where_the_times_come_from():
    data = ticks()
    frame, expected = data.rename_axis("at").to_frame(), data.idxmax()
    array = xr.DataArray(data.rename_axis("at"))
    database = sqlite3.connect(":memory:")
    frame.to_sql("ticks", database)
    for series in (
        Series(frame),
        Series(frame, time="at"),
        Series(frame.reset_index(), column="price", time="at"),
        Series(frame.reset_index(), column=1, time=0),
        Series(frame.to_records(), column="price", time="at"),
        Series(pa.Table.from_pandas(frame).to_reader(50), column="price", time="at"),
        Series(
            {"price": data.tolist(), "at": list(data.index.to_pydatetime())},
            column="price",
            time="at",
        ),
        Series(data.to_period("min")),
        Series(data.set_axis(data.index.astype(str))),
        Series(pd.read_csv(io.StringIO(frame.to_csv()), chunksize=50), column="price", time="at"),
        Series(frame.itertuples(), column="price", time="Index"),
        Series(database.execute("select * from ticks"), column="price", time="at"),
        Series(frame.reset_index(), time="at"),
        Series(io.BytesIO(frame.to_csv().encode()), time=0),
        Series(array),
        Series(array, time="at"),
        Series(array.to_dataset()),
    ):
        assert series.max().time == expected
    database.close()
    assert Series(data.reset_index(drop=True)).max().time == data.argmax()


def test_advice_on_the_times_names_their_own_keyword():
    with pytest.raises(ValueError, match=r"no column 'when'.*time=, by name or number: 0: 't'"):
        Series({"t": [1], "v": [2]}, column="v", time="when")
    with pytest.raises(ValueError, match="3 columns"):
        Series({"t": [1], "v": [2], "w": [3]}, time="t")


def test_arguments_broadcast_and_masks_carry_over():
    series = Series([5, 4, np.nan, 3, 8], time=[0, 10, 20, 30, 40])
    found = series.max([[0], [20]], [25, 35])
    assert (found.position.tolist(), found.value.tolist()) == (
        [[0, 0], [-1, 3]],
        [[5, 5], [None, 3]],
    )
    assert np.isnan(found.value.data[1, 0])
    assert series.first_above(found.value, found.time).position.tolist() == [[4, 4], [-1, 4]]
    assert series.largest(2, [0, 35]).position.tolist() == [[4, 0], [4, -1]]
    assert series.max([], []).position.shape == series.first_above([]).value.shape == (0,)


def test_values_keep_their_type_and_levels_their_value():
    for values in (
        np.array([1, 2], "u1"),
        np.array([0.1, 0.2], "f4"),
        np.array([False, True]),
        np.array([1, 2], "M8[D]"),
    ):
        found = Series(values).max().value
        assert (type(found), found) == (type(values[1]), values[1])
    assert repr(Series([Decimal("1.50"), 1]).max().value) == "Decimal('1.50')"
    assert Series([2**53, 2**53 + 1]).first_above(float(2**53)).position == 1
    assert Series(np.array([0.1], "f4")).first_above(0.1).position == 0
    assert Series(np.array([1, 1 + np.finfo("g").eps], "g")).first_above(1).position == 1


def test_an_envelope_breaks_at_gaps_and_nowhere_else():
    days = pd.bdate_range("2024-01-01", periods=100).delete(slice(50, 70))
    values = np.arange(80.0)
    values[10] = np.nan
    for step in (1, -1):
        series = Series(values[::step], time=days[::step])
        assert series.envelope(1000).value.tolist() == [
            *range(10),
            None,
            *range(11, 50),
            None,
            *range(50, 80),
        ]
        wide = series.envelope(10).value.tolist()
        assert [wide[at - 1 : at + 2] for at in range(len(wide)) if wide[at] is None] == [
            [49, None, 50]
        ]
    assert series.envelope(9, days[49], days[51]).value.tolist() == [49, None, 50]


def test_each_pixel_of_a_short_series_is_exact():
    data = ticks(length=3000)
    start, stop = pd.Timestamp("2024-10-01"), pd.Timestamp("2025-01-09")
    shown = Series(data).envelope(100, start, stop)
    drawn = pd.Series(shown.value.compressed(), shown.time.compressed())
    summary = ["first", "min", "max", "last"]
    np.testing.assert_array_equal(
        drawn.resample("D").agg(summary), data[data.index < stop].resample("D").agg(summary)
    )


@pytest.mark.parametrize(
    ("values", "times", "message"),
    [
        ([1, 2], [1], "2 values, but 1 times"),
        (["a", "b"], None, "holds numbers.* not (str|text)"),
        ([1, 2], ["AAPL", "MSFT"], "times are text, but no dates.*AAPL"),
        (pd.Series(["b", "a"], dtype=pd.CategoricalDtype(["b", "a"], True)), None, "categor"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_data_that_is_refused(values, times, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Series(values, time=times)


def test_values_that_are_read_as_text_are_refused(tmp_path):
    (path := tmp_path / "words.csv").write_text("t,v\n1,a\n2,b\n")
    with pytest.raises(TypeError, match=r"holds numbers.* not str"):
        Series(path, column="v", time="t", dtype=str)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("max", ("01/02/2024",), "start: '01/02/2024' is not an ISO date"),
        ("max", ("today",), "not an ISO date"),
        ("max", (None, 5), "stop: 5 is not a date"),
        ("max", ("2024-01-01T00Z",), "the data has none"),
        ("max", (pd.NaT,), "not a value"),
        ("max", (["2024", "2026"], "2025"), "query 1: start is later than stop"),
        ("first_above", (np.nan,), "level: nan is not a value"),
        ("first_above", ("5",), "not a number"),
        ("first_above", (5, None, None, 105), "or_equal"),
        ("largest", (-1,), "negative"),
        ("rolling_max", (5,), "not a duration"),
        ("rolling_max", ("0s",), "positive"),
        ("rolling_max", ("1mo",), "no fixed length"),
        ("rolling_max", ("1h", ["2024"]), "not arrays"),
        ("buckets", ("1 fortnight",), "not a duration"),
        ("buckets", ("1ns",), "limit"),
        ("envelope", (0,), "at least 1"),
    ],
)
def test_arguments_that_are_refused(method, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(Series(ticks()), method)(*arguments)
