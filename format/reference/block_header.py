"""Section 5.1: the block header, and the choices of section 5.3 that follow from it."""

from dataclasses import dataclass
from typing import Literal

from .conventions import ByteReader, floor_log2_ratio, uint
from .errors import require

Form = Literal["single", "shifted", "ternary", "unary"]

_FIELD_SIZES = [2] * 9 + [6] * 2  # of flags 0 to 10
_TERNARY_FLAG = 11  # of the first side; the second side's is next
_DIRECT_FLAG = 13


@dataclass(frozen=True)
class SideHeader:
    poppers: int = 0
    extra: int = 0
    blues: int = 0
    colored: int = 0  # as stored: zero if the block has no blues or is direct
    ternary: bool = False

    @property
    def form(self) -> Form:
        if self.extra == 0 and not self.ternary:
            return "single"
        if self.extra > 3 * self.poppers:
            return "shifted"
        return "ternary" if self.ternary else "unary"

    @property
    def shift(self) -> int:
        return floor_log2_ratio(self.extra, self.poppers)


@dataclass(frozen=True)
class BlockHeader:
    length: int  # not stored: it follows from n and the block size
    missing: int
    repeats: int
    sides: tuple[SideHeader, ...]
    direct: bool = False

    @property
    def present(self) -> int:
        return self.length - self.missing

    @property
    def steps(self) -> int:
        return self.present - self.repeats

    @property
    def factored_ternary(self) -> bool:
        return len(self.sides) == 1 and self.sides[0].ternary


def encode_block_header(header: BlockHeader) -> bytes:
    first, second = (*header.sides, SideHeader())[:2]
    fields = [header.missing, header.repeats, first.poppers]
    for side in first, second:
        fields += [side.extra & 0xFFFF, side.blues, side.colored]
    fields += [first.extra >> 16, second.extra >> 16]
    is_set = [*map(bool, fields), first.ternary, second.ternary, header.direct]
    flags = sum(bit << flag for flag, bit in enumerate(is_set))
    stored = (uint(field, size) for field, size in zip(fields, _FIELD_SIZES, strict=True) if field)
    return uint(flags, 2) + b"".join(stored)


def decode_block_header(reader: ByteReader, length: int, side_count: int) -> BlockHeader:
    flags = reader.uint(2)
    fields = [
        reader.uint(size) if flags >> flag & 1 else 0 for flag, size in enumerate(_FIELD_SIZES)
    ]
    missing, repeats, first_poppers = fields[:3]
    poppers = [first_poppers, length - missing - repeats - first_poppers]
    require(poppers[1] >= 0, "a block header counts more elements than the block has")
    sides = []
    for side in range(side_count):
        low_extra, blues, colored = fields[3 + 3 * side : 6 + 3 * side]
        extra = low_extra | fields[9 + side] << 16
        require(poppers[side] > 0 or extra == 0, "a side has pops but no poppers")
        ternary = bool(flags >> _TERNARY_FLAG + side & 1)
        sides.append(SideHeader(poppers[side], extra, blues, colored, ternary))
    return BlockHeader(length, missing, repeats, tuple(sides), bool(flags >> _DIRECT_FLAG & 1))
