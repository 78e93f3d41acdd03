"""The examples in the manual run. `make docs` checks its links."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.cli import ROOT, succeed

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- .* -->\n)?```(\w+)\n((?s:.*?))^```$", re.MULTILINE)
# In a Python example, `expression  # -> value` must hold.
CLAIM = re.compile(r"^( *)(.+?)  # -> (.+)$", re.MULTILINE)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
INDEXES = shutil.ignore_patterns("*.nsv")


def examples(page, language):
    found = BLOCK.findall(page.read_text())
    return "\n".join(code for marker, kind, code in found if kind == language and not marker)


@pytest.mark.parametrize(
    ("page", "language"),
    [
        pytest.param(page, language, id=f"{page.name}-{language}")
        for page in PAGES
        for language in ("python", "sh")
        if examples(page, language)
    ],
)
def test_examples_run(tmp_path, page, language):
    code = examples(page, language)
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples", ignore=INDEXES)
    if language == "python":
        checked = CLAIM.sub(r"\1__import__('numpy').testing.assert_equal((\2), (\3))", code)
        (tmp_path / "example.py").write_text(checked)
        command = [sys.executable, "example.py"]
    else:
        command = ["bash", "-e", "-o", "pipefail", "-c", code]
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "format")]),
    }
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if examples(page, "console") or examples(page, "pycon")],
    ids=lambda page: page.name,
)
def test_sessions_print_what_they_show(tmp_path, monkeypatch, page):
    """In what is shown, three dots stand for any text."""
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples", ignore=INDEXES)
    monkeypatch.chdir(tmp_path)
    for command, shown in COMMAND.findall(examples(page, "console")):
        program, *words = shlex.split(command)
        if program == "cd":
            monkeypatch.chdir(*words)
            continue
        assert program == "nsvindex"
        printed, shown = succeed(*words).out.strip(), shown.strip()
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
    session = doctest.DocTestParser().get_doctest(examples(page, "pycon"), {}, page.name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session).failed == 0
