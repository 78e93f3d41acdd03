"""Which files a glob, a folder or a list of names stands for, and in which order."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..._messages import warn
from ..._zarr.source import METADATA_FILES
from ..base import is_instance

STANDARD_INPUT = "-"
COMPRESSED_SUFFIXES = (".gz", ".gzip", ".bgz", ".bz2", ".xz", ".zst", ".zstd")
# They keep deleted rows in old files, and only their log tells which files count.
_TABLE_LOGS = ("_delta_log", ".hoodie")
_DATA_NAME = re.compile(r"\.(csv|tsv|parquet|np[yz]|nc|h5|jsonl|arrow|wav|xlsx)(\.\w+)?$")


def natural_order(paths: Iterable[Path]) -> list[Path]:
    """Numbers in names sort as numbers: part-2 comes before part-10."""

    def key(path: Path) -> tuple[list[str | int], str]:
        runs = re.split(r"([0-9]+)", str(path))
        return [int(run) if number % 2 else run for number, run in enumerate(runs)], str(path)

    return sorted(paths, key=key)


def warn_of_order(paths: Sequence[Path]) -> None:
    """Warn if sorting the names as text and by their numbers give different orders."""
    names = list(map(str, paths))
    by_text, by_number = sorted(names), list(map(str, natural_order(paths)))
    if by_text == by_number or names not in (by_text, by_number):
        return
    other = by_text if names == by_number else by_number
    first, second = next(pair for pair in zip(names, other, strict=True) if pair[0] != pair[1])
    warn(
        f"the order of the files has {first} before {second}"
        + (
            ", by the numbers in their names; pyarrow sorts names as text, so its positions differ"
            if names == by_number
            else ", as given; name their folder or a quoted pattern to sort them by their numbers"
        )
    )


def is_zarr_folder(path: Path) -> bool:
    return path.is_dir() and any((path / metadata).exists() for metadata in METADATA_FILES)


def folder_files(folder: Path) -> list[Path]:
    """The parts of a dataset, at any depth, but for names that start with . or _."""
    if any((folder / log).is_dir() for log in _TABLE_LOGS):
        raise ValueError(f"{folder} is a Delta Lake or Hudi table: load it with its own library")
    paths = [
        path
        for path in matches(Path(glob.escape(str(folder)), "**"))
        if path.is_file() and not any(part[0] == "_" for part in path.relative_to(folder).parts)
    ]
    suffixes = {path.suffix.lower() for path in paths}
    alike = len(suffixes) == 1 and _DATA_NAME.search(paths[0].name.lower())
    if not paths or not (alike or all(map(_starts_as_parquet, paths))):
        raise ValueError(
            f"{folder} is a folder, but not a zarr array or group, nor the parts of one dataset: "
            f"name a file, or several with a pattern such as '{folder / '*.parquet'}'"
        )
    return paths


def is_dataset(path: Path) -> bool:
    return path.is_dir() and not is_zarr_folder(path)


def dataset_files(paths: Sequence[Path]) -> list[Path]:
    """With its parts in place of each folder that is a dataset."""
    files = [one for path in paths for one in (folder_files(path) if is_dataset(path) else [path])]
    # A pattern with ** matches both a folder and the files in it.
    return list(dict.fromkeys(files)) if len(files) > len(paths) else files


def _starts_as_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def is_pattern(name: str | os.PathLike[str]) -> bool:
    """A file that exists is meant, whatever its name holds."""
    return re.search(r"[*?]|\[.+\]", os.fsdecode(name)) is not None and not os.path.lexists(name)


def matches(pattern: str | os.PathLike[str]) -> list[Path]:
    """The paths that match, in natural order, without .nsv files."""
    found = map(Path, glob.glob(os.fsdecode(pattern), recursive=True))
    return natural_order(path for path in found if path.suffix != ".nsv")


def pattern_folders(pattern: str) -> list[Path]:
    """The folders that are listed to match an absolute pattern."""
    found: list[str] = []
    for part in (Path(pattern), *Path(pattern).parents):
        found += glob.glob(os.path.join(part, ""), recursive=True)
        if not re.search(r"[*?[]", str(part)):
            break
    return list(map(Path, found))


def listed_paths(items: Any) -> list[Path] | None:
    """The items of a list or tuple, if they name files and are not themselves the values."""
    if not isinstance(items, list | tuple) or not items:
        return None
    ends = items[0], items[-1]
    if not all(isinstance(item, str | os.PathLike) for item in ends):
        return None
    # Among paths, a mistyped one is an error, and no reason to index the names.
    meant = (
        any(isinstance(item, os.PathLike) for item in ends)
        or (looks_like_paths(items) and any(map(_names_a_file, ends)))
        or all(map(_names_a_file, items))
    )
    if not meant or not all(isinstance(item, str | os.PathLike) for item in items):
        return None
    return [Path(item) for item in items]


def _names_a_file(item: Any) -> bool:
    """A plain word is a value, even if a file happens to have that name."""
    if not isinstance(item, str) or not any(mark in item for mark in ("/", os.sep, ".")):
        return False
    return os.path.isfile(item) or (os.path.isdir(item) and is_zarr_folder(Path(item)))


def looks_like_paths(items: Any) -> bool:
    ends = (items[0], items[-1]) if isinstance(items, list | tuple) and items else (None,)
    return all(isinstance(item, str) and _DATA_NAME.search(item) for item in ends)


def dataset_paths(dataset: Any) -> list[Path] | None:
    """The files of a pyarrow dataset, if they are local and it stands for all their rows."""
    if not is_instance(dataset, "pyarrow.dataset", "FileSystemDataset"):
        return None
    if not is_instance(dataset.filesystem, "pyarrow.fs", "LocalFileSystem"):
        return None
    try:
        fragments = list(dataset.get_fragments())
    except ValueError:
        # It has a filter.
        return None
    for fragment in fragments:
        if is_instance(fragment, "pyarrow.dataset", "ParquetFileFragment") and (
            fragment.num_row_groups != fragment.metadata.num_row_groups
        ):
            return None
    return [Path(fragment.path) for fragment in fragments]
