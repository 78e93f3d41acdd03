"""One sheet of a workbook, read by calamine and parsed as if it were saved as CSV."""

from __future__ import annotations

import csv
import posixpath
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any, BinaryIO, cast
from xml.etree import ElementTree

from ..._extras import require
from ..._messages import warn
from ..base import TIME_OF_DAY, ReadOptions, Source, reading
from ..columns import choose_column
from ..files.streams import File, temporary_path
from ..keywords import TEXT_KEYWORDS, warn_of_unused
from ..table import Table
from ..text.decoding import TextFile
from ..text.delimited import text_table

_KEYWORDS = {*TEXT_KEYWORDS, "sheet"} - {"delimiter", "encoding"}
# A cell with a formula, and with no result or with 0.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b(?:[^<>]*/>|[^<>]*>[^<]*</[^<>]*>)\s*"
    rb"(?:<(?:\w+:)?v(?:\s*/>|>(0?)</[^<>]*>)\s*)?</"
)
# The column, the row and the value of a cell below zero.
_NEGATIVE = re.compile(
    rb'<(?:\w+:)?c\b[^<>]*\br="([A-Z]+)(\d+)"[^<>]*(?<!/)>\s*'
    rb"(?:<(?:\w+:)?f\b(?:[^<>]*/>|[^<>]*>[^<]*</[^<>]*>)\s*)?"
    rb"<(?:\w+:)?v>(-[\d.]+(?:[eE][-+]?\d+)?)<"
)
# calamine gives a time from 24:00 on as a date in the first month of the workbook's calendar.
_EPOCHS = {(1900, 1): datetime(1899, 12, 31), (1904, 1): datetime(1904, 1, 1)}
# So many rows are searched for the name of a column.
_TOP_ROWS = 50


def open_workbook(file: File, options: ReadOptions) -> Table:
    calamine = require("python_calamine", "excel", "Reading a workbook")
    warn_of_unused(options, _KEYWORDS, "a workbook")
    with reading(f"{file.name} as a workbook"):
        stream = file.seekable().stream
        stream.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(stream)
        unlikely = _hidden_or_empty(book, calamine) if options.sheet is None else []
    choice = ReadOptions(column=options.sheet, role="sheet")
    number = choose_column(book.sheet_names, choice, file.name, unlikely, "sheet")
    name = f"sheet {book.sheet_names[number]!r}"
    with reading(f"{name} of {file.name}"):
        sheet = book.get_sheet_by_index(number)
    formulas = _uncomputed_formulas(stream, sheet.name)
    advice = "open the workbook in a spreadsheet program and save it"
    if sheet.start is None:
        problem = f"has only formulas without a saved result: {advice}" if formulas else "is empty"
        raise ValueError(f"{name} of {file.name} {problem}")
    top = sheet.to_python(skip_empty_area=False, nrows=_TOP_ROWS) if formulas else []
    decimal = options.decimal or "."
    copy = file.resources.enter_context(
        temporary_path(file.resources).open("w+", encoding="utf-8", newline="")
    )
    csv.writer(copy).writerows(_rows(sheet, stream, decimal))
    copy.seek(0)

    def as_csv(options: ReadOptions) -> ReadOptions:
        return replace(options, decimal=decimal, delimiter=",", encoding="utf-8")

    def described(source: Source, options: ReadOptions) -> Source:
        if (
            source.units == TIME_OF_DAY
            and options.role == "column"
            and _hides_signs(file, stream, sheet.name)
        ):
            warn(
                f"if {name} of {file.name} has negative times, -1:00 is read as 23:00: "
                "give the cells the format [h]:mm, or save the workbook as xlsx"
            )
        # The first two notes are on the encoding and the delimiter.
        notes = source.description.split("; ")[2:]
        return replace(source, description="; ".join([f"workbook, {name}", *notes]))

    table = text_table(
        TextFile(cast(BinaryIO, copy.buffer), "utf-8"), as_csv(options), file.resources
    )

    def read(columns: Sequence[ReadOptions]) -> list[Source]:
        for column in columns:
            named = {at for row in top for at, cell in enumerate(row) if cell == str(column.column)}
            if cells := [cell for at, cell in formulas.items() if not named or at in named]:
                warn(
                    f"{name} of {file.name} has formulas without a saved result, as in cell "
                    f"{cells[0]}, which count as missing or as 0: {advice}"
                )
        return table.read(list(map(as_csv, columns)))

    return replace(table, read=read).then(described)


def part_name(name: str) -> str:
    """A zip member's name, normalized as spreadsheet programs do."""
    return name.replace("\\", "/").removeprefix("/").lower()


def _sheet_xml(stream: BinaryIO, sheet: str) -> Iterator[tuple[bytes, bytes]]:
    """Overlapping pieces of an xlsx sheet, each with the workbook's own part."""
    # The other kinds of workbook lack these parts.
    with (
        suppress(zipfile.BadZipFile, KeyError, StopIteration, ElementTree.ParseError),
        zipfile.ZipFile(stream) as archive,
    ):
        parts = {part_name(name): name for name in archive.namelist()}
        book = archive.read(parts["xl/workbook.xml"])
        links = ElementTree.fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
        sheets = ElementTree.fromstring(book).iterfind(".//{*}sheet")
        own = next(entry.attrib for entry in sheets if entry.get("name") == sheet)
        link = next(value for key, value in own.items() if key.endswith("}id"))
        target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
        with archive.open(parts[part_name(posixpath.join("xl", target))]) as part:
            text = b""
            while more := part.read(1 << 22):
                text = text[-(1 << 14) :] + more
                yield text, book


def _column_number(letters: bytes) -> int:
    digits = enumerate(reversed(letters))
    return sum((letter - ord("@")) * 26**power for power, letter in digits) - 1


def _uncomputed_formulas(stream: BinaryIO, sheet: str) -> dict[int, str]:
    """For each column of an xlsx sheet that has any, the first such cell. calamine cannot tell."""
    found: dict[int, str] = {}
    for text, book in _sheet_xml(stream, sheet):
        # XlsxWriter saves 0, and asks for all formulas to be computed when the file is opened.
        zero_is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', book)
        for cell, zero in _FORMULA.findall(text) if re.search(rb"f[ >/]", text) else ():
            place = re.search(rb'\br="(([A-Z]+)\d+)"', cell)
            # Empty text is a result.
            if place and (zero_is_stale if zero else b't="str"' not in cell):
                found.setdefault(_column_number(place[2]), place[1].decode())
    return found


def _negative_times(
    stream: BinaryIO, sheet: str, columns: set[int]
) -> dict[tuple[int, int], float]:
    """In days, by row and column, for xlsx. calamine gives -1:00 as 23:00."""
    return {
        (int(row) - 1, column): float(days)
        for text, _ in (_sheet_xml(stream, sheet) if columns else ())
        for letters, row, days in _NEGATIVE.findall(text)
        if (column := _column_number(letters)) in columns
    }


def _hides_signs(file: File, stream: BinaryIO, sheet: str) -> bool:
    """As xls and xlsb do, and an xlsx sheet whose cells have no addresses. ods has them as text."""
    has_addresses = (re.search(rb'\br="[A-Z]', text) for text, _ in _sheet_xml(stream, sheet))
    return b"opendocument" not in file.head and not any(has_addresses)


def _hidden_or_empty(book: Any, calamine: Any) -> list[str]:
    """The sheets that are read only if they are named."""
    if len(book.sheet_names) == 1:
        return []
    return [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.visible != calamine.SheetVisibleEnum.Visible
        or sheet.typ != calamine.SheetTypeEnum.WorkSheet
        or book.get_sheet_by_name(sheet.name).start is None
    ]


def _cells(sheet: Any) -> Iterator[list[Any]]:
    """From cell A1, so that lines and columns have the numbers that the user sees."""
    width = sheet.end[1] + 1
    return ([""] * (width - len(row)) + row for row in sheet.iter_rows())


def _rows(sheet: Any, stream: BinaryIO, decimal: str) -> Iterator[list[Any]]:
    rows = (row for row in _cells(sheet) if time in map(type, row))
    clocks = {at for row in rows for at, cell in enumerate(row) if isinstance(cell, time)}
    negative = _negative_times(stream, sheet.name, clocks)
    for number, row in enumerate(_cells(sheet)):
        for at in clocks:
            if isinstance(row[at], time) and (number, at) in negative:
                row[at] = timedelta(milliseconds=round(negative[number, at] * 86_400_000))
            elif isinstance(row[at], date) and (
                start := _EPOCHS.get((row[at].year, row[at].month))
            ):
                row[at] = datetime.fromisoformat(row[at].isoformat()) - start
        yield [_format_cell(cell, decimal) for cell in row]


def _format_cell(cell: Any, decimal: str) -> Any:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, timedelta):
        minutes, rest = divmod(abs(cell), timedelta(minutes=1))
        clock = f"{minutes // 60}:{minutes % 60:02}:{rest.seconds:02}.{rest.microseconds:06}"
        return "-" * (cell < timedelta()) + clock
    return cell
