"""`nsvindex query`."""

import io
import select

import numpy as np
import pytest

import nsvindex
from tests.support.cli import EXAMPLE, GOLDEN, fail, run, start, succeed

INDEX = GOLDEN / "valid" / "example.nsv"


class Trickle(io.BytesIO):
    def read1(self, size):
        return self.read(1)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("argmin 0 10", 4),
        ("argmin 0 10 -q -1", 9),
        ("argmin -q 2 0 10", 9),
        ("argmin 0 10 -q 99999999999999999999", 9),
        ("argmin 3 3", -1),
        ("argmax 0 6", 0),
        ("count-min 0 10", 2),
        ("count-max 0 10", 1),
        ("prev-smaller 9", -1),
        ("prev-smaller 9 --or-equal", 4),
        ("next-smaller 4", 10),
        ("prev-larger 5", 3),
        ("next-larger 0", 6),
        ("next-larger --or-equal 0", 2),
    ],
)
def test_one_query(words, expected):
    assert run("query", INDEX, *words.split()) == (0, f"{expected}\n", "")


@pytest.mark.parametrize(
    "words", ["argmin 0 11", "argmin -1 3", "argmin 5 2", "next-larger 10", "argmax 0 1" + "0" * 30]
)
def test_positions_out_of_range(words):
    assert "error" in fail(1, "query", INDEX, *words.split())


@pytest.mark.parametrize("stream", [io.BytesIO, Trickle])
@pytest.mark.parametrize(
    "data",
    [
        b"0 10\n0 10 -1\n0 4\n",
        b"0 10 1\n0 10 2\n0 4 1",
        b"0,10,1\n0,10,-1\n0,4,1\n",
        b"\xef\xbb\xbf0, 10\r\n\r\n 0\t10\t+2 \r\n0,4\r\n \r\n",
        b"0 10\r0 10 2\r0 4\r",
        "0 10\r\n0 10 2\r\n0 4\r\n".encode("utf-16"),
    ],
)
def test_lines_as_people_write_them(data, stream):
    assert succeed("query", INDEX, "argmin", "-", stdin=stream(data)).out == "4\n9\n3\n"


def test_flags_apply_to_every_line():
    assert succeed("query", INDEX, "argmin", "-", "-q", -1, stdin=b"0 10\n").out == "9\n"
    assert succeed("query", INDEX, "argmin", "-", "-q", -1, stdin=b"0 10\n0 10 1\n").out == "9\n4\n"
    assert succeed("query", INDEX, "next-larger", "-", "--or-equal", stdin=b"0\n").out == "2\n"


@pytest.mark.parametrize("data", [b"", b"\n\n"])
def test_no_lines(data):
    assert run("query", INDEX, "argmin", "-", stdin=data) == (0, "", "")


@pytest.mark.parametrize("stream", [io.BytesIO, Trickle])
@pytest.mark.parametrize(
    "line",
    [b"x y", b"1", b"1 2 3 4", b"0 11", b"4 2", b"0 5 0", b"0 1.0", b"0 1,500", b"0 1_0", b"\xff"],
)
def test_a_bad_line_comes_after_the_answers_before_it(line, stream):
    result = run("query", INDEX, "argmin", "-", stdin=stream(b"0 10\n\n0 4\n%s\n0 1\n" % line))
    assert (result.status, result.out) == (1, "4\n3\n")
    assert "line 4: " in result.err


def test_an_endless_line_is_refused():
    assert "line 1: it is too long" in fail(1, "query", INDEX, "argmin", "-", stdin=bytes(1 << 21))


def test_many_lines_keep_their_order_and_numbers(monkeypatch):
    monkeypatch.setattr("nsvindex._cli.lines._READ_SIZE", 4099)
    ranges = np.sort(np.random.default_rng(0).integers(0, 11, (30_000, 2)))
    data = "".join(f"{start} {stop}\n" for start, stop in ranges.tolist()) + "oops\n"
    result = run("query", INDEX, "count-min", "-", stdin=data.encode())
    assert (
        list(map(int, result.out.split())) == nsvindex.build(EXAMPLE).count_min(*ranges.T).tolist()
    )
    assert "line 30001: " in result.err


def test_an_absent_side_is_not_blamed_on_a_line(tmp_path):
    nsvindex.build(EXAMPLE, tmp_path / "a.nsv", sides="min").close()
    message = fail(1, "query", tmp_path / "a.nsv", "argmax", "-", stdin=b"0 1\n")
    assert "side" in message
    assert "line" not in message


def test_each_line_is_answered_before_the_next_is_sent():
    with start("query", INDEX, "next-smaller", "-") as process:
        for question, expected in [(b"0\n", b"1\n"), (b"6\r\n", b"7\n")]:
            process.stdin.write(question)
            process.stdin.flush()
            assert select.select([process.stdout], [], [], 60)[0]
            assert process.stdout.readline() == expected
    assert process.returncode == 0
