from collections.abc import Callable
from typing import Any, TypeAlias, final

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]

CHUNK_BLOCKS: int
DEFAULT_BLOCK_SIZE: int
FAST_BLOCK_SIZE: int
FORMAT_VERSION: int
MAX_BLOCK_SIZE: int
MAX_METADATA_SIZE: int
PART_LENGTH: int

class FormatError(ValueError): ...

def cpu_path() -> str: ...
def crc32c(seed: int, data: Any, /) -> int: ...

@final
class Reader:
    """An index in a buffer, or of `size` bytes that `source(offset, length)` returns."""

    def __new__(cls, source: Any, size: int = ..., /) -> Reader: ...
    def single(self, op: int, side: int, /, *arguments: object) -> int | None:
        """None unless all arguments are single integers of 64 bits."""

    def batch(self, op: int, side: int, first: int, answers: _Array, /, *arrays: _Array) -> None:
        """Arrays are contiguous, aligned int64. Errors number the queries from `first`."""

    def sweep(self, op: int, side: int, start: int, answers: _Array, /) -> None: ...
    def rolling(
        self, side: int, window: int, rightmost: bool, start: int, answers: _Array, /
    ) -> None: ...
    def verify(self) -> None: ...
    def census(self, start_block: int, stop_block: int, /) -> bytes:
        """A block_census of census.h."""

    def block_keys(self, side: int, block: int, /) -> bytes:
        """As nsvi_block_keys of census.h, followed by unspecified bytes."""

    def metadata(self) -> bytes: ...
    def facts(self) -> tuple[Any, ...]: ...
    def close(self) -> None: ...

@final
class Part:
    """An array_part of part.h."""

    def __new__(cls, type: int, sides: int, block_size: int, fast: bool, capacity: int, /) -> Part: ...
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
    def commit(self, encoded: bytes, records: bytes, /) -> None: ...
    def add_optional(self, data: bytes, /) -> None: ...
    def finish(self) -> None: ...
