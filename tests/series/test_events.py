"""Events and peaks against pyextremes and SciPy, and what they may read."""

import _thread
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyextremes import get_extremes
from scipy.signal import find_peaks

from nsvindex import Series
from nsvindex._series.questions import lists, timeline
from nsvindex._series.storage import building
from tests.support.scan import Scan

HEIGHTS = st.sampled_from([-np.inf, -1e308, -0.1, 0, 0.1, 0.2, 0.3, 1, 1e308, np.inf, np.nan])


@pytest.fixture(scope="module", autouse=True)
def _spans_of_eight():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(building, "SPAN_LENGTH", 8)
        yield


def walk(seed, length):
    steps = np.random.default_rng(seed).integers(-2, 3, length).cumsum().astype(float)
    return np.where(np.arange(length) % 97 < seed % 5, np.nan, steps)


def check_peaks(values, prominence):
    rows = np.flatnonzero(~np.isnan(values))
    series = Series(values)
    for sign in (1, -1):
        _, found = find_peaks(sign * values[rows], prominence=prominence, plateau_size=1)
        table = series.peaks(prominence, valleys=sign < 0)
        assert table["position"].to_pylist() == rows[found["left_edges"]].tolist()
        assert table["prominence"].to_pylist() == found["prominences"].tolist()


@settings(max_examples=200)
@given(st.lists(HEIGHTS, max_size=60), st.sampled_from([0, 0.1, 0.2, 0.3 - 0.1, 1e308, np.inf]))
def test_peaks_equal_scipy(values, prominence):
    check_peaks(np.array(values, float), prominence)


@settings(max_examples=40)
@given(st.integers(0, 1000), st.integers(0, 60))
def test_peaks_of_a_walk_equal_scipy(seed, prominence):
    check_peaks(walk(seed, 3000), prominence)


@settings(max_examples=60)
@given(st.integers(0, 1000), st.floats(0.05, 0.95), st.sampled_from([0, 1, 2, 5, 30, 400]))
def test_events_with_a_gap_are_the_peaks_over_threshold(seed, share, hours):
    values = walk(seed, 2000)
    steps = np.random.default_rng(seed).choice([1, 1, 1, 2, 9][: 1 + seed % 7], len(values))
    flows = pd.Series(values, pd.DatetimeIndex(steps.cumsum().astype("M8[h]").astype("M8[s]")))
    level, series = np.nanquantile(values, share), Series(flows)
    for side, kind in (("above", "high"), ("below", "low")):
        table = series.events(**{side: level}, gap=f"{hours}h").to_pandas()
        peaks = get_extremes(flows.dropna(), "POT", kind, threshold=level, r=f"{hours}h")
        assert (list(table.time), list(table.value)) == (list(peaks.index), list(peaks))


@pytest.mark.parametrize("dtype", ["i1", "i8", "u8"])
def test_a_prominence_may_overflow_the_type_of_its_values(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    series = Series(np.array([low, high, low], dtype))
    assert series.peaks(high - low)["prominence"].to_pylist() == [high - low]
    assert not len(series.peaks(high - low + 1))


class Chunked:
    """An array that notes which of its chunks are read."""

    chunks = (64,)

    def __init__(self, values):
        self.values, self.shape, self.dtype, self.read = values, values.shape, values.dtype, []

    def __len__(self):
        return len(self.values)

    def __getitem__(self, rows):
        self.read += range(rows.start // 64, -(-rows.stop // 64))
        return self.values[rows]


@pytest.mark.parametrize("gap", [None, 3, 200])
def test_only_chunks_with_an_edge_or_an_extreme_are_decoded(gap, monkeypatch):
    monkeypatch.setattr(building, "SPAN_LENGTH", 64)
    monkeypatch.setattr("nsvindex._sources.cache.CACHE_BYTES", 2048)
    monkeypatch.setattr(lists, "_PART", 512)
    values = np.random.default_rng(0).random(6400)
    values[1000:2500] += 10
    values[4100:4105] += 10
    series = Series(stored := Chunked(values))
    stored.read.clear()
    table = series.events(above=5, gap=gap)
    assert (table["start"].to_pylist(), table["stop"].to_pylist()) == ([1000, 4100], [2500, 4105])
    assert sorted(stored.read) == [1000 // 64, 2500 // 64, 4100 // 64]


def test_a_batch_decodes_each_chunk_once(monkeypatch):
    monkeypatch.setattr(building, "SPAN_LENGTH", 64)
    monkeypatch.setattr("nsvindex._sources.cache.CACHE_BYTES", 8192)
    monkeypatch.setenv("NSVINDEX_THREADS", "1")
    random = np.random.default_rng(0)
    series, starts = (
        Series(stored := Chunked(random.random(6400))),
        random.integers(6300, size=3000),
    )
    stored.read.clear()
    expected = [stored.values[start : start + 20].max() for start in starts]
    assert series.max(starts, starts + 20).value.tolist() == expected
    assert len(stored.read) == len(set(stored.read))


def test_ctrl_c_stops_a_search_that_finds_nothing(monkeypatch):
    monkeypatch.setattr(building, "SPAN_LENGTH", 8192)
    series = Series(np.tile(np.array([0, 1], "i1"), 10**7))
    timer = threading.Timer(0.05, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):  # noqa: PT012
        while True:
            series.events(above=0, min_duration=5)
    timer.join()
    assert series.max().position == 1


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda series: series.events(), TypeError, "one of above and below"),
        (lambda series: series.events(above=1, below=2), TypeError, "only one of above and below"),
        (lambda series: series.events(below=np.nan), ValueError, "below: "),
        (lambda series: series.events(above=[1, 2]), TypeError, "above must be one level"),
        (lambda series: series.events(1, ["2024"]), TypeError, "one start and one stop"),
        (lambda series: series.events(1, gap="-1h"), ValueError, "gap must not be negative"),
        (lambda series: series.events(1, gap=3), TypeError, "gap: 3 is not a duration"),
        (lambda series: series.events(1, min_duration="1mo"), ValueError, "min_duration: "),
        (lambda series: series.largest(1, gap="-1h"), ValueError, "gap must not be negative"),
        (lambda series: series.peaks(-1), ValueError, "prominence must not be negative"),
        (lambda series: series.peaks(np.nan), ValueError, "prominence: "),
        (lambda series: series.peaks(1, valleys="yes"), TypeError, "valleys must be"),
        (lambda series: series.max(origin="2024"), TypeError, "every"),
    ],
)
def test_errors_name_the_argument(ask, error, message):
    with pytest.raises(error, match=message):
        ask(Series([1.0, 3.0, 2.0], time=np.arange(3).astype("M8[D]")))


def test_no_answer_is_an_empty_table_with_the_same_columns():
    times = pd.date_range("2024-03-30", periods=3, tz="Europe/Berlin")
    series = Series(pd.Series([1.0, 3.0, 2.0], times))
    for some, none in [(series.events(2), series.events(3)), (series.peaks(1), series.peaks(2))]:
        assert (len(some), len(none), none.schema) == (1, 0, some.schema)
        assert some["time"].to_pylist() == [times[1]]


def test_a_log_without_rows_takes_any_argument(tmp_path):
    (tmp_path / "log.csv").write_text("time,level\n")
    series = Series(tmp_path / "log.csv", column="level", time="time")
    assert series.max("2024-01", np.datetime64("2025")) is None
    assert series.first_above("1h", "2024-01") is None
    assert series.max(["2024-01", "2024-02"]).position.tolist() == [-1, -1]
    for found in (series.max(every="1d"), series.rolling_max("1h"), series.largest(3, gap="1h")):
        assert not len(found.position)
    assert not len(series.events(1, "2024", gap="1h"))
    assert not len(series.peaks(1, "2024"))


@settings(max_examples=30)
@given(st.integers(0, 1000), st.sampled_from(["i2", "i4", "f4", "f8"]), st.sampled_from([1, -1]))
def test_a_long_series_is_cut_only_between_events(seed, dtype, way):
    walked = walk(seed, 1500) % 40
    values = np.ma.MaskedArray(np.nan_to_num(walked).astype(dtype), np.isnan(walked))
    times, level, bounds = np.arange(1500)[::way], seed % 40 + seed % 3 / 2, (seed % 100, 1400)
    series, scan = Series(values, time=times), Scan(values, times)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lists, "_PART", 50)
        patch.setattr(timeline, "_FIRST_LIST_LENGTH", 2)
        for sign, side in ((1, "above"), (-1, "below")):
            table = series.events(start=bounds[0], stop=1400, or_equal=seed % 2, **{side: level})
            found = table.select(["start", "stop", "position"]).to_pydict().values()
            expected = scan.events(sign, level, *bounds, None, None, seed % 2)
            assert list(zip(*found, strict=True)) == list(expected)


def test_working_memory_does_not_grow_with_the_rows(monkeypatch):
    monkeypatch.setattr(building, "SPAN_LENGTH", 8192)
    values = np.tile(np.array([0, 1], "i1"), 2 * 10**6)
    series = Series(values)
    series.events(above=1)
    tracemalloc.start()
    try:
        assert not len(series.events(above=0, min_duration=2))
        assert len(series.events(above=0, gap=2)) == 1
        assert not len(series.peaks(2))
        assert tracemalloc.get_traced_memory()[1] < values.nbytes / 20
        # As the commands go through them: the answers would take 100 MB.
        rule = dict.fromkeys(["start", "stop", "below", "gap", "min_duration"])
        parts = series._events_in_parts(above=0, or_equal=False, **rule)
        assert sum(map(len, parts)) == len(values) // 2
        assert tracemalloc.get_traced_memory()[1] < 15e6
    finally:
        tracemalloc.stop()


def test_the_floods_of_a_river_are_its_peaks_over_threshold(shared_data):
    path = shared_data / "panels" / "choptank_daily_1979-2011.csv"
    frame = pd.read_csv(path, sep=None, engine="python")
    time, column = frame.columns[:2]
    flows = frame.set_index(pd.to_datetime(frame[time]))[column]
    floods = Series(path, column=column, time=time).events(flows.quantile(0.98), gap="7d")
    expected = get_extremes(flows, "POT", threshold=flows.quantile(0.98), r="7D")
    assert len(floods) > 50
    assert flows.iloc[floods["position"].to_numpy()].to_dict() == expected.to_dict()
