"""What every source has in common."""

import subprocess
import sys
from pathlib import Path

import pytest

import nsvindex
from nsvindex._sources.opening import named_paths
from tests.support.sources import read


def test_reading_an_array_imports_no_other_library():
    script = """
import sys
from nsvindex._sources.base import ReadOptions
from nsvindex._sources.opening import as_dask_array
from nsvindex._sources.opening import open_source
assert as_dask_array([1], ReadOptions()) is None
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
