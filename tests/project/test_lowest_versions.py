"""Each reader, with exactly the lowest version of every library that pyproject.toml allows."""

import os
import re
import sys
import tomllib

import pytest

from tests.sources.files.samples import COMPRESSORS, CSV, FORMATS, VALUES
from tests.support.toolchain import ROOT, run, tool

pytestmark = pytest.mark.packaging


def lowest_requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [name for group in project["optional-dependencies"].values() for name in group]
    declared = {
        name for name in project["dependencies"] + extras if not name.startswith("nsvindex")
    }
    assert all(re.fullmatch(r"[^<>=]+>=[0-9.]+", name) for name in declared)
    return sorted(name.replace(">=", "==") for name in declared)


def test_a_tour_with_the_lowest_versions(tmp_path):
    python, files = tmp_path / "env/bin/python", tmp_path / "files"
    run(tool("uv"), "venv", "--python", sys.executable, tmp_path / "env")
    run(tool("uv"), "pip", "install", "--python", python, *lowest_requirements())
    files.mkdir()
    for kind, write in FORMATS.items():
        (files / f"a.{kind}").write_bytes(write(VALUES))
    for codec, compress in COMPRESSORS.items():
        (files / f"a.csv.{codec}").write_bytes(compress(CSV))
    # The package comes from the checkout, where the extension is compiled already.
    tour = ROOT / "tests/project/tour.py"
    output = run(python, tour, files, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert output == f"{len(FORMATS) + len(COMPRESSORS)} files\n"
