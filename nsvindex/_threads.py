"""How many threads to use, and running work on them."""

from __future__ import annotations

import itertools
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

# Slices are sized to take about this long, so that Ctrl-C is seen promptly whether the queries
# wait for a disk or not, and a call costs little beside them.
SLICE_SECONDS = 0.02
FIRST_SLICE_LENGTH = 1 << 11
# Less work than this is not worth starting a thread for.
LENGTH_PER_THREAD = 1 << 15
# Each item that is being worked on takes memory.
MOST_AHEAD = 3
# For libraries that allow only one thread of a process inside, whatever the file, as netCDF-C.
ONE_AT_A_TIME = threading.RLock()

Item = TypeVar("Item")
Result = TypeVar("Result")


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


def in_order(
    work: Callable[[Item], Result], items: Iterable[Item], most: int = MOST_AHEAD
) -> Iterator[Result]:
    """`map`, with the next few items being worked on by other threads meanwhile."""
    rest = iter(items)
    head = list(itertools.islice(rest, 2))
    threads = min(default_threads(), most)
    if len(head) < 2 or threads < 2:
        yield from map(work, itertools.chain(head, rest))
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        ahead = deque[Future[Result]](pool.submit(work, head.pop(0)) for _ in range(2))
        for item in rest:
            ahead.append(pool.submit(work, item))
            if len(ahead) > threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()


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
