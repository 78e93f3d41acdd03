"""Section 1: integers, bits, checksums and padding.

A run of bits is a string of "0" and "1" in stream order, so bit 0 comes first.
"""

from collections.abc import Sequence
from typing import TypeVar

from .errors import require

Item = TypeVar("Item")


def uint(value: int, size: int) -> bytes:
    return value.to_bytes(size, "little")


def all_bits_set(size: int) -> int:
    return (1 << 8 * size) - 1


def ceil_div(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def floor_log2_ratio(dividend: int, divisor: int) -> int:
    return (dividend // divisor).bit_length() - 1


def cut(items: Sequence[Item], size: int) -> list[Sequence[Item]]:
    """Consecutive groups of `size` items, of which the last may be shorter."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 8)


def low_bits(value: int, count: int) -> str:
    return "".join(str(value >> bit & 1) for bit in range(count))


def number(bits: str) -> int:
    return int(bits[::-1] or "0", 2)


def pack_bits(bits: str) -> bytes:
    return uint(number(bits), ceil_div(len(bits), 8))


def unpack_bits(data: bytes) -> str:
    return "".join(f"{byte:08b}"[::-1] for byte in data)


def _crc_of_byte(register: int) -> int:
    for _ in range(8):
        register = register >> 1 ^ (0x82F63B78 if register & 1 else 0)
    return register


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc(seed: int, data: bytes) -> int:
    register = seed ^ 0xFFFFFFFF
    for byte in data:
        register = register >> 8 ^ _CRC_TABLE[(register ^ byte) & 0xFF]
    return register ^ 0xFFFFFFFF


class ByteReader:
    """Reads fields one after another, and never past the end."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.offset = 0

    def take(self, size: int) -> bytes:
        require(0 <= size <= len(self._data) - self.offset, "a field lies outside its part")
        self.offset += size
        return self._data[self.offset - size : self.offset]

    def uint(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def rest(self) -> bytes:
        return self._data[self.offset :]


class BitReader:
    """Reads streams one after another, and never past the end."""

    def __init__(self, bits: str) -> None:
        self._bits = bits
        self._offset = 0

    def take(self, count: int) -> str:
        require(0 <= count <= len(self._bits) - self._offset, "a stream lies outside its block")
        self._offset += count
        return self._bits[self._offset - count : self._offset]

    def take_last(self, count: int) -> "BitReader":
        require(0 <= count <= len(self._bits) - self._offset, "a stream lies outside its block")
        split = len(self._bits) - count
        self._bits, last = self._bits[:split], self._bits[split:]
        return BitReader(last)
