"""The reference codec against brute force, and against bytes that are not an index."""

import itertools
import math
import operator

import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import codes
from reference.conventions import BitReader, ByteReader

SIDES = {"min": ("smaller", operator.lt, min), "max": ("larger", operator.gt, max)}
SMALL_FILE = reference.encode([3, None, 1, 1, 4, 0, 5, 0], block_size=2, metadata={"a": 1})

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


def check_neighbours(index, values, side):
    word, beats, _ = SIDES[side]
    for (i, value), or_equal in itertools.product(enumerate(values), (False, True)):
        matches = [
            k
            for k, other in enumerate(values)
            if None not in (value, other) and (beats(other, value) or (or_equal and other == value))
        ]
        previous = max((k for k in matches if k < i), default=-1)
        following = min((k for k in matches if k > i), default=len(values))
        assert getattr(index, f"prev_{word}")(i, or_equal) == previous
        assert getattr(index, f"next_{word}")(i, or_equal) == following


def check_range(index, values, side, start, stop):
    present = [k for k in range(start, stop) if values[k] is not None]
    extreme = SIDES[side][2]((values[k] for k in present), default=None)
    tied = [k for k in present if values[k] == extreme]
    assert getattr(index, f"count_{side}")(start, stop) == len(tied)
    tied = tied or [-1]
    expected = {1: tied[0], 2: tied[:2][-1], 999: tied[-1], -1: tied[-1], -2: tied[-2:][0]}
    assert {q: getattr(index, f"arg{side}")(start, stop, q) for q in expected} == expected


@pytest.mark.parametrize("length", range(5))
def test_every_short_array(length):
    for values in itertools.product([None, *range(length)], repeat=length):
        index = reference.decode(reference.encode(values, block_size=2))
        for side in SIDES:
            check_neighbours(index, values, side)
            for start, stop in itertools.combinations_with_replacement(range(length + 1), 2):
                check_range(index, values, side, start, stop)


@st.composite
def arrays_of_runs(draw):
    """Ramps, plateaus and gaps, which reach forms that noise does not."""
    values = []
    for _ in range(draw(st.integers(1, 12))):
        first, slope = draw(st.integers(0, 9)), draw(st.sampled_from([None, -1, 0, 1]))
        length = draw(st.sampled_from([1, 1, 2, 3, 20]))
        values += [None if slope is None else first + slope * i for i in range(length)]
    return values


@seeded
@given(
    arrays_of_runs() | st.lists(st.none() | st.integers(0, 5), min_size=20, max_size=80),
    st.sampled_from(["both", "min", "max"]),
    st.sampled_from([2, 4, 16, 64, 8192]),
    st.randoms(use_true_random=False),
)
def test_longer_arrays(values, sides, block_size, random):
    index = reference.decode(reference.encode(values, sides, block_size))
    assert len(index) == len(values)
    for side in SIDES if sides == "both" else [sides]:
        check_neighbours(index, values, side)
        for _ in range(10):
            start, stop = sorted(random.randint(0, len(values)) for _ in range(2))
            check_range(index, values, side, start, stop)


def test_only_the_order_matters():
    ranks = reference.encode([2, None, 1, 1, 0, 3])
    assert reference.encode([0.5, math.nan, 0.0, -0.0, -math.inf, math.inf]) == ranks
    assert reference.encode(["c", None, "b", "b", "a", "d"]) == ranks
    assert reference.encode(iter([2**80 + 2, None, 2**80 + 1, 2**80 + 1, 2**80, 2**81])) == ranks


def test_metadata_and_size():
    index = reference.decode(SMALL_FILE)
    assert (index.metadata, index.nbytes) == ({"a": 1}, len(SMALL_FILE))
    assert reference.encode([1], metadata={}) == reference.encode([1])
    assert reference.decode(reference.encode([1])).metadata == {}


def nested(depth):
    return {"a": nested(depth - 1)} if depth else 0


def test_metadata_may_nest_32_deep():
    assert reference.decode(reference.encode([], metadata=nested(32))).metadata == nested(32)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sides": "neither"}, "sides"),
        ({"block_size": 1}, "power of two"),
        ({"block_size": 1000}, "power of two"),
        ({"block_size": 16384}, "power of two"),
        ({"metadata": {1: 2}}, "string keys"),
        ({"metadata": nested(33)}, "too deep"),
        ({"metadata": {"a": bytes(1 << 20)}}, "too large"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        reference.encode([1], **options)


@pytest.mark.parametrize(
    ("query", "arguments", "error"),
    [
        ("argmin", (-1, 2), IndexError),
        ("argmin", (0, 4), IndexError),
        ("next_smaller", (3,), IndexError),
        ("argmin", (2, 1), ValueError),
        ("argmin", (0, 2, 0), ValueError),
        ("argmax", (), ValueError),
        ("prev_smaller", (1.0,), TypeError),
    ],
)
def test_bad_queries(query, arguments, error):
    index = reference.decode(reference.encode([1, 2, 3], sides="min"))
    with pytest.raises(error):
        getattr(index, query)(*arguments)


def refusal(data):
    with pytest.raises(reference.FormatError) as caught:
        reference.decode(data)
    return caught.value.kind


def test_every_truncation_is_refused():
    assert refusal(b"") == "not_index"
    assert {refusal(SMALL_FILE[:size]) for size in range(1, len(SMALL_FILE))} == {"truncated"}


def test_every_bit_flip_is_refused():
    for offset, bit in itertools.product(range(len(SMALL_FILE)), range(8)):
        flipped = bytearray(SMALL_FILE)
        flipped[offset] ^= 1 << bit
        in_end_magic = offset >= len(SMALL_FILE) - 8
        expected = "not_index" if offset < 8 else "truncated" if in_end_magic else "damaged"
        assert refusal(flipped) == expected


@seeded
@given(st.lists(st.integers(0, 10**4), max_size=9), st.integers(0, 12), st.integers(0, 99))
def test_counts_round_trip(numbers, shift, slack):
    limit = sum(numbers) + slack
    bits = codes.encode_counts(numbers, shift, limit)
    assert len(bits) == len(numbers) * (shift + 1) + (limit >> shift)
    assert codes.decode_counts(BitReader(bits), len(numbers), shift, limit) == numbers


@pytest.mark.parametrize("length", range(11))
def test_every_short_bitmap_round_trips(length):
    for bits in map("".join, itertools.product("01", repeat=length)):
        bitmap, stored = codes.Bitmap(length, bits.count("1")), codes.encode_bitmap(bits)
        assert len(stored) == bitmap.stored_size <= length
        assert codes.decode_bitmap(BitReader(stored), bitmap) == bits


def test_trits():
    digits = [2, 1, 0, 0, 2, 1, 2]
    assert codes.encode_trits(digits) == bytes([2 + 3 + 2 * 81, 1 + 2 * 3])
    assert codes.decode_trits(ByteReader(codes.encode_trits(digits)), 7) == digits
