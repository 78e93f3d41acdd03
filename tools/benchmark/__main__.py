"""Measure, and rewrite the generated parts of the docs. Run nothing else meanwhile."""

import argparse
import os
import platform
import re
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmark import (
    building,
    calls,
    events,
    fastest,
    grids,
    growing,
    jobs,
    panels,
    queries,
    questions,
    reading,
    scale,
    series,
    shapes,
    sizes,
    sorting,
    viewer,
    waiting,
)
from benchmark.common import ARRAYS, ROOT, Setup, update_pages
from nsvindex._core import cpu_path

SECTIONS = {
    "fastest": fastest.measure,
    "queries": queries.measure,
    "shapes": shapes.measure,
    "blocks": fastest.measure_blocks,
    "questions": questions.measure,
    "engines": series.measure_engines,
    "series": series.measure,
    "grids": grids.measure,
    "events": events.measure,
    "panels": panels.measure,
    "growing": growing.measure,
    "viewer": viewer.measure,
    "building": building.measure,
    "reading": reading.measure,
    "sorting": sorting.measure,
    "sizes": sizes.measure,
    "jobs": jobs.measure,
    "calls": calls.measure,
    "waiting": waiting.measure,
    "scale": scale.measure,
    "beyond-ram": scale.measure_beyond_ram,
}


BARE_INDEX = {"fastest", "queries", "building", "growing", "jobs", "waiting", "scale", "beyond-ram"}


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    peers = ", ".join(
        f"{name} {version(name)}" for name in ("NumPy", "SciPy", "bottleneck", "tsdownsample")
    )
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GB of "
        f"memory, code path `{cpu_path()}`; Python {platform.python_version()}, {peers}."
    )


def hardware_part(section: str) -> str:
    """The two halves of the page may be measured apart."""
    return "hardware-bare" if section in BARE_INDEX else "hardware"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=SECTIONS, help="by default, all")
    parser.add_argument("--length", type=int, default=10**8, help="of the arrays in memory")
    parser.add_argument(
        "--series",
        type=Path,
        default=ROOT.parent / "shared" / "data" / "series",
        help="the folder with the real series, as .npz files",
    )
    parser.add_argument(
        "--peer",
        action="append",
        type=Path,
        default=[],
        metavar="LIBRARY",
        help="for the section fastest: a shared library as peer.py describes; by default, sdsl",
    )
    parser.add_argument(
        "--array", action="append", choices=ARRAYS, help="for the section fastest; by default, all"
    )
    arguments = parser.parse_args()
    if not arguments.series.is_dir():
        parser.error(f"there is no folder {arguments.series}: give --series")
    os.environ["NSVINDEX_THREADS"] = "1"
    (ROOT / "build").mkdir(exist_ok=True)
    for name in arguments.only or SECTIONS:
        # Not the system's temporary folder, which may be in memory.
        with tempfile.TemporaryDirectory(dir=ROOT / "build") as scratch:
            setup = Setup(
                arguments.length,
                arguments.series,
                Path(scratch),
                arguments.peer,
                arguments.array or list(ARRAYS),
            )
            update_pages(SECTIONS[name](setup) | {hardware_part(name): hardware()})


if __name__ == "__main__":
    main()
