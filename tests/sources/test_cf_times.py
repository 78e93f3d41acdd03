"""Counts such as "days since 2000-01-01" give the dates that xarray and cftime give."""

import cftime
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from nsvindex._sources.base import ReadOptions
from nsvindex._sources.cf_times import from_counts
from nsvindex._sources.memory.arrays import open_ndarray

pytestmark = pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")


def decoded(numbers, units, calendar="standard"):
    source = from_counts(open_ndarray(np.array(numbers), ReadOptions()), units, calendar)
    return source.read(0, len(numbers)).values


def by_xarray(numbers, units, calendar="standard"):
    variable = ("x", np.array(numbers), {"units": units, "calendar": calendar})
    dates = xr.decode_cf(xr.Dataset({"a": variable}))["a"].to_numpy()
    return (
        np.array([day.isoformat() for day in dates], "M8[us]") if dates.dtype == object else dates
    )


@pytest.mark.parametrize(
    "origin",
    [
        *("20200315", "2020-03-15 1230", "19500101T000000Z", "20200315 123005", "202003151230"),
        *("2020/03/15", "2020-3-5 1:2:3.5", "2020", "2020-03", "2020-03-15_12:00:00"),
        *("2020-03-15 00:00:00 utc", "2020-03-15 12", "2020-03-15T06:00:00-06:30"),
        *("2020-03-15 06:00 +0100", "2020-03-15 06:00:00 -6:00", "1970-01-01 00:00:00 0:00"),
    ],
)
def test_origins(origin):
    units = f"hours since {origin}"
    assert list(decoded([0, 30], units)) == list(by_xarray([0, 30], units))


def test_an_origin_with_a_named_month():
    assert decoded([1], "days since 15-MAR-2020 06:00:00") == np.datetime64("2020-03-16T06")


@pytest.mark.parametrize(
    "unit",
    [
        *(cftime._cftime.microsec_units + cftime._cftime.millisec_units),
        *("s", "sec", "secs", "Second", "min", "mins", "h", "hr", "hrs", "HOURS", "d", "day"),
    ],
)
def test_units(unit):
    units = f"{unit} since 2020-03-15"
    assert list(decoded([1.1, 7], units)) == list(by_xarray([1.1, 7], units))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.sampled_from(["standard", "proleptic_gregorian", "noleap"]),
    st.sampled_from(["0001-01-01", "1500-03-01 06:00", "1700-02-28", "1900-01-01", "2100-12-31"]),
    st.sampled_from(["days", "hours", "seconds"]),
    st.integers(1600, 2400),
    st.integers(0, 366 * 1440),
)
def test_doubles_in_each_calendar(calendar, origin, unit, year, minutes):
    units = f"{unit} since {origin}"
    first = cftime.date2num(cftime.datetime(year, 1, 1, calendar=calendar), units)
    numbers = [first + minutes / {"days": 1440, "hours": 60, "seconds": 1 / 60}[unit]]
    assert decoded(numbers, units, calendar) == by_xarray(numbers, units, calendar)


@pytest.mark.filterwarnings("ignore::cftime.CFWarning")
@pytest.mark.parametrize(
    ("number", "origin", "calendar"),
    [
        (737000, "0000-01-01", "proleptic_gregorian"),
        (2459000, "-4713-01-01 12:00", "standard"),
        (200000, "1500-02-29", "standard"),
        (365 * 3 + 59, "0001-01-01", "365_day"),
    ],
)
def test_distant_origins(number, origin, calendar):
    expected = cftime.num2date(number, f"days since {origin}", calendar).isoformat()
    assert decoded([number], f"days since {origin}", calendar) == np.datetime64(expected)


@pytest.mark.parametrize(
    ("units", "calendar", "cause"),
    [
        *(("days since 2000-01-01", name, "convert_calendar") for name in ("360_day", "julian")),
        ("days since 1000-01-01", "standard", "Julian"),
        ("months since 2000-01-01", "standard", "fixed length"),
        ("days since 2001-02-29", "standard", "no date"),
        ("days since 2000-02-29", "noleap", "no date"),
        ("days since launch", "standard", "no date"),
        ("days", "standard", "not a unit"),
    ],
)
def test_what_is_no_date_is_refused(units, calendar, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        decoded([1], units, calendar)
