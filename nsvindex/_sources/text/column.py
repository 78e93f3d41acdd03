"""Streaming one column's cells out of the table, without the rows that are not data."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from . import decoding
from .cells import JOINER, Cell, Cells, shorten
from .decoding import TextFile, as_western, has_undecoded_bytes
from .layout import Layout
from .records import (
    BLANKS,
    OpenQuoteError,
    Record,
    regular_column,
    split_records,
)
from .sample import Kind, kind_of

_TOTAL = re.compile(
    r"((grand )?totals?|totale|totaal|sum|summe|suma|gesamt(summe)?|insgesamt|итого|合计|合計):?",
    re.IGNORECASE,
)
# Totals and notes are looked for in this many rows at the end.
_FOOTER_ROWS = 100
_EMPTY_RUN_LENGTH = 1 << 16


class ColumnReader:
    """One pass over the column. Its counts are complete once the pass is."""

    def __init__(self, file: TextFile, layout: Layout, missing: str | None, as_text: bool) -> None:
        self._file = file
        self._layout = layout
        self._missing = missing
        self._as_text = as_text
        self.rows = 0
        self.short_rows = 0
        self.footer_line: int | None = None
        self.saw_marker = False

    def __iter__(self) -> Iterator[Cells]:
        # Empty rows count only once data follows them.
        held_back = 0
        for cells, filled in self._runs():
            if not filled:
                held_back += len(cells)
                continue
            self.rows += held_back + filled
            while held_back:
                count = min(held_back, _EMPTY_RUN_LENGTH)
                yield Cells([""] * count, np.zeros(count, np.int64))
                held_back -= count
            held_back = len(cells) - filled
            yield self._cleaned(Cells(cells.texts[:filled], cells.lines[:filled]))

    def _runs(self) -> Iterator[tuple[Cells, int]]:
        """Yields cells, and how many of them precede the empty rows at their end."""
        layout = self._layout
        unfinished = None
        for line, text, is_last in self._blocks():
            if unfinished:
                if len(unfinished.rest) > decoding.LONGEST_ROW:
                    raise unfinished
                line, text, unfinished = unfinished.line, unfinished.rest + text, None
            if not is_last and (
                texts := regular_column(text, layout.delimiter, layout.width, layout.column)
            ):
                content = text.rstrip(layout.delimiter + " \t\n")
                filled = len(texts) - text.count("\n", len(content)) + 1 if content else 0
                yield Cells(texts, np.arange(line, line + len(texts))), filled
                continue
            rows = []
            try:
                for record in split_records(text, line, layout.delimiter):
                    is_blank = not record.fields and layout.width > 1
                    if not is_blank and not record.is_comment(layout.width, self._as_text):
                        rows.append(record)
            except OpenQuoteError as error:
                if is_last:
                    raise
                unfinished = error
            if is_last:
                del rows[self._footer_start(rows) :]
            lines = np.array([row.line for row in rows], np.int64)
            yield Cells(list(map(self._cell, rows)), lines), self._count_filled(rows)

    def _blocks(self) -> Iterator[tuple[int, str, bool]]:
        """Yields blocks of lines; the last holds the file's last rows, however blocks fell."""
        line, text = self._layout.first_data_line, ""
        for _, block in self._file.blocks(line):
            text += block
            cut = len(text)
            for _ in range(_FOOTER_ROWS + 1):
                cut = max(text.rfind("\n", 0, cut), 0)
                if len(text) - cut > decoding.LONGEST_ROW:
                    break
            if cut:
                yield line, text[: cut + 1], False
                line += text.count("\n", 0, cut + 1)
                text = text[cut + 1 :]
        yield line, text, True

    def _count_filled(self, rows: list[Record]) -> int:
        filled = len(rows)
        # A quoted empty cell was written on purpose.
        while filled and not rows[filled - 1].text.strip(self._layout.delimiter + " \t"):
            filled -= 1
        return filled

    def _cell(self, row: Record) -> str:
        layout, fields = self._layout, row.fields
        if len(fields) == layout.width:
            return fields[layout.column]
        shifted = layout.delimiter == BLANKS and bool(fields)
        if shifted or any(fields[layout.width :]) or self._is_note(row):
            raise ValueError(
                f"line {row.line}: {shorten(as_western(row.text))!r} has {len(fields)} "
                f"field{'s' * (len(fields) > 1)} where the table has {layout.width}; quote cells "
                "that hold the delimiter, start notes with '# ', "
                "or check --delimiter and --skip-rows"
            )
        self.short_rows += 0 < len(fields) < layout.width
        return fields[layout.column] if layout.column < len(fields) else ""

    def _is_note(self, row: Record) -> bool:
        if self._layout.width == 1 or len(row.fields) != 1:
            return False
        is_cell = self._as_text and self._layout.column == 0
        return not is_cell and kind_of(row.fields[0], self._missing) is Kind.WORD

    def _footer_start(self, rows: list[Record]) -> int:
        """Where the notes and the row of totals below the table begin."""
        end = len(rows)
        while end and (not any(rows[end - 1].fields) or self._is_prose(rows[end - 1])):
            end -= 1
        # A label that recurs is a category, not the table's total.
        totals = [at for at in range(end) if self._is_total(rows[at])]
        if totals == [end - 1] and end > 1:
            end -= 1
        footer = [row for row in rows[end:] if any(row.fields)]
        if not footer:
            return len(rows)
        self.footer_line = footer[0].line
        return rows.index(footer[0])

    def _is_prose(self, row: Record) -> bool:
        return self._is_note(row) and any(map(str.isalpha, row.text))

    def _is_total(self, row: Record) -> bool:
        label = next(filter(None, row.fields), "")
        return self._layout.width > 1 and _TOTAL.fullmatch(label) is not None

    def _cleaned(self, cells: Cells) -> Cells:
        if has_undecoded_bytes(cells.joined):
            if self._as_text:
                line, text = cells[list(map(has_undecoded_bytes, cells.texts)).index(True)]
                raise Cell(line, as_western(text)).error(
                    "is not UTF-8, and its order as text depends on the code page; "
                    "name that with --encoding, such as --encoding cp1252"
                )
            cells = Cells(as_western(cells.joined).split(JOINER), cells.lines)
        if self._missing and self._missing in cells.texts:
            self.saw_marker = True
            cells = Cells(
                ["" if text == self._missing else text for text in cells.texts], cells.lines
            )
        return cells
