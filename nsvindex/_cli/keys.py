"""--by and --key."""

from __future__ import annotations

import argparse
import csv
import difflib
import math
from contextlib import suppress
from itertools import islice
from typing import Any

from .._messages import option
from .._series.panel import Panel
from .arguments import UsageError

# So many keys are compared with a mistyped one, which takes about a second.
_MOST_COMPARED = 100_000


class MoreKeyColumns(argparse.Action):
    """--by a --by b is --by a,b."""

    def __call__(self, parser: Any, namespace: Any, name: Any, *unused: Any) -> None:
        namespace.by = name if namespace.by in (None, name) else f"{namespace.by},{name}"


def _as_typed(key: Any) -> str:
    return ",".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _parts(key: Any) -> tuple[Any, ...]:
    return key if isinstance(key, tuple) else (key,)


def _closest(panel: Panel, key: Any) -> str | None:
    """The nearest, where keys are numbers such as coordinates. Else one that is spelled alike."""
    with suppress(TypeError, ValueError):
        point = list(map(float, _parts(key)))
        if all(map(math.isfinite, point)):
            return _as_typed(min(panel, key=lambda known: math.dist(point, _parts(known))))
    known = {text.casefold(): text for text in map(_as_typed, islice(panel, _MOST_COMPARED))}
    alike = difflib.get_close_matches(_as_typed(key).casefold(), known, 1, 0.8)
    return known[alike[0]] if alike else None


def with_chosen_keys(opened: Any, arguments: argparse.Namespace) -> Any:
    if arguments.key is None:
        return opened
    if not isinstance(opened, Panel):
        raise UsageError("--key chooses among the keys of --by, which is missing")
    is_single = len(opened.key_names) == 1
    keys = [key if is_single else tuple(next(csv.reader([key]), ())) for key in arguments.key]
    try:
        return opened.select(keys)
    except KeyError as error:
        closest = _closest(opened, next(key for key in keys if key not in opened))
        advice = "" if closest is None else f"; the closest is {option('key', closest)}"
        raise ValueError(f"--key: {error}{advice}") from None
