"""A message in the shell names flags, one in Python names keywords; and the evident time axis."""

import ast
import inspect
import re

import numpy as np
import pytest

import nsvindex
from nsvindex._sources.keywords import KEYWORDS
from tests.support.cli import ROOT, fail, succeed

OPTIONS = {*KEYWORDS, *inspect.signature(nsvindex.Panel).parameters, "every", "gap", "origin"}
KEYWORD = re.compile(rf"(?<![\w.-])({'|'.join(OPTIONS)})=")
FLAG = re.compile(r"(?<![\w-])--[a-z]+")
DAYS = "day,level\n2024-01-31,3\n2024-02-01,9\n2024-02-02,4\n"


@pytest.fixture(autouse=True)
def days(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(DAYS)


def strings_in(tree):
    """All but docstrings, the text of a repr, and advice that has a text for each kind of user."""
    is_advice = isinstance(tree, ast.Call) and ast.unparse(tree.func) == "Advice"
    if not is_advice and getattr(tree, "name", None) != "__repr__":
        for node in ast.iter_child_nodes(tree):
            if isinstance(node, ast.Constant):
                yield from [node.value] * (type(node.value) is str and type(tree) is not ast.Expr)
            else:
                yield from strings_in(node)


def test_no_message_spells_an_option_itself():
    """`option` spells it for whoever is asking. Only the commands know that they are in a shell."""
    paths = {*(ROOT / "nsvindex").rglob("*.py")} - {ROOT / "nsvindex" / "_messages.py"}
    assert [
        f"{path.name}: {text}"
        for path in paths
        for text in strings_in(ast.parse(path.read_bytes()))
        if KEYWORD.search(text) or (FLAG.search(text) and path.parent.name != "_cli")
    ] == []


def test_one_fault_in_both_kinds_of_words():
    np.save("a.npy", [1.5, 2.5])
    with pytest.raises(ValueError, match=r"^missing='x' is not a number"):
        nsvindex.Series("a.npy", missing="x")
    assert "--missing x is not a number" in fail(1, "max", "a.npy", "--missing", "x")
    message = fail(1, "max", "a.npy", "--from", "2", "--to", "1")
    assert "--from is later than --to" in message
    assert "refresh" not in fail(1, "build", "a.npy", "--extend", "-o", "a.npy.nsv")


@pytest.mark.parametrize(
    "words",
    [
        "max --from 2024-02",
        "max --every 1y",
        "max --top 1 --gap 2d",
        "find --above 5 --to 2024-03",
        "events --above 5 --min-duration 1d",
        "peaks --prominence 1 --from 2024-01",
    ],
)
def test_a_call_that_needs_times_takes_the_evident_ones(words):
    command, *flags = words.split()
    result = succeed(command, "a.csv", *flags)
    assert "taking the times from --time day\n" in result.err
    assert "1,2024-02-01,9" in result.out


def test_a_call_in_row_numbers_stays_so_with_a_hint():
    result = succeed("max", "a.csv", "--column", "level", "--from", "2")
    assert result.out.splitlines()[1:] == ["2,2,4"]
    assert "pass --time day\n" in result.err
    assert "row numbers" not in succeed("max", "a.csv", "--time", "day").err


def test_a_folder_has_an_evident_axis_too(tmp_path):
    import pandas as pd

    (tmp_path / "parts").mkdir()
    for day in (1, 2):
        table = pd.DataFrame({"ts": [1_704_067_200 + 86_400 * day], "level": [day]})
        table.to_parquet(f"parts/{day}.parquet")
    assert "1,2024-01-03T00:00:00,2" in succeed("max", "parts", "--every", "1y").out


def test_between_two_axes_the_user_chooses(tmp_path):
    (tmp_path / "a.csv").write_text("sent,got,size\n2024-01-01,2024-01-03,3\n")
    message = fail(2, "max", "a.csv", "--column", "size", "--every", "1d")
    assert "--time sent or --time got" in message


def test_python_tells_what_is_missing_for_dates_and_keys():
    series = nsvindex.Series([3, 1, 2])
    for ask in (
        lambda: series.max("2024"),
        lambda: series.max(every="1d"),
        lambda: series.events(2, gap="1d"),
    ):
        with pytest.raises(TypeError, match=r"without time=, times are row numbers$"):
            ask()
    with pytest.raises(TypeError, match=r"is not a number$"):
        series.first_above("high")
    with pytest.raises(TypeError, match="'by': many series are a Panel"):
        nsvindex.Series({"host": ["a"], "load": [1]}, by="host")
