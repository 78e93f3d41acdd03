"""What a column's cells are, and with that how they become values."""

import itertools
import re
import warnings
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._messages import option
from ..._types.date_syntax import DATE_ORDERS
from ..._types.rare_spellings import are_intervals, usual_spelling
from ..base import Batch, Checkpoint, ReadOptions, Source
from ..missing import mark_missing
from ..spool import Spool
from ..table import Field
from .cells import Cell, CellError, Cells, Context, from_strings, to_strings
from .date_column import is_date, read_dates
from .formatted_dates import guess_format, read_formatted
from .kinds import Kind, kind_of, quoted
from .number_column import read_numbers
from .options import checked, compares_text

# So many rows at the end are read again after an append: a footer among them may now be data.
REREAD_ROWS = 500
# A checkpoint holds the cells of these rows, and one of each shape unless there are too many.
_SAMPLED_ROWS = np.unique(np.outer(4 ** np.arange(23), np.arange(4, 16)))
_MOST_EXAMPLES = 500
_MOST_MARKERS_LISTED = 8
_DTYPE_KINDS = {Kind.NUMBER: "iufb", Kind.DATE: "Mm", Kind.BOOLEAN: "b"}


class _Lines:
    """The line of each row. Only the rows where they stop counting up together are kept."""

    def __init__(self, first_row: int) -> None:
        self.length = first_row
        self._rows: list[int] = []
        self._lines: list[int] = []

    def add(self, lines: Sequence[int]) -> None:
        jumps = (
            [] if isinstance(lines, range) else (np.flatnonzero(np.diff(lines) != 1) + 1).tolist()
        )
        self._rows += (self.length + at for at in [0, *jumps])
        self._lines += (int(lines[at]) for at in [0, *jumps])
        self.length += len(lines)

    def __getitem__(self, row: int) -> int:
        run = bisect_right(self._rows, row) - 1
        return self._lines[run] + row - self._rows[run]


class CellParser:
    """Takes a column's cells a run at a time, and chooses their type when it has seen them all.

    With `options.resume`, a few cells from above the checkpoint stand in for all of those. The
    new cells must then be read as the old were, or else it is a ValueError.
    """

    def __init__(self, options: ReadOptions, resources: ExitStack, context: Context) -> None:
        self._options, self._resources, self._context = options, resources, context
        self._as_text = compares_text(options)
        self._runs = Spool[Cells](resources)
        # The first cell of each shape.
        self._examples: dict[str, Cell] = {}
        self._sampled: list[Cell] = []
        self._has_intervals = False
        self._lines = _Lines(options.resume.row if options.resume else 0)
        if options.resume and options.resume.cells:
            lines, texts = zip(*options.resume.cells, strict=True)
            self._keep(Cells.of(from_strings(texts), lines))
            self._sampled += map(Cell, lines, texts)
        self._stand_ins = len(self._runs)

    def add(self, cells: Cells) -> None:
        first = self._lines.length
        rows = _SAMPLED_ROWS[slice(*_SAMPLED_ROWS.searchsorted([first, first + len(cells)]))]
        self._sampled += map(cells.at, (rows - first).tolist())
        self._lines.add(cells.lines)
        self._keep(cells)

    def add_strings(self, strings: Any, lines: Sequence[int] | None = None) -> None:
        """An Arrow array, in which a null is an empty cell. By default, rows count as lines."""
        if len(strings):
            texts = pc.utf8_trim_whitespace(strings.cast(pa.string()).fill_null(""))
            first = self._lines.length + 1
            self.add(Cells.of(texts, range(first, first + len(texts)) if lines is None else lines))

    def _keep(self, run: Cells) -> None:
        if self._options.role == "time" and not (self._options.time_format or self._as_text):
            if not self._examples:
                self._has_intervals = are_intervals(to_strings(run.texts[:400].unique()[:8]))
            if self._has_intervals:
                starts = pc.replace_substring_regex(run.texts, r"(:\d\d)-\d\d:\d\d$", r"\1")
                run = Cells.of(starts, run.lines)
            run = _usually_spelled(run)
        self._runs.append(cells := run.without(self._options.missing))
        # As text, `NA` is a word like any other.
        shapes = {""} & set(cells.shapes) if self._as_text else set(cells.shapes)
        new = shapes - self._examples.keys()
        words = {shape for shape in new if kind_of(shape) is Kind.WORD}
        if self._options.role == "time" and len(new) + len(self._examples) > _MOST_EXAMPLES:
            # Times in a format that is not known yet. The first few will tell.
            new = new - words | set(sorted(words, key=cells.shapes.index)[:1])
        elif words and self._options.role != "time":
            has_values = any(kind_of(shape).is_value for shape in [*self._examples, *new])
            raise word_error(cells.first(cells.having(words)), "a number or a date", has_values)
        self._examples |= {shape: cells.first(cells.having([shape])) for shape in new}

    def finish(self) -> Source:
        firsts = sorted(self._examples.items(), key=lambda pair: pair[1])
        values = {shape: cell for shape, cell in firsts if kind_of(shape) is not Kind.MISSING}
        source = self._typed(values)
        syntax = f"{self._context.place}; {source.description}; {source.zone}"
        resume, lines, skipped = self._options.resume, self._lines, self._stand_ins
        if resume and resume.syntax != syntax:
            raise ValueError("the new rows change how the old ones are read")
        first_row = resume.row if resume else 0
        markers = [cell.text for shape, cell in firsts if shape not in values]
        listed = ", ".join(repr(m) if m else "empty cells" for m in markers[:_MOST_MARKERS_LISTED])
        # Another reading that sorts alike is noted in brackets. More rows could rule it out.
        is_ambiguous = source.description.endswith(")")
        batches, strings = source.batches, source.strings
        return replace(
            source,
            length=lines.length - first_row,
            batches=lambda: itertools.islice(batches(), skipped, None),
            strings=strings and (lambda: itertools.islice(strings(), skipped, None)),
            description=source.description + f"; missing: {listed}" * bool(markers),
            missing_applied=True,
            is_spooled=True,
            locate=lambda row: f"line {lines[first_row + row]}",
            checkpoint=None if is_ambiguous else self._checkpoint(syntax),
        )

    def _checkpoint(self, syntax: str) -> Checkpoint | None:
        resume, row = self._options.resume, self._lines.length - REREAD_ROWS
        if row <= (resume.row if resume else 0) or len(self._examples) > _MOST_EXAMPLES:
            return resume
        line = self._lines[row]
        cells = sorted(
            cell for cell in {*self._examples.values(), *self._sampled} if cell.line < line
        )
        return Checkpoint(row, line, syntax, cells)

    def _typed(self, examples: dict[str, Cell]) -> Source:
        options, runs = self._options, self._runs
        if options.role == "time" and examples and (source := self._formatted(examples)):
            return source
        # The odd one out may be the first, as a 0 among dates.
        kind = max(map(kind_of, examples), key=self._context.sampled.count, default=None)
        for shape, cell in examples.items():
            if kind and kind_of(shape) is not kind:
                raise cell.misfit(f"is not {kind.value}")
            if kind and options.dtype is not None and options.dtype.kind not in _DTYPE_KINDS[kind]:
                raise cell.error(f"cannot be read as {options.dtype}; leave out {option('dtype')}")
        if kind is Kind.DATE:
            return read_dates(runs, examples, options, self._resources)
        if kind is Kind.NUMBER:
            return read_numbers(runs, examples, self._context, options)
        return _as_text(runs) if self._as_text else _as_booleans(runs, bool(kind), options)

    def _formatted(self, examples: dict[str, Cell]) -> Source | None:
        """None unless the times have a format that a column of values could not."""
        arguments = self._options, self._resources
        if self._options.time_format:
            return read_formatted(self._runs, self._options.time_format, *arguments)
        first, words = (
            next(iter(examples.values())),
            [cell for shape, cell in examples.items() if kind_of(shape) is Kind.WORD],
        )
        is_odd = kind_of(first.text) is Kind.DATE and not any(
            is_date(first.text, order) for order in DATE_ORDERS
        )
        if (words or is_odd) and (
            source := guess_format(self._runs, [*words, first][0], *arguments)
        ):
            return source
        if words and self._options.is_part:
            return _as_text(self._runs)
        if words:
            advice = f"if that is a time, tell how it is written with {option('time_format')}"
            raise CellError(
                words[0].line,
                "the times are text, but no dates, durations or numbers, "
                f"as {quoted(words[0].text)}; {advice}",
            )
        return None


def _usually_spelled(cells: Cells) -> Cells:
    """Cell by cell, so only if one of the first words turns out to be a time."""
    words = [shape for shape in cells.shapes if kind_of(shape) is Kind.WORD][:10]
    examples = (cells.first(cells.having([shape])).text for shape in words)
    if all(usual_spelling(text) == text for text in examples):
        return cells
    return Cells.of(from_strings(map(usual_spelling, to_strings(cells.texts))), cells.lines)


def has_digits(text: str) -> bool:
    """Whether a word may be a value with something added."""
    return re.search(r"(?<!\w)\d", text) is not None


def word_error(
    cell: Cell, expected: str, has_values: bool, advice: str | None = None
) -> ValueError:
    """For a word in a column of values. `advice` is for a row that may be no data at all."""
    if has_digits(cell.text):
        # As text, 9 kg would be more than 10 kg; as missing, the value would be lost.
        remedy = advice or "write it as one, without a unit or a suffix"
        return cell.error(f"is not {expected}; {remedy}")
    if not has_values:
        return cell.error(
            f"is not {expected}; to compare the column as text, pass {option('dtype', 'str')}"
        )
    return cell.misfit(f"is not {expected}" + f"; {advice}" * bool(advice))


def parse_strings(
    arrays: Iterable[Any],
    options: ReadOptions,
    resources: ExitStack,
    context: Context | None = None,
) -> Source:
    """Arrow arrays of strings, read as the cells of a text file are."""
    parser = CellParser(checked(replace(options, resume=None)), resources, context or Context())
    for strings in arrays:
        parser.add_strings(strings)
    return replace(parser.finish(), locate=None, checkpoint=None)


def sampled_field(
    name: str | int, cells: list[str], options: ReadOptions, context: Context | None = None
) -> Field:
    """What the first cells of a column tell of it."""
    options = replace(options, dtype=None, true_values=False, time_format=None)
    values = [cell for cell in cells if kind_of(cell).is_value]
    words = [cell for cell in cells if kind_of(cell) is Kind.WORD]
    if len(values) < len(words):
        return Field(name, np.dtype(str), first=lambda: words[0])

    def typed(some: list[str]) -> Field:
        with ExitStack() as resources, warnings.catch_warnings(action="ignore"):
            source = parse_strings([from_strings(some)], options, resources, context)
            first = next((batch.values[0] for batch in source.batches()), None)
        return Field(name, source.dtype, source.units, source.zone, first=lambda: first)

    # The rest of the column may tell what its first cells leave open.
    for some in (values, values[:1]):
        with suppress(ValueError):
            return typed(some)
    return Field(name, np.dtype(str), first=lambda: values[0])


def _as_text(column: Iterable[Cells]) -> Source:
    def batches() -> Iterator[Batch]:
        # Objects, because one long cell would widen a whole array of fixed-width strings.
        return (Batch(np.array(to_strings(c.texts), object), c.having([""])) for c in column)

    return Source(
        np.dtype(object),
        None,
        batches,
        description="text, compared by code point",
        strings=lambda: (cells.with_nulls() for cells in column),
        is_untyped=True,
    )


def _as_booleans(column: Iterable[Cells], has_values: bool, options: ReadOptions) -> Source:
    """A column without values is all missing, in whatever type was asked for."""
    dtype = np.dtype(bool if has_values else options.dtype)

    def batches() -> Iterator[Batch]:
        for cells in column:
            true = cells.having([shape for shape in cells.shapes if shape.lower() == "true"])
            yield mark_missing(Batch(true.astype(dtype), cells.missing), options.missing)

    return Source(dtype, None, batches, description="bool" if has_values else "no values")
