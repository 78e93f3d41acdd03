"""What is drawn, against brute force and without a browser."""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nsvindex import Series
from nsvindex._plot.timeline import Timeline, as_stored, exact
from nsvindex._types.formatting import format_values
from nsvindex._view import address
from nsvindex._view.frames import Window
from nsvindex._view.jumps import to_crossing, to_time
from nsvindex._view.levels import Level
from nsvindex._view.scenes import ViewRequest, compose
from nsvindex._view.subject import Choice

HOUR = 3600 * 10**18
ONLY = Choice("value")


@pytest.fixture
def any_zoom(monkeypatch):
    monkeypatch.setattr("nsvindex._view.scenes.FEWEST_STEPS", 0)


def table_of(values, time=None):
    series = Series(values, time=time)
    return Timeline(series.snapshot())


def scene_of(table, low=None, high=None, last=None, width=600, **others):
    window = None if low is None else Window(Fraction(low), Fraction(high))
    return compose({ONLY: table}, "time", ViewRequest(window, width, **others), last)


def trace_of(*arguments, **keywords):
    return scene_of(*arguments, **keywords).drawings[0].trace


def pairs(columns):
    return list(zip(columns["x"].tolist(), columns["y"].tolist(), strict=True))


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(2, 3000), st.booleans(), st.floats(0, 1), st.floats(0, 1))
def test_what_is_drawn_is_the_data(seed, length, descending, one, other):
    random = np.random.default_rng(seed)
    times = random.choice([0, 1, 1, 2, 90], length).cumsum()
    values = np.where(random.random(length) < 0.2, np.nan, random.integers(99, size=length))
    order = slice(None, None, -1 if descending else 1)
    low = int(min(one, other) * times[-1])
    scene = scene_of(table_of(values[order], times[order]), low, max(one, other) * times[-1] + 2)
    (low, high), trace = map(float, scene.window), scene.drawings[0].trace
    inside = (times >= low) & (times <= high)
    seen = inside & ~np.isnan(values)
    samples = list(zip(times[seen].tolist(), values[seen].tolist(), strict=True))
    drawn = [(x, y) for x, y in pairs(trace.line) if low <= x <= high]

    assert trace.rows == inside.sum()
    assert set(drawn) <= set(samples)
    assert sorted(x for x, _ in drawn) == [x for x, _ in drawn]
    best = [pick(samples, key=lambda sample: sample[1]) for pick in (max, min) if samples]
    assert pairs(trace.extremes) == best
    assert set(best) <= set(drawn)
    assert all(trace.window.low < y < trace.window.high for _, y in drawn)
    for at, row in enumerate(int(text.replace(",", "")) for text in trace.targets["row"]):
        assert trace.targets["value"][at] == str(values[order][row])
        assert trace.targets["time"][at] == str(times[order][row])


@pytest.mark.parametrize("order", [1, -1])
def test_the_line_runs_on_beyond_the_view_but_not_across_a_gap(order, any_zoom):
    values, times = np.array([0, 10, 30, np.nan, 7, 9]), np.arange(6) * 100
    table = table_of(values[::order], times[::order])
    assert pairs(trace_of(table, 50, 150).line) == [(0, 0), (100, 10), (200, 30)]
    between = trace_of(table, 140, 150)
    assert pairs(between.line) == [(130, 16), (160, 22)]
    assert 17 < between.window.low < 18 < 20 < between.window.high < 21
    assert pairs(between.extremes) == []
    assert pairs(trace_of(table, 150, 350).line) == [(100, 10), (200, 30)]
    assert pairs(trace_of(table, 250, 350).line) == []
    paused = table_of(np.arange(40), np.r_[0:20, 1000:1020])
    assert pairs(trace_of(paused, 18, 500).line)[-1] == (19, 19)


def test_dots_mark_lone_samples_always_and_the_others_when_they_are_apart():
    values = np.sin(np.arange(100_000))
    values[40_000:60_000] = np.nan
    values[50_000] = 0.5
    table = table_of(values)
    assert pairs(trace_of(table).dots) == [(50_000, 0.5)]
    assert pairs(trace_of(table, 0, 500).dots) == []
    assert trace_of(table, 10, 50).dots["x"].tolist() == list(range(10, 51))


def test_the_pointer_finds_a_spike_from_beside_it():
    values = np.zeros(100_000)
    values[[30_000, 30_001]] = 5, -5
    targets = trace_of(table_of(values)).targets
    for height, row in ((3, "30,000"), (-3, "30,001")):
        across = (targets["left"] <= 29_800) & (targets["right"] > 29_800)
        hit = across & (targets["bottom"] <= height) & (targets["top"] > height)
        assert np.array(targets["row"])[hit].tolist() == [row]


AXES = {
    "nanoseconds": np.array([-(2**62), 2**62, 2**62 + 1, 2**62 + 2], "M8[ns]"),
    "zoned": pd.to_datetime([0, 2**60, 2**60 + 1, 2**60 + 2], utc=True).tz_convert("Asia/Tokyo"),
    "months": np.array(["0001-01", "2024-01", "2024-02", "2024-03"], "M8[M]"),
    "far dates": np.array([-(2**60), 2**60, 2**60 + 1, 2**60 + 2], "M8[s]"),
    "durations": np.array([-(2**62), 2**62, 2**62 + 1, 2**62 + 2], "m8[ns]"),
    "uint64": np.array([0, 2**64 - 3, 2**64 - 2, 2**64 - 1], np.uint64),
    "int8": np.array([-128, 125, 126, 127], np.int8),
    "huge floats": np.array([-1.7e308, *(2.0**1023 + 2.0**971 * np.arange(3))]),
    "tiny floats": np.array([0, 5e-324, 1e-323, 1.5e-323]),
    "float16": np.array([-60000, 1, 2, 3], np.float16),
    "decimals": [Decimal(0), *(Decimal(f"{10**40}.{n}") for n in (1, 2, 3))],
    "integers": [-(10**400), *(10**400 + n for n in range(3))],
}


@pytest.mark.parametrize("kind", AXES)
def test_every_type_zooms_to_single_samples_on_both_axes(kind, any_zoom):
    table = table_of(AXES[kind], AXES[kind])
    scale, stored = table.time_type, as_stored(table.series.take(np.arange(4)).time)
    texts = format_values(scale.restore(stored), scale)
    whole = scene_of(table)
    assert whole.drawings[0].trace.extremes["value"] == [texts[3], texts[0]]
    assert whole.across.labels

    close = scene_of(table, exact(stored[1], scale), exact(stored[3], scale), whole)
    trace, upward = close.drawings[0][:2]
    assert trace.targets["row"][-1] == "3"
    assert trace.extremes["value"] == trace.extremes["time"] == [texts[3], texts[1]]
    (left, right), (bottom, top) = close.across.ends, upward.ends
    assert trace.dots["x"][[0, -1]] == pytest.approx([left, right], abs=(right - left) / 1e5)
    assert bottom < trace.dots["y"][0] < trace.dots["y"][-1] < top
    assert all(
        len(set(axis.labels.values())) == len(axis.labels) for axis in (close.across, upward)
    )


def test_booleans_infinities_and_nothing():
    trace, upward = scene_of(table_of([True, False, True])).drawings[0][:2]
    assert (upward.labels, trace.extremes["value"]) == ({0: "false", 1: "true"}, ["true", "false"])

    for values in ([1, math.inf, 2, -math.inf], [Decimal(1), Decimal("inf"), 2, Decimal("-inf")]):
        trace, upward = scene_of(table_of(values)).drawings[0][:2]
        assert trace.line["y"].tolist() == [1, upward.ends[1], 2, upward.ends[0]]
    assert trace_of(table_of([math.inf])).extremes["value"] == ["inf", "inf"]

    for values in (np.zeros(0), np.full(3, np.nan), np.zeros(0, "M8[s]")):
        trace, upward = scene_of(table_of(values)).drawings[0][:2]
        assert (pairs(trace.line), pairs(trace.extremes), upward.labels) == ([], [], {})
    assert scene_of(table_of(np.zeros(0), np.zeros(0, "M8[ns]"))).caption == "time · 0 rows"
    assert pairs(trace_of(table_of([7, 9], [2.5, 2.5])).line) == [(2.5, 7), (2.5, 9)]


@pytest.mark.parametrize(
    ("start", "hours", "labels"),
    [
        ("2024-10-27 01:00", 3, ["01:00\n2024-10-27", "02:00", "02:00", "03:00"]),
        ("2024-03-31 00:00", 3, ["00:00\n2024-03-31", "01:00", "03:00", "04:00"]),
        ("2024-03-30 00:00", 47, ["2024-03-30", "2024-03-31", "2024-04-01"]),
        ("2024-02-01 00:00", 1440, ["2024-02", "2024-03", "2024-04"]),
        ("2019-06-01 00:00", 60_000, ["2020", "2022", "2024", "2026"]),
    ],
)
def test_dates_are_labelled_in_their_zone(start, hours, labels):
    times = pd.date_range(start, periods=2, freq=f"{hours}h", tz="Europe/Berlin")
    scene = scene_of(table_of([0, 0], times), width=330)
    assert list(scene.across.labels.values()) == labels
    for place, label in scene.across.labels.items():
        moment = round(scene.frame.window(place, place).low / HOUR) * 3600
        local = str(pd.Timestamp(moment, unit="s", tz="Europe/Berlin"))
        assert all(line in local for line in label.split("\n"))
        assert ":" in label or " 00:00:00" in local


@pytest.mark.parametrize(
    ("times", "labels"),
    [
        ([0.1, 0.3], ["0.10", "0.15", "0.20", "0.25", "0.30"]),
        ([0, 2], ["0", "1", "2"]),
        ([0, 2 * 10**6], ["0", "1,000,000", "2,000,000"]),
        ([0, 2e30], ["0", "5e+29", "1.0e+30", "1.5e+30", "2.0e+30"]),
        (np.array([-500, 500], "m8[ms]"), ["-00:00:00.5", "00:00:00.0", "00:00:00.5"]),
        (np.array([0, 20], "m8[D]"), ["0 d", "5 d", "10 d", "15 d", "20 d"]),
    ],
)
def test_numbers_and_durations_are_labelled_exactly(times, labels):
    assert list(scene_of(table_of([0, 0], times), width=350).across.labels.values()) == labels


def test_only_a_view_of_the_newest_end_keeps_up():
    old, new = table_of(np.arange(101)), table_of(np.arange(151))
    for before, after in [((80, 100), (130, 150)), ((79, 99), (79, 99)), ((0, 100), (-1.5, 151.5))]:
        assert scene_of(new, *before, scene_of(old, *before)).window == after


@settings(max_examples=25)
@given(st.lists(st.sampled_from([0, 1, 2, math.nan]), min_size=1, max_size=20), st.booleans())
def test_jumps_visit_every_crossing_in_both_directions(values, descending):
    order = slice(None, None, -1 if descending else 1)
    table = table_of(np.array(values, float)[order], (np.arange(len(values)) // 2)[order])
    if descending and not table.descending:
        return
    rows = [row for row, value in enumerate(values) if value == value]
    sides = {row: values[row] >= (2 if 2 in values else 1) for row in rows}
    expected = [row for before, row in pairwise(rows) if sides[row] != sides[before]]
    for later in (True, False):
        scene, mark, found = scene_of(table), None, []
        for _ in expected:
            mark, window, _ = to_crossing(Level(ONLY, "1"), later, scene, mark)
            scene = scene_of(table, *window)
            found.append(range(len(values))[order][mark.position])
        assert found == expected[:: 1 if later else -1]
        with pytest.raises(ValueError, match=r"no (later|earlier) crossing of 1"):
            to_crossing(Level(ONLY, "1"), later, scene, mark)


def test_a_jump_starts_at_the_view_and_keeps_its_zoom():
    table, level = table_of(np.arange(10_000) % 1000), Level(ONLY, "900")
    mark, window, words = to_crossing(level, True, scene_of(table, 5100, 5200), None)
    assert (mark.position, window) == (5901, (5851, 5951))
    assert words == "Crosses 900 at 5901, with 901 in row 5,901."
    assert to_crossing(level, True, scene_of(table), None).window == (801, 1001)
    for level, complaint in [(None, "Type a level"), (Level(ONLY, "up"), "'up' is not a number")]:
        with pytest.raises(ValueError, match=complaint):
            to_crossing(level, True, scene_of(table), None)


def test_sorted_data_is_shown_by_its_own_rows():
    with pytest.warns(UserWarning, match="sorted"):
        scene = scene_of(table_of([9, 0, 1], [30, 10, 20]))
    assert scene.drawings[0].trace.extremes["row"] == ["0", "1"]
    assert to_crossing(Level(ONLY, "5"), True, scene, None).note.endswith("with 9 in row 0.")


def test_going_to_a_time_or_a_range():
    table = table_of(np.arange(10_000))
    assert to_time("700", scene_of(table)).window == (600, 800)
    assert to_time(" 700 ", scene_of(table, 10, 30)).window == (690, 710)
    assert to_time("5 - 20", scene_of(table)) == to_time("5 to 20", scene_of(table))
    for text, rows in [("5 to 20", range(5, 20)), ("..20", range(20)), ("-1e9..9", range(9))]:
        assert table.positions(*to_time(text, scene_of(table)).window) == rows
    for text, complaint in [
        ("", "Type a"),
        ("1e9", "outside"),
        ("9 to 5", "no data"),
        ("x", "'x'"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            to_time(text, scene_of(table))


def test_a_zoom_stops_at_a_few_samples():
    table = table_of(np.arange(100), np.r_[0:50, 1000:1050] * 60.0)
    scene = scene_of(table, 599, 601)
    assert (scene.window, scene.narrowest) == ((510, 690), 180)
    assert scene_of(table, 10_000, 11_000).window == (10_000, 11_000)


@given(
    st.sampled_from(["f8", "i8", "m8[s]", "M8[s]", "M8[D]"]),
    st.integers(-(10**5), 10**5),
    st.integers(0, 10**5),
    st.integers(60, 500),
)
def test_a_plot_has_three_ticks(dtype, low, reach, height):
    values = np.array([low, low + reach]).astype(dtype)
    assert len(scene_of(table_of(values), height=height).drawings[0].upward.labels) >= 3


@pytest.mark.parametrize("kind", [kind for kind in AXES if kind not in ("far dates", "months")])
def test_the_address_gives_the_window_back(kind):
    table = table_of(range(4), AXES[kind])
    axis, (first, second, last) = table.time_type, table.times([0, 1, 3])
    for window in (Window(first, last), Window(second, last)):
        query = {name: [text.encode()] for name, text in address.format_window(window, axis)}
        whole = window.padded(Fraction(1), axis)
        again = address.window_between(*address.bounds_in(query, axis), axis, whole)
        assert table.positions(*again) == table.positions(*window)
        assert abs(again.width / window.width - 1) < 0.001 or axis.dtype.kind == "f"


@settings(max_examples=40)
@given(
    st.lists(st.sampled_from([0, 1, 2, math.nan]), min_size=12, max_size=30),
    st.sampled_from(["above", "below"]),
    st.sampled_from([1, -1]),
    st.integers(0, 5),
)
def test_the_events_in_view_are_shaded_and_counted(values, side, order, low):
    table = table_of(np.array(values, float)[::order], np.arange(len(values))[::order])
    high, level = low + 6, Level(ONLY, "1", side)
    shading = scene_of(table, low, high, level=level).drawings[0].shading
    rows = [row for row in range(low, high + 1) if values[row] == values[row]]
    past = [values[row] == (2 if side == "above" else 0) for row in rows]
    sides = pairwise([False, *past, False])
    edges = [row for row, (was, now) in zip([*rows, high], sides, strict=True) if was != now]
    assert shading.height == 1
    assert shading.summary.split(" event")[0] == str(len(edges) // 2)
    assert list(shading.shades["left"]) == edges[::2]
    # One without a length still gets a pixel.
    assert list(shading.shades["right"]) == pytest.approx(edges[1::2], abs=0.011)


def test_too_many_events_are_not_searched_to_the_end(monkeypatch):
    monkeypatch.setattr("nsvindex._view.levels._FIRST_ROWS", 4)
    monkeypatch.setattr("nsvindex._view.levels.MOST_EVENTS", 50)
    table, level = table_of(np.arange(1000) % 2), Level(ONLY, "0")
    said = [scene_of(table, 0, end, level=level).drawings[0].shading.summary for end in (99, 999)]
    assert said == ["50 events above 0", "over 50 events above 0: zoom in"]


@pytest.mark.parametrize("kind", AXES)
def test_events_are_shaded_on_every_kind_of_axis(kind):
    scene = scene_of(table_of([0, 5, 0, 5], AXES[kind]), level=Level(ONLY, "1"))
    shading, trace = scene.drawings[0].shading, scene.drawings[0].trace
    assert shading.summary == "2 events above 1"
    assert shading.shades["left"][0] == trace.extremes["x"][0]
