"""Section 5.5: the plain blocks of the fast layout."""

from collections.abc import Sequence

from .codes import bit_string, from_unary, unary
from .conventions import ByteReader, ceil_div, pack_bits, uint, unpack_bits
from .errors import require
from .moves import PUSH, REPEAT, Move, Moves

PLAIN_FLAGS = uint(1 << 14, 2)
_POPS_LIMIT = 4


def encode_plain_block(sides: Sequence[Moves]) -> bytes | None:
    """None if the block cannot be plain."""
    present = [[move for move in side if move is not None] for side in sides]
    totals = [sum(move.pops for move in side) for side in present]
    length = len(sides[0])
    if not length or len(present[0]) < length or max(totals) > _POPS_LIMIT * length:
        return None
    streams = []
    for side in present:
        streams.append(bit_string(move.pops > 0 for move in side))
        streams.append(unary(move.pops - 1 for move in side if move.pops))
    colors = bit_string(any(move.red for move in moves) for moves in zip(*present, strict=True))
    streams.insert(2, colors)
    fields = b"".join(uint(total, 2) for total in [*totals, 0][:2])
    return PLAIN_FLAGS + fields + b"".join(map(pack_bits, streams))


def decode_plain_block(data: bytes, length: int, side_count: int) -> list[Moves]:
    reader = ByteReader(data[len(PLAIN_FLAGS) :])
    totals = [reader.uint(2), reader.uint(2)]

    def take(size: int) -> str:
        return unpack_bits(reader.take(ceil_div(size, 8)))[:size]

    streams = [(take(length), take(totals[0]))]
    colors = take(length)
    if side_count == 2:
        streams.append((take(length), take(totals[1])))
    sides = [_moves(U, E, colors) for U, E in streams]
    if side_count == 2:
        require(all(map(_is_repeat_or_step, *sides)), "the sides of a block disagree")
    return list(sides)


def _moves(U: str, E: str, colors: str) -> list[Move]:
    extras = iter(from_unary(E, U.count("1")))
    return [
        Move(next(extras) + 1, red=color == "1") if pops == "1" else PUSH
        for pops, color in zip(U, colors, strict=True)
    ]


def _is_repeat_or_step(first: Move, second: Move) -> bool:
    if REPEAT in (first, second):
        return first == second
    return (first == PUSH) != (second == PUSH)
