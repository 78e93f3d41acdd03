"""Splitting lines into fields: the core takes the regular blocks, and a slow way any other."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..._core import split_cells
from ..columns import find_name
from .cells import from_buffers
from .decoding import Block, possible_spellings
from .kinds import SPREADSHEET_ERROR, Kind, kind_of, quoted

# As a delimiter: any run of spaces and tabs.
BLANKS = " "
# As a delimiter: none, since decoding has replaced this character.
ONE_COLUMN = "\x1a"

PLAIN_COMMENT = re.compile(r"#+(\s|$)|```")
_SENTENCE = re.compile(r"(?![-+<>~.$€£]?\s?\d)(.*[:=]|\S+(\s+\S+){3})")


@dataclass
class Record:
    line: int
    # Without quotes or surrounding blanks; none on a blank line.
    fields: list[str]
    text: str
    next_line: int
    # Whether the row above is blank or has only empty cells.
    after_gap: bool
    markers: Collection[str]

    def __str__(self) -> str:
        return f"line {self.line}: {quoted(self.text)}"

    @cached_property
    def kinds(self) -> list[Kind]:
        return [Kind.MISSING if field in self.markers else kind_of(field) for field in self.fields]

    @cached_property
    def values(self) -> set[int]:
        """The columns where the row has a number, a date or a boolean."""
        return {at for at, kind in enumerate(self.kinds) if kind.is_value}

    @cached_property
    def words(self) -> set[int]:
        return {at for at, kind in enumerate(self.kinds) if kind is Kind.WORD}

    @property
    def filled(self) -> int:
        return sum(map(bool, self.fields))

    @property
    def trimmed(self) -> list[str]:
        """The fields up to the last that is filled."""
        return self.fields[
            : max((at + 1 for at, field in enumerate(self.fields) if field), default=0)
        ]

    def field(self, column: int) -> str:
        return self.fields[column] if column < len(self.fields) else ""

    def words_in(self, columns: Collection[int]) -> set[str]:
        return {self.fields[at] for at in self.words if at in columns}

    def has_name(self, column: str | int | None) -> bool:
        return isinstance(column, str) and bool(find_name(self.fields, column, possible_spellings))

    @property
    def lead(self) -> int:
        """The first column that is filled."""
        return next((at for at, field in enumerate(self.fields) if field), 0)

    @property
    def is_prose(self) -> bool:
        return self.lead in self.words and _SENTENCE.match(self.fields[self.lead]) is not None

    @property
    def is_setting(self) -> bool:
        """Such as `Sample rate:,10,10`."""
        return self.field(0).endswith(":")

    def is_comment(self, width: int, as_text: bool) -> bool:
        """Tells a comment from a row whose first cell is `#12`, `#ff0000` or `#N/A`."""
        if not self.text.startswith(("#", "`")):
            return False
        if PLAIN_COMMENT.match(self.text):
            return True
        if self.text[0] != "#" or SPREADSHEET_ERROR.fullmatch(self.fields[0]):
            return False
        return len(self.fields) != width or (width == 1 and not as_text)


class OpenQuoteError(ValueError):
    """The text ends inside a quoted cell; `rest` is the unfinished row."""

    def __init__(self, line: int, rest: str) -> None:
        start = rest[:40].partition("\n")[0]
        super().__init__(f"line {line}: a quote in {quoted(start)} is never closed")
        self.line, self.rest = line, rest


def split_records(
    text: str, line: int, delimiter: str, markers: Collection[str] = ()
) -> Iterator[Record]:
    start, after_gap = 0, False
    while start < len(text):
        end = text.index("\n", start)
        row, next_line = text[start:end], line + 1
        if '"' in row and not PLAIN_COMMENT.match(row):
            fields, end = _split_quoted(text, start, line, delimiter)
            next_line += text.count("\n", start, end)
        elif delimiter == BLANKS or (delimiter not in row and not row.strip()):
            fields = row.split()
        else:
            fields = list(map(str.strip, row.split(delimiter)))
        yield Record(line, fields, row, next_line, after_gap, markers)
        start, line = end + 1, next_line
        after_gap = not any(fields) or (after_gap and row[0] == "#")


@cache
def _field_pattern(delimiter: str) -> re.Pattern[str]:
    stops = " \t" if delimiter == BLANKS else re.escape(delimiter)
    padding = " *" if delimiter == "\t" else "[ \t]*"
    separator = "[ \t]+" if delimiter == BLANKS else stops
    return re.compile(
        rf'{padding}+(?:"(?P<quoted>(?:[^"]++|"")*+)"{padding}'
        # A cell such as `"Big" Joe` is taken as it stands, if its quote closes on the line.
        rf'|(?P<bare>(?:"(?:[^"\n]++|"")*+"|(?!"))[^{stops}\n]*+))'
        rf"(?:{padding}(?P<last>\n)|{separator})"
    )


def _split_quoted(text: str, start: int, line: int, delimiter: str) -> tuple[list[str], int]:
    """Returns the fields of the row at `start` and the position of its line end."""
    pattern = _field_pattern(delimiter)
    fields, position = [], start
    while match := pattern.match(text, position):
        fields.append((match["bare"] or (match["quoted"] or "").replace('""', '"')).strip())
        position = match.end()
        if match["last"]:
            return fields, position - 1
    raise OpenQuoteError(line, text[start:])


def regular_columns(
    block: Block, delimiter: str, width: int, columns: list[int]
) -> tuple[list[Any], int] | None:
    """The columns as Arrow arrays, and how many fields a row has.

    None unless every line is one row of that many fields, which `split_records` would split alike.
    """
    data = block.data
    if delimiter == BLANKS and (b"\t" in data or b"  " in b" " + data.replace(b"\n", b" ")):
        return None
    first_row = re.sub(b'"[^"]*"', b"", data[: data.index(b"\n")])
    found = first_row.count(delimiter.encode()) + 1
    if found != width and (delimiter == BLANKS or found <= max(*columns, 1)):
        return None
    wanted = bytes(at in columns or at >= width for at in range(found))
    cells = delimiter.isascii() and split_cells(data, len(block.lines), delimiter.encode(), wanted)
    if not cells or any(cells[at][1] for at in range(width, found)):
        return None
    chosen = (cells[at] for at in columns)
    return [from_buffers(np.frombuffer(ends, np.int32), text) for ends, text in chosen], found
