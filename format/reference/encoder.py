"""Section 3: the parts of a file, one after another."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .chunks import chunk_checksum, encode_chunk
from .container import (
    BLOCK_BITS,
    FOOTER_SIZE,
    Footer,
    Header,
    encode_footer,
    encode_header,
    encode_metadata,
)
from .directory import digest_of, encode_directory
from .moves import Moves, Side, keys_of, moves_of

SIDES: dict[str, tuple[Side, ...]] = {"both": ("min", "max"), "min": ("min",), "max": ("max",)}
DEFAULT_BLOCK_SIZES = {"default": 1024, "fast": 512}


def encode(
    values: Iterable[Any],
    sides: str = "both",
    block_size: int | None = None,
    metadata: Mapping[str, Any] | None = None,
    layout: str = "default",
) -> bytes:
    """The index of any comparable `values`, of which None and NaN are missing."""
    if sides not in SIDES:
        raise ValueError(f'sides must be "both", "min" or "max", not {sides!r}')
    if layout not in DEFAULT_BLOCK_SIZES:
        raise ValueError(f'layout must be "default" or "fast", not {layout!r}')
    block_size = DEFAULT_BLOCK_SIZES[layout] if block_size is None else block_size
    if block_size not in [1 << bits for bits in BLOCK_BITS]:
        raise ValueError(f"block_size must be a power of two from 2 to 8192, not {block_size!r}")
    header = Header(
        SIDES[sides], block_size.bit_length() - 1, encode_metadata(metadata), fast=layout == "fast"
    )
    array = list(values)
    return encode_moves(header, [moves_of(array, side) for side in header.sides])


def encode_moves(header: Header, moves: Sequence[Moves], optional_data: bytes = b"") -> bytes:
    """The file that holds the given moves of each side."""
    length = len(moves[0])
    keys = [keys_of(side) for side in moves]
    starts = range(0, length, header.chunk_size)
    chunks = [encode_chunk(header, moves, keys, start) for start in starts]
    checksums = [chunk_checksum(number, chunk.data) for number, chunk in enumerate(chunks)]

    front = encode_header(header) + b"".join(chunk.data for chunk in chunks) + optional_data
    directory = encode_directory(header, chunks, checksums)
    footer = Footer(
        length=length,
        missing=moves[0].count(None),
        directory_offset=len(front),
        size=len(front) + len(directory) + FOOTER_SIZE,
        digest=digest_of(checksums),
    )
    return front + directory + encode_footer(footer, front)
