"""zarr arrays and groups."""

import shutil

import numcodecs
import numpy as np
import pytest
import xarray as xr
import zarr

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
