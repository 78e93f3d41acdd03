"""The limits that docs/reliability.md states: the memory of a build, and the length of an index."""

import io
import sys
import tracemalloc
from decimal import Decimal

import numpy as np
import pytest
from reference import chunks, container, directory, moves
from reference.conventions import uint

import nsvindex
from tests.support import oracle
from tests.support.toolchain import run

# The values take 400 MB, and the packed stack of the sorted ones 250 MB. getrusage would count
# the parent's memory too.
BUILD_AND_REPORT = """
import sys, numpy as np, nsvindex
{build}
index = nsvindex.open(sys.argv[1])
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(len(index), int(peak.split()[1]) * 1024)
"""
SORTED = """
with nsvindex.Writer(sys.argv[1], "i8", threads=64) as writer:
    rise = np.random.default_rng(0).integers(1, 2**36, 10**6).cumsum()
    for number in range(50):
        writer.append(rise + number * 2**56)
"""
RANDOM = """
class Noise:
    dtype = np.dtype("f8")
    def __len__(self):
        return 50 * 10**6
    def __getitem__(self, span):
        return np.random.default_rng(span.start).random(len(range(len(self))[span]))
nsvindex.build(Noise(), sys.argv[1], threads=64)
"""


@pytest.mark.parametrize("build", [SORTED, RANDOM], ids=["sorted", "random"])
def test_a_build_stays_under_256_mb(build, tmp_path):
    code = BUILD_AND_REPORT.format(build=build)
    length, peak = map(int, run(sys.executable, "-c", code, tmp_path / "a.nsv").split())
    assert length == 50 * 10**6
    assert peak < 256e6


def test_buckets_take_little_more_memory_than_their_edges():
    series = nsvindex.Series(np.arange(1000), time=np.datetime64("2024", "s") + np.arange(1000))
    tracemalloc.start()
    try:
        starts, stops = series.buckets("1ms")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(starts) == 999_001
    assert peak < 1.5 * (starts.nbytes + stops.nbytes)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda series: series.buckets(Decimal("1e-999999999")), "limit"),
        (lambda series: series.max(every=1e-9), "limit"),
        (lambda series: series.largest(10**9, [0], [9]), "ask for fewer"),
    ],
)
def test_a_step_or_a_count_far_beyond_the_data_is_refused_at_once(ask, message):
    with pytest.raises(ValueError, match=message):
        ask(nsvindex.Series([1, 2], time=[0.5, 1.5]))


def test_a_huge_count_or_width_costs_only_what_the_data_has():
    series = nsvindex.Series([1, 3, 2])
    assert series.largest(10**30).value.tolist() == [3, 2, 1]
    assert series.envelope(10**30).value.tolist() == [1, 3, 2]
    assert series.rolling_max(10**30).value.tolist() == [1, 3, 3]


class LongIndex(io.RawIOBase):
    """The file of an array that is missing but for its last chunk. Its directory would take
    terabytes, so each page is made when it is read."""

    HEADER = container.Header(("min", "max"), 3)

    def __init__(self, length, tail):
        header = self.HEADER
        tail_moves = [moves.moves_of(tail, side) for side in header.sides]
        chunk = chunks.encode_chunk(header, tail_moves, list(map(moves.keys_of, tail_moves)), 0)
        self.summaries = [
            summary._replace(position=summary.position + length - len(tail))
            for summary in chunk.summaries
        ]
        self.entry_counts = directory.level_lengths(header, length)
        self.checksum = chunks.chunk_checksum(self.entry_counts[0] - 1, chunk.data)
        self.front = container.encode_header(header) + chunk.data
        self.size = len(self.front) + directory.directory_size(header, length) + 48
        footer = container.Footer(length, length - len(tail), len(self.front), self.size, 0)
        self.footer = container.encode_footer(footer, self.front)

    def seek(self, offset, whence=io.SEEK_SET):
        self.position = offset + self.size * (whence == io.SEEK_END)
        return self.position

    def tell(self):
        return self.position

    def read(self, size):
        if self.position < len(self.front):
            return self.front[self.position :][:size]
        if self.position == self.size - len(self.footer):
            return self.footer
        return self.page_at(self.position - len(self.front))

    def page_at(self, offset):
        number = 0
        for level, entries in enumerate(self.entry_counts):
            entry_size, pages = directory.entry_size(self.HEADER, level), -(-entries // 32)
            if offset < 16 * pages + entries * entry_size:
                page = offset // (16 + 32 * entry_size)
                rest = self.page_body(level, min(entries, 32), is_last=page == pages - 1)
                return uint(directory.page_checksum(number + page, 0, rest), 4) + rest
            offset, number = offset - 16 * pages - entries * entry_size, number + pages
        raise AssertionError("a read beyond the directory")

    def page_body(self, level, count, is_last):
        start = self.HEADER.first_chunk_offset
        entries = [[None, None]] * count
        places = [directory.ChunkPlace(start, start, 0)] * count
        if is_last:
            entries[-1] = self.summaries
            places[-1] = directory.ChunkPlace(start, len(self.front), self.checksum)
        if level:
            return directory._higher_page(self.HEADER, entries)
        return directory._level_0_page(self.HEADER, entries, places)


TAIL = oracle.shape("small alphabet", LongIndex.HEADER.chunk_size)


def test_an_index_of_2_to_the_48_elements_answers():
    index = nsvindex.open(LongIndex(2**48, TAIL.tolist()))
    first = 2**48 - len(TAIL)
    assert len(index) == 2**48
    assert index.argmin(0, [first, 2**48]).tolist() == [-1, first + TAIL.argmin()]
    assert index.argmax(5, q=-1) == first + oracle.ties(TAIL, "max", 0, len(TAIL))[-1]
    assert index.count_min(2**47) == (TAIL.min() == TAIL).sum()
    np.testing.assert_array_equal(
        index.next_larger(slice(first, None)) - first,
        oracle.all_neighbors(TAIL, "next_larger", False),
    )
    assert index.prev_smaller(first + TAIL.argmin()) == -1
    assert index.downsample(3)[[0, -1]].tolist() == [first, 2**48 - 1]


def test_a_longer_index_is_refused():
    with pytest.raises(nsvindex.FormatError, match="footer"):
        nsvindex.open(LongIndex(2**48 + len(TAIL), TAIL.tolist()))


@pytest.mark.parametrize(
    "values", [range(2**48 + 1), np.broadcast_to(np.int8(0), 2**48 + 1)], ids=["range", "array"]
)
def test_a_longer_input_is_refused_at_once(values, tmp_path):
    with pytest.raises(ValueError, match=r"2\^48"):
        nsvindex.build(values, tmp_path / "a.nsv")
    assert not list(tmp_path.iterdir())
