"""Batches that wait for a disk or a network. The tests say what is slow; no clock does."""

import io
import os
import sys

import numpy as np
import pytest

import nsvindex
from nsvindex import _core
from nsvindex._index import file_reads, storage
from tests.support import oracle

LENGTH = 300_000
RNG = np.random.default_rng(0)
STARTS, STOPS = oracle.random_ranges(RNG, LENGTH, 1500)
QUERIES = {
    "argmin": lambda index: index.argmin(STARTS, STOPS),
    "ties": lambda index: index.argmax(STARTS, STOPS, q=STARTS % 5 - 5),
    "count": lambda index: index.count_min(STARTS, STOPS),
    "neighbors": lambda index: index.prev_larger(STOPS - 1),
    "dense": lambda index: index.next_smaller(np.arange(70_000)),
    "bases": lambda index: np.array(index.peak_bases(STOPS - 1)),
    "downsample": lambda index: index.downsample(200),
}


@pytest.fixture(scope="module")
def local():
    """Small blocks give the directory three levels."""
    return nsvindex.build(oracle.shape("half missing", LENGTH), block_size=16)


class SlowFile(io.BytesIO):
    """Each read takes 20 ms, and a microsecond for each 100 bytes, on a clock of its own."""

    now = reads = bytes_read = 0

    def read(self, size):
        self.now += 0.02 + size * 1e-8
        self.reads += 1
        self.bytes_read += size
        return super().read(size)

    def perf_counter(self):
        return self.now


@pytest.fixture
def slow_file(local, monkeypatch):
    file = SlowFile(bytes(local))
    monkeypatch.setattr(file_reads, "time", file)
    monkeypatch.setattr(file_reads, "SLOW_SECONDS", 1e-3)
    return file


def drop_from_memory(path):
    with open(path, "rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def waits_of(call):
    import resource

    before = resource.getrusage(resource.RUSAGE_THREAD).ru_majflt
    call()
    return resource.getrusage(resource.RUSAGE_THREAD).ru_majflt - before


@pytest.fixture
def cold_path(local, tmp_path):
    if sys.platform != "linux":
        pytest.skip("only Linux drops a file from memory on request")
    path = tmp_path / "a.nsv"
    path.write_bytes(bytes(local))
    drop_from_memory(path)
    if not waits_of(lambda: nsvindex.open(path).close()):
        pytest.skip("the temporary folder is in memory")
    drop_from_memory(path)
    return path


@pytest.mark.parametrize("name", QUERIES)
def test_a_slow_file_is_read_a_few_times(name, local, slow_file):
    np.testing.assert_array_equal(QUERIES[name](nsvindex.open(slow_file)), QUERIES[name](local))
    assert slow_file.reads < 60


def test_a_gap_is_read_only_if_that_is_quicker(local, slow_file, monkeypatch):
    monkeypatch.setattr(file_reads, "_FIRST_RATE", 100)
    nsvindex.open(slow_file).argmin([10, LENGTH - 20], [20, LENGTH - 10])
    assert slow_file.bytes_read < 10_000 < local.nbytes / 10


def test_a_cache_too_small_for_one_query(local, slow_file, monkeypatch):
    monkeypatch.setattr(storage, "CACHE_BYTES", 0)
    ranges = STARTS[:50], STOPS[:50]
    np.testing.assert_array_equal(nsvindex.open(slow_file).argmin(*ranges), local.argmin(*ranges))


@pytest.mark.parametrize("name", QUERIES)
def test_a_cold_file_gives_the_same_answers(name, local, cold_path):
    np.testing.assert_array_equal(QUERIES[name](nsvindex.open(cold_path)), QUERIES[name](local))


def test_only_a_cold_file_gets_scouts(cold_path):
    reader, answers = nsvindex.open(cold_path)._reader, np.empty_like(STARTS)
    scouted = [reader.batch(_core.EXTREME, _core.MIN, answers, STARTS, STOPS) for _ in "ab"]
    assert scouted == [len(STARTS) - 1, 0]


def test_scouts_spare_most_waits(cold_path):
    positions = (STOPS - 1).tolist()
    with nsvindex.open(cold_path) as index:
        apart = waits_of(lambda: [index.next_larger(position) for position in positions])
    drop_from_memory(cold_path)
    with nsvindex.open(cold_path) as index:
        assert waits_of(lambda: index.next_larger(positions)) < apart / 2


@pytest.mark.parametrize("source", ["slow_file", "cold_path"])
def test_errors_are_those_of_any_batch(source, request):
    index = nsvindex.open(request.getfixturevalue(source))
    stops = STOPS.copy()
    stops[[1200, 1300]] = -(2**63), LENGTH + 1
    with pytest.raises(IndexError, match=rf"^query 1200: stop {-(2**63)}"):
        index.argmin(STARTS, stops)


def test_damage_is_found_by_a_batch_with_scouts(local, slow_file):
    slow_file.getbuffer()[local.nbytes // 3] ^= 1
    with pytest.raises(nsvindex.FormatError, match="checksum"):
        nsvindex.open(slow_file).next_larger(np.arange(0, LENGTH, 100))


def test_damage_is_found_in_a_cold_file(local, cold_path):
    damaged = bytearray(bytes(local))
    damaged[local.nbytes // 3] ^= 1
    cold_path.write_bytes(damaged)
    drop_from_memory(cold_path)
    with pytest.raises(nsvindex.FormatError, match="checksum"):
        nsvindex.open(cold_path).next_larger(np.arange(0, LENGTH, 100))
