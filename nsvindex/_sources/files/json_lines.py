"""One key of a file that has a JSON object on each line."""

from __future__ import annotations

import codecs
import itertools
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow
import pyarrow.json

from ..base import ReadOptions, Source
from ..columns import choose_column, column_number
from .cells import open_cells
from .streams import File

_BLOCK_BYTES = 1 << 20
_LONGEST_LINE = 1 << 26
# Unless the key is named, it is chosen among those of this many objects.
_SAMPLE = 1000
# Numbers stay as they are written.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def open_json_lines(file: File, options: ReadOptions) -> Source:
    blocks = _blocks(file)
    first = next(blocks)
    sample = itertools.islice(_records(*first, file.name), _SAMPLE)
    keys = dict.fromkeys(key for record in sample for key in record)
    key = options.column
    if not isinstance(key, str) or column_number(key) is not None:
        key = list(keys)[choose_column(list(keys), key, file.name, noun="key")]

    def cells(line: int, block: bytes) -> Iterator[str | None]:
        for record in _records(line, block, file.name):
            # A log may have its first value for a key far down.
            if key not in keys:
                keys.update(dict.fromkeys(record))
            cell = record.get(key)
            if isinstance(cell, dict | list):
                raise ValueError(f"{key!r} in {file.name} holds objects or lists, not values")
            yield None if cell is None else str(cell)

    def arrays() -> Iterator[Any]:
        for line, block in itertools.chain([first], blocks):
            quick = _of_one_type(block, key) if key in keys else None
            yield list(cells(line, block)) if quick is None else quick
        if key not in keys:
            listing = ", ".join(map(repr, itertools.islice(keys, 40)))
            raise ValueError(f"{file.name} has no key {key!r}; its keys are {listing}")

    source = open_cells(arrays(), replace(options, decimal=options.decimal or "."), file.resources)
    return replace(source, name=key, description=f"JSON Lines, key {key!r}, {source.dtype}")


def _blocks(file: File) -> Iterator[tuple[int, bytes]]:
    """Runs of whole lines, each with the number of its first."""
    line = 1
    while block := file.stream.read(_BLOCK_BYTES):
        rest = file.stream.readline(_LONGEST_LINE)
        if len(rest) == _LONGEST_LINE:
            raise ValueError(f"a line of {file.name} is longer than {_LONGEST_LINE:,} bytes")
        block += rest
        yield line, block.removeprefix(codecs.BOM_UTF8)
        line += block.count(b"\n")


def _of_one_type(block: bytes, key: str) -> Any:
    """The values by Arrow's fast parser; None if they are mixed or damaged, or it might round."""
    if not block.startswith(b"{"):
        return None
    whole = pyarrow.json.ReadOptions(use_threads=False, block_size=len(block) + 1)
    for kind in (pyarrow.int64(), pyarrow.float64(), pyarrow.string()):
        only = pyarrow.json.ParseOptions(pyarrow.schema({key: kind}), None, "ignore")
        with suppress(pyarrow.ArrowException):
            table = pyarrow.json.read_json(pyarrow.BufferReader(block), whole, only)
            table.validate(full=True)
            if kind == pyarrow.float64() and (np.abs(table[0].to_numpy()) >= 2**53).any():
                return None
            return table[0]
    return None


def _records(first_line: int, block: bytes, name: str) -> Iterator[dict[str, Any]]:
    for number, line in enumerate(block.decode(errors="replace").split("\n"), first_line):
        if not (line := line.removeprefix("\ufeff").strip()):
            continue
        try:
            if not isinstance(record := _DECODER.decode(line), dict):
                raise ValueError("it is another kind of value")
        except (ValueError, RecursionError) as error:
            problem = getattr(error, "msg", error)
            raise ValueError(f"line {number} of {name} is no JSON object: {problem}") from None
        yield record
