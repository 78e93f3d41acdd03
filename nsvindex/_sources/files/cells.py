"""Text, and whatever else has untyped cells, which the text reader then judges in the same way."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import IO, Any

import numpy as np
import pyarrow
import pyarrow.csv

from ..base import ReadOptions, Source
from ..text import open_text
from .streams import File, temporary_path


def open_text_file(file: File, options: ReadOptions) -> Source:
    source = file.resources.enter_context(open_text(file.path or file.stream, options))
    return replace(source, missing_applied=True)


def open_rows(rows: Iterable[Iterable[Any]], options: ReadOptions, resources: ExitStack) -> Source:
    """A table that may have titles, a header and notes."""

    def write(file: IO[bytes]) -> None:
        text = io.TextIOWrapper(file, "utf-8", newline="")
        csv.writer(text).writerows(rows)
        text.detach()

    return _open_written(write, options, resources)


def open_cells(runs: Iterable[Any], options: ReadOptions, resources: ExitStack) -> Source:
    """One column, all of which is data, as Arrow arrays or lists of strings and None."""

    def write(file: IO[bytes]) -> None:
        for run in runs:
            cells = pyarrow.array(run, pyarrow.string()) if isinstance(run, list) else run
            # After a first column, an empty cell cannot be taken for a blank line.
            table = pyarrow.table([np.zeros(len(cells), np.int8), cells], ["", ""])
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))

    options = replace(options, column=1, header=False, header_rows=None, skip_rows=0, skip_footer=0)
    source = _open_written(write, options, resources)
    return replace(source, name=None, description=str(source.dtype))


def _open_written(
    write: Callable[[IO[bytes]], None], options: ReadOptions, resources: ExitStack
) -> Source:
    path = temporary_path(resources)
    with path.open("wb") as file:
        write(file)
    options = replace(options, delimiter=",", encoding="utf-8", sheet=None)
    source = resources.enter_context(open_text(path, options))
    return replace(source, missing_applied=True, paths=())
