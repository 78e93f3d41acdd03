"""The programs of docs/embedding.md."""

import json
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest

import nsvindex
from tests.support import oracle
from tests.support.toolchain import (
    ROOT,
    attempt,
    installed_library,
    made_once,
    run,
    tool,
    unavailable,
)

EXAMPLES = ROOT / "docs" / "examples"
PAPER = [5, 4, 5, 3, 1, 2, 6, 3, 4, 1]
LONG = oracle.shape("gaps", 200_000)


def compile_example(tmp_path_factory, source, output, *options):
    prefix = installed_library(tmp_path_factory)
    library = prefix / "lib" / "libnsvindex.a"
    run(tool("cc"), *options, f"-I{prefix}/include", EXAMPLES / source, library, "-o", output)


def test_c_and_python_read_each_other(tmp_path_factory, tmp_path):
    program, ours, theirs = (tmp_path / name for name in ("program", "python.nsv", "c.nsv"))
    compile_example(tmp_path_factory, "map_and_write.c", program)
    values = oracle.shape("distinct", 100_000)
    nsvindex.build(values, ours).close()
    larger = oracle.neighbor(values, "next_larger", False, 0)
    assert run(program, ours, theirs) == (
        f"argmin {values.argmin()}, next larger than the first {larger}\n"
    )
    with nsvindex.open(theirs) as index:
        oracle.check_everything(index, np.array(PAPER))
    assert theirs.read_bytes() == bytes(nsvindex.build(PAPER))

    ours.write_bytes(ours.read_bytes()[:-8])
    result = attempt(program, ours, theirs)
    assert result.returncode == 1
    assert "truncated" in result.stderr


def test_lmdb(tmp_path):
    assert run(sys.executable, EXAMPLES / "in_lmdb.py", cwd=tmp_path) == "4 0 9\n"


@pytest.fixture
def sql(tmp_path_factory, tmp_path):
    """Runs statements in the sqlite3 shell, with the extension loaded."""
    shell = tool("sqlite3")
    if attempt(tool("cc"), "-E", "-", input="#include <sqlite3ext.h>").returncode:
        unavailable("SQLite's headers are not installed (Debian: libsqlite3-dev)")
    folder = made_once(
        tmp_path_factory,
        "sqlite",
        lambda folder: compile_example(
            tmp_path_factory, "nsv_sqlite.c", folder / "nsv_sqlite.so", "-shared", "-fPIC"
        ),
    )
    blobs = {
        "paper": bytes(nsvindex.build(PAPER)),
        "long": bytes(nsvindex.build(LONG)),
        "minima": bytes(nsvindex.build(PAPER, sides="min")),
        "foreign": b"something else" * 20,
        "null": None,
    }
    with closing(sqlite3.connect(tmp_path / "series.db")) as database, database:
        database.execute("CREATE TABLE nsv_indexes(name TEXT PRIMARY KEY, data BLOB)")
        database.executemany("INSERT INTO nsv_indexes VALUES (?, ?)", blobs.items())
    command = [shell, "-bail", "-batch", "-init", "/dev/null", tmp_path / "series.db"]
    return lambda text: attempt(*command, input=f".load ./nsv_sqlite\n{text};", cwd=folder)


def rows(result):
    assert (result.returncode, result.stderr) == (0, "")
    return [[int(cell) for cell in line.split("|")] for line in result.stdout.splitlines()]


@pytest.mark.parametrize("side", ["min", "max"])
def test_sqlite_ranges(sql, side):
    ranges = np.transpose(oracle.random_ranges(np.random.default_rng(0), len(LONG), 200))
    table = ", ".join(f"({start}, {stop})" for start, stop in ranges)
    result = sql(
        f"WITH ranges(a, b) AS (VALUES {table}) SELECT nsv_arg{side}('long', a, b), "
        f"nsv_arg{side}('long', a, b, -2), nsv_count_{side}('long', a, b) FROM ranges"
    )
    tied = [oracle.ties(LONG, side, start, stop) for start, stop in ranges]
    assert rows(result) == [[oracle.qth(each, 1), oracle.qth(each, -2), len(each)] for each in tied]


@pytest.mark.parametrize("name", ["next_smaller", "prev_smaller", "next_larger", "prev_larger"])
def test_sqlite_neighbors(sql, name):
    positions = range(0, len(LONG), 1999)
    result = sql(
        f"SELECT nsv_{name}('long', value), nsv_{name}('long', value, TRUE) "
        f"FROM json_each('{list(positions)}')"
    )
    assert rows(result) == [
        [oracle.neighbor(LONG, name, or_equal, i) for or_equal in (False, True)] for i in positions
    ]


def test_sqlite_takes_names_from_rows_and_sees_updates(sql):
    result = sql(
        """CREATE TABLE answers AS SELECT nsv_argmin(value, 0, 10)
               FROM json_each('["paper", "long", "minima"]');
           INSERT INTO answers SELECT nsv_argmin('paper', 5, 10);
           UPDATE nsv_indexes SET data = (SELECT data FROM nsv_indexes WHERE name = 'long')
               WHERE name = 'paper';
           INSERT INTO answers SELECT nsv_argmin('paper', 0, 10);
           SELECT * FROM answers"""
    )
    in_long = np.nanargmin(LONG[:10])
    assert rows(result) == [[4], [in_long], [4], [9], [in_long]]


TIMES = np.random.default_rng(1).integers(0, 9, 30_000).cumsum()
LEVELS = np.where(TIMES % 13, np.random.default_rng(2).integers(-3, 4, 30_000).cumsum() / 4, np.nan)
BUILD_SERIES = "INSERT INTO nsv_indexes SELECT 'river', nsv_series(time, value) FROM river;"


@pytest.fixture
def river(sql, tmp_path):
    with closing(sqlite3.connect(tmp_path / "series.db")) as database, database:
        database.execute("CREATE TABLE river(time INTEGER, value REAL)")
        cells = zip(TIMES.tolist(), LEVELS.tolist(), strict=True)
        database.executemany("INSERT INTO river VALUES (?, ?)", cells)
    return lambda text: sql(BUILD_SERIES + text)


@pytest.mark.parametrize(
    ("call", "choice"),
    [
        ("nsv_max('river', a, b)", "ORDER BY value DESC, rowid"),
        ("nsv_min('river', a, b)", "ORDER BY value, rowid"),
        ("nsv_first_above('river', a, b, 10.5)", "AND value > 10.5 ORDER BY rowid"),
        ("nsv_first_below('river', a, b, -7)", "AND value < -7 ORDER BY rowid"),
    ],
)
def test_sqlite_answers_in_times_and_values_as_sql_does(river, call, choice):
    ranges = np.transpose(oracle.random_ranges(np.random.default_rng(0), TIMES[-1], 60))
    table = ", ".join(f"({start}, {stop})" for start, stop in ranges)
    result = river(
        f"""WITH ranges(a, b) AS (VALUES {table}) SELECT json_array(json({call}), json((
                SELECT json_object('time', time, 'value', value) FROM river
                WHERE time >= a AND time < b AND value IS NOT NULL {choice} LIMIT 1
            ))) FROM ranges"""
    )
    ours, theirs = zip(*map(json.loads, result.stdout.splitlines()), strict=True)
    assert ours == theirs
    assert any(ours)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("SELECT nsv_max('paper', 0, 1)", "not that of a series"),
        ("SELECT nsv_max('river', 9, 1)", "start is later than stop"),
        ("SELECT nsv_series(-time, value) FROM river", "out of order"),
        ("DELETE FROM river WHERE rowid % 2; SELECT nsv_max('river', 5, 90)", "cannot read row"),
        ("UPDATE river SET time = -1; SELECT nsv_max('river', 5, 90)", "data has changed"),
    ],
)
def test_sqlite_series_errors(river, statement, message):
    result = river(statement)
    assert result.returncode == 1
    assert message in result.stderr


def test_sqlite_null_gives_null(sql):
    result = sql("SELECT nsv_argmin(NULL, 0, 1) IS NULL, nsv_argmin('paper', 0, NULL) IS NULL")
    assert rows(result) == [[1, 1]]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("SELECT nsv_argmin('absent', 0, 1)", "no index of that name"),
        ("SELECT nsv_argmin('foreign', 0, 1)", "not an"),
        ("SELECT nsv_argmin('null', 0, 1)", "type null"),
        ("SELECT nsv_argmin('paper', 0, 11)", "out of range"),
        ("SELECT nsv_argmin('paper', 0, value) FROM json_each('[9, 11]')", "out of range"),
        ("SELECT nsv_argmin('paper', 0.5, 3)", "must be integers"),
        ("SELECT nsv_argmax('minima', 0, 1)", "side"),
        ("DROP TABLE nsv_indexes; SELECT nsv_argmin('paper', 0, 1)", "no such table"),
    ],
)
def test_sqlite_errors(sql, statement, message):
    result = sql(statement)
    assert result.returncode == 1
    assert message in result.stderr
