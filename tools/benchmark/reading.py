"""CSV files: a build beside pyarrow.csv, in CPU time, and a first answer beside DuckDB."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

import nsvindex

from .common import Parts, Setup, figure, race, require_equal, table, times

ROWS = 5 * 10**6
ROUNDS = 5
DAY_FIRST = "%d/%m/%Y %H:%M:%S"


def files(folder: Path, rows: int) -> Iterator[tuple[str, Path, str, list[str]]]:
    """What is read, from which file and column, and the date formats that pyarrow must be told."""
    rng = np.random.default_rng(1)
    seconds = np.datetime64("2020-01-01T00:00:00") + rng.integers(1, 60, rows).cumsum()
    ticks = {
        "time": pa.array(seconds),
        "price": rng.normal(100, 30, rows).round(2),
        "volume": rng.integers(0, 10**5, rows),
    }

    def written(**columns: Any) -> Path:
        path = folder / f"{'-'.join(columns)}.csv"
        pyarrow.csv.write_csv(pa.table(columns), path)
        return path

    path = written(**ticks)
    yield "Prices, one of three columns", path, "price", []
    yield "Integers, one of three columns", path, "volume", []
    yield "ISO times, one of three columns", path, "time", []
    yield "Floats of 17 digits, alone", written(x=rng.random(rows)), "x", []
    yield "Integers, alone", written(volume=ticks["volume"]), "volume", []
    yield "ISO times, alone", written(time=ticks["time"]), "time", []
    path = written(when=pc.strftime(ticks["time"], DAY_FIRST), price=ticks["price"])
    yield "Day-first times in quotes, one of two columns", path, "when", [DAY_FIRST]


def by_pyarrow(path: Path, column: str, formats: list[str]) -> nsvindex.Index:
    """On one thread and for one column, which costs it the least CPU time."""
    columns = pyarrow.csv.read_csv(
        path,
        pyarrow.csv.ReadOptions(use_threads=False),
        convert_options=pyarrow.csv.ConvertOptions(
            include_columns=[column], timestamp_parsers=formats or None
        ),
    )
    return nsvindex.build(columns[column].to_numpy())


def cpu_seconds(build: Callable[[], object]) -> float:
    start = time.process_time()
    build()
    return time.process_time() - start


def compare(folder: Path, rows: int) -> Iterator[list[str]]:
    for name, path, column, formats in files(folder, rows):
        builds = [
            partial(nsvindex.build, path, column=column),
            partial(by_pyarrow, path, column, formats),
        ]
        require_equal(bytes(builds[0]()), bytes(builds[1]()), name)
        ours, theirs = np.min([list(map(cpu_seconds, builds)) for _ in range(ROUNDS)], axis=0)
        yield [name, figure(ours), figure(theirs), times(ours / theirs)]


def first_answer(path: Path) -> list[str]:
    """Each as a process on all cores, and with no index at its start."""
    index = path.with_suffix(".nsv")
    ask = ["max", path, "--column", "price", "--time", "time", "--index", index]
    query = f"select arg_max(time, price), max(price) from '{path}'"
    script = f"import duckdb; t, v = duckdb.sql({query!r}).fetchall()[0]; print(t.isoformat(), v)"

    def answer(*words: Any) -> list[str]:
        index.unlink(missing_ok=True)
        # An installed package has its bytecode, as DuckDB's has here.
        free = os.environ | {"NSVINDEX_THREADS": "", "PYTHONDONTWRITEBYTECODE": ""}
        out = subprocess.run([sys.executable, *words], env=free, capture_output=True, check=True)
        return out.stdout.decode().replace(",", " ").split()[-2:]

    processes = partial(answer, "-m", "nsvindex", *ask), partial(answer, "-c", script)
    require_equal(processes[0](), processes[1](), "the first answer")
    ours, theirs = race(*processes)
    return [figure(ours), figure(theirs), times(ours / theirs)]


def measure(setup: Setup) -> Parts:
    rows = min(ROWS, setup.length)
    header = [f"A CSV of {rows:,} rows", "CPU seconds", "`pyarrow.csv` and a build", "Ratio"]
    builds = table(header, compare(setup.scratch, rows))
    row = ["The maximum and its time", *first_answer(setup.scratch / "time-price-volume.csv")]
    header = [f"From a CSV of {rows:,} rows", "Seconds, with the build", "DuckDB", "Ratio"]
    return {"reading": builds, "first-answer": table(header, [row])}
