"""Optional dependencies, imported when first needed."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module}: install nsvindex with its '{extra}' extra, "
            f"nsvindex[{extra}]"
        ) from error
