"""What every source has in common."""

import subprocess
import sys
from pathlib import Path

import pytest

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
