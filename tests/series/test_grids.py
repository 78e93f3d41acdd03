"""An array of several dimensions as a panel, against xarray and against each cell's own Series."""

import gzip
import io
from collections import Counter

import dask
import dask.array as da
import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from nsvindex import Panel, Series
from nsvindex._series.grid import cells
from tests.support.cli import fail, succeed

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore:Consolidated metadata", "ignore:.*out of order"
)


def shrink(monkeypatch, band_bytes):
    """So that a small grid has several bands and tiles."""
    sizes = {"BAND_BYTES": band_bytes, "_GATHERED_BYTES": 64, "_COPIED_BYTES": 128}
    for name, size in (
        sizes
        | {"_SEARCHED_BYTES": 16, "_COST_OF_A_CALL": 1, "SPAN_LENGTH": 4, "_BAND_IN_MEMORY": 8}
    ).items():
        monkeypatch.setattr(cells, name, size)


class Chunked:
    """Counts how often each chunk is decoded."""

    def __init__(self, values, chunks):
        self.values, self.chunks, self.decoded = values, chunks, Counter()
        self.shape, self.dtype = values.shape, values.dtype

    def __len__(self):
        return len(self.values)

    def __getitem__(self, box):
        pairs = zip(box, self.chunks, strict=True)
        numbers = [range(span.start // size, -(-span.stop // size)) for span, size in pairs]
        self.decoded.update(
            pd.MultiIndex.from_product(numbers) if self.values[box].size > 1 else ()
        )
        return self.values[box]


def temperatures(shape=(40, 3, 2)):
    values = np.random.default_rng(1).integers(0, 50, shape).astype("f4")
    values[:, 1, 1] = values[::3, 0, 0] = np.nan
    coordinates = {
        "time": pd.date_range("2020-01-01", periods=shape[0], unit="ns"),
        "lat": np.float32(10.1) - np.arange(shape[1], dtype="f4"),
        "station": [f"s{number}" for number in range(shape[2])],
    }
    return xr.DataArray(values, coordinates, name="tas", attrs={"units": "K"})


def by_xarray(array, time="time"):
    frame = xr.Dataset({"time": array.idxmax(time), "value": array.max(time)}).to_dataframe(
        [name for name in array.dims if name != time]
    )
    return list(frame.dropna().reset_index().itertuples(index=False, name=None))


def rows(answers):
    return list(answers.drop(["position"]).to_pandas().itertuples(index=False, name=None))


@st.composite
def grids(draw):
    shape = draw(st.lists(st.integers(1, 7), min_size=2, max_size=4))
    axis = draw(st.integers(0, len(shape) - 1))
    shape[axis] = length = draw(st.integers(1, 24))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    values = np.ma.masked_less(rng.integers(draw(st.sampled_from([-20, -2, 0])), 6, shape), 0)
    times = rng.integers(1, draw(st.sampled_from([2, 4])), length).cumsum()
    order = draw(st.sampled_from([np.copy, np.flip, rng.permutation]))
    chunks = draw(st.none() | st.tuples(*(st.integers(1, size) for size in shape)))
    return values.astype(draw(st.sampled_from(["i2", "f8"]))), axis, order(times), chunks


@settings(max_examples=60, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(grids(), st.sampled_from([32, 256, 1 << 20]), st.booleans(), st.integers(0, 20))
def test_any_shape_and_chunks(monkeypatch, grid, band_bytes, in_memory, start):
    shrink(monkeypatch, band_bytes)
    values, axis, times, chunks = grid
    names = ["t" if number == axis else f"d{number}" for number in range(values.ndim)]
    array = xr.DataArray(values.astype(float), {"t": times}, names)
    source = values if in_memory else Chunked(values, chunks or values.shape)
    if not in_memory and chunks is None:
        source = array.chunk(3).data
    # The times are those of the first dimension of that length.
    data = {"data": source, "time": times} if values.shape.index(len(times)) == axis else None
    with Panel(**data or {"data": array, "time": axis}) as panel:
        panel[next(iter(panel))].index.verify()
        later = array.sortby("t").sel(t=slice(start, None))
        assert rows(panel.max(start)) == (by_xarray(later, "t") if later.size else [])
        keys = list(panel)
        assert len(keys) == values.size // len(times)
        crossings = panel.first_above(3, start).to_pylist()
        for key in keys[:: max(len(keys) // 3, 1)]:
            cell = key if isinstance(key, tuple) else (key,)
            with Series(np.moveaxis(values, axis, -1)[cell], time=times) as alone:
                assert panel[key].min(start, start + 9) == alone.min(start, start + 9)
                assert panel[key].events(above=2).to_pylist() == alone.events(above=2).to_pylist()
                found = [row["position"] for row in crossings if tuple(row.values())[:-3] == cell]
                first = alone.first_above(3, start)
                assert found == ([] if first is None else [first.position])


def as_hdf5(array, path):
    with h5py.File(path, "w") as root:
        dataset = root.create_dataset("tas", data=array, chunks=(7, 2, 1), compression="gzip")
        for axis, name in enumerate(array.dims):
            root[name] = (
                xr.conventions.encode_cf_variable(array[name].variable).values.astype(
                    "S" if name == "station" else None
                )
                if name != "lat"
                else array.lat
            )
            root[name].make_scale()
            dataset.dims[axis].attach_scale(root[name])
        root["time"].attrs["units"] = "days since 2020-01-01"


def in_parts(array, path):
    path.mkdir()
    for start in range(0, 40, 15):
        array[start : start + 15].to_netcdf(path / f"{start:02}.nc")


WRITERS = {
    "netCDF 4": lambda array, path: array.to_netcdf(path, encoding={"tas": {"zlib": True}}),
    "packed": lambda array, path: array.to_netcdf(
        path, encoding={"tas": {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}}
    ),
    "netCDF 3": lambda array, path: array.to_netcdf(path, format="NETCDF3_CLASSIC"),
    "zarr 2": lambda array, path: array.chunk(time=1).to_zarr(path, zarr_format=2),
    "zarr 3": lambda array, path: array.assign_coords(station=array.station.astype("O")).to_zarr(
        path
    ),
    "HDF5": as_hdf5,
    "several files": in_parts,
}


@pytest.mark.parametrize("band_bytes", [200, 1 << 20])
@pytest.mark.parametrize("kind", WRITERS)
def test_each_format(kind, band_bytes, tmp_path, monkeypatch):
    shrink(monkeypatch, band_bytes)
    array, path = temperatures(), tmp_path / "grid"
    WRITERS[kind](array, path)
    with Panel(array) as in_memory:
        events = rows(in_memory.events(above=30).drop(["stop"]))
    for _ in ("built", "reopened"):
        with Panel(path, column="tas", index=tmp_path / "a.nsv") as panel:
            assert (panel.key_names, panel.time_name) == (("lat", "station"), "time")
            assert rows(panel.max()) == by_xarray(array)
            assert rows(panel.max("2020-01-05", "2020-01-25")) == by_xarray(array[4:24])
            assert panel[10.1, "s1"].max("2020-02").value == array[31:, 0, 1].max()
            assert panel[9.1, "s1"].max() is None
            assert rows(panel.events(above=30).drop(["stop"])) == events


@pytest.mark.parametrize("save", [np.save, np.savez_compressed])
def test_arrays_without_names(save, tmp_path):
    values, file = temperatures().values, io.BytesIO()
    save(file, np.asfortranarray(values))
    (tmp_path / "a").write_bytes(file.getvalue())
    (tmp_path / "a.gz").write_bytes(gzip.compress(file.getvalue()))
    array = xr.DataArray(values, {"dim_1": range(3)})
    for data in (values, tmp_path / "a", tmp_path / "a.gz", io.BytesIO(file.getvalue())):
        with Panel(data, time=-2) as panel:
            assert panel.key_names == ("dim_0", "dim_2")
            assert rows(panel.max(1)) == by_xarray(array[:, 1:], "dim_1")


def test_the_time_keywords_apply_to_the_coordinate():
    array = xr.DataArray([[1, 5, 2]], {"id": [7], "t": [0, 3600, 7200]})
    array = array.assign_coords(day=("t", ["2024-01-01", "2024-01-02", "2024-01-03"]))

    def time_of_maximum(data=array, **keywords):
        with Panel(data, **keywords) as panel:
            return str(panel.max()["time"][0].as_py())

    assert time_of_maximum(time="t") == time_of_maximum(time="1") == "3600"
    assert time_of_maximum(time="t", time_unit="s", tz="Asia/Tokyo") == "1970-01-01 10:00:00+09:00"
    assert time_of_maximum(time="day").startswith("2024-01-02")
    assert time_of_maximum(array.T, rate=0.5).endswith("00:00:02")
    assert time_of_maximum(array.assign_coords(t=array.day.astype("M8[s]"))).startswith(
        "2024-01-02"
    )
    for time in ("when", 2):
        with pytest.raises(ValueError, match="0: 'id', 1: 't'"):
            Panel(array, time=time)


def test_a_variable_with_the_times_tells_their_dimension(tmp_path):
    array = xr.DataArray([[1, 2], [9, 3]], {"hour": ("step", [6, 12])}, ["x", "step"], name="v")
    array.to_netcdf(tmp_path / "a.nc")
    for data, time in ((array, "hour"), (array, array.hour), (tmp_path / "a.nc", "hour")):
        with Panel(data, time=time) as panel:
            assert rows(panel.max()) == [(0, 12, 2), (1, 6, 9)]


def test_a_calendar_that_numpy_lacks(tmp_path):
    days = xr.Variable("time", [58, 59], {"units": "days since 2001-01-01", "calendar": "360_day"})
    xr.DataArray([[1, 2]], {"x": [5], "time": days}, name="v").to_netcdf(tmp_path / "a.nc")
    with pytest.warns(UserWarning, match="360_day.*row numbers"), Panel(tmp_path / "a.nc") as panel:
        assert rows(panel.max()) == [(5, 1, 2)]
    with pytest.raises(TypeError, match="convert_calendar"):
        Panel(tmp_path / "a.nc", time="time")


def test_a_time_that_is_missing_or_out_of_order():
    array = xr.DataArray([[1, 9, 5, 2], [4, 3, 2, 7]], {"id": [0, 1], "t": [3, np.nan, 1, 2]})
    with (
        pytest.warns(UserWarning, match="left out|sorted") as caught,
        Panel(array, time="t") as panel,
    ):
        assert panel.max(0, 9)["position"].to_pylist() == [2, 3]
    assert len(caught) == 2


def test_a_coordinate_that_cannot_be_keys():
    array = temperatures().assign_coords(lat=[1, 1, 2])
    with pytest.warns(UserWarning, match="'lat' has repeated"), Panel(array) as panel:
        assert list(panel)[-1] == (2, "s1")


@pytest.mark.parametrize("data", [np.arange(3), [[1, 2], [3, 4]], pd.DataFrame({"v": [1, 2]})])
def test_what_is_no_grid_needs_keys(data):
    with pytest.raises(ValueError, match="by="):
        Panel(data)


@pytest.mark.parametrize("shape", [(0, 3), (3, 0)])
def test_an_empty_grid(shape):
    with Panel(np.zeros(shape)) as panel:
        assert (len(panel), len(panel.max())) == (0, 0)


def test_new_coordinates_are_a_change(tmp_path):
    array = temperatures().assign_coords(station=[1, 2])
    array.to_zarr(tmp_path / "a")
    with Panel(tmp_path / "a", column="tas", follow=True) as panel:
        xr.Dataset(coords={"station": [3, 4]}).to_zarr(tmp_path / "a", mode="a")
        assert next(iter(panel))[1] == 3
    for stations in ([1, 2], [5, 6]):
        with Panel(array.assign_coords(station=stations), index=tmp_path / "a.nsv") as panel:
            assert next(iter(panel))[1] == stations[0]


def test_appended_time_steps(tmp_path):
    array, path = temperatures(), tmp_path / "a.nc"
    array[:30].to_netcdf(path, unlimited_dims=["time"])
    with Panel(path, index=tmp_path / "a.nsv") as panel:
        with netCDF4.Dataset(path, "a") as dataset:
            dataset["time"][30:], dataset["tas"][30:] = np.arange(30, 40), array[30:].values
        with pytest.raises(ValueError, match="refresh"):
            panel.max()
        panel.refresh()
        assert rows(panel.max()) == by_xarray(array)


def test_files_of_different_grids(tmp_path):
    temperatures().to_netcdf(tmp_path / "1.nc")
    temperatures().assign_coords(lat=[1, 2, 3]).to_netcdf(tmp_path / "2.nc")
    with pytest.raises(ValueError, match=r"2\.nc has other 'lat'"):
        Panel(str(tmp_path / "*.nc"))
    temperatures()[:, :2].to_netcdf(tmp_path / "2.nc")
    with pytest.raises(ValueError, match=r"2\.nc has other dimensions"):
        Panel(str(tmp_path / "*.nc"))


def test_open_files_of_other_libraries(tmp_path, monkeypatch):
    shrink(monkeypatch, 200)
    array, path = temperatures(), tmp_path / "a.nc"
    array.to_netcdf(path, encoding={"tas": {"zlib": True, "chunksizes": (1, 3, 2)}})
    for opener in (netCDF4.Dataset, xr.open_dataset):
        with opener(path) as dataset, Panel(dataset) as panel:
            assert rows(panel.max("2020-01-05", "2020-01-25")) == by_xarray(array[4:24])


def test_each_bucket_and_each_row_has_its_own_value():
    """The core is first given 113 for every value."""
    values = np.ma.masked_equal(np.random.default_rng(5).integers(110, 116, (60, 2, 2)), 110)
    with Panel(Chunked(values, (1, 2, 2))) as panel:
        expected = values.reshape(20, 3, 4).max(1).T.compressed()
        assert panel.max(every=3)["value"].to_pylist() == expected.tolist()
        assert panel[1, 0].take(panel[1, 0].positions()).value.tolist() == values[:, 1, 0].tolist()


def test_the_commands(tmp_path):
    array, path = temperatures(), str(tmp_path / "a.nc")
    array.to_netcdf(path)
    cell = array[:, 0, 1]
    day = str(cell.idxmax().dt.date.item())
    header, row = succeed("max", path, "--key", "10.1,s1").out.splitlines()
    assert header == "lat,station,position,time,value"
    assert row.startswith(f"10.1,s1,{cell.argmax('time').item()},{day}")
    for words in ("min", "find --above 9", "events --above 9", "peaks --prominence 9"):
        lines = succeed(*words.split(), path).out.splitlines()[1:]
        assert len({tuple(line.split(",")[:2]) for line in lines}) == 5
    assert succeed("max", path, "--flatten").out.startswith("position,time,value\n")
    assert "without --by, it has a series for each cell" in fail(1, "max", path, "--by", "lat")
    array[:9].to_netcdf(tmp_path / "part1.nc")
    array[9:].to_netcdf(tmp_path / "part2.nc")
    assert succeed("max", tmp_path / "part*.nc").out == succeed("max", path).out


@pytest.mark.parametrize("chunks", [(1, 6, 4), (40, 1, 2), (40, 3, 2), (7, 4, 3)])
def test_each_chunk_is_decoded_once(chunks, monkeypatch, tmp_path):
    shrink(monkeypatch, 1000)
    data = Chunked(temperatures((40, 6, 4)).values, chunks)
    with Panel(data) as panel:
        assert set(data.decoded.values()) == {1}
        data.decoded.clear()
        panel.max(every=5)
        assert max(data.decoded.values(), default=0) <= 1
    data.decoded.clear()
    Panel(data, index=tmp_path / "a.nsv").close()
    # The data has no file, so it is read for its checksum too.
    assert max(data.decoded.values()) <= 2
    with Panel(data, index=tmp_path / "a.nsv") as panel:
        data.decoded.clear()
        assert len(panel.events(above=25)) > 100
        assert max(data.decoded.values(), default=0) <= 1


@pytest.mark.parametrize(("dtype", "shuffle"), [("<f4", True), (">i2", True), ("<f8", False)])
def test_large_deflated_chunks(dtype, shuffle, tmp_path):
    values = np.random.default_rng(2).integers(1, 9999, (130, 20, 30)).astype(dtype)
    values[100:] = 0
    with h5py.File(tmp_path / "a.h5", "w") as root:
        options = {"chunks": (50, 12, 16), "compression": "gzip", "shuffle": shuffle}
        root.create_dataset("v", values.shape, dtype, **options)[:100] = values[:100]
    with Panel(tmp_path / "a.h5") as panel:
        for start, stop in ((3, 90), (60, 120)):
            assert panel.max(start, stop)["value"].to_pylist() == list(
                values[start:stop].max(0).flat
            )


@pytest.mark.parametrize("dtype", ["f4", "i2", "M8[s]"])
@pytest.mark.parametrize("shape", [(30_000,), (9_000, 3, 2)])
def test_dask_builds_the_same_bytes_from_landmarks(shape, dtype, tmp_path):
    values = np.random.default_rng(3).integers(0, 99, shape).astype(dtype)
    kind, returned = Series if len(shape) == 1 else Panel, []

    def scheduler(graph, keys, **options):
        results = dask.get(graph, keys, **options)
        returned.extend(
            part.size
            for part in dask.core.flatten([results], (list, tuple))
            if hasattr(part, "size")
        )
        return results

    def built(data, index=None):
        with kind(data, missing=7, time=np.arange(shape[0])[::-1] ** 2, index=index) as opened:
            return bytes((opened if kind is Series else opened[0, 0]).index)

    lazy = da.from_array(values, (4_100, 2, 1)[: len(shape)])
    with dask.config.set(scheduler=scheduler):
        assert built(lazy) == built(values)
    assert built(lazy, tmp_path / "a.nsv") == built(values, tmp_path / "b.nsv")
    assert sum(returned) < values.size / 100


def test_dask_rows_that_need_sorting():
    values, times = np.arange(50.0) % 7, np.random.default_rng(4).permutation(50)
    table = {"v": values, "t": times, "k": np.arange(50) % 3}
    lazy = table | {"v": da.from_array(values, 9)}
    with Series(lazy, column="v", time="t") as one, Series(table, column="v", time="t") as other:
        assert bytes(one.index) == bytes(other.index)
    with Panel(lazy, column="v", by="k") as one, Panel(table, column="v", by="k") as other:
        assert bytes(one[0].index) == bytes(other[0].index)


def test_a_cluster_transposes_a_grid(monkeypatch):
    from distributed import Client

    shrink(monkeypatch, 400)
    monkeypatch.setattr(cells, "TransposedCopy", None)
    array = temperatures()
    with (
        Client(processes=False, n_workers=1, dashboard_address="127.0.0.1:0"),
        Panel(array.chunk(time=1)) as lazy,
        Panel(array) as plain,
    ):
        assert bytes(lazy[10.1, "s0"].index) == bytes(plain[10.1, "s0"].index)


def test_of_two_dimensions_with_dates_that_called_time_is_taken():
    days = pd.date_range("2024", periods=3, unit="ns")
    forecasts = xr.DataArray([[1, 9, 2], [7, 3, 4]], [("issued", days[:2]), ("time", days)])
    assert rows(Panel(forecasts).max()) == [(days[0], days[1], 9), (days[1], days[0], 7)]


def test_a_dimension_called_time_is_not_passed_over_in_silence():
    yields = xr.DataArray([[1, 9, 2], [7, 3, 4]], [("farm", [5, 6]), ("time", [2000, 2001, 2002])])
    with pytest.warns(UserWarning, match="run along 'farm'.*pass time='time'"):
        assert Panel(yields).key_names == ("time",)
    assert rows(Panel(yields, time="time").max()) == [(5, 2001, 9), (6, 2000, 7)]
    assert Panel(yields, time="farm").key_names == ("time",)


def test_a_rate_counts_along_the_chosen_dimension(tmp_path):
    np.save(path := tmp_path / "channels.npy", [[1, 9, 2], [7, 3, 8]])
    for time, seconds in ((1, [0.5, 1]), (1, [0.5, 1]), (0, [0.5, 0, 0.5])):
        with Panel(path, time=time, rate=2, index=tmp_path / "channels.nsv") as panel:
            assert [one.total_seconds() for one in panel.max()["time"].to_pylist()] == seconds
    with pytest.raises(ValueError, match="must name a dimension"):
        Panel(path, time="stamp", rate=2)


def test_the_warning_of_a_calendar_names_it_for_several_files_too(tmp_path):
    for year in range(2):
        days = ("time", [360 * year], {"units": "days since 2000-01-01", "calendar": "360_day"})
        array = xr.DataArray([[1, 2]], {"time": days}, ("time", "x"), "tas")
        array.to_netcdf(tmp_path / f"{year}.nc")
    with pytest.warns(UserWarning, match="360_day calendar has days that do not exist, so the"):
        Panel(str(tmp_path / "*.nc"), column="tas").close()
