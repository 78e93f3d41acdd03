"""What every source has in common."""

import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import nsvindex
from nsvindex._sources.opening import named_paths
from tests.support.sources import read


def test_reading_an_array_imports_no_other_library():
    script = """
import sys
from nsvindex._sources.base import ReadOptions
from nsvindex._sources.opening import open_source
with open_source(iter([1, None]), ReadOptions()) as source:
    list(source.batches())
print(*{"pandas", "pyarrow", "polars", "xarray", "zarr", "dask"} & set(sys.modules))
"""
    output = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[2])
    assert output.strip() == b""


@pytest.mark.parametrize(
    ("source", "message"),
    [(5, "type int"), (None, "NoneType"), ({1, 2}, "no positions"), ({"a": "b"}, "single string")],
)
def test_what_is_not_a_sequence_is_refused(source, message):
    with pytest.raises(TypeError, match=message):
        read(source)


def test_named_paths(tmp_path):
    paths = [tmp_path / f"part-{number}.csv" for number in (2, 10)]
    for path in [*paths, tmp_path / "part-2.nsv"]:
        path.write_text("1\n")
    assert named_paths(tmp_path / "part-*") == named_paths(list(map(str, paths))) == paths
    assert named_paths(paths[::-1]) == paths[::-1]
    assert named_paths(str(tmp_path)) == [tmp_path]
    for other in ("-", ["a", "b"], [], [1.5], tmp_path / "absent", tmp_path / "absent*"):
        assert named_paths(other) is None


@pytest.mark.parametrize("keyword", ["colum", "true_values"])
def test_an_unknown_keyword(keyword):
    with pytest.raises(TypeError, match=f"build.*unexpected keyword argument '{keyword}'"):
        nsvindex.build([1], **{keyword: True})


@pytest.mark.parametrize("kind", [bytes, bytearray, memoryview])
def test_dtype_on_bytes(kind):
    content = kind(np.array([300, -2], ">i2").tobytes())
    assert read(content, dtype=">i2") == [300, -2]
    assert read(content) == read(content, dtype="u1") == [1, 44, 255, 254]
    assert read(kind(b"1.5\n2.5\n"), dtype="f4") == [1.5, 2.5]
    with pytest.raises(ValueError, match="not a multiple"):
        read(content, dtype="f8")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [list, iter, np.array, np.bytes_, pd.Series, pa.array])
def test_dtype_on_strings(kind):
    cells = ["10", "n/a", "9", "-999"]
    source = np.array(cells, "S") if kind is np.bytes_ else kind(cells)
    assert read(source, dtype=int, missing=["n/a", -999]) == [10, None, 9, None]


def test_dtype_on_strings_that_it_cannot_hold():
    assert read(["10", "9"], dtype=str) == ["10", "9"]
    for cells in (["1", "x", "2"], ["x", "1"], ["1", "Total"], ["1", "300"]):
        with pytest.raises(ValueError, match="line"):
            read(cells, dtype="u1")


@pytest.mark.parametrize(
    "values",
    [
        [2, 1],
        np.array([2, 1]),
        {"a": [2, 1]},
        [Decimal(2), Decimal(1)],
        iter([Decimal(2), 1]),
        b"\2\1",
    ],
)
def test_an_option_that_cannot_apply(values):
    with pytest.warns(UserWarning, match="does not apply") as caught:
        assert nsvindex.build(values, dtype=str, header=False).argmin() == 1
    assert [str(warning.message).split("=")[0] for warning in caught] == ["dtype", "header"]
    assert caught[0].filename == __file__
