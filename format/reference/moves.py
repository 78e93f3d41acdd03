"""Section 2.1: from values to pops and colors, and from those to depths and keys."""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple

Side = Literal["min", "max"]


class Move(NamedTuple):
    """What a present element does to the stack of one side."""

    pops: int
    red: bool


REPEAT = Move(pops=1, red=False)
PUSH = Move(pops=0, red=False)

Moves = Sequence[Move | None]
"""One side of some consecutive elements; None is a missing element."""

Keys = Sequence[int | None]

_STAYS_BELOW: dict[Side, Callable[[Any, Any], Any]] = {"min": operator.lt, "max": operator.gt}


def is_missing(value: Any) -> bool:
    return value is None or bool(value != value)


def moves_of(values: Iterable[Any], side: Side) -> Moves:
    stays_below = _STAYS_BELOW[side]
    moves: list[Move | None] = []
    stack: list[Any] = []
    for value in values:
        if is_missing(value):
            moves.append(None)
            continue
        if not stack:
            stack.append(value)
        pops, red = 0, False
        while stack and not stays_below(stack[-1], value):
            pops, red = pops + 1, bool(stack.pop() != value)
        stack.append(value)
        moves.append(Move(pops, red))
    return moves


def keys_of(moves: Moves) -> Keys:
    """The keys of a whole array."""
    keys: list[int | None] = []
    depth = 1
    for move in moves:
        if move is None:
            keys.append(None)
        else:
            depth += 1 - move.pops
            keys.append(2 * depth - move.red)
    return keys


def depth_of(key: int) -> int:
    return (key + 1) // 2


def is_red(key: int) -> bool:
    return key % 2 == 1
