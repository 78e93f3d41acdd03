"""A few pieces of a large input, which stand for it when it is only to be described."""

from __future__ import annotations

import io
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base import Batch, Source, join_batches
from ..formats.registry import wide_encoding
from .names import dataset_files
from .streams import File

# What is within these limits is read whole.
_MOST_BYTES, _MOST_ROWS, _MOST_FILES = 1 << 23, 1 << 18, 32
# Where the pieces lie. Even steps could meet the same time in each of several stacked series.
_PLACES = 0, 0.17, 0.38, 0.56, 0.79, 1


def _spread(total: int, size: int) -> list[int]:
    return [round((total - size) * place) for place in _PLACES]


class Excerpts:
    def __init__(self) -> None:
        self.is_whole = True
        # The end of a stream is reached only by reading all of it.
        self.has_end = True
        # Whether the inputs that were opened have all their rows.
        self.keeps_length = True

    def files(self, paths: list[Path]) -> list[Path]:
        found = dataset_files(paths)
        size = sum(file.stat().st_size for file in found)
        if len(found) <= len(_PLACES) or (len(found) <= _MOST_FILES and size <= _MOST_BYTES):
            return paths
        self.is_whole = self.keeps_length = False
        return [found[number] for number in dict.fromkeys(_spread(len(found), 1))]

    def text(self, file: File) -> File:
        """Whole lines."""
        stream, text = file.stream, file.stream.read(_MOST_BYTES + 1)
        if len(text) > _MOST_BYTES:
            self.is_whole = self.keeps_length = False
            encoding, size = wide_encoding(file.head) or "ascii", _MOST_BYTES // 32
            mark = ("\n" if b"\n" in text else "\r").encode(encoding)
            text = text[: 4 * size].rpartition(mark)[0] + mark
            self.has_end &= stream.seekable()
            for start in _spread(stream.seek(0, io.SEEK_END), size)[1:] if self.has_end else ():
                stream.seek(start - start % len(mark))
                lines = stream.read(size + len(mark)).partition(mark)[2]
                text += b"".join(lines.rpartition(mark)[:2])
        return replace(file, stream=io.BytesIO(text), path=None)

    def rows(self, source: Source) -> Batch:
        """The same rows of all columns that have one length."""
        assert source.read is not None
        length, size = source.length or 0, _MOST_ROWS // 32
        if length <= _MOST_ROWS:
            return source.read(0, length) if length else Batch(np.empty(0, source.dtype))
        self.is_whole = False
        pieces = (source.read(start, start + size) for start in _spread(length, size))
        return join_batches(pieces, source.dtype)
