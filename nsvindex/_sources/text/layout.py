"""Where the table starts: its header, and the titles, notes and units around that."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

from ..base import ReadOptions
from .cells import shorten
from .choice import choose_column, find_name
from .decoding import TextFile, as_western, has_undecoded_bytes
from .number_syntax import POINT, is_number, parse_number
from .records import ONE_COLUMN, Record, split_records
from .sample import (
    Kind,
    detect_delimiter,
    kind_of,
    later_half,
    read_sample,
    usual_width,
)

_UNIT = re.compile(r"[(\[].*[)\]]|%|°.?|[^\W\d]{1,3}/[^\W\d]{1,3}\d?|[kMGmc]?(Wh?|Pa|Hz)|[kmc][gm]")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    width: int
    column: int
    name: str | None
    header_line: int | None
    units_line: int | None
    first_data_line: int
    has_legacy_bytes: bool
    has_decimal_commas: bool


def detect_layout(file: TextFile, options: ReadOptions, as_text: bool) -> Layout:
    first_line = 1 + (options.skip_rows or 0)
    sample = read_sample(file, first_line)
    delimiter = (
        options.delimiter
        or sample.declared_delimiter
        or detect_delimiter(sample, options.decimal, options.missing)
    )
    records = sample.records(delimiter)
    width = usual_width([row for row in records if any(row.fields) and row.text[0] not in "#`"])
    if all(row.text[0] == "#" for row in records):
        width = usual_width(records)
    rows = [record for record in records if not record.is_comment(width, as_text)]
    if not rows:
        # Raises if an unclosed quote is why there are none.
        list(split_records(sample.text, sample.line, delimiter))
        after = f" after --skip-rows {options.skip_rows}" if options.skip_rows else ""
        raise ValueError(f"the input has no rows{after}: it is empty or all comments")

    table = _Table([row for row in rows if any(row.fields)] or rows, width, options)
    header = table.find_header(as_text)
    units = table.units_below(header) if header and not as_text else None
    if header:
        start = (units or header).line + 1 + "".join((units or header).fields).count("\n")
        width = len(header.fields)
    else:
        titles = table.titles()
        start = max([row.line + 1 for row in titles], default=first_line)
        start += sample.declared_delimiter is not None and not titles
        first_row = next((row.line for row in rows if row.line >= start), start)
        comments = [
            row for row in records if row.line < first_row and row.is_comment(width, as_text)
        ]
        if comments:
            start = max(start, comments[-1].line + 1)
            if options.header is not False:
                header = _commented_header(comments[-1], delimiter, width)
    data = [row for row in table.rows if row.line >= start]
    if header is None and data:
        width = max(width, len(data[0].fields))

    names = header.fields if header else None
    column = choose_column(options, names, width, data, as_text)
    return Layout(
        delimiter=delimiter,
        width=width,
        column=column,
        name=as_western(names[column]) if names else None,
        header_line=header.line if header else None,
        units_line=units.line if units else None,
        first_data_line=start,
        has_legacy_bytes=has_undecoded_bytes(sample.text),
        has_decimal_commas=any(
            is_number(field) and parse_number(field, POINT) is None
            for row in data
            for field in row.fields
            if "," in field
        ),
    )


class _Table:
    """The sample's rows, judged by the columns that hold values further down."""

    def __init__(self, rows: list[Record], width: int, options: ReadOptions) -> None:
        self.rows = rows
        self._width = width
        self._options = options
        self._value_columns = self._find_value_columns(later_half(rows))
        self._value_columns = self._value_columns or self._find_value_columns(rows)
        self._usually_filled = sorted(map(_filled, later_half(rows)))[len(rows) // 4]

    def find_header(self, as_text: bool) -> Record | None:
        options = self._options
        if options.header is False:
            return None
        rows = self.rows
        if options.skip_rows is not None:
            rows = rows[:1]
        rows = [row for row in rows if not self._is_title(row)] or rows
        if named := [row for row in rows if self._names_column(row, first=row is rows[0])]:
            return max(named, key=_filled)
        first = rows[0]
        if not self._value_columns:
            if not options.header and all(self._kind(f) is Kind.MISSING for f in first.fields):
                return None
            if as_text and options.header is None and not _is_name(options.column):
                raise _header_or_data(first)
            return first

        end = next((at for at, row in enumerate(rows) if self._is_data(row)), len(rows))
        if candidates := [row for row in rows[:end] if self._is_wordy(row)]:
            fullest = max(map(_filled, candidates))
            candidates = [row for row in candidates if _filled(row) == fullest]
            # Notes are set off by an empty row; of adjacent rows, the later may be bad data.
            set_off = [b for a, b in pairwise(candidates) if b.line > a.line + 1]
            return set_off[-1] if set_off else candidates[0]
        if options.header or _has_numbered_columns(first):
            return first
        if self._count(first)[1]:
            raise _header_or_data(first)
        return None

    def units_below(self, header: Record) -> Record | None:
        below = [row for row in self.rows if row.line > header.line]
        if len(below) < 2 or any(self._kind(field).is_value for field in below[0].fields):
            return None
        row = below[0]
        words = [field for field in self._cells(row) if self._kind(field) is Kind.WORD]
        # Several different words in columns of values are no slip of the hand.
        if len(set(words)) > 1 or (words and _UNIT.fullmatch(as_western(words[0]))):
            return row
        return None

    def titles(self) -> list[Record]:
        """The rows above a table that has no header."""
        if self._options.skip_rows is not None:
            return []
        end = next((at for at, row in enumerate(self.rows) if not self._is_title(row)), 0)
        return self.rows[:end]

    def _find_value_columns(self, rows: list[Record]) -> list[int]:
        values, words = [0] * self._width, [0] * self._width
        for row in rows:
            for column, field in enumerate(row.fields[: self._width]):
                kind = self._kind(field)
                values[column] += kind.is_value
                words[column] += kind is Kind.WORD
        return [at for at in range(self._width) if values[at] and 2 * values[at] >= words[at]]

    def _kind(self, field: str) -> Kind:
        return kind_of(field, self._options.missing)

    def _cells(self, row: Record) -> list[str]:
        return [row.fields[at] for at in self._value_columns if at < len(row.fields)]

    def _count(self, row: Record) -> tuple[int, int]:
        """How many values and how many words the row has where values belong."""
        kinds = [self._kind(field) for field in self._cells(row)]
        return sum(kind.is_value for kind in kinds), kinds.count(Kind.WORD)

    def _is_title(self, row: Record) -> bool:
        lone_word = len(row.fields) == 1 and self._kind(row.fields[0]) is Kind.WORD
        return self._width > 1 and lone_word

    def _is_wordy(self, row: Record) -> bool:
        values, words = self._count(row)
        return words > values and not self._is_setting(row)

    def _is_data(self, row: Record) -> bool:
        values, words = self._count(row)
        return values > 0 and words == 0 and not self._is_setting(row)

    def _is_setting(self, row: Record) -> bool:
        """A row such as `Exported,2024-01-05` above a wider table."""
        return (
            self._usually_filled > 2
            and not any(row.fields[2:])
            and self._kind(row.fields[0]) is Kind.WORD
        )

    def _names_column(self, row: Record, *, first: bool) -> bool:
        name = self._options.column
        if not isinstance(name, str) or (name.isdecimal() and int(name) < self._width):
            return False
        # A name that is a year, say, can head a column only from above the data.
        plausible = first if self._kind(name).is_value else not self._is_data(row)
        return plausible and bool(find_name(name, row.fields))


def _is_name(column: str | int | None) -> bool:
    return isinstance(column, str) and not column.isdecimal()


def _filled(row: Record) -> int:
    return sum(map(bool, row.fields))


def _has_numbered_columns(row: Record) -> bool:
    """`Country,2019,2020`, or `,0,1` as pandas writes a frame without names."""
    numbers = [int(field) for field in row.fields if field.isdecimal() and len(field) <= 4]
    if not numbers or numbers != list(range(numbers[0], numbers[0] + len(numbers))):
        return False
    if not row.fields[0]:
        return numbers[0] == 0 and len(numbers) == len(row.fields) - 1
    return len(numbers) > 1 and 1800 <= numbers[0] <= 2200 and kind_of(row.fields[0]) is Kind.WORD


def _commented_header(comment: Record, delimiter: str, width: int) -> Record | None:
    """The names in a last comment such as `# time,value`, as numpy.savetxt writes them."""
    text = comment.text.lstrip("# ").replace('"', "")
    names = next(split_records(text + "\n", comment.line, delimiter))
    if comment.text[0] != "#" or len(names.fields) != width:
        return None
    if any(kind_of(name).is_value for name in names.fields):
        return None
    return names if delimiter != ONE_COLUMN or len(text.split()) <= 3 else None


def _header_or_data(row: Record) -> ValueError:
    return ValueError(
        f"line {row.line}: {shorten(as_western(row.text))!r} could be a header or data; "
        "pass --header, --no-header or --skip-rows"
    )
