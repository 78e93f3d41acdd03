"""A damaged file gives the right answer or a FormatError."""

import os
import struct

import numpy as np
import pytest
from reference.container import Header
from reference.encoder import SIDES, encode_moves
from reference.moves import moves_of

import nsvindex
from nsvindex import FormatError
from tests.support import oracle

PLACE = r"header|footer|metadata|chunk \d+|directory page \d+"


def queries_over(length, count):
    starts, stops = oracle.random_ranges(np.random.default_rng(0), length, count)
    return [
        lambda index: index.argmin(starts, stops).tolist(),
        lambda index: index.argmax(starts, stops, -2).tolist(),
        lambda index: index.count_min(starts, stops).tolist(),
        lambda index: index.prev_larger(starts % length).tolist(),
        lambda index: index.next_smaller(slice(length // 2, None)).tolist(),
        lambda index: index.argmin(),
        lambda index: index.metadata,
    ]


def right_or_refused(data, queries, expected):
    """Returns how many of the queries were answered."""
    answered = 0
    with pytest.raises(FormatError, match=PLACE):  # noqa: PT012
        index = nsvindex.open(data)
        for query, answer in zip(queries, expected, strict=True):
            try:
                assert query(index) == answer
                answered += 1
            except FormatError:
                pass
        index.verify()
    return answered


@pytest.fixture(scope="module")
def small():
    return nsvindex.build(oracle.shape("gaps", 300), block_size=16, metadata={"unit": "m"})


def test_every_flipped_bit(small):
    queries = queries_over(300, 12)
    expected = [query(small) for query in queries]
    answered = 0
    for bit in range(8 * small.nbytes):
        data = bytearray(bytes(small))
        data[bit // 8] ^= 1 << bit % 8
        answered += right_or_refused(data, queries, expected)
    assert answered, "damage elsewhere must not stop a query"


def test_every_truncation_fails_at_open(small):
    for size in range(1, small.nbytes):
        with pytest.raises(FormatError, match="truncated"):
            nsvindex.open(bytes(small)[:size])


@pytest.fixture(scope="module")
def large():
    """An index, and the offsets of its first 32 chunks."""
    index = nsvindex.build(oracle.shape("distinct", 1_000_000))
    data = bytes(index)
    (directory,) = struct.unpack_from("<Q", data, len(data) - 32)
    ends = [struct.unpack_from("<I", data, directory + 16 + 40 * k)[0] for k in range(32)]
    return index, [32, *(32 + end for end in ends)], directory


@pytest.mark.parametrize("damage", ["zeroed", "swapped", "foreign", "swapped pages"])
def test_misplaced_chunks_and_pages(large, damage):
    index, offsets, directory = large
    data = bytearray(bytes(index))
    chunks = [slice(offsets[k], offsets[k + 1]) for k in range(32)]
    first, second = next(
        (a, b) for a in chunks for b in chunks if a != b and len(data[a]) == len(data[b])
    )
    if damage == "swapped pages":
        first, second = (slice(directory + k * 1296, directory + (k + 1) * 1296) for k in (1, 2))
    if damage == "zeroed":
        data[first] = bytes(len(data[first]))
    elif damage == "foreign":
        data[first] = bytes(nsvindex.build(oracle.shape("distinct", 1_000_000, seed=1)))[first]
    else:
        data[first], data[second] = data[second], data[first]
    queries = queries_over(len(index), 2000)
    assert 0 < right_or_refused(data, queries, [query(index) for query in queries]) < len(queries)


def test_verify_sees_damage_that_came_after_a_query(small):
    data = bytearray(bytes(small))
    index = nsvindex.open(data)
    index.verify()
    data[200] ^= 1
    with pytest.raises(FormatError, match=r"chunk \d+, at bytes"):
        index.verify()


def test_what_is_not_an_index_says_why(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "text").write_text("1,2,3\n" * 50)
    os.mkfifo(tmp_path / "pipe")
    for name, message in [
        ("empty", "empty"),
        ("text", "not an nsvindex file"),
        (".", "is a directory"),
        ("pipe", "not a regular file"),
    ]:
        with pytest.raises(FormatError, match=f"{tmp_path.name}.*{message}"):
            nsvindex.open(tmp_path / name)
    with pytest.raises(FileNotFoundError):
        nsvindex.open(tmp_path / "absent")


@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        (b"\x81\xa1a" + b"\x91" * 32 + b"\x00", "nested deeper"),
        (b"\x81\xa1a" + b"\x91" * 500_000 + b"\x00", "nested deeper"),
        (b"\x81\xa1a" + b"\xdd\x00\x0f\x00\x00" * 200_000, "bad metadata"),
        (b"\x81\xa1a\xdb\xff\xff\xff\xff", "bad metadata"),
        (b"\x81\xa1a\x81\x90\x00", "bad metadata"),
        (b"\x81\xa1\xff\x00", "bad metadata"),
        (b"\x90", "mapping"),
        (b"\x80\x00", "bad metadata"),
    ],
    ids=range(8),
)
def test_bad_metadata_stops_no_query(metadata, message):
    header = Header(SIDES["min"], 10, metadata, 0)
    index = nsvindex.open(encode_moves(header, [moves_of([2, 1], side) for side in header.sides]))
    assert index.argmin() == 1
    for use in (lambda: index.metadata, index.verify):
        with pytest.raises(FormatError, match=message):
            use()
