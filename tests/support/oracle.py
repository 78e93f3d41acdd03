"""Answers straight from the values, and arrays that reach every form of the encoding."""

import numpy as np

NEIGHBORS = [
    (f"{direction}_{relation}", or_equal)
    for direction in ("prev", "next")
    for relation in ("smaller", "larger")
    for or_equal in (False, True)
]


def ties(values, side, start, stop):
    """The positions of the range's extremes; NaN is missing."""
    part = values[start:stop]
    present = part[part == part]
    if not len(present):
        return []
    return start + np.flatnonzero(part == (present.min() if side == "min" else present.max()))


def qth(positions, q):
    if not len(positions):
        return -1
    return positions[min(q, len(positions)) - 1 if q > 0 else max(q, -len(positions))]


def neighbor(values, name, or_equal, i):
    beats = values < values[i] if name.endswith("smaller") else values > values[i]
    if or_equal:
        beats |= values == values[i]
    if name.startswith("prev"):
        return max(np.flatnonzero(beats[:i])[-1:], default=-1)
    return min(np.flatnonzero(beats[i + 1 :])[:1] + i + 1, default=len(values))


def all_neighbors(values, name, or_equal):
    """The classic stack, for arrays too long for `neighbor`."""
    items = values.tolist()
    backwards, smaller = name.startswith("prev"), name.endswith("smaller")
    answers = [-1 if backwards else len(items)] * len(items)
    waiting = []
    for i in reversed(range(len(items))) if backwards else range(len(items)):
        value = items[i]
        if value != value:
            continue
        while waiting:
            other = items[waiting[-1]]
            if not ((value < other if smaller else value > other) or (or_equal and value == other)):
                break
            answers[waiting.pop()] = i
        waiting.append(i)
    return np.array(answers, np.int64)


def random_ranges(rng, length, count):
    widths = np.minimum(np.exp(rng.uniform(0, np.log(2 * length + 2), count)).astype(int), length)
    starts = rng.integers(0, length - widths + 1)
    return starts, starts + widths


def sides_of(index):
    return ("min", "max") if index.sides == "both" else (index.sides,)


def neighbors_of(index):
    absent = {"min": "larger", "max": "smaller", "both": "?"}[index.sides]
    return [query for query in NEIGHBORS if not query[0].endswith(absent)]


def check_ranges(index, values, starts, stops, qs=(1, -1, 2, -3)):
    for side in sides_of(index):
        tied = [ties(values, side, start, stop) for start, stop in zip(starts, stops, strict=True)]
        counts = getattr(index, f"count_{side}")(starts, stops)
        assert counts.tolist() == [len(positions) for positions in tied]
        extreme = getattr(index, f"arg{side}")
        for q in qs:
            assert extreme(starts, stops, q).tolist() == [qth(each, q) for each in tied], (side, q)
        middles = counts // 2 + 1
        expected = [qth(each, q) for each, q in zip(tied, middles, strict=True)]
        assert extreme(starts, stops, middles).tolist() == expected
        for start, stop, positions in list(zip(starts, stops, tied, strict=True))[:20]:
            assert extreme(start, stop) == qth(positions, 1)


def check_everything(index, values):
    length = len(values)
    starts, stops = np.triu_indices(length + 1)
    check_ranges(index, values, starts, stops, qs=(1, 2, 3, 99, -1, -2, -99))
    for name, or_equal in neighbors_of(index):
        expected = [neighbor(values, name, or_equal, i) for i in range(length)]
        query = getattr(index, name)
        assert query(slice(None), or_equal).tolist() == expected, (name, or_equal)
        assert [query(i, or_equal) for i in range(length)] == expected, (name, or_equal)


def check_sample(index, values, seed=0, count=150):
    rng = np.random.default_rng(seed)
    check_ranges(index, values, *random_ranges(rng, len(values), count))
    positions = rng.integers(0, len(values), count)
    for name, or_equal in neighbors_of(index):
        expected = [neighbor(values, name, or_equal, i) for i in positions]
        assert getattr(index, name)(positions, or_equal).tolist() == expected, (name, or_equal)


def with_gaps(values, rng, share):
    """Scattered missing values, and a few long runs of them."""
    values = values.astype(float)
    values[rng.random(len(values)) < share] = np.nan
    for start in rng.integers(0, len(values), 3):
        values[start : start + len(values) // 7] = np.nan
    return values


SHAPES = {
    "distinct": lambda n, rng: rng.permutation(n),
    "binary": lambda n, rng: rng.integers(0, 2, n),
    "small alphabet": lambda n, rng: rng.integers(0, 5, n),
    "bytes": lambda n, rng: rng.integers(0, 256, n),
    "walk": lambda n, rng: rng.integers(-3, 4, n).cumsum(),
    "drift": lambda n, rng: rng.integers(-2, 12, n).cumsum(),
    "plateaus": lambda n, rng: (rng.integers(-1, 2, n) * (rng.random(n) < 0.05)).cumsum(),
    "constant": lambda n, rng: np.zeros(n, int),
    "rising": lambda n, rng: np.arange(n),
    "falling": lambda n, rng: -np.arange(n),
    "alternating": lambda n, rng: np.arange(n) % 2,
    "zigzag": lambda n, rng: np.arange(n) % 2 * 4 + rng.integers(0, 3, n),
    "sawtooth": lambda n, rng: np.arange(n) % 97 - np.arange(n) // 300,
    "rise and drop": lambda n, rng: np.arange(n) % max(n - 9, 1),
    "tent": lambda n, rng: np.minimum(np.arange(n), 3 * (n - np.arange(n))),
    "cliffs in noise": lambda n, rng: np.where(
        np.arange(n) % 700 < 90, np.arange(n) % 700 - 99, rng.integers(0, 50, n) - 99
    ),
    "stairs down": lambda n, rng: (
        -(np.arange(n) // 5) * 2 + (rng.random(n) < 0.2) * 3 - np.arange(n) % 5 // 2
    ),
    "gaps": lambda n, rng: with_gaps(rng.integers(0, 9, n), rng, 0.1),
    "half missing": lambda n, rng: with_gaps(rng.integers(-5, 6, n).cumsum(), rng, 0.5),
    "mostly missing": lambda n, rng: with_gaps(rng.integers(0, 99, n), rng, 0.98),
}


def shape(name, length, seed=0):
    return SHAPES[name](length, np.random.default_rng(seed))
