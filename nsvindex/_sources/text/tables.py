"""What a table's columns hold, and which table is meant where a file has several."""

from collections import Counter
from itertools import pairwise, takewhile

from ..._messages import option, warn
from ..base import ReadOptions
from ..columns import column_number
from .kinds import Kind
from .records import Record
from .sample import plain_rows


class Columns:
    """What the columns hold: the measure for rows near the table's edges."""

    def __init__(self, rows: list[Record], width: int) -> None:
        self.width = width
        # Of the columns that hold values.
        self.kinds: dict[int, Kind] = {}
        for column in range(width):
            found = [row.kinds[column] for row in rows if column in row.values]
            if found and 2 * len(found) >= sum(column in row.words for row in rows):
                self.kinds[column] = Counter(found).most_common(1)[0][0]
        self.values = set(self.kinds)

    def is_undated(self, row: Record, others: list[Record]) -> bool:
        """Whether the row starts with a word of its own where the others, but a few, have dates."""
        at = row.lead
        words = [other.fields[at] for other in others if at in other.words]
        is_odd = at in row.words and row.fields[at][0].isalpha() and row.fields[at] not in words
        return is_odd and len(words) < 5 and self.width > 1 and self.kinds.get(at) is Kind.DATE

    def count(self, row: Record) -> tuple[int, int]:
        """How many values and how many words the row has where values belong."""
        return len(row.values & self.values), len(row.words & self.values)

    def fit(self, row: Record) -> bool:
        """Whether the row has values where they belong, and nothing else there."""
        found = [row.kinds[at] is self.kinds[at] for at in (row.values | row.words) & self.values]
        return bool(found) and all(found) and not any(row.fields[self.width :])


def table_starts(rows: list[Record]) -> list[int]:
    """Where a new header follows rows of values. One that is repeated starts no new table."""
    starts, headers = [], set[str]()
    for above, below in pairwise([-1, *(at for at, row in enumerate(rows) if row.values)]):
        between, old, new = rows[above + 1 : below], rows[above], rows[below]
        # Words above values may also be bad cells, so it takes two of three signs.
        gap = any(row.after_gap for row in between) and not new.after_gap
        swapped = old.words & new.values or old.values & new.words
        signs = gap + bool(swapped or len(old.fields) != len(new.fields))
        for at, row in enumerate(between if above >= 0 else [], above + 1):
            covers = row.filled > 1 and new.values - {0} <= row.words
            differ = len(row.words_in(new.values)) > 1
            if covers and signs + differ > 1 and row.text not in headers:
                starts.append(at)
                break
        headers.update(row.text for row in between)
    return starts


def choose_table(records: list[Record], options: ReadOptions) -> tuple[int, int | None]:
    """The line where the chosen table starts, or 0, and the line where the next one does."""
    rows = plain_rows(records)
    starts = [] if options.header is False else table_starts(rows)
    starts = [at for at in starts if not rows[at].is_setting]
    tables = [rows[start:stop] for start, stop in pairwise([0, *starts, len(rows)])]
    named = [t for t in tables if any(row.has_name(options.column) for row in _head(t))]
    is_name = options.column is not None and column_number(options.column) is None
    if not starts or (is_name and not named):
        return 0, None
    at = 0 if options.skip_rows is not None else tables.index(_main_table(named or tables))
    for table in tables[at + 1 : at + 2] or [t for t in tables if _size(t) > _size(tables[at])]:
        warn(
            f"{table[0]} starts another table; to read that, "
            f"pass {option('skip_rows', table[0].line - 1)}"
        )
    return tables[at][0].line if at else 0, tables[at + 1][0].line if tables[at + 1 :] else None


def _head(table: list[Record]) -> list[Record]:
    return list(takewhile(lambda row: not row.values, table))


def _size(table: list[Record]) -> int:
    return sum(bool(row.values) for row in table)


def _main_table(tables: list[list[Record]]) -> list[Record]:
    *upper, last = tables
    if all(_is_preamble(table, last) for table in upper):
        return last
    *_, second, largest = sorted(tables, key=_size)
    if _size(largest) > 2 * _size(second):
        return largest
    tops = (next((row for row in table if row.filled > 1), table[0]) for table in tables)
    choices = " or ".join(f"{option('skip_rows', row.line - 1)}" for row in tops)
    raise ValueError(f"{tables[1][0]} starts a second table; choose a table with {choices}")


def _is_preamble(table: list[Record], below: list[Record]) -> bool:
    """One row of facts about the data, or settings such as `Height,2168`."""
    if any(row.filled > 1 for row in _head(table)) and _size(table) >= _size(below):
        is_unlike = any(0 in row.values or len(row.fields) > 2 for row in below)
        return is_unlike and all(0 in row.words and row.filled < 3 for row in table)
    return _size(table) == 1 or all(0 in row.words for row in table)
