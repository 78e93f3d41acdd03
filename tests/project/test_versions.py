"""The libraries that we use, at the lowest versions that pyproject.toml allows and the newest."""

import os
import re
import sys
import tomllib

import pytest

from tests.sources.files.samples import COMPRESSORS, CSV, FORMATS, VALUES
from tests.support.toolchain import ROOT, find_python, run, tool

pytestmark = pytest.mark.packaging

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
# The package comes from the checkout, where the extension is compiled already.
FROM_CHECKOUT = os.environ | {"PYTHONPATH": str(ROOT)}
TESTS_OF_LIBRARIES = [
    "tests/build/test_dask.py",
    "tests/cli/test_plot.py",
    "tests/series/test_storage.py",
    "tests/series/test_times.py",
    "tests/sources",
    "tests/view",
    "tests/zarr",
]


def requirements():
    project = PYPROJECT["project"]
    extras = [name for group in project["optional-dependencies"].values() for name in group]
    return {name for name in project["dependencies"] + extras if not name.startswith("nsvindex")}


def environment(folder, python, packages):
    run(tool("uv"), "venv", "--python", python, folder)
    run(tool("uv"), "pip", "install", "--python", folder / "bin/python", *packages)
    return folder / "bin/python"


def lowest_requirements():
    declared = requirements()
    assert all(re.fullmatch(r"[^<>=]+>=[0-9.]+", name) for name in declared)
    return sorted(name.replace(">=", "==") for name in declared)


def test_a_tour_with_the_lowest_versions(tmp_path):
    python = environment(tmp_path / "env", sys.executable, lowest_requirements())
    files = tmp_path / "files"
    files.mkdir()
    for kind, write in FORMATS.items():
        (files / f"a.{kind}").write_bytes(write(VALUES))
    for codec, compress in COMPRESSORS.items():
        (files / f"a.csv.{codec}").write_bytes(compress(CSV))
    tour = ROOT / "tests/project/tour.py"
    output = run(python, tour, files, cwd=tmp_path, env=FROM_CHECKOUT)
    assert output == f"{len(FORMATS) + len(COMPRESSORS)} files\n"


def test_the_newest_releases_on_the_newest_python(tmp_path):
    """Libraries drop old Pythons, so the oldest one never sees their newest releases."""
    classifiers = " ".join(PYPROJECT["project"]["classifiers"])
    newest = max(map(int, re.findall(r"Python :: 3\.(\d+)", classifiers)))
    packages = [*requirements(), *PYPROJECT["dependency-groups"]["test"]]
    python = environment(tmp_path / "env", find_python(f"3.{newest}"), packages)
    options = ["-q", "-p", "no:cacheprovider", "--basetemp", tmp_path / "tests"]
    run(python, "-m", "pytest", *options, *TESTS_OF_LIBRARIES, cwd=ROOT, env=FROM_CHECKOUT)
