"""Text, and whatever else has untyped cells, which the text reader then judges in the same way."""

from __future__ import annotations

import csv
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..base import ReadOptions, Source
from ..text import open_text
from .streams import File


def open_text_file(file: File, options: ReadOptions) -> Source:
    source = file.resources.enter_context(open_text(file.path or file.stream, options))
    return replace(source, missing_applied=True)


def open_rows(rows: Iterable[Iterable[Any]], options: ReadOptions, resources: ExitStack) -> Source:
    """A table, of which None is an empty cell. It passes through a temporary file."""
    text = resources.enter_context(
        tempfile.NamedTemporaryFile("w", encoding="utf-8", errors="backslashreplace", newline="")  # noqa: SIM115
    )
    csv.writer(text).writerows(rows)
    text.flush()
    options = replace(options, delimiter=",", encoding="utf-8", sheet=None)
    source = resources.enter_context(open_text(Path(text.name), options))
    return replace(source, missing_applied=True, paths=())


def open_cells(cells: Iterable[Any], options: ReadOptions, resources: ExitStack) -> Source:
    """One column, all of which is data."""
    options = replace(options, column=1, header=False, header_rows=None, skip_rows=0, skip_footer=0)
    # Beside a number, an empty cell cannot be taken for a blank line.
    source = open_rows(enumerate(cells), options, resources)
    return replace(source, name=None, description=str(source.dtype))
