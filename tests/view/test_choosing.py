"""Which columns and keys are shown, from the command to the address and the saved rows."""

import shlex
from fractions import Fraction
from pathlib import Path
from unittest import mock
from urllib.parse import parse_qs

import numpy as np
import pandas as pd
import pytest

from nsvindex import Panel
from nsvindex._sources.tracking import columns
from nsvindex._view import address, export
from nsvindex._view.frames import Window
from nsvindex._view.keys import KeyLabels
from nsvindex._view.subject import Choice, Selection, Subject
from tests.support import cli

TABLE = """day,site,a,b,c,d
2024-01-01,=x,1,2,3,4
2024-01-01,y,5,6,7,8
2024-01-02,=x,2,3,4,5
"""


def query_of(text):
    return {name: [one.encode() for one in texts] for name, texts in parse_qs(text).items()}


@pytest.fixture
def view(bokeh, tmp_path, monkeypatch):
    """Runs the command up to its viewer. Gives the first charts, and standard error."""
    shown = []

    def viewer(subject, listener):
        shown[:] = subject.timelines(subject.first_selection, {})
        raise KeyboardInterrupt

    def run(words):
        result = cli.run("view", *shlex.split(words))
        assert result.status == 130, result.err
        return ["/".join(filter(None, choice)) for choice in shown], result.err

    monkeypatch.setattr("nsvindex._view.server.Viewer", viewer)
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text(TABLE)
    return run


def test_the_first_numeric_columns_are_shown_on_the_evident_axis(view):
    shown, said = view("a.csv")
    assert shown == ["a", "b", "c"]
    assert "taking the times from --time day" in said
    assert len(set(said.splitlines())) == len(said.splitlines())


def test_years_and_keys_are_taken_as_info_suggests_them(view):
    rows = (f"{key},{year},{year % 7},0.5\n" for key in "ab" for year in range(1990, 2000))
    Path("b.csv").write_text("place,year,id,heat\n" + "".join(rows))
    shown, said = view("b.csv")
    assert shown == ["heat/a", "heat/b"]
    assert all(flag in said for flag in ("--time year", "--by place"))
    assert view("b.csv --key b --column id")[0] == ["id/b"]
    assert view("b.csv --time year")[0] == ["id", "heat"]


def test_row_numbers_do_if_the_axis_is_in_doubt(view):
    Path("b.csv").write_text("from,to,v\n2024-01-01,2024-01-02,1\n2024-01-02,2024-01-03,2\n")
    assert "times are row numbers: the times could be --time from or" in view("b.csv --column v")[1]
    assert "pass one" in cli.fail(2, "view", "b.csv", "--column", "v", "--from", "2024-01-02")


@pytest.mark.parametrize(("header", "cells"), [("bad,v", "{},1"), ("v,bad", "1,{}")])
def test_a_column_that_was_not_asked_for_may_be_unreadable(view, header, cells):
    Path("b.csv").write_text(
        "\n".join([header, *map(cells.format, ["7"] * 50_000 + ["7 or 8"] + ["7"] * 100)])
    )
    shown, said = view("b.csv")
    assert (shown, "leaving out 'bad'" in said) == (["v"], True)
    assert "7 or 8" in cli.fail(1, "view", "b.csv", "--column", "v", "--column", "bad")


def test_the_command_takes_keys(view):
    assert view("a.csv --by site")[0] == ["a/=x", "a/y"]
    assert view("a.csv --by site --key y --column d --column a")[0] == ["d/y", "a/y"]
    assert "there is no key 'z'" in cli.fail(1, "view", "a.csv", "--by", "site", "--key", "z")


@pytest.fixture
def subject(tmp_path):
    (path := tmp_path / "a.csv").write_text(TABLE)
    with (
        Panel(path, column="a", time="day", by="site") as one,
        Panel(path, column="b", time="day", by="site") as other,
    ):
        yield Subject([one, other])


def test_any_chart_can_be_removed_and_the_address_keeps_the_rest(subject):
    every = subject.first_selection.adding(keys=["y"])
    assert every == (("a", "=x"), ("b", "=x"), ("a", "y"), ("b", "y"))
    for gone in (None, *every):
        rest = Selection(choice for choice in every if choice != gone)
        assert address.selection_in(query_of(address.encode(rest)), subject) == rest
    with pytest.raises(ValueError, match="no key 'z'"):
        subject.timelines(Selection([Choice("a", "z")]), {})
    with pytest.raises(ValueError, match="At most 12 plots"):
        subject.timelines(every.adding(keys=list("klmno")), {})


def test_saved_keys_are_no_formulas(subject):
    window = Window(Fraction(0), Fraction(10**30))
    query = query_of(export.csv_query(subject.first_selection.adding(keys=["y"]), window))
    assert b"".join(export.csv_pieces(subject, query)).decode().splitlines() == [
        "site,position,day,a,b",
        "'=x,0,2024-01-01,1,2",
        "'=x,2,2024-01-02,2,3",
        "y,1,2024-01-01,5,6",
    ]


def test_a_search_ranks_the_keys():
    keys = ["cab", "abc", "AB", "ab", "b", "[ab"]
    labels = KeyLabels(Panel({"key": keys, "v": range(6)}, by="key", column="v"))
    assert labels.search("ab", 4) == (["ab", "AB", "abc", "cab"], 5)
    assert labels.search("[", 4) == (["[ab"], 1)


def test_keys_without_values_are_not_the_first_shown():
    frame = pd.DataFrame({"x": [0, 0, 1], "y": ["a", "b", "c, d"], "v": [np.nan, np.nan, 1]})
    labels = KeyLabels(Panel(frame, by=["x", "y"], column="v"))
    assert labels.first(2) == ["1, 'c, d'"]
    assert [labels.key_of(label) for label in ("1, 'c, d'", "0, b")] == [(1, "c, d"), (0, "b")]


def test_a_grid_is_searched_by_its_coordinates(view):
    xarray = pytest.importorskip("xarray")
    places = {"time": pd.date_range("2024", periods=2), "lat": np.float32([0.1, 0.2]), "lon": [7]}
    grid = xarray.DataArray(np.ones((2, 2, 1)), places, name="tas")
    labels = KeyLabels(Panel(grid))
    assert labels.search("0.2,7", 5) == (["0.2, 7"], 1)
    assert labels.cells("0.2, 7") == ["0.2", "7"]
    grid.to_netcdf("a.nc")
    assert view("a.nc")[0] == ["tas/0.1, 7", "tas/0.2, 7"]
    assert view("a.nc --key 0.2,7")[0] == ["tas/0.2, 7"]


@pytest.mark.parametrize("words", ["a.csv", "a.csv --by site --column a --column b"])
def test_the_file_is_parsed_once_for_all_columns(view, words):
    with mock.patch.object(columns, "open_table", wraps=columns.open_table) as opening:
        assert len(view(words)[0]) > 1
    assert opening.call_count == 1
