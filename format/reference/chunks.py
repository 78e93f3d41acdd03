"""Section 6: eight blocks behind a table."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from .block_decoder import Block, decode_block
from .block_encoder import encode_block
from .container import BLOCKS_PER_CHUNK, Header
from .conventions import ByteReader, all_bits_set, ceil_div, crc, padded, uint
from .errors import require
from .moves import Keys, Moves, depth_of
from .summaries import Summary, summarize, union

WIDTHS = range(2, 9)


class EncodedChunk(NamedTuple):
    data: bytes
    summaries: list[Summary | None]  # one for each side


class DecodedChunk(NamedTuple):
    width: int | None  # None if no element is present
    blocks: list[Block]


def chunk_checksum(number: int, data: bytes) -> int:
    return crc(number % 2**32, data)


def _detail_size(header: Header) -> int:
    return ceil_div(3 * header.block_bits, 8)


def table_size(header: Header, width: int) -> int:
    return 2 + BLOCKS_PER_CHUNK * (width + len(header.sides) * (width + _detail_size(header)))


def _detail(header: Header, summary: Summary | None, keys: Keys, start: int) -> int:
    if summary is None:
        return 0
    last_key = [key for key in keys[start : start + header.block_size] if key is not None][-1]
    rise = depth_of(last_key) - depth_of(summary.key)
    bits = header.block_bits
    return summary.position - start + (summary.ties - 1 << bits) + (rise << 2 * bits)


def _relative_keys(summaries: Sequence[Summary | None]) -> list[int | None]:
    least = min(summary.key for summary in summaries if summary)
    return [summary.key - least if summary else None for summary in summaries]


def encode_chunk(
    header: Header, moves: Sequence[Moves], keys: Sequence[Keys], start: int
) -> EncodedChunk:
    """The chunk that begins at position `start`; `moves` and `keys` are whole sides."""
    size = header.block_size
    starts = range(start, start + header.chunk_size, size)
    blocks = [encode_block([side[at : at + size] for side in moves], header.fast) for at in starts]
    if not any(blocks):
        return EncodedChunk(b"", [None] * len(moves))
    summaries = [[summarize(side, at, at + size) for at in starts] for side in keys]
    relative_keys = [_relative_keys(side) for side in summaries]
    ends_after_table = list(accumulate(map(len, blocks)))

    largest_key = max(key or 0 for side in relative_keys for key in side)
    width = next(
        width
        for width in WIDTHS
        if max(table_size(header, width) + ends_after_table[-1], largest_key) < all_bits_set(width)
    )
    table = [uint(width, 2)]
    table += [uint(table_size(header, width) + end, width) for end in ends_after_table]
    for side, side_keys in enumerate(keys):
        table += [
            uint(all_bits_set(width) if key is None else key, width) for key in relative_keys[side]
        ]
        table += [
            uint(_detail(header, summary, side_keys, at), _detail_size(header))
            for summary, at in zip(summaries[side], starts, strict=True)
        ]
    return EncodedChunk(padded(b"".join(table + blocks)), [union(side) for side in summaries])


def decode_chunk(header: Header, data: bytes, length: int) -> DecodedChunk:
    """The blocks of a chunk of `length` positions.

    A reader that starts at the first element needs neither the keys nor the details.
    """
    width, stored = None, [b""] * BLOCKS_PER_CHUNK
    if data:
        reader = ByteReader(data)
        width = reader.uint(2)
        require(width in WIDTHS, "a chunk's table has a width out of range")
        ends = [reader.uint(width) for _ in range(BLOCKS_PER_CHUNK)]
        reader.take(table_size(header, width) - reader.offset)
        stored = [reader.take(end - start) for start, end in pairwise([reader.offset, *ends])]
    size = header.block_size
    blocks = [
        decode_block(block, min(size, length - start), len(header.sides))
        for start, block in zip(range(0, length, size), stored, strict=False)
    ]
    return DecodedChunk(width, blocks)
