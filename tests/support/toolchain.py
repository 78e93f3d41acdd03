"""Running build tools, and compiling the library once for all the tests that link it."""

import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def unavailable(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(f"{reason}, and CI must not skip")
    pytest.skip(reason)


def tool(name):
    folders = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    return shutil.which(name, path=folders) or unavailable(f"{name} is not installed")


def attempt(*command, **options):
    return subprocess.run([*map(str, command)], capture_output=True, text=True, **options)


def run(*command, **options):
    result = attempt(*command, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def find_python(version):
    name = f"python{version}"
    candidates = [sys.executable, shutil.which(name)]
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates += sorted(pyenv.glob(f"versions/*/bin/{name}"))
    for candidate in filter(None, candidates):
        # A version manager's shim is on PATH even when it would not run.
        if attempt(candidate, "--version").stdout.startswith(f"Python {version}."):
            return candidate
    return unavailable(f"Python {version} is neither on PATH nor under pyenv")


def made_once(tmp_path_factory, name, make):
    """A folder that `make` fills, once in a run however many workers ask for it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.with_suffix(".done").exists():
            folder.mkdir(exist_ok=True)
            make(folder)
            folder.with_suffix(".done").touch()
    return folder


def cmake_build(source, folder, *definitions):
    """Without optimisation, which would take several times as long."""
    run(tool("cmake"), "-S", source, "-B", folder, "-DCMAKE_BUILD_TYPE=None", *definitions)
    run(tool("cmake"), "--build", folder, "--parallel", 2)


def installed_library(tmp_path_factory):
    """The prefix of a library built from a lone copy of format/, which is then removed."""

    def install(prefix):
        copy = tmp_path_factory.mktemp("alone")
        shutil.copytree(ROOT / "format", copy / "format")
        cmake_build(copy / "format", copy / "build", "-DCMAKE_INSTALL_LIBDIR=lib")
        run(tool("cmake"), "--install", copy / "build", "--prefix", prefix)
        shutil.rmtree(copy)

    return made_once(tmp_path_factory, "libnsvindex", install)
