"""Rolling windows, downsampling and peaks, against brute force and independent peers."""

import tracemalloc

import bottleneck
import numpy as np
import pytest
import scipy.signal
import tsdownsample
from hypothesis import given
from hypothesis import strategies as st

import nsvindex
from nsvindex._index.recipes import bin_edges
from tests.support import oracle

SHORT_ARRAYS = st.lists(st.one_of(st.integers(0, 4), st.just(np.nan)), max_size=40).map(np.array)


@given(values=SHORT_ARRAYS, window=st.integers(1, 45), data=st.data())
def test_rolling_against_brute_force(values, window, data):
    index = nsvindex.build(values, block_size=4)
    start = data.draw(st.integers(0, len(values)))
    stop = data.draw(st.integers(start, len(values)))
    for side in ("min", "max"):
        tied = [
            oracle.ties(values, side, max(i + 1 - window, 0), i + 1) for i in range(start, stop)
        ]
        for ties, q in (("leftmost", 1), ("rightmost", -1)):
            answers = getattr(index, f"rolling_arg{side}")(window, start, stop, ties=ties)
            assert answers.tolist() == [oracle.qth(positions, q) for positions in tied]


@pytest.mark.parametrize("name", ["distinct", "small alphabet", "rising", "walk", "half missing"])
@pytest.mark.parametrize("window", [1, 2, 7, 700, 1023, 1024, 1025, 5000, 70_000])
def test_rolling_against_bottleneck(cpu_path, name, window):
    values = oracle.shape(name, 70_000).astype(float)
    index = nsvindex.build(values)
    positions = np.arange(len(values))
    # bottleneck counts back from the end of the window, and prefers the rightmost tie.
    expected = np.nan_to_num(positions - bottleneck.move_argmin(values, window, 1), nan=-1)
    np.testing.assert_array_equal(index.rolling_argmin(window, ties="rightmost"), expected)
    expected = index.argmax(np.maximum(positions + 1 - window, 0), positions + 1)
    np.testing.assert_array_equal(index.rolling_argmax(window, 1500), expected[1500:])


def test_a_window_of_any_size():
    assert nsvindex.build([3, 1, 2, 0]).rolling_argmin(10**30).tolist() == [0, 1, 1, 3]


@given(values=SHORT_ARRAYS, bins=st.integers(1, 50), data=st.data())
def test_downsampling_against_brute_force(values, bins, data):
    start = data.draw(st.integers(0, len(values)))
    stop = data.draw(st.integers(start, len(values)))
    expected = set()
    for k in range(bins):
        first, last = (start + edge * (stop - start) // bins for edge in (k, k + 1))
        present = [i for i in range(first, last) if not np.isnan(values[i])]
        if present:
            extremes = (pick(present, key=values.__getitem__) for pick in (min, max))
            expected |= {present[0], present[-1], *extremes}
    answers = nsvindex.build(values, block_size=2).downsample(bins, start, stop)
    assert answers.tolist() == sorted(expected)


def test_downsampling_against_tsdownsample():
    """The peer cuts at `k * (n - 1) / bins`, rounded up: the same edges for this length."""
    values = oracle.shape("distinct", 500_000)
    expected = np.unique(tsdownsample.M4Downsampler().downsample(values, n_out=4 * 250))
    np.testing.assert_array_equal(nsvindex.build(values).downsample(250), expected)


def test_downsampling_takes_little_more_memory_than_its_result():
    bins, width = 100_000, 5
    values = oracle.shape("distinct", bins * width + 1)
    index = nsvindex.build(values)
    tracemalloc.start()
    try:
        positions = index.downsample(bins, 1)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    rows, starts = values[1:].reshape(bins, width), np.arange(1, len(values), width)
    expected = [starts + k for k in (0, rows.argmin(axis=1), rows.argmax(axis=1), width - 1)]
    np.testing.assert_array_equal(positions, np.unique(expected))
    assert peak < 48 * bins


@given(bins=st.integers(1, 2**44), length=st.integers(1, 2**48), data=st.data())
def test_bin_edges_are_exact_at_any_size(bins, length, data):
    first = data.draw(st.integers(0, bins - 1))
    piece = range(first, min(first + 5, bins))
    expected = [7 + k * length // bins for k in range(first, piece.stop + 1)]
    assert bin_edges(bins, 7, 7 + length, piece).tolist() == expected


def assert_peaks_equal_scipy(values, orders=(1, 2, 30), wlens=(None, 4.5, 513, 700)):
    index = nsvindex.build(values)
    for valleys, signed in ((False, values.astype(float)), (True, -values.astype(float))):
        for order in orders:
            found = index.local_minima(order) if valleys else index.local_maxima(order)
            # A missing value blocks nothing.
            expected = scipy.signal.argrelmax(np.nan_to_num(signed, nan=-np.inf), order=order)[0]
            np.testing.assert_array_equal(found, expected, strict=True)
        present = np.flatnonzero(signed == signed)
        peaks = scipy.signal.find_peaks(signed[present])[0]
        for wlen in wlens if len(present) == len(values) else [None]:
            # Peaks in order share their decoding, and scattered ones do not.
            for chosen in (peaks, peaks[::-37]):
                expected = scipy.signal.peak_prominences(signed[present], chosen, wlen)[1:]
                bases = index.peak_bases(present[chosen], wlen, valleys=valleys)
                np.testing.assert_array_equal(bases, present[np.array(expected)])


@pytest.mark.filterwarnings("ignore:some peaks have a prominence of 0")
class TestPeaksAgainstScipy:
    @given(values=SHORT_ARRAYS.filter(len), order=st.integers(1, 45), wlen=st.floats(1.01, 90))
    def test_short_arrays(self, values, order, wlen):
        assert_peaks_equal_scipy(values, [order], [wlen])

    @pytest.mark.parametrize("name", oracle.SHAPES)
    def test_shapes(self, name):
        assert_peaks_equal_scipy(oracle.shape(name, 20_000))

    @pytest.mark.parametrize("rise", [2**17 - 700, 2**17 + 300, 600_000])
    def test_beside_a_deep_drop(self, rise):
        noise = np.random.default_rng(0).integers(0, 9, 1000)
        values = np.concatenate([np.arange(rise), rise + noise, -noise])
        assert_peaks_equal_scipy(values, [], [None, 101])

    def test_real_series(self, real_series):
        assert_peaks_equal_scipy(real_series[:200_000], [3], [None, 101])

    @pytest.mark.parametrize("wlen", [None, 2, 10**30, np.inf])
    def test_positions_that_are_not_peaks(self, wlen):
        values, positions = oracle.shape("walk", 5000), np.arange(5000)
        expected = scipy.signal.peak_prominences(values, positions, 2 if wlen == 2 else None)[1:]
        np.testing.assert_array_equal(nsvindex.build(values).peak_bases(positions, wlen), expected)


def test_local_extremes_need_one_side_and_take_any_order():
    index = nsvindex.build([1, 3, 2, 9, 0], sides="max")
    assert [index.local_maxima(order).tolist() for order in (1, 10**30)] == [[1, 3], [3]]
    assert nsvindex.build([]).local_minima().tolist() == []


def test_peak_bases_skip_missing_values():
    index = nsvindex.build([9, 1, np.nan, 5, np.nan, 2, 7])
    assert index.peak_bases(3) == (1, 5)
    assert index.peak_bases(2) == (-1, -1)
    assert np.array(index.peak_bases([3, 4, 6])).tolist() == [[1, -1, 1], [5, -1, 6]]
