"""Every question against a scan, for every type of value and of time."""

from decimal import Decimal
from fractions import Fraction
from itertools import cycle

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nsvindex import Series
from nsvindex._types.numbers import round_to
from tests.support.scan import Scan, exact

pytestmark = pytest.mark.usefixtures("_short_spans")

# Each makes a column out of small integers, and keeps their order.
KINDS = {
    "int8": lambda n: (n - 128).clip(None, 127).astype("i1"),
    "beyond 2^53": lambda n: n + 2**60,
    "top of uint64": lambda n: n.astype("u8") + np.uint64(2**64 - 2000),
    "swapped": lambda n: n.astype(">i4"),
    "float32": lambda n: (n / 8).astype("f4"),
    "float64": lambda n: n / 4 - 3,
    "decimal": lambda n: np.array([Decimal(int(i)) / 100 for i in n], object),
    "huge": lambda n: n.astype(object) + 2**70,
    "bool": lambda n: n > 3,
    "nanoseconds": lambda n: np.datetime64("2024-03-01", "ns") + n,
    "months": lambda n: np.datetime64("1969-06") + n,
    "durations": lambda n: (n - 5).astype("m8[ms]"),
}
CROSSINGS = ("first_above", "first_below", "last_above", "last_below")


def near(kind):
    """Arguments at and between the values, and in other types than theirs."""
    make = KINDS[kind]
    at = st.integers(0, 12) | st.integers(0, 200)
    own = at.map(lambda n: make(np.array([n]))[0])
    if make(np.zeros(1, int)).dtype.kind in "Mm":
        return own | own.map(lambda time: time + np.timedelta64(-1, "ns"))
    between = own.map(lambda value: exact(value) - Fraction(1, 1000))
    return own | between | between.map(float) | st.sampled_from([-(2**80), np.inf, -np.inf, 1e300])


@st.composite
def cases(draw):
    length = draw(st.integers(0, 45))
    numbers = st.lists(st.none() | st.integers(0, 7), min_size=length, max_size=length)
    value_kind, time_kind = draw(st.sampled_from(list(KINDS))), draw(st.sampled_from(list(KINDS)))
    drawn = draw(numbers)
    values = KINDS[value_kind](np.array([n or 0 for n in drawn], int))
    values = np.ma.MaskedArray(values, [n is None for n in drawn])
    steps = draw(st.lists(st.sampled_from([0, 1, 1, 2, 30]), min_size=length, max_size=length))
    steps = [3] * length if draw(st.integers(0, 4)) == 4 else steps
    times = KINDS[time_kind](np.cumsum(steps, dtype=int))[:: draw(st.sampled_from([1, -1]))]
    bound = st.none() | near(time_kind)
    ordered = st.tuples(bound, bound).map(
        lambda pair: pair if any(end is None for end in pair) else sorted(pair, key=exact)
    )
    asked = draw(st.lists(st.tuples(near(value_kind), ordered), min_size=1, max_size=8))
    # The same values in pieces that are decoded whole, which go another way.
    data = da.from_array(values, 7, asarray=False) if draw(st.integers(0, 4)) == 4 else values
    return Series(data, time=times), Scan(values, times), asked


@settings(max_examples=120)
@given(cases(), st.integers(0, 12))
def test_extremes(case, k):
    series, scan, asked = case
    starts, stops = map(list, zip(*(bounds for _, bounds in asked), strict=True))
    for sign, extreme, ranked in (
        (1, series.max, series.largest),
        (-1, series.min, series.smallest),
    ):
        expected = [scan.extreme(sign, *bounds) for _, bounds in asked]
        scan.check(extreme(starts, stops), expected)
        scan.check(extreme(starts[0], stops[0]), expected[0])
        scan.check(ranked(k, starts[0], stops[0]), scan.ranked(sign, starts[0], stops[0])[:k])


@settings(max_examples=120)
@given(cases(), st.booleans())
def test_crossings(case, or_equal):
    series, scan, asked = case
    rows = [(level, *bounds) for level, bounds in asked]
    for method in CROSSINGS:
        expected = [scan.crossing(method, *row, or_equal) for row in rows]
        scan.check(getattr(series, method)(*map(list, zip(*rows, strict=True)), or_equal), expected)
        scan.check(getattr(series, method)(*rows[0], or_equal), expected[0])


@settings(max_examples=120)
@given(cases(), st.sampled_from([Fraction(1, 8), 1, 2, 3, 31, 10**9, 10**18]))
def test_rolling(case, window):
    series, scan, asked = case
    if series.take([]).time.dtype.kind in "Mm":
        window = np.timedelta64(int(window) or 1, "ns")
    start, stop = asked[0][1]
    inside = sorted(Scan([0] * len(series), scan.times).rows(start, stop))
    for sign, rolling in ((1, series.rolling_max), (-1, series.rolling_min)):
        expected = scan.rolling(sign, window)
        scan.check(rolling(window), expected)
        scan.check(rolling(window, start, stop), [expected[row] for row in inside])


def column(table, name):
    """As exact numbers."""
    cells = table[name].to_pylist()
    if str(table[name].type).startswith(("timestamp", "date", "duration")):
        cells = table[name].to_numpy()
    return [None if cell is None or cell != cell else exact(cell) for cell in cells]


def difference(answers, number):
    """Of a type that suits a column."""
    if number is None or answers.dtype.kind not in "Mm":
        return number
    return np.timedelta64(int(number), "ns")


LENGTHS = st.sampled_from([0, Fraction(1, 8), 1, 2, 3, 31, 10**6, 10**16])


@settings(max_examples=250)
@given(cases(), st.none() | LENGTHS, st.none() | LENGTHS, st.booleans())
def test_events(case, gap, min_duration, or_equal):
    series, scan, asked = case
    gap, min_duration = (difference(series.take([]).time, one) for one in (gap, min_duration))
    for (level, bounds), (sign, side) in zip(asked, cycle([(1, "above"), (-1, "below")])):
        rule = {"gap": gap, "min_duration": min_duration, "or_equal": or_equal}
        table = series.events(start=bounds[0], stop=bounds[1], **{side: level}, **rule)
        assert list(zip(*(column(table, name) for name in table.column_names), strict=True)) == [
            (start, stop, row, scan.times[row], scan.values[row])
            for start, stop, row in scan.events(sign, level, *bounds, **rule)
        ]


@settings(max_examples=200)
@given(cases(), LENGTHS)
def test_peaks(case, least):
    series, scan, asked = case
    least = difference(series.take([]).value, least)
    for bounds, sign in zip([(None, None), *(bounds for _, bounds in asked)], cycle([1, -1])):
        table = series.peaks(least, *bounds, valleys=sign < 0)
        assert list(zip(*(column(table, name) for name in table.column_names), strict=True)) == [
            (row, scan.times[row], scan.values[row], prominence)
            for row, prominence in scan.peaks(sign, least, *bounds)
        ]


@settings(max_examples=120)
@given(cases(), st.integers(0, 12), LENGTHS)
def test_the_largest_with_a_gap(case, k, gap):
    series, scan, asked = case
    gap, bounds = difference(series.take([]).time, gap), asked[0][1]
    scan.check(series.largest(k, *bounds, gap=gap), scan.apart(1, gap, *bounds)[:k])
    scan.check(series.smallest(k, gap=gap), scan.apart(-1, gap)[:k])


@settings(max_examples=120)
@given(cases(), st.integers(1, 20))
def test_an_envelope_loses_no_extreme(case, width):
    series, scan, asked = case
    start, stop = asked[0][1]
    drawn, rows = series.envelope(width, start, stop), scan.rows(start, stop)
    shown = drawn.position[drawn.position >= 0].tolist()
    scan.check(drawn, drawn.position.tolist())
    assert shown == [row for row in rows if row in shown]
    assert len(shown) <= 4 * width
    if rows:
        assert {rows[0], rows[-1], *(scan.extreme(sign, start, stop) for sign in (1, -1))} <= set(
            shown
        )
    # A row that is left out lies between drawn values, at most two pixels away.
    ends = [scan.times[row] for row in (scan.all_rows[0], scan.all_rows[-1])] if rows else [0, 0]
    first, last = (
        end if bound is None else exact(bound)
        for bound, end in zip((start, stop), ends, strict=True)
    )
    for row in rows:
        close = [
            other
            for other in shown
            if abs(scan.times[other] - scan.times[row]) <= 2 * (last - first) / width
        ]
        assert (
            min(scan.values[n] for n in close)
            <= scan.values[row]
            <= max(scan.values[n] for n in close)
        )


@settings(max_examples=300)
@given(
    st.sampled_from(["b1", "i1", "i8", "u8", "f2", "f4", "f8"]),
    st.one_of(
        st.integers(-(2**63), 2**63 - 1).map(np.int64),
        st.integers(0, 2**64 - 1).map(np.uint64),
        st.floats(allow_nan=False, width=32).map(np.float32),
        st.floats(allow_nan=False).map(np.float64),
        st.sampled_from([2.0**63, 2.0**64, -(2.0**63), -0.5]).map(np.float64),
        st.integers(),
        st.fractions(),
        st.decimals(allow_nan=False),
    ),
)
def test_a_number_is_fitted_to_a_neighbour(dtype, number):
    (nearest,), (excess,) = round_to(
        np.array([number], getattr(number, "dtype", object)), np.dtype(dtype)
    )
    assert excess == (exact(nearest) > exact(number)) - (exact(nearest) < exact(number))
    if excess and dtype[0] == "f":
        with np.errstate(over="ignore"):
            other = exact(np.nextafter(nearest, nearest.dtype.type(-excess * np.inf)))
        assert (
            min(other, exact(nearest)) < exact(number) < max(other, exact(nearest))
            or abs(other) == np.inf
        )
    elif excess:
        low, high = (0, 1) if dtype == "b1" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        assert abs(int(nearest) - min(max(exact(number), low), high)) < 1
