"""A file that has a JSON object on each line. A nested key is named by its path, as in "a.b"."""

from __future__ import annotations

import itertools
import json
import re
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow
import pyarrow.compute
import pyarrow.json

from ..base import ReadOptions, Source
from ..columns import choose_column, column_number
from ..files.streams import File
from ..table import Field, Table
from ..text.cells import Context, from_buffers, from_strings
from ..text.decoding import Block, open_text_file, within
from ..text.options import checked, compares_text
from ..text.values import CellParser, sampled_field

_LONGEST_LINE = 1 << 26
# Unless a key is named, it is chosen among those of this many objects.
_SAMPLE = 1000
# How the numerals start that each type may change. A text file, too, takes 17 digits for a double.
_ALTERED = {
    "int64": "-0",
    "double": r"-?(\d{16}|[0.]*[1-9](\.?\d){16}[0.]*[1-9]|[\d.]+[eE][-+]?\d{3}|[0.]{200})",
}


class _Numeral(str):
    """A number, which stays as it is written."""


_DECODER = json.JSONDecoder(parse_float=_Numeral, parse_int=_Numeral, parse_constant=_Numeral)
Record = dict[str, Any]


def open_json_lines(file: File, options: ReadOptions) -> Table:
    name, blocks = file.name, open_text_file(file, options).blocks(_LONGEST_LINE)
    head: list[Block] = []
    sample: list[Record] = []
    while not sample and (block := next(blocks, None)):
        head.append(block)
        sample += (record for _, record in itertools.islice(_records(block, name), _SAMPLE))
    sampled = list(dict.fromkeys(key for record in sample for key in _keys(record)))

    def read(columns: Sequence[ReadOptions]) -> list[Source]:
        keys = [
            column.column
            if isinstance(column.column, str) and column_number(column.column) is None
            else sampled[choose_column(sampled, column, name, noun="key")]
            for column in columns
        ]
        if len(sample) == 1:
            _refuse_document(sample[0], keys, name)
        columns = [checked(replace(own, decimal=own.decimal or "."), options) for own in columns]
        parsers = [
            CellParser(column, file.resources, Context(place=key))
            for column, key in zip(columns, keys, strict=True)
        ]
        resume, seen = columns[0].resume, dict.fromkeys(sampled)
        fast = _FastReader(keys, columns, sample)
        for block in within(itertools.chain(head, blocks), resume.line if resume else 1):
            lines: Sequence[int] = block.lines
            if (arrays := fast.read(block)) is None:
                records = dict(_records(block, name))
                # A log may have its first value for a key far down.
                if not seen.keys() >= set(keys):
                    seen |= {key: None for record in records.values() for key in _keys(record)}
                lines = list(records)
                arrays = [
                    from_strings(_cell(r, key, name) for r in records.values()) for key in keys
                ]
            for parser, strings in zip(parsers, arrays, strict=True):
                parser.add_strings(strings, lines)
        if absent := [key for key in keys if key not in seen]:
            listing = ", ".join(map(repr, itertools.islice(seen, 40)))
            raise ValueError(f"{name} has no key {absent[0]!r}; its keys are {listing}")
        return [
            replace(source, name=key, description=f"JSON Lines, key {key!r}, {source.dtype}")
            for key, source in zip(keys, map(CellParser.finish, parsers), strict=True)
        ]

    def field(key: str) -> Field:
        with suppress(ValueError):
            cells = [_cell(record, key, name) for record in sample]
            return sampled_field(key, cells, replace(options, decimal="."))
        return Field(key)

    return Table(read, lambda: list(map(field, sampled)))


def _keys(record: Record) -> Iterator[str]:
    for key, value in record.items():
        if isinstance(value, dict) and value:
            yield from (f"{key}.{inner}" for inner in _keys(value))
        else:
            yield key


def _lists_with(keys: list[str], value: Any, path: str = "") -> Iterator[str]:
    """The path, as jq writes it, of each object in a list that has values for all the keys."""
    if isinstance(value, list):
        for item in value:
            yield from _lists_with(keys, item, f"{path}[]")
    elif isinstance(value, dict):
        if path.endswith("[]") and set(_keys(value)) >= set(keys):
            yield path
        for key, inner in value.items():
            step = key if key.isascii() and key.isidentifier() else json.dumps(key)
            yield from _lists_with(keys, inner, f"{path}.{step}")


def _refuse_document(record: Record, keys: list[str], name: str) -> None:
    """A web service answers on one line, with the rows in a list somewhere inside."""
    if not set(_keys(record)) >= set(keys) and (paths := Counter(_lists_with(keys, record))):
        raise ValueError(
            f"{name} is one JSON document: save its rows as JSON Lines, "
            f"as jq -c {shlex.quote(paths.most_common(1)[0][0])} does"
        )


def _path(record: Any, key: str) -> list[str] | None:
    """The keys that lead to the value. One that has a dot in it wins over a nested one."""
    if not isinstance(record, dict):
        return None
    if key in record:
        return [key]
    for outer in (outer for outer in record if key.startswith(f"{outer}.")):
        if inner := _path(record[outer], key[len(outer) + 1 :]):
            return [outer, *inner]
    return None


def _value(record: Record, key: str) -> Any:
    value: Any = None
    if path := _path(record, key):
        value = record
        for step in path:
            value = value[step]
    return value


def _cell(record: Record, key: str, name: str) -> str:
    value = _value(record, key)
    if isinstance(value, dict | list):
        inner = next(_keys({key: value}))
        advice = f": name a key inside, such as {inner!r}" * (inner != key)
        raise ValueError(f"{key!r} in {name} holds objects or lists, not values{advice}")
    return "" if value is None else str(value).encode(errors="replace").decode()


class _FastReader:
    """Arrow's parser, for blocks in which each key has the type that it had in the sample."""

    def __init__(
        self, keys: list[str], columns: Sequence[ReadOptions], sample: list[Record]
    ) -> None:
        self._paths = [next(filter(None, (_path(r, key) for r in sample)), []) for key in keys]
        # One line may nest the parts of a key that another joins with dots.
        self._other_spellings = [
            rf'"{re.escape(name)}"\s*:'
            for key, path in zip(keys, self._paths, strict=True)
            for ends in itertools.combinations(range(key.count(".") + 2), 2)
            if (name := ".".join(key.split(".")[slice(*ends)])) not in path
        ]
        self._types, self._widened = [], []
        for key, column in zip(keys, columns, strict=True):
            values = [value for record in sample if (value := _value(record, key)) is not None]
            numerals = [value for value in values if isinstance(value, _Numeral)]
            whole = all(text.lstrip("-").isdecimal() for text in numerals)
            # A double forgets how it was spelled: 3.10 comes back as 3.1.
            widest = "int64" if compares_text(column) or column.time_format else "double"
            self._types.append("string" if not numerals else "int64" if whole else widest)
            self._widened.append(widest if numerals else "string")

    def read(self, block: Block) -> list[Any] | None:
        """None if the values are mixed or damaged, or if it might round or miss them."""
        if not block.data.startswith(b"{") or not all(self._paths):
            return None
        for types in dict.fromkeys(map(tuple, (self._types, self._widened))):
            with suppress(pyarrow.ArrowException, TypeError):
                arrays = self._parse(block, types)
                is_right = len(arrays[0]) == len(block.lines) and not self._alters(block, types)
                return arrays if is_right else None
        return None

    def _alters(self, block: Block, types: Sequence[str]) -> bool:
        # A key that is written with an escape could be any.
        patterns = [
            rf'("{re.escape(path[-1])}|\\.[^"]*)"\s*:\s*{_ALTERED[kind]}'
            for path, kind in zip(self._paths, types, strict=True)
            if kind in _ALTERED
        ]
        patterns += self._other_spellings
        text = from_buffers(np.array([0, len(block.data)], np.int32), block.data).view("binary")
        search = pyarrow.compute.match_substring_regex
        return bool(patterns) and search(text, "|".join(patterns))[0].as_py()

    def _parse(self, block: Block, types: Sequence[str]) -> list[Any]:
        def struct(leaves: list[tuple[list[str], str]]) -> Any:
            if not leaves[0][0]:
                return pyarrow.type_for_alias(leaves[0][1])
            names = dict.fromkeys(path[0] for path, _ in leaves if path)
            return pyarrow.struct(
                (name, struct([(path[1:], kind) for path, kind in leaves if path[:1] == [name]]))
                for name in names
            )

        schema = pyarrow.schema(struct(list(zip(self._paths, types, strict=True))))
        table = pyarrow.json.read_json(
            pyarrow.BufferReader(block.data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(block.data) + 1),
            pyarrow.json.ParseOptions(schema, None, "ignore"),
        )
        table.validate(full=True)
        records = table.to_struct_array().combine_chunks()
        return [pyarrow.compute.struct_field(records, path) for path in self._paths]


def _records(block: Block, name: str) -> Iterator[tuple[int, Record]]:
    for number, line in zip(
        block.lines, block.data.decode(errors="replace").split("\n"), strict=False
    ):
        if not line.strip():
            continue
        try:
            if not isinstance(record := _DECODER.decode(line.strip()), dict):
                raise ValueError("it is another kind of value")
        except (ValueError, RecursionError) as error:
            problem = getattr(error, "msg", error)
            raise ValueError(f"line {number} of {name} is no JSON object: {problem}") from None
        yield number, record
