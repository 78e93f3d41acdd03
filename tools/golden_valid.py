"""The valid golden files: their contents, and their answers by brute force."""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import golden_series
from reference.container import Header, encode_metadata
from reference.encoder import SIDES, encode_moves
from reference.moves import moves_of
from reference.series import SERIES_FLAG, encode_section

Values = Sequence[int | None]

SAMPLES = 12
Q_VALUES = (1, 2, -2, -1)


def h(i: int) -> int:
    """Noise that any language can compute in 64 bits."""
    return (i * i * 7919 + i * 104729 + 12345) % 65521


@dataclass(frozen=True)
class ValidFile:
    name: str
    purpose: str
    length: int
    formula: str  # a Python expression in the position i; None is missing
    sides: str = "both"
    block_size: int = 64
    metadata: dict[str, Any] = field(default_factory=dict)
    optional_flags: int = 0
    optional_data: bytes = b""
    series: golden_series.MakeSection | None = None
    layout: str = "default"
    landmarks: tuple[int, ...] = ()  # positions to query besides the sampled ones

    @cached_property
    def values(self) -> Values:
        # The manifest prints the very formula that made the file.
        value_at = eval(f"lambda i: {self.formula}", {"h": h})
        return [value_at(i) for i in range(self.length)]

    def encode(self) -> bytes:
        block_bits = self.block_size.bit_length() - 1
        metadata = encode_metadata(self.metadata)
        header = Header(
            SIDES[self.sides], block_bits, metadata, self.optional_flags, self.layout == "fast"
        )
        moves = [moves_of(self.values, side) for side in header.sides]
        section = encode_section(self.series(self.values)) if self.series else b""
        return encode_moves(header, moves, self.optional_data + section)


# Where a formula compares noise with i // 64, a share grows block by block from none to all.
_COLORS = "10 * (i // 4) + i % 4 if i % 4 < 3 else 10 * (i // 4) - (h(i) % 12 < i // 64)"
_REPEATS = "h(i // 64 * 64 + i % 64 * (i // 64) // 12)"
_ZIGZAG = "(9 + i // 4 - 5 * (h(i) % 13 == 0)) * (i % 2 * 2 - 1)"
_MIXED = "None if h(i) % 31 == 0 else h(i) % (2 + i // 128 % 8) + (i % 128 < 20) * (i % 128)"

VALID_FILES = [
    ValidFile("length-0", "No chunk and no directory.", 0, "0", block_size=1024),
    ValidFile("length-1", "One element.", 1, "0", block_size=1024),
    ValidFile(
        "example",
        "The example of SPEC.md.",
        10,
        "5453126341 // 10 ** (9 - i) % 10",
        block_size=1024,
    ),
    ValidFile("all-missing", "A directory and no chunk.", 40, "None", block_size=2),
    ValidFile(
        "metadata",
        "Metadata that needs padding.",
        20,
        "h(i) % 5",
        metadata={"unit": "µV", "rate": 0.5, "leads": [1, -2, None], "device": {"ok": True}},
    ),
    ValidFile(
        "optional-flag",
        "An unknown optional flag, with data before the directory.",
        50,
        "h(i) % 5",
        block_size=4,
        optional_flags=1 << 31,
        optional_data=b"sixteen bytes...",
    ),
    ValidFile(
        "series",
        "A series section: one span of floats over zoned dates.",
        50,
        "None if i == 0 else h(i) % 9",
        block_size=1024,
        optional_flags=SERIES_FLAG,
        series=golden_series.hourly,
    ),
    ValidFile(
        "series-copied",
        "A series section after other optional data: decimals, newest first, both columns kept.",
        40,
        "None if 16 <= i < 26 else h(i) % 9",
        optional_flags=1 << 31 | SERIES_FLAG,
        optional_data=b"sixteen bytes...",
        series=golden_series.copied,
    ),
    *(
        ValidFile(
            f"series-{name}",
            purpose,
            length,
            "None if i % 11 == 5 else h(i) % 9",
            block_size=1024,
            optional_flags=SERIES_FLAG,
            series=series,
        )
        for name, purpose, length, series in [
            ("panel", "Three segments with keys of text and integers.", 60, golden_series.panel),
            ("even", "Evenly spaced times.", 40, golden_series.even),
            ("sorted", "A sorted copy with each position's row.", 30, golden_series.sorted_copy),
            ("grid", "Shared times that fall by 10/3, with rows left out.", 36, golden_series.grid),
        ]
    ),
    ValidFile("missing", "Every mode of M.", 830, "None if h(i) % 12 < i // 64 else h(i) % 7"),
    ValidFile("repeats", "Every mode of C.", 900, _REPEATS),
    ValidFile(
        "directions", "Every mode of U.", 832, "(i % 64) * 2 - 3 * (i % 64 * (i // 64) // 12)"
    ),
    ValidFile("min-colors", "Every mode of the first side's colors.", 832, _COLORS),
    ValidFile("max-colors", "Every mode of the second side's colors.", 832, f"-({_COLORS})"),
    ValidFile("ternary", "Trits on both sides.", 700, _ZIGZAG, block_size=256),
    ValidFile("shifted", "The shifted form on both sides.", 600, "i % 23 * (1 - i // 300 * 2)"),
    ValidFile(
        "gaps",
        "Empty blocks and chunks at the start, in the middle and at the end.",
        700,
        "h(i) % 6 if 75 <= i < 500 and i // 40 % 3 == 2 else None",
        block_size=4,
    ),
    ValidFile("two-levels", "A directory of two levels.", 1100, _MIXED, block_size=4),
    ValidFile(
        "three-levels",
        "A directory of three levels, with empty pages and ties across pages.",
        16430,
        "h(i) % 9 + (i // 2048 % 3 == 1) * 3 if i // 16 % 41 == 1 or i > 16370 else None",
        block_size=2,
        landmarks=(16, 17, 672, 2640, 3296, 4608, 16383, 16384),
    ),
    ValidFile(
        "long-pops",
        "Flags 9 and 10, W = 3 and the largest block size.",
        131_100,
        "i % 65537 if i < 65540 else 2 - i if i < 131090 else i % 3",
        block_size=8192,
        landmarks=(1, 65535, 65536, 65537, 65540, 131089, 131090),
    ),
    ValidFile("min-mixed", "A min index.", 2100, _MIXED, "min", 128),
    ValidFile("max-mixed", "A max index.", 2100, _MIXED, "max", 32),
    ValidFile("min-factored", "Colors of a min index.", 832, _COLORS, "min"),
    ValidFile("max-repeats", "Repeats in a max index.", 900, _REPEATS, "max"),
    ValidFile(
        "min-single",
        "The single form in a min index.",
        1100,
        "i // 6 * 3 - i // 3 % 2 if i < 1024 else 2000 - i",
        "min",
        1024,
    ),
    ValidFile(
        "min-ternary",
        "The factored ternary encoding.",
        2000,
        "h(i) - 13000 * i if i < 1024 else h(i) % 40 - 8 * i",
        "min",
        1024,
    ),
    ValidFile(
        "min-shifted",
        "The shifted form in a min index.",
        600,
        "i % 23 if i < 300 else i // 3 % 17",
        "min",
    ),
    ValidFile(
        "fast-example",
        "The fast example of SPEC.md.",
        10,
        "5453126341 // 10 ** (9 - i) % 10",
        block_size=512,
        layout="fast",
    ),
    ValidFile(
        "fast",
        "Plain blocks, of which the last is short.",
        4500,
        "h(i) % (2 + i // 512 * 3) + i // 300",
        block_size=512,
        layout="fast",
    ),
    ValidFile(
        "fast-mixed",
        "Plain blocks among those with missing elements.",
        700,
        _MIXED,
        block_size=16,
        layout="fast",
    ),
    ValidFile(
        "fast-limit",
        "Blocks with no pops, the most that a plain one may have, and one more.",
        200,
        "i if i < 71 else 39 if i == 71 else 100 + i if i < 143 else 210 if i == 143 else 400 - i",
        block_size=8,
        layout="fast",
        landmarks=(71, 143),
    ),
    ValidFile("fast-max", "Plain blocks of one side.", 900, _REPEATS, "max", layout="fast"),
]


def _range_row(
    values: Values, best: Callable[[Iterable[int]], int], start: int, stop: int
) -> list[int]:
    present = [value for value in values[start:stop] if value is not None]
    if not present:
        return [start, stop, 0] + [-1] * len(Q_VALUES)
    extreme = best(present)
    tied = [k for k in range(start, stop) if values[k] == extreme]
    answers = [tied[:q][-1] if q > 0 else tied[q:][0] for q in Q_VALUES]
    return [start, stop, len(tied), *answers]


def _position_row(values: Values, comparisons: Sequence[Any], i: int) -> list[int]:
    def first(positions: range, holds: Callable[[int, int], bool], default: int) -> int:
        value = values[i]
        if value is None:
            return default
        found = (k for k in positions if (other := values[k]) is not None and holds(other, value))
        return next(found, default)

    return [
        i,
        *(first(range(i - 1, -1, -1), holds, -1) for holds in comparisons),
        *(first(range(i + 1, len(values)), holds, len(values)) for holds in comparisons),
    ]


def answers(file: ValidFile) -> dict[str, Any]:
    """For each side, rows of queries and answers as format/golden/README.md describes them."""
    values, n = file.values, file.length
    present = [i for i, value in enumerate(values) if value is not None]
    spread = [present[k * len(present) // SAMPLES] for k in range(SAMPLES)] if present else []
    positions = sorted({0, n // 2, n - 1, *spread, *file.landmarks}) if n else []
    ranges = {(0, 0), (0, n), (n, n)}
    for k, start in enumerate(positions):
        for width in 1 + h(k) % 20, 1 + h(k) * 3 % (n - start):
            ranges.add((start, min(start + width, n)))
    rules = {"min": (min, [operator.lt, operator.le]), "max": (max, [operator.gt, operator.ge])}
    return {
        side: {
            "ranges": [_range_row(values, rules[side][0], *bounds) for bounds in sorted(ranges)],
            "positions": [_position_row(values, rules[side][1], i) for i in positions],
        }
        for side in SIDES[file.sides]
    }
