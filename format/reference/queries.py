"""Section 2.2: every query as a plain scan of the keys."""

import operator
from collections.abc import Iterable

from .decoder import read_contents
from .moves import Keys, Moves, Side, depth_of, is_red, keys_of
from .summaries import minima


class Index:
    """A validated file, with the queries of `nsvindex.Index` for one position or range a call."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.contents = read_contents(data)
        self.metadata = self.contents.metadata
        self.nbytes = len(data)
        self._keys = {side: keys_of(moves) for side, moves in self.contents.moves.items()}

    def __len__(self) -> int:
        return self.contents.footer.length

    def verify(self) -> None:
        read_contents(self._data)

    def moves(self, side: Side) -> Moves:
        self._require_side(side)
        return self.contents.moves[side]

    def keys(self, side: Side) -> Keys:
        self._require_side(side)
        return self._keys[side]

    def argmin(self, start: int = 0, stop: int | None = None, q: int = 1) -> int:
        return _qth(self._extremes("min", start, stop), q)

    def argmax(self, start: int = 0, stop: int | None = None, q: int = 1) -> int:
        return _qth(self._extremes("max", start, stop), q)

    def count_min(self, start: int = 0, stop: int | None = None) -> int:
        return len(self._extremes("min", start, stop))

    def count_max(self, start: int = 0, stop: int | None = None) -> int:
        return len(self._extremes("max", start, stop))

    def prev_smaller(self, i: int, or_equal: bool = False) -> int:
        return self._previous("min", i, or_equal)

    def prev_larger(self, i: int, or_equal: bool = False) -> int:
        return self._previous("max", i, or_equal)

    def next_smaller(self, i: int, or_equal: bool = False) -> int:
        return self._next("min", i, or_equal)

    def next_larger(self, i: int, or_equal: bool = False) -> int:
        return self._next("max", i, or_equal)

    def _require_side(self, side: Side) -> None:
        if side not in self._keys:
            raise ValueError(f"the index was built without its {side} side")

    def _extremes(self, side: Side, start: int, stop: int | None) -> list[int]:
        start = _position(start, len(self))
        stop = len(self) if stop is None else _position(stop, len(self))
        if start > stop:
            raise ValueError(f"start {start} is after stop {stop}")
        return minima(self.keys(side), start, stop)

    def _next(self, side: Side, i: int, or_equal: bool) -> int:
        keys = self.keys(side)
        key = keys[_position(i, len(self) - 1)]
        if key is None:
            return len(self)
        bound = 2 * depth_of(key) + (1 if or_equal else 0)
        return _first_below(keys, range(i + 1, len(self)), bound, default=len(self))

    def _previous(self, side: Side, i: int, or_equal: bool) -> int:
        keys = self.keys(side)
        key = keys[_position(i, len(self) - 1)]
        if key is None:
            return -1
        bound = 2 * depth_of(key) + (1 if or_equal and not is_red(key) else -1)
        return _first_below(keys, reversed(range(i)), bound, default=-1)


def decode(data: bytes | bytearray | memoryview) -> Index:
    """Validates all of `data`, raising FormatError if it is not a valid index."""
    return Index(bytes(data))


def _position(position: int, largest: int) -> int:
    if not 0 <= operator.index(position) <= largest:
        raise IndexError(f"position {position} is out of range")
    return position


def _first_below(keys: Keys, positions: Iterable[int], bound: int, default: int) -> int:
    return next((k for k in positions if (key := keys[k]) is not None and key < bound), default)


def _qth(positions: list[int], q: int) -> int:
    if operator.index(q) == 0:
        raise ValueError("q counts from 1, or from -1 leftwards")
    if not positions:
        return -1
    ordered = positions if q > 0 else positions[::-1]
    return ordered[min(abs(q), len(ordered)) - 1]
