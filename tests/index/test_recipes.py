"""Rolling windows, downsampling and peaks, against brute force and independent peers."""

import bottleneck
import numpy as np
import pytest
import scipy.signal
import tsdownsample
from hypothesis import given
from hypothesis import strategies as st

import nsvindex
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


def assert_bases_equal_scipy(values):
    peaks = scipy.signal.find_peaks(values)[0]
    _, left, right = scipy.signal.peak_prominences(values, peaks)
    np.testing.assert_array_equal(nsvindex.build(values).peak_bases(peaks), (left, right))


@pytest.mark.parametrize("name", ["distinct", "small alphabet", "walk", "plateaus", "sawtooth"])
def test_peak_bases_against_scipy(name):
    assert_bases_equal_scipy(oracle.shape(name, 20_000))


@pytest.mark.parametrize(
    "name", ["ecg_mitbih208", "audio_speech_pcm", "coverage_yeast_chrXII", "lcp_ecoli536"]
)
def test_peak_bases_of_real_series(shared_data, name):
    assert_bases_equal_scipy(np.load(shared_data / "series" / f"{name}.npz")["values"])


def test_peak_bases_skip_missing_values():
    index = nsvindex.build([9, 1, np.nan, 5, np.nan, 2, 7])
    assert index.peak_bases(3) == (1, 5)
    assert index.peak_bases(2) == (-1, -1)
    assert np.array(index.peak_bases([3, 4, 6])).tolist() == [[1, -1, 1], [5, -1, 6]]
