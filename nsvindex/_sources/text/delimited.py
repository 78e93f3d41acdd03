"""A delimited text file as a table."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace

from ..base import ReadOptions, Source
from ..files.streams import File
from ..table import Field, Table
from .cells import Context
from .decoding import Ending, TextFile, as_western, has_undecoded_bytes, open_text_file, within
from .kinds import Kind, kind_of
from .layout import Layout, detect_layout, without_suffix
from .options import checked
from .records import BLANKS, ONE_COLUMN
from .rows import Choice, RowReader
from .sample import DELIMITERS, Sample
from .values import CellParser, sampled_field

_DELIMITER_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", BLANKS: "blank"}


def open_delimited(file: File, options: ReadOptions) -> Table:
    return text_table(open_text_file(file, options), options, file.resources)


def text_table(text: TextFile, options: ReadOptions, resources: ExitStack) -> Table:
    """Bad data is a ValueError."""
    options = checked(options)
    if options.column is None:
        # A column's name helps to find the header, whichever column it is.
        named = (name for name in options.others if isinstance(name, str) and "," not in name)
        options = replace(options, column=next(named, None))
    blocks = within(text.blocks(), 1 + (options.skip_rows or 0))
    if options.skip_footer:
        blocks = Ending(options.skip_footer, options.delimiter or DELIMITERS).above(blocks)
    sample = Sample(blocks, options)
    layout = detect_layout(sample, options)
    encoding = "a legacy code page" if has_undecoded_bytes(sample.text) else text.encoding

    def choose(column: ReadOptions) -> Choice:
        choice = Choice.of(layout, column)
        if column.role != "time" or layout.columns.kinds.get(choice.number) is not Kind.DATE:
            return choice
        # Among dates, a number is no time either.
        numbers = [text for text in options.missing if kind_of(text) is Kind.NUMBER]
        return choice._replace(options=replace(column, missing=(*column.missing, *numbers)))

    def read(columns: Sequence[ReadOptions]) -> list[Source]:
        choices = [choose(checked(column, options)) for column in columns]
        reader = RowReader(layout, choices, options)
        parsers = [
            CellParser(choice.options, resources, _context(layout, choice.number))
            for choice in choices
        ]
        resume = columns[0].resume
        for runs in reader.read(within(sample.blocks, resume.line if resume else 1)):
            for parser, cells in zip(parsers, runs, strict=True):
                parser.add(cells)
        pairs = zip(parsers, choices, strict=True)
        return [described(parser.finish(), choice, reader) for parser, choice in pairs]

    def described(source: Source, choice: Choice, reader: RowReader) -> Source:
        column = f"column {choice.number}{f' {choice.name!r}' * bool(choice.name)}"
        notes = _notes(encoding, layout, reader, f"{column} as {source.description}")
        units = source.units or choice.suffix or layout.units(choice.number)
        return replace(source, description="; ".join(notes), name=choice.name, units=units)

    def fields() -> list[Field]:
        names = [
            as_western(layout.header[0].field(at)) if layout.header else ""
            for at in range(layout.columns.width)
        ]
        return [
            field(number, name if name and names.count(name) == 1 else number)
            for number, name in enumerate(names)
        ]

    def field(number: int, name: str | int) -> Field:
        cells = [
            row.field(number) for row in layout.rows if row.field(number) not in options.missing
        ]
        if suffix := layout.suffix(number):
            cells = [without_suffix(as_western(cell), suffix) for cell in cells]
        found = sampled_field(name, cells, options, _context(layout, number))
        return found._replace(units=found.units or suffix or layout.units(number))

    return Table(read, fields)


def _context(layout: Layout, column: int) -> Context:
    kinds = [row.kinds[column] for row in layout.rows if column in row.values]
    place = layout.delimiter, layout.columns.width, column, layout.first_line, layout.stop_line
    return Context(layout.delimiter, layout.has_decimal_commas, kinds, repr(place))


def _notes(encoding: str, layout: Layout, reader: RowReader, column: str) -> Iterator[str]:
    yield f"text in {encoding}"
    name = _DELIMITER_NAMES.get(layout.delimiter, repr(layout.delimiter))
    yield "one column" if layout.delimiter == ONE_COLUMN else f"{name}-separated"
    if header := layout.header:
        yield f"header on line{f's {header[0].line} to' * (len(header) > 1)} {header[-1].line}"
    else:
        yield "no header" + f"; data from line {layout.first_line}" * (layout.first_line > 1)
    yield column
    if reader.short_rows:
        yield f"rows with too few fields: {reader.short_rows:,}"
    if end := reader.footer.line if reader.footer else layout.stop_line:
        yield f"totals or notes from line {end} left out"
