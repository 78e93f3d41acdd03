"""The rows that head a table: the one with the names, and those of units and the like below it."""

import re
from itertools import pairwise, takewhile

from ..._messages import option, warn
from ..._messages import options as advised
from ..base import ReadOptions
from ..columns import column_number
from .decoding import as_western
from .kinds import Kind, kind_of
from .options import compares_text
from .records import Record
from .sample import later_half, without_legend
from .tables import Columns

UNIT = re.compile(
    r"[(\[].*[)\]]|[%$€£¥₹‰℃℉]|°.?|[dD]eg ?[CFK]?|[^\W\d]{1,3}/[^\W\d]{1,3}\d?|EUR|USD|GBP"
    r"|[Vv]olts?|[kMGhmcµ]?(Wh?|Pa|Hz|V|bar)|[kmcµn]?[ms]|[kmcµ][gA]|sec|min|ppm|rpm|dBm?"
)
_DASHES = re.compile(r"[-\u2013\u2014]*")
_TITLE = re.compile(r"(?=.*\s)[^()\[\]]+|.*:")


class HeaderFinder:
    """Judges the first rows by all their cells, so that each column starts on the same line."""

    def __init__(self, rows: list[Record], width: int, options: ReadOptions) -> None:
        self._rows, self._options = rows, options
        body = without_legend(rows)
        self._columns = Columns(later_half(body), width)
        self._columns = self._columns if self._columns.values else Columns(body, width)
        self._usually_filled = sorted(row.filled for row in later_half(rows))[len(rows) // 4]

    def find(self, all_rows: list[Record]) -> tuple[list[Record], int]:
        """The header from its row of names on, and the first line below it or below any titles."""
        names, count = self._names(), self._options.header_rows
        if names is None:
            first = next((row for row in self._rows if not self._is_title(row)), self._rows[0])
            has_titles = first is not self._rows[0] and self._options.skip_rows is None
            return [], first.line if has_titles else 0
        below = [row for row in self._rows if row.line > names.line]
        if below and self._is_set_off_title(names, below):
            return [], below[0].line
        top = at = all_rows.index(names)
        for row in all_rows[:at]:
            fits = self._columns.fit(row) and row.filled >= names.filled
            if fits or len(row.values) >= max(2, len(row.words)):
                warn(f"{row} is left out, as it is above the header on line {names.line}")
                break
        header = self._extended(names, below)
        if count is None:
            return header, header[-1].next_line
        # The count may take in full rows above the names, such as a logger's description.
        while top and top + count > at + len(header) and not all_rows[top].after_gap:
            if all_rows[top - 1].filled < 2 or len(all_rows[top - 1].fields) < self._columns.width:
                break
            top -= 1
        header = all_rows[at : top + count]
        return header, names.line + count if self._columns.width == 1 else header[-1].next_line

    def _names(self) -> Record | None:
        options, columns = self._options, self._columns
        if options.header is False:
            return None
        rows = self._rows if options.skip_rows is None else self._rows[:1]
        rows = [row for row in rows if not self._is_title(row)] or rows
        if named := [row for row in rows if self._names_column(row, first=row is rows[0])]:
            return max(named, key=lambda row: min(row.filled, columns.width))
        first = rows[0]
        above = takewhile(lambda row: not self._is_data(row), rows)
        if candidates := [row for row in above if self._count(row)[0] < self._count(row)[1]]:
            # A logger describes itself in a row of its own, which has more cells than the table.
            sizes = [r.filled * (not r.values or r.filled <= columns.width) for r in candidates]
            candidates = [row for at, row in enumerate(candidates) if sizes[at] == max(sizes)]
            # Notes are set off by an empty row; of adjacent rows, the later may be bad data.
            set_off = [b for a, b in pairwise(candidates) if b.line > a.next_line]
            return set_off[-1] if set_off else candidates[0]
        is_lone = columns.width > 1 and first.filled == 1 and 0 in first.words & columns.values
        # R writes no name above the names of the rows.
        is_short = len(first.words) == len(first.fields) == columns.width - 1
        if options.header or is_lone or is_short or _has_numbered_columns(first):
            return first
        if not (columns.count(first)[1] if columns.values else first.values | first.words):
            return None
        if not columns.values and not compares_text(options) and _is_measured(first, rows[1:]):
            return None
        is_name = options.column is not None and column_number(options.column) is None
        if not columns.values and (is_name or not compares_text(options)):
            return first
        raise ValueError(
            f"{first} could be a header or data; "
            f"pass {option('header', True)} or {option('header', False)}"
        )

    def _is_set_off_title(self, row: Record, below: list[Record]) -> bool:
        """In a lone column, the blank line below a line of words may also be its first cell."""
        options = self._options
        is_meant = options.header or options.skip_rows is not None or row.has_name(options.column)
        gaps = [other.after_gap for other in below if other.values]
        if is_meant or row.filled > 1 or not below[0].values or not gaps[0] or any(gaps[1:]):
            return False
        if self._columns.width > 1:
            return 0 in row.words
        if _TITLE.fullmatch(row.fields[0]):
            warn(
                f"{row} is read as a title; if it heads a column with a gap, "
                f"pass {option('header', True)}"
            )
            return True
        advice = f"if it is a title, pass {option('skip_rows', below[0].line - 1)}"
        warn(f"{row} is read as a header, and the blank line below it as missing; {advice}")
        return False

    def _extended(self, names: Record, below: list[Record]) -> list[Record]:
        header, is_sure = [names], True
        # With no other column to judge a row by, any word is text.
        if self._columns.width == 1 and compares_text(self._options):
            return header
        for at, row in enumerate(below):
            if (certainty := self._heads(row, below[at + 1 :], header)) is None:
                break
            header.append(row)
            is_sure &= certainty
        if not is_sure and self._options.header_rows is None:
            flags = header_flags(names, len(header) - 1)
            warn(f"{header[-1]} is read as part of the header; if it is data, pass {flags}")
        return header

    def _heads(self, row: Record, below: list[Record], header: list[Record]) -> bool | None:
        """True if the row belongs to the header, False if it likely does, and None if not."""
        columns = self._columns
        if not (data := [other for other in below if columns.count(other)[0]]):
            return None
        if row.text[0] == "#" == header[0].text[0] and not row.values:
            return True
        if row.is_setting and header[0].is_setting and columns.kinds.get(0) is Kind.DATE:
            return True
        # Words count only in columns that have none further down.
        words = row.words_in(columns.values.difference(*(other.words for other in data)))
        if values := columns.count(row)[0]:
            # Units beside a constant, such as `s,V,1`, or `Ticker,7203` above dates.
            is_wordy = len(words) > values and min(columns.values) in row.words
            return False if is_wordy or columns.is_undated(row, data) else None
        own = {word for word in row.fields if not any(word in other.fields for other in data)}
        units = {word for word in own if UNIT.fullmatch(as_western(word))}
        # Several different words in columns of values are no slip of the hand.
        if len(words) > 1 or units & row.words_in(columns.values):
            return row.words_in(row.words - columns.values) <= units
        is_dashes = all(map(_DASHES.fullmatch, row.fields))
        is_dashes &= not any(set(row.fields) & set(other.fields) - {""} for other in below)
        if columns.width == 1:
            if is_dashes and self._options.header_rows is None and not self._options.missing:
                warn(f"{row} is read as missing; for a unit, pass {header_flags(header[0], 2)}")
            return None
        # A date, or the first cell, that every row of data has.
        keys = {at for at, kind in columns.kinds.items() if kind is Kind.DATE} | ({0} - row.words)
        gaps = (keys - r.values - r.words for r in below if r.values or not r.words)
        lacks_key = bool(keys.difference(row.values, *gaps))
        if words:
            return len(header) > 1 if lacks_key or (len(header) > 1 and row.filled == 1) else None
        if is_dashes or (lacks_key and all(map(_DASHES.fullmatch, row.fields))):
            return False
        # pandas writes the name of a frame's index below a header of several rows.
        is_unnamed = len(header) > 1 and not any(above.fields[0] for above in header)
        return False if is_unnamed and row.words == {0} and row.filled == 1 else None

    def _is_title(self, row: Record) -> bool:
        return self._columns.width > 1 and row.kinds == [Kind.WORD]

    def _count(self, row: Record) -> tuple[int, int]:
        """As `Columns.count`, but nothing for a setting such as `Height,2` above a wider table."""
        is_setting = self._usually_filled > 2 and not any(row.fields[2:]) and 0 in row.words
        return (0, 0) if is_setting else self._columns.count(row)

    def _is_data(self, row: Record) -> bool:
        return self._count(row)[0] > self._count(row)[1] == 0

    def _names_column(self, row: Record, *, first: bool) -> bool:
        name = self._options.column
        if not row.has_name(name) or column_number(name) in range(self._columns.width):
            return False
        # A name that is a year, say, can head a column only from above the data.
        return first if kind_of(str(name)).is_value else not self._is_data(row)


def header_flags(names: Record, count: int) -> str:
    """How to say that the header has `count` rows, from its row of names on."""
    return advised(**{"skip_rows": names.line - 1} if names.line > 1 else {}, header_rows=count)


def _is_measured(row: Record, below: list[Record]) -> bool:
    """Whether its words, such as `25.6°C`, differ from those below only in their digits."""
    outlines = {re.sub(r"-?\d[\d.]*", "9", each.text) for each in [row, *below[:1]]}
    return len(outlines) == 1 and "9" in outlines.pop()


def _has_numbered_columns(row: Record) -> bool:
    """`Country,2019,2020`, or `,0,1` as pandas writes a frame without names."""
    numbers = [int(field) for field in row.fields if field.isdecimal() and len(field) <= 4]
    if not numbers or numbers != list(range(numbers[0], numbers[0] + len(numbers))):
        return False
    if not row.fields[0]:
        return numbers[0] == 0 and len(numbers) == len(row.fields) - 1
    return len(numbers) > 1 and 1800 <= numbers[0] <= 2200 and 0 in row.words
