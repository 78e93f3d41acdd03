"""One sheet of a workbook, read by calamine and judged as if it were saved as CSV."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any, BinaryIO, cast

from ..._extras import require
from ..base import ReadOptions, Source, reading
from ..columns import choose_column
from ..files.streams import File, temporary_path
from ..keywords import TEXT_KEYWORDS, warn_of_unused
from ..table import Table
from ..text.decoding import TextFile
from ..text.delimited import text_table

_KEYWORDS = {*TEXT_KEYWORDS, "sheet"} - {"delimiter", "encoding"}


def open_workbook(file: File, options: ReadOptions) -> Table:
    calamine = require("python_calamine", "excel", "Reading a workbook")
    warn_of_unused(options, _KEYWORDS, "a workbook")
    with reading(f"{file.name} as a workbook"):
        stream = file.seekable().stream
        stream.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(stream)
        spare = _spare_sheets(book, calamine) if options.sheet is None else []
    choice = ReadOptions(column=options.sheet, role="sheet")
    number = choose_column(book.sheet_names, choice, file.name, spare, "sheet")
    name = f"sheet {book.sheet_names[number]!r}"
    with reading(f"{name} of {file.name}"):
        sheet = book.get_sheet_by_index(number)
    if sheet.start is None:
        raise ValueError(f"{name} of {file.name} is empty")
    decimal = options.decimal or "."
    copy = file.resources.enter_context(
        temporary_path(file.resources).open("w+", encoding="utf-8", newline="")
    )
    csv.writer(copy).writerows(_rows(sheet, decimal))
    copy.seek(0)

    def as_csv(options: ReadOptions) -> ReadOptions:
        return replace(options, decimal=decimal, delimiter=",", encoding="utf-8")

    def described(source: Source, options: ReadOptions) -> Source:
        # The first two notes are on the encoding and the delimiter.
        notes = source.description.split("; ")[2:]
        return replace(source, description="; ".join([f"workbook, {name}", *notes]))

    table = text_table(
        TextFile(cast(BinaryIO, copy.buffer), "utf-8"), as_csv(options), file.resources
    )
    return replace(table, read=lambda columns: table.read(list(map(as_csv, columns)))).then(
        described
    )


def _spare_sheets(book: Any, calamine: Any) -> list[str]:
    """Those that are hidden or empty, which nobody means unless they say so."""
    if len(book.sheet_names) == 1:
        return []
    return [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.visible != calamine.SheetVisibleEnum.Visible
        or sheet.typ != calamine.SheetTypeEnum.WorkSheet
        or book.get_sheet_by_name(sheet.name).start is None
    ]


def _rows(sheet: Any, decimal: str) -> Iterator[list[Any]]:
    """From cell A1, so that lines and columns have the numbers that the user sees."""
    width = sheet.end[1] + 1
    for row in sheet.iter_rows():
        yield [""] * (width - len(row)) + [_spelled(cell, decimal) for cell in row]


def _spelled(cell: Any, decimal: str) -> Any:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, timedelta):
        minutes, rest = divmod(abs(cell), timedelta(minutes=1))
        clock = f"{minutes // 60}:{minutes % 60:02}:{rest.seconds:02}.{rest.microseconds:06}"
        return "-" * (cell < timedelta()) + clock
    return cell
