"""Includes and imports point one way, as docs/architecture.md says."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from tests.support.toolchain import ROOT

# What each folder may use, directly or through those.
C_LAYERS = {
    "base": [],
    "encode": ["base"],
    "decode": ["base"],
    "build": ["encode"],
    "read": ["decode"],
    "query": ["read"],
    "series": ["query", "build"],
    "check": ["series"],
}
# Readers of zarr are made of the parts of `_sources`, which opens them: the two share a layer.
PYTHON_LAYERS = [
    {"_core", "_extras", "_messages", "_threads", "_uncompiled"},
    {"_index", "_types"},
    {"_sources", "_zarr"},
    {"_build"},
    {"_plot", "_view"},
    {"_series"},
    {"_inspect"},
    {"_cli"},
    {"__init__", "__main__"},
]
HANDED_IN = {"nsvindex.Series", "nsvindex.Panel"}


def usable_from(folder):
    return {folder}.union(*map(usable_from, C_LAYERS[folder]))


@pytest.fixture(scope="module")
def includes():
    return {
        path: {
            (path.parent / name).resolve()
            for name in re.findall(r'#include "(.+)"', path.read_text())
            if name != "nsvindex.h"
        }
        for path in (ROOT / "format" / "src").resolve().rglob("*.[ch]")
    }


def test_includes_point_down(includes):
    assert {path.parent.name for path in includes} == set(C_LAYERS)
    assert [
        f"{path.name} includes {header}"
        for path, headers in includes.items()
        for header in headers
        if header not in includes or header.parent.name not in usable_from(path.parent.name)
    ] == []
    assert len(list(TopologicalSorter(includes).static_order())) == len(includes)


def imported_names(path, package):
    """Wherever the statement is: in a function or under TYPE_CHECKING too."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(
            ("require", "import_module")
        ):
            named = [first.value for first in node.args[:1] if isinstance(first, ast.Constant)]
            yield from (resolve_name(name, package) for name in named)


@pytest.fixture(scope="module")
def imports():
    """For each module, our own modules and the outside libraries that it imports."""
    names = {"nsvindex._core": []}
    for path in (ROOT / "nsvindex").rglob("*.py"):
        *folders, stem = path.relative_to(ROOT).with_suffix("").parts
        module = ".".join([*folders, stem]).removesuffix(".__init__")
        names[module] = list(imported_names(path, ".".join(folders)))
        # They are handed a Series, and name it only in annotations.
        if room(module) in ("_plot", "_view"):
            names[module] = [name for name in names[module] if name not in HANDED_IN]

    def module_of(name):
        return name if name in names or "." not in name else module_of(name.rpartition(".")[0])

    return {module: set(map(module_of, used)) for module, used in names.items()}


def room(module):
    return [*module.split("."), "__init__"][1]


def test_no_modules_import_each_other(imports):
    assert "nsvindex._core" in imports["nsvindex._index.storage"]
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("nsvindex._index") < order.index("nsvindex._build")


def test_imports_point_down(imports):
    height = {name: number for number, layer in enumerate(PYTHON_LAYERS) for name in layer}
    assert [
        f"{module} imports {other}"
        for module, used in imports.items()
        for other in used & imports.keys()
        if height[room(other)] > height[room(module)]
    ] == []


def test_pictures_and_commands_use_nothing_private_of_a_series():
    def attributes(*patterns):
        paths = [path for pattern in patterns for path in (ROOT / "nsvindex").glob(pattern)]
        nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]
        for node in nodes:
            if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                yield node.attr, ast.unparse(node.value) == "self"

    private = {name for name, own in attributes("_series/series.py", "_series/panel.py") if own}
    used = {name for name, own in attributes("_view/*.py", "_plot/*.py", "_cli/*.py") if not own}
    assert "_versions" in private
    assert private & used == set()


def test_only_one_folder_imports_zarr(imports):
    assert {room(module) for module, used in imports.items() if "zarr" in used} == {"_zarr"}
