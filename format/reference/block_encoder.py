"""Section 5: from the moves of a block to its bytes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .block_header import BlockHeader, SideHeader, encode_block_header
from .codes import bit_string, encode_bitmap, encode_counts, encode_trits, unary
from .conventions import ceil_div, pack_bits
from .moves import REPEAT, Move, Moves
from .plain_blocks import encode_plain_block


@dataclass(frozen=True)
class _EncodedSide:
    header: SideHeader
    D: bytes
    E: str
    colors: str


def encode_block(sides: Sequence[Moves], fast: bool = False) -> bytes:
    if fast and (plain := encode_plain_block(sides)):
        return plain
    if all(move is None for move in sides[0]):
        return b""
    if len(sides) == 2:
        return _assemble(sides[0], [_side_of_two(_steps(moves)) for moves in sides])
    return min(one_sided_encodings(sides[0]).values(), key=len)


def _steps(moves: Moves, direct: bool = False) -> list[Move]:
    return [move for move in moves if move is not None and (direct or move != REPEAT)]


# 5.2 Shared streams, and the order of all


def _assemble(first_moves: Moves, sides: Sequence[_EncodedSide], direct: bool = False) -> bytes:
    M = bit_string(move is None for move in first_moves)
    C = bit_string(move == REPEAT and not direct for move in first_moves if move is not None)
    U = bit_string(step.pops > 0 for step in _steps(first_moves, direct))
    header = BlockHeader(
        len(M), M.count("1"), C.count("1"), tuple(side.header for side in sides), direct
    )
    shared = [M, C] if header.factored_ternary else [M, C, U]
    front = "".join(map(encode_bitmap, shared)) + sides[0].E + sides[0].colors
    back = "".join(side.E + side.colors for side in sides[1:])
    padding = "0" * (-len(front + back) % 8)
    trits = b"".join(side.D for side in sides)
    return encode_block_header(header) + trits + pack_bits(front + padding + back)


# 5.3 The streams of a side


def _side_without_trits(steps: Sequence[Move], direct: bool = False) -> _EncodedSide:
    """A side in the single, the shifted or the unary form."""
    extras = [step.pops - 1 for step in steps if step.pops > 0]
    colors = bit_string(step.red for step in steps if step.pops >= (1 if direct else 2))
    blues = colors.count("0")
    header = SideHeader(len(extras), sum(extras), blues, len(colors) if blues and not direct else 0)
    if header.form == "single":
        E = ""
    elif header.form == "shifted":
        E = encode_counts(extras, header.shift, header.extra)
    else:
        E = unary(extras)
    return _EncodedSide(header, b"", E, encode_bitmap(colors))


def _with_trits(side: _EncodedSide, numbers: Sequence[int]) -> _EncodedSide:
    """The same side with `numbers` stored as trits, and what exceeds a trit in unary."""
    D = encode_trits([min(number, 2) for number in numbers])
    E = unary(number - 2 for number in numbers if number >= 2)
    return _EncodedSide(replace(side.header, ternary=True), D, E, side.colors)


def _side_of_two(steps: Sequence[Move]) -> _EncodedSide:
    side = _side_without_trits(steps)
    poppers = side.header.poppers
    if side.header.form != "shifted" and poppers + len(side.colors) > 8 * ceil_div(poppers, 5):
        return _with_trits(side, [step.pops - 1 for step in steps if step.pops > 0])
    return side


# 5.4 One-sided blocks


def one_sided_encodings(moves: Moves) -> dict[str, bytes]:
    """The encodings that a one-sided block allows, in order of preference."""
    direct = _side_without_trits(_steps(moves, direct=True), direct=True)
    factored = _side_without_trits(_steps(moves))
    encodings = {
        "direct": _assemble(moves, [direct], direct=True),
        "factored": _assemble(moves, [factored]),
    }
    if factored.header.form != "shifted":
        ternary = _with_trits(factored, [step.pops for step in _steps(moves)])
        encodings["factored ternary"] = _assemble(moves, [ternary])
    return encodings
