"""One key of a file that has a JSON object on each line."""

from __future__ import annotations

import codecs
import itertools
import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..base import ReadOptions, Source
from ..columns import choose_column, column_number
from .cells import open_cells
from .streams import File

_LONGEST_LINE = 1 << 26
# Unless the key is named, it is chosen among those of this many objects.
_SAMPLE = 1000
# Numbers stay as they are written: Arrow's reader rounds large integers, and guesses types early.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def open_json_lines(file: File, options: ReadOptions) -> Source:
    records = _records(file)
    sample = list(itertools.islice(records, _SAMPLE))
    keys = dict.fromkeys(key for record in sample for key in record)
    key = options.column
    if not isinstance(key, str) or column_number(key) is not None:
        key = list(keys)[choose_column(list(keys), key, file.name, noun="key")]

    def cells() -> Iterator[Any]:
        for record in itertools.chain(sample, records):
            # A log may have its first value for a key far down.
            if key not in keys:
                keys.update(dict.fromkeys(record))
            cell = record.get(key)
            if isinstance(cell, dict | list):
                raise ValueError(
                    f"{key!r} in {file.name} holds objects or lists, not single values"
                )
            yield cell
        choose_column(list(keys), key, file.name, noun="key")

    source = open_cells(cells(), replace(options, decimal=options.decimal or "."), file.resources)
    return replace(source, name=key, description=f"JSON Lines, key {key!r}, {source.dtype}")


def _records(file: File) -> Iterator[dict[str, Any]]:
    for number, line in enumerate(iter(lambda: file.stream.readline(_LONGEST_LINE), b""), 1):
        try:
            if len(line) == _LONGEST_LINE:
                raise ValueError(f"it is longer than {_LONGEST_LINE:,} bytes")
            if not (line := line.removeprefix(codecs.BOM_UTF8).strip()):
                continue
            record = _DECODER.decode(line.decode(errors="replace"))
            if not isinstance(record, dict):
                raise ValueError("it is another kind of value")
        except (ValueError, RecursionError) as error:
            problem = getattr(error, "msg", error)
            raise ValueError(f"line {number} of {file.name} is no JSON object: {problem}") from None
        yield record
