"""The public and the untidy files beside the checkout, each with its right answers."""

import json
import warnings

import numpy as np
import pytest

import nsvindex
from tests.support.cli import run
from tests.support.sources import read


@pytest.fixture(autouse=True)
def without_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def test_untidy_files(shared_data, tmp_path):
    wrong = []
    for case in json.loads((shared_data / "untidy/expected.json").read_bytes()):
        path, output = shared_data / "untidy" / case["file"], tmp_path / "a.nsv"
        result = run("build", path, *case["arguments"], "-o", output)
        if result.status == 0:
            with nsvindex.open(output) as index:
                found = len(index), index.argmin(), index.argmax()
            if found != (case["length"], case["argmin"], case["argmax"]):
                wrong.append((case["file"], case["tries"], found))
        elif not case.get("may_refuse"):
            wrong.append((case["file"], case["tries"], result.err))
    assert wrong == []


def test_public_files(shared_data):
    cases = []
    for name, entry in json.loads((shared_data / "files/expected.json").read_bytes())[
        "files"
    ].items():
        # Nothing in this one tells whether its dots mark thousands.
        told = {"decimal": ","} if name.startswith("Isar") else {}
        cases.append((name, {"column": entry["column"]} | told, entry))
        if flattened := entry.get("also", {}).get("tas flattened in C order, fill missing"):
            cases.append((name, {"column": "tas", "flatten": True}, flattened))
    for name, options, expected in cases:
        values = np.array(read(shared_data / "files" / name, true_values=True, **options), float)
        index = nsvindex.build(shared_data / "files" / name, **options)
        found = {
            "count": len(index),
            "count_missing": np.isnan(values).sum(),
            "argmin": index.argmin(),
            "argmax": index.argmax(),
            "min": np.nanmin(values),
            "max": np.nanmax(values),
            "ties_at_min": index.count_min(),
            "ties_at_max": index.count_max(),
        }
        assert found == {key: expected[key] for key in found}, name
