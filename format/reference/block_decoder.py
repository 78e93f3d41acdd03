"""Section 5: from the bytes of a block to its moves.

Only what decoding relies on is checked here. Section 9 finds all else by encoding again.
"""

from collections.abc import Sequence
from typing import NamedTuple

from .block_header import BlockHeader, SideHeader, decode_block_header
from .codes import Bitmap, counts_size, decode_bitmap, decode_counts, decode_trits, from_unary
from .conventions import BitReader, ByteReader, unpack_bits
from .errors import require
from .moves import PUSH, REPEAT, Move, Moves
from .plain_blocks import PLAIN_FLAGS, decode_plain_block


class Block(NamedTuple):
    header: BlockHeader | None  # None if no element is present, or if the block is plain
    sides: list[Moves]
    plain: bool = False


def decode_block(data: bytes, length: int, side_count: int) -> Block:
    if not data:
        return Block(None, [[None] * length] * side_count)
    if data.startswith(PLAIN_FLAGS):
        return Block(None, decode_plain_block(data, length, side_count), plain=True)
    reader = ByteReader(data)
    header = decode_block_header(reader, length, side_count)
    trits = [decode_trits(reader, _trit_count(header, side)) for side in header.sides]
    bits = BitReader(unpack_bits(reader.rest()))

    M = decode_bitmap(bits, Bitmap(header.length, header.missing))
    C = decode_bitmap(bits, Bitmap(header.present, header.repeats))
    if header.factored_ternary:
        steps = [_factored_ternary_steps(bits, header.sides[0], trits[0])]
    else:
        U = decode_bitmap(bits, Bitmap(header.steps, header.sides[0].poppers))
        first = _poppers(bits, header.sides[0], trits[0], header.direct)
        steps = [_interleave(U, "0", PUSH, first)]
        if side_count == 2:
            side = header.sides[1]
            colors = Bitmap(side.colored, side.colored - side.blues)
            back = bits.take_last(_size_of_E(side) + colors.stored_size)
            steps.append(_interleave(U, "1", PUSH, _poppers(back, side, trits[1], direct=False)))
    return Block(header, [_interleave(M, "1", None, _interleave(C, "1", REPEAT, s)) for s in steps])


def _interleave(bits: str, bit: str, filler: Move | None, others: Moves) -> Moves:
    """`filler` wherever `bits` has `bit`, and `others` in the remaining places."""
    remaining = iter(others)
    return [filler if each == bit else next(remaining) for each in bits]


# 5.3 The streams of a side


def _trit_count(header: BlockHeader, side: SideHeader) -> int:
    if header.factored_ternary:
        return header.steps
    return side.poppers if side.form == "ternary" else 0


def _size_of_E(side: SideHeader) -> int:
    if side.form == "single":
        return 0
    if side.form == "shifted":
        return counts_size(side.poppers, side.shift, side.extra)
    if side.form == "ternary":
        return side.extra - side.colored
    return side.poppers + side.extra


def _poppers(bits: BitReader, side: SideHeader, D: Sequence[int], direct: bool) -> Moves:
    E = bits.take(_size_of_E(side))
    if side.form == "single":
        extras = [0] * side.poppers
    elif side.form == "shifted":
        extras = decode_counts(BitReader(E), side.poppers, side.shift, side.extra)
    elif side.form == "ternary":
        extras = _from_trits(D, E)
    else:
        extras = from_unary(E, side.poppers)
    return _colored(bits, side, [extra + 1 for extra in extras], direct)


def _from_trits(D: Sequence[int], E: str) -> list[int]:
    excess = iter(from_unary(E, D.count(2)))
    return [digit + next(excess) if digit == 2 else digit for digit in D]


def _colored(bits: BitReader, side: SideHeader, pop_counts: Sequence[int], direct: bool) -> Moves:
    fewest_with_color = 1 if direct else 2
    colored = sum(pops >= fewest_with_color for pops in pop_counts)
    colors = iter(decode_bitmap(bits, Bitmap(colored, colored - side.blues)))
    return [
        Move(pops, red=next(colors) == "1" if pops >= fewest_with_color else pops == 1)
        for pops in pop_counts
    ]


# 5.4 One-sided blocks


def _factored_ternary_steps(bits: BitReader, side: SideHeader, D: Sequence[int]) -> Moves:
    require(side.form == "ternary", "a shifted side is marked ternary")
    return _colored(bits, side, _from_trits(D, bits.take(side.extra)), direct=False)
