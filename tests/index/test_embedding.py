"""An index inside another file or buffer, or behind a file object."""

import errno
import io
import mmap
import pickle
import sqlite3
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import fsspec
import numpy as np
import pyarrow as pa
import pytest

import nsvindex
from nsvindex._index import storage
from tests.support import oracle

VALUES = oracle.shape("gaps", 100_000)
TRAILER = b"the host file goes on"


@pytest.fixture(scope="module")
def data():
    return bytes(nsvindex.build(VALUES))


class Pipe(io.RawIOBase):
    """Cannot seek or tell, and takes only part of a long write."""

    def __init__(self):
        self.received = bytearray()

    def write(self, data):
        self.received += data[:1000]
        return min(len(data), 1000)


class Disk(io.BytesIO):
    """Counts what is read, and passes it through `fault`."""

    bytes_read = 0
    fault = staticmethod(bytes)

    def read(self, size):
        data = self.fault(super().read(size))
        self.bytes_read += len(data)
        return data


def open_on_disk(data):
    disk = Disk(data)
    return disk, nsvindex.open(disk)


def write_by_build(file):
    assert nsvindex.build(VALUES, file) is None


def write_by_writer(file):
    with nsvindex.Writer(file, VALUES.dtype) as writer:
        for chunk in np.array_split(VALUES, 7):
            writer.append(chunk)


@pytest.mark.parametrize("write", [write_by_build, write_by_writer])
class TestWriting:
    def test_without_seeking(self, write, data):
        pipe = Pipe()
        pipe.write(b"abc")
        write(pipe)
        assert not pipe.closed
        assert pipe.received == b"abc" + data

    def test_from_the_current_position(self, write, data, tmp_path):
        path = tmp_path / "host"
        path.write_bytes(b"abc" + bytes(len(data)) + TRAILER)
        with path.open("r+b") as file:
            file.seek(3)
            write(file)
            assert file.tell() == 3 + len(data)
        assert path.read_bytes() == b"abc" + data + TRAILER

    def test_a_write_error_is_raised(self, write):
        class Full(Pipe):
            def write(self, data):
                if len(self.received) > 5000:
                    raise OSError(errno.ENOSPC, "the device is full")
                return super().write(data)

        full = Full()
        with pytest.raises(OSError, match="the device is full"):
            write(full)
        with pytest.raises(nsvindex.FormatError):
            nsvindex.open(full.received)


def mapped(path):
    with path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


IN_PLACE = {
    "path": Path,
    "bytes": Path.read_bytes,
    "mmap": mapped,
    "numpy": lambda path: np.fromfile(path, np.uint8),
    "arrow": lambda path: pa.memory_map(str(path)).read_buffer(),
}
SOURCES = {**IN_PLACE, "BytesIO": lambda path: io.BytesIO(path.read_bytes())}


@pytest.mark.parametrize("offset", [0, 1, 4099])
@pytest.mark.parametrize("kind", SOURCES)
def test_open_at_an_offset(kind, offset, data, tmp_path):
    path = tmp_path / "host"
    path.write_bytes(b"x" * offset + data + TRAILER)
    with nsvindex.open(SOURCES[kind](path), offset=offset, length=len(data)) as index:
        index.verify()
        oracle.check_sample(index, VALUES, count=30)
        assert index.nbytes == len(data)
        assert bytes(index) == data


@pytest.mark.parametrize("kind", SOURCES)
def test_the_extent_must_be_exact(kind, data, tmp_path):
    path = tmp_path / "host"
    path.write_bytes(b"abc" + data)
    source = SOURCES[kind](path)
    assert len(nsvindex.open(source, offset=3)) == len(VALUES)
    for offset, length in [(2, None), (3, len(data) - 8), (3, len(data) + 1), (10**9, None)]:
        with pytest.raises(nsvindex.FormatError):
            nsvindex.open(source, offset=offset, length=length)
    with pytest.raises(ValueError, match="negative"):
        nsvindex.open(source, offset=-1)


@pytest.mark.parametrize("kind", ["path", "mmap", "arrow"])
def test_a_mapping_is_not_copied(kind, data, tmp_path):
    path = tmp_path / "host"
    path.write_bytes(b"abc" + data)
    index = nsvindex.open(IN_PLACE[kind](path), offset=3)
    with path.open("r+b") as file:
        file.seek(len(data) // 2)
        file.write(b"seen only through the mapping")
    with pytest.raises(nsvindex.FormatError):
        index.verify()


def test_bytes_are_not_copied(data):
    host = b"abc" + data + TRAILER
    tracemalloc.start()
    try:
        answer = nsvindex.open(host, offset=3, length=len(data)).argmin()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert answer == np.nanargmin(VALUES)
    assert peak < len(data) / 2


def test_a_buffer_is_pinned_until_close(data):
    host = bytearray(data)
    with nsvindex.open(host), pytest.raises(BufferError):
        host.clear()
    host.clear()


def test_an_open_index_holds_no_descriptor(data, tmp_path):
    path = tmp_path / "a.nsv"
    path.write_bytes(data)
    with nsvindex.open(path) as index:
        assert not [link for link in Path("/proc/self/fd").iterdir() if link.resolve() == path]
        assert str(path) in Path("/proc/self/maps").read_text()
        assert index.argmin() == np.nanargmin(VALUES)
    assert str(path) not in Path("/proc/self/maps").read_text()


@pytest.mark.parametrize("kind", SOURCES)
def test_a_view_outlives_its_index(kind, data, tmp_path):
    path = tmp_path / "host"
    path.write_bytes(b"abc" + data)
    with nsvindex.open(SOURCES[kind](path), offset=3) as index:
        view = index._open_storage().view(5000, 100)
    assert view.readonly
    assert view.tobytes() == data[5000:5100]


def test_pickling_keeps_the_extent(data, tmp_path):
    path = tmp_path / "host"
    path.write_bytes(b"abc" + data + TRAILER)
    pickled = pickle.dumps(nsvindex.open(path, offset=3, length=len(data)))
    assert len(pickled) < 1000
    assert bytes(pickle.loads(pickled)) == data


def test_an_sqlite_blob(data):
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("CREATE TABLE indexes(data BLOB)")
        database.execute("INSERT INTO indexes VALUES (zeroblob(?))", [len(data)])
        with database.blobopen("indexes", "data", 1) as blob:
            nsvindex.build(VALUES, blob)
            with nsvindex.open(blob) as index:
                oracle.check_sample(index, VALUES)
                # A connection belongs to its thread, so even a long batch must stay on it.
                stops = np.full(100_000, 50)
                assert (index.argmin(0, stops) == np.nanargmin(VALUES[:50])).all()


@pytest.mark.parametrize("protocol", ["file", "memory"])
def test_an_fsspec_file(protocol, tmp_path):
    url = f"{protocol}://{tmp_path}/a.nsv"
    with fsspec.open(url, "wb") as file:
        nsvindex.build(VALUES, file)
    with fsspec.open(url, "rb") as file, nsvindex.open(file) as index:
        oracle.check_sample(index, VALUES)


def test_a_member_of_a_zip_file():
    with zipfile.ZipFile(io.BytesIO(), "w") as archive:
        with archive.open("a.nsv", "w") as member:
            nsvindex.build(VALUES, member)
        with archive.open("a.nsv") as member, nsvindex.open(member) as index:
            oracle.check_sample(index, VALUES, count=30)


def test_only_what_is_needed_is_read_and_only_once(data):
    disk, index = open_on_disk(data)
    assert disk.bytes_read < 256
    index.argmin(10, 20)
    after_first = disk.bytes_read
    assert 256 < after_first < len(data) / 4
    index.argmin(10, 20)
    assert disk.bytes_read == after_first
    index.close()
    assert not disk.closed


def test_the_cache_is_bounded(monkeypatch):
    limit = 32 << 10
    monkeypatch.setattr(storage, "CACHE_BYTES", limit)
    values = oracle.shape("distinct", 2_000_000)
    disk, index = open_on_disk(bytes(nsvindex.build(values)))
    starts = np.arange(0, len(values), 4000)
    tracemalloc.start()
    try:
        answers = index.argmin(starts, starts + 10)
        kept, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert (answers == starts + values.reshape(-1, 4000)[:, :10].argmin(axis=1)).all()
    assert disk.bytes_read > 20 * limit
    assert kept < 2 * limit


def test_threads_share_a_file_object(data, monkeypatch):
    monkeypatch.setattr(storage, "CACHE_BYTES", 0)
    _, index = open_on_disk(data)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda seed: oracle.check_sample(index, VALUES, seed, 30), range(4)))


def test_reads_in_small_pieces_are_joined(data):
    class Trickle(io.BytesIO):
        def read(self, size):
            return super().read(min(size, 100))

    oracle.check_sample(nsvindex.open(Trickle(data)), VALUES, count=30)


def unplugged(data):
    raise OSError(errno.EIO, "unplugged")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda data: b"", "short read"),
        (lambda data: data + b"?", "read"),
        (unplugged, "unplugged"),
    ],
    ids=["short", "long", "error"],
)
def test_a_failed_read_is_an_exception_and_is_not_remembered(data, fault, message):
    disk, index = open_on_disk(data)
    disk.fault = fault
    for action in [
        lambda: nsvindex.open(disk),
        lambda: index.argmin(10, 20),
        lambda: index.count_max([10, 500], [20, 900]),
        lambda: index.next_smaller(slice(100)),
        lambda: index.rolling_argmax(5),
        lambda: bytes(index),
        index.verify,
    ]:
        with pytest.raises(OSError, match=message):
            action()
    disk.fault = bytes
    oracle.check_sample(index, VALUES, count=30)


def test_wrong_bytes_are_damage(data):
    disk, index = open_on_disk(data)
    disk.fault = lambda data: data[::-1]
    with pytest.raises(nsvindex.FormatError):
        index.argmin(10, 20)


def test_what_is_not_a_binary_file_is_refused():
    with pytest.raises(TypeError, match="text mode"):
        nsvindex.open(io.StringIO())
    with pytest.raises(TypeError, match="text mode"):
        nsvindex.build([1], io.StringIO())
    with pytest.raises(io.UnsupportedOperation):
        nsvindex.open(Pipe())
