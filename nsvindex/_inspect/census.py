"""Where the bytes of an index go."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import NamedTuple

from .._core import CHUNK_BLOCKS
from .._index import Index

# SPEC.md sections 3 and 7.
HEADER_SIZE = 32
FOOTER_SIZE = 48
_PAGE_ENTRIES = 32
_PAGE_HEADER = struct.Struct("<8xQ")

# In the order of census.h.
STREAMS = ("M", "C", "U", "D", "E", "colors")
_FORMS = ("unary", "shifted", "ternary", "factored_ternary", "direct", "plain")


class Census(NamedTuple):
    """Totals over some blocks."""

    stream_bits: dict[str, int]
    header_bits: int
    # For each side, how many blocks take each form (two sides) or encoding (one side).
    encodings: dict[str, dict[str, int]]


def side_names(index: Index) -> tuple[str, ...]:
    return ("min", "max") if index.sides == "both" else (index.sides,)


def block_count(index: Index) -> int:
    return -(-len(index) // index._facts.block_size)


def check_block(index: Index, block: int) -> None:
    """The core trusts the block numbers that it is given."""
    count = block_count(index)
    if not 0 <= block < count:
        blocks = f"blocks 0 to {count - 1}" if count else "no blocks"
        raise IndexError(f"block {block} is out of range: the index has {blocks}")


def take_census(index: Index, start: int, stop: int) -> Census:
    if start < stop:
        check_block(index, start)
        check_block(index, stop - 1)
    numbers = iter(memoryview(index._reader.census(start, stop)).cast("Q"))
    stream_bits = {stream: next(numbers) for stream in STREAMS}
    header_bits = next(numbers)
    encodings = {}
    for side in side_names(index):
        forms = {form: next(numbers) for form in _FORMS}
        if index.sides == "both":
            counts = {form: forms[form] for form in ("unary", "ternary", "shifted")}
        else:
            counts = {
                "direct": forms["direct"],
                "factored": forms["unary"] + forms["shifted"],
                "factored_ternary": forms["factored_ternary"],
            }
        if index._facts.layout == "fast":
            counts["plain"] = forms["plain"]
        encodings[side] = counts | {"empty": stop - start - sum(counts.values())}
    return Census(stream_bits, header_bits, encodings)


def chunk_extents(index: Index) -> Iterator[tuple[int, int]]:
    """The offsets at which each chunk starts and ends. Nothing here checks the directory."""
    storage = index._open_storage()
    entry = struct.Struct(f"<I4x{16 * len(side_names(index))}x")
    chunks = -(-block_count(index) // CHUNK_BLOCKS)
    offset = index._facts.directory_offset
    for first in range(0, chunks, _PAGE_ENTRIES):
        size = _PAGE_HEADER.size + min(_PAGE_ENTRIES, chunks - first) * entry.size
        page = storage.read(offset, size)
        offset += size
        start = base = _PAGE_HEADER.unpack_from(page)[0]
        for (end,) in entry.iter_unpack(page[_PAGE_HEADER.size :]):
            yield start, base + end
            start = base + end


def size_in_bits(index: Index, census: Census) -> dict[str, int]:
    """Parts that add up to the file, given the census of all blocks, which checked their bytes."""
    facts, storage = index._facts, index._open_storage()
    sides = len(side_names(index))
    detail_size = -(-3 * (facts.block_size.bit_length() - 1) // 8)
    tables, chunks_end = 0, facts.chunks_offset
    for start, chunks_end in chunk_extents(index):
        if start < chunks_end:
            width = int.from_bytes(storage.read(start, 2), "little")
            tables += 2 + CHUNK_BLOCKS * (width + sides * (width + detail_size))
    in_chunks = census.stream_bits | {
        "block_headers": census.header_bits,
        "chunk_tables": 8 * tables,
    }
    return in_chunks | {
        "padding": 8 * (chunks_end - facts.chunks_offset) - sum(in_chunks.values()),
        "directory": 8 * (facts.nbytes - FOOTER_SIZE - facts.directory_offset),
        "header_and_footer": 8 * (HEADER_SIZE + FOOTER_SIZE),
        "metadata": 8 * (facts.chunks_offset - HEADER_SIZE),
        "optional_data": 8 * (facts.directory_offset - chunks_end),
    }
