"""Delimited text as people save it.

Opening a file reads it, once, and keeps the column's cells in a temporary file. So a change of
type or an ambiguity on the last line is known before the first value is handed over.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ..base import ReadOptions, Source
from .column import ColumnReader
from .decoding import Ending, TextFile, has_undecoded_bytes, within
from .layout import Layout, detect_layout
from .options import checked
from .records import BLANKS, ONE_COLUMN
from .sample import DELIMITERS, Sample
from .values import read_values

__all__ = ["open_text"]

_DELIMITER_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", BLANKS: "blank"}


@contextmanager
def open_text(file: Path | BinaryIO, options: ReadOptions) -> Iterator[Source]:
    """Opens one column of a file, or of a stream that is left open. Bad data is a ValueError."""
    options = checked(options)
    with ExitStack() as resources:
        stream = resources.enter_context(file.open("rb")) if isinstance(file, Path) else file
        text = TextFile(stream, options.encoding)
        blocks = within(text.blocks(), 1 + (options.skip_rows or 0))
        if options.skip_footer:
            blocks = Ending(options.skip_footer, options.delimiter or DELIMITERS).above(blocks)
        sample = Sample(blocks, options)
        layout = detect_layout(sample, options)
        reader = ColumnReader(layout, options)
        source = read_values(reader.read(sample.blocks), layout, options, resources)
        encoding = "a legacy code page" if has_undecoded_bytes(sample.text) else text.encoding
        description = "; ".join(_notes(encoding, layout, reader, source.description))
        paths = (file,) if isinstance(file, Path) else ()
        yield replace(source, description=description, paths=paths, name=layout.name)


def _notes(encoding: str, layout: Layout, reader: ColumnReader, values: str) -> Iterator[str]:
    yield f"text in {encoding}"
    name = _DELIMITER_NAMES.get(layout.delimiter, repr(layout.delimiter))
    yield "one column" if layout.delimiter == ONE_COLUMN else f"{name}-separated"
    if header := layout.header:
        yield f"header on line{f's {header[0].line} to' * (len(header) > 1)} {header[-1].line}"
    else:
        yield "no header" + f"; data from line {layout.first_line}" * (layout.first_line > 1)
    yield f"column {layout.column}{f' {layout.name!r}' * bool(layout.name)} as {values}"
    if reader.short_rows:
        yield f"rows with too few fields: {reader.short_rows:,}"
    if end := reader.footer.line if reader.footer else layout.stop_line:
        yield f"totals or notes from line {end} left out"
