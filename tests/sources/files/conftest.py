import io
import sys

import pytest


@pytest.fixture
def file_of(tmp_path):
    def write(content, name="data"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return write


@pytest.fixture
def piped(monkeypatch):
    from tests.sources.files.samples import Pipe

    def pipe(content):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Pipe(content))))
        return "-"

    return pipe
