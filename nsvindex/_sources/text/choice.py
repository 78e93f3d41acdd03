"""Which column the user means."""

from __future__ import annotations

import re
import unicodedata

from ..base import ReadOptions
from .cells import shorten
from .decoding import as_western, possible_spellings
from .records import Record
from .sample import Kind, kind_of

_MOST_LISTED = 40
_STARTS_LIKE_NUMBER = re.compile(r"[-+<>~.]?\s?\d")


def choose_column(
    options: ReadOptions, names: list[str] | None, width: int, rows: list[Record], as_text: bool
) -> int:
    wanted = options.column
    if wanted is None:
        candidates = _candidates(names, width, rows, options.missing, as_text)
        if len(candidates) == 1:
            return candidates[0]
        message = f"choose a column with --column: {_listing(candidates, names, rows)}"
        if width == 2 and rows and kind_of(rows[0].text) is Kind.NUMBER and "," in rows[0].text:
            message += f"; or, if {shorten(rows[0].text)!r} is one number, pass --decimal ,"
        raise ValueError(message)
    if isinstance(wanted, str):
        matches = find_name(wanted, names or [])
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise ValueError(
                f"several columns are named {wanted!r}; "
                f"give --column one of these numbers: {_listing(matches, names, rows)}"
            )
    if re.fullmatch("[0-9]{1,9}", str(wanted)) and int(wanted) < width:
        return int(wanted)
    reason = "" if names else " (no header was found; --header says there is one)"
    raise ValueError(
        f"there is no column {wanted!r}{reason}; "
        f"--column takes one of: {_listing(list(range(width)), names, rows)}"
    )


def find_name(wanted: str, names: list[str]) -> list[int]:
    """Exact matches, else those that differ only in case, spacing or how they were encoded."""
    if exact := [at for at, name in enumerate(names) if name == wanted]:
        return exact
    # Under an ASCII locale, Python hands over a UTF-8 argument as surrogates.
    typed = _folded(wanted.encode("utf-8", "surrogateescape").decode("utf-8", "replace"))
    return [at for at, name in enumerate(names) if typed in map(_folded, possible_spellings(name))]


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().lstrip("#").split())


def _candidates(
    names: list[str] | None, width: int, rows: list[Record], missing: str | None, as_text: bool
) -> list[int]:
    """The columns that may hold numbers, failing that dates, failing that anything."""
    numbers, dates, words = [], [], []
    for column in range(width):
        cells = [row.fields[column] for row in rows if column < len(row.fields)]
        kinds = [kind_of(cell, missing) for cell in cells]
        unnamed = names is not None and not names[column]
        row_numbers = unnamed and column == 0 and all(map(str.isdecimal, cells))
        if row_numbers or (not any(cells) and (names is None or unnamed)):
            continue
        # A column of damaged numbers must not leave its neighbour as the only choice.
        damaged = any(
            kind is Kind.WORD and _STARTS_LIKE_NUMBER.match(cell)
            for cell, kind in zip(cells, kinds, strict=True)
        )
        if Kind.DATE in kinds:
            dates.append(column)
        elif Kind.NUMBER in kinds or damaged or set(kinds) <= {Kind.MISSING}:
            numbers.append(column)
        else:
            words.append(column)
    if as_text:
        return sorted(numbers + dates + words) or list(range(width))
    return numbers or dates or words or list(range(width))


def _listing(columns: list[int], names: list[str] | None, rows: list[Record]) -> str:
    def label(column: int) -> str:
        if names:
            return f"{column} {as_western(names[column])[:120]!r}"
        first = rows[0].fields[column : column + 1] if rows else []
        return f"{column} (starts with {shorten(as_western(first[0]))!r})" if first else str(column)

    more = len(columns) - _MOST_LISTED
    return ", ".join(map(label, columns[:_MOST_LISTED])) + (f" and {more} more" if more > 0 else "")
