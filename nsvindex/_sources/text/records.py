"""Splitting lines into fields: a general way, and a vectorised one for regular blocks."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .cells import is_spreadsheet_error

# As a delimiter: any run of spaces and tabs.
BLANKS = " "
# As a delimiter: none, since a line never holds it.
ONE_COLUMN = "\n"

_PLAIN_COMMENT = re.compile(r"#+(\s|$)|```")
_NEWLINE, _QUOTE = ord("\n"), ord('"')


class Record(NamedTuple):
    line: int
    # Without quotes or surrounding blanks; none on a blank line.
    fields: list[str]
    text: str

    @property
    def is_plain_comment(self) -> bool:
        return _PLAIN_COMMENT.match(self.text) is not None

    def is_comment(self, width: int, as_text: bool) -> bool:
        """Tells a comment from a row whose first cell is `#12`, `#ff0000` or `#N/A`."""
        if not self.text.startswith(("#", "`")):
            return False
        if self.is_plain_comment:
            return True
        if self.text[0] != "#" or is_spreadsheet_error(self.fields[0]):
            return False
        return len(self.fields) != width or (width == 1 and not as_text)


class OpenQuoteError(ValueError):
    """The text ends inside a quoted cell; `rest` is the unfinished row."""

    def __init__(self, line: int, rest: str) -> None:
        start = rest[:40].partition("\n")[0]
        super().__init__(f"line {line}: a quote in {start!r} is never closed")
        self.line = line
        self.rest = rest


def split_records(text: str, line: int, delimiter: str) -> Iterator[Record]:
    start = 0
    while start < len(text):
        end = text.index("\n", start)
        row = text[start:end]
        if '"' in row and not _PLAIN_COMMENT.match(row):
            fields, end = _split_quoted(text, start, line, delimiter)
            yield Record(line, fields, row)
            line += text.count("\n", start, end)
        elif delimiter == BLANKS or (delimiter not in row and not row.strip()):
            yield Record(line, row.split(), row)
        else:
            yield Record(line, list(map(str.strip, row.split(delimiter))), row)
        start = end + 1
        line += 1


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
    fields = []
    position = start
    while match := pattern.match(text, position):
        quoted = match["quoted"]
        fields.append((match["bare"] if quoted is None else quoted.replace('""', '"')).strip())
        position = match.end()
        if match["last"]:
            return fields, position - 1
    raise OpenQuoteError(line, text[start:])


def regular_column(text: str, delimiter: str, width: int, column: int) -> list[str] | None:
    """One cell a line, or None unless every line is a plain row of the same length."""
    if not delimiter.isascii() or _has_line_starting(text, "#") or _has_line_starting(text, "`"):
        return None
    if delimiter == ONE_COLUMN and '"' not in text:
        return _stripped_lines(text)
    if delimiter == BLANKS and (
        _has_line_starting(text, " ") or any(gap in text for gap in ("  ", " \n", "\t"))
    ):
        return None

    data = np.frombuffer(text.encode("utf-8", "surrogatepass"), np.uint8)
    is_end = (data == _NEWLINE) | (data == ord(delimiter))
    ends = np.flatnonzero(is_end)
    if '"' in text:
        quotes = np.flatnonzero(data == _QUOTE)
        if not _quotes_enclose_fields(quotes, is_end):
            return None
        ends = ends[np.searchsorted(quotes, ends) % 2 == 0]

    rows = text.count("\n")
    found, uneven = divmod(len(ends), rows)
    if uneven or found < width or (data[ends[found - 1 :: found]] != _NEWLINE).any():
        return None
    # Fields beyond the header's must be empty.
    if (ends[found - 1 :: found] - ends[width - 1 :: found] != found - width).any():
        return None
    starts = np.concatenate(([0], ends[:-1] + 1))[column::found]
    stops = ends[column::found]
    quoted = data[starts] == _QUOTE
    cells = _gather(data, starts + quoted, stops - quoted)
    return _stripped_lines(cells.replace('""', '"'))


def _has_line_starting(text: str, character: str) -> bool:
    return character in text and (text[0] == character or "\n" + character in text)


def _stripped_lines(text: str) -> list[str]:
    cells = text.split("\n")
    cells.pop()
    return list(map(str.strip, cells))


def _quotes_enclose_fields(quotes: NDArray[np.intp], is_end: NDArray[np.bool_]) -> bool:
    if len(quotes) % 2:
        return False
    opening, closing = quotes[::2], quotes[1::2]
    # Position -1 is the block's last line end, which stands in for the one before the block.
    opens_field, closes_field = is_end[opening - 1], is_end[closing + 1]
    doubled = opening[1:] == closing[:-1] + 1
    opens_field[1:] |= doubled
    closes_field[:-1] |= doubled
    return bool(opens_field.all() and closes_field.all())


def _gather(data: NDArray[np.uint8], starts: NDArray[np.intp], stops: NDArray[np.intp]) -> str:
    """The given slices of UTF-8, one a line."""
    lengths = stops - starts + 1
    ends = np.cumsum(lengths)
    gathered = data[np.repeat(starts - (ends - lengths), lengths) + np.arange(ends[-1])]
    gathered[ends - 1] = _NEWLINE
    return str(gathered.tobytes(), "utf-8", "surrogatepass")
