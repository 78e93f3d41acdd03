"""Section 2.3: the summary of a range. That of an empty range is None."""

from collections.abc import Iterable
from typing import NamedTuple

from .moves import Keys, depth_of, is_red


class Summary(NamedTuple):
    position: int
    key: int
    ties: int


def minima(keys: Keys, start: int, stop: int) -> list[int]:
    """The positions of a range's minimum, by the last two rows of section 2.2."""
    present = {k: key for k, key in enumerate(keys[start:stop], start) if key is not None}
    if not present:
        return []
    least = min(present.values())
    at_least = [k for k, key in present.items() if key == least]
    leftmost = at_least[-1] if is_red(least) else at_least[0]
    tied_key = 2 * depth_of(least)
    return [leftmost, *(k for k, key in present.items() if k > leftmost and key == tied_key)]


def summarize(keys: Keys, start: int, stop: int) -> Summary | None:
    positions = minima(keys, start, stop)
    key = keys[positions[0]] if positions else None
    return None if key is None else Summary(positions[0], key, len(positions))


def wins(right: Summary | None, left: Summary | None) -> bool:
    return left is None or (right is not None and right.key < 2 * depth_of(left.key))


def union(summaries: Iterable[Summary | None]) -> Summary | None:
    left = None
    for right in summaries:
        if wins(right, left):
            left = right
        elif left and right and right.key == 2 * depth_of(left.key):
            left = left._replace(ties=left.ties + right.ties)
    return left
