"""A Panel's answers against pandas' groupby, and against a Series of each group."""

from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nsvindex import Panel, Series
from nsvindex._series.questions import panel_tables
from nsvindex._series.storage import key_numbering, sorting
from nsvindex._sources.memory import arrow_values, polars_objects
from tests.support.sources import describe

pytestmark = [
    pytest.mark.usefixtures("_short_spans"),
    pytest.mark.filterwarnings("ignore:.*(out of order|is missing)"),
]

WORDS = ["b", "", "=1+1", "é\n", "a"]
# Each makes key columns out of small integers and None.
KEYS = {
    "text": lambda n: {"k": pd.Series([None if i is None else WORDS[i] for i in n], dtype="str")},
    "objects": lambda n: {"k": KEYS["text"](n)["k"].astype(object)},
    "categories": lambda n: {"k": pd.Categorical(KEYS["text"](n)["k"], [*sorted(WORDS), "unused"])},
    "integers": lambda n: {"k": 2**62 - pd.array(n, "Int64")},
    "floats": lambda n: {"k": np.array(n, float) / 10},
    "coded numbers": lambda n: {"k": pd.Categorical(pd.array(n, "Int8"))},
    "dates": lambda n: {"k": pd.to_datetime(np.array(n, float), unit="D", utc=True)},
    "two columns": lambda n: {"k": pd.array(n, "Int8") % 2, "l": KEYS["text"](n)["k"].str[:1]},
}
TIMES = st.integers(-2, 60)
RANGES = st.tuples(st.none() | TIMES, st.none() | TIMES).map(
    lambda pair: pair if None in pair else tuple(sorted(pair))
)


@st.composite
def cases(draw):
    """A panel, its key columns' names, and its rows by key and time."""
    row = st.tuples(
        st.sampled_from([0, 0, 0, 1, 1, 1, 2, 2, 3, 4, None]),
        st.sampled_from([*range(6), np.nan]),
        st.sampled_from([0, 1, 1, 2, 9]),
    )
    numbers, values, steps = zip(*draw(st.lists(row, min_size=1, max_size=40)), strict=True)
    keys = KEYS[draw(st.sampled_from(list(KEYS)))](list(numbers))
    frame, by = pd.DataFrame({**keys, "t": np.cumsum(steps), "v": np.array(values, float)}), [*keys]
    shape = draw(st.sampled_from(["interleaved", "stacked", "newest first", "shuffled", "even"]))
    if shape == "shuffled":
        frame = frame.sample(frac=1, random_state=draw(st.integers(0, 9)))
    elif shape != "interleaved":
        frame = frame.sort_values(by, kind="stable")
        counted = frame.groupby(by, dropna=False, observed=True).cumcount().to_numpy()
        frame["t"] = {"stacked": frame["t"], "even": 2 * counted}.get(shape, 40 - counted)
    frame = frame.reset_index(drop=True)
    with pytest.MonkeyPatch.context() as patch:
        if draw(st.integers(0, 11)) == 11:
            patch.setattr(sorting, "MOST_FOR_INDEX_IN_MEMORY", 0)
        panel = Panel(frame, column="v", time="t", by=by)
    rows = frame.dropna(subset=by).rename_axis("position").reset_index()
    rows["key"] = (
        list(zip(*(rows[name] for name in by), strict=True)) if by[1:] else rows["k"].astype(object)
    )
    rows["order"] = pd.factorize(rows["key"])[0]
    return panel, by, rows.sort_values(["order", "t"], kind="stable")


def within(rows, start, stop):
    times = rows["t"]
    inside = (start is None or times >= start) & (stop is None or times < stop)
    return rows[rows["v"].notna() & inside]


def check(table, by, rows, *more):
    assert table.column_names == [*by, *more, "position", "time", "value"]
    assert [tuple(row.values()) for row in table.to_pylist()] == list(
        rows[[*by, *more, "position", "t", "v"]].itertuples(index=False, name=None)
    )


@settings(max_examples=70)
@given(cases(), RANGES, st.integers(1, 12), st.integers(0, 4))
def test_extremes_equal_groupby(case, bounds, every, k):
    panel, by, rows = case
    assert list(panel) == rows["key"].drop_duplicates().tolist()
    inside = within(rows, *bounds)
    for extreme, ranked, ascending in (("max", "largest", False), ("min", "smallest", True)):
        best = inside.groupby("order")["v"].agg(f"idx{extreme}")
        check(getattr(panel, extreme)(*bounds), by, inside.loc[best])
        ranking = inside.sort_values(["order", "v"], ascending=[True, ascending])
        check(getattr(panel, ranked)(k, *bounds), by, ranking.groupby("order").head(k))

    inside = inside.assign(start=((inside["t"] - 1) // every * every + 1).clip(bounds[0]))
    best = inside.groupby(["order", "start"])["v"].idxmax()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(panel_tables, "_BUCKETS_AT_ONCE", 16)
        check(panel.max(*bounds, every=every, origin=1), by, inside.loc[best], "start")


@settings(max_examples=50)
@given(cases(), RANGES, st.integers(0, 5), st.booleans())
def test_crossings_equal_groupby(case, bounds, level, or_equal):
    panel, by, rows = case
    inside = within(rows, *bounds)
    for side, sign in (("above", 1), ("below", -1)):
        past = inside[sign * (inside["v"] - level) + or_equal > 0].groupby("order")
        check(getattr(panel, f"first_{side}")(level, *bounds, or_equal), by, past.head(1))
        check(getattr(panel, f"last_{side}")(level, *bounds, or_equal), by, past.tail(1))


@settings(max_examples=50)
@given(cases(), st.lists(st.tuples(st.integers(0, 99), TIMES, st.integers(0, 30)), max_size=24))
def test_a_window_join_has_a_row_for_each_query(case, queries):
    panel, by, rows = case
    picks, starts, lengths = np.array(queries if len(rows) else [], int).reshape(-1, 3).T
    asked = rows.iloc[picks % max(len(rows), 1)]
    windows = [
        within(rows[rows["order"] == order], start, start + length)
        for order, start, length in zip(asked["order"], starts, lengths, strict=True)
    ]
    maxima = [one["v"].idxmax() if len(one) else None for one in windows]
    crossed = [
        next(iter(one.index[one["v"] > start % 5]), None)
        for one, start in zip(windows, starts, strict=True)
    ]
    columns = asked[by if by[1:] else "k"]
    for keys in (
        columns,
        asked["key"].tolist(),
        pa.table(asked[by]).select(by) if by[1:] else pa.array(columns),
    ):
        for table, best in (
            (panel.max(starts, starts + lengths, key=keys), maxima),
            (panel.first_above(starts % 5, starts, starts + lengths, key=keys), crossed),
        ):
            assert table["k"].to_pylist() == asked["k"].tolist()
            assert table["position"].to_pylist() == [
                None if at is None else rows["position"][at] for at in best
            ]


def own_series(rows):
    """Each key with a Series of its rows alone, and their positions in the table."""
    for _, group in rows.groupby("order"):
        series = Series(group["v"].to_numpy(), time=group["t"].to_numpy())
        yield group["key"].iloc[0], series, group["position"].to_numpy()


def records(answer, positions=None):
    """Without the keys, and with the positions in the table."""
    table = answer.to_arrow() if hasattr(answer, "to_arrow") else answer
    found = table.drop_columns([*{"k", "l"} & {*table.column_names}]).to_pylist()
    for row in found if positions is not None else ():
        row["position"] = None if row["position"] is None else positions[row["position"]]
    return found


@settings(max_examples=50)
@given(cases(), RANGES, st.integers(0, 5), st.integers(0, 9))
def test_no_answer_reaches_into_another_series(case, bounds, level, length):
    panel, _, rows = case
    lists = [
        lambda one: one.events(level, *bounds),
        lambda one: one.events(None, *bounds, length, level, below=level),
        lambda one: one.peaks(level // 2, *bounds, valleys=length % 2),
        lambda one: one.largest(3, *bounds, gap=length),
    ]
    others = [
        lambda one: one.max([bounds[0], -5], [bounds[1], 500]),
        lambda one: one.last_below([level]),
        lambda one: one.min(every=length + 1),
    ]
    expected = [[] for _ in lists]
    for key, alone, positions in own_series(rows):
        series = panel[key]
        for ask in lists + others:
            assert records(ask(series)) == records(ask(alone), positions)
        for ask, found in zip(lists, expected, strict=True):
            found += records(ask(alone), positions)
        # These follow the index, where the times may descend.
        for ask in (lambda one: one.rolling_max(length + 1), lambda one: one.take(one.positions())):
            theirs = records(ask(alone), positions)
            assert records(ask(series)) in (theirs, theirs[::-1])
        drawn, own = series.envelope(3, -100, 500), series.positions()
        assert {*drawn.position.tolist()} <= {*positions.tolist(), -1}
        assert len(series) == len(own) == len(alone)
        with pytest.raises(IndexError, match="outside the series"):
            series.take([own.stop])
    assert [records(ask(panel)) for ask in lists] == expected


@pytest.fixture
def hosts():
    table = {"host": list("abab"), "day": ["2024-01-01"] * 2 + ["2024-01-03"] * 2}
    return Panel(table | {"load": [3, 8, 5, 6]}, time="day", by="host")


def test_only_with_key_does_no_answer_have_a_row(hosts):
    assert hosts.first_above(5)["host"].to_pylist() == ["b"]
    assert hosts.first_above(5, key=["a", None, "b"]).select(["host", "value"]).to_pydict() == {
        "host": ["a", None, "b"],
        "value": [None, None, 8],
    }
    assert hosts.max(every="1d")["value"].to_pylist() == [3, 5, 8, 6]
    assert hosts.max(every="1d", key="b").select(["start", "value"]).to_pydict() == {
        "start": [date(2024, 1, day) for day in (1, 2, 3)],
        "value": [8, None, 6],
    }


@pytest.mark.parametrize(
    "ask",
    [
        lambda panel, **asked: panel.max(**asked),
        lambda panel, **asked: panel.max(every="1d", **asked),
        lambda panel, **asked: panel.largest(1, **asked),
        lambda panel, **asked: panel.last_above(1, **asked),
        lambda panel, **asked: panel.events(1, **asked),
        lambda panel, **asked: panel.peaks(1, **asked),
    ],
)
def test_no_answer_has_the_same_columns(hosts, ask):
    for nothing in (ask(hosts, start="2025"), ask(hosts, key=[]), ask(hosts.select([]))):
        assert (len(nothing), nothing.schema) == (0, ask(hosts).schema)


def test_a_selection_keeps_its_keys_alone(hosts):
    only = hosts.select(["b"])
    assert (list(only), "a" in only, only.max()["value"].to_pylist()) == (["b"], False, [8])
    assert hosts.select(["b", "a"]).max() == hosts.max()
    for ask in (lambda: only["a"], lambda: only.max(key="a"), lambda: only.select("a")):
        with pytest.raises(KeyError, match="'a' is not among"):
            ask()


def test_one_key_is_selected_whole():
    table = {"ticker": ["A", "B", "AB"], "lot": [1, 2, 3], "price": [4, 5, 6]}
    for by, key in (("ticker", "AB"), ("lot", 3), (["ticker", "lot"], ("AB", 3))):
        assert Panel(table, column="price", by=by).select(key).max()["value"].to_pylist() == [6]
    with pytest.raises(KeyError, match="'BA'"):
        Panel(table, column="price", by="ticker").select("BA")


def test_a_selection_tells_the_passes_of_a_repeated_hour_apart():
    runs = pd.to_datetime(["2020-10-25T00:30Z", "2020-10-25T01:30Z"]).tz_convert("Europe/Berlin")
    panel = Panel(pd.DataFrame({"run": runs, "v": [5, 8]}), by="run")
    assert panel.select(list(panel)).max()["value"].to_pylist() == [5, 8]
    assert [key in panel.select(runs[:1]) for key in panel] == [True, False]


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
def test_a_table_of_keys_is_matched_by_name_or_else_by_place(table):
    panel = Panel({"row": [1, 2], "seat": [2, 1], "v": [5, 8]}, by=["row", "seat"])
    assert panel.max(key=table({"seat": [1], "row": [2]}))["value"].to_pylist() == [8]
    assert panel.max(key=table({"y": [1], "x": [2]}))["value"].to_pylist() == [5]


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda panel: panel["c"], KeyError, "no key 'c'; the keys are 'a', 'b'"),
        (lambda panel: panel[["a"]], KeyError, r"no key \['a'\]"),
        (lambda panel: panel.max(key=np.array(["a", "c"])), KeyError, "no key 'c'"),
        (lambda panel: panel.events(1, key=("a", "c")), KeyError, "no key 'c'"),
        (lambda panel: panel.max(["2024", "2025"]), TypeError, "key must name"),
        (lambda panel: panel.max(["2024"] * 3, key=["a", "b"]), ValueError, "same length"),
        (lambda panel: panel.largest(1, ["2024"] * 2), TypeError, "one start and one stop"),
        (lambda panel: panel.max(origin="2024"), TypeError, "every"),
        (lambda panel: panel.events(), TypeError, "one of above and below"),
    ],
)
def test_errors_name_the_cause(hosts, ask, error, message):
    with pytest.raises(error, match=message):
        ask(hosts)


def test_the_bins_of_pandas_are_keys():
    frame = pd.DataFrame({"bin": pd.cut([1, 7, 2], [0, 5, 10]), "v": [3, 4, 5]})
    found = Panel(frame, column="v", by="bin").max().to_pydict()
    assert (found["bin"], found["value"]) == (["(0, 5]", "(5, 10]"], [5, 4])


LABELS = st.lists(st.sampled_from([*WORDS, None]), min_size=6, max_size=6)
CODES = st.lists(st.sampled_from([*range(6), None]), max_size=12)


@settings(max_examples=50)
@given(st.lists(st.tuples(CODES, LABELS), max_size=3))
def test_coded_keys_are_numbered_as_their_labels_are(chunks):
    coded = pa.chunked_array(
        pa.DictionaryArray.from_arrays(pa.array(codes, "int8"), pa.array(labels, "string"))
        for codes, labels in [*chunks, ([1, 0], ["z", "a", "unused"])]
    )
    keys = coded.to_pylist()
    last_rows = {key: row for row, key in enumerate(keys) if key is not None}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arrow_values, "TEXT_ROWS", 5)
        patch.setattr(key_numbering, "TEXT_ROWS", 3)
        patch.setattr(key_numbering, "BATCH_LENGTH", 7)
        panel = Panel(pa.table({"k": coded, "v": range(len(keys))}), column="v", by="k")
    found = panel.max().to_pydict()
    assert (found["k"], found["value"]) == ([*last_rows], [*last_rows.values()])


@pytest.mark.parametrize("make", [pa.array, pd.Categorical, pl.Series, pc.run_end_encode])
def test_a_chunk_of_strings_is_read_in_slices(make, monkeypatch):
    for module in (arrow_values, polars_objects):
        monkeypatch.setattr(module, "TEXT_ROWS", 2)
    days = ["2024-01-01", "2024-01-02", "2024-01-02", None, "2024-01-03"]
    slices = describe(make(days), role="by").strings()
    assert [each.to_pylist() for each in slices] == [days[:2], days[2:4], days[4:]]
    assert Series([1, 2, 3, 9, 4], time=make(days)).max().time == np.datetime64(days[-1])


def test_a_nul_does_not_end_a_key():
    keys = ["a\0b", "a\0c", "a"]
    assert list(Panel({"k": np.array(keys), "v": [1, 2, 3]}, column="v", by="k")) == keys
