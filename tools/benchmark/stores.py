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


def ticks(length: int) -> dict[str, Array]:
    """A random walk in cents, a tenth of a second apart on average."""
    rng = np.random.default_rng(3)
    price = (100_000 + rng.integers(-5, 6, length, np.int8).cumsum(dtype=np.int64)) / 100
    stamp = rng.integers(1, 200, length, np.uint8).cumsum(dtype=np.int64) + 1_700_000_000_000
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


def stores(columns: dict[str, Array], folder: Path) -> Iterator[Store]:
    folder.mkdir()
    paths = {name: folder / f"{name}.npy" for name in columns}
    group = zarr.create_group(folder / "ticks.zarr")
    for name, column in columns.items():
        np.save(paths[name], column)
        group.create_array(name, data=column, chunks=(STORED_CHUNK,))
    parquet = folder / "ticks.parquet"
    pq.write_table(pa.table(columns), parquet, row_group_size=STORED_CHUNK)

    yield Store(
        "`.npy`",
        partial(nsvindex.Series, paths["price"], time=paths["stamp"]),
        lambda name: np.load(paths[name], mmap_mode="r"),
        paths["price"],
    )
    zipped = folder / "ticks.zarr"
    yield _in_one("zarr", zipped, lambda name: np.asarray(zarr.open_array(zipped / name)[:]))
    yield _in_one(
        "Parquet", parquet, lambda name: pq.read_table(parquet, columns=[name])[0].to_numpy()
    )
