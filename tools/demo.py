"""Index a random walk, query it without the values, and check the answers against NumPy."""

import sys
import tempfile
from pathlib import Path

import numpy as np

import nsvindex

LENGTH = 10_000_000


def show(query: str, answer: object, expected: object) -> None:
    print(f"  {query:<48} {answer}")
    if not np.array_equal(np.asarray(answer), np.asarray(expected)):
        sys.exit(f"wrong answer: NumPy says {expected}")


def main(path: Path) -> None:
    values = np.random.default_rng(0).integers(-50, 51, LENGTH).cumsum()
    nsvindex.build(values, path, metadata={"series": "random walk"}).close()
    size = path.stat().st_size
    print(f"Indexed {LENGTH:,} values ({values.nbytes / 1e6:.0f} MB)", end=" ")
    print(f"in a file of {size / 1e6:.1f} MB: {8 * size / LENGTH:.2f} bits each.")
    print("From that file alone, each checked against NumPy:")

    with nsvindex.open(path) as index:
        index.verify()
        show("index.argmin()", index.argmin(), values.argmin())
        part = values[1000:2_000_000]
        show("index.argmax(1000, 2_000_000)", index.argmax(1000, 2_000_000), 1000 + part.argmax())
        show(
            "index.count_min(1000, 2_000_000)",
            index.count_min(1000, 2_000_000),
            np.sum(part == part.min()),
        )
        show(
            "index.next_larger(5000)",
            index.next_larger(5000),
            5000 + np.argmax(values[5000:] > values[5000]),
        )
        show(
            "index.prev_smaller(5000)",
            index.prev_smaller(5000),
            max(np.flatnonzero(values[:5000] < values[5000]), default=-1),
        )
        show(
            "index.argmin([0, 100, 200], [100, 200, 300])",
            index.argmin([0, 100, 200], [100, 200, 300]),
            values[:300].reshape(3, 100).argmin(axis=1) + np.arange(0, 300, 100),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "walk.nsv"))
