"""Ask real data some questions, and check each answer against a scan. Needs only the package."""

import csv
import sys
import tempfile
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

import nsvindex

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"


def show(question: str, answer: tuple[Any, Any], scanned: tuple[str, float]) -> None:
    """Both are a time and a value."""
    time, value = answer
    print(f"  {question:<44}{time}  {value:g}")
    if (str(time), value) != scanned:
        sys.exit(f"wrong answer: a scan finds {scanned}")


def rows(name: str) -> list[dict[str, str]]:
    with (EXAMPLES / name).open() as file:
        return list(csv.DictReader(file))


def value_of(row: tuple[str, float]) -> float:
    return row[1]


def weather() -> None:
    print("Seattle's daily highs in degrees Celsius, 2012 to 2015 (NOAA):")
    heat = nsvindex.Series(EXAMPLES / "seattle.csv", column="temp_max", time="date")
    days = [(row["date"], float(row["temp_max"])) for row in rows("seattle.csv")]

    best = heat.max("2014", "2015")
    assert best is not None
    scanned = max((day for day in days if day[0].startswith("2014")), key=value_of)
    show("The hottest day of 2014", (best.time, best.value), scanned)

    first = heat.first_above(30, "2015")
    assert first is not None
    scanned = next(day for day in days if day[0] >= "2015" and day[1] > 30)
    show("The first day of 2015 above 30", (first.time, first.value), scanned)

    waves = heat.events(above=30, min_duration="4d").to_pylist()
    runs = (list(run) for is_hot, run in groupby(days, lambda day: day[1] > 30) if is_hot)
    for wave, run in zip(waves, (run for run in runs if len(run) >= 4), strict=True):
        question = f"The top of the heat wave from {wave['start']}"
        show(question, (wave["time"], wave["value"]), max(run, key=value_of))


def jobs() -> None:
    print("\nThousands of jobs in the United States, 2006 to 2015 (BLS):")
    panel = nsvindex.Panel(EXAMPLES / "jobs.csv", column="jobs", time="month", by="sector")
    since = [row for row in rows("jobs.csv") if row["month"] >= "2009"]
    for low in panel.min("2009").to_pylist():
        own = [(row["month"], int(row["jobs"])) for row in since if row["sector"] == low["sector"]]
        question = f"The low of {low['sector']} since 2009"
        show(question, (low["time"], low["value"]), min(own, key=value_of))


def random_walk(path: Path) -> None:
    values = np.random.default_rng(0).integers(-50, 51, 10_000_000).cumsum()
    times = np.datetime64("2024-01-01T00:00:00") + np.arange(len(values))
    with nsvindex.Series(values, time=times, index=path) as walk:
        bits = 8 * walk.index.nbytes / len(walk)
        print(f"\nA random walk of {len(walk):,} seconds, indexed in {bits:.1f} bits each:")
        best = walk.max("2024-02", "2024-03")
        assert best is not None
        start, stop = np.searchsorted(times, np.array(["2024-02", "2024-03"], times.dtype))
        row = start + values[start:stop].argmax()
        show("The high of February", (best.time, best.value), (str(times[row]), values[row]))


if __name__ == "__main__":
    weather()
    jobs()
    with tempfile.TemporaryDirectory() as folder:
        random_walk(Path(folder, "walk.nsv"))
    print("\nEach answer equals that of a scan. To ask your own, see docs/tutorial.md.")
