"""The options that decide an index's bytes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, NamedTuple, get_args

from .._core import CHUNK_BLOCKS, DEFAULT_BLOCK_SIZE, FAST_BLOCK_SIZE, MAX_BLOCK_SIZE
from .._index.arguments import MAX, MIN, SIDES, as_integer
from .._index.metadata import pack
from .._threads import default_threads

# Each thread holds a part, so more would break the builder's memory limit.
MAX_THREADS = 6

Sides = Literal["both", "min", "max"]
LayoutName = Literal["default", "fast"]
LAYOUTS = get_args(LayoutName)


class Layout(NamedTuple):
    sides: int
    block_size: int
    fast: bool

    @property
    def chunk_length(self) -> int:
        return CHUNK_BLOCKS * self.block_size

    @property
    def slots(self) -> tuple[int, ...]:
        """MIN or MAX, for each side in the order of the file."""
        return tuple(side for side in (MIN, MAX) if side & self.sides)


class OptionalSection(NamedTuple):
    """Data between the last chunk and the directory (SPEC.md section 3.1)."""

    flags: int = 0
    # Called once all values are encoded.
    pieces: Callable[[], Iterable[bytes | memoryview]] = tuple


class BuildOptions(NamedTuple):
    layout: Layout
    metadata: bytes
    threads: int
    optional: OptionalSection = OptionalSection()


def check_options(
    sides: Any,
    block_size: Any,
    metadata: Mapping[str, Any] | None,
    threads: Any,
    layout: Any = "default",
) -> BuildOptions:
    if not isinstance(sides, str) or sides not in SIDES:
        raise ValueError(f"sides must be 'both', 'min' or 'max', not {sides!r}")
    if not isinstance(layout, str) or layout not in LAYOUTS:
        raise ValueError(f"layout must be 'default' or 'fast', not {layout!r}")
    fast = layout == "fast"
    default_size = FAST_BLOCK_SIZE if fast else DEFAULT_BLOCK_SIZE
    size = default_size if block_size is None else as_integer(block_size, "block_size")
    if not 2 <= size <= MAX_BLOCK_SIZE or size & (size - 1):
        raise ValueError(
            f"block_size must be a power of two from 2 to {MAX_BLOCK_SIZE}, not {size}"
        )
    count = default_threads() if threads is None else as_integer(threads, "threads")
    if count < 1:
        raise ValueError(f"threads must be at least 1, not {count}")
    return BuildOptions(Layout(SIDES[sides], size, fast), pack(metadata), min(count, MAX_THREADS))
