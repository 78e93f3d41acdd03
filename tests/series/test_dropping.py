"""A Series that is never closed, as in `Series(path).max()`."""

import gc
import io
import os
import tempfile
import weakref

import numpy as np
import pandas as pd
import pytest

from nsvindex import Series
from tests.sources.files.samples import COMPRESSORS, FORMATS, VALUES, Pipe


@pytest.fixture(autouse=True)
def _nothing_is_collected(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    gc.disable()
    yield
    gc.enable()


def held():
    return set(os.listdir("/dev/fd")) | set(os.listdir())


@pytest.mark.parametrize("index", [None, "a.nsv"])
@pytest.mark.parametrize("kind", FORMATS)
def test_its_files_go_at_once(kind, index, tmp_path):
    content = FORMATS[kind](VALUES)
    (tmp_path / "plain").write_bytes(content)
    (tmp_path / "packed").write_bytes(COMPRESSORS["gz"](content))
    before = held()
    for data in ("plain", "packed", io.BytesIO(content), Pipe(content)):
        assert Series(data, index=index).max(1, 4).value == max(VALUES[1:4])
        (tmp_path / "a.nsv").unlink(missing_ok=True)
        assert held() <= before


def test_a_frame_goes_at_once_if_only_its_times_are_named():
    frame = pd.DataFrame({"t": pd.date_range("2024", periods=len(VALUES)), "v": VALUES})
    assert Series(frame, time="t").max().value == max(VALUES)
    data = weakref.ref(frame)
    del frame
    assert data() is None


def test_its_data_goes_at_once_and_its_index_may_stay():
    values = np.array(VALUES)
    series = Series(values)
    assert series.max(1, 4).value == max(VALUES[1:4])
    index, data = series.index, weakref.ref(values)
    del series, values
    assert data() is None
    assert index.argmax(0, len(VALUES)) == np.argmax(VALUES)
