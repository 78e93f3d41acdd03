"""An index holds values and times, so it is never more readable than its data."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_GROUP, _OTHERS = 0o070, 0o007


def _has_acl(path: str | Path, kind: str) -> bool:
    """With an access control list, the group's bits are only a mask over its entries."""
    with suppress(OSError, AttributeError):
        return f"system.posix_acl_{kind}" in os.listxattr(path)
    return False


def widest_mode(data: Iterable[str | Path], folder: str) -> int:
    """For a new file in `folder`, so that only those can read it who can read all of `data`."""
    if os.name == "nt":
        return 0o777
    place = os.stat(folder)
    inherits_group = place.st_mode & stat.S_ISGID or sys.platform != "linux"
    group = place.st_gid if inherits_group else os.getegid()
    files = {Path(os.path.realpath(path)) for path in data}
    # The folders that lead to both guard the index too.
    guards = {parent for path in files for parent in path.parents} - {
        Path(folder),
        *Path(folder).parents,
    }
    is_shared = _has_acl(folder, "default")
    mode = 0o777
    for path in files | guards:
        with suppress(FileNotFoundError):
            status = path.stat()
            needed = 0o011 if stat.S_ISDIR(status.st_mode) else 0o044
            denied = needed & ~status.st_mode
            # Members of one group may be the others of another, and a list may shut anyone out.
            if (denied and (status.st_gid != group or is_shared)) or _has_acl(path, "access"):
                denied = needed
            mode &= ~(_GROUP * bool(denied & _GROUP) | _OTHERS * bool(denied & _OTHERS))
    return mode


def restrict(index: str, data: Iterable[str | Path]) -> None:
    """Closing a folder around the data changes no file, so its index is not built again."""
    with suppress(OSError):
        mode = stat.S_IMODE(os.stat(index).st_mode)
        if (allowed := mode & widest_mode(data, os.path.dirname(os.path.realpath(index)))) != mode:
            os.chmod(index, allowed)
