"""Printing answers as CSV or JSON, a part at a time."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._sources.base import ReadOptions, join_batches
from .._sources.missing import absent
from .._sources.opening import open_source
from .._types.column_type import ColumnType
from .._types.formatting import as_spreadsheet_text, format_values
from .._types.point import Point
from .console import answer, printable

_JSON_LITERAL = re.compile(r"true|false|-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_ROWS_AT_ONCE = 1 << 14


class _Text(str):
    """A user's text, which must not be taken for a number or a formula."""


Cells = list[str | None]


def _arrow_cells(column: Any) -> Cells:
    if "string" in str(column.type):
        return [text if text is None else _Text(text) for text in column.to_pylist()]
    with open_source(column, ReadOptions(true_values=True)) as source:
        batch = join_batches(source.batches(), source.dtype)
    nulls = absent(batch)
    texts = iter(format_values(batch.values[~nulls], ColumnType(source.dtype, source.zone)))
    return [None if null else next(texts) for null in nulls.tolist()]


def _parts(answers: Any) -> Iterator[tuple[list[str], list[Cells]]]:
    """The names and the cells of the columns, for some rows at a time, and at least once."""
    if isinstance(answers, Point):
        found = np.flatnonzero(answers.position >= 0)
        for start in range(0, len(found) or 1, _ROWS_AT_ONCE):
            rows = found[start : start + _ROWS_AT_ONCE]
            columns = answers.position, answers.time, answers.value
            cells: list[Any] = [
                format_values(np.asarray(one)[rows], ColumnType.of(one)) for one in columns
            ]
            yield ["position", "time", "value"], cells
    elif hasattr(answers, "schema"):
        for start in range(0, len(answers) or 1, _ROWS_AT_ONCE):
            yield (
                answers.schema.names,
                list(map(_arrow_cells, answers.slice(start, _ROWS_AT_ONCE).columns)),
            )
    else:
        for part in answers:
            yield from _parts(part)


def _json_cell(text: str | None) -> str:
    if text is None or isinstance(text, _Text):
        return printable(json.dumps(text, ensure_ascii=False))
    return text if _JSON_LITERAL.fullmatch(text) else json.dumps(text.replace("inf", "Infinity"))


def _csv_lines(rows: Iterable[Iterable[str | None]]) -> str:
    text = io.StringIO()
    safe = (
        [printable(as_spreadsheet_text(cell)) if isinstance(cell, _Text) else cell for cell in row]
        for row in rows
    )
    csv.writer(text, lineterminator="\n").writerows(safe)
    return text.getvalue().removesuffix("\n")


def print_answers(answers: Any, as_json: bool) -> int:
    """A Point of arrays, an Arrow table, or an iterable of those. Returns the number of rows."""
    count, held = 0, "["
    for number, (names, columns) in enumerate(_parts(answers)):
        rows = list(zip(*columns, strict=True))
        count += len(rows)
        if not as_json and (
            lines := [list(map(_Text, names))] * (number == 0) + list(map(list, rows))
        ):
            answer(_csv_lines(lines))
        elif as_json and rows:
            keys = [_json_cell(_Text(name)) for name in names]
            pairs = (zip(keys, map(_json_cell, row), strict=True) for row in rows)
            objects = [" {" + ", ".join(map(": ".join, row)) + "}" for row in pairs]
            # The last line waits, as only the next part tells whether it needs a comma.
            answer("\n".join([held + "," * (held != "["), *(line + "," for line in objects[:-1])]))
            held = objects[-1]
    if as_json:
        answer(f"{held}\n]" if count else "[]")
    return count
