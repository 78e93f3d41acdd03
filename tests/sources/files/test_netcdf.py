"""netCDF files of every version read as the netCDF4 library reads them."""

from contextlib import ExitStack

import netCDF4
import numpy as np
import pytest
import xarray as xr

from nsvindex import Series
from nsvindex._sources.base import ReadOptions
from nsvindex._sources.opening import open_table
from nsvindex._threads import ONE_AT_A_TIME
from tests.support.sources import read

pytestmark = pytest.mark.filterwarnings("error")
CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


@pytest.fixture(params=[*CLASSIC, "NETCDF4_CLASSIC", "NETCDF4"])
def dataset(request, tmp_path):
    dataset = netCDF4.Dataset(tmp_path / "a.nc", "w", format=request.param)
    dataset.createDimension("t", None)
    dataset.createDimension("x", 3)
    return dataset


def saved(dataset):
    path = dataset.filepath()
    dataset.close()
    return path


@pytest.mark.parametrize("count", [1, 4, 9])
def test_what_was_never_written_is_missing(dataset, count):
    types = ["i2", "i4", "f4", "f8", "u2", "u4", "i8", "u8", "i2"][:count]
    types = types if dataset.data_model in ("NETCDF4", CLASSIC[2]) else types[:4]
    for number, dtype in enumerate(types):
        values = np.ma.masked_equal(np.arange(3 * (5 - number % 3)).reshape(-1, 3), 4)
        dataset.createVariable(f"v{number}", dtype, ("t", "x"))[:] = values
        dataset.createVariable(f"fixed{number}", dtype, ("x",))[:2] = [7, 8]
    expected = {name: values[:].ravel().tolist() for name, values in dataset.variables.items()}
    path = saved(dataset)
    assert {name: read(path, column=name, flatten=True) for name in expected} == expected


@pytest.mark.parametrize(
    ("dtype", "value", "attributes", "cause"),
    [
        ("i2", 9999, {"valid_range": np.int16([0, 100])}, "valid_range"),
        ("f4", -5, {"valid_min": 0.0}, "valid_min"),
        ("i4", 101, {"valid_max": np.int32(100)}, "valid_max"),
        ("i1", -127, {}, "default fill"),
    ],
)
def test_a_doubtful_value_gets_one_warning(dataset, dtype, value, attributes, cause):
    variable = dataset.createVariable("v", dtype, ("x",))
    variable[:] = [0, 100, value]
    variable.setncatts(attributes)
    path = saved(dataset)
    with pytest.warns(UserWarning, match=f"{cause}.*missing=") as caught:
        assert read(path) == [0, 100, value]
    assert len(caught) == 1
    assert read(path, missing=value) == [0, 100, None]


def test_any_names(dataset):
    names = dict.fromkeys(["mode", "variables", "dimensions", "data", "shape"], "text")
    dataset.setncatts(names)
    for name in ("température", "x"):
        variable = dataset.createVariable(name, "f4", ("t",))
        variable.setncatts(names)
        variable[:] = [1, 2]
    path = saved(dataset)
    assert read(path, column="température") == read(path, column="x") == [1, 2]


def test_times_in_characters(dataset):
    dataset.createDimension("letters", 20)
    texts = np.array([f"2020-01-01_0{hour}:00:00" for hour in range(3)], "S20")
    dataset.createVariable("Times", "S1", ("t", "letters"))[:] = texts.view("S1").reshape(3, 20)
    dataset.createVariable("v", "f4", ("t",))[:] = [1, 5, 2]
    path = saved(dataset)
    with netCDF4.Dataset(path) as again:
        for data in (path, again):
            with Series(data, column="v", time="Times") as series:
                assert series.max().time == np.datetime64("2020-01-01T01")


def test_bounds_and_the_list_of_columns(dataset):
    dataset.createDimension("ends", 2)
    time = dataset.createVariable("t", "f8", ("t",))
    time.setncatts({"units": "days since 2020-02-28", "calendar": "noleap", "bounds": "edges"})
    time[:] = [0.5, 1.5]
    dataset.createVariable("edges", "f8", ("t", "ends"))[:] = [[0, 1], [1, 2]]
    dataset.createVariable("v", "f4", ("t", "x")).units = "K"
    path = saved(dataset)
    assert read(path, column="edges/1", true_values=True) == [
        np.datetime64(day) for day in ("2020-03-01", "2020-03-02")
    ]
    with ExitStack() as resources:
        fields = open_table(path, ReadOptions(), resources).fields()
    assert [(f.name, f.dtype.kind, f.units, f.is_label, f.shape, f.dimensions) for f in fields] == [
        ("edges", "M", None, True, (2, 2), ("t", "ends")),
        ("t", "M", None, True, None, ()),
        ("v", "f", "K", False, (2, 3), ("t", "x")),
    ]


@pytest.mark.parametrize("dataset", CLASSIC, indirect=True)
def test_a_file_cut_anywhere_is_refused(dataset, tmp_path):
    for name in "ab":
        dataset.createVariable(name, "i4", ("t",))[:] = [1, 2]
    saved(dataset)
    content = (tmp_path / "a.nc").read_bytes()
    for size in range(20, len(content), 3):
        (tmp_path / f"{size}.nc").write_bytes(content[:size])
        with pytest.raises(ValueError, match="truncated"):
            read(tmp_path / f"{size}.nc", column="a")


def test_cftime_objects():
    def array(calendar):
        times = xr.date_range("2020-02-28", periods=3, calendar=calendar, use_cftime=True)
        return xr.DataArray([1, 5, 2], {"time": times})

    with Series(array("noleap")) as series:
        assert series.max().time == np.datetime64("2020-03-01")
    with pytest.raises(TypeError, match=r"convert_calendar\('standard', align_on='year'\)"):
        Series(array("360_day"))
    with Series(array("360_day").convert_calendar("standard", align_on="year")) as series:
        assert series.max().value == 5


def test_every_read_of_an_object_holds_the_lock_of_the_process(dataset):
    held = []

    class Variable(netCDF4.Variable):
        def __getitem__(self, box):
            held.append(ONE_AT_A_TIME._is_owned())
            return super().__getitem__(box)

    with dataset:
        values, times = (Variable(dataset, name, "i4", (dataset.dimensions["x"],)) for name in "ab")
        values[:], times[:] = [1, 9, 2], [10, 20, 30]
        with Series(values, time=times) as series:
            assert series.max(15, 35) == (1, 9, 20)
    assert set(held) == {True}


def test_characters_with_an_encoding(dataset):
    with dataset:
        names = dataset.createVariable("name", "S1", ("t", "x"))
        names._Encoding = "utf-8"
        names[:] = np.array(["fig", "é"])
        assert read(dataset, column="name") == [b"fig", "é".encode()]
        assert names[:].tolist() == ["fig", "é"]


@pytest.mark.parametrize(
    "units", ["mm since 2020-01-01", "m since 2020", "kg m-2 since start", "days since last rain"]
)
def test_an_amount_since_something_is_no_time(units, tmp_path):
    xr.Dataset({"v": ("n", [1.0, 3, 2], {"units": units})}).to_netcdf(tmp_path / "a.nc")
    with Series(tmp_path / "a.nc") as series:
        assert series.max().value == 3


@pytest.mark.parametrize("word", ["true", "True"])
def test_unsigned_bytes(dataset, word):
    variable = dataset.createVariable("v", "i1", "x")
    variable[:], variable._Unsigned = [5, -3, 0], word
    assert read(saved(dataset)) == [5, 253, 0]
