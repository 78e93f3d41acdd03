"""The examples in the manual run, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- .* -->\n)?```(python|sh)\n((?s:.*?))^```$", re.MULTILINE)
# In a Python example, `expression  # -> value` must hold.
CLAIM = re.compile(r"^( *)(.+?)  # -> (.+)$", re.MULTILINE)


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
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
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


@pytest.mark.parametrize("page", [*PAGES, ROOT / "SPEC.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
