"""--by and --key, and the commands that list events and peaks."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

from nsvindex import _cli
from nsvindex._series.questions.timeline import Timeline
from tests.support.cli import fail, succeed

LOADS = "host,rack,t,load\n" + "".join(
    f"{'ba'[row % 2]},7,{row // 2},{load}\n" for row, load in enumerate([3, 8, 5, 6, 4, 9])
)


@pytest.fixture
def ask(tmp_path):
    (tmp_path / "a.csv").write_text(LOADS)

    def ask(words, run=succeed):
        command, *flags = words.split()
        return run(command, tmp_path / "a.csv", "--column", "load", "--time", "t", *flags)

    return ask


@pytest.mark.parametrize(
    ("words", "header", "rows"),
    [
        ("max", "position,time,value", "b,2,1,5 a,5,2,9"),
        ("min --from 1", "position,time,value", "b,4,2,4 a,3,1,6"),
        ("max --every 2", "start,position,time,value", "b,0,2,1,5 b,2,4,2,4 a,0,1,0,8 a,2,5,2,9"),
        ("max --top 2 --gap 1", "position,time,value", "b,2,1,5 a,5,2,9 a,1,0,8"),
        ("find --above 4 --last", "position,time,value", "b,2,1,5 a,5,2,9"),
        ("events --below 7", "start,stop,position,time,value", "b,0,,0,0,3 a,1,2,3,1,6"),
        ("peaks --prominence 1", "position,time,value,prominence", "b,2,1,5,1"),
    ],
)
def test_every_question_takes_by_and_key(ask, words, header, rows):
    lines = [f"host,{header}", *rows.split()]
    assert ask(f"{words} --by host").out.split() == lines
    assert ask(f"{words} --by host --key a --key b").out.split() == lines
    assert ask(f"{words} --by host --key a").out.split() == [one for one in lines if one[0] != "b"]


@pytest.mark.parametrize("by", ["--by host,rack", "--by host --by rack"])
def test_a_key_of_several_columns(ask, by):
    assert json.loads(ask(f"max {by} --key a,7 --json").out) == [
        {"host": "a", "rack": 7, "position": 5, "time": 2, "value": 9}
    ]


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("max --by host --key c", 1, "--key: there is no key 'c'; the keys are 'b', 'a'"),
        ("max --by host,rack --key a", 1, "the keys are ('b', 7), ('a', 7)"),
        ("max --by host --key a --key B", 1, "'a'; the closest is --key b"),
        ("max --by rack,t --key 6.8,1.2", 1, "the closest is --key 7,1"),
        ("max --by hots", 1, "'hots'"),
        ("max --key a", 2, "--by"),
        ("events --by host --above 1 --gap -1", 2, "--gap"),
        ("events --by host --above nan", 2, "--above"),
        ("events --above 1 --below 2", 2, "--above"),
        ("peaks --by host --prominence -1", 2, "--prominence"),
    ],
)
def test_errors_name_the_flag(ask, words, status, message):
    assert message in ask(words, lambda *words: fail(status, *words))


def test_keys_stay_text(tmp_path):
    keys = ["=1+1", "+A1", "-2", "@x", "\t=1", "a\x1b[2Jb", 'a,"b"\nc', "\u202eabc", "1e3", "null"]
    pd.DataFrame({"=key": keys, "v": -1}).to_parquet(tmp_path / "a.parquet")
    words = "max", tmp_path / "a.parquet", "--by", "=key"
    as_csv, as_json = succeed(*words).out, succeed(*words, "--json").out
    assert [row["=key"] for row in json.loads(as_json)] == keys
    assert (as_csv + as_json).replace("\n", "").isprintable()
    cells = [row[0] for row in csv.reader(io.StringIO(as_csv))]
    assert cells[:5] == ["'=key", "'=1+1", "'+A1", "'-2", "'@x"]
    assert cells[5:] == ["'\\t=1", "a\\u001b[2Jb", 'a,"b"\\nc', "\\u202eabc", "1e3", "null"]


@pytest.mark.parametrize("words", ["events --above 0", "peaks --prominence 1 --json"])
def test_lists_are_printed_as_they_are_found(tmp_path, monkeypatch, words):
    np.save(tmp_path / "a.npy", np.tile(np.array([0, 1], "i1"), 300))
    steps, batches = [], Timeline._list

    def noted(*given):
        for fields in batches(*given):
            steps.append(fields.shape[1])
            yield fields

    monkeypatch.setattr(Timeline, "_list", noted)
    monkeypatch.setattr(_cli.answers, "answer", lambda text: steps.append("printed"))
    command, *flags = words.split()
    succeed(command, tmp_path / "a.npy", *flags)
    assert steps[:6] == [1, "printed", 4, "printed", 16, "printed"]


def test_the_weather_of_three_airports(shared_data, tmp_path):
    path = shared_data / "panels" / "nyc_airports_weather_2013.csv.gz"
    flags = "--column", "temp", "--time", "time_hour", "--by", "origin", "--every", "1mo"
    printed = succeed("max", path, *flags, "--index", tmp_path / "a.nsv").out
    frame = pd.read_csv(path)
    expected = frame.groupby(["origin", frame["time_hour"].str[:7]])["temp"].idxmax()
    assert pd.read_csv(io.StringIO(printed))["position"].tolist() == expected.tolist()
