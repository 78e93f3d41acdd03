"""A build never replaces its input, nor any other data: the input may be hidden in a wrapper."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from .._core import FormatError
from .._index import open as open_index


def refuse_overwriting(target: Any, inputs: Iterable[Path]) -> None:
    """`target` is a path or a file object, and `inputs` are the known files and folders."""
    if not isinstance(target, str | os.PathLike):
        # Further on in the same file, an index may be embedded.
        with suppress(AttributeError, OSError):
            if target.tell() == 0:
                _refuse_inputs(target.fileno(), filter(Path.is_file, inputs))
    elif os.path.exists(target):
        _refuse_inputs(target, inputs)


def _refuse_inputs(target: Any, inputs: Iterable[Path]) -> None:
    """`target` is a path or a descriptor."""
    for path in inputs:
        if path.exists() and os.path.samefile(path, target):
            raise ValueError(f"refusing to overwrite the input {path}: choose another output")
        if path.is_dir() and Path(target).resolve().is_relative_to(path.resolve()):
            try:
                open_index(target).close()
            except FormatError:
                raise ValueError(
                    f"refusing to overwrite {target}, which is part of the input {path}"
                ) from None


def refuse_replacing_data(target: str | os.PathLike[str]) -> None:
    """An index, even a damaged one, an empty file or a placeholder may be replaced."""
    path = Path(os.fsdecode(target))
    if path.is_file() and os.access(path, os.R_OK) and (what := _data_in(path)):
        raise ValueError(
            f"refusing to overwrite {path}, which is {what}: "
            "choose another output, or delete it first"
        )


def _data_in(path: Path) -> str | None:
    from .._sources.files.streams import from_path
    from .._sources.formats.registry import INDEX, recognise, share_of_numeric_lines

    with ExitStack() as resources:
        file = from_path(path, resources)
        found = recognise(file)
    if not file.head or found is INDEX:
        return None
    if found is not None:
        return found.name
    if file.suffix in (".csv", ".tsv") or share_of_numeric_lines(file.head) >= 0.5:
        return "a table of text"
    # Raw values have no mark.
    if file.suffix != ".nsv" and _is_being_read(path):
        return "no index, and is open for reading"
    return None


def _is_being_read(path: Path) -> bool:
    """By this process. A map keeps a descriptor too."""
    if sys.platform == "win32":
        # There an open file cannot be renamed, even to its own name.
        try:
            path.rename(path)
        except PermissionError:
            return True
        return False
    import fcntl

    status = path.stat()
    for descriptor in map(int, os.listdir("/dev/fd") if os.path.isdir("/dev/fd") else ()):
        with suppress(OSError):
            if os.path.samestat(os.fstat(descriptor), status) and (
                fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
            ):
                return True
    return False
