"""Ticks in each kind of storage, as a Series and as its peers open them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import zarr

import nsvindex

from .common import Array

STORED_CHUNK = 1 << 18


def ticks(length: int, mean_step_ms: int = 100) -> dict[str, Array]:
    """A random walk in cents, at uneven times."""
    rng = np.random.default_rng(3)
    price = (100_000 + rng.integers(-5, 6, length, np.int8).cumsum(dtype=np.int64)) / 100
    steps = rng.integers(1, 2 * mean_step_ms, length, np.uint16)
    stamp = steps.cumsum(dtype=np.int64) + 1_700_000_000_000
    return {"price": price, "stamp": stamp.view("M8[ms]")}


@dataclass(frozen=True)
class Store:
    name: str
    # Takes the other keywords of a Series.
    series: Callable[..., nsvindex.Series]
    # All of a column, as a peer gets it.
    read: Callable[[str], Array]
    path: Path


def _in_one(name: str, path: Path, read: Callable[[str], Array]) -> Store:
    return Store(name, partial(nsvindex.Series, path, column="price", time="stamp"), read, path)


def as_npy(columns: dict[str, Array], folder: Path) -> Store:
    paths = {name: folder / f"{name}.npy" for name in columns}
    for name, column in columns.items():
        np.save(paths[name], column)
    series = partial(nsvindex.Series, paths["price"], time=paths["stamp"])
    return Store("`.npy`", series, lambda name: np.load(paths[name], "r"), paths["price"])


def as_zarr(columns: dict[str, Array], folder: Path) -> Store:
    path = folder / "ticks.zarr"
    group = zarr.create_group(path)
    for name, column in columns.items():
        group.create_array(name, data=column, chunks=(STORED_CHUNK,))
    return _in_one("zarr", path, lambda name: np.asarray(zarr.open_array(path / name)[:]))


def as_parquet(columns: dict[str, Array], folder: Path) -> Store:
    path = folder / "ticks.parquet"
    pq.write_table(pa.table(columns), path, row_group_size=STORED_CHUNK)
    return _in_one("Parquet", path, lambda name: pq.read_table(path, columns=[name])[0].to_numpy())


def stores(columns: dict[str, Array], folder: Path) -> Iterator[Store]:
    folder.mkdir()
    return (save(columns, folder) for save in (as_npy, as_zarr, as_parquet))
