"""Which files a glob, a folder or a list of names stands for, and in which order."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..base import is_instance

STANDARD_INPUT = "-"


def natural_order(paths: Iterable[Path]) -> list[Path]:
    """Numbers in names sort as numbers: part-2 comes before part-10."""

    def key(path: Path) -> tuple[list[str | int], str]:
        runs = re.split(r"([0-9]+)", str(path))
        return [int(run) if number % 2 else run for number, run in enumerate(runs)], str(path)

    return sorted(paths, key=key)


def is_pattern(name: str | os.PathLike[str]) -> bool:
    """A file that exists is meant, whatever its name holds."""
    return re.search(r"[*?]|\[.+\]", os.fsdecode(name)) is not None and not os.path.lexists(name)


def matches(pattern: str | os.PathLike[str]) -> list[Path]:
    """Without the indexes that are kept beside the data."""
    found = map(Path, glob.glob(os.fsdecode(pattern), recursive=True))
    return natural_order(path for path in found if path.suffix != ".nsv")


def listed_paths(items: Any) -> list[Path] | None:
    """The items of a list or tuple, if they name files and are not themselves the values."""
    if not isinstance(items, list | tuple) or not items:
        return None
    if not any(map(_names_a_file, (items[0], items[-1]))):
        return None
    if not all(isinstance(item, str | os.PathLike) for item in items):
        return None
    return [Path(item) for item in items]


def _names_a_file(item: Any) -> bool:
    if isinstance(item, str):
        # A plain word is a value, even if a file happens to have that name.
        return (os.sep in item or "." in item) and os.path.isfile(item)
    return isinstance(item, os.PathLike)


def dataset_paths(dataset: Any) -> list[Path] | None:
    """The files of a pyarrow dataset, if they are local and it stands for all their rows."""
    if not is_instance(dataset, "pyarrow.dataset", "FileSystemDataset"):
        return None
    if not is_instance(dataset.filesystem, "pyarrow.fs", "LocalFileSystem"):
        return None
    try:
        return [Path(fragment.path) for fragment in dataset.get_fragments()]
    except ValueError:
        # It has a filter.
        return None
