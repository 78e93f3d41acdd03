"""Starting viewers from Python, where a notebook's cell may be run again and again."""

from __future__ import annotations

import sys
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from .server import Viewer, listen
from .subject import Subject


class _Start(NamedTuple):
    # As it was asked for: 0 for any.
    port: int
    # The notebook's cell, and which run of it this is; None outside IPython.
    cell: Any = None
    run: Any = None


# A viewer's thread keeps it alive while it runs.
_STARTED: WeakKeyDictionary[Viewer, _Start] = WeakKeyDictionary()


def _cell_and_run() -> tuple[Any, Any]:
    """A cell is known by the id that the notebook sends, or else by its code."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None:
        return None, None
    message = shell.get_parent() if hasattr(shell, "get_parent") else None
    if not message:
        return shell.history_manager.input_hist_raw[-1] or None, shell.execution_count
    cell = message["metadata"].get("cellId") or message["content"].get("code")
    return cell, message["header"]["msg_id"]


def start(subject: Subject, port: int) -> Viewer:
    """It replaces the viewers of the cell's earlier runs, and one that asked for the same port."""
    new = _Start(port, *_cell_and_run())
    for viewer, old in list(_STARTED.items()):
        is_rerun = new.cell is not None and old.cell == new.cell and old.run != new.run
        if is_rerun or (port and old.port == port):
            viewer.close()
    viewer = Viewer(subject, listen(port))
    _STARTED[viewer] = new
    return viewer
