"""A Panel on compressed netCDF grids beside xarray, on all cores, and the memory of its build."""

import multiprocessing
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import nsvindex

from .common import Parts, Setup, environment, figure, race, require_equal, table, times
from .scale import peak_megabytes

Shape = tuple[int, int, int]
DAYS: Shape = (14_600, 100, 100)
LARGE: Shape = (1_000, 1_000, 1_000)


def write_grid(path: Path, shape: Shape, chunks: Shape) -> None:
    """Daily temperatures: a season and noise."""
    import netCDF4

    rng = np.random.default_rng(7)
    with netCDF4.Dataset(path, "w") as dataset:
        names = ("time", "lat", "lon")
        for name, length in zip(names, shape, strict=True):
            dataset.createDimension(name, length)
            dataset.createVariable(name, "f8", (name,))[:] = np.arange(length)
        dataset["time"].units = "days since 1980-01-01"
        variable = dataset.createVariable(
            "tas", "f4", names, zlib=True, complevel=1, chunksizes=chunks, fill_value=1e20
        )
        step = max(chunks[0], 10)
        for start in range(0, shape[0], step):
            days = np.arange(start, min(start + step, shape[0]), dtype=np.float32)
            noise = rng.standard_normal((len(days), *shape[1:]), np.float32)
            variable[start : start + step] = 280 + 10 * np.sin(days / 58.1)[:, None, None] + noise


def _build(path: Path, index: Path) -> tuple[float, float]:
    start = time.perf_counter()
    with peak_megabytes() as peak:
        nsvindex.Panel(path, index=index).close()
    return time.perf_counter() - start, peak[0]


def build_row(path: Path, index: Path, shape: Shape, chunks: Shape) -> list[str]:
    """In a process of its own."""
    write_grid(path, shape, chunks)
    index.unlink(missing_ok=True)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, peak = pool.submit(_build, path, index).result()
    sizes = (4 * np.prod(shape), path.stat().st_size, index.stat().st_size)
    numbers = *(size / 1e6 for size in sizes), seconds, peak
    return [_shown(shape), _shown(chunks), *map(figure, numbers)]


def _shown(shape: Shape) -> str:
    return " × ".join(f"{length:,}" for length in shape)


def _by_cell(array: Any) -> Any:
    return array.transpose("lat", "lon", ...).to_numpy().ravel()


def _yearly(array: Any) -> Any:
    # Each year would decode a long chunk again.
    array = array.load() if array.encoding["chunksizes"][0] > 1 else array
    return _by_cell(array.resample(time="YS").max())


def _first_above(array: Any, level: float) -> Any:
    above = array > level
    return _by_cell(above.idxmax("time"))[_by_cell(above.any("time"))]


# Each gives the same array from a Panel and from a DataArray.
JOBS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "Each cell's record and its date; `idxmax`": (
        lambda panel: panel.max()["time"],
        lambda array: _by_cell(array.idxmax("time")),
    ),
    "Each year's, with dates; xarray's values alone": (
        lambda panel: panel.max(every="1y")["value"],
        _yearly,
    ),
    "Each cell's maximum in one month": (
        lambda panel: panel.max("2003-08", "2003-09")["value"],
        lambda array: _by_cell(array.sel(time="2003-08").max("time")),
    ),
    "Each cell's first day above a level": (
        lambda panel: panel.first_above(292.5)["time"],
        lambda array: _first_above(array, 292.5),
    ),
    "One cell's maximum in ten years": (
        lambda panel: panel[50, 50].max("1990", "2000").value,
        lambda array: array.sel(lat=50, lon=50, time=slice("1990", "1999")).max().to_numpy(),
    ),
}


def question_rows(path: Path, index: Path, chunks: Shape, rounds: int = 2) -> Iterator[list[str]]:
    """Both open their files anew each time, so that neither has any values at hand."""
    import xarray

    for name, (ask_panel, ask_array) in JOBS.items():
        answers: dict[str, Any] = {}

        def ours(ask: Any = ask_panel, answers: Any = answers) -> None:
            with nsvindex.Panel(path, index=index) as panel:
                answers["ours"] = np.asarray(ask(panel))

        def theirs(ask: Any = ask_array, answers: Any = answers) -> None:
            with xarray.open_dataarray(path) as array:
                answers["theirs"] = ask(array)

        mine, other = race(ours, theirs, rounds=rounds)
        require_equal(answers["ours"], answers["theirs"], name)
        yield [name, _shown(chunks), figure(mine * 1e3), figure(other * 1e3), times(other / mine)]


def measure(setup: Setup) -> Parts:
    path, index = setup.scratch / "grid.nc", setup.scratch / "grid.nsv"
    builds, questions = [], list[list[str]]()
    with environment(NSVINDEX_THREADS=str(os.cpu_count())):
        for chunks in ((1, 100, 100), (14_600, 10, 10)):
            builds.append(build_row(path, index, DAYS, chunks))
            questions += question_rows(path, index, chunks)
        builds.append(build_row(path, index, LARGE, (1, 1_000, 1_000)))
    sizes = ["Values, MB", "File, MB", "Index, MB"]
    return {
        "grid-builds": table(["Grid", "Chunks", *sizes, "Build, s", "Peak, MB"], builds, 2),
        "grids": table(["Job", "Chunks", "Panel, ms", "xarray, ms", "Speed-up"], questions, 2),
    }
