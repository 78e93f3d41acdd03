"""Reading a small text file into a list, with None for what is missing."""

import io
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from nsvindex._sources.base import ReadOptions
from nsvindex._sources.text.decoding import TextFile
from nsvindex._sources.text.delimited import text_table


class Pipe(io.RawIOBase):
    """Like standard input: it cannot seek, and a read may return less than was asked for."""

    def __init__(self, data):
        self._data = io.BytesIO(data)

    def read(self, size=-1):
        return self._data.read(min(size, 1000))


@contextmanager
def open_text(file, options):
    with ExitStack() as resources:
        stream = resources.enter_context(file.open("rb")) if isinstance(file, Path) else file
        yield text_table(TextFile(stream, options.encoding), options, resources).read([options])[0]


def read_all(content, **options):
    if isinstance(content, str):
        content = content.encode()
    file = content if isinstance(content, Path) else Pipe(content)
    with open_text(file, ReadOptions(**options)) as source:
        values = []
        for batch in source.batches():
            assert batch.values.dtype == source.dtype
            values += np.ma.array(batch.values, mask=batch.missing).tolist()
        assert len(values) == source.length
        return values, source


def read(content, **options):
    return read_all(content, **options)[0]


def cells(*texts):
    """A file whose column `v` holds these cells, from line 2."""
    return "name\tv\n" + "".join(f"x\t{text}\n" for text in texts)
