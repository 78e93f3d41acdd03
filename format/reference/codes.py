"""Section 4: counts, bitmaps and trits."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from .conventions import BitReader, ByteReader, ceil_div, cut, floor_log2_ratio, low_bits, number
from .errors import require


def unary(numbers: Iterable[int]) -> str:
    return "".join("1" * ones + "0" for ones in numbers)


def from_unary(bits: str, count: int) -> list[int]:
    """The runs of ones that end in a zero, of which there must be `count`."""
    runs = bits.split("0")[:-1]
    require(len(runs) == count, "a unary code holds the wrong count of numbers")
    return [len(run) for run in runs]


def _differences(totals: Iterable[int]) -> list[int]:
    return [after - before for before, after in pairwise([0, *totals])]


# 4.1 Counts


def counts_size(count: int, shift: int, limit: int) -> int:
    return count * (shift + 1) + (limit >> shift)


def encode_counts(numbers: Sequence[int], shift: int, limit: int) -> str:
    totals = list(accumulate(numbers))
    return (
        "".join(low_bits(total, shift) for total in totals)
        + unary(_differences(total >> shift for total in totals))
        + "1" * ((limit >> shift) - (sum(numbers) >> shift))
    )


def decode_counts(reader: BitReader, count: int, shift: int, limit: int) -> list[int]:
    lows = [number(reader.take(shift)) for _ in range(count)]
    highs = accumulate(from_unary(reader.take(count + (limit >> shift)), count))
    numbers = _differences(high << shift | low for high, low in zip(highs, lows, strict=True))
    require(min(numbers, default=0) >= 0, "running totals decrease")
    require(sum(numbers) <= limit, "counts exceed their limit")
    return numbers


# 4.2 Bitmaps


class Bitmap(NamedTuple):
    """What a reader knows of a bitmap before it reads it."""

    length: int
    ones: int

    @property
    def rare_bit(self) -> str:
        return "1" if 2 * self.ones <= self.length else "0"

    @property
    def common_bit(self) -> str:
        return "0" if self.rare_bit == "1" else "1"

    @property
    def rare(self) -> int:
        return min(self.ones, self.length - self.ones)

    @property
    def common(self) -> int:
        return self.length - self.rare

    @property
    def mode(self) -> Literal["absent", "plain", "sparse"]:
        if self.rare == 0:
            return "absent"
        return "plain" if self.common < 2 * self.rare else "sparse"

    @property
    def shift(self) -> int:
        return floor_log2_ratio(self.common, self.rare)

    @property
    def stored_size(self) -> int:
        require(0 <= self.ones <= self.length, "a bitmap's count of ones does not fit its length")
        if self.mode == "sparse":
            return counts_size(self.rare, self.shift, self.common)
        return self.length if self.mode == "plain" else 0


def bit_string(flags: Iterable[bool]) -> str:
    return "".join("1" if flag else "0" for flag in flags)


def encode_bitmap(bits: str) -> str:
    bitmap = Bitmap(len(bits), bits.count("1"))
    if bitmap.mode == "absent":
        return ""
    if bitmap.mode == "plain":
        return bits
    gaps = [len(run) for run in bits.split(bitmap.rare_bit)[:-1]]
    return encode_counts(gaps, bitmap.shift, bitmap.common)


def decode_bitmap(reader: BitReader, bitmap: Bitmap) -> str:
    stored = reader.take(bitmap.stored_size)
    if bitmap.mode == "absent":
        return bitmap.common_bit * bitmap.length
    if bitmap.mode == "plain":
        require(stored.count("1") == bitmap.ones, "a bitmap has the wrong count of ones")
        return stored
    gaps = decode_counts(BitReader(stored), bitmap.rare, bitmap.shift, bitmap.common)
    bits = "".join(bitmap.common_bit * gap + bitmap.rare_bit for gap in gaps)
    return bits.ljust(bitmap.length, bitmap.common_bit)


# 4.3 Trits


def encode_trits(digits: Sequence[int]) -> bytes:
    return bytes(
        sum(digit * 3**place for place, digit in enumerate(five)) for five in cut(digits, 5)
    )


def decode_trits(reader: ByteReader, count: int) -> list[int]:
    data = reader.take(ceil_div(count, 5))
    require(all(byte < 3**5 for byte in data), "a byte of trits is above 242")
    return [byte // 3**place % 3 for byte in data for place in range(5)][:count]
