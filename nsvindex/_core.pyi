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

class ChangedError(ValueError):
    """The data is not what its index was built from."""

def cpu_path() -> str: ...
def stamp(path: str, /) -> tuple[int, int, int, int, bool] | None:
    """As `watch.stamp_of`; None if anything fails, and on Windows."""

def same_stamps(packed: bytes, /) -> bool:
    """For each file: its ctime, mtime, size and inode as uint64, then its path and a zero byte.

    False says only that the files need a closer look.
    """

def split_cells(
    lines: bytes, count: int, delimiter: bytes, wanted: bytes, /
) -> dict[int, tuple[bytes, bytes]] | None:
    """The int32 offsets and the text of each field whose byte in `wanted` is set.

    None unless each of the `count` lines has all the fields, no stray quote and no comment mark.
    """

def crc32c(seed: int, data: Any, /) -> int:
    """Of whole 4-byte words."""

def scatter(codes: _Array, places: _Array, source: _Array, target: _Array, /) -> None:
    """Copy each element to the place of its int32 code, and advance that int64 place."""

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

# From a row of the data to a block with it: its first row and its 1-D array. Or to a list of all
# the column's arrays, which are then kept.
_Fetch: TypeAlias = Callable[[int], list[_Array] | tuple[int, _Array]]
_Arrays: TypeAlias = tuple[_Array, ...]

@final
class SeriesReader:
    """The questions of answers.h. `questions/exact.py` has the same methods for Python's numbers.

    Arrays are contiguous, and numbers are int64, uint64 or float64 by the kind of their column. An
    `int` for a level, a gap or the like has the bits of such a number. The tuples of arrays are:

    - `queries`: segments, then starts, stops and levels, each followed by the int8 signs of its
      rounding errors. Any may have one element for all. Segment -1 has no answer.
    - `points`, which are filled: rows (-1 for none), values and times.
    - `stretches`: segments, and the starts and the stops of ranges of positions in them.

    With `unread`, nothing is fetched: it gets the first row that each query lacks, or else -1.
    """

    def __new__(
        cls, reader: Reader, values: _Fetch, times: _Fetch, is_trusted: bool, /
    ) -> SeriesReader: ...
    def set_scalars(self, point: type, values: tuple[Any, ...], times: tuple[Any, ...], /) -> None:
        """For `single`. Each tuple is a scalar_form of series.h."""

    def single(
        self, side: int, segment: int, start: Any, stop: Any, are_stored: bool, /, *crossing: Any
    ) -> Any:
        """A point, None, or NotImplemented unless all arguments are plain and right.

        A crossing has a level, `or_equal` and `latest`.
        """

    def positions(self, queries: _Arrays, ends: _Arrays, unread: _Array | None, /) -> None: ...
    def search(
        self,
        side: int,
        is_crossing: bool,
        or_equal: bool,
        latest: bool,
        queries: _Arrays,
        points: _Arrays,
        unread: _Array | None,
        /,
    ) -> None: ...
    def look_up(
        self, may_be_missing: bool, places: _Arrays, points: _Arrays, unread: _Array | None, /
    ) -> None:
        """`places` are segments and positions."""

    def best(
        self,
        side: int,
        has_gap: bool,
        gap: int,
        stretches: _Arrays,
        counts: _Array,
        positions: _Array,
        /,
    ) -> None:
        """Each stretch fills its count of `positions`, with -1 where it has no more."""

    def rolling(
        self, side: int, reach: int, segment: int, start: int, points: _Arrays, /
    ) -> None: ...
    def events(
        self,
        side: int,
        level: int,
        or_equal: bool,
        has_gap: bool,
        gap: int,
        min_duration: int,
        stretches: _Arrays,
        first: int,
        fields: _Array,
        /,
    ) -> tuple[int, int]:
        """Lists from stretch `first` on, and shortens the stretches by what it has covered.

        `fields` has seven rows: stretch, row, value, time, start, stop and whether it has ended.
        Returns how many columns it filled, and the stretch to go on with.
        """

    def peaks(
        self, side: int, prominence: int, stretches: _Arrays, first: int, fields: _Array, /
    ) -> tuple[int, int]:
        """As `events`, with the prominence in the fifth row."""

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
    def add_optional(self, data: bytes | memoryview, /) -> None: ...
    def finish(self) -> None: ...
