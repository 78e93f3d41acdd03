"""Whole jobs on stored series beside the usual tools. Both sides open and read the data."""

import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import polars as pl
from tsdownsample import M4Downsampler

from .common import Array, Parts, Setup, environment, figure, race, require_equal, table, times
from .stores import Store, as_parquet, stores, ticks

Row = list[object]
ROUNDS = 3
PIXELS = 1000
RANGES = RANGE_ROWS = 10_000
# Ticks a second apart on average, so that 5 × 10⁷ of them cover 19 months.
SLOW_TICKS_MS = 1000


def _row(job: str, store: Store, ours: float, peer: str, theirs: float) -> Row:
    return [job, store.name, peer, figure(1e3 * ours), figure(1e3 * theirs), times(theirs / ours)]


def _asking(store: Store, question: Callable[[Any], Any], kept: bool = True) -> Callable[[], Any]:
    """A call that opens the series and asks. Unless the index is `kept`, it builds one too."""
    index = Path(f"{store.path}.nsv") if kept else None

    def ask() -> Any:
        with store.series(index=index) as series:
            return question(series)

    return ask


def _in_duckdb(store: Store, clauses: str) -> tuple[Array, Array]:
    with duckdb.connect() as database:
        found = database.sql(
            f"select max(price) as top, arg_max(stamp, price) as at from '{store.path}' {clauses}"
        ).fetchnumpy()
    return np.asarray(found["top"]), np.asarray(found["at"])


def _in_polars(store: Store, choose: Callable[..., pl.LazyFrame]) -> tuple[Array, Array]:
    top, at = pl.col("price").max(), pl.col("stamp").get(pl.col("price").arg_max())
    found = choose(pl.scan_parquet(store.path), top, at).sort("stamp").collect()
    return found["price"].to_numpy(), found["stamp"].to_numpy()


def _beside_engines(
    job: str,
    store: Store,
    question: Callable[[Any], Any],
    clauses: str,
    choose: Callable[..., pl.LazyFrame],
) -> Iterator[Row]:
    ours, built = _asking(store, question), _asking(store, question, kept=False)
    peers = partial(_in_duckdb, store, clauses), partial(_in_polars, store, choose)
    found = ours()
    # Of tied maxima, DuckDB gives any one's time.
    require_equal(np.ravel(found.value), peers[0]()[0], f"{job} in DuckDB")
    for own, expected in zip((found.value, found.time), peers[1](), strict=True):
        require_equal(np.ravel(own), expected, f"{job} in Polars")
    seconds, with_build, in_duckdb, in_polars = race(ours, built, *peers, rounds=ROUNDS)
    yield _row(job, store, seconds, "DuckDB", in_duckdb)
    yield _row(job, store, seconds, "Polars", in_polars)
    yield _row(f"{job}, build included", store, with_build, "DuckDB", in_duckdb)


def grouped(store: Store, job: str, every: str, unit: str) -> Iterator[Row]:
    bucket = pl.col("stamp").dt.truncate(every).alias("bucket")
    return _beside_engines(
        job,
        store,
        lambda series: series.max(every=every),
        f"group by date_trunc('{unit}', stamp) order by 2",
        lambda frame, *answers: frame.group_by(bucket).agg(*answers),
    )


def long_range(store: Store) -> Iterator[Row]:
    first, last = store.read("stamp")[[0, -1]]
    start, stop = first + (last - first) // 10, last - (last - first) // 10
    inside = pl.col("stamp").is_between(start.item(), stop.item(), "left")
    return _beside_engines(
        "`max` of four fifths of the time",
        store,
        lambda series: series.max(start, stop),
        f"where stamp >= '{start}' and stamp < '{stop}'",
        lambda frame, *answers: frame.filter(inside).select(*answers),
    )


def ranges(store: Store) -> Iterator[Row]:
    stamps = store.read("stamp")
    rows = np.random.default_rng(4).integers(len(stamps) - RANGE_ROWS, size=RANGES)
    starts, stops = stamps[rows], stamps[rows + RANGE_ROWS]
    ours = _asking(store, lambda series: series.max(starts, stops).position, kept=False)

    def theirs() -> Any:
        values = np.asarray(store.read("price"))
        cuts = np.searchsorted(store.read("stamp"), [starts, stops]).T.tolist()
        return [first + values[first:last].argmax() for first, last in cuts]

    require_equal(ours(), theirs(), "ranges")
    seconds, in_slices = race(ours, theirs, rounds=ROUNDS)
    job = "`max` of 10⁴ ranges of 10⁴ rows, build included"
    yield _row(job, store, seconds, "NumPy slices", in_slices)


def rolling(store: Store) -> Iterator[Row]:
    ours = _asking(store, lambda series: series.rolling_max("5min").value, kept=False)

    def theirs() -> Any:
        return pd.Series(store.read("price"), store.read("stamp"), copy=False).rolling("5min").max()

    require_equal(ours(), theirs(), "rolling_max")
    seconds, in_pandas = race(ours, theirs, rounds=ROUNDS)
    yield _row('`rolling_max("5min")`, build included', store, seconds, "pandas", in_pandas)


def _check_envelope(store: Store, found: Any, expected: Array) -> None:
    """Each point is a row, and each of the peer's extremes is reached within a pixel of it."""
    prices, stamps = store.read("price"), store.read("stamp")
    require_equal(found.value, prices[found.position], "the envelope's values")
    require_equal(found.time, stamps[found.position], "the envelope's times")
    pixel = (stamps[-1] - stamps[0]) / PIXELS
    for row in expected:
        near = found.value[abs(found.time - stamps[row]) <= 2 * pixel]
        require_equal(near.min() <= prices[row] <= near.max(), True, f"the envelope at row {row}")


def envelope(store: Store) -> Iterator[Row]:
    ours = _asking(store, lambda series: series.envelope(PIXELS))
    sampler = M4Downsampler()  # type: ignore[no-untyped-call]

    def theirs() -> Any:
        columns = store.read("stamp"), store.read("price")
        return sampler.downsample(*columns, n_out=4 * PIXELS, parallel=True)

    _check_envelope(store, ours(), theirs())
    seconds, peer = race(ours, theirs, rounds=ROUNDS)
    yield _row(f"`envelope({PIXELS})`", store, seconds, "tsdownsample", peer)


def engine_rows(setup: Setup) -> Iterator[Row]:
    store = as_parquet(ticks(setup.length // 2, SLOW_TICKS_MS), setup.scratch)
    yield from grouped(store, "Each day's `max`", "1d", "day")
    yield from grouped(store, "Each month's `max`", "1mo", "month")
    yield from long_range(store)


def store_rows(setup: Setup) -> Iterator[Row]:
    for job, share in ((envelope, 1), (rolling, 2), (ranges, 50)):
        folder = setup.scratch / job.__name__
        for store in stores(ticks(setup.length // share), folder):
            yield from job(store)
        shutil.rmtree(folder)


def _measure(part: str, rows: Iterator[Row]) -> Parts:
    # The peers use every core.
    with environment(NSVINDEX_THREADS=""):
        header = ["Job", "Data", "Peer", "Ours, ms", "Peer, ms", "Speed-up"]
        return {part: table(header, rows, labels=3)}


def measure_engines(setup: Setup) -> Parts:
    return _measure("engines", engine_rows(setup))


def measure(setup: Setup) -> Parts:
    return _measure("series", store_rows(setup))
