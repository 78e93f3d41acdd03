"""The first rows of a file, and the delimiter that makes a table of them."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import chain

from ..._messages import option, warn
from ..._types.number_syntax import COMMA
from ..base import ReadOptions
from .decoding import LONGEST_ROW, Block, decoded
from .kinds import Kind
from .records import BLANKS, ONE_COLUMN, PLAIN_COMMENT, OpenQuoteError, Record, split_records

# Enough for the table to outweigh the notes above it.
_SAMPLE_ROWS = 400
_SAMPLE_BYTES = 1 << 18
# The likelier to occur inside a cell, the later.
DELIMITERS = "\t;|,"
_DELIMITER_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_CONTENT_LINE = re.compile(rb"^(?!#+\s)[^\S\n]*\S", re.MULTILINE)
_AFTER_SECONDS = re.compile(r".*:\d\d:\d\d,(\d+)")


class Sample:
    """Takes the first blocks. `blocks` gives them back, followed by the rest."""

    def __init__(self, blocks: Iterator[Block], options: ReadOptions) -> None:
        taken: list[Block] = []
        size = lines = 0
        for block in blocks:
            taken.append(block)
            if size or _CONTENT_LINE.search(block.data):
                size, lines = size + len(block.data), lines + len(block.lines)
            elif block.data.strip() and sum(len(each.data) for each in taken) > LONGEST_ROW:
                # Of endless comments, only the last can name columns.
                del taken[:-1]
            if size > LONGEST_ROW or (size >= _SAMPLE_BYTES and lines > 20):
                break
        self.blocks = chain(taken, blocks)
        self.text = decoded(b"".join(block.data for block in taken))
        self.line = taken[0].lines.start if taken else 1
        self._markers, self.records = options.missing, cache(self._records)
        # From the `sep=;` line that Excel understands.
        self.declaration = _DELIMITER_LINE.match(self.text)
        if self.declaration:
            self.text, self.line = self.text[self.declaration.end() :], self.line + 1

    def _records(self, delimiter: str) -> list[Record]:
        """The records that are not blank, comments included."""
        records: list[Record] = []
        rows = size = 0
        # The sample may end inside a quoted cell; reading the column reports a real fault.
        with suppress(OpenQuoteError):
            for record in split_records(self.text, self.line, delimiter, self._markers):
                if record.fields:
                    records.append(record)
                if record.fields and not PLAIN_COMMENT.match(record.text):
                    rows, size = rows + 1, size + len(record.text)
                if rows == _SAMPLE_ROWS or (rows > 20 and size > _SAMPLE_BYTES):
                    break
        return records

    def rows(self, delimiter: str) -> list[Record]:
        return without_legend(plain_rows(self.records(delimiter)))


def plain_rows(records: list[Record]) -> list[Record]:
    return [row for row in records if any(row.fields) and row.text[0] not in "#`"]


def without_legend(rows: list[Record]) -> list[Record]:
    """Up to the notes below the last values, lest a long legend outvote a short table."""
    # One row with a number in it may as well be a title or a line of prose.
    widths = Counter(len(row.fields) for row in rows if row.values)
    table = [at for at, row in enumerate(rows) if row.values and widths[len(row.fields)] > 1]
    end = table[-1] + 1 if table else len(rows)
    if end == len(rows) or any(len(row.values) > max(1, len(row.words)) for row in rows[end:]):
        return rows
    is_set_off = rows[end].after_gap and rows[end].filled <= len(rows[end - 1].fields)
    return rows[:end] if is_set_off or rows[end].is_prose else rows


def later_half(rows: list[Record]) -> list[Record]:
    """Rows that can be trusted to be data rather than a title or a header."""
    return rows[len(rows) // 2 :]


def usual_width(rows: list[Record]) -> int:
    counts = Counter(len(row.fields) for row in later_half(rows))
    return max(counts, key=lambda width: (counts[width], width), default=1)


def detect_delimiter(sample: Sample, options: ReadOptions) -> str:
    if sample.declaration:
        return sample.declaration[1]
    scores = {mark: _score(sample.rows(mark) if mark in sample.text else []) for mark in DELIMITERS}
    if not scores[best := max(scores, key=scores.__getitem__)][0]:
        best = BLANKS if _is_aligned_table(sample.rows(BLANKS)) else ONE_COLUMN
    if best in (COMMA, BLANKS) and _splits_values(sample, best, options):
        return ONE_COLUMN
    if best == COMMA and _has_commas_only_in_numbers(rows := sample.rows(BLANKS)):
        if not rows[0].values and not any(row.words for row in rows[1:]):
            return BLANKS
        if all(not row.words for row in rows) and all(row.words for row in sample.rows(COMMA)):
            warn(
                f"{rows[0]} is split at commas; if they are in numbers, "
                f"pass {option('delimiter', 'space')}"
            )
    return best


def _has_commas_only_in_numbers(rows: list[Record]) -> bool:
    """Whether blanks make a regular table of them, such as `t v` above `1 5,6`."""
    return len({len(row.fields) for row in rows}) == 1 < len(rows[0].fields) and all(
        kind is Kind.NUMBER or COMMA not in field
        for row in rows
        for field, kind in zip(row.fields, row.kinds, strict=True)
    )


def _score(rows: list[Record]) -> tuple[bool, bool, float]:
    """Whether the rows are a table, whether it has values, and how regular it is."""
    body = later_half(rows)
    split = [row for row in body if len(row.fields) > 1]
    width = usual_width(split)
    # The whole of a short file counts, so that a footer cannot outvote its table.
    is_mostly_split = 2 * sum(len(row.fields) > 1 for row in rows) > len(rows)
    if not split or not (2 * len(split) > len(body) or is_mostly_split):
        return False, False, 0
    # Splitting `a;1,5` at its comma leaves a cell that holds another delimiter.
    leftovers = sum(any(mark in row.fields[0] for mark in ";\t") for row in split)
    regular = sum(len(row.fields) == width for row in rows)
    regular -= 2 * leftovers if leftovers == len(split) else 0
    return True, any(row.values for row in split[:20]), regular


def _is_aligned_table(rows: list[Record]) -> bool:
    width, body = usual_width(rows), later_half(rows)
    if width == 1 or 10 * sum(len(row.fields) == width for row in body) < 8 * len(body):
        return False
    last = next(row for row in reversed(body) if len(row.fields) == width)
    has_names = len(rows[0].fields) == width and not rows[0].values
    values = width - len(last.words)
    # `5 kg` and `900 g` are not a table, but `name size` above `a 5` is.
    return values > 1 or (values == 1 and 0 in last.words and has_names)


def _splits_values(sample: Sample, delimiter: str, options: ReadOptions) -> bool:
    """Whether the delimiter is rather a part of cells such as `1,5` and `2024-01-05 12:00`."""
    lines = sample.rows(ONE_COLUMN)
    kinds = [line.kinds[0] for line in lines]
    start = next((at for at, kind in enumerate(kinds) if kind is not Kind.WORD), len(kinds))
    if start == len(kinds) or 4 * kinds[start:].count(Kind.WORD) > len(kinds) - start:
        return False
    if delimiter == options.decimal or (start and lines[start - 1].has_name(options.column)):
        return True
    rows = sample.rows(delimiter)
    above = len(rows[start - 1].fields) if 0 < start <= len(rows) else None
    is_unasked = delimiter == BLANKS and options.column is None
    if Kind.DATE in kinds and (is_unasked or above != usual_width(rows)):
        # Splitting a date at a comma or a blank leaves no columns worth having, as a rule.
        return delimiter == BLANKS or above == 1 or not _ends_in_integers(lines[start:])
    if above:
        return above == 1
    return any(len(row.fields) == 1 for row in rows) and Kind.WORD not in kinds


def _ends_in_integers(lines: list[Record]) -> bool:
    """Whether `12:00:00,50` is a time and an integer. Logs write 3, 6 or 9 digits of a second."""
    matches = [_AFTER_SECONDS.fullmatch(line.fields[0]) for line in lines if line.values]
    if not all(matches):
        return False
    if {len(match[1]) for match in matches if match} not in ({3}, {6}, {9}):
        return True
    warn(f"{lines[0]} is read as one time; if it is two columns, pass {option('delimiter', ',')}")
    return False
