"""The whole-array streams of Jo and Kim, recovered from an index, for its present elements.

Each is a string of digits, without the blocks, bitmap modes and directories of SPEC.md.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .codes import bit_string, unary
from .heaps import node_moves
from .moves import REPEAT, Move, Side
from .queries import Index


class CombinedStreams(NamedTuple):
    C: str
    U: str
    D: str
    E: str
    c_min: str
    c_max: str


class FactoredStreams(NamedTuple):
    C: str
    D: str
    E: str
    colors: str


class DirectStreams(NamedTuple):
    I: str  # noqa: E741
    I_c: str
    B_prime: str


def combined_streams(index: Index) -> CombinedStreams:
    """Theorems 2 and 3: both sides."""
    min_moves = node_moves(index, "min")
    min_steps, max_steps = _steps(min_moves), _steps(node_moves(index, "max"))
    extras = [low.pops + high.pops - 1 for low, high in zip(min_steps, max_steps, strict=True)]
    return CombinedStreams(
        C=_repeats(min_moves),
        U=bit_string(step.pops > 0 for step in min_steps),
        D=_trits(extras),
        E=_excess(extras),
        c_min=_valid_colors(min_steps),
        c_max=_valid_colors(max_steps),
    )


def factored_streams(index: Index, side: Side) -> FactoredStreams:
    """Corollaries 1 and 2: one side."""
    moves = node_moves(index, side)
    steps = _steps(moves)
    pops = [step.pops for step in steps]
    return FactoredStreams(_repeats(moves), _trits(pops), _excess(pops), _valid_colors(steps))


def direct_streams(index: Index, side: Side) -> DirectStreams:
    """Theorem 4: one side."""
    moves = node_moves(index, side)
    poppers = [move for move in moves if move.pops > 0]
    return DirectStreams(
        I=bit_string(move.pops == 0 for move in moves),
        I_c=bit_string(move.red for move in poppers),
        B_prime="0" + unary(move.pops - 1 for move in poppers),
    )


def _repeats(moves: Iterable[Move]) -> str:
    return bit_string(move == REPEAT for move in moves)


def _steps(moves: Sequence[Move]) -> list[Move]:
    return [move for move in moves[1:] if move != REPEAT]


def _trits(numbers: Iterable[int]) -> str:
    return "".join(str(min(number, 2)) for number in numbers)


def _excess(numbers: Iterable[int]) -> str:
    return unary(number - 2 for number in numbers if number >= 2)


def _valid_colors(steps: Iterable[Move]) -> str:
    return bit_string(step.red for step in steps if step.pops >= 2)
