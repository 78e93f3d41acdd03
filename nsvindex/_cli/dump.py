"""`nsvindex dump`."""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._index import Index
from .._index import open as open_index
from .._index.arguments import SIDES
from .._inspect.census import block_count, check_block, side_names, take_census
from .arguments import add_index, integer_from
from .console import answer

SUMMARY = "show the streams of one block"
DESCRIPTION = """\
Print one block as the streams of Jo and Kim's paper, and name the form in which
the file stores each side. An element either repeats the one before it or pops
k entries from the stack of one side. A run of many ones is written as 1{n}.

streams:
  M             for each position: 1 if it is missing
  C             for each present element: 1 if it is a repeat, as the first is
  U             for each other element: 1 if it pops on the min side
  D, E          min(k-1, 2), and the rest in unary; with one side, min(k, 2)
  c_min, c_max  for each k >= 2: 0 if the last entry popped equals the element
  I, I_c, B'    in a direct block: 1 if k = 0; the others' colors; k-1 in unary
  U_min, E_min  in a plain block, for each side: 1 if k > 0; k-1 in unary
  colors        in a plain block, for each position: 1 if it is red on a side"""
EXAMPLES = """\
examples:
  nsvindex dump a.nsv
  nsvindex dump a.nsv --block 7"""

_MISSING_KEY = 2**64 - 1
# One element can pop billions of entries.
_LONGEST_RUN = 32
_LINE_WIDTH = 100


class _Move(NamedTuple):
    """What a present element does to the stack of one side."""

    pops: int
    red: bool


_REPEAT = _Move(1, False)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_index(parser)
    parser.add_argument(
        "--block", type=integer_from(0), metavar="N", help="the block's number (default: 0)"
    )


def _moves(index: Index, side: str, block: int, length: int) -> list[_Move | None]:
    keys = memoryview(index._reader.block_keys(SIDES[side], block)).cast("Q")
    depth = keys[0] // 2
    moves: list[_Move | None] = []
    for key in keys[1 : 1 + length]:
        if key == _MISSING_KEY:
            moves.append(None)
        else:
            before, depth = depth, (key + 1) // 2
            moves.append(_Move(before + 1 - depth, key % 2 == 1))
    return moves


def _digits(numbers: Iterable[int]) -> str:
    return " ".join(str(int(number)) for number in numbers)


def _unary(numbers: Iterable[int]) -> str:
    return " ".join("1" * n + "0" if n <= _LONGEST_RUN else f"1{{{n}}}0" for n in numbers)


def _direct_streams(moves: list[_Move]) -> dict[str, str]:
    return {
        "I": _digits(move.pops == 0 for move in moves),
        "I_c": _digits(move.red for move in moves if move.pops),
        "B'": _unary(move.pops - 1 for move in moves if move.pops),
    }


def _plain_streams(sides: dict[str, list[_Move]]) -> dict[str, str]:
    streams = {}
    for side, moves in sides.items():
        streams[f"U_{side}"] = _digits(move.pops > 0 for move in moves)
        streams[f"E_{side}"] = _unary(move.pops - 1 for move in moves if move.pops)
    reds = (any(move.red for move in both) for both in zip(*sides.values(), strict=True))
    return streams | {"colors": _digits(reds)}


def _factored_streams(sides: dict[str, list[_Move]]) -> dict[str, str]:
    """Those of two sides, or of one that keeps its repeats apart."""
    streams = {"C": _digits(move == _REPEAT for move in next(iter(sides.values())))}
    steps = {side: [move for move in moves if move != _REPEAT] for side, moves in sides.items()}
    numbers = [sum(step.pops for step in both) for both in zip(*steps.values(), strict=True)]
    if len(sides) == 2:
        streams["U"] = _digits(step.pops > 0 for step in steps["min"])
        numbers = [pops - 1 for pops in numbers]
    streams["D"] = _digits(min(number, 2) for number in numbers)
    streams["E"] = _unary(number - 2 for number in numbers if number >= 2)
    for side, moves in steps.items():
        streams[f"c_{side}"] = _digits(move.red for move in moves if move.pops >= 2)
    return streams


def _report(index: Index, block: int) -> Iterator[str]:
    check_block(index, block)
    start = block * index._facts.block_size
    length = min(index._facts.block_size, len(index) - start)
    census = take_census(index, block, block + 1)
    moves = {side: _moves(index, side, block, length) for side in side_names(index)}
    present = {side: [move for move in moves[side] if move is not None] for side in moves}
    first_side = side_names(index)[0]

    yield f"block {block} of {block_count(index)}: positions {start} to {start + length - 1}"
    for side, counts in census.encodings.items():
        encoding = next(name for name, count in counts.items() if count)
        # The census counts the single form as a unary one that takes no bits.
        if encoding == "unary" and all(move.pops <= 1 for move in present[side]):
            encoding = "single"
        yield f"{side} side: {encoding.replace('_', ' ')}"
    sizes = {"header": census.header_bits} | census.stream_bits
    yield "stored bits: " + ", ".join(f"{name} {bits}" for name, bits in sizes.items())

    streams = {"M": _digits(move is None for move in moves[first_side])}
    if census.encodings[first_side].get("plain"):
        streams = _plain_streams(present)
    elif census.encodings[first_side].get("direct"):
        streams |= _direct_streams(present[first_side])
    else:
        streams |= _factored_streams(present)
    for name, digits in streams.items():
        indent = " " * len(f"{name} = ")
        yield textwrap.fill(f"{name} = {digits}", _LINE_WIDTH, subsequent_indent=indent)


def run(arguments: argparse.Namespace) -> None:
    with open_index(arguments.index) as index:
        if arguments.block is None and not len(index):
            answer("no blocks: the index has no elements")
        else:
            answer("\n".join(_report(index, arguments.block or 0)))
