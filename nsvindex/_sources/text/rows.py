"""The chosen columns' cells out of the table, without the rows that are not data."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import Any, NamedTuple, Self

import pyarrow.compute as pc

from ..._messages import option, warn
from ..._messages import options as advised
from ..._threads import in_order
from ..._types.date_syntax import shape_of
from ..base import ReadOptions
from ..columns import column_number
from .cells import Cell, Cells, from_strings
from .decoding import (
    LONGEST_ROW,
    Block,
    Ending,
    as_western,
    decoded,
    encoded,
    has_undecoded_bytes,
    within,
)
from .footer import find_footer
from .header import header_flags
from .kinds import Kind, kind_of, quoted
from .layout import Layout, without_suffix
from .options import compares_text
from .records import BLANKS, OpenQuoteError, Record, regular_columns, split_records
from .values import has_digits, word_error

# Totals and notes are looked for in this many lines at the end.
FOOTER_LINES = 400


class Choice(NamedTuple):
    """A column that is read."""

    number: int
    name: str | None
    options: ReadOptions
    as_text: bool
    takes_words: bool
    # What follows every number, as in `25.6 °C`.
    suffix: str = ""

    @classmethod
    def of(cls, layout: Layout, options: ReadOptions) -> Self:
        number, name = layout.choose(options)
        is_wordy = number not in layout.columns.values and any(
            number in row.words for row in layout.rows
        )
        # Times in an unusual format look like words.
        is_time = options.role == "time" and bool(is_wordy or options.time_format)
        if (as_text := compares_text(options)) or is_time:
            return cls(number, name, options, as_text, True)
        return cls(number, name, options, False, False, layout.suffix(number))


class RowReader:
    """The one pass over the file. Its counts are complete once the pass is."""

    def __init__(self, layout: Layout, choices: Sequence[Choice], options: ReadOptions) -> None:
        self._layout, self._choices, self._options = layout, choices, options
        self._as_text, self._width = compares_text(options), layout.columns.width
        longest = max((len(row.text) + 1 for row in layout.rows), default=1)
        self._ending = Ending(min(FOOTER_LINES, 10 + LONGEST_ROW // longest), layout.delimiter)
        self._unfinished: OpenQuoteError | None = None
        # Files that were joined end to end repeat their header.
        self._headers = [row for row in layout.header if row.words & layout.columns.values]
        self._repeated: Record | None = None
        self.footer: Record | None = None
        self.short_rows = 0

    def read(self, blocks: Iterable[Block]) -> Iterator[list[Cells]]:
        """For each run of rows, its cells in each chosen column."""
        layout, is_whole = self._layout, True
        blocks = self._ending.above(within(blocks, layout.first_line, layout.stop_line))
        for block, regular in in_order(lambda block: (block, self._regular_cells(block)), blocks):
            is_whole = False
            # Only the block before tells whether this one starts inside a quoted cell.
            if regular and not self._unfinished:
                self.short_rows += len(block.lines) * (regular[1] < self._width)
                yield regular[0]
            elif runs := self._cells(self._rows(block)):
                yield runs
        rows = [row for block in self._ending.blocks for row in self._rows(block)]
        if self._unfinished:
            raise self._unfinished
        has_times = any(choice.options.role == "time" for choice in self._choices)
        if self._options.skip_footer is None and (self._width > 1 or not self._as_text):
            self.footer = find_footer(rows, layout.columns, is_whole, has_times)
        if self.footer:
            del rows[rows.index(self.footer) :]
        # Empty rows count only if data follows them, but a quoted empty cell is meant.
        while rows and not rows[-1].text.strip(self._layout.delimiter + " \t"):
            rows.pop()
        if rows:
            yield self._cells(rows)
        if self._repeated:
            warn(f"{self._repeated} repeats the header and is left out")

    def _regular_cells(self, block: Block) -> tuple[list[Cells], int] | None:
        """And the fields of a row. None if anything in the block needs its rows looked at."""
        numbers = [choice.number for choice in self._choices]
        split = regular_columns(block, self._layout.delimiter, self._width, numbers)
        if split is None:
            return None
        arrays, fields = split
        runs = []
        for choice, texts in zip(self._choices, arrays, strict=True):
            if (cells := self._regular_run(block, choice, texts)) is None:
                return None
            runs.append(cells)
        return runs, fields

    def _regular_run(self, block: Block, choice: Choice, texts: Any) -> Cells | None:
        cells = Cells.of(texts, block.lines)
        if any(shape != shape.strip() for shape in cells.shapes):
            cells = Cells.of(pc.ascii_trim_whitespace(texts), block.lines)
        if any(shape != as_western(shape).strip() for shape in cells.shapes):
            return None
        for row in self._headers:
            has_name = shape_of(row.field(choice.number)) in cells.shapes
            if has_name and encoded(row.text) in block.data:
                return None
        cells = cells.without(choice.options.missing)
        return cells if choice.takes_words or Kind.WORD not in map(kind_of, cells.shapes) else None

    def _rows(self, block: Block) -> Iterator[Record]:
        text, line = decoded(block.data), block.lines.start
        if unfinished := self._unfinished:
            if len(unfinished.rest) > LONGEST_ROW:
                raise unfinished
            text, line, self._unfinished = unfinished.rest + text, unfinished.line, None
        headers = [row.trimmed for row in self._headers]
        try:
            for row in split_records(text, line, self._layout.delimiter, self._options.missing):
                is_blank = not row.fields and self._width > 1
                if any(row.fields[: len(names)] == names == row.trimmed for names in headers):
                    self._repeated = self._repeated or row
                elif not is_blank and not row.is_comment(self._width, self._as_text):
                    yield row
        except OpenQuoteError as error:
            self._unfinished = error

    def _cells(self, rows: Iterable[Record]) -> list[Cells]:
        """No runs if there are no rows."""
        columns: list[list[str]] = [[] for _ in self._choices]
        lines = array("q")
        for row in rows:
            if len(row.fields) != self._width:
                self._check_width(row)
            for texts, choice in zip(columns, self._choices, strict=True):
                texts.append(self._cell(row, choice))
            lines.append(row.line)
        return [Cells.of(from_strings(texts), lines) for texts in columns if texts]

    def _cell(self, row: Record, choice: Choice) -> str:
        text = row.field(choice.number)
        if choice.as_text and has_undecoded_bytes(text):
            advice = f"name its code page, as in {option('encoding', 'cp1252')}"
            raise Cell(row.line, text).error(f"is not UTF-8; {advice}")
        text = as_western(text).strip()
        if choice.suffix and text not in choice.options.missing:
            text = without_suffix(text, choice.suffix)
        if (
            not choice.takes_words
            and kind_of(text) is Kind.WORD
            and text not in choice.options.missing
        ):
            raise self._stray_word(row, choice.number, Cell(row.line, text))
        return text

    def _check_width(self, row: Record) -> None:
        count = len(row.fields)
        is_cell = self._as_text and self._choices[0].number == 0
        is_note = count == 1 and bool(row.words) and not is_cell
        is_shifted = self._layout.delimiter == BLANKS and count > 0
        if is_note or is_shifted or any(row.fields[self._width :]):
            remedy = "start notes with '# '" if is_note else "quote cells that hold the delimiter"
            advice = self._if_header(row) or self._if_footer(row) or remedy + self._if_unnamed()
            fields = f"{count} field{'s' * (count > 1)}"
            raise ValueError(f"{row} has {fields} where the table has {self._width}; {advice}")
        self.short_rows += 0 < count < self._width

    def _if_unnamed(self) -> str:
        """Advice for rows that are all wider than what was taken for their header."""
        header, rows = self._layout.header, self._layout.rows
        alike = list(takewhile(lambda row: len(row.fields) == len(rows[-1].fields), rows[::-1]))
        if not header or 2 * len(alike) <= len(rows) or len(rows[-1].fields) <= self._width:
            return ""
        first = alike[-1]

        def flags(clock: int) -> str:
            """If the cell at `clock` is the one without a name."""
            numbers: dict[str, list[int]] = {}
            for choice in self._choices:
                given, role = column_number(choice.options.column), choice.options.role
                own = [choice.number + (choice.number >= clock) if given is None else given]
                numbers.setdefault(role, []).extend(
                    own + [clock] * (role == "time" and own == [clock - 1])
                )
            by_number = {role: each if each[1:] else each[0] for role, each in numbers.items()}
            return advised(skip_rows=first.line - 1, header=False, **by_number)

        at_end = flags(len(first.fields) + 1)
        for at in range(1, len(first.fields) - 1):
            if first.kinds[at - 1] is first.kinds[at] is Kind.DATE and ":" in first.fields[at]:
                return (
                    f"; or if {quoted(first.fields[at])} has no name in the header, "
                    f"pass {flags(at)}; if the last cell has none, {at_end}"
                )
        return f"; or if no header names all the columns, pass {at_end}"

    def _stray_word(self, row: Record, column: int, cell: Cell) -> ValueError:
        kind = self._layout.columns.kinds.get(column)
        recurs = sum(other.field(column) == cell.text for other in self._layout.rows) > 1
        advice = self._if_header(row)
        if not has_digits(cell.text):
            advice = None if recurs else advice or self._if_footer(row)
        # A marker may outnumber the values, or be all that the first rows have.
        rows = self._layout.rows
        has_values = bool(kind)
        if recurs and all(each.field(column) == cell.text for each in rows if column in each.words):
            has_values = True
            if not has_digits(cell.text) and not any(column in each.values for each in rows):
                advice = f"to compare the column as text, pass {option('dtype', 'str')}"
        return word_error(cell, kind.value if kind else "a number or a date", has_values, advice)

    def _if_header(self, row: Record) -> str | None:
        columns, header, rows = self._layout.columns, self._layout.header, self._layout.rows
        above = next((at for at, other in enumerate(rows) if columns.fit(other)), 0)
        if not above or row.line >= rows[above].line or row.kinds[0].is_value:
            return None
        flags = f"{option('skip_rows', rows[above].line - 1)}"
        flags = header_flags(header[0], len(header) + above) if header else flags
        return f"if it is a unit or another part of the header, pass {flags}"

    def _if_footer(self, row: Record) -> str | None:
        if row.values:
            return None
        count = None
        if self._ending.last_line and not self._layout.stop_line:
            count = self._ending.last_line + 1 - row.line + (self._options.skip_footer or 0)
        advice = f"if the table ends above it, pass {option('skip_footer', count)}"
        if len(row.words) > 1:
            advice += f"; if it starts there, {option('skip_rows', row.line - 1)}"
        return advice
