"""The colored 2d-min and 2d-max heaps of Jo and Kim (Theorem 1), recovered from an index.

The paper's conventions hold here: node 0 is the root and node i is the i-th present element, so
without missing elements it is position i - 1.
"""

from typing import Literal

from .codes import bit_string, unary
from .moves import PUSH, Move, Side
from .queries import Index


def node_moves(index: Index, side: Side) -> list[Move]:
    """The moves of nodes 1 to n. Node 1 pops nothing: the paper starts from an empty stack."""
    present = [move for move in index.moves(side) if move is not None]
    return [PUSH, *present[1:]] if present else []


class ColoredHeap:
    """cMin(A) or cMax(A).

    `parentheses` is its BP, with 0 to open a node and 1 to close it. `colors` is c_min or c_max:
    a bit for each valid node in preorder, 1 for red.
    """

    def __init__(self, index: Index, side: Side) -> None:
        moves = node_moves(index, side)
        opened = "0" + unary(move.pops for move in moves)
        self.parentheses = opened.ljust(2 * (len(moves) + 1), "1")
        self.colors = bit_string(move.red for move in moves if move.pops >= 2)
        self._red = [False, *(move.red for move in moves)]

        # The last node that a node pops is its left sibling.
        self._left_sibling: dict[int, int] = {}
        stack: list[int] = []
        for node, move in enumerate(moves, 1):
            for _ in range(move.pops):
                self._left_sibling[node] = stack.pop()
            stack.append(node)
        self._right_sibling = {left: right for right, left in self._left_sibling.items()}

    def color(self, node: int) -> Literal["red", "blue"]:
        self._require_node(node)
        return "red" if self._red[node] else "blue"

    def previous_red_sibling(self, node: int) -> int | None:
        """PRS: the rightmost red sibling to the left, if there is one."""
        return self._nearest_red(node, self._left_sibling)

    def next_red_sibling(self, node: int) -> int | None:
        """NRS: the leftmost red sibling to the right, if there is one."""
        return self._nearest_red(node, self._right_sibling)

    def _require_node(self, node: int) -> None:
        if not 0 <= node < len(self._red):
            raise IndexError(f"node {node} is out of range")

    def _nearest_red(self, node: int, neighbours: dict[int, int]) -> int | None:
        self._require_node(node)
        sibling = neighbours.get(node)
        while sibling is not None and not self._red[sibling]:
            sibling = neighbours.get(sibling)
        return sibling
