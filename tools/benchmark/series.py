"""A Series beside the usual tools, with the reading of values counted on both sides."""

import ctypes
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import polars as pl
from tsdownsample import M4Downsampler

from .common import Array, Parts, Setup, environment, figure, race, require_equal, table, times
from .stores import Store, stores, ticks

Row = list[object]
ROUNDS = 3
RANGES = RANGE_ROWS = 10_000
CROSSINGS = 50_000


def _row(job: str, store: Store, ours: float, peer: str, theirs: float) -> Row:
    return [job, store.name, peer, figure(1e3 * ours), figure(1e3 * theirs), times(theirs / ours)]


def _envelope(store: Store) -> Iterator[Row]:
    index = Path(f"{store.path}.nsv")
    store.series(index=index).close()

    def ours() -> Any:
        with store.series(index=index) as series:
            return series.envelope(1000).value

    def theirs() -> Any:
        values = store.read("price")
        sampler = M4Downsampler()  # type: ignore[no-untyped-call]
        return values[sampler.downsample(values, n_out=4000, parallel=True)]

    found, expected = ([drawn.min(), drawn.max()] for drawn in (ours(), theirs()))
    require_equal(found, expected, "envelope")
    with ExitStack() as stack:
        # Each round gets a series that has answered nothing yet.
        fresh = [stack.enter_context(store.series(index=index)) for _ in range(ROUNDS)]
        alone, opened, peer = race(lambda: fresh.pop().envelope(1000), ours, theirs, rounds=ROUNDS)
    yield _row("`envelope(1000)`", store, alone, "tsdownsample", peer)
    yield _row("`envelope(1000)`, opening included", store, opened, "tsdownsample", peer)


def _ranges(store: Store) -> Iterator[Row]:
    stamps = np.array(store.read("stamp"))
    rows = np.random.default_rng(4).integers(len(stamps) - RANGE_ROWS, size=RANGES)
    starts, stops = stamps[rows], stamps[rows + RANGE_ROWS]
    events = pl.DataFrame({"id": np.arange(RANGES), "first": starts, "last": stops})

    def frame() -> pl.DataFrame:
        if store.name == "Parquet":
            return pl.read_parquet(store.path)
        return pl.DataFrame({name: store.read(name) for name in ("price", "stamp")})

    def ours() -> Any:
        with store.series() as series:
            return series.max(starts, stops).value

    def in_polars() -> Any:
        inside = pl.col("stamp") >= pl.col("first"), pl.col("stamp") < pl.col("last")
        pairs = events.lazy().join_where(frame().lazy(), *inside)
        return pairs.group_by("id").agg(pl.col("price").max()).sort("id").collect()["price"]

    def in_duckdb() -> Any:
        with duckdb.connect() as database:
            database.register("events", events.to_arrow())
            database.register("ticks", frame().to_arrow())
            return database.sql(
                "select max(price) as top from events join ticks "
                "on stamp >= first and stamp < last group by id order by id"
            ).fetchnumpy()["top"]

    def in_slices() -> Any:
        values, cuts = (
            np.asarray(store.read("price")),
            np.searchsorted(store.read("stamp"), [starts, stops]),
        )
        return [values[first:last].max() for first, last in cuts.T.tolist()]

    peers = {
        "Polars' range join": in_polars,
        "DuckDB's range join": in_duckdb,
        "NumPy slices": in_slices,
    }
    for name, peer in peers.items():
        require_equal(ours(), peer(), name)
    seconds, *others = race(ours, *peers.values(), rounds=ROUNDS)
    for name, theirs in zip(peers, others, strict=True):
        yield _row("`max` of 10⁴ ranges of 10⁴ rows, build included", store, seconds, name, theirs)


def _rolling(store: Store) -> Iterator[Row]:
    index = Path(f"{store.path}.nsv")

    def ours(index: Path | None) -> Any:
        with store.series(index=index) as series:
            return series.rolling_max("5min").value

    def theirs() -> Any:
        return pd.Series(store.read("price"), store.read("stamp"), copy=False).rolling("5min").max()

    require_equal(ours(index), theirs(), "rolling_max")
    kept, built, in_pandas = race(partial(ours, index), partial(ours, None), theirs, rounds=ROUNDS)
    yield _row('`rolling_max("5min")`', store, kept, "pandas", in_pandas)
    yield _row('`rolling_max("5min")`, build included', store, built, "pandas", in_pandas)


def _compiled_scan(folder: Path) -> Callable[[Array, Array, Array], Array]:
    source, library = Path(__file__).with_name("scan.c"), folder / "scan.so"
    subprocess.run(
        ["cc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", library], check=True
    )
    first_above = ctypes.CDLL(str(library)).first_above

    def scan(values: Array, levels: Array, starts: Array) -> Array:
        answers, count = np.empty(len(starts), np.int64), ctypes.c_int64
        first_above(
            values.ctypes,
            count(len(values)),
            levels.ctypes,
            starts.ctypes,
            count(len(starts)),
            answers.ctypes,
        )
        return answers

    return scan


def _crossings(store: Store, scan: Callable[[Array, Array, Array], Array]) -> Iterator[Row]:
    index = Path(f"{store.path}.nsv")
    stamps, prices = store.read("stamp"), store.read("price")
    for label, away in (("10⁵", 10**5), ("10³", 10**3)):
        # A level is the highest price so far, and counts if the next higher one is about that far.
        with store.series(index=index) as series:
            rows = np.random.default_rng(5).integers(len(stamps) - 2 * away, size=20 * CROSSINGS)
            highs = series.index.argmax(rows, rows + away * 4 // 5)
            kept = np.flatnonzero(series.index.next_larger(highs) - rows < away * 6 // 5)[
                :CROSSINGS
            ]
        starts, levels = stamps[rows[kept]], prices[highs[kept]]

        def ours(starts: Array = starts, levels: Array = levels) -> Any:
            with store.series(index=index) as series:
                return series.first_above(levels, starts).position

        def theirs(starts: Array = starts, levels: Array = levels) -> Any:
            return scan(store.read("price"), levels, np.searchsorted(store.read("stamp"), starts))

        require_equal(ours(), theirs(), "first_above")
        seconds = race(ours, theirs, rounds=ROUNDS)
        yield _row(
            f"5 × 10⁴ `first_above`, {label} rows away",
            store,
            seconds[0],
            "a scan in C",
            seconds[1],
        )


def measure(setup: Setup) -> Parts:
    scan = partial(_crossings, scan=_compiled_scan(setup.scratch))
    jobs: list[tuple[int, list[Callable[[Store], Iterator[Row]]]]] = [
        (setup.length, [_envelope]),
        (2_000_000, [_ranges]),
        (10**7, [_rolling, scan]),
    ]

    def rows() -> Iterator[Row]:
        for number, (length, some) in enumerate(jobs):
            saved = list(stores(ticks(length), setup.scratch / str(number)))
            yield from (row for job in some for store in saved for row in job(store))

    # The peers use every core.
    with environment(NSVINDEX_THREADS=""):
        header = ["Job", "Data", "Peer", "Ours, ms", "Peer, ms", "Speed-up"]
        return {"series": table(header, rows(), labels=3)}
