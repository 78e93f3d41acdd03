"""pandas, Polars, Arrow, xarray and Dask objects."""

from datetime import date, time
from decimal import Decimal

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

from nsvindex._sources.base import ReadOptions
from nsvindex._sources.opening import open_source
from tests.support.sources import batches, describe, read

LARGE = [2**62 + 1, None, 2**62]
WORDS = ["b", None, "a"]
SIZES = ["small", "medium", "large"]
# The clocks go back between these two, so local time has them in the wrong order.
INSTANTS = [np.datetime64("2020-10-25T00:45"), None, np.datetime64("2020-10-25T01:15")]
BERLIN = (
    pd.Series(pd.to_datetime(INSTANTS, utc=True)).dt.tz_convert("Europe/Berlin").dt.as_unit("us")
)
DECIMALS = [Decimal("1.000000000000000000001"), None, Decimal(1)]
ORDERED = pd.Categorical(["large", None, "small"], SIZES, ordered=True)
NEWEST = pl.CompatLevel.newest()


def labelled(values, metadata):
    array = pa.array(values).dictionary_encode()
    return pa.table([array], pa.schema([pa.field("a", array.type, metadata=metadata)]))


def ordered(indices, categories):
    return pa.DictionaryArray.from_arrays(pa.array(indices, "int8"), categories, ordered=True)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (pd.Series([3, 1, 2], index=[2, 0, 1]), [3, 1, 2]),
        (pd.RangeIndex(4, 0, -2), [4, 2]),
        (pd.Series(LARGE, dtype="Int64"), LARGE),
        (pd.Index(LARGE, dtype="UInt64"), LARGE),
        (pd.array(LARGE, dtype="int64[pyarrow]"), LARGE),
        (pd.Series([0.5, None], dtype="Float32"), [0.5, None]),
        (pd.Series([True, None], dtype="boolean"), [True, None]),
        (pd.Series(WORDS), WORDS),
        (pd.Series(WORDS, dtype="string[python]"), WORDS),
        (pd.Series(["a", pd.NA, pd.NaT], dtype=object), ["a", None, None]),
        ([1, pd.NA, pd.NaT], [1, None, None]),
        (BERLIN, INSTANTS),
        (pd.to_datetime(INSTANTS), INSTANTS),
        (pd.PeriodIndex(["1970-03", None], freq="M"), [2, None]),
        (pd.Series(ORDERED), [2, None, 0]),
        (pd.cut([5, 1], [0, 2, 9]), [1, 0]),
        (pd.arrays.SparseArray([0, 2**62 + 1, 0]), [0, 2**62 + 1, 0]),
        (pd.arrays.SparseArray([np.nan, 1.5]), [None, 1.5]),
        (pd.interval_range(0, 1), [pd.Interval(0, 1)]),
        (pl.Series(LARGE), LARGE),
        (pl.Series([2**100, None], dtype=pl.Int128), [2**100, None]),
        (pl.Series([True, None]), [True, None]),
        (pl.Series([0.5, None, np.nan], dtype=pl.Float32), [0.5, None, None]),
        (pl.Series(WORDS), WORDS),
        (pl.Series(WORDS, dtype=pl.Categorical), WORDS),
        (pl.Series(["large", None, "small"], dtype=pl.Enum(SIZES)), [2, None, 0]),
        (pl.Series(DECIMALS), DECIMALS),
        (pl.Series(BERLIN), INSTANTS),
        (pl.Series([date(2020, 1, 2), None]), [np.datetime64("2020-01-02"), None]),
        (pl.Series([time(1), None]), [np.timedelta64(1, "h"), None]),
        (pl.Series([None]), [None]),
        (pa.array([0, *LARGE])[1:], LARGE),
        (pa.chunked_array([LARGE, [], [5]]), [*LARGE, 5]),
        (pa.chunked_array([], pa.int8()), []),
        (pa.array([True, False, None])[1:], [False, None]),
        (pa.array(np.array([1.5, 2], "f2"), mask=np.array([False, True])), [1.5, None]),
        (pa.array(WORDS, pa.string_view()), WORDS),
        (pa.array([b"b", None]), [b"b", None]),
        (pa.array(DECIMALS), DECIMALS),
        (pa.array(BERLIN), INSTANTS),
        (pa.array([date(1960, 1, 2), None]), [np.datetime64("1960-01-02"), None]),
        (pa.array([time(1), None], pa.time32("s")), [np.timedelta64(1, "h"), None]),
        (pa.nulls(2), [None, None]),
        (pa.array(WORDS).dictionary_encode(), WORDS),
        (pa.array(LARGE).dictionary_encode(null_encoding="encode"), LARGE),
        (pa.RunEndEncodedArray.from_arrays([2, 3], [7, None]), [7, 7, None]),
        (pa.array(pd.PeriodIndex(["1970-03", None], freq="M")), [2, None]),
        (pa.array(ORDERED), [2, None, 0]),
        (pa.chunked_array([ordered([2, 1, 0], [0.5, np.nan, 0.1])] * 2), [2, None, 0] * 2),
        (pa.ExtensionArray.from_storage(pa.bool8(), pa.array([-1, 0], "int8")), [True, False]),
        (pl.Series(WORDS, dtype=pl.Categorical).to_arrow(compat_level=NEWEST), WORDS),
        (labelled(WORDS, {"_PL_ENUM_VALUES": "1;b3;;é1;a"}), [0, None, 2]),
        (
            pa.chunked_array(
                [ordered([1], SIZES[:2]), ordered([2], SIZES), ordered([0], SIZES[1:])]
            ),
            [1, 2, 1],
        ),
        (xr.DataArray([1.5, np.nan]), [1.5, None]),
        (xr.DataArray(BERLIN), INSTANTS),
        (xr.DataArray(pd.Series(ORDERED)), [2, None, 0]),
        (da.ma.masked_equal(da.arange(3, chunks=2), 1), [0, None, 2]),
        (xr.DataArray(da.arange(3, chunks=2)), [0, 1, 2]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_values_and_nulls(source, expected):
    assert read(source) == expected


@pytest.mark.parametrize(
    "source", [pd.Series(LARGE, dtype="Int64"), pl.Series(LARGE), pa.array(LARGE)]
)
def test_integers_beside_nulls_keep_their_type(source):
    assert describe(source).dtype == np.int64
    assert read(source, missing=pd.NA) == LARGE
    assert read(source, missing=str(2**62)) == [2**62 + 1, None, None]


def test_numeric_columns_are_not_copied():
    values = np.arange(10)
    for source in (pd.Series(values, copy=False), pa.array(values), xr.DataArray(values)):
        assert np.shares_memory(batches(source)[0].values, values)


def test_missing_names_a_category_and_not_its_code():
    enum = pl.Series(["large", None, "small"], dtype=pl.Enum(SIZES))
    for source in (ORDERED, pa.array(ORDERED), enum):
        assert read(source, missing="large") == [None, None, 0]
        assert read(source, missing=0) == [2, None, 0]
    assert read(pd.Categorical([0, 9], [9, 0], ordered=True), missing=0) == [None, 0]


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame,
        pl.DataFrame,
        pa.table,
        pa.record_batch,
        lambda columns: pa.table(columns).to_reader(max_chunksize=1),
        lambda columns: pd.MultiIndex.from_frame(pd.DataFrame(columns)),
        lambda columns: xr.Dataset({name: ("x", values) for name, values in columns.items()}),
    ],
)
def test_choosing_a_column(table):
    columns = {"a": [1, 2], "b": [4, 3]}
    for column in ("b", 1, "1"):
        assert read(table(columns), column=column) == [4, 3]
        assert describe(table(columns), column=column).name == "b"
    assert read(table({"a": [1, 2]})) == [1, 2]
    for column in (None, "c", 2):
        with pytest.raises(ValueError, match="0: 'a', 1: 'b'"):
            read(table(columns), column=column)


def test_markers_for_periods():
    periods = pd.PeriodIndex(["1970-03", "1900-01"], freq="M")
    for source in (periods, pa.array(periods)):
        for marker in ("1900-01", periods[1], date(1900, 1, 1), -840, ["1900-01", "1800-01"]):
            assert read(source, missing=marker) == [2, None]
        with pytest.raises(ValueError, match="not a period"):
            read(source, missing="n/a")


def test_names():
    assert read(pd.Series([1], name="a"), column="a") == [1]
    assert read(xr.DataArray([1], name="a"), column="a") == [1]
    assert read({"Price ": [1], "price": [2], " Net  size": [3]}, column="net size") == [3]
    assert read({"Price": [1], "price": [2]}, column="price") == [2]
    dataset = xr.Dataset({"a": ("x", [1])}, coords={"x": [7]})
    assert (read(dataset), read(dataset, column="x")) == ([1], [7])
    with pytest.raises(ValueError, match="more than one column 'a'"):
        read(pd.DataFrame([[1, 2]], columns=["a", "a"]), column="a")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (pd.Categorical(["a"]), "as_ordered"),
        (pa.array([[1]]), "no order"),
        (pl.Series([[1]]), "no order"),
        (pa.array([(1, 0, 0)], pa.month_day_nano_interval()), "no order"),
        (pa.ExtensionArray.from_storage(pa.opaque(pa.int64(), "a", "b"), pa.array([1])), "opaque"),
        (pa.array(["10", "9"], pa.json_()), "no order"),
        (labelled([b"1"], {"ARROW:extension:name": "geoarrow.wkb"}), "geoarrow"),
        (pl.LazyFrame({"a": [1]}), "collect"),
    ],
)
def test_values_without_an_order_get_advice(source, message):
    with pytest.raises(TypeError, match=message):
        read(source)


def test_dictionaries_that_disagree_are_refused():
    with pytest.raises(ValueError, match="disagree"):
        read(pa.chunked_array([ordered([0], SIZES), ordered([0], SIZES[::-1])]))


def as_dask_array(data, options):
    with open_source(data, options) as source:
        return source.lazy and source.lazy.array


def test_the_dask_array_behind_a_source():
    table = da.arange(12, chunks=12).reshape(4, 3).rechunk(2)
    assert as_dask_array(table, ReadOptions(column="1")).compute().tolist() == [1, 4, 7, 10]
    dataset = xr.Dataset({"a": (("x", "y"), table), "b": ("x", np.arange(4))})
    flat = as_dask_array(dataset, ReadOptions(column="a", flatten=True))
    assert flat.compute().tolist() == read(table, flatten=True) == list(range(12))
    assert as_dask_array(dataset, ReadOptions(column="b")) is None
    assert as_dask_array(np.arange(3), ReadOptions()) is None
    with pytest.raises(ValueError, match="flatten"):
        as_dask_array(table, ReadOptions())


def test_dask_chunks_are_the_pieces():
    source = da.from_array(np.arange(9), chunks=((2, 0, 4, 3),))
    assert read(source) == list(range(9))
    assert describe(source).piece_starts().tolist() == [0, 2, 6]


def test_a_dask_array_of_unknown_length():
    values = da.arange(6, chunks=2)
    chosen = values[values > 2]
    assert read(chosen) == [3, 4, 5]
    assert np.isnan(chosen.size)
