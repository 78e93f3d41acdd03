""".npy, .npz and raw files, by path and on standard input."""

import gzip
import io
import os
import pickle
import sys
import threading
import tracemalloc

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from nsvindex._sources.base import ReadOptions
from nsvindex._sources.formats import binary
from nsvindex._sources.opening import open_source
from tests.sources.files.samples import saved
from tests.support.sources import describe, read

TABLE = np.arange(12, dtype=">i2").reshape(4, 3)


NPY = saved(np.save, TABLE)
NPZ = saved(np.savez, a=np.arange(2000))
PARQUET = saved(lambda file: pq.write_table(pa.table({"a": [3, None, 1]}), file))


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
@pytest.mark.parametrize("container", ["npy", "npz", "compressed", "gzip", "stdin", "object"])
@pytest.mark.parametrize(
    ("array", "options", "expected"),
    [
        (TABLE[:, 0], {"missing": "3"}, [0, None, 6, 9]),
        (TABLE[:0, 0], {}, []),
        (TABLE, {"flatten": True}, list(range(12))),
        (np.asfortranarray(TABLE), {"flatten": True}, list(range(12))),
        (np.array(["b", "a"]), {}, ["b", "a"]),
        (np.array([(1,), (2,)], [("温度", "i4")]), {}, [1, 2]),
    ],
)
def test_numpy_files(container, array, options, expected, file_of, piped, monkeypatch):
    monkeypatch.setattr(binary, "BATCH_BYTES", 10)
    save = {"npz": np.savez, "compressed": np.savez_compressed}.get(container, np.save)
    content = saved(save, array)
    content = gzip.compress(content) if container == "gzip" else content
    source = {"stdin": piped, "object": io.BytesIO}.get(container, file_of)(content)
    assert read(source, **options) == expected


@pytest.mark.parametrize("table", [TABLE, np.asfortranarray(TABLE)])
def test_a_column_of_a_npy_file(table, file_of, piped):
    content = saved(np.save, table)
    assert read(io.BytesIO(content), column=1) == [1, 4, 7, 10]
    assert read(file_of(content), column="1") == read(piped(content), column=1) == [1, 4, 7, 10]


def test_members_of_a_npz_file(file_of):
    path = file_of(saved(np.savez, a=[1], b=[3, 2]))
    assert read(str(path), column="b") == [3, 2]
    source = describe(path, column=1)
    assert (source.paths, source.description) == ((path,), ".npz, array 'b', int64 of shape (2,)")
    with pytest.raises(ValueError, match="0: 'a', 1: 'b'"):
        read(path)


@pytest.mark.parametrize("start", [b"\0\0\0\0", b"PAR1", b"PK\x03\x04", b"\x1f\x8b\x08\0"])
def test_raw_values_may_start_with_anything(start, file_of, piped):
    content = start + b"\0\1\0\2"
    expected = np.frombuffer(content, ">u2").tolist()
    assert read(file_of(content), dtype=">u2") == read(piped(content), dtype=">u2") == expected


def test_content_wins_over_the_name(file_of):
    assert read(file_of(NPY, "a.csv"), column=0) == [0, 3, 6, 9]
    assert read(file_of(PARQUET, "a.npy")) == [3, None, 1]


def test_text_goes_to_the_text_reader(file_of, piped):
    text = b"10\n-9\n200\n"
    assert read(file_of(text), missing="-9") == [10, None, 200]
    assert read(file_of(text, "a.TXT"), dtype="i2") == [10, -9, 200]
    assert read(file_of(gzip.compress(text), "a.csv.gz"), dtype="i2") == [10, -9, 200]
    assert read(file_of(gzip.compress(text), "a.gz")) == [10, -9, 200]
    assert read(piped(text * 100)) == [10, -9, 200] * 100
    assert not sys.stdin.closed


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[NPY], daemon=True).start()
    assert read(tmp_path / "pipe", column=0) == [0, 3, 6, 9]


@pytest.mark.parametrize(
    ("content", "name", "options", "message"),
    [
        (b"", "a.npy", {}, "empty"),
        (b"", "a.bin", {"dtype": "i4"}, "empty"),
        (b"12345", "a.bin", {"dtype": "i4"}, "not a multiple"),
        (b"1\0", "a.bin", {}, "dtype="),
        (b"1\0", "a.bin", {"dtype": "flaot"}, "'flaot' is not one"),
        (b"hello", "a.npy", {}, "not a NumPy file"),
        (NPY[:-1], "a.npy", {"flatten": True}, "truncated"),
        (NPY[:30], "a.npy", {}, "truncated"),
        (NPY.replace(b"descr", b"de('r"), "a.npy", {}, "header"),
        (saved(np.save, np.array([None])), "a.npy", {}, "pickled"),
        (saved(np.savez, np.array([None])), "a.npz", {}, "pickled"),
        (pickle.dumps([1, 2]), "a.npy", {}, "pickle"),
        (NPZ[:-30], "a.npz", {}, "truncated"),
        (NPZ[:9000] + b"\xff" + NPZ[9001:], "a.npz", {}, "CRC"),
        (saved(np.savez), "a.npz", {}, "no data"),
        (PARQUET[:-9], "a.parquet", {}, "as Parquet"),
        (PARQUET[:4] + bytes(20) + PARQUET[24:], "a.parquet", {}, "row group 0"),
        (b"\x89HDF\r\n\x1a\n", "a.nc", {}, "as HDF5"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_name_the_cause(content, name, options, message, file_of):
    with pytest.raises(ValueError, match=message) as caught:
        read(file_of(content, name), **options)
    assert name in str(caught.value)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"", {}, "empty"),
        (NPY[:-1], {"flatten": True}, "truncated"),
        (b"12345", {"dtype": "i4"}, "not a multiple"),
        (PARQUET[:-1], {}, "as Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_standard_input_names_the_cause(content, options, message, piped):
    with pytest.raises(ValueError, match=f"standard input.*{message}"):
        read(piped(content), **options)


def test_a_path_to_nothing(tmp_path):
    with pytest.raises(FileNotFoundError):
        read(tmp_path / "absent.zarr")


def test_a_compressed_member_is_streamed(file_of):
    path = file_of(saved(np.savez_compressed, np.zeros(8_000_000)))
    tracemalloc.start()
    try:
        with open_source(path, ReadOptions()) as source:
            assert sum(len(batch.values) for batch in source.batches()) == 8_000_000
        assert tracemalloc.get_traced_memory()[1] < 48e6
    finally:
        tracemalloc.stop()
