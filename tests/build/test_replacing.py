"""Replacing an index under Windows' rules, which other systems are made to follow here."""

import errno
import os
from pathlib import Path

import pytest

import nsvindex


@pytest.fixture
def held(monkeypatch):
    """The inodes of files that are "mapped", and so can only be renamed, or "open"."""
    states = {}

    def refusing(function, forbidden, argument):
        def call(*paths, **keywords):
            path = paths[argument]
            if os.path.exists(path) and states.get(os.stat(path).st_ino) in forbidden:
                raise PermissionError(errno.EACCES, "Access is denied")
            return function(*paths, **keywords)

        return call

    monkeypatch.setattr(os, "replace", refusing(os.replace, ("mapped", "open"), 1))
    monkeypatch.setattr(os, "unlink", refusing(os.unlink, ("mapped", "open"), 0))
    monkeypatch.setattr(os, "rename", refusing(os.rename, ("open",), 0))
    return states


@pytest.fixture
def path(tmp_path):
    nsvindex.build([3, 1, 2], tmp_path / "a.nsv").close()
    return tmp_path / "a.nsv"


def others(path):
    return [other.suffix for other in path.parent.iterdir() if other != path]


def test_a_mapped_index_is_moved_aside_and_deleted_later(path, held):
    for values in ([3, 1, 2, 0], [3, 1, 2, 0, -1]):
        with nsvindex.open(path) as old:
            held.clear()
            held[path.stat().st_ino] = "mapped"
            nsvindex.build(values, path).close()
            assert old.argmin() == (1 if len(old) == 3 else 3)
        assert path.read_bytes() == bytes(nsvindex.build(values))
        assert others(path) == [".old"]


def test_an_open_file_is_left_as_it_was(path, held):
    before = path.read_bytes()
    held[path.stat().st_ino] = "open"
    with pytest.raises(PermissionError, match="a program has it open") as caught:
        nsvindex.build([1, 2], path)
    assert Path(caught.value.filename) == path
    assert (path.read_bytes(), others(path)) == (before, [])


@pytest.mark.parametrize("second_failure", [PermissionError, KeyboardInterrupt])
def test_the_old_index_returns_if_the_new_cannot_take_its_place(path, monkeypatch, second_failure):
    def replace(new, target):
        raise PermissionError if os.path.exists(target) else second_failure

    before = path.read_bytes()
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(second_failure):
        nsvindex.build([1, 2], path)
    assert (path.read_bytes(), others(path)) == (before, [])
