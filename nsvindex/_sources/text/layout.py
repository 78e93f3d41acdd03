"""Where the table is, and which of its columns are meant."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ..._messages import option
from ..._types.number_syntax import COMMA, POINT, parse_number
from ..base import ReadOptions
from ..columns import choose_column, column_number
from .decoding import as_western, possible_spellings
from .header import UNIT, HeaderFinder
from .kinds import Kind, kind_of, quoted
from .options import compares_text
from .records import ONE_COLUMN, Record, split_records
from .sample import Sample, detect_delimiter, plain_rows, usual_width, without_legend
from .tables import Columns, choose_table

_NUMBER_START = re.compile(r"[-+<>~.]?\s?\d")
_SUFFIX = re.compile(r"[-+\u2212\d., ]*\d\s?(\D.*)")


class Layout(NamedTuple):
    delimiter: str
    columns: Columns
    # From the row of names on.
    header: list[Record]
    first_line: int
    # Where the next table starts, if the sample shows one.
    stop_line: int | None
    # The sample's rows of data.
    rows: list[Record]

    @property
    def has_decimal_commas(self) -> bool:
        fields = (field for row in self.rows for field in row.fields if COMMA in field)
        return any(parse_number(text, COMMA) and not parse_number(text, POINT) for text in fields)

    def units(self, column: int) -> str | None:
        """From a row of the header below the names."""
        cells = (as_western(row.field(column)) for row in self.header[1:])
        return next((cell.strip("()[]") for cell in cells if UNIT.fullmatch(cell)), None)

    def suffix(self, column: int) -> str:
        """The unit that follows each number of the column, if they all have the same."""
        cells = [row.fields[column] for row in self.rows if column in row.words | row.values]
        found = _SUFFIX.fullmatch(as_western(cells[0])) if cells else None
        if not (found and UNIT.fullmatch(unit := found[1])):
            return ""
        is_shared = all(without_suffix(cell, unit) != cell for cell in map(as_western, cells))
        return unit if is_shared else ""

    def choose(self, options: ReadOptions) -> tuple[int, str | None]:
        """The number and the name of a column."""
        is_number = column_number(options.column) is not None
        rows = (row for row in self.header if not (is_number and row.is_setting))
        named = (row for row in rows if row.has_name(options.column))
        names = next(named, next(iter(self.header), None))
        column = _choose(options, names, self.columns.width, without_legend(self.rows))
        return column, (names and as_western(names.field(column))) or None


def without_suffix(text: str, suffix: str) -> str:
    """The number before it, or else `text` itself."""
    number = text.removesuffix(suffix).rstrip()
    return number if kind_of(text) is Kind.WORD and kind_of(number) is Kind.NUMBER else text


def detect_layout(sample: Sample, options: ReadOptions) -> Layout:
    delimiter = options.delimiter or detect_delimiter(sample, options)
    as_text = compares_text(options)
    records = sample.records(delimiter)
    top, stop = choose_table(records, options)
    records = [row for row in records if stop is None or row.line < stop]
    own = [row for row in records if row.line >= top]
    all_commented = all(row.text[0] == "#" for row in own)
    width = usual_width(own if all_commented else without_legend(plain_rows(own)))
    rows = [row for row in records if not row.is_comment(width, as_text)]
    if options.header is None and options.header_rows is None:
        legend_end = _end_of_legend(records, delimiter, width, as_text)
        rows = [row for row in rows if row.line > legend_end]
    if not rows:
        # Raises if an unclosed quote is why there are none.
        list(split_records(sample.text, sample.line, delimiter))
        skipped = options.skip_rows or options.skip_footer
        cause = " beside the skipped lines" if skipped else ": it is empty or all comments"
        raise ValueError(f"the input has no rows{cause}")

    table = [row for row in rows if row.filled and row.line >= top] or rows
    header, start = HeaderFinder(table, width, options).find(rows)
    start = max(start, sample.line)
    first = next((row for row in rows if row.line >= start), None)
    above = records[: records.index(first)] if first and not header else []
    if comments := [row for row in above if row.is_comment(width, as_text)]:
        start = max(start, comments[-1].next_line)
        header = [] if options.header is False else _commented(comments[-1], delimiter, width)
    data = [row for row in table if row.line >= start]
    if header and _lacks_first_name(header[0], data):
        header = [replace(row, fields=["", *row.fields]) for row in header]
    width = len(header[0].fields) if header else max(width, len(data[0].fields) if data else 0)
    return Layout(delimiter, Columns(without_legend(data), width), header, start, stop, data)


def _end_of_legend(records: list[Record], delimiter: str, width: int, as_text: bool) -> int:
    """The line of a header such as `# time,value` if only prose is above it, else 0."""
    for row, below in pairwise(records):
        if not row.is_comment(width, as_text):
            if len(row.fields) == width:
                break
        elif len(below.fields) == width > 1 and below.values and _commented(row, delimiter, width):
            return 0 if below.is_comment(width, as_text) else row.line
    return 0


def _lacks_first_name(names: Record, data: list[Record]) -> bool:
    """R writes the names of the rows, which all differ, without a name for their column."""
    rows, width = without_legend(data), len(names.fields) + 1
    if any(len(row.fields) != width for row in rows) or not any(row.fields[-1] for row in rows):
        return False
    labels = [row.fields[0] for row in rows]
    is_counted = labels == list(map(str, range(1, len(rows) + 1)))
    is_quoted = all(row.text.startswith('"') for row in [names, *rows])
    # A decimal comma makes one field too many as well.
    may_be_split = any(
        all(re.fullmatch(r"-?\d+,\d+", ",".join(row.fields[at : at + 2])) for row in rows)
        for at in range(width - 1)
        if COMMA in names.text
    )
    if may_be_split:
        return is_counted and is_quoted
    is_named = is_quoted or all(0 in row.words for row in rows)
    return is_counted or (is_named and len(set(labels)) == len(rows))


def _commented(comment: Record, delimiter: str, width: int) -> list[Record]:
    """The header in a last comment such as `# time,value`, as numpy.savetxt writes it."""
    text = comment.text.lstrip("# ").replace('"', "")
    names = next(split_records(text + "\n", comment.line, delimiter))
    is_prose = comment.text[0] != "#" or (delimiter == ONE_COLUMN and len(text.split()) > 3)
    return [] if is_prose or len(names.fields) != width or names.values else [names]


def _choose(options: ReadOptions, names: Record | None, width: int, rows: list[Record]) -> int:
    def shown(column: int) -> str:
        if names:
            return repr(as_western(names.field(column))[:120])
        return f"starts with {quoted(rows[0].field(column) if rows else '')}"

    try:
        return choose_column(
            [names.field(at) if names else "" for at in range(width)],
            options,
            "the table" if names else "the table has no header, and",
            candidates=_candidates(names, width, rows, compares_text(options)),
            spellings=possible_spellings,
            shown=shown,
        )
    except ValueError as error:
        text = rows[0].text if rows and options.column is None and not names else ""
        if width == 2 and COMMA in text and kind_of(text).is_value:
            raise ValueError(
                f"{error}; if {quoted(text)} is one value, pass {option('decimal', ',')}"
            ) from None
        raise


def _candidates(names: Record | None, width: int, rows: list[Record], as_text: bool) -> list[int]:
    """The columns that may hold numbers, failing that dates, failing that anything."""
    numbers, dates, words = list[int](), list[int](), list[int]()
    for column in range(width):
        cells = {row.fields[column]: row.kinds[column] for row in rows if row.field(column)}
        unnamed = names is not None and not names.field(column)
        row_numbers = unnamed and column == 0 and all(map(str.isdecimal, cells))
        if row_numbers or (not cells and (names is None or unnamed)):
            continue
        kinds = set(cells.values()) - {Kind.MISSING}
        # A column of damaged numbers must not leave its neighbour as the only choice.
        damaged = any(_NUMBER_START.match(cell) for cell in cells if cells[cell] is Kind.WORD)
        if Kind.DATE in kinds:
            dates.append(column)
        else:
            (numbers if Kind.NUMBER in kinds or damaged or not kinds else words).append(column)
    return numbers + dates + words if as_text else numbers or dates or words
