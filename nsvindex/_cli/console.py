"""Writing to a terminal that file names and metadata must not be able to control."""

from __future__ import annotations

import codecs
import errno
import json
import sys
import unicodedata
from contextlib import suppress
from typing import Any

# Controls, invisible formatting such as bidi overrides, surrogates, and line separators.
_ESCAPED_CATEGORIES = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})
# Persian, Indic scripts and emoji are spelled with these.
_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"


def printable(text: str) -> str:
    """One line that shows what it holds. The escapes are JSON's, so JSON stays valid."""
    if text.isprintable():
        return text
    return "".join(
        json.dumps(character)[1:-1]
        if unicodedata.category(character) in _ESCAPED_CATEGORIES and character not in _JOINERS
        else character
        for character in text
    )


def as_json(value: Any, indent: int | None = None) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    text = json.dumps(value, indent=indent, ensure_ascii=codecs.lookup(encoding).name != "utf-8")
    return "\n".join(map(printable, text.split("\n")))


def answer(text: str) -> None:
    """Write lines to standard output, at once: another program may be waiting for them."""
    if sys.stdout is None:
        raise OSError("standard output is closed")
    try:
        sys.stdout.write(text + "\n")
        sys.stdout.flush()
    except OSError as error:
        # This is how Windows reports a pipe whose reader has gone.
        if error.errno == errno.EINVAL and sys.platform == "win32":
            raise BrokenPipeError from error
        raise


def tell(message: str) -> None:
    """Write a line to standard error, if anyone is there to read it."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(printable(message), file=sys.stderr, flush=True)


def shows_progress() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
