"""`nsvindex plot`."""

import sys
from pathlib import Path

import numpy as np
import pytest

import nsvindex
from tests.support.cli import EXAMPLE, fail, succeed

image = pytest.importorskip("matplotlib.image")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(values, **options):
    np.save("a.npy", values)
    nsvindex.build(values, "a.nsv", **options).close()


def test_times_label_the_axis_and_bound_the_range():
    days = np.datetime64("2024-03-01") + np.arange(len(EXAMPLE))
    rows = [f"{day},{value}\n" for day, value in zip(days, EXAMPLE, strict=True)]
    Path("a.csv").write_text("".join(["day,close\n", *reversed(rows)]))
    succeed("build", "a.csv", "--column", "close")
    words = ["plot", "a.nsv", "a.csv", "--column", "close", "--time", "day", "-o", "a.svg"]
    succeed(*words)
    assert "min 1 at 2024-03-05" in Path("a.svg").read_text()
    for part in (["--from", "2024-03-08", "--to", "2024-03-10"], ["--range", 1, 3]):
        assert "2 elements" in succeed(*words, *part).err
        assert "max 4 at 2024-03-09" in Path("a.svg").read_text()
    assert "either" in fail(2, *words, "--range", 1, 3, "--from", "2024")


def test_only_the_drawn_values_are_read(monkeypatch):
    save(np.random.default_rng(0).normal(size=100_000))
    monkeypatch.setattr("nsvindex._series.storage.writing.write_series", None)
    assert "100,000 elements drawn from 4," in succeed("plot", "a.nsv", "a.npy").err


def test_the_picture_has_a_gap_and_a_lone_point():
    values = np.sin(np.arange(110_000.0))
    values[40_000:50_000] = values[50_001:60_000] = np.nan
    save(values)
    assert succeed("plot", "a.nsv", "a.npy").out == ""
    pixels = image.imread("a.png")[60:390, 100:1200]
    drawn = (pixels[..., 2] - pixels[..., 0] > 0.2).any(axis=0)
    assert drawn[10:395].all()
    assert not drawn[405:495].any()
    assert drawn[500]
    assert not drawn[505:595].any()


def test_names_with_dollars_stay_text_and_the_range_is_marked():
    Path("$x^$.csv").write_text("n,$\\bad{$\n" + "".join(f"0,{value}\n" for value in EXAMPLE))
    reading = ["$x^$.csv", "--column", "$\\bad{$"]
    succeed("build", *reading, "-o", "a.nsv")
    succeed("plot", "a.nsv", *reading, "--range", 5, 9, "-o", "a.svg")
    picture = Path("a.svg").read_text()
    assert all(text in picture for text in ("$x^$.csv", "$\\bad{$", "max 6 at 6", "min 2 at 5"))


@pytest.mark.parametrize(
    "values",
    [
        np.array([7]),
        np.array([True, False]),
        np.array([np.inf, 1, -np.inf], np.float16),
        np.array([2**64 - 1, 2**64 - 2], np.uint64),
        np.array(["2020-01-01", "NaT", "1999-05-05"], "M8[D]"),
        np.array([5, 1], "m8[s]"),
    ],
    ids=lambda values: str(values.dtype),
)
def test_other_types_are_drawn_without_warnings(values):
    save(values)
    assert succeed("plot", "a.nsv", "a.npy").err.startswith("wrote a.png")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["b", "a"], "not text"),
        ([1e308, -1e308], "cannot draw numbers beyond"),
        (np.array([10**7], "M8[D]"), "cannot draw dates"),
        ([np.nan], "nothing to draw"),
        (np.empty(0), "nothing to draw"),
    ],
)
def test_values_that_cannot_be_drawn(values, message):
    save(values)
    assert message in fail(1, "plot", "a.nsv", "a.npy")
    assert not Path("a.png").exists()


@pytest.mark.parametrize(
    ("values", "message"),
    [(EXAMPLE[1:], "its length is 9"), (EXAMPLE[::-1], "extremes"), ([np.nan] * 10, "missing")],
)
def test_other_data_is_refused(values, message):
    save(EXAMPLE)
    np.save("b.npy", values)
    assert message in fail(1, "plot", "a.nsv", "b.npy")
    raw = np.array(values, "f8").tobytes()
    assert message in fail(1, "plot", "a.nsv", "-", "--dtype", "f8", stdin=raw)


def test_other_refusals(monkeypatch):
    save(EXAMPLE, sides="min")
    assert "only the min side" in fail(1, "plot", "a.nsv", "a.npy")
    save(EXAMPLE)
    assert "out of range" in fail(1, "plot", "a.nsv", "a.npy", "--range", -1, 5)
    Path("link.png").symlink_to("a.npy")
    assert "refusing" in fail(1, "plot", "a.nsv", "a.npy", "-o", "link.png")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "nsvindex[plot]" in fail(1, "plot", "a.nsv", "a.npy")


def test_data_is_drawn_without_an_index():
    Path("a.csv").write_text("day,close\n2024-03-02,7\n2024-03-03,2\n2024-03-04,5\n")
    words = "plot", "a.csv", "--column", "close", "--time", "day"
    assert "wrote " in (said := succeed(*words).err)
    assert "a.csv.close.png: 3 elements drawn from 3" in said
    assert Path("a.csv.close.nsv").exists()
    succeed(*words, "--from", "2024-03-03", "-o", "a.svg")
    assert "max 5 at 2024-03-04" in Path("a.svg").read_text()
    assert "give the data too" in fail(2, "plot", "a.csv.close.nsv")
    assert "-o plot.png" in fail(2, "plot", "-", stdin=b"1\n2\n")
    assert "2 elements" in succeed("plot", "-", "-o", "b.png", stdin=b"1\n2\n").err


def test_flags_may_stand_between_the_index_and_the_data():
    save(EXAMPLE)
    assert "2 elements" in succeed("plot", "a.nsv", "--from", 1.5, "--to", 4, "a.npy").err


def test_an_index_goes_with_data_that_is_sorted_by_time():
    Path("a.csv").write_text("t,v\n3,9\n1,0\n2,4\n")
    succeed("build", "a.csv", "--column", "v")
    succeed("plot", "a.nsv", "a.csv", "--column", "v", "--time", "t", "-o", "a.svg")
    assert "max 9 at 3" in Path("a.svg").read_text()


def test_one_series_of_a_panel_is_drawn():
    Path("a.csv").write_text("site,v\nx,1\ny,7\nx,3\n")
    words = "plot", "a.csv", "--column", "v", "--by", "site", "-o", "a.svg"
    assert "drawing --key x, one of 2 series" in succeed(*words).err
    assert "a plot shows one" in fail(2, *words, "--key", "x", "--key", "y")
    succeed(*words, "--key", "x")
    assert all(text in Path("a.svg").read_text() for text in ("a.csv · x", "max 3 at"))


def test_without_flags_it_draws_what_info_suggests():
    rows = (f"{key},{year},{year % 7},{year % 5}.5\n" for key in "ab" for year in range(1990, 2000))
    Path("a.csv").write_text("place,year,id,heat\n" + "".join(rows))
    said = succeed("plot", "a.csv", "-o", "a.svg").err
    assert all(flag in said for flag in ("--time year", "--by place", "--column heat", "--key a"))
    picture = Path("a.svg").read_text()
    assert "max 4.5 at 1994" in picture
    assert "1,99" not in picture
    assert "taking" not in succeed("plot", "a.csv", "--column", "id", "--time", "year").err


def test_a_key_without_values_is_passed_over():
    Path("a.csv").write_text("site,v\nx,\ny,7\n")
    assert "drawing --key y" in succeed("plot", "a.csv", "--column", "v", "--by", "site").err
