"""Section 9: read a whole file, and accept it only if encoding it again gives the same bytes."""

from dataclasses import dataclass
from typing import Any

from .chunks import DecodedChunk, chunk_checksum, decode_chunk
from .container import FOOTER_SIZE, Footer, Header, decode_footer, decode_header, decode_metadata
from .directory import decode_directory, digest_of
from .encoder import encode_moves
from .errors import require
from .moves import REPEAT, Moves, Side, keys_of
from .series import SERIES_FLAG, SeriesSection, decode_section


@dataclass(frozen=True)
class Contents:
    header: Header
    metadata: dict[str, Any]
    chunks: list[DecodedChunk]
    footer: Footer
    moves: dict[Side, Moves]
    series: SeriesSection | None


def read_contents(data: bytes) -> Contents:
    header = decode_header(data)
    footer = decode_footer(data)
    metadata = decode_metadata(header.metadata)
    directory = data[footer.directory_offset : -FOOTER_SIZE]
    places = decode_directory(header, directory, footer.length, footer.digest)
    require(digest_of(place.checksum for place in places) == footer.digest, "the digest is wrong")

    chunks = []
    offset = header.first_chunk_offset
    for number, (start, end, checksum) in enumerate(places):
        require(offset == start <= end <= footer.directory_offset, f"chunk {number} is misplaced")
        stored = data[start:end]
        require(chunk_checksum(number, stored) == checksum, f"chunk {number} fails its checksum")
        length = min(header.chunk_size, footer.length - number * header.chunk_size)
        chunks.append(decode_chunk(header, stored, length))
        offset = end

    moves: dict[Side, Moves] = {
        side: [move for chunk in chunks for block in chunk.blocks for move in block.sides[number]]
        for number, side in enumerate(header.sides)
    }
    for side_moves in moves.values():
        _check_stack(side_moves)
    optional_data = data[offset : footer.directory_offset] if header.optional_flags else b""
    require(
        encode_moves(header, list(moves.values()), optional_data) == data,
        "the file is not the encoding of its own pops and colors",
    )
    has_series = header.optional_flags & SERIES_FLAG
    series = decode_section(optional_data, footer.length) if has_series else None
    return Contents(header, metadata, chunks, footer, moves, series)


def _check_stack(moves: Moves) -> None:
    first = next((move for move in moves if move is not None), REPEAT)
    require(first == REPEAT, "the first present element is not a repeat")
    require(all(key is None or key >= 1 for key in keys_of(moves)), "a depth falls below 1")
