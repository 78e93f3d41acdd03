"""Bits per element, and a search for the input that takes the most."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import nsvindex

from .common import Array, Parts, Setup, table
from .sdsl import Sdsl

LENGTH = 1 << 22
SEARCH_LENGTH = 1 << 17
# Left out of the sizes, so that a short series shows its rate and not the fixed parts.
ALLOWANCE = 8192
LAYOUTS: list[dict[str, Any]] = [
    {"sides": sides, "block_size": size} for sides in ("both", "min") for size in (1024, 4096)
] + [{"layout": "fast"}]
SERIES = {
    "audio": "audio_speech_pcm",
    "ECG": "ecg_mitbih208",
    "LCP": "lcp_ecoli536",
    "temperature, with gaps": "pv_module_temperature_nan",
    "coverage": "coverage_yeast_chrXII",
}


def bits(values: Array, allowance: int, **layout: Any) -> float:
    return max(nsvindex.build(values, **layout).nbytes - allowance, 0) * 8 / len(values)


def with_repeats(values: Array, share: float) -> Array:
    fresh = np.random.default_rng(3).random(len(values)) >= share
    repeated: Array = values[np.cumsum(fresh) - fresh[0]]
    return repeated


def with_blues(length: int, share: float, rises: float) -> Array:
    """Random steps, of which about `share` of those that can land on a stack entry do."""
    rng = np.random.default_rng(4)
    values = [0.0]
    stacks: tuple[list[float], list[float]] = ([0.0], [0.0])
    for rise, depth, blue in zip(
        rng.random(length) < rises,
        rng.choice([1, 2, 3], length, p=[0.3, 0.45, 0.25]),
        rng.random(length) < share,
        strict=True,
    ):
        # The max side's stack holds negated values, so that both rise.
        sign, stack = (-1, stacks[1]) if rise else (1, stacks[0])
        entry = stack[-min(depth, len(stack))]
        under = stack[-depth - 1] if depth < len(stack) else entry - 1
        value = entry if blue and entry != stack[-1] else (entry + under) / 2
        if value == under or value == stack[-1]:
            # Halving has run out of digits.
            value = stack[0] - 1
        values.append(sign * value)
        for own, each in zip(stacks, (values[-1], -values[-1]), strict=True):
            while own and own[-1] >= each:
                own.pop()
            own.append(each)
    return np.array(values[1:])


def candidates(length: int) -> Iterator[tuple[str, Array]]:
    rng = np.random.default_rng(5)
    bases = {
        f"alphabet of {size}": rng.integers(0, size, length) for size in (2, 3, 5, 8, 12, 20, 64)
    }
    for reach in (2, 4, 8):
        bases[f"walk of steps to ±{reach}"] = rng.integers(-reach, reach + 1, length).cumsum()
    for share, rises in itertools.product((0, 0.25, 0.5, 0.75, 1), (0.33, 0.5)):
        bases[f"{share:.0%} blue, {rises:.0%} rises"] = with_blues(length, share, rises)
    for name, base in bases.items():
        steps = np.resize(base[np.diff(base, prepend=np.inf) != 0], length)
        for share in (0, 0.03, 0.06, 0.09, 0.11, 0.14, 0.2, 0.25, 0.33, 0.5):
            yield f"{name}, {share:.0%} repeats", with_repeats(steps, share)


def measure(setup: Setup) -> Parts:
    distinct = np.random.default_rng(1).permutation(LENGTH).astype(np.int32)
    inputs = {"distinct values": distinct} | {
        name: setup.load(file) for name, file in SERIES.items()
    }
    inputs |= {"sorted": np.arange(LENGTH), "constant": np.zeros(LENGTH)}
    inputs["all missing"] = np.full(LENGTH, np.nan)
    rows = [
        [name, *(f"{bits(values, ALLOWANCE, **layout):.3f}" for layout in LAYOUTS)]
        for name, values in inputs.items()
    ]
    tried = dict(candidates(SEARCH_LENGTH))
    worst = [max(tried, key=lambda name: bits(tried[name], 0, **layout)) for layout in LAYOUTS]
    # Tiled, so that the allowance does not flatter them.
    found = [
        f"{bits(np.tile(tried[name], 64), ALLOWANCE, **layout):.3f}"
        for name, layout in zip(worst, LAYOUTS, strict=True)
    ]
    rows.append(["**worst input found**", *found])
    header = [
        "Input",
        "Both sides",
        "Both, `block_size=4096`",
        "Min side",
        "Min, `block_size=4096`",
        "Both, fast layout",
    ]
    peer_bits = Sdsl(distinct).bytes_for_minima * 8 / LENGTH
    notes = (
        f"Of {len(tried)} inputs tried, the worst at the default block size were “{worst[0]}” for "
        f"both sides and “{worst[2]}” for one. sdsl takes {peer_bits:.2f} bits for the minima of "
        "the distinct values, without tie or neighbour queries."
    )
    print(notes)
    bounds = [
        ["the paper's bound, plus o(n)", "3.701", "3.701", "2.585", "2.585", "3.701"],
        ["measured: the worst input found", *found],
    ]
    return {
        "sizes": f"{table(header, rows)}\n\n{notes}",
        "bounds": table(["", *header[1:]], bounds),
    }
