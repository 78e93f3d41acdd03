"""How many threads to use, and running work on them."""

from __future__ import annotations

import os
from collections.abc import Callable

# A slice takes milliseconds: Ctrl-C is seen promptly, and a call costs little beside it.
SLICE_LENGTH = 1 << 15


def default_threads() -> int:
    """NSVINDEX_THREADS if it is set, else the cores that this process may use."""
    setting = os.environ.get("NSVINDEX_THREADS", "").strip()
    if setting:
        if not setting.isdecimal() or int(setting) < 1:
            raise ValueError(f"NSVINDEX_THREADS must be a positive integer, not {setting!r}")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def for_slices(count: int, work: Callable[[int, int], None], *, in_memory: bool) -> None:
    """Call `work(start, stop)` on slices of `range(count)`; raise the error of the first to fail.

    An index that is not in memory gets one thread, as its file may not allow others, and short
    slices, as every query may wait for a read.
    """
    length = SLICE_LENGTH if in_memory else SLICE_LENGTH // 8
    starts = iter(range(0, count, length))
    threads = min(default_threads(), count // length) if in_memory and count > length else 1
    if threads <= 1:
        for start in starts:
            work(start, min(start + length, count))
        return

    import threading

    failures: dict[int, BaseException] = {}

    def take_slices() -> None:
        # Slices are taken in order, so all before a failed one are finished too.
        start = -1
        try:
            while not failures and (start := next(starts, count)) < count:
                work(start, min(start + length, count))
        except Exception as error:
            failures[start] = error
        except BaseException as error:
            failures[-1] = error

    # Threads that last one call leave nothing behind for a fork to break.
    helpers = [threading.Thread(target=take_slices) for _ in range(threads - 1)]
    for helper in helpers:
        helper.start()
    take_slices()
    for helper in helpers:
        helper.join()
    if failures:
        raise failures[min(failures)]
