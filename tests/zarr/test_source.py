"""zarr arrays and groups."""

import shutil
from types import SimpleNamespace

import numcodecs
import numpy as np
import pytest
import xarray as xr
import zarr

import nsvindex
from nsvindex._sources.base import ReadOptions
from nsvindex._sources.opening import open_source
from nsvindex._zarr import chunks as zarr_chunks
from tests.support.sources import batches, describe, read

both_formats = pytest.mark.parametrize("zarr_format", [2, 3])


@both_formats
@pytest.mark.parametrize("compressors", [None, "auto"])
@pytest.mark.parametrize("dtype", ["<i4", ">f8", "?", "M8[s]"])
def test_chunks_present_and_absent(tmp_path, zarr_format, compressors, dtype):
    array = zarr.create_array(
        tmp_path,
        shape=(5, 3),
        chunks=(2, 2),
        dtype=dtype,
        compressors=compressors,
        zarr_format=zarr_format,
    )
    array[2:] = np.arange(9).reshape(3, 3).astype(dtype)
    expected = np.asarray(array[:])
    assert read(tmp_path, flatten=True) == read(expected, flatten=True)
    assert read(array, column=2) == read(expected[:, 2])
    assert describe(array, column=2).paths == (tmp_path,)


@pytest.mark.parametrize(
    "layout",
    [
        {"shards": (4, 4)},
        {"zarr_format": 2, "order": "F", "fill_value": None},
        {"zarr_format": 2, "chunk_key_encoding": {"name": "v2", "separator": "/"}},
        {"zarr_format": 2, "filters": [numcodecs.Delta("i4")]},
        {"serializer": zarr.codecs.BytesCodec(endian="big")},
        {"filters": [zarr.codecs.TransposeCodec(order=(1, 0))]},
    ],
)
def test_uncompressed_layouts(tmp_path, layout):
    values = np.arange(15, dtype="i4").reshape(5, 3)
    zarr.create_array(tmp_path, data=values, chunks=(2, 2), compressors=None, **layout)
    assert read(tmp_path, flatten=True) == list(range(15))


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {
            "compressors": zarr.codecs.BloscCodec(),
            "serializer": zarr.codecs.BytesCodec(endian="big"),
        },
        {"compressors": zarr.codecs.GzipCodec()},
        {"compressors": [zarr.codecs.GzipCodec(), zarr.codecs.Crc32cCodec()]},
        {"shards": (4, 4)},
        {"zarr_format": 2, "order": "F", "compressors": numcodecs.Blosc(), "dtype": ">i4"},
        {"zarr_format": 2, "filters": [numcodecs.Delta("i4")]},
    ],
)
def test_a_lone_compressed_chunk_is_read_as_zarr_reads_it(tmp_path, layout):
    array = zarr.create_array(
        tmp_path, shape=(5, 3), chunks=(2, 2), fill_value=7, **{"dtype": "i4"} | layout
    )
    array[2:] = np.arange(9).reshape(3, 3)
    grid = zarr_chunks.decoded_grid(array)
    for box in np.s_[:2, :2], np.s_[2:4, :2], np.s_[3:4, 1:2], np.s_[4:5, 2:3]:
        box = tuple(slice(span.start or 0, span.stop) for span in box)
        np.testing.assert_array_equal(grid.read(box), array[box], strict=True)


def test_large_chunks_are_decoded_in_turn(monkeypatch):
    monkeypatch.setattr(zarr_chunks, "_LARGEST_CONCURRENT_CHUNK_BYTES", 0)
    array = zarr.create_array({}, data=np.arange(15).reshape(5, 3), chunks=(2, 2))
    assert read(array, flatten=True) == list(range(15))
    assert read(array, column=2) == [2, 5, 8, 11, 14]


@both_formats
def test_uncompressed_chunks_are_mapped(tmp_path, zarr_format):
    values = np.arange(25_000)
    array = zarr.create_array(
        tmp_path, data=values, chunks=(10_000,), compressors=None, zarr_format=zarr_format
    )
    found = batches(array)
    assert np.array_equal(np.concatenate([batch.values for batch in found]), values)
    with (tmp_path / array.metadata.encode_chunk_key((1,))).open("r+b") as chunk:
        chunk.write(bytes(8))
    assert found[1].values[0] == 0


@pytest.mark.parametrize("compressors", [None, "auto"])
def test_a_damaged_chunk_is_reported_only_if_it_is_needed(tmp_path, compressors):
    zarr.create_array(tmp_path, data=np.arange(9), chunks=(3,), compressors=compressors)
    (tmp_path / "c/1").write_bytes(b"short")
    with open_source(tmp_path, ReadOptions()) as source:
        assert source.read(7, 9).values.tolist() == [7, 8]
        with pytest.raises(ValueError, match="chunk"):
            list(source.batches())


@both_formats
def test_groups_and_zip_files(tmp_path, zarr_format):
    folder = tmp_path / "data.zarr"
    group = zarr.open_group(folder, zarr_format=zarr_format)
    group.create_array("a", data=np.array([0, 2]))
    group.create_array("a_index", data=np.zeros(3, "u1"), attributes={"nsvindex": {}})
    (folder / "notes.txt").write_text("stray")
    assert read(folder) == [0, 2]
    words = np.array(["y", "x"], np.dtypes.StringDType())
    group.create_group("inner").create_array("b", shape=2, dtype=str)[:] = words
    flat = shutil.make_archive(tmp_path / "flat", "zip", folder)
    nested = shutil.make_archive(tmp_path / "nested", "zip", tmp_path, "data.zarr")
    for source in (group, folder, flat, nested):
        assert read(source, column="inner/b") == ["y", "x"]
        with pytest.raises(ValueError, match=r"0: 'a', 1: 'inner/b'$"):
            read(source)
    assert read(folder / "a") == [0, 2]


@both_formats
@pytest.mark.parametrize(
    "encoding",
    [
        {"_FillValue": 1e20, "dtype": "f4"},
        {"_FillValue": None, "missing_value": -9999, "dtype": "i2"},
        {"_FillValue": -32768, "dtype": "i2", "scale_factor": -0.5, "add_offset": 10.0},
        {"_FillValue": -1, "dtype": "i1", "_Unsigned": "true", "compressors": None},
    ],
)
def test_xarray_conventions(tmp_path, zarr_format, encoding):
    dataset = xr.Dataset({"a": ("x", [3.0, np.nan, 200.0, 0.0])}, coords={"x": np.arange(4)})
    dataset.to_zarr(tmp_path, zarr_format=zarr_format, encoding={"a": encoding}, consolidated=False)
    assert read(tmp_path) == [3, None, 200, 0]
    assert read(tmp_path, missing=200) == [3, None, None, 0]
    assert read(xr.open_zarr(tmp_path, chunks=None, consolidated=False)) == [3, None, 200, 0]


@both_formats
def test_xarray_times(tmp_path, zarr_format):
    times = np.array(["2020-01-01", "NaT", "2020-01-03"], "M8[ns]")
    xr.Dataset({"a": ("x", times)}).to_zarr(tmp_path, zarr_format=zarr_format, consolidated=False)
    assert read(tmp_path) == [0, None, 2]


@both_formats
@pytest.mark.parametrize("scale", [0.1, float(np.float32(0.1))])
def test_a_marker_names_a_scaled_value(tmp_path, zarr_format, scale):
    xr.Dataset({"a": ("x", np.array([-9999, -9998, 5], "i2"), {"scale_factor": scale})}).to_zarr(
        tmp_path, zarr_format=zarr_format, consolidated=False
    )
    lazy = xr.open_zarr(tmp_path, consolidated=False)
    for source in (tmp_path, lazy, lazy.compute()):
        assert read(source, missing=-999.9) == [None, -9998 * scale, 5 * scale]
        assert read(source, missing=["0.5", -999.84]) == [-9999 * scale, -9998 * scale, None]
        assert nsvindex.build(source, missing=-999.9).argmin() == 1


def test_not_a_time_in_durations_and_absent_chunks(tmp_path):
    values = np.array([3, np.iinfo("i8").min])
    assert read(zarr.create_array({}, data=values, attributes={"units": "days"})) == [3, None]
    layout = {"fill_value": None, "compressors": None, "zarr_format": 2}
    array = zarr.create_array(tmp_path, shape=2, chunks=(1,), dtype="m8[s]", **layout)
    array[0] = np.timedelta64(3, "s")
    assert read(array) == read(array[:]) == [np.timedelta64(3, "s"), None]


@pytest.mark.parametrize(
    ("values", "attributes"),
    [
        ([0, -5, 10**4], {"units": "days since 2000-1-1"}),
        ([0.1, np.nan, -7.25], {"units": "hours since 1900-01-01 00:00:00.5"}),
        ([17_522_904, 17_522_910], {"units": "hours since 1-1-1 00:00:0.0"}),
        ([730_000.5], {"units": "days since 0001-01-01", "calendar": "proleptic_gregorian"}),
        ([1, -1], {"units": "Seconds since 2020-06-01T12:00:00-06:30", "missing_value": -1}),
        ([2**60 + 1], {"units": "nanoseconds since 1970-01-01T00:00:00Z"}),
        ([3, 4], {"units": "minutes", "dtype": "timedelta64[s]"}),
        ([3, 4], {"units": "minutes"}),
        (np.array([1, 0], "i1"), {"dtype": "bool"}),
    ],
)
@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
def test_true_values_are_those_of_xarray(values, attributes):
    array = zarr.create_array({}, data=np.array(values), attributes=attributes)
    expected = xr.decode_cf(xr.Dataset({"a": ("x", values, attributes)}))["a"].to_numpy()
    assert read(array, true_values=True) == read(expected)
    assert describe(array, true_values=True).dtype == expected.dtype


def test_encoded_times_and_their_limits():
    def times(values, **attributes):
        attributes = {"units": "days since 2000-01-01"} | attributes
        return zarr.create_array({}, data=np.array(values), attributes=attributes)

    assert read(times([0, 1, 2]), missing=["2000-01-02", 2]) == [0, None, None]
    with pytest.raises(TypeError, match="360_day"):
        read(times([0], calendar="360_day"), true_values=True)
    with pytest.raises(ValueError, match="out of the range"):
        read(times([10**9]), true_values=True)


def test_pieces_and_scattered_reads(tmp_path):
    values = np.arange(10)
    sharded = describe(zarr.create_array({}, data=values, chunks=(4,), shards=(8,), name="a"))
    assert (sharded.piece_starts().tolist(), sharded.take, sharded.name) == ([0, 4, 8], None, "a")
    mapped = describe(zarr.create_array(tmp_path, data=values, chunks=(4,), compressors=None))
    assert mapped.piece_starts is None
    assert mapped.take(np.array([9, 0, 5, 1])).values.tolist() == [9, 0, 5, 1]


@pytest.mark.skipif(not hasattr(zarr.Array, "read_chunk_sizes"), reason="needs zarr 3.2")
@pytest.mark.parametrize("compressors", [None, "auto"])
def test_rectilinear_chunks(tmp_path, compressors):
    layout = {"chunks": [[1, 3, 1], [2, 1]], "compressors": compressors}
    with zarr.config.set({"array.rectilinear_chunks": True}):
        array = zarr.create_array(tmp_path, shape=(5, 3), dtype="i8", **layout)
        array[:] = np.arange(15).reshape(5, 3)
        assert describe(array, column=1).piece_starts().tolist() == [0, 1, 4]
    assert read(array, flatten=True) == read(tmp_path, flatten=True) == list(range(15))


def test_a_column_of_a_member():
    group = zarr.open_group({})
    group.create_array("table", data=np.arange(4).reshape(2, 2))
    with pytest.raises(ValueError, match="column='table/N'"):
        read(group)
    assert read(group, column="table/1") == [1, 3]


def test_pickled_chunks_are_refused(tmp_path):
    zarr.create_array(tmp_path, shape=2, dtype=str, zarr_format=2, compressors=numcodecs.Pickle())
    with pytest.raises(ValueError, match="pickles"):
        read(tmp_path)


def test_folders_that_are_not_zarr(tmp_path):
    with pytest.raises(ValueError, match="not a zarr"):
        read(tmp_path)
    (tmp_path / "zarr.json").write_text("{")
    with pytest.raises(ValueError, match="as zarr"):
        read(tmp_path)


@pytest.mark.parametrize("chunks", [500, 1000], ids=["several", "one"])
@pytest.mark.parametrize("layout", ["v2", "v3", "sharded"])
def test_a_truncated_blosc_chunk_is_refused(layout, chunks, tmp_path):
    blosc = zarr.codecs.BloscCodec(clevel=0)
    shard = zarr.codecs.ShardingCodec(
        chunk_shape=(250,), codecs=[zarr.codecs.BytesCodec(), blosc], index_location="start"
    )
    keywords = {
        "v2": {"zarr_format": 2, "compressors": numcodecs.Blosc(clevel=0)},
        "v3": {"compressors": blosc},
        "sharded": {"serializer": shard, "compressors": None},
    }
    array = zarr.create_array(tmp_path, data=np.arange(1000), chunks=(chunks,), **keywords[layout])
    assert read(array) == list(range(1000))
    chunk = tmp_path / array.metadata.encode_chunk_key((0,))
    chunk.write_bytes(chunk.read_bytes()[:-8])
    for data in (tmp_path, zarr.open(zarr.storage.WrapperStore(array.store))):
        with pytest.raises(ValueError, match="truncated"):
            read(data)


@pytest.mark.parametrize("kind", ["listed", "unlisted", "unknown"])
def test_a_change_in_any_store_is_seen(kind, tmp_path, monkeypatch):
    files, pages = {}, []

    def listing(prefix):
        if kind == "unlisted":
            raise RuntimeError("access denied")
        pages.append([{"path": key, "e_tag": hash(files[key].to_bytes())} for key in files])
        return pages[-1:]

    class Bucket(zarr.storage.MemoryStore):
        store = SimpleNamespace(list=listing)

    array = zarr.create_array(Bucket(files), data=np.arange(100), chunks=(10,))
    monkeypatch.setattr(zarr.storage, "MemoryStore", ())
    if kind != "unknown":
        monkeypatch.setattr(zarr.storage, "ObjectStore", Bucket)
    with nsvindex.Series(array, index=tmp_path / "a.nsv") as series:
        array[5] = 500
        series.refresh()
        assert series.max().value == 500
    array[6] = 600
    with nsvindex.Series(array, index=tmp_path / "a.nsv") as series:
        assert series.max().value == 600
    assert bool(pages) == (kind == "listed")
