"""Data, timing and tables for all sections."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# The generated parts of the page, by the name of their marker.
Parts = dict[str, str]

ROOT = Path(__file__).resolve().parents[2]
ROUNDS = 7
# None stands for two random ends.
WIDTHS = {"10": 10, "100": 100, "10³": 10**3, "10⁴": 10**4, "10⁶": 10**6, "random": None}
ARRAYS = {
    "uniform": "uniform",
    "walk": "random walk",
    "lcp": "LCP",
    "ecg": "ECG",
    "coverage": "coverage",
}
_TILED = {"lcp": "lcp_ecoli536", "ecg": "ecg_mitbih208", "coverage": "coverage_yeast_chrXII"}


@dataclass(frozen=True)
class Setup:
    length: int
    series: Path
    scratch: Path
    peers: Sequence[Path] = ()
    arrays: Sequence[str] = tuple(ARRAYS)

    def load(self, name: str) -> Array:
        values: Array = np.load(self.series / f"{name}.npz")["values"]
        return values

    def array(self, name: str) -> Array:
        rng = np.random.default_rng(1)
        if name == "uniform":
            return rng.integers(-(2**31), 2**31, self.length, np.int32)
        if name == "walk":
            return rng.integers(-100, 101, self.length, np.int32).cumsum(dtype=np.int32)
        return np.resize(self.load(_TILED[name]).astype(np.int32), self.length)


def _around(name: str) -> tuple[Path, str, str, str] | None:
    """The page with a generated part, and its text before, within and after that part."""
    marker = f"<!-- measured: {name} -->\n"
    for page in (ROOT / "docs").glob("*.md"):
        before, found, rest = page.read_text().partition(marker)
        if found:
            end = rest.index("<!-- end -->")
            return page, before + marker, rest[:end], rest[end:]
    return None


def measured(name: str) -> str:
    place = _around(name)
    return place[2] if place else ""


def update_pages(parts: Parts) -> None:
    """A table that no page shows serves to notice a loss of speed, and is only printed."""
    for name, content in parts.items():
        if place := _around(name):
            page, before, _, after = place
            page.write_text(f"{before}{content}\n{after}")


def ranges(length: int, width: int | None, count: int) -> tuple[Array, Array]:
    rng = np.random.default_rng(2)
    if width is None:
        ends = rng.integers(0, length, (2, count))
        return ends.min(axis=0), ends.max(axis=0) + 1
    starts = rng.integers(0, length - width + 1, count)
    return starts, starts + width


def race(*contenders: Callable[[], Any], rounds: int = ROUNDS) -> list[float]:
    """The best time of each in seconds. They take turns, so a busy moment favours none."""
    best = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for number, contender in enumerate(contenders):
            start = time.perf_counter()
            result = contender()
            best[number] = min(best[number], time.perf_counter() - start)
            del result
    return best


def compiled(name: str, folder: Path) -> Path:
    """A peer whose C source is beside this file, tuned for this processor."""
    source, library = Path(__file__).with_name(name), folder / f"{name}.so"
    if not library.exists():
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, source, "-o", library], check=True)
    return library


def require_equal(ours: Any, theirs: Any, what: str) -> None:
    if not np.array_equal(ours, theirs):
        sys.exit(f"the answers differ: {what}")


@contextmanager
def environment(**settings: str) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(settings)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


def figure(value: float) -> str:
    """Two or three significant digits."""
    return f"{value:,.0f}" if value >= 20 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def times(ratio: float) -> str:
    return f"{ratio:.2f}×" if ratio < 3 else f"{figure(ratio)}×"


def table(header: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> str:
    """Markdown, also printed as it grows. Columns after the first `labels` are right-aligned."""
    lines = []
    rule = ["---"] * labels + ["--:"] * (len(header) - labels)
    for group in ([header, rule], rows):
        for row in group:
            lines.append("| " + " | ".join(map(str, row)) + " |")
            print(lines[-1], flush=True)
    return "\n".join(lines)
