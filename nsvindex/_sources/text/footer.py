"""Totals, notes, legends and tables below the data. All of a row's cells decide what it is."""

import math
import re
from typing import cast

from ..._messages import option, warn
from ..._types.number_syntax import COMMA, POINT, parse_number
from .decoding import as_western
from .records import Record
from .tables import Columns, table_starts

_SUMMARY = re.compile(
    r"(?:(?P<total>(?:grand )?totals?|totale|totaal|summe|gesamt(?:summe)?|insgesamt|итого"
    r"|合[计計]|(?P<name>suma?))|(?P<mean>mean|average|avg|mittelwert|durchschnitt|moyenne)"
    r"|min(?:imum)?|max(?:imum)?|median|count|std|stdev)\.?:?",
    re.IGNORECASE,
)


def find_footer(
    rows: list[Record], columns: Columns, is_whole: bool, has_times: bool
) -> Record | None:
    """The footer's first row among the file's last, which may be the whole table."""
    rows = [row for row in rows if row.filled]
    end = _set_off(rows, columns) if columns.width > 1 and columns.values else len(rows)
    while end and _is_note(rows[end - 1], rows[: end - 1], columns):
        end -= 1
    while end > 1 and columns.width > 1 and _is_summary(rows[:end], columns, is_whole):
        end -= 1
    label = _label(rows[end - 1], rows[: end - 1]) if min(end, columns.width) > 1 else None
    if label and label["total"] and not (is_whole and label["name"]):
        advice = f"pass {option('skip_footer', rows[-1].next_line - rows[end - 1].line)}"
        warn(f"{rows[end - 1]} is kept, as it is not the sum; if it is a total, {advice}")
    elif min(end, columns.width) > 1 and not has_times and _is_bare_total(rows[:end], is_whole):
        # Where times are read, such a row is left out for having none.
        advice = f"pass {option('skip_footer', rows[-1].next_line - rows[end - 1].line)}"
        warn(f"{rows[end - 1]} is kept, but looks like a total without a label; if it is, {advice}")
    for row in rows[end:]:
        values, words = columns.count(row)
        is_full = len(row.fields) == columns.width and (row.filled > 1 or not words)
        if values or is_full or not row.is_prose:
            advice = f"pass {option('skip_footer', rows[-1].next_line - row.next_line)}"
            warn(f"{row} is left out as a footer; if it is data, {advice}")
            break
    return rows[end] if end < len(rows) else None


def _set_off(rows: list[Record], columns: Columns) -> int:
    """Where a gap is followed by another table, or by nothing that fits this one."""
    gaps = [at for at in range(1, len(rows)) if rows[at].after_gap]
    tables = [at for at in table_starts(rows) if at in gaps or at - 1 in gaps] if gaps else []
    end = min([*tables, len(rows)])
    gap = min([*gaps, end])
    for row in rows[gap:end]:
        is_data = columns.fit(row) or not (any(columns.count(row)) or row.is_prose)
        if (is_data or row.kinds[0] is columns.kinds.get(0)) and not _label(row, rows[:gap]):
            return end
    return gap


def _is_note(row: Record, above: list[Record], columns: Columns) -> bool:
    text = row.fields[row.lead]
    if row.lead not in row.words or columns.count(row)[0] or not any(map(str.isalpha, text)):
        return False
    if len(row.fields) == 1 < columns.width:
        return bool(columns.values) or row.after_gap or row.is_prose
    # A column of labels may read like prose itself.
    is_unlike = bool(columns.values) and not any(other.is_prose for other in above if other.values)
    is_note = is_unlike and ": " in text and row.filled == len(row.words)
    return row.is_prose if row.lead in columns.values else is_note


def _label(row: Record, above: list[Record]) -> re.Match[str] | None:
    """The row's first cell, if it is a word such as Total. One that recurs is a category."""
    label = row.fields[row.lead]
    match = _SUMMARY.fullmatch(as_western(label))
    return None if not match or any(label in other.fields for other in above) else match


def _is_summary(rows: list[Record], columns: Columns, is_whole: bool) -> bool:
    """Whether the last row sums up those above it."""
    *above, row = rows
    if not (label := _label(row, above)):
        return columns.is_undated(row, above)
    lacks_key = not row.fields[0] and all(other.fields[0] for other in above if other.values)
    is_bare = label["total"] and not label["name"] and not row.values
    if lacks_key or is_bare or row.lead in columns.values:
        return True
    data = [r for r in above if not (word := _label(r, [])) or word["name"] or not word.lastgroup]
    return bool(label.lastgroup) and _has_sum(row, data, label, is_whole)


def _is_bare_total(rows: list[Record], is_whole: bool) -> bool:
    *above, row = rows
    lacks_key = not row.fields[0] and len(above) > 1 and all(other.fields[0] for other in above)
    return lacks_key and _has_sum(
        row, above, cast(re.Match[str], _SUMMARY.match("total")), is_whole
    )


def _has_sum(row: Record, data: list[Record], label: re.Match[str], is_whole: bool) -> bool:
    for column in row.values:
        for mark in (POINT, COMMA):
            stated, numbers = _literals([row], column, mark), _literals(data, column, mark)
            if stated and _sums_up(stated[0], list(map(float, numbers)), label, is_whole):
                return True
    return False


def _literals(rows: list[Record], column: int, mark: str) -> list[str]:
    cells = (as_western(row.fields[column]) for row in rows if column in row.values)
    return [numeral.literal for cell in cells if (numeral := parse_number(cell, mark))]


def _sums_up(stated: str, numbers: list[float], label: re.Match[str], is_whole: bool) -> bool:
    value, total = float(stated), sum(numbers)
    if not any(numbers):
        return False
    if is_whole:
        # The rows, and the result, may have been rounded.
        decimals = len(stated.partition(".")[2])
        slack = 0.1**decimals * (math.sqrt(len(numbers)) if decimals and label["total"] else 1) / 2
        expected = total / len(numbers) if label["mean"] else total
        return math.isclose(value, expected, rel_tol=0.002, abs_tol=slack)
    # Only the last rows are at hand, so the most to ask is that they do not contradict it.
    if label["mean"]:
        return min(numbers) <= value <= max(numbers)
    if min(numbers) < 0 < max(numbers):
        return not label["name"] or abs(value) > max(map(abs, numbers))
    return abs(value) >= abs(total)
