"""Warnings, and the names of options in messages."""

from __future__ import annotations

import os
import sys
import warnings
from typing import Any

_PACKAGE = os.path.dirname(__file__) + os.sep


def option(name: str, value: Any = None) -> str:
    """How a message names a keyword and its flag, with a value if one is advised."""
    flag = f"--{name.replace('_', '-')}"
    if value is None:
        return f"{name}= ({flag})"
    return f"{name}={value!r} ({flag} {value})"


def warn(message: str) -> None:
    """A warning that points at the caller's own line."""
    level, frame = 1, sys._getframe()
    while frame.f_back and (
        frame.f_code.co_filename.startswith(_PACKAGE) or frame.f_globals["__name__"] == "contextlib"
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
