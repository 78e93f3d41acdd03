"""Each way to install the package, into a clean environment outside the checkout."""

import os
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

from tests.support.toolchain import ROOT, find_python, made_once, run, tool, unavailable

pytestmark = pytest.mark.packaging

CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
# Optimising takes minutes for each build, and the other tests run on the optimised extension.
UNOPTIMISED = "-Ccmake.build-type=None"

USER_CODE = """\
from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import nsvindex

index = nsvindex.build([3, 1, 2])
assert_type(index, nsvindex.Index)
assert_type(index.argmin(0, 2), int)
assert_type(index.argmax(np.int64(0)), int)
assert_type(index.argmin([0, 1], 2), NDArray[np.int64])
assert_type(index.count_max(0, np.arange(3)), NDArray[np.int64])
assert_type(index.next_smaller(1, or_equal=True), int)
assert_type(index.prev_larger(slice(None)), NDArray[np.int64])
assert_type(nsvindex.get_include(), str)
with open("a.nsv", "wb") as file:
    assert_type(nsvindex.build([3, 1, 2], file), None)
# Strict mode reports this comment unless the call is an error.
nsvindex.build([3, 1, 2], sides="neither")  # type: ignore[call-overload]
"""


def install(python, folder, *requirement):
    """Returns the new environment's interpreter."""
    run(python, "-m", "venv", "--without-pip", folder / "env")
    installed = folder / "env" / "bin" / "python"
    pip = [sys.executable, "-m", "pip", "--python", installed]
    run(*pip, "install", "--no-compile", *requirement, cwd=folder, env=CLEAN)
    return installed


def check_main_job(python, folder):
    def user(*command):
        return run(*command, cwd=folder, env=CLEAN)

    assert "2014-08-11  35.6" in user(python, ROOT / "tools" / "demo.py")

    (folder / "a.csv").write_text("depth\n5\n4\n5\n3\n1\n2\n6\n")
    script = python.with_name("nsvindex")
    user(script, "build", "a.csv", "-o", "a.nsv")
    assert user(script, "query", "a.nsv", "argmin", 0, 7) == "4\n"

    include = Path(user(python, "-c", "import nsvindex; print(nsvindex.get_include())").strip())
    assert include.is_relative_to(folder)
    assert (include / "nsvindex.h").read_text() == (ROOT / "format/include/nsvindex.h").read_text()


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    """`build` makes the sdist, and then the wheel from that."""
    command = [sys.executable, "-m", "build", UNOPTIMISED, ROOT, "--outdir"]
    return made_once(
        tmp_path_factory, "dist", lambda folder: run(*command, folder, cwd=folder, env=CLEAN)
    )


@pytest.fixture(scope="module")
def wheel(dist):
    [path] = dist.glob("nsvindex-*-cp311-abi3-*.whl")
    return path


@pytest.fixture(scope="module")
def sdist(dist):
    [path] = dist.glob("nsvindex-*.tar.gz")
    return path


def test_install_from_git(tmp_path):
    tool("git")
    if not (ROOT / ".git").exists():
        unavailable("this is not a git checkout")
    python = install(sys.executable, tmp_path, UNOPTIMISED, f"git+{ROOT.as_uri()}")
    check_main_job(python, tmp_path)


def test_install_from_the_sdist(sdist, tmp_path):
    check_main_job(install(sys.executable, tmp_path, UNOPTIMISED, sdist), tmp_path)


def test_the_sdist_has_nothing_compiled(sdist):
    with tarfile.open(sdist) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    assert {"LICENSE", "SPEC.md", "format/CMakeLists.txt", "tools/amalgamate.py"} <= names
    assert not [name for name in names if name.endswith((".so", ".o", ".pyc"))]


def test_the_wheel_has_only_the_package(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = {name for name in names if not name.endswith("/")}
    assert all(name.startswith("nsvindex/") for name in files)
    assert {name for name in files if not name.endswith((".py", ".pyi"))} == {
        "nsvindex/_core.abi3.so",
        "nsvindex/include/nsvindex.h",
        "nsvindex/py.typed",
    }


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
def test_install_the_wheel(version, wheel, tmp_path):
    check_main_job(install(find_python(version), tmp_path, wheel), tmp_path)


def test_a_users_mypy_sees_the_overloads(wheel, tmp_path):
    python = install(sys.executable, tmp_path, wheel)
    (tmp_path / "user.py").write_text(USER_CODE)
    mypy = [sys.executable, "-m", "mypy", "--strict", "--python-executable", python]
    assert run(*mypy, "user.py", cwd=tmp_path, env=CLEAN).startswith("Success")
