"""Where the bytes of an index go."""

from __future__ import annotations

from typing import NamedTuple

from .._core import CHUNK_BLOCKS, FOOTER_SIZE, HEADER_SIZE
from .._index import Index


class Census(NamedTuple):
    """Totals over some blocks."""

    stream_bits: dict[str, int]
    header_bits: int
    table_bits: int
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
    stream_bits, header_bits, table_bits, forms_by_side = index._reader.census(start, stop)
    encodings = {}
    for side, forms in zip(side_names(index), forms_by_side, strict=False):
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
    return Census(stream_bits, header_bits, table_bits, encodings)


def chunk_count(index: Index) -> int:
    return -(-block_count(index) // CHUNK_BLOCKS)


def end_of_chunks(index: Index, count: int | None = None) -> int:
    """The offset at which the first `count` chunks end; by default, all."""
    count = chunk_count(index) if count is None else count
    return index._reader.chunk_end(count - 1) if count else index._facts.chunks_offset


def size_in_bits(index: Index, census: Census) -> dict[str, int]:
    """Parts that add up to the file, given the census of all blocks, which checked their bytes."""
    facts, chunks_end = index._facts, end_of_chunks(index)
    in_chunks = census.stream_bits | {
        "block_headers": census.header_bits,
        "chunk_tables": census.table_bits,
    }
    return in_chunks | {
        "padding": 8 * (chunks_end - facts.chunks_offset) - sum(in_chunks.values()),
        "directory": 8 * (facts.nbytes - FOOTER_SIZE - facts.directory_offset),
        "header_and_footer": 8 * (HEADER_SIZE + FOOTER_SIZE),
        "metadata": 8 * (facts.chunks_offset - HEADER_SIZE),
        "optional_data": 8 * (facts.directory_offset - chunks_end),
    }
