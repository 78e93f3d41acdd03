"""Warnings, and the names of options in messages: flags in the shell, and keywords in Python."""

from __future__ import annotations

import os
import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

_PACKAGE = os.path.dirname(__file__) + os.sep
_in_shell = False


class Advice(NamedTuple):
    """The same text for each kind of user."""

    in_python: str
    in_shell: str

    def __str__(self) -> str:
        return self[_in_shell]


# While advice is being kept: the options that have been named, and the warnings that name any.
_kept: ContextVar[tuple[list[Advice], list[Advice]] | None] = ContextVar("kept", default=None)


@contextmanager
def in_shell() -> Iterator[None]:
    global _in_shell
    before, _in_shell = _in_shell, True
    try:
        yield
    finally:
        _in_shell = before


def _flag(name: str, value: Any) -> str:
    flag = name.replace("_", "-")
    if value is None or isinstance(value, bool):
        return f"--no-{flag}" if value is False else f"--{flag}"
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    # A value that starts with a dash would be taken for a flag.
    return f"--{flag}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"


def options(**values: Any) -> str:
    """How a message names some options, each with the value that it advises or with None."""
    advice = Advice(
        ", ".join(
            f"{name}={'' if value is None else repr(value)}" for name, value in values.items()
        ),
        " ".join(_flag(name, value) for name, value in values.items()),
    )
    if kept := _kept.get():
        kept[0].append(advice)
    return str(advice)


def option(name: str, value: Any = None) -> str:
    return options(**{name: value})


@contextmanager
def keeping_advice() -> Iterator[list[Advice]]:
    """Collects the warnings that name an option, so that they can be given again."""
    kept: tuple[list[Advice], list[Advice]] = [], []
    token = _kept.set(kept)
    try:
        yield kept[1]
    finally:
        _kept.reset(token)


def warn(message: str) -> None:
    """A warning that points at the caller's own line."""
    if kept := _kept.get():
        texts = Advice(message, message)
        for named in sorted(set(kept[0]), key=lambda advice: -len(str(advice))):
            texts = Advice(
                *(text.replace(str(named), own) for text, own in zip(texts, named, strict=True))
            )
        kept[0].clear()
        if texts.in_python != texts.in_shell and texts not in kept[1]:
            kept[1].append(texts)
    level, frame = 1, sys._getframe()
    while frame.f_back and (
        frame.f_code.co_filename.startswith(_PACKAGE) or frame.f_globals["__name__"] == "contextlib"
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
