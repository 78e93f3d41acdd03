"""Section 3: the header, the metadata and the footer."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgpack

from .conventions import ByteReader, ceil_div, crc, padded, uint
from .errors import FormatError, require
from .moves import Side

MAGIC = b"\x89NSV\r\n\x1a\n"
END_MAGIC = b"NSV-END\n"
VERSION = 1
HEADER_SIZE = 32
FOOTER_SIZE = 48
BLOCK_BITS = range(1, 14)
BLOCKS_PER_CHUNK = 8
MAX_LENGTH = 1 << 48
MAX_METADATA_SIZE = 1 << 20
MAX_METADATA_DEPTH = 32
FAST_LAYOUT = 1  # a required flag

_SIDES_BY_CODE: dict[int, tuple[Side, ...]] = {1: ("min",), 2: ("max",), 3: ("min", "max")}
_CODES_BY_SIDES = {sides: code for code, sides in _SIDES_BY_CODE.items()}
_HEADER_FIELDS = struct.Struct("<8sHBBIIII")
_FOOTER_FIELDS = struct.Struct("<QQQQI")


# 3.1 Header


@dataclass(frozen=True)
class Header:
    sides: tuple[Side, ...]
    block_bits: int
    metadata: bytes = b""
    optional_flags: int = 0
    fast: bool = False

    @property
    def block_size(self) -> int:
        return 1 << self.block_bits

    @property
    def chunk_size(self) -> int:
        return BLOCKS_PER_CHUNK * self.block_size

    @property
    def first_chunk_offset(self) -> int:
        return HEADER_SIZE + len(padded(self.metadata))


def encode_header(header: Header) -> bytes:
    """The header, and the metadata after it."""
    required_flags = FAST_LAYOUT if header.fast else 0
    fields = _HEADER_FIELDS.pack(
        MAGIC,
        VERSION,
        _CODES_BY_SIDES[header.sides],
        header.block_bits,
        required_flags,
        header.optional_flags,
        len(header.metadata),
        crc(0, padded(header.metadata)),
    )
    return fields + uint(crc(0, fields), 4) + padded(header.metadata)


def decode_header(data: bytes) -> Header:
    if not data:
        raise FormatError("not_index", "the file is empty")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise FormatError("not_index", "the file does not start like an index")
    if len(data) < HEADER_SIZE:
        raise FormatError("truncated", "the file ends within the header")
    reader = ByteReader(data)
    fields = reader.take(_HEADER_FIELDS.size)
    require(reader.uint(4) == crc(0, fields), "the header fails its checksum")
    _, version, sides, block_bits, required_flags, optional_flags, metadata_size, metadata_crc = (
        _HEADER_FIELDS.unpack(fields)
    )
    if version != VERSION:
        raise FormatError("unsupported", f"format version {version} is unknown")
    if unknown := required_flags & ~FAST_LAYOUT:
        raise FormatError("unsupported", f"required flags {unknown:#x} are unknown")
    if len(data) < HEADER_SIZE + FOOTER_SIZE or not data.endswith(END_MAGIC):
        raise FormatError("truncated", "the file does not end with a footer")
    require(sides in _SIDES_BY_CODE, "the header names no valid sides")
    require(block_bits in BLOCK_BITS, "the block size is out of range")
    require(metadata_size <= MAX_METADATA_SIZE, "the metadata is too large")
    metadata = reader.take(8 * ceil_div(metadata_size, 8))
    require(crc(0, metadata) == metadata_crc, "the metadata fails its checksum")
    fast = bool(required_flags & FAST_LAYOUT)
    return Header(_SIDES_BY_CODE[sides], block_bits, metadata[:metadata_size], optional_flags, fast)


# 3.2 Metadata


def _nests_deeper(item: Any, depth: int) -> bool:
    if isinstance(item, dict):
        item = list(item.values())
    if not isinstance(item, list):
        return False
    return depth == 0 or any(_nests_deeper(member, depth - 1) for member in item)


def decode_metadata(packed: bytes) -> dict[str, Any]:
    try:
        metadata: object = msgpack.unpackb(packed, strict_map_key=False) if packed else {}
    except (ValueError, TypeError) as error:
        raise FormatError("damaged", "the metadata is not MessagePack") from error
    if not isinstance(metadata, dict) or not all(isinstance(key, str) for key in metadata):
        raise FormatError("damaged", "the metadata is not a map with string keys")
    require(not _nests_deeper(metadata, MAX_METADATA_DEPTH), "the metadata nests too deep")
    return metadata


def encode_metadata(metadata: Mapping[str, Any] | None) -> bytes:
    packed: bytes = msgpack.packb(metadata) if metadata else b""
    if len(packed) > MAX_METADATA_SIZE:
        raise ValueError("the metadata is too large")
    try:
        decode_metadata(packed)
    except FormatError as error:
        raise ValueError(str(error)) from None
    return packed


# 3.3 Footer


class Footer(NamedTuple):
    length: int
    missing: int
    directory_offset: int
    size: int
    digest: int


def _footer_checksum(file_start: bytes, fields: bytes) -> int:
    header_checksum = int.from_bytes(file_start[_HEADER_FIELDS.size : HEADER_SIZE], "little")
    return crc(header_checksum, fields)


def encode_footer(footer: Footer, file_start: bytes) -> bytes:
    fields = _FOOTER_FIELDS.pack(*footer)
    return fields + uint(_footer_checksum(file_start, fields), 4) + END_MAGIC


def decode_footer(data: bytes) -> Footer:
    reader = ByteReader(data[-FOOTER_SIZE:])
    fields = reader.take(_FOOTER_FIELDS.size)
    require(reader.uint(4) == _footer_checksum(data, fields), "the footer fails its checksum")
    footer = Footer(*_FOOTER_FIELDS.unpack(fields))
    require(footer.size == len(data), "the file does not have the size that its footer states")
    require(footer.length <= MAX_LENGTH, "the footer counts too many elements")
    return footer
