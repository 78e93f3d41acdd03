"""Running the command line, in this process or in its own."""

import io
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from nsvindex._cli import main

ROOT = Path(__file__).parents[2]
GOLDEN = ROOT / "format" / "golden"
EXAMPLE = [5, 4, 5, 3, 1, 2, 6, 3, 4, 1]


class Result(NamedTuple):
    status: int
    out: str
    err: str


def run(*words, stdin=b""):
    out, err = io.StringIO(), io.StringIO()
    stream = io.BytesIO(stdin) if isinstance(stdin, bytes) else stdin
    with (
        redirect_stdout(out),
        redirect_stderr(err),
        io.TextIOWrapper(stream) as text,
        mock.patch.object(sys, "stdin", text),
    ):
        status = main([str(word) for word in words])
    return Result(status, out.getvalue(), err.getvalue())


def succeed(*words, **keywords):
    result = run(*words, **keywords)
    assert result.status == 0, result.err
    return result


def fail(status, *words, **keywords):
    """The message of a command that gives no answers."""
    result = run(*words, **keywords)
    assert (result.status, result.out) == (status, ""), result.err
    return result.err


def start(*words, env=None, **streams):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(
        [sys.executable, "-m", "nsvindex", *map(str, words)],
        env=os.environ | (env or {}),
        **(pipes | streams),
    )
