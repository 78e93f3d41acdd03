"""The first rows of a file, and the delimiter that makes a table of them."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from .cells import is_missing, shape_of
from .date_syntax import parse_date_shape
from .decoding import LONGEST_ROW, TextFile, as_western
from .number_syntax import COMMA, is_number
from .records import (
    BLANKS,
    ONE_COLUMN,
    OpenQuoteError,
    Record,
    split_records,
)

# Enough for the table to outweigh the notes above it.
_SAMPLE_ROWS = 400
_SAMPLE_CHARACTERS = 1 << 18
# The likelier to occur inside a cell, the later.
_DELIMITERS = ("\t", ";", "|", ",")
_DELIMITER_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_CONTENT_LINE = re.compile(r"^(?!#+\s)[^\S\n]*\S", re.MULTILINE)


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    BOOLEAN = auto()
    WORD = auto()

    @property
    def is_value(self) -> bool:
        return self not in (Kind.MISSING, Kind.WORD)


def kind_of(text: str, missing: str | None = None) -> Kind:
    if text == missing:
        return Kind.MISSING
    return Kind.WORD if len(text) > 1000 else _kind_of_shape(shape_of(as_western(text)))


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> Kind:
    if is_missing(shape):
        return Kind.MISSING
    if is_number(shape):
        return Kind.NUMBER
    if shape.lower() in ("true", "false"):
        return Kind.BOOLEAN
    return Kind.DATE if parse_date_shape(shape) else Kind.WORD


@dataclass(frozen=True)
class Sample:
    text: str
    line: int
    # From the `sep=;` line that Excel understands.
    declared_delimiter: str | None

    def records(self, delimiter: str) -> list[Record]:
        """The records that are not blank, comments included."""
        records: list[Record] = []
        rows = 0
        # The sample may end inside a quoted cell; reading the column reports a real fault.
        with suppress(OpenQuoteError):
            for record in split_records(self.text, self.line, delimiter):
                if record.fields:
                    records.append(record)
                    rows += not record.is_plain_comment
                if rows == _SAMPLE_ROWS:
                    break
        return records

    def rows(self, delimiter: str) -> list[Record]:
        return [
            row for row in self.records(delimiter) if any(row.fields) and row.text[0] not in "#`"
        ]


def read_sample(file: TextFile, first_line: int) -> Sample:
    start, text = first_line, ""
    for line, block in file.blocks(first_line):
        if len(text) >= _SAMPLE_CHARACTERS and not _CONTENT_LINE.search(text):
            start, text = line, ""
        text += block
        enough = len(text) >= _SAMPLE_CHARACTERS and text.count("\n") > 20
        if (enough or len(text) > LONGEST_ROW) and _CONTENT_LINE.search(text):
            break
    if declaration := _DELIMITER_LINE.match(text):
        return Sample(text[declaration.end() :], start + 1, declaration[1])
    return Sample(text, start, None)


def later_half(rows: list[Record]) -> list[Record]:
    """Rows that can be trusted to be data rather than a title or a header."""
    return rows[len(rows) // 2 :]


def usual_width(rows: list[Record]) -> int:
    counts = Counter(len(row.fields) for row in later_half(rows))
    return max(counts, key=lambda width: (counts[width], width), default=1)


def detect_delimiter(sample: Sample, decimal: str | None, missing: str | None) -> str:
    scores = {delimiter: _score(sample.rows(delimiter)) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    if not scores[best][0]:
        best = BLANKS if _is_aligned_table(sample.rows(BLANKS)) else ONE_COLUMN
    if best in (COMMA, BLANKS) and _splits_values(sample, best, decimal, missing):
        return ONE_COLUMN
    return best


def _score(rows: list[Record]) -> tuple[bool, bool, float]:
    """Whether the rows are a table, whether it has values, and how regular it is."""
    body = later_half(rows)
    split = [row for row in body if len(row.fields) > 1]
    has_values = any(kind_of(field).is_value for row in split[:20] for field in row.fields[:50])
    width = usual_width(split)
    # The whole of a short file counts, so that a footer cannot outvote its table.
    is_table = bool(split) and (
        2 * len(split) > len(body) or 2 * sum(len(row.fields) > 1 for row in rows) > len(rows)
    )
    if not is_table:
        return False, False, 0
    # Splitting `a;1,5` at its comma leaves a cell that holds another delimiter.
    leftovers = sum(any(mark in row.fields[0] for mark in ";\t") for row in split)
    regular = sum(len(row.fields) == width for row in rows)
    return True, has_values, regular - (2 * leftovers if leftovers == len(split) else 0)


def _is_aligned_table(rows: list[Record]) -> bool:
    width = usual_width(rows)
    body = later_half(rows)
    if width == 1 or 10 * sum(len(row.fields) == width for row in body) < 8 * len(body):
        return False
    last = next(row for row in reversed(body) if len(row.fields) == width)
    kinds = [kind_of(field) for field in last.fields]
    values = sum(kind is not Kind.WORD for kind in kinds)
    # `5 kg` and `900 g` are not a table, but `name size` above `a 5` is.
    return values > 1 or (values == 1 and kinds[0] is Kind.WORD and _has_names(rows[0], width))


def _has_names(row: Record, width: int) -> bool:
    return len(row.fields) == width and not any(kind_of(field).is_value for field in row.fields)


def _splits_values(
    sample: Sample, delimiter: str, decimal: str | None, missing: str | None
) -> bool:
    """Whether the delimiter is rather a part of cells such as `1,5` and `2024-01-05 12:00`."""
    lines = sample.rows(ONE_COLUMN)
    kinds = [kind_of(line.fields[0], missing) for line in lines]
    start = next((at for at, kind in enumerate(kinds) if kind is not Kind.WORD), len(kinds))
    if start == len(kinds) or 4 * kinds[start:].count(Kind.WORD) > len(kinds) - start:
        return False
    if delimiter == decimal:
        return True
    rows = sample.rows(delimiter)
    width = usual_width(rows)
    # Splitting a date at a comma or a blank leaves no columns worth having.
    if Kind.DATE in kinds and not (start and len(rows[start - 1].fields) == width):
        return True
    if start and len(rows) >= start:
        return len(rows[start - 1].fields) == 1
    return any(len(row.fields) == 1 for row in rows) and Kind.WORD not in kinds
