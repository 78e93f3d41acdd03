"""Working out which parts pop from which, from a few values of each.

Only the parts' extremes decide which parts still have entries on a side's stack. A part pops from
those that it removes, and from at most one more, so there are at most two links a part on average.
"""

from __future__ import annotations

from bisect import bisect_left
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..parts import EarlierPops, pop_stack

# A stack this short travels whole, which saves reading its part again. That of 2**22 random values
# has about 16 entries.
SHORT_STACK = 32


class Outline(NamedTuple):
    """The stack that a part leaves on one side: all of it if it is short, or else its two ends."""

    entries: NDArray[Any]
    whole: bool
    descending: bool

    @classmethod
    def of(cls, stack: NDArray[Any], descending: bool) -> Outline:
        whole = len(stack) <= SHORT_STACK
        return cls(stack.copy() if whole else stack[[0, -1]], whole, descending)

    def matches(self, other: Outline) -> bool:
        mine, theirs = self.entries, other.entries
        return len(mine) == len(theirs) and not ((mine < theirs) | (theirs < mine)).any()


class Summary(NamedTuple):
    """What a first reading of a part tells."""

    number: int
    checksum: int
    outlines: tuple[Outline, ...]


class Link(NamedTuple):
    """An earlier part that still has entries on one side's stack."""

    earlier: Summary
    slot: int
    # The value that last popped from it, if any has.
    cutoff: Any = None

    @property
    def outline(self) -> Outline:
        return self.earlier.outlines[self.slot]


class SparsePops(NamedTuple):
    """The records of a part that pop through one link."""

    slot: int
    records: NDArray[np.intp]
    pops: NDArray[np.int64]
    blues: NDArray[np.bool_]

    def add_to(self, earlier: EarlierPops) -> None:
        earlier.pops[self.records] += self.pops
        earlier.blues[self.records] |= self.blues


class LinkedPart(NamedTuple):
    summary: Summary
    # No earlier part has a value.
    array_starts: bool
    # Links whose outline is the whole stack, and links that need the earlier part itself.
    short_links: list[Link]
    long_links: list[Link]


def _survives(entry: Any, value: Any, descending: bool) -> bool:
    return bool(value < entry if descending else entry < value)


def pop_through(link: Link, stack: NDArray[Any], records: NDArray[Any]) -> SparsePops:
    """What `records` pop from what is left of `stack`, the stack of the link's earlier part."""
    descending = link.outline.descending
    if link.cutoff is not None:
        left = bisect_left(stack, True, key=lambda at: not _survives(at, link.cutoff, descending))
        stack = stack[:left]
    # A part may have millions of records and many links, each of which concerns a run of them.
    first, last = (
        bisect_left(records, True, key=lambda record: not _survives(end, record, descending))
        for end in (stack[-1], stack[0])
    )
    run = records[first : last + 1]
    found = EarlierPops.none(len(run))
    pop_stack(stack, run, descending, found)
    popping = np.flatnonzero(found.pops)
    return SparsePops(link.slot, first + popping, found.pops[popping], found.blues[popping])


class Linker:
    """Takes the summaries of the parts in order."""

    def __init__(self, side_count: int) -> None:
        self._stacks: list[list[Link]] = [[] for _ in range(side_count)]

    def link(self, summary: Summary) -> LinkedPart:
        part = LinkedPart(summary, not self._stacks[0], [], [])
        for slot, stack in enumerate(self._stacks):
            entries, _, descending = summary.outlines[slot]
            if not len(entries):
                continue
            try:
                links = _pop_parts(stack, entries[0], descending)
            except TypeError as error:
                raise TypeError(f"the values have no order: {error}") from None
            for link in links:
                (part.short_links if link.outline.whole else part.long_links).append(link)
            stack.append(Link(summary, slot))
        return part


def _pop_parts(stack: list[Link], extreme: Any, descending: bool) -> list[Link]:
    links = []
    while stack and not _survives(stack[-1].outline.entries[0], extreme, descending):
        links.append(stack.pop())
    if stack and not _survives(stack[-1].outline.entries[-1], extreme, descending):
        links.append(stack[-1])
        stack[-1] = stack[-1]._replace(cutoff=extreme)
    return links
