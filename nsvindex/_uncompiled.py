"""Python looks in the current folder first, so inside a clone it finds these sources, which have no
compiled core, before the package that pip installed from them."""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path


def use_installed_copy() -> None:
    """Make the import that is under way give the whole installed package: halves may not match."""
    for entry in sys.path:
        spec = PathFinder.find_spec("nsvindex", [entry])
        if spec is None or spec.loader is None:
            continue
        if PathFinder.find_spec("nsvindex._core", spec.submodule_search_locations or []):
            package = sys.modules["nsvindex"] = module_from_spec(spec)
            spec.loader.exec_module(package)
            return
    raise ImportError(
        f"the nsvindex in {Path(__file__).parents[1]} is not compiled, and {sys.executable} has no "
        "other: in that folder, run `pip install .`, or `make extension` to compile it in place",
        name="nsvindex._core",
    ) from None
