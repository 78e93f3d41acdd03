from collections.abc import Callable
from typing import Any, TypeAlias, final

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]

CHUNK_BLOCKS: int
DEFAULT_BLOCK_SIZE: int
FAST_BLOCK_SIZE: int
FOOTER_SIZE: int
FORMAT_VERSION: int
HEADER_SIZE: int
MAX_BLOCK_SIZE: int
MAX_METADATA_SIZE: int
PART_LENGTH: int

# The sides.
MIN: int
MAX: int

# The operations, which take a position, a range, or a peak and its reach. EXTREME also takes q.
# Adding 1 to NEXT or PREV accepts equal values too.
NEXT: int
PREV: int
EXTREME: int
COUNT: int
FIRST_PRESENT: int
LAST_PRESENT: int
# It has two answers for each query, of which `single` gives the first.
BASES: int

class FormatError(ValueError):
    """It has the attribute `_foreign` if the bytes are empty or some other kind of file."""

def cpu_path() -> str: ...
def count_below(
    ordered: _Array, keys: _Array, floats: bool, or_equal: bool, counts: _Array, /
) -> None:
    """`searchsorted` for ascending keys. Both are contiguous and aligned, int64 or float64."""

def crc32c(seed: int, data: Any, /) -> int:
    """Of whole 4-byte words."""

def summarize_spans(
    values: _Array,
    value_type: str,
    missing: _Array | None,
    times: _Array,
    time_type: str,
    edges: _Array,
    descending: bool,
    offsets: _Array,
    steps: _Array,
    /,
) -> None:
    """Fills the section's `offsets` (uint16) and `steps` (float32) for the spans between `edges`.

    Arrays are contiguous, and types have the section's names. NaN is missing, but NaT is not.
    """

def make_shortcut(
    number: int,
    owner: type,
    name: str,
    doc: str,
    method: Callable[..., Any],
    parameters: tuple[str, ...],
    op: int,
    side: int,
    /,
) -> Any:
    """A method to stand in front of `method`: see shortcuts.c. Each has its own number."""

@final
class Mapping:
    """A read-only buffer of part of a file. The descriptor may be closed at once."""

    def __new__(cls, descriptor: int, offset: int, size: int, /) -> Mapping: ...
    def __buffer__(self, flags: int, /) -> memoryview: ...
    def read_ahead(self, wanted: bool, /) -> None: ...

@final
class Reader:
    """An index in a buffer, or of `size` bytes that `source(offset, length)` returns."""

    def __new__(cls, source: Any, size: int = ..., /) -> Reader: ...
    def single(self, op: int, side: int, /, *arguments: int) -> int: ...
    def batch(self, op: int, side: int, answers: _Array, /, *arrays: _Array) -> int:
        """Arrays are contiguous, aligned int64. A bad query's number is the error's `_query`.

        Returns how many queries had scouts, which only those on a Mapping get: see scouts.c.
        """

    def sweep(self, op: int, side: int, start: int, answers: _Array, /) -> None: ...
    def rolling(
        self, side: int, window: int, rightmost: bool, start: int, answers: _Array, /
    ) -> None: ...
    def sliding(
        self, side: int, rightmost: bool, starts: _Array, stops: _Array, answers: _Array, /
    ) -> None: ...
    def verify(self) -> None: ...
    def census(
        self, start_block: int, stop_block: int, /
    ) -> tuple[dict[str, int], int, int, tuple[dict[str, int], ...]]:
        """The fields of a block_census of census.h."""

    def chunk_end(self, chunk: int, /) -> int: ...
    def recover_records(
        self, first: int, count: int, depth: int, second_depth: int, /
    ) -> tuple[bytes, tuple[int, int]]:
        """Both are as in recovery.h."""

    def recover_stack(self, side: int, stop: int, depths: _Array, /) -> None: ...
    def block_keys(self, side: int, block: int, /) -> bytes:
        """As nsvi_block_keys of census.h, followed by unspecified bytes."""

    def metadata(self) -> bytes: ...
    def facts(self) -> tuple[Any, ...]: ...
    def cpu_path(self) -> str: ...
    def close(self) -> None: ...

@final
class Part:
    """An array_part of part.h."""

    def __new__(
        cls, type: int, sides: int, block_size: int, fast: bool, capacity: int, /
    ) -> Part: ...
    def scan(self, values: _Array, missing: _Array | None, /) -> None: ...
    def edges(self, slot: int, /) -> tuple[bytes, bytes]:
        """The int64 ranks of the side's records, and of the stack that it leaves."""

    def add_pops(self, slot: int, pops: _Array, blues: _Array, /) -> None:
        """For each record, what it pops in earlier parts (int64) and whether it is blue."""

    def encode(self, first_chunk: int, /) -> tuple[bytes, bytes]:
        """The arguments for Builder.commit."""

@final
class Builder:
    def __new__(
        cls,
        sides: int,
        block_size: int,
        fast: bool,
        optional_flags: int,
        metadata: bytes,
        write: Callable[[bytes], object],
        write_scratch: Callable[[bytes, int], object],
        read_scratch: Callable[[int, int], bytes],
        /,
    ) -> Builder: ...
    def link(self, part: Part, /) -> None: ...
    def commit(self, encoded: bytes | memoryview, records: bytes, /) -> None: ...
    def add_optional(self, data: bytes, /) -> None: ...
    def finish(self) -> None: ...
