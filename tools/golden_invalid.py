"""The invalid golden files, each a small valid one with one thing wrong."""

from dataclasses import dataclass
from typing import Literal

import golden_series
import reference
from golden_valid import h
from reference.chunks import chunk_checksum, table_size
from reference.container import (
    FOOTER_SIZE,
    HEADER_SIZE,
    MAX_LENGTH,
    Header,
    decode_footer,
    decode_header,
)
from reference.conventions import crc, uint
from reference.directory import decode_directory, digest_of, entry_size, page_checksum
from reference.encoder import encode_moves
from reference.errors import Kind
from reference.moves import PUSH, REPEAT, Move, moves_of
from reference.series import SERIES_FLAG, encode_section


@dataclass(frozen=True)
class InvalidFile:
    name: str
    data: bytes
    kind: Kind
    fails_by: Literal["open", "query", "verify", "series"]
    position: int | None = None  # where a neighbour query must fail


class Original:
    """A valid file with one directory page, and the offsets of its parts."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.header = decode_header(data)
        footer = decode_footer(data)
        self.page = footer.directory_offset
        self.footer = len(data) - FOOTER_SIZE
        directory = data[self.page : self.footer]
        self.chunks = decode_directory(self.header, directory, footer.length, footer.digest)
        self.first_chunk = self.chunks[0].start
        self.first_block = self.first_chunk + table_size(self.header, width=2)

    def entry(self, chunk: int) -> int:
        return self.page + 16 + chunk * entry_size(self.header, level=0)

    def patched(self, offset: int, patch: bytes) -> bytes:
        return self.data[:offset] + patch + self.data[offset + len(patch) :]

    def flipped(self, offset: int) -> bytes:
        return self.patched(offset, bytes([self.data[offset] ^ 1]))

    def with_chunks_swapped(self) -> bytes:
        first, second = (self.data[start:end] for start, end, _ in self.chunks[:2])
        return self.patched(self.first_chunk, second + first)

    def resealed(self, offset: int, patch: bytes) -> bytes:
        """The patched file with all its checksums made valid again."""
        data = bytearray(self.patched(offset, patch))

        def store(at: int, checksum: int) -> int:
            data[at : at + 4] = uint(checksum, 4)
            return checksum

        store(24, crc(0, bytes(data[HEADER_SIZE : self.first_chunk])))
        header_checksum = store(28, crc(0, bytes(data[:28])))
        digest = digest_of(
            store(self.entry(number) + 4, chunk_checksum(number, bytes(data[start:end])))
            for number, (start, end, _) in enumerate(self.chunks)
        )
        store(self.page, page_checksum(0, digest, bytes(data[self.page + 4 : self.footer])))
        store(self.footer + 32, digest)
        store(self.footer + 36, crc(header_checksum, bytes(data[self.footer : self.footer + 36])))
        return bytes(data)


def _unreadable(file: Original) -> list[InvalidFile]:
    return [
        InvalidFile("empty", b"", "not_index", "open"),
        InvalidFile("foreign", b"time,value\n" + b"0,1\n" * 30, "not_index", "open"),
        InvalidFile("truncated-header", file.data[:20], "truncated", "open"),
        InvalidFile("truncated-chunk", file.data[: file.first_block], "truncated", "open"),
        InvalidFile("truncated-footer", file.data[:-1], "truncated", "open"),
        InvalidFile("newer-version", file.resealed(8, uint(2, 2)), "unsupported", "open"),
        InvalidFile("required-flag", file.resealed(12, uint(1 << 31, 4)), "unsupported", "open"),
    ]


def _bad_checksums(file: Original) -> list[InvalidFile]:
    second_chunk = file.header.chunk_size
    return [
        InvalidFile("checksum-header", file.flipped(8), "damaged", "open"),
        InvalidFile("checksum-footer", file.flipped(file.footer + 8), "damaged", "open"),
        InvalidFile("checksum-metadata", file.flipped(HEADER_SIZE + 2), "damaged", "verify"),
        InvalidFile("checksum-page", file.flipped(file.entry(1) + 8), "damaged", "query", 1),
        InvalidFile(
            "checksum-chunk",
            file.flipped(file.chunks[1].end - 9),
            "damaged",
            "query",
            second_chunk + 1,
        ),
        InvalidFile("swapped-chunks", file.with_chunks_swapped(), "damaged", "query", 1),
    ]


def _malformed_containers(file: Original) -> list[InvalidFile]:
    files = {
        "sides": file.resealed(10, uint(0, 1)),
        "block-size": file.resealed(11, uint(14, 1)),
        "metadata-size": file.resealed(20, uint(1 << 31, 4)),
        "length": file.resealed(file.footer, uint(MAX_LENGTH, 8)),
        "directory-offset": file.resealed(file.footer + 16, uint(2**64 - 8, 8)),
        "size": file.resealed(file.footer + 24, uint(len(file.data) - 8, 8)),
    }
    return [InvalidFile(f"malformed-{name}", files[name], "damaged", "open") for name in files]


def _with_last_block_factored(rising: Original) -> bytes:
    """A rising block is two bytes in either encoding, so it has to be direct."""
    last_end = rising.first_chunk + 16
    end = rising.first_chunk + int.from_bytes(rising.data[last_end : last_end + 2], "little")
    return rising.resealed(end - 2, bytes(2))


def _malformed_contents(file: Original) -> list[InvalidFile]:
    zigzag = [(1 + i // 4) * (i % 2 * 2 - 1) for i in range(256)]
    ternary = Original(reference.encode(zigzag, block_size=256))
    example = Original(reference.encode([5, 4, 5, 3, 1, 2, 6, 3, 4, 1]))
    rising = Original(reference.encode(range(4), "min", block_size=2))
    min_only = Header(("min",), block_bits=2)
    empty_array = b"\x90"
    too_deep = b"\x81\xa1a" + b"\x91" * 32 + b"\x00"
    full_block_header = 18
    files = {
        "missing-count": file.resealed(file.footer + 8, uint(1, 8)),
        "metadata-type": encode_moves(Header(("min",), 2, empty_array), [[REPEAT]]),
        "metadata-depth": encode_moves(Header(("min",), 2, too_deep), [[REPEAT]]),
        "gap": encode_moves(min_only, [[REPEAT]], optional_data=bytes(8)),
        "page-reserved": file.resealed(file.page + 4, uint(1, 4)),
        "chunk-offset": file.resealed(file.page + 8, uint(1 << 63, 8)),
        "chunk-end": file.resealed(file.entry(0), uint(1 << 31, 4)),
        "directory-key": file.resealed(file.entry(1) + 8, uint(99, 8)),
        "directory-winners": file.resealed(file.entry(1) + 16, uint(0, 4)),
        "directory-position": file.resealed(file.entry(1) + 20, uint(0xFFFF, 2)),
        "table-width": file.resealed(file.first_chunk, uint(9, 2)),
        "block-end": file.resealed(file.first_chunk + 2, uint(0xFFF0, 2)),
        "block-key": file.resealed(file.first_chunk + 20, uint(99, 2)),
        "block-detail": example.resealed(example.first_chunk + 34, uint(1023, 2)),
        "block-flag": example.resealed(example.first_block + 1, b"\x41"),
        "block-count": example.resealed(example.first_block + 2, uint(11, 2)),
        "block-extra": example.resealed(example.first_block + 6, uint(0xFFFF, 2)),
        "unary": example.resealed(example.first_block + full_block_header + 2, b"\xff"),
        "trit": ternary.resealed(ternary.first_block + full_block_header, uint(243, 1)),
        "padding": example.resealed(example.page - 1, b"\x01"),
        "not-canonical": _with_last_block_factored(rising),
        "first-element": encode_moves(min_only, [[PUSH, PUSH, REPEAT]]),
        "depth": encode_moves(min_only, [[REPEAT, PUSH, Move(3, red=False), PUSH]]),
    }
    return [InvalidFile(f"malformed-{name}", files[name], "damaged", "verify") for name in files]


def _bad_series() -> list[InvalidFile]:
    values = [h(i) % 9 for i in range(10)]
    header = Header(("min",), block_bits=2, optional_flags=SERIES_FLAG)
    section = golden_series.hourly(values)
    sound = encode_section(section)
    sections = {
        "checksum-series-page": bytes([sound[0] ^ 1]) + sound[1:],
        "checksum-series-trailer": sound[:-1] + bytes([sound[-1] ^ 1]),
        "malformed-series-absent": b"",
        "malformed-series-size": sound[8:],
    }
    faults = golden_series.malformed(section) | golden_series.malformed_panels(values)
    for name, malformed in faults.items():
        sections[f"malformed-series-{name}"] = encode_section(malformed)
    moves = [moves_of(values, "min")]
    return [
        InvalidFile(name, encode_moves(header, moves, data), "damaged", "series")
        for name, data in sections.items()
    ]


def _malformed_plain_blocks() -> list[InvalidFile]:
    values = [5, 4, 5, 3, 1, 2, 6, 3, 4, 1]
    fast = Original(reference.encode(values, layout="fast"))
    default = Original(reference.encode(values))
    disagreeing = [[REPEAT, PUSH, REPEAT], [REPEAT, PUSH, REPEAT]]
    files = {
        "pops": fast.resealed(fast.first_block + 2, uint(0xFFFF, 2)),
        "unary": fast.resealed(fast.first_block + 8, b"\xff"),
        "sides": encode_moves(Header(("min", "max"), 2, fast=True), disagreeing),
        "unflagged": fast.resealed(12, uint(0, 4)),
        "unused": default.resealed(12, uint(1, 4)),
    }
    return [
        InvalidFile(f"malformed-plain-{name}", files[name], "damaged", "verify") for name in files
    ]


def invalid_files() -> list[InvalidFile]:
    # The second chunk mirrors the first, so they are of one size and can trade places.
    values = [h(i % 32) % 9 * (1 if i < 32 else -1) for i in range(70)]
    file = Original(reference.encode(values, block_size=4, metadata={"unit": "m"}))
    groups = _unreadable, _bad_checksums, _malformed_containers, _malformed_contents
    others = _bad_series() + _malformed_plain_blocks()
    return [invalid for group in groups for invalid in group(file)] + others
