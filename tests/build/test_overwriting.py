"""A build replaces an index or a placeholder, and never data."""

import io
import tempfile

import h5py
import numpy as np
import pytest

import nsvindex
from tests.sources.files.samples import COMPRESSORS, CSV, FORMATS, VALUES

INDEX = bytes(nsvindex.build([1, 2]))
RAW = np.array(VALUES).tobytes()


def assert_refused(values, path, **options):
    before = path.read_bytes()
    with pytest.raises(ValueError, match="refusing to overwrite"):
        nsvindex.build(values, path, **options)
    assert path.read_bytes() == before


@pytest.mark.parametrize("kind", [*FORMATS, "gz"])
def test_data_is_never_replaced(kind, tmp_path):
    path = tmp_path / "a.nsv"
    path.write_bytes(COMPRESSORS["gz"](CSV) if kind == "gz" else FORMATS[kind](VALUES))
    assert_refused([1], path)
    with pytest.raises(ValueError, match="refusing to overwrite"):
        nsvindex.Writer(path, "i4")


@pytest.mark.parametrize("name", ["a.nsv", "a.npy", "a"])
@pytest.mark.parametrize(
    "content", [b"", b"placeholder 1\n", INDEX, INDEX[:5], INDEX[:-9], b"?" + INDEX[1:], bytes(99)]
)
def test_an_index_or_a_placeholder_is_replaced(name, content, tmp_path):
    (tmp_path / name).write_bytes(content)
    assert nsvindex.build(VALUES, tmp_path / name).argmax() == 2


def test_a_temporary_file_is_replaced(tmp_path):
    with tempfile.NamedTemporaryFile(dir=tmp_path) as file:
        file.write(b"old")
        file.flush()
        assert nsvindex.build(VALUES, file.name).argmax() == 2


@pytest.mark.parametrize("mode", ["rb", "r+b"])
def test_raw_values_behind_an_open_file(mode, tmp_path):
    path = tmp_path / "a.nsv"
    path.write_bytes(RAW)
    with path.open(mode) as file, open(file.fileno(), mode, closefd=False) as nameless:
        assert_refused(file, path, dtype="i8")
        assert_refused(nameless, path, dtype="i8")


def test_raw_values_behind_a_wrapper(tmp_path):
    path = tmp_path / "a.bin"
    path.write_bytes(RAW)
    assert_refused((int(value) for value in np.memmap(path, "i8", "r")), path)
    with path.open("rb") as file:
        assert_refused(io.BytesIO(file.read()), path, dtype="i8")


def test_a_wrapped_dataset(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(FORMATS["h5"](VALUES))
    with h5py.File(path, "r+") as root:
        assert_refused(root["run/v"].astype("f4"), path)


def test_an_open_output_that_is_the_input(tmp_path):
    path = tmp_path / "a.bin"
    path.write_bytes(RAW)
    with path.open("r+b") as file, pytest.raises(ValueError, match="refusing to overwrite"):
        nsvindex.build(path, file, dtype="i8")
    with path.open("ab") as file:
        nsvindex.build(path, file, dtype="i8")
    assert path.read_bytes() == RAW + bytes(nsvindex.build(VALUES))
