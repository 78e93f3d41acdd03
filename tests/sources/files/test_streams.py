"""File objects of every kind, and streams that are slow, short or damaged."""

import gzip
import http.client
import io
import os
import tempfile
import urllib.request
from types import SimpleNamespace

import fsspec
import numpy as np
import pytest

from nsvindex._sources.base import ReadOptions
from nsvindex._sources.files import streams
from nsvindex._sources.opening import open_source
from tests.sources.files.samples import COMPRESSORS, CSV, FORMATS, VALUES, saved, write_parquet
from tests.support.sources import read


@pytest.mark.parametrize("make", [tempfile.NamedTemporaryFile, tempfile.SpooledTemporaryFile])
def test_temporary_files(make):
    with make() as file:
        file.write(b"10\n9\n")
        with pytest.raises(ValueError, match=r"seek\(0\)"):
            read(file)
        file.seek(0)
        assert read(file) == [10, 9]
        assert not file.closed
    with make(mode="w+") as file, pytest.raises(TypeError, match="text mode"):
        read(file)


def test_a_url(file_of):
    url = file_of(CSV).as_uri()
    with urllib.request.urlopen(url) as response:
        assert read(response) == VALUES
    with pytest.raises(FileNotFoundError, match=r"fsspec\.open\(url\)"):
        read(url)
    assert read(fsspec.open(url)) == VALUES


def response(body, declared):
    wire = io.BytesIO(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (declared, body))
    answer = http.client.HTTPResponse(SimpleNamespace(makefile=lambda mode: wire))
    answer.begin()
    return answer


@pytest.mark.parametrize("options", [{}, {"dtype": "u2"}])
def test_an_http_body_that_is_cut_short(options):
    body = bytes(20_000) if options else b"1\n" * 10_000
    assert len(read(response(body, len(body)), **options)) == 10_000
    with pytest.raises(ValueError, match="cut short: 2 more bytes"):
        read(response(body, len(body) + 2), **options)


@pytest.mark.parametrize("first", [1, 200, 8191, 8193])
def test_a_long_stream_whose_first_piece_comes_short(first):
    class Uneven(io.RawIOBase):
        sizes, content = [first], io.BytesIO(np.arange(9000, dtype="i4").tobytes())

        def readinto(self, buffer):
            return self.content.readinto(
                memoryview(buffer)[: self.sizes.pop()] if self.sizes else buffer
            )

    assert read(Uneven(), dtype="i4") == list(range(9000))


def test_a_stream_that_does_not_block_is_waited_for(monkeypatch):
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    lines, wait = [b"5\n", b"1\n", b"9\n", b"3\n"], streams._wait_for

    def write_more(source):
        os.write(writing, lines.pop(0)) if lines else os.close(writing)
        wait(source)

    monkeypatch.setattr(streams, "_wait_for", write_more)
    with open(reading, "rb") as pipe:
        assert read(pipe) == VALUES


@pytest.mark.parametrize("length", [10, 20_528, 1 << 17])
def test_the_checksum_after_an_array_is_reached(length, file_of, piped):
    content = bytearray(COMPRESSORS["gz"](saved(np.save, np.zeros(length))))
    content[-6] ^= 1
    for source in (file_of(content), piped(content), gzip.GzipFile(fileobj=io.BytesIO(content))):
        with pytest.raises(ValueError, match="CRC"):
            read(source)


class Remote(fsspec.spec.AbstractBufferedFile):
    def __init__(self, content):
        self.content, self.fetched = content, 0
        super().__init__(None, "remote", size=len(content), cache_type="none")

    def _fetch_range(self, start, end):
        self.fetched += end - start
        return self.content[start:end]


@pytest.mark.parametrize("kind", ["npy", "parquet"])
def test_a_remote_file_is_read_in_part(kind):
    values = np.random.default_rng(0).random(200_000)
    remote = Remote(
        FORMATS["npy"](values)
        if kind == "npy"
        else saved(write_parquet, {"v": values}, row_group_size=10_000)
    )
    with open_source(remote, ReadOptions()) as source:
        assert source.read(150_000, 150_002).values.tolist() == values[150_000:150_002].tolist()
    assert remote.fetched < remote.size / 5


def test_a_remote_file_that_is_shorter_than_it_says():
    remote = Remote(b"1\n" * 10_000)
    remote.size += 2
    with pytest.raises(ValueError, match="cut short"):
        read(remote)
