"""Rows out of order answer as if they had been sorted by time, with their own row numbers."""

import warnings
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nsvindex import Panel, Series
from nsvindex._series.storage import arranging, sorting
from nsvindex._sources.base import Batch

ROWS = st.lists(
    st.tuples(st.none() | st.integers(0, 12), st.none() | st.integers(-3, 3)),
    min_size=1,
    max_size=40,
)
TIME_TYPES = [
    pa.int8(),
    pa.uint64(),
    pa.float32(),
    pa.timestamp("ns", "Asia/Tokyo"),
    pa.duration("s"),
]


@pytest.fixture(scope="module", params=["in memory", "on disk"])
def _engine(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arranging, "_STEP", 7)
        if request.param == "on disk":
            patch.setattr(sorting, "MOST_IN_MEMORY", 0)
            patch.setattr(sorting, "MOST_FOR_ENGINE", 9)
            patch.setattr(sorting, "_MOST_PARTS", 3)
            patch.setattr(sorting, "MOST_FOR_INDEX_IN_MEMORY", 0)
        yield


@pytest.mark.usefixtures("_engine")
@settings(max_examples=30)
@given(ROWS, st.sampled_from(TIME_TYPES), st.sampled_from([int, float, Decimal]))
def test_against_a_stable_sort(rows, time_type, number):
    times, values = zip(*rows, strict=True)
    table = pa.table(
        {
            "t": pa.array(times, pa.int64()).cast(time_type),
            "v": pa.array([None if value is None else number(value) for value in values]),
        }
    )
    timed = [time for time in times if time is not None]
    is_descending = timed == sorted(timed, reverse=True) != sorted(timed)
    order = [row for row, time in enumerate(times) if time is not None]
    order = order[::-1] if is_descending else sorted(order, key=times.__getitem__)
    present = [row for row in order if values[row] is not None]
    with warnings.catch_warnings(record=True, action="always") as caught:
        series = Series(table, column="v", time="t")
    messages = [str(warning.message) for warning in caught]
    is_late = not is_descending and timed != sorted(timed)
    assert sum("out of order" in message for message in messages) == is_late
    loses_values = any(time is None and value is not None for time, value in rows)
    assert sum("time is missing" in message for message in messages) == loses_values
    assert len(series) == len(order)
    ranked = sorted(present, key=lambda row: -values[row])
    assert series.largest(len(rows)).position.tolist() == ranked
    first = series.first_above(0)
    assert (first and first.position) == next((row for row in present if values[row] > 0), None)
    series.index.verify()


@pytest.mark.usefixtures("_engine")
def test_keys_are_sorted_with_their_times(tmp_path):
    random = np.random.default_rng(0)
    columns = {
        name: random.integers(most, size=100) for name, most in zip("ktv", (9, 40, 5), strict=True)
    }
    with pytest.warns(UserWarning, match="out of order"):
        panel = Panel(columns, column="v", time="t", by="k", index=tmp_path / "a.nsv")
    frame = pa.table(columns).to_pandas().sort_values("t", kind="stable")
    found = panel.max().to_pydict()
    assert dict(zip(found["k"], found["position"], strict=True)) == dict(
        frame.groupby("k").v.idxmax()
    )
    assert [path.name for path in tmp_path.iterdir()] == ["a.nsv"]


@pytest.mark.parametrize("times", [[1, 2, 2, 5], [5, 2, 2, 1], [1, None, 2, 5], [None, 5, 2, None]])
@pytest.mark.filterwarnings("ignore:.*the time is missing")
def test_data_in_order_is_not_copied(times, tmp_path):
    pq.write_table(pa.table({"t": times, "v": [4, 9, 7, 8]}), tmp_path / "a.parquet")
    with Series(tmp_path / "a.parquet", column="v", time="t") as series:
        about = series.index._series_section().description
        assert not about.keeps_values
        assert not about.keeps_times
        assert series.max().position == (3 if times[1] is None else 1)


def test_the_index_counts_in_order_of_time():
    with pytest.warns(UserWarning, match=r"row 1 \(from 0\): 10 is out of order, as it follows 30"):
        series = Series([7, 9, 8, 1], time=[30, 10, 20, 40])
    assert series.positions(20, 40) == range(1, 3)
    assert series.index.argmax(1, 3) == 1
    assert series.take(1) == (2, 8, 20)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, ValueError])
def test_what_stops_the_rows_comes_out_of_the_engine(failure, tmp_path):
    def read():
        yield sorting.Rows(np.arange(3), None, np.arange(3), Batch(np.arange(3)))
        raise failure

    with pytest.raises(failure):
        list(sorting.sort_on_disk(read, 6, str(tmp_path)))
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("_engine")
def test_an_index_in_a_folder_whose_name_is_no_text(tmp_path):
    (folder := tmp_path / "caf\udce9").mkdir()
    with pytest.warns(UserWarning, match="sorted"):
        series = Series([7, 9, 8], time=[30, 10, 20], index=folder / "a.nsv")
    assert series.max(15).position == 2
