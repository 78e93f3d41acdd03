"""What a Series reads: real values in a NumPy type, with their zone."""

from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

from nsvindex import Series
from nsvindex._sources.base import OBJECT_BATCH_LENGTH
from tests.support.sources import describe, read

BERLIN = ZoneInfo("Europe/Berlin")
ZONED = [datetime(2020, 10, 25, 2, 30, fold=1, tzinfo=BERLIN), None]
MONTHS = pd.PeriodIndex(["2020-03", None], freq="M")
ORDERED = pd.Categorical([20, 10], ordered=True)


@pytest.mark.parametrize(
    ("source", "expected", "kind"),
    [
        ([date(1, 1, 2), None], [np.datetime64("0001-01-02"), None], "M"),
        (pd.Series([date(2020, 1, 2), pd.NaT]), [np.datetime64("2020-01-02"), None], "M"),
        ([pd.Timestamp(1), pd.NaT], [np.datetime64(1, "ns"), None], "M"),
        ([timedelta(seconds=-1.5)], [np.timedelta64(-1500, "ms")], "m"),
        ([timedelta.max], [timedelta.max], "O"),
        (MONTHS, [np.datetime64("2020-03-01"), None], "M"),
        (pa.array(MONTHS), [np.datetime64("2020-03-01"), None], "M"),
        (np.array([2**62 + 1, None]), [2**62 + 1, None], "i"),
        (np.array([2**70, None]), [2**70, None], "O"),
        (pl.Series([Decimal("0.1")]), [Decimal("0.1")], "O"),
    ],
)
def test_values_and_their_type(source, expected, kind):
    assert read(source, true_values=True) == expected
    assert describe(source, true_values=True).dtype.kind == kind


@pytest.mark.parametrize(
    "make",
    [list, np.array, pd.Series, pl.Series, pa.array, lambda at: xr.Dataset({"t": pd.Index(at)}).t],
)
def test_zoned_times_are_in_utc(make):
    assert read(make(ZONED), true_values=True) == [np.datetime64("2020-10-25T01:30"), None]
    assert describe(make(ZONED), true_values=True).zone == BERLIN


def test_zones():
    long = describe(iter(ZONED * OBJECT_BATCH_LENGTH), true_values=True)
    assert (long.dtype, long.zone) == ("M8[us]", BERLIN)
    offset = pa.array([0], pa.timestamp("s", "-03:30"))
    assert describe(offset).zone == timezone(timedelta(hours=-3.5))
    assert describe([*ZONED, datetime(2020, 1, 1, tzinfo=UTC)], true_values=True).zone == UTC
    with pytest.raises(TypeError, match="with and without a time zone"):
        describe([*ZONED, datetime(2020, 1, 1)], true_values=True)


@pytest.mark.parametrize(
    "source", [ORDERED, pa.array(ORDERED), pl.Series(["a"], dtype=pl.Enum(["a"]))]
)
def test_codes_are_refused(source):
    with pytest.raises(TypeError, match="ordered categories"):
        describe(source, true_values=True)


class Season(tzinfo):
    """One offset of a zone, as pytz has them."""

    def __init__(self, zone, hours):
        self.zone, self._offset = zone, timedelta(hours=hours)

    def utcoffset(self, moment):
        return moment and self._offset


def test_the_seasons_of_a_zone_are_one_zone():
    def times(zone):
        winter, summer = Season(zone, 1), Season(zone, 2)
        return [datetime(2024, 1, 1, tzinfo=winter), datetime(2024, 7, 1, 1, tzinfo=summer)]

    assert Series([9, 1], time=times("Europe/Berlin")).max("2024-07-01").time.tzinfo == BERLIN
    assert describe(times(None), true_values=True).zone == UTC


def test_categories_keep_their_zone_and_their_periods():
    zoned = pd.Categorical(pd.DatetimeIndex(ZONED))
    assert describe(zoned, role="time", true_values=True).zone == BERLIN
    months = read(pd.Categorical(MONTHS), role="time", true_values=True)
    assert months == [np.datetime64("2020-03-01"), None]


@pytest.mark.filterwarnings("ignore:.*is missing")
@pytest.mark.parametrize(
    ("times", "time_format", "last"),
    [
        ([202401310900, np.nan, 202401311000], "%Y%m%d%H%M", "10:00"),
        ([20240131090000, np.nan, 20240131090000.5], "%Y%m%d%H%M%S.%f", "09:00:00.5"),
    ],
)
def test_floats_that_spell_times(times, time_format, last):
    series = Series([1, 2, 3], time=np.array(times), time_format=time_format)
    assert series.max().time == np.datetime64(f"2024-01-31T{last}")
