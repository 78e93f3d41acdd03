"""How many threads to use, and running work on them."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable

# Slices are sized to take about this long, so that Ctrl-C is seen promptly whether the queries
# wait for a disk or not, and a call costs little beside them.
SLICE_SECONDS = 0.02
FIRST_SLICE_LENGTH = 1 << 11
# Less work than this is not worth starting a thread for.
LENGTH_PER_THREAD = 1 << 15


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


def for_slices(count: int, work: Callable[[int, int], None], *, parallel: bool) -> None:
    """Call `work(start, stop)` on slices of `range(count)`; raise the earliest one's error."""
    if count <= FIRST_SLICE_LENGTH:
        work(0, count)
        return
    threads = max(min(default_threads(), count // LENGTH_PER_THREAD), 1) if parallel else 1
    longest = count // (1 if threads == 1 else 4 * threads)
    lock = threading.Lock()
    taken = 0
    failures: dict[int, BaseException] = {}

    def take_slices() -> None:
        # Slices are taken in order, so all before a failed one are finished too.
        nonlocal taken
        start, length = 0, FIRST_SLICE_LENGTH
        try:
            while not failures:
                with lock:
                    start, taken = taken, taken + length
                if start >= count:
                    return
                began = time.perf_counter()
                work(start, min(start + length, count))
                pace = SLICE_SECONDS / max(time.perf_counter() - began, SLICE_SECONDS / 8)
                length = min(max(int(length * pace), FIRST_SLICE_LENGTH // 8), longest)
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
