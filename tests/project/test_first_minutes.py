"""What a newcomer meets: importing inside the clone, and Ctrl-C before the command is up."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from tests.support.cli import ROOT


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    shutil.copytree(ROOT / "nsvindex", folder / "nsvindex", ignore=shutil.ignore_patterns("*.so"))
    return folder


def python_in(folder, installed, *words):
    """Without `site`, only what is named here is installed."""
    path = os.pathsep.join(map(str, installed))
    return subprocess.run(
        [sys.executable, "-S", *words],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )


def test_inside_a_clone_the_installed_package_is_used(clone):
    installed = [ROOT, Path(np.__file__).parents[1]]
    code = "import nsvindex as n; print(n.build([3, 1, 2]).argmin(), n.open.__code__.co_filename)"
    assert python_in(clone, installed, "-c", code).stdout.startswith(f"1 {ROOT}")
    assert "format 1" in python_in(clone, installed, "-m", "nsvindex", "--version").stdout


def test_inside_a_clone_with_nothing_installed(clone):
    message = python_in(clone, [], "-c", "import nsvindex").stderr
    assert "pip install ." in message.splitlines()[-1]
    assert message.count("Traceback") == 1


# Interrupts the first import of a module, and reports that as NumPy's C code does.
INTERRUPTING = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(self, name, *rest):
        if name == {module!r}:
            sys.meta_path.remove(self)
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                if name == "datetime":
                    raise ImportError("could not import datetime")
                raise
sys.meta_path.insert(0, Finder())
sys.argv[1:] = ["--version"]
"""


def launchers():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    module, function = project["scripts"]["nsvindex"].split(":")
    return {
        "script": f"from {module} import {function}; sys.exit({function}())",
        "module": "import runpy; runpy.run_module('nsvindex', run_name='__main__')",
    }


@pytest.mark.parametrize("launcher", launchers())
@pytest.mark.parametrize("module", ["json", "numpy", "datetime"])
def test_ctrl_c_during_start_up(launcher, module):
    code = INTERRUPTING.format(module=module) + launchers()[launcher]
    result = python_in(ROOT, [Path(np.__file__).parents[1]], "-c", code)
    assert (result.returncode, result.stdout, result.stderr) == (130, "", "nsvindex: interrupted\n")


def test_importing_the_command_loads_no_library():
    code = (
        "import sys; before = {*sys.modules}; import nsvindex._cli; print(*{*sys.modules}-before)"
    )
    loaded = python_in(ROOT, [], "-c", code).stdout.split()
    assert set(loaded) == {"nsvindex", "nsvindex._core", "nsvindex._cli"}
