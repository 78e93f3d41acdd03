"""A Panel of interleaved tickers beside pandas, Polars and DuckDB, all in memory."""

from collections.abc import Callable, Iterator
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import polars as pl

import nsvindex

from .common import Parts, Setup, environment, figure, race, require_equal, table, times
from .stores import ticks

Row = list[object]
Peers = dict[str, Callable[[], Any]]
ROUNDS = 3
ROWS, TICKERS, WINDOWS = 5_000_000, 5000, 100_000


def trades() -> pd.DataFrame:
    names = np.array([f"T{number:04}" for number in range(TICKERS)])
    tickers = names[np.random.default_rng(8).integers(TICKERS, size=ROWS)]
    return pd.DataFrame({"ticker": tickers, **ticks(ROWS)})


def windows(frame: pd.DataFrame) -> pd.DataFrame:
    """Each starts at a trade, and holds a tenth of its ticker's."""
    rows = np.random.default_rng(9).integers(ROWS - ROWS // 10, size=WINDOWS)
    stamps = frame["stamp"].to_numpy()
    bounds = {"first": stamps[rows], "last": stamps[rows + ROWS // 10]}
    return pd.DataFrame({"id": np.arange(WINDOWS), "ticker": frame["ticker"].array[rows], **bounds})


def panel_of(frame: pd.DataFrame) -> nsvindex.Panel:
    return nsvindex.Panel(frame, column="price", time="stamp", by="ticker")


def _rows(
    job: str, frame: pd.DataFrame, ask: Callable[[nsvindex.Panel], Any], peers: Peers
) -> Iterator[Row]:
    with panel_of(frame) as panel:
        for name, peer in peers.items():
            require_equal(ask(panel), peer(), f"{job}: {name}")
        built, kept, *others = race(
            lambda: ask(panel_of(frame)), lambda: ask(panel), *peers.values(), rounds=ROUNDS
        )
    for name, theirs in zip(peers, others, strict=True):
        milliseconds = (figure(1e3 * seconds) for seconds in (theirs, built, kept))
        yield [job, name, *milliseconds, times(theirs / built), times(theirs / kept)]


def _maxima(job: str, frame: pd.DataFrame) -> Iterator[Row]:
    numbered = pl.from_pandas(frame).with_row_index("row")
    best_row = pl.col("row").get(pl.col("price").arg_max())
    peers: Peers = {
        "pandas": lambda: frame.groupby("ticker", sort=False, observed=True)["price"].idxmax(),
        "Polars": lambda: numbered.group_by("ticker", maintain_order=True).agg(best_row)["row"],
    }
    return _rows(job, frame, lambda panel: panel.max()["position"], peers)


def _window_join(frame: pd.DataFrame) -> Iterator[Row]:
    asked = windows(frame)
    left, right = pl.from_pandas(asked).lazy(), pl.from_pandas(frame).lazy()

    def in_polars() -> Any:
        inside = pl.col("stamp") >= pl.col("first"), pl.col("stamp") < pl.col("last")
        pairs = left.join(right, on="ticker").filter(*inside)
        maxima = pairs.group_by("id").agg(pl.col("price").max()).sort("id")
        return maxima.collect(engine="streaming")["price"]

    with duckdb.connect() as database:
        database.execute("set enable_progress_bar = false")
        for name, rows in {"asked": asked, "trades": frame}.items():
            database.from_df(rows).create(name)
        query = (
            "select max(price) as top from asked join trades on asked.ticker = trades.ticker "
            "and stamp >= first and stamp < last group by id order by id"
        )
        yield from _rows(
            "A window join of 10⁵ (ticker, start, stop)",
            frame,
            lambda panel: panel.max(asked["first"], asked["last"], key=asked["ticker"])["value"],
            {"DuckDB": lambda: database.sql(query).fetchnumpy()["top"], "Polars": in_polars},
        )


def _daily(frame: pd.DataFrame) -> Iterator[Row]:
    def in_pandas() -> Any:
        groups = frame.groupby(["ticker", frame["stamp"].dt.floor("D")], sort=False)
        return np.sort(groups["price"].idxmax())

    return _rows(
        "Each ticker's daily maxima",
        frame,
        lambda panel: np.sort(panel.max(every="1d")["position"]),
        {"pandas": in_pandas},
    )


def measure(setup: Setup) -> Parts:
    frame = trades()
    jobs = [
        _maxima("Each ticker's maximum", frame),
        _maxima("The same, tickers as categories", frame.astype({"ticker": "category"})),
        _daily(frame),
        _window_join(frame),
    ]
    header = ["Job", "Peer", "Peer, ms", "With the build, ms", "Once built, ms"]
    header += ["Speed-up with the build", "Speed-up once built"]
    # Polars and DuckDB use every core.
    with environment(NSVINDEX_THREADS=""):
        return {"panels": table(header, (row for job in jobs for row in job), labels=2)}
