"""Renaming a finished file over one that readers may have mapped."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path


def replace_file(new: str | Path, target: str | Path) -> None:
    try:
        os.replace(new, target)
    except PermissionError:
        _replace_in_two_steps(new, Path(target))


def _replace_in_two_steps(new: str | Path, target: Path) -> None:
    """Windows does not replace or delete a mapped file, but does rename it."""
    aside = target.with_name(f".nsvindex-{os.urandom(8).hex()}.old")
    try:
        try:
            os.rename(target, aside)
            os.replace(new, target)
        finally:
            if aside.exists() and not target.exists():
                os.rename(aside, target)
    except OSError as error:
        reason = "cannot replace it: it is protected, or a program has it open"
        raise PermissionError(error.errno, reason, str(target)) from error
    # Those that are still mapped wait for the next time.
    for old in target.parent.glob(".nsvindex-*.old"):
        with suppress(OSError):
            old.unlink()
