"""Delimited text as people save it.

The file is read at least twice. Opening it checks every cell of the column, so that a change of
type or an ambiguity on the last line is known before the first value is handed over.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..base import Batch, ReadOptions, Source
from .column import ColumnReader
from .decoding import TextFile, open_text_file
from .layout import Layout, detect_layout
from .options import checked, compares_text
from .records import BLANKS, ONE_COLUMN
from .values import survey_text, survey_values

__all__ = ["open_text"]

_DELIMITER_NAMES = {
    ",": "comma-separated",
    ";": "semicolon-separated",
    "\t": "tab-separated",
    BLANKS: "blank-separated",
    ONE_COLUMN: "one column",
}


@contextmanager
def open_text(file: Path | BinaryIO, options: ReadOptions) -> Iterator[Source]:
    """Opens one column of a file or a stream, gzipped or not. Bad data is a ValueError."""
    options = checked(options)
    as_text = compares_text(options)
    with open_text_file(file, options.encoding) as text:
        layout = detect_layout(text, options, as_text)

        def read_column() -> ColumnReader:
            return ColumnReader(text, layout, options.missing, as_text)

        first_pass = read_column()
        if as_text:
            conversion, markers = survey_text(first_pass)
        else:
            conversion, markers = survey_values(first_pass, read_column, layout, options)
        if first_pass.saw_marker:
            markers = [*filter(None, markers), options.missing]

        def batches() -> Iterator[Batch]:
            column = read_column()
            yield from map(conversion.convert, column)
            if column.rows != first_pass.rows:
                raise ValueError("the file changed while it was being read")

        yield Source(
            dtype=conversion.dtype,
            length=first_pass.rows,
            batches=batches,
            description=_describe(text, layout, first_pass, conversion.description, markers),
            paths=(file,) if isinstance(file, Path) else (),
        )


def _describe(
    text: TextFile, layout: Layout, column: ColumnReader, values: str, markers: list[str]
) -> str:
    encoding = "a legacy code page" if layout.has_legacy_bytes else text.encoding
    name = f" {layout.name!r}" if layout.name else ""
    parts = [
        f"{'gzipped ' if text.gzipped else ''}text in {encoding}",
        _DELIMITER_NAMES.get(layout.delimiter, f"separated by {layout.delimiter!r}"),
        f"header on line {layout.header_line}" if layout.header_line else "no header",
    ]
    if layout.units_line:
        parts.append(f"units on line {layout.units_line}")
    if not layout.header_line and layout.first_data_line > 1:
        parts.append(f"data from line {layout.first_data_line}")
    parts.append(f"column {layout.column}{name} as {values}")
    if markers:
        parts.append("missing: " + ", ".join(repr(m) if m else "empty cells" for m in markers))
    if column.short_rows:
        parts.append(f"rows with too few fields: {column.short_rows:,}")
    if column.footer_line:
        parts.append(f"totals or notes from line {column.footer_line} left out")
    return "; ".join(parts)
