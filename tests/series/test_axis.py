"""The keywords of the time axis, in several formats and against pandas."""

import re
import sys
import warnings
from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from nsvindex import Panel, Series

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ZONES = ["Europe/Berlin", "America/Sao_Paulo", "Australia/Lord_Howe", "Asia/Kolkata", "-03:30"]
FORMATS = [
    *("%d %m %Y %H:%M:%S", "%Y%m%d%H%M%S", "%Y-%j %H.%M.%S", "%b %d %Y %I:%M:%S %p"),
    *("%A, %d %B %Y at %Hh%M:%S.%f", "%S:%M:%H %d/%m/%Y", "%G-W%V-%u %H%M%S"),
]
WRITERS = {
    "frame": None,
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "jsonl": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "nc": lambda frame, path: frame.to_xarray().to_netcdf(path),
}


def times_of(series):
    """Of all rows, in the order of the data."""
    return series.take(series.positions()).to_pandas().sort_values("position")["time"].tolist()


def spellings(stamps):
    """Columns that spell the times, each with the keywords that read them."""
    seconds = (stamps - pd.Timestamp(0)) // pd.Timedelta("1s")
    day, clock = stamps.strftime("%Y-%m-%d"), stamps.strftime("%H:%M:%S")
    hms = {"h": stamps.hour, "min": stamps.minute, "s": stamps.second}
    packed = stamps.strftime("%Y%m%d").astype(int), stamps.strftime("%H%M%S").astype(int)
    return [
        ({"d": day, "c": clock}, {}),
        ({"c": clock, "d": day}, {}),
        ({"d": day, **hms}, {}),
        ({"a": stamps.year, "b": stamps.month, "c": stamps.day, **hms}, {}),
        ({"Day": stamps.day, "Month": stamps.month, "Year": stamps.year, "c": clock}, {}),
        ({"Year": stamps.year, "DoY": stamps.day_of_year, "Hour": seconds % 86400 / 3600}, {}),
        ({"d": packed[0], "c": clock}, {}),
        ({"d": packed[0], "c": packed[1]}, {"time_format": "%Y%m%d %H%M%S"}),
        ({"t": seconds}, {"time_unit": "s"}),
        ({"t": seconds * 1000.0}, {"time_unit": "ms"}),
        ({"t": seconds * 10**6}, {"time_unit": "us"}),
        ({"t": seconds / 86400 + 25569}, {"time_unit": "excel"}),
        ({"t": seconds - 86400}, {"time_unit": "seconds since 1970-01-02"}),
        *(({"t": stamps.strftime(each)}, {"time_format": each}) for each in FORMATS),
    ]


@settings(max_examples=6)
@given(st.lists(st.integers(-2 * 10**9, 4 * 10**9), min_size=1, max_size=6, unique=True))
def test_every_spelling_gives_the_same_times(seconds):
    stamps = pd.to_datetime(sorted(seconds), unit="s")
    for columns, keywords in spellings(stamps):
        frame = pd.DataFrame(columns).assign(v=1)
        series = Series(frame, column="v", time=list(columns), **keywords)
        assert times_of(series) == stamps.tolist(), (columns, keywords)


@pytest.mark.parametrize("kind", WRITERS)
def test_each_keyword_in_each_format(kind, tmp_path):
    stamps = pd.DatetimeIndex(["2024-01-31 00:07:30", "2024-02-29 13:30:00", "2024-12-31 22:15:00"])
    ways = spellings(stamps)[:15]
    frame = pd.DataFrame({"v": [1, 9, 5]})
    for columns, keywords in ways if kind in ("frame", "csv") else ways[::3] + ways[7:9]:
        data = frame.assign(**columns)
        if write := WRITERS[kind]:
            write(data, data := tmp_path / f"data.{kind}")
        with Series(data, column="v", time=list(columns), tz="UTC", **keywords) as series:
            assert times_of(series) == stamps.tz_localize("UTC").tolist(), (columns, keywords)
    with Series(data, column="v", rate=4) as series:
        assert series.max().time == np.timedelta64(250, "ms")


@pytest.mark.parametrize("kind", ["frame", "parquet", "xlsx"])
def test_dates_and_clocks_of_their_own_types(kind, tmp_path):
    data = pd.DataFrame({"d": [date(2024, 1, 13)] * 2, "c": [time(0), time(14, 5)], "v": [1, 9]})
    if kind != "frame":
        WRITERS[kind](data, data := tmp_path / f"data.{kind}")
    with Series(data, time=["d", "c"]) as series:
        assert series.max().time == np.datetime64("2024-01-13T14:05")
    with pytest.warns(UserWarning, match=re.escape("time=['d', 'c']")):
        Series(data, column="v", time="d").close()


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"d": ["2024-01-31"], "c": ["24:00"]}, "2024-02-01"),
        ({"d": ["2024-01-31"], "c": ["12:05 AM"]}, "2024-01-31 00:05"),
        ({"d": [20240131], "h": [24]}, "2024-02-01"),
        ({"d": [20240131], "c": [930]}, "2024-01-31 09:30"),
        ({"d": [20240131], "c": [93005]}, "2024-01-31 09:30:05"),
        ({"d": ["2024-01-31"], "c": ["01:05"], "half": ["PM"]}, "2024-01-31 13:05"),
        ({"y": [2024], "m": ["Feb"], "d": [3]}, "2024-02-03"),
        ({"y": [98], "m": [2]}, "1998-02-01"),
        ({"year": [1998], "doy": [366], "hour": [0]}, "1999-01-01"),
        ({"year": [2024], "doy": [1.25]}, "2024-01-01 06:00"),
    ],
)
def test_parts_at_their_edges(columns, expected):
    series = Series(columns | {"v": [1]}, time=list(columns))
    assert times_of(series) == [pd.Timestamp(expected)]


@pytest.mark.parametrize(("name", "clock"), [("HHMM", time(0, 10)), ("hhmmss", time(0, 0, 10))])
def test_the_name_of_a_packed_clock_counts_just_after_midnight(name, clock):
    series = Series({"d": ["2024-01-31"], name: [10], "v": [1]}, time=["d", name])
    assert times_of(series) == [datetime.combine(date(2024, 1, 31), clock)]


def test_six_digits_are_a_date_with_the_year_first():
    table = {"d": [81109], "c": [203615], "v": [1]}
    with pytest.warns(UserWarning, match="YYMMDD.*time_format="):
        assert times_of(Series(table, time=["d", "c"])) == [datetime(2008, 11, 9, 20, 36, 15)]
    series = Series(table, time=["d", "c"], time_format="%d%m%y %H%M%S")
    assert times_of(series) == [datetime(2009, 11, 8, 20, 36, 15)]


@pytest.mark.parametrize(
    ("columns", "keywords", "message"),
    [
        ({"y": [2023], "m": [2], "d": [29]}, {}, "2023 2 29 is no time"),
        ({"y": [2023], "m": [1.5], "d": [1]}, {}, "is no time"),
        ({"d": ["2024-01-31"], "h": [24], "m": [1]}, {}, "is no time"),
        ({"d": ["2024-01-31"], "period": [48]}, {}, "no hour of a day"),
        ({"a": [2024], "b": [45], "c": [130]}, {}, "time_format='%Y %j %H%M'"),
        ({"a": [2024], "b": [5], "c": [130]}, {}, "time_format='%Y %j %H%M'"),
        ({"a": [45], "b": [130]}, {}, "time_format='%j %H%M'"),
        ({"year": [2024], "doy": [0]}, {}, "is no time"),
        ({"hour": [9], "minute": [5]}, {}, "several columns of time are"),
        ({"a": ["2024-01-31"], "b": ["2024-01-31"]}, {}, "several columns of time are"),
        ({"t": ["2024-01-31"]}, {"time_unit": "s"}, "is for numbers"),
        ({"t": [10**18]}, {"time_unit": "excel"}, "is no date"),
        ({"t": [1705154400000]}, {"time_unit": "s"}, "pass time_unit='ms'"),
        ({"t": [5]}, {"tz": "UTC"}, "time_unit="),
        ({"t": ["31/01/2024"]}, {"time_format": "%m/%d/%Y"}, "row 0.*time_format='%d/%m/%Y'"),
    ],
)
def test_times_that_are_refused(columns, keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Series(columns | {"v": [1]}, time=list(columns), **keywords)


@settings(max_examples=20)
@given(st.sampled_from(ZONES), st.sampled_from([10, 15, 30]), st.integers(0, 99), st.booleans())
def test_a_wall_clock_gives_the_days_of_pandas(zone, minutes, seed, newest_first):
    minutes = min(minutes, 15) if "Howe" in zone else minutes
    stamps = pd.date_range("2017-01-01", "2018-01-01", freq=f"{minutes}min", tz=zone)
    # The weekends, on which clocks change, of the months in which they do.
    stamps = stamps[(stamps.day_of_week > 4) & stamps.month.isin([2, 3, 4, 10])]
    values = pd.Series(np.random.default_rng(seed).permutation(len(stamps)), stamps)
    rows = values[::-1] if newest_first else values
    series = Series(rows.to_numpy(), time=rows.index.tz_localize(None), tz=zone)
    assert (pd.DatetimeIndex(times_of(series)) == rows.index).all()
    expected = values.groupby(stamps.tz_localize(None).floor("D")).max()
    assert series.max(every="1d").value.compressed().tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2024-01-13T14:00:00.0/2024-01-13T14:01:00.0", "2024-01-13 14:00"),
        ("13.01.2024 14:00 - 13.01.2024 15:00 (CET/CEST)", "2024-01-13 14:00"),
        ("13/01/2024 14:00 to 15:00", "2024-01-13 14:00"),
        ("[2024-01-13 14:00:00]", "2024-01-13 14:00"),
        ("13.01.2024 14:00 Uhr", "2024-01-13 14:00"),
        ("January 13, 2024 at 2:00PM", "2024-01-13 14:00"),
        ("Sat Jan 13 2024 14:00:00 GMT+0100 (Central European Standard Time)", "2024-01-13 13:00Z"),
        ("2024-01-13T14:00:00+01:00[Europe/Paris]", "2024-01-13 13:00Z"),
        ("2024-01-13 14:00:00.5 -0500 EST", "2024-01-13 19:00:00.5Z"),
        ("2024-01-13 14:00:00.1234567890", "2024-01-13 14:00:00.123456789"),
        *(
            (cell, "2024-01-13 14:05")
            for cell in (
                *("13/01/2024 - 14:05", "2024-01-13-14:05", "2024/01/13/14:05:00"),
                *("14:05 - 13.01.2024", "14:05:00 13/1/2024", "2:05 PM, Jan 13, 2024"),
                *("Jan 13, 2024 @ 14:05:00.000", "'2024-01-13 14:05'", "Sa, 13.01.2024 14:05"),
                *("Sat 01/13/2024 14:05", "13/01/2024 2:05:00 p. m."),
            )
        ),
        ("2024-01-13 14:00 (UTC)", "2024-01-13 14:00Z"),
        ("2023Q4", "2023-10-01"),
        ("Q2 2023", "2023-04-01"),
        ("2025-W01", "2024-12-30"),
        ("2 days 01:00:02.5", "49h2500ms"),
        ("59:02.5", "59min2500ms"),
    ],
)
def test_rare_spellings_as_cells_and_as_bounds(cell, expected):
    series = Series([1], time=[cell])
    assert times_of(series) == [(pd.Timestamp if "-" in expected else pd.Timedelta)(expected)]
    assert (len(series.positions(None, cell)), len(series.positions(cell))) == (0, 1)


@pytest.mark.parametrize(
    ("time_format", "tz", "cells", "expected"),
    [
        ("%Z %x %H:%M", "Asia/Tokyo", ["UTC 01/02/24 12:00"], "2024-01-02T21:00+09:00"),
        (
            "%b %d %H:%M %Z %Y",
            "America/New_York",
            ["Nov 03 01:30 EDT 2024", "Nov 03 01:45 EST 2024", "Nov 03 07:00 UTC 2024"],
            "2024-11-03T01:30-04:00 2024-11-03T01:45-05:00 2024-11-03T02:00-05:00",
        ),
        ("%Y-%W", None, ["2024-01", "2024-30"], "2024-01-01 2024-07-22"),
        ("%Y-%U", None, ["2024-01", "2024-30"], "2024-01-07 2024-07-28"),
        ("%G-%V", None, ["2020-53", "2021-01"], "2020-12-28 2021-01-04"),
        (
            "%Y %j %H%M",
            None,
            ["2024 60 5", "2024 60 130", "2024 60 2400"],
            "2024-02-29T00:05 2024-02-29T01:30 2024-03-01",
        ),
        ("%d/%m %H%M%S", None, ["5/1 13000"], "1900-01-05T01:30"),
        ("%Y-%j %H:%M", None, ["2024-366 00:24", "2024-366 24:00"], "2024-12-31T00:24 2025-01-01"),
        ("%Y%m%d %H%M%S%f", None, ["20240113 140509123"], "2024-01-13T14:05:09.123"),
        ("%b %d %H", None, ["Mar 01 10"], "1900-03-01T10:00"),
        (
            "%Y-%m-%d %H:%M %p",
            None,
            ["2024-01-01 11:00 AM", "2024-01-01 01:00 PM"],
            "2024-01-01T11:00 2024-01-01T13:00",
        ),
    ],
)
def test_fields_that_strptime_would_ignore(time_format, tz, cells, expected):
    series = Series(list(range(len(cells))), time=cells, time_format=time_format, tz=tz)
    assert times_of(series) == [pd.Timestamp(time, tz=tz) for time in expected.split()]
    assert series.min(cells[-1]).position == len(cells) - 1


@pytest.mark.parametrize("time_format", [None, "%Y-%m-%d %H:%M %Z"])
def test_names_of_zones_lead_to_their_zone(time_format):
    cells = ["2024-01-15 09:00 GMT", "2024-07-15 09:00 BST"]
    with pytest.raises(ValueError, match=r"cannot be compared.*tz='Europe/London'"):
        Series([1, 2], time=cells, time_format=time_format)
    with pytest.warns(UserWarning, match="times in BST are taken for.*tz='Europe/London'"):
        Series([1, 2], time=cells, time_format=time_format, tz="Asia/Tokyo")
    series = Series([1, 2], time=cells, time_format=time_format, tz="Europe/London")
    assert series.max().time.isoformat() == "2024-07-15T09:00:00+01:00"


@pytest.mark.parametrize(
    ("tz", "minutes"), [("+1", 60), ("-2", -120), ("+10", 600), ("+130", 90), ("-3:30", -210)]
)
def test_an_offset_may_lack_its_zeros(tz, minutes):
    assert Series([1], time=["2024-01-01"], tz=tz).max().time.utcoffset() == timedelta(
        0, 60 * minutes
    )


@pytest.mark.parametrize(
    ("clocks", "zone"),
    [
        (["21:00-22:00", "22:00-23:00", "23:00-24:00"], ""),
        (["21:00-05:00", "22:00-05:00", "23:00-05:00"], "-05:00"),
    ],
)
def test_the_end_of_an_interval_is_no_offset(clocks, zone):
    series = Series([1, 2, 3], time=[f"13.01.2024 {clock}" for clock in clocks])
    assert times_of(series) == [pd.Timestamp(f"2024-01-13 {at}:00{zone}") for at in (21, 22, 23)]


@pytest.mark.parametrize("day", ["1899-12-30", "1900-01-01"])
def test_a_clock_may_have_a_dummy_date(day):
    table = {"Date": ["2024-01-13"] * 2, "Time": [f"{day} 00:00", f"{day} 14:05"], "v": [1, 9]}
    table = pd.DataFrame(table).astype({"Date": "M8[s]", "Time": "M8[s]"})
    with pytest.warns(UserWarning, match=re.escape("time=['Date', 'Time']")):
        Series(table, column="v", time="Date")
    assert Series(table, time=["Date", "Time"]).max().time == np.datetime64("2024-01-13T14:05")


def test_names_of_parts_may_be_in_angle_brackets():
    table = {"<DATE>": [20240113] * 2, "<TIME>": [93000, 140500], "v": [1, 9]}
    with pytest.warns(UserWarning, match=re.escape("time=['<DATE>', '<TIME>']")):
        Series(table, column="v", time="<DATE>")


def test_a_point_may_stand_between_hours_and_minutes(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "d,c,v\n2024-01-13,9.15,1\n2024-01-13,9.30,9\n2024-01-13,10.00,2\n"
    )
    with pytest.warns(UserWarning, match="decimal hours.*%H.%M"):
        Series(path, time=["d", "c"])
    series = Series(path, time=["d", "c"], time_format="%Y-%m-%d %H.%M")
    assert series.max().time == np.datetime64("2024-01-13T09:30")


def test_a_bound_may_be_finer_than_nanoseconds():
    series = Series([1, 2], time=np.array([0, 1], "m8[ns]"))
    assert series.max(None, "0:00:00.0000000011").position == 1


def test_zoned_nanoseconds_need_no_pandas(monkeypatch):
    series = Series([3, 2, 1], time=np.arange(3), time_unit="ns", tz="+01:00")
    monkeypatch.setitem(sys.modules, "pandas", None)
    time = series.first_below(3).time
    assert str(time) == "1970-01-01 01:00:00.000000001+01:00"
    assert series.max(time).position == 1


def test_a_format_keeps_utc():
    keywords = {"time_format": "%Y%m%d %H %Z", "tz": "Asia/Tokyo"}
    assert Series([1], time=["20240113 14 UTC"], **keywords).max().time.hour == 23


@pytest.mark.parametrize("kind", ["frame", "csv", "jsonl"])
def test_a_marker_that_can_be_no_time_marks_a_missing_one(kind, tmp_path):
    data = pd.DataFrame({"t": ["2024-01-13", "reset", "0000-00-00"], "v": ["1", "reset", "reset"]})
    if write := WRITERS[kind]:
        write(data, data := tmp_path / f"data.{kind}")
    with Series(data, time="t", column="v", dtype="i8", missing=["reset", "0000-00-00"]) as series:
        assert times_of(series) == [datetime(2024, 1, 13)]


def test_times_with_and_without_an_offset_in_one_column():
    series = Series([1, 2], time=["2024-07-01 12:00", "2024-07-01T11:00Z"], tz="Europe/Berlin")
    assert [f"{stamp:%H%z}" for stamp in times_of(series)] == ["12+0200", "13+0200"]


def test_times_with_a_zone_and_counts_since_1970_are_converted():
    for times, keywords in ((["2024-01-13T14:00Z"], {}), ([1705154400], {"time_unit": "s"})):
        series = Series([1], time=times, tz="Asia/Tokyo", **keywords)
        assert str(series.max().time) == "2024-01-13 23:00:00+09:00"


@pytest.mark.parametrize(
    ("day", "message", "taken"),
    [("2024-10-27", "comes twice", "02:30:00+02:00"), ("2024-03-31", "skipped", "03:00:00+02:00")],
)
def test_a_time_that_the_order_does_not_settle(day, message, taken):
    times = [f"{day} {clock}" for clock in ("01:00", "02:30", "04:00")]
    with pytest.warns(UserWarning, match=f"row 1.*{message}"):
        series = Series([1, 9, 5], time=times, tz="Europe/Berlin")
    assert str(series.max().time) == f"{day} {taken}"


@pytest.mark.parametrize(
    ("cells", "keywords", "bound"),
    [
        (["13/01/2024", "01/02/2024"], {}, "01/02/2024"),
        (["01/13/2024 9:00 AM", "02/01/2024 1:00 PM"], {}, "02/01/2024 1:00 PM"),
        (["13 Jan 2024", "01 Feb 2024"], {}, "01 Feb 2024"),
        (["13 01 2024 09h", "01 02 2024 09h"], {"time_format": "%d %m %Y %Hh"}, "01 02 2024 09h"),
        (["13 01 2024 09h", "01 02 2024 09h"], {"time_format": "%d %m %Y %Hh"}, "01 02 2024"),
        ([20240113, 20240201], {"time_format": "%Y%m%d"}, 20240201),
        ([1705154400, 1706745600], {"time_unit": "s"}, 1706745600),
        ([1705154400, 1706745600], {"time_unit": "s"}, "1706745600"),
        ([1705154400, 1706745600], {"time_unit": "s"}, "20240201"),
        ([2024011309, 2024020109], {"time_format": "%Y%m%d%H"}, "20240201"),
        ([241231, 250101], {"time_format": "%y%m%d"}, "2025"),
        ([130124, 10224], {"time_format": "%d%m%y"}, 10224),
        ([45304, 45323.5], {"time_unit": "excel"}, 45323.5),
        (["9:00 AM", "1:00 PM"], {}, "1:00 PM"),
        (["09h00", "13h00"], {"time_format": "%Hh%M"}, "13h00"),
    ],
)
def test_a_bound_may_be_written_as_the_cells_are(cells, keywords, bound, tmp_path):
    path = tmp_path / "data.csv"
    pd.DataFrame({"t": cells, "v": [9, 1]}).to_csv(path, index=False)
    # The second time, the index alone knows how the cells were written.
    for _ in range(2):
        with Series(path, time="t", index=tmp_path / "data.nsv", **keywords) as series:
            assert (series.max(bound).value, series.min(None, bound).value) == (1, 9)


@pytest.mark.parametrize("step", [1, -1])
def test_a_clock_passes_midnight(step):
    clocks = ["22:00", "23:59", "00:01", "11:00", "22:30", "00:00"]
    series = Series(np.arange(6)[::step], time=clocks[::step])
    minutes = [1320, 1439, 1441, 2100, 2790, 2880]
    assert times_of(series) == [timedelta(minutes=each) for each in minutes[::step]]


def test_rows_without_a_time_are_left_out():
    times = ["2024-01-13", None, "2024-01-14", None]
    assert Series([1, None, 5, None], time=times).max().position == 2
    with pytest.warns(UserWarning, match="row 1 .*left out, as is 1 other") as caught:
        assert Series([1, 9, 5, 8], time=times).max().position == 2
    assert len(caught) == 1


def test_a_rate_makes_durations_from_zero():
    series = Series(np.arange(1000), rate=360)
    assert series.max(None, "1s").position == 359
    assert series.max().time == np.timedelta64(999 * 10**9 // 360, "ns")
    with pytest.raises(ValueError, match="does not tell its rate"):
        Series([1, 2], rate="auto")


def test_buckets_have_an_edge_at_the_origin():
    stamps = pd.date_range("2019-03-01", "2022-03-01", freq="7h")
    values = pd.Series(np.random.default_rng(0).permutation(len(stamps)), stamps)
    series = Series(values)
    years = values.resample("YS-OCT").max()
    assert series.max(every="1y", origin="2020-10-01").value.tolist() == years.tolist()
    days = values.resample("24h", offset="9h").min()
    assert series.min(every="1d", origin="2020-05-05 09:00").value.tolist() == days.tolist()


def test_advice_in_python_names_keywords_that_can_be_pasted():
    table = {"t": [1705136400, 1705154400], "v": [1, 9]}
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert Series(table, time="t").max().time == 1705154400
    [(keyword, value)] = (
        re.search(r"pass (\w+)='(\w+)'$", str(w.message)).groups() for w in caught
    )
    assert Series(table, time="t", **{keyword: value}).max().time == np.datetime64("2024-01-13T14")


@pytest.mark.parametrize(
    ("origin", "hour"),
    [
        *(("2024-01-01", 0), ("2024-01-01 00:00:00", 0), ("2024-1-1 0:0:0.0", 0)),
        *(("2024-01-01 UTC", 9), ("2024-01-01T00:00:00Z", 9), ("2024-01-01 00:00:00 0:00", 9)),
        *(("2024-01-01 00:00+01:00", 8), ("2024-01-01 00:00:00.0 -6", 15)),
    ],
)
def test_a_zone_in_cf_units_is_converted(origin, hour, tmp_path):
    units = f"hours since {origin}"
    assert Series([1], time=[0], time_unit=units, tz="Asia/Tokyo").max().time.hour == hour
    for number in range(2):
        times = "t", [number], {"units": units, "calendar": "proleptic_gregorian"}
        grid = xr.Dataset({"v": (("t", "x"), [[-number, 0]])}, {"t": times})
        grid.to_netcdf(tmp_path / f"{number}.nc")
    with Panel(str(tmp_path / "*.nc"), column="v", tz="Asia/Tokyo") as panel:
        assert panel[0].max().time.hour == hour


def test_cf_times_that_likely_are_in_utc(tmp_path):
    times = "t", [0, 1], {"units": "hours since 2024-01-01", "calendar": "gregorian"}
    xr.Dataset({"v": ("t", [2, 1])}, {"t": times}).to_netcdf(tmp_path / "a.nc")
    with (
        pytest.warns(UserWarning, match="if they are in UTC.*leave out tz="),
        Series(tmp_path / "a.nc", column="v", time="t", tz="Asia/Tokyo") as series,
    ):
        assert series.max().time.hour == 0
