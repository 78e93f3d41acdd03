"""`nsvindex build` and `nsvindex verify`."""

import gzip
import io
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import reference
from reference.decoder import read_contents
from reference.encoder import encode_moves

import nsvindex
from nsvindex._cli import main
from tests.support.cli import EXAMPLE, fail, succeed


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_indexes(path, values, **options):
    assert Path(path).read_bytes() == bytes(nsvindex.build(values, **options))


def test_options_reach_the_index():
    np.save("a.npy", EXAMPLE)
    flags = ["--sides", "max", "--block-size", 4, "--threads", 1, "--metadata", '{"a": [1]}']
    result = succeed("build", "a.npy", *flags)
    assert_indexes("a.nsv", EXAMPLE, sides="max", block_size=4, metadata={"a": [1]})
    assert result.out == ""
    read, wrote = result.err.splitlines()
    assert read.startswith("read a.npy: .npy, int64")
    assert wrote.startswith("wrote a.nsv: 10 elements (0 missing)")


def test_text_flags_and_the_name_of_a_gzipped_file():
    Path("t.csv.gz").write_bytes(gzip.compress("x\nn|Größe\na|1.364\nb|990\n".encode("cp1252")))
    flags = "--column Größe --delimiter | --decimal , --encoding cp1252 --skip-rows 1 --header"
    assert "header on line 2" in succeed("build", "t.csv.gz", *flags.split()).err
    assert_indexes("t.nsv", [1364, 990])


@pytest.mark.parametrize("marker", ["-999", "-1e20", "-.5", "-inf"])
def test_negative_markers(marker):
    np.array([[1, float(marker)], [3, 2]], ">f4").tofile("a.bin")
    assert "(1 missing)" in succeed("build", "a.bin", "--dtype", ">f4", "--missing", marker).err
    assert_indexes("a.nsv", [1, None, 3, 2])


def test_flatten():
    np.save("a.npy", np.reshape(EXAMPLE, (2, 5)))
    assert "--flatten" in fail(1, "build", "a.npy")
    succeed("build", "a.npy", "--flatten")
    assert_indexes("a.nsv", EXAMPLE)


def test_standard_input():
    succeed("build", "-", "-o", "a.nsv", stdin=b"3\n1\n2\n")
    assert_indexes("a.nsv", [3, 1, 2])


def test_no_elements():
    np.save("a.npy", np.empty(0))
    assert "0 elements" in succeed("build", "a.npy").err
    assert "matches" in succeed("verify", "a.nsv", "--source", "a.npy").err


def test_an_absent_input_is_bad_data():
    assert "a.npy: No such file" in fail(1, "build", "a.npy")


def test_the_input_is_never_overwritten():
    path = Path("a.nsv")
    path.write_text("3\n1\n")
    Path("link").symlink_to(path)
    assert "refusing" in fail(1, "build", path)
    assert "refusing" in fail(1, "build", path, "-o", "link")
    with path.open("rb") as redirected:
        assert "standard input" in fail(1, "build", "-", "-o", path, stdin=redirected)
    assert path.read_text() == "3\n1\n"


def test_a_terminal_gets_a_progress_bar(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    np.save("a.npy", EXAMPLE)
    monkeypatch.setattr(sys, "stderr", Terminal())
    assert main(["build", "a.npy"]) == 0
    assert "%|" in sys.stderr.getvalue()


@pytest.mark.parametrize("sides", ["both", "min", "max"])
def test_verify_accepts_the_same_order_and_locates_another(sides):
    values = np.random.default_rng(0).integers(0, 50, 5000)
    nsvindex.build(values, "a.nsv", sides=sides, block_size=8, metadata={"a": 1}).close()
    np.save("scaled.npy", values * 0.5)
    assert succeed("verify", "a.nsv", "--source", "scaled.npy").out == ""
    values[3000:3002] = -1, 99
    np.save("changed.npy", values)
    assert "positions 2,944 to 3,007" in fail(1, "verify", "a.nsv", "--source", "changed.npy")


def test_verify_stops_early_in_a_long_source():
    values = np.zeros(4 << 20, np.int8)
    nsvindex.build(values, "a.nsv").close()
    values[10] = 1
    np.save("a.npy", values)
    assert "positions 0 to 8,191" in fail(1, "verify", "a.nsv", "--source", "a.npy")


@pytest.mark.parametrize("length", [15, 16, 17, 64])
def test_verify_counts_a_stream(length):
    nsvindex.build(np.zeros(32), "a.nsv", block_size=2).close()
    words = ["verify", "a.nsv", "--source", "-", "--dtype", "u1"]
    assert "matches standard input" in succeed(*words, stdin=bytes(32)).err
    assert f"its length is {length}," in fail(1, *words, stdin=bytes(length))


def test_verify_notices_a_moved_gap_that_leaves_the_chunks_alike():
    gap, values = [np.nan] * 16, list(range(16))
    nsvindex.build(gap + values, "a.nsv", block_size=2).close()
    np.save("a.npy", values + gap)
    assert "missing values" in fail(1, "verify", "a.nsv", "--source", "a.npy")


def test_verify_passes_over_optional_data():
    np.save("a.npy", EXAMPLE)
    contents = read_contents(reference.encode(EXAMPLE))
    header = replace(contents.header, optional_flags=1 << 31)
    Path("a.nsv").write_bytes(encode_moves(header, list(contents.moves.values()), b"unknown!"))
    assert "matches" in succeed("verify", "a.nsv", "--source", "a.npy").err


@pytest.mark.filterwarnings("default")
def test_repeated_flags():
    np.save("a.npy", [[0, 1], [0, -9], [0, 9], [0, 2]])
    flags = "--missing -9 --missing 9 --column 0 --column 1"
    result = succeed("build", "a.npy", *flags.split())
    assert "warning: an index covers one column: only --column 1" in result.err
    assert_indexes("a.nsv", [1, None, None, 2])


def test_several_inputs():
    np.save("a1.npy", [3, 1])
    np.save("a2.npy", [2])
    for inputs in (["a1.npy", "a2.npy"], ["a*.npy"]):
        assert "-o" in fail(2, "build", *inputs)
        assert "refusing" in fail(1, "build", *inputs, "-o", "a2.npy")
        assert "2 files" in succeed("build", *inputs, "-o", "a.nsv").err
        assert_indexes("a.nsv", [3, 1, 2])
    assert "matches" in succeed("verify", "a.nsv", "--source", "a*.npy").err
