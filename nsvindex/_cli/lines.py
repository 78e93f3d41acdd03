"""Reading lines in bulk without waiting for more than has arrived."""

from __future__ import annotations

import codecs
import io
from collections.abc import Iterator
from typing import Any

_READ_SIZE = 1 << 20
_LONGEST_LINE = 1 << 16


def arriving_lines(stream: Any) -> Iterator[tuple[int, str]]:
    """Runs of whole lines that each end in a line feed, with the number of each run's first."""
    data = stream.read1(_READ_SIZE)
    if data in (b"\xff", b"\xfe"):
        data += stream.read1(_READ_SIZE)
    # Windows PowerShell redirects in UTF-16.
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    characters = codecs.getincrementaldecoder("utf-16" if wide else "utf-8-sig")("replace")
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    number, unfinished = 1, ""
    while data:
        lines, line_feed, unfinished = (unfinished + decoder.decode(data)).rpartition("\n")
        if line_feed:
            yield number, lines + line_feed
            number += lines.count("\n") + 1
        if len(unfinished) > _LONGEST_LINE:
            raise ValueError(f"line {number}: it is too long to be a query")
        data = stream.read1(_READ_SIZE)
    if unfinished := unfinished + decoder.decode(b"", final=True):
        yield number, unfinished + "\n"
