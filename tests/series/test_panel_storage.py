"""Where a panel's keys come from, what they cost, and how its index is kept current."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import nsvindex
from nsvindex import Panel, Series
from nsvindex._series.storage.keys import Keys

LOADS = {"host": list("babca"), "t": [1, 1, 2, 2, 3], "load": [3, 8, 5, 6, 7]}
MAXIMA = {"host": list("bac"), "position": [2, 1, 3], "time": [2, 1, 2], "value": [5, 8, 6]}


def saved(name, write):
    def save(folder):
        write(pd.DataFrame(LOADS), folder / name)
        return folder / name

    return save


@pytest.mark.parametrize(
    "make",
    [
        lambda _: LOADS,
        lambda _: pa.table(LOADS | {"host": pa.array(LOADS["host"]).dictionary_encode()}),
        lambda _: pl.DataFrame(LOADS),
        lambda _: pl.DataFrame(LOADS, schema_overrides={"host": pl.Categorical}),
        lambda _: pl.DataFrame(LOADS, schema_overrides={"host": pl.Enum(list("cxba"))}),
        lambda _: pd.DataFrame(LOADS).set_index(["host", "t"]),
        lambda _: pd.DataFrame(LOADS).to_records(index=False, column_dtypes={"host": "S2"}),
        lambda _: pd.DataFrame(LOADS).to_dict("records"),
        saved("a.csv", lambda frame, path: frame.to_csv(path, index=False)),
        saved("a.jsonl", lambda frame, path: frame.to_json(path, orient="records", lines=True)),
        saved("a.parquet", lambda frame, path: frame.to_parquet(path, row_group_size=2)),
        saved("a.feather", lambda frame, path: frame.astype({"host": "category"}).to_feather(path)),
    ],
)
def test_any_table_has_keys(tmp_path, make):
    assert Panel(make(tmp_path), column="load", time="t", by="host").max().to_pydict() == MAXIMA


def test_a_partition_is_a_key(tmp_path):
    pq.write_to_dataset(pa.table(LOADS), tmp_path, partition_cols=["host"])
    found = Panel(tmp_path, column="load", time="t", by="host").max().to_pydict()
    assert (found["host"], found["time"], found["value"]) == (list("abc"), [1, 2, 2], [8, 5, 6])


@pytest.mark.parametrize(
    ("cells", "keys"),
    [(["7", "-12"], [7, -12]), (["7", "007"], ["7", "007"]), (["NA", "EU"], ["NA", "EU"])],
)
def test_the_keys_of_a_text_file_are_as_written(tmp_path, cells, keys):
    (tmp_path / "a.csv").write_text("id,load\n" + "".join(f"{cell},1\n" for cell in cells))
    panel = Panel(tmp_path / "a.csv", column="load", by="id")
    assert list(panel) == keys
    assert [panel[cell].max().position for cell in cells] == [0, 1]


@pytest.mark.parametrize(
    "keys", [[b"\xff", b"\xfe"], np.array([b"\xff", b"\xfe"]), ["\ud800", "\ud801"], [2**70, 1]]
)
def test_keys_that_are_stored_as_text_stay_apart(keys):
    panel = Panel({"k": keys, "load": [3, 8]}, by="k")
    assert [panel[key].max().value for key in keys] == [3, 8]


def test_a_key_has_at_most_32_columns():
    table = {f"c{number}": [1] for number in range(34)}
    assert list(Panel(table, column="c0", by=list(table)[2:])) == [(1,) * 32]
    with pytest.raises(ValueError, match="at most 32 columns"):
        Panel(table, column="c0", by=list(table)[1:])


@pytest.mark.parametrize(
    ("keys", "clock", "hours"),
    [
        ("aabb", ["08:00", "23:00", "08:00", "23:00"], [23, 23]),
        ("aabb", ["22:00", "01:00", "23:00", "02:00"], [25, 26]),
        ("abac", ["22:00", "23:00", "01:00", "02:00"], [25, 23, 26]),
        ("aabb", ["22:00", "23:00", "25:00", "26:00"], [23, 26]),
    ],
)
def test_a_clock_starts_anew_with_each_stacked_key(keys, clock, hours):
    panel = Panel({"k": list(keys), "t": clock, "v": range(4)}, time="t", by="k")
    assert (panel.max()["time"].to_numpy() / np.timedelta64(1, "h")).tolist() == hours


@pytest.mark.parametrize("leads", ["aaaabbbb", "abababab"])
@pytest.mark.parametrize("rate", [3, 4])
def test_a_rate_is_that_of_each_series(leads, rate):
    panel = Panel({"lead": list(leads), "v": range(8)}, by="lead", rate=rate)
    alone = Series(range(4), rate=rate)
    for series in panel.values():
        assert series.take(series.positions()).time.tolist() == alone.take(range(4)).time.tolist()
    assert panel.max("0s", "0.7s")["time"].to_numpy().tolist() == [2 * 10**9 // rate] * 2
    panel["a"].index.verify()


def test_keys_in_a_repeated_hour_stay_apart():
    issued = pd.date_range("2024-10-27", periods=5, freq="h", tz="Europe/Berlin", unit="us")
    panel = Panel(pd.DataFrame({"issued": issued, "load": range(5)}), by="issued")
    assert [series.max().value for series in panel.values()] == list(range(5))
    assert panel.max(key=issued)["value"].to_pylist() == list(range(5))


def test_a_key_may_be_named_as_a_column_of_the_answer():
    table = Panel({"position": ["left"], "load": [1]}, by="position").max()
    assert table.column_names == ["position_key", "position", "time", "value"]


def test_rows_without_a_key_are_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="row 1 .*the key is missing.*as is 1 other"):
        panel = Panel({"host": ["a", None, "a", None], "load": [1, 9, 2, 9]}, by="host")
    assert panel.max()["position"].to_pylist() == [2]


def test_a_table_needs_by(tmp_path):
    for table in (LOADS, pd.DataFrame(LOADS), saved("a.csv", pd.DataFrame.to_csv)(tmp_path)):
        with pytest.raises((TypeError, ValueError), match="by="):
            Panel(table, column="load", time="t")


def test_times_that_start_again_suggest_the_key():
    stacked = {"batch": [1, 2] * 4, "host": list("aaaabbbb"), "t": [1, 2, 3, 4] * 2, "v": range(8)}
    with pytest.warns(UserWarning, match="by='host'"):
        Series(pd.DataFrame(stacked), column="v", time="t")
    with pytest.warns(UserWarning, match="sorted by time$"):
        Series(pd.DataFrame(stacked).drop(columns="host"), column="v", time="t")


@pytest.mark.parametrize("follow", [False, True])
def test_new_rows_may_bring_new_keys(tmp_path, follow):
    log = tmp_path / "log.csv"
    log.write_text("host,t,load\n")
    panel = Panel(log, column="load", time="t", by="host", index=tmp_path / "a.nsv", follow=follow)
    assert (len(panel), len(panel.max()), len(panel.max(every="1d"))) == (0, 0, 0)
    kept = []
    for lines, values in (("b,1,3\nc,1,4\n", [3, 4]), ("a,2,9\nc,2,5\nb,3,1\n", [3, 5, 9])):
        with log.open("a") as file:
            file.write(lines)
        if not follow:
            with pytest.raises(ValueError, match="refresh"):
                panel.max()
            panel.refresh()
        assert panel.max()["value"].to_pylist() == values
        kept = kept or [panel["c"], panel.select(["c"])]
    assert (list(panel), kept[0].max().position) == (["b", "c", "a"], 3)
    assert kept[1].max()["value"].to_pylist() == [5]


def test_a_kept_index_is_reused_only_for_the_same_keys(tmp_path):
    data, index = saved("a.parquet", pd.DataFrame.to_parquet)(tmp_path), tmp_path / "a.nsv"
    Panel(data, column="load", time="t", by="host", index=index).close()
    built = index.stat().st_ino
    assert Panel(data, column="load", time="t", by="host", index=index).max().to_pydict() == MAXIMA
    assert index.stat().st_ino == built
    nsvindex.open(index).verify()
    assert list(Panel(data, column="load", by="t", index=index)) == [1, 2, 3]


@pytest.mark.parametrize("way", [1, -1])
def test_a_table_that_is_grouped_and_in_order_is_not_copied(tmp_path, way):
    random, rows = np.random.default_rng(0), 200_000
    times = random.integers(1, 9, (10, rows // 10)).cumsum(axis=1)[:, ::way].ravel()
    table = {"k": random.permutation(10).repeat(rows // 10), "t": times, "v": random.random(rows)}
    Panel(table, column="v", time="t", by="k", index=tmp_path / "a.nsv").close()
    assert (tmp_path / "a.nsv").stat().st_size < rows


def test_a_million_keys(tmp_path, monkeypatch):
    count, data, index = 10**6, tmp_path / "a.parquet", tmp_path / "a.nsv"
    numbers = np.random.default_rng(0).permutation(count) + count
    keys = pa.array(numbers).cast(pa.string())
    pq.write_table(pa.table({"k": keys, "t": numbers, "v": numbers / 2}), data)
    with Panel(data, column="v", time="t", by="k", index=index) as panel:
        assert panel.max().select(["k", "time"]) == pa.table({"k": keys, "time": numbers})
    assert index.stat().st_size <= (150 + len("1000000")) * count

    read, stored = [], Keys._stored
    monkeypatch.setattr(
        Keys, "_stored", lambda *given: read.append(given[3] - given[2]) or stored(*given)
    )
    with Panel(data, column="v", time="t", by="k", index=index) as panel:
        assert (len(panel), panel["1234567"].max().value) == (count, 1234567 / 2)
        with pytest.raises(KeyError, match="999,992 more"):
            panel.max(key="x")
    assert sum(read) < 200


def test_a_selection_outlasts_a_change_in_the_type_of_its_keys(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("k,v\n1,3\n2,8\n")
    with Panel(path, column="v", by="k", follow=True) as panel:
        chosen = panel.select([2])
        with path.open("a") as file:
            file.write("spare,4\n2,9\n")
        assert [series.max().value for series in chosen.values()] == [9]
        assert "spare" not in chosen


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("keys", "by"),
    [
        ({"depth": [0.5, 1.5, 2.5, 3.5]}, "'depth'"),
        ({"run": pd.date_range("2024", periods=4)}, "'run'"),
        ({"site": list("aabb"), "depth": [1, 2, 1, 2]}, "['site', 'depth']"),
        ({"site": list("aabb"), "depth": [1, 2, 2, 3]}, "['site', 'depth']"),
        ({"site": list("aabb"), "sensor": [1, 2, 3, 4]}, "'sensor'"),
    ],
)
def test_the_suggested_key_tells_all_series_apart(keys, by, way):
    noise = {f"noise {number}": np.arange(40) / 3 for number in range(3)}
    table = pd.DataFrame(keys).iloc[np.arange(40) // 10].assign(t=np.arange(40) % 10, v=1, **noise)
    with pytest.warns(UserWarning, match="start again") as caught:
        Series(table[::way], column="v", time="t")
    assert str(caught[0].message).endswith(f"pass by={by}")
