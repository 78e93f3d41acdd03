"""What all commands share: usage, exit statuses, signals and unusual surroundings."""

import json
import os
import shlex
import signal
import subprocess
import sys

import pytest

import nsvindex
from nsvindex._cli.commands import _COMMANDS
from tests.support.cli import EXAMPLE, GOLDEN, ROOT, fail, run, start, succeed

COMMANDS = list(_COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples_and_the_manual_has_every_flag(command):
    text = succeed(command, "--help").out
    assert f"  nsvindex {command} " in text.partition("examples:")[2]
    manual = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    flags = {word.strip("[](),:") for word in text.split() if word.lstrip("[").startswith("--")}
    assert [flag for flag in flags - {"--help"} if flag not in manual] == []
    assert len(text.splitlines()) <= 45
    described = succeed(command, "--help-all").out
    assert [flag for flag in flags - {"--help-all"} if flag not in described] == []


def test_no_command_shows_the_commands():
    message = fail(2)
    assert all(command in message for command in COMMANDS)


def test_version():
    assert succeed("--version").out.endswith("(format 1)\n")


@pytest.mark.parametrize(
    "words",
    [
        "frobnicate",
        "info",
        "info a --js",
        "build a --col 1",
        "build -",
        "build a -o -",
        "build a --block-size 1000",
        "build a --threads 0",
        "build a --metadata [1]",
        "build a --metadata {",
        'build a --metadata {"n":99999999999999999999999}',
        "build a --dtype nonsense",
        "build a --encoding hex",
        "build a --delimiter ab",
        "build a --skip-rows -1",
        "query a argmin 1",
        "query a argmin 1 2 3",
        "query a argmin 1.5 2",
        "query a argmin 1 2 -q 0",
        "query a argmin 1 2 --or-equal",
        "query a count-min 1 2 -q 1",
        "query a next-smaller - 2",
        "dump a --block -1",
        "verify a --column x",
        "plot a b -o c.txt",
    ],
)
def test_bad_usage_is_found_before_any_file_is_opened(words):
    assert "--help" in fail(2, *words.split())


@pytest.mark.parametrize(
    "error", [TypeError, ValueError, IndexError, OSError, ImportError, MemoryError, KeyError]
)
def test_whatever_a_source_raises_is_one_line(error, monkeypatch, tmp_path):
    def broken(*arguments):
        raise error("no\ngood")

    monkeypatch.setattr("nsvindex._cli.build.open_source", broken)
    message = fail(1, "build", "a", "-o", tmp_path / "a.nsv")
    assert message.startswith("nsvindex: error: ")
    assert message.endswith(("no\\ngood\n", "no\\ngood'\n"))


@pytest.mark.parametrize("path", sorted(GOLDEN.glob("invalid/*.nsv")), ids=lambda path: path.stem)
def test_invalid_files_give_messages(path):
    assert path.name in fail(1, "verify", path)
    for command in ("info", "dump"):
        result = run(command, path)
        # These two read only part of the file, so they may not meet the fault.
        assert result.status == (1 if result.err else 0)
        # An exception that was not foreseen is reported with its type.
        assert "Error" not in result.err


@pytest.mark.parametrize("words", ["dump", "verify", "query argmin 0 2"])
def test_given_the_data_a_command_says_how_to_build_its_index(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my prices.csv").write_text("close\n2\n1\n")
    command, *rest = words.split()
    advice = fail(1, command, "my prices.csv", *rest).rpartition(": nsvindex ")[2]
    succeed(*shlex.split(advice))
    succeed(command, "my prices.nsv", *rest)
    assert "nsvindex build ." in fail(1, command, ".", *rest)
    assert "build" not in fail(1, command, GOLDEN / "invalid" / "empty.nsv", *rest)


@pytest.mark.parametrize("words", [["info"], ["info", "a", "--x"], ["build"]])
def test_file_names_cannot_control_the_terminal(words):
    message = run(*words, "né\x1b[2J\u202e\x9b\udcff").err
    assert "né\\u001b[2J\\u202e\\u009b\\udcff" in message


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_only_the_earlier_index(number, tmp_path):
    path = tmp_path / "a.nsv"
    path.write_bytes(b"earlier")
    # The tests may have been started with the signal ignored, which a child inherits.
    before = signal.signal(number, signal.default_int_handler)
    try:
        process = start("build", "-", "--dtype", "u1", "-o", path)
    finally:
        signal.signal(number, before)
    with process:
        # More than a pipe holds, so the build is under way when this returns.
        process.stdin.write(bytes(3 << 20))
        process.stdin.flush()
        assert len(os.listdir(tmp_path)) == 2
        process.send_signal(number)
        assert process.communicate()[1] == b"nsvindex: interrupted\n"
    assert process.returncode == 128 + number
    assert os.listdir(tmp_path) == ["a.nsv"]
    assert path.read_bytes() == b"earlier"


def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    with start("info", GOLDEN / "valid" / "example.nsv", stdout=writing) as process:
        os.close(writing)
        assert process.communicate()[1] == b""
    assert process.returncode == 141


def test_json_stays_valid_in_an_ascii_locale(tmp_path):
    metadata = {"Größe": "温度 🌡"}
    nsvindex.build(EXAMPLE, tmp_path / "a.nsv", metadata=metadata).close()
    ascii_only = {"LC_ALL": "C", "PYTHONIOENCODING": "ascii"}
    with start("info", tmp_path / "a.nsv", "--json", env=ascii_only) as process:
        assert json.loads(process.communicate()[0])["metadata"] == metadata


def test_starting_loads_no_heavy_library():
    code = "import sys, nsvindex._cli.commands; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "zarr", "pyarrow", "pandas", "dask", "tqdm"} & set(loaded)
