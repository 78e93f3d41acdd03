"""Every public name has a NumPy-style docstring, whose example runs."""

import doctest
import inspect
import re
from typing import get_overloads

import pytest

import nsvindex


def members(owner):
    """The methods and properties that we wrote, by name."""
    ours = [base for base in owner.__mro__ if base.__module__.startswith("nsvindex")]
    return {
        name: member
        for base in reversed(ours)
        for name, member in vars(base).items()
        if not name.startswith("_") and (inspect.isroutine(member) or isinstance(member, property))
    }


PUBLIC = {name: getattr(nsvindex, name) for name in nsvindex.__all__}
PUBLIC |= {
    f"{name}.{inner}": member
    for name, owner in PUBLIC.items()
    if inspect.isclass(owner)
    for inner, member in members(owner).items()
}


def sections(name):
    parts = re.split(r"^(.+)\n-{3,}\n", inspect.cleandoc(PUBLIC[name].__doc__ or ""), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def written_in_python(name):
    """The function behind a name; None for a class that users do not construct."""
    thing = PUBLIC[name]
    if inspect.isclass(thing):
        return thing.__init__ if inspect.isfunction(thing.__init__) else None
    if inspect.ismethoddescriptor(thing):
        # A shortcut in C stands before the method of a base class.
        return getattr(super(thing.__objclass__, thing.__objclass__), thing.__name__)
    return thing.fget if isinstance(thing, property) else thing


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        sections(name).get("Examples", ""), {}, name, None, 0
    )
    assert example.examples, "it has no Examples"
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example).failed == 0


@pytest.mark.parametrize("name", [name for name in PUBLIC if written_in_python(name)])
def test_arguments_and_result_are_described(name):
    function, found = written_in_python(name), sections(name)
    entries = re.findall(r"^(\S.*?)(?: : .*)?$", found.get("Parameters", ""), flags=re.M)
    described = {word.lstrip("*") for entry in entries for word in entry.split(", ")}
    assert described == inspect.signature(function).parameters.keys() - {"self"}
    results = {form.__annotations__["return"] for form in get_overloads(function) or [function]}
    assert "Any" not in results
    if results - {"None"} and not isinstance(PUBLIC[name], property):
        assert found.keys() & {"Returns", "Yields"}
