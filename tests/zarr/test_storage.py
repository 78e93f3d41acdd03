"""An index kept in a zarr group."""

import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import zarr
from zarr.storage import LocalStore, MemoryStore, WrapperStore, ZipStore

import nsvindex

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata is currently not part")

VALUES = np.random.default_rng(0).integers(0, 1000, 1_500_000)
LARGE = nsvindex.build(VALUES)
SMALL = nsvindex.build(VALUES[:1000])


class WatchedStore(WrapperStore):
    """Counts the bytes fetched, and fails to write the keys that end in `failing`."""

    fetched = 0
    failing = ()

    async def get(self, key, prototype, byte_range=None):
        data = await super().get(key, prototype, byte_range)
        self.fetched += 0 if data is None else len(data)
        return data

    async def set(self, key, value):
        if key.endswith(self.failing):
            raise OSError("the store is full")
        await super().set(key, value)


@pytest.fixture(params=[2, 3])
def version(request):
    return request.param


@pytest.fixture(params=["local", "memory", "wrapped", "fsspec"])
def group(request, version, tmp_path):
    stores = {"local": tmp_path, "memory": MemoryStore(), "wrapped": WatchedStore(MemoryStore())}
    if request.param == "fsspec":
        pytest.importorskip("fsspec")
    store = stores.get(request.param, f"memory://{tmp_path}")
    return zarr.open_group(store, mode="w", zarr_format=version)


def stored(group, name="index"):
    with nsvindex.open_zarr(group, name) as index:
        return bytes(index)


def store_copy(group, index, **layout):
    data = np.frombuffer(bytes(index), np.uint8)
    group.create_array("index", data=data, attributes={"nsvindex": 1}, **layout)


@pytest.mark.parametrize("name", ["index", "deep/down/index"])
def test_plain_zarr_sees_an_array_of_bytes(group, name):
    for index in (SMALL, LARGE, nsvindex.build([])):
        nsvindex.to_zarr(index, group, name)
        assert stored(group, name) == group[name][:].tobytes() == bytes(index)
    assert list(group) == [name.split("/")[0]]
    assert "nsvindex" in group[name].attrs


def test_paths_and_stores(tmp_path):
    path = tmp_path / "new.zarr"
    nsvindex.to_zarr(SMALL, path, "index")
    for where in (path, str(path), LocalStore(path), zarr.open_group(path, mode="r")):
        assert stored(where) == bytes(SMALL)
    with pytest.raises(FileNotFoundError):
        nsvindex.open_zarr(tmp_path / "absent.zarr", "index")
    assert list(tmp_path.iterdir()) == [path]


def test_file_urls(tmp_path):
    pytest.importorskip("fsspec")
    nsvindex.to_zarr(SMALL, (tmp_path / "a b").as_uri(), "deep/index")
    assert stored(tmp_path / "a b", "deep/index") == bytes(SMALL)
    group = zarr.open_group(f"file://{tmp_path}/a b")
    nsvindex.to_zarr(SMALL, group, "index")
    assert stored(group) == stored(f"file://{tmp_path}/a b") == bytes(SMALL)


def test_zip(tmp_path, version, monkeypatch):
    monkeypatch.setattr("nsvindex._zarr.index_writing._ZIP_CHUNK_BYTES", 100)
    path = tmp_path / "a.zip"
    with ZipStore(path, mode="w") as store:
        nsvindex.to_zarr(SMALL, zarr.open_group(store, mode="w", zarr_format=version), "index")
        assert stored(store) == bytes(SMALL)
        with pytest.raises(FileExistsError, match="cannot replace"):
            nsvindex.to_zarr(SMALL, store, "index")
    assert stored(path) == bytes(SMALL)
    with ZipStore(path, mode="r") as store:
        assert zarr.open_group(store, mode="r")["index"][:].tobytes() == stored(store)
    with pytest.raises(NotADirectoryError, match="ZipStore"):
        nsvindex.to_zarr(SMALL, path, "other")


@pytest.mark.parametrize("consolidated", [False, True])
@pytest.mark.parametrize("inner", [None, "model"])
def test_xarray_still_reads_the_group(tmp_path, version, consolidated, inner):
    xarray = pytest.importorskip("xarray")
    options = {"group": inner, "consolidated": consolidated}
    xarray.Dataset({"a": ("x", VALUES[:1000])}).to_zarr(tmp_path, zarr_format=version, **options)
    root = zarr.open_group(tmp_path)
    group = root[inner] if inner else root
    for name, index in (("one", LARGE), ("two", LARGE), ("one", SMALL)):
        nsvindex.to_zarr(index, group, name)
    dataset = xarray.open_zarr(tmp_path, **options)
    assert dataset["a"].values.tolist() == VALUES[:1000].tolist()
    assert dataset["one"].values.tobytes() == group["one"][:].tobytes() == bytes(SMALL)
    assert dataset["two"].values.tobytes() == bytes(LARGE)
    assert bytes(nsvindex.build(group)) == bytes(SMALL)


def test_a_consolidated_group_learns_of_nested_names(tmp_path, version):
    zarr.open_group(tmp_path, mode="w", zarr_format=version).create_group("old")
    zarr.consolidate_metadata(tmp_path)
    group = zarr.open_group(tmp_path)
    for name in ("old/index", "new/index"):
        nsvindex.to_zarr(SMALL, group, name)
        assert zarr.open_consolidated(tmp_path)[name].shape == (SMALL.nbytes,)
    assert group["old/index"].shape == group["new"]["index"].shape == (SMALL.nbytes,)


def test_a_local_store_copies_nothing_into_memory(tmp_path, version, monkeypatch):
    monkeypatch.setattr("nsvindex._zarr.index_writing._COPY_BYTES", 4096)
    group = zarr.open_group(tmp_path, mode="w", zarr_format=version)
    nsvindex.to_zarr(SMALL, group, "index")
    tracemalloc.start()
    try:
        nsvindex.to_zarr(LARGE, group, "index")
        index = nsvindex.open_zarr(group, "index")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < LARGE.nbytes / 3
    assert index._storage.location.path.startswith(str(tmp_path))


@pytest.mark.parametrize(
    "layout",
    [
        None,
        {"chunks": (1 << 20,), "compressors": None},
        {"chunks": (5001,), "compressors": None},
        {"chunks": (5001,)},
        {"chunks": (4096,), "shards": (1 << 18,)},
    ],
)
def test_queries_fetch_only_what_they_need(layout):
    store = WatchedStore(MemoryStore())
    group = zarr.open_group(store, mode="w")
    if layout is None:
        nsvindex.to_zarr(LARGE, group, "index")
    else:
        store_copy(group, LARGE, **layout)
    store.fetched = 0
    index = nsvindex.open_zarr(group, "index")
    assert index.argmin(1000, 900_000) == 1000 + VALUES[1000:900_000].argmin()
    assert 0 < store.fetched < LARGE.nbytes / 10
    assert bytes(index) == bytes(LARGE)


def test_chunks_that_zarr_left_out(version):
    index = nsvindex.build([1, 2], metadata={"zeros": bytes(1000)})
    group = zarr.open_group(MemoryStore(), mode="w", zarr_format=version)
    store_copy(group, index, chunks=(100,), compressors=None)
    assert group["index"].nchunks_initialized < group["index"].nchunks
    assert stored(group) == bytes(index)


def test_a_compressed_copy_is_replaced_by_itself(group):
    store_copy(group, SMALL, chunks=(100,))
    nsvindex.to_zarr(nsvindex.open_zarr(group, "index"), group, "index")
    assert stored(group) == group["index"][:].tobytes() == bytes(SMALL)
    assert group["index"].nchunks == 1


def test_other_members_are_never_overwritten(group):
    group.create_array("bytes", data=np.arange(200, dtype=np.uint8))
    group.create_group("inner").create_array("a", data=np.arange(3))
    for name in ("bytes", "inner", "inner/a", ".zgroup", "zarr.json"):
        if name in group or name == ("zarr.json", ".zgroup")[3 - group.metadata.zarr_format]:
            with pytest.raises(FileExistsError, match="not an index"):
                nsvindex.to_zarr(SMALL, group, name)
    for name in ("bytes", "inner", "inner/a"):
        with pytest.raises(nsvindex.FormatError):
            nsvindex.open_zarr(group, name)
    with pytest.raises((TypeError, ValueError)):
        nsvindex.to_zarr(SMALL, group, "bytes/index")
    assert group["bytes"][:].tolist() == list(range(200))
    assert group["inner/a"][:].tolist() == [0, 1, 2]


def test_a_folder_of_other_files_is_not_overwritten(tmp_path):
    group = zarr.open_group(tmp_path, mode="w")
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes" / "a.txt").write_text("kept")
    with pytest.raises(FileExistsError):
        nsvindex.to_zarr(SMALL, group, "notes")
    assert os.listdir(tmp_path / "notes") == ["a.txt"]


def test_a_reader_outlives_a_replacement_or_raises(group):
    nsvindex.to_zarr(LARGE, group, "index")
    reader = nsvindex.open_zarr(group, "index")
    nsvindex.to_zarr(nsvindex.build(-VALUES), group, "index")
    if isinstance(group.store, LocalStore | MemoryStore):
        assert bytes(reader) == bytes(LARGE)
    else:
        with pytest.raises((nsvindex.FormatError, OSError)):
            reader.argmin(1000, 2000)


def test_a_failed_local_write_changes_nothing(tmp_path, version, monkeypatch):
    def fail(descriptor):
        raise OSError("the disk is full")

    group = zarr.open_group(tmp_path, mode="w", zarr_format=version)
    nsvindex.to_zarr(SMALL, group, "index")
    before = sorted(tmp_path.rglob("*"))
    monkeypatch.setattr(os, "fsync", fail)
    for name in ("index", "other"):
        with pytest.raises(OSError, match="full"):
            nsvindex.to_zarr(LARGE, group, name)
    assert sorted(tmp_path.rglob("*")) == before
    assert stored(group) == bytes(SMALL)


@pytest.mark.parametrize(("failing", "left"), [("0", SMALL), ((".zarray", "zarr.json"), LARGE)])
def test_a_failed_remote_write_leaves_a_whole_index(version, failing, left):
    store = WatchedStore(MemoryStore())
    group = zarr.open_group(store, mode="w", zarr_format=version)
    nsvindex.to_zarr(SMALL, group, "index")
    store.failing = failing
    for name in ("index", "other"):
        with pytest.raises(OSError, match="full"):
            nsvindex.to_zarr(LARGE, group, name)
    assert list(group) == ["index"]
    assert stored(group) == bytes(left)


def test_mistakes(tmp_path):
    group = zarr.open_group(tmp_path, mode="w")
    nsvindex.to_zarr(SMALL, group, "index")
    with pytest.raises(KeyError, match="no member 'other'"):
        nsvindex.open_zarr(group, "other")
    for name in ("", "..", "/a", "a/../b"):
        with pytest.raises(ValueError, match="not the name"):
            nsvindex.to_zarr(SMALL, group, name)
    with pytest.raises(ValueError, match="read-only"):
        nsvindex.to_zarr(SMALL, zarr.open_group(tmp_path, mode="r"), "other")
    with pytest.raises(TypeError, match="not in an array"):
        nsvindex.to_zarr(SMALL, group["index"], "other")
    with pytest.raises(TypeError, match="not ndarray"):
        nsvindex.to_zarr(VALUES, group, "other")
    (tmp_path / "index" / "c" / "0").unlink()
    with pytest.raises(nsvindex.FormatError, match="absent"):
        nsvindex.open_zarr(group, "index")


def test_zarr_and_dask_are_imported_only_when_used():
    code = "import sys, nsvindex; print({'zarr', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_an_array_is_not_hidden_by_a_group(version, tmp_path):
    zarr.open_group(tmp_path, mode="w", zarr_format=5 - version)
    zarr.create_array(tmp_path / "a", data=VALUES[:3], zarr_format=version)
    zarr.open_group(tmp_path / "g", mode="w", zarr_format=version)
    before = sorted(tmp_path.rglob("*"))
    for group, name in [
        (tmp_path / "a", "index"),
        (LocalStore(tmp_path / "a"), "index"),
        (tmp_path / "a/inner", "index"),
        (tmp_path, "a/index"),
    ]:
        with pytest.raises(ValueError, match="is an array"):
            nsvindex.to_zarr(SMALL, group, name)
    with pytest.raises(FileExistsError, match="another zarr format"):
        nsvindex.to_zarr(SMALL, tmp_path, "g/index")
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("scheme", ["", "memory://"])
def test_a_new_group_has_the_format_of_its_parent(scheme, version, tmp_path):
    root = f"{scheme}{tmp_path}"
    zarr.open_group(root, mode="w", zarr_format=version)
    nsvindex.to_zarr(SMALL, f"{root}/indexes", "index")
    assert stored(root, "indexes/index") == bytes(SMALL)
