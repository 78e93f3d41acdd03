"""The C library as another project gets it: installed by CMake, or amalgamated."""

import re
import sys

import pytest

from tests.support.toolchain import (
    ROOT,
    attempt,
    cmake_build,
    installed_library,
    made_once,
    run,
    tool,
)

PROGRAMS = ROOT / "tests" / "c"
HEADER = (ROOT / "format" / "include" / "nsvindex.h").read_text()
PUBLIC_FUNCTIONS = set(re.findall(r"^NSV_API [\w *]*?(nsv_\w+)\(", HEADER, re.MULTILINE))
API_CASES = [
    (source.stem, case)
    for source in sorted(PROGRAMS.glob("*_test.c"))
    for case in re.findall(r"static void test_(\w+)", source.read_text())
]


def symbols(path, *options):
    lines = run(tool("nm"), "--format=posix", *options, path).splitlines()
    return {line.split()[0].partition("@")[0] for line in lines}


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    return installed_library(tmp_path_factory)


@pytest.fixture(scope="module")
def programs(tmp_path_factory, prefix):
    definitions = [f"-DCMAKE_PREFIX_PATH={prefix}", f"-DCMAKE_CXX_COMPILER={tool('c++')}"]
    return made_once(
        tmp_path_factory, "programs", lambda folder: cmake_build(PROGRAMS, folder, *definitions)
    )


@pytest.mark.parametrize(("program", "case"), API_CASES)
def test_public_api(programs, program, case):
    result = attempt(programs / program, case)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


def test_cpp_uses_the_shared_library(programs):
    assert run(programs / "from_cpp") == "4\n"
    assert "nsv_extreme" in symbols(programs / "from_cpp", "--undefined-only")


def test_shared_library_exports_only_the_header(prefix):
    exported = symbols(prefix / "lib" / "libnsvindex.so.1", "--dynamic", "--defined-only")
    assert exported == PUBLIC_FUNCTIONS


def test_library_cannot_print_or_abort(prefix):
    used = symbols(prefix / "lib" / "libnsvindex.so", "--dynamic", "--undefined-only")
    assert "free" in used
    assert not used & {"abort", "exit", "__assert_fail", "printf", "puts", "perror", "stderr"}


def test_two_amalgamated_copies_share_a_program(tmp_path):
    run(sys.executable, ROOT / "tools" / "amalgamate.py", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"nsvindex.c", "nsvindex.h"}
    compiler = [tool("cc"), "-std=c11", "-Wall", "-Wextra", "-Wconversion", "-Wpedantic", "-Werror"]
    for name in ("left_", "right_"):
        run(*compiler, f"-DNSV_NAMESPACE={name}", "-c", "nsvindex.c", f"-o{name}.o", cwd=tmp_path)
        defined = symbols(tmp_path / f"{name}.o", "--extern-only", "--defined-only")
        assert defined == {name + function for function in PUBLIC_FUNCTIONS}
    run(*compiler, "-I.", PROGRAMS / "two_copies.c", "left_.o", "right_.o", "-oboth", cwd=tmp_path)
    assert run(tmp_path / "both") == "4\n"
