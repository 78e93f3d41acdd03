"""Theorem 5 of Jo and Kim: queries tell apart all Baxter permutations with repeats."""

import functools
import itertools
import math

import numpy as np
import pytest

import nsvindex

BAXTER_NUMBERS = [1, 1, 2, 6, 22, 92, 422]


def is_baxter(p):
    """Whether `p` avoids the patterns 2-41-3 and 3-14-2."""
    return not any(
        p[j + 1] < p[i] < p[k] < p[j] or p[j] < p[k] < p[i] < p[j + 1]
        for i, j, k in itertools.combinations(range(len(p)), 3)
    )


def family(n):
    for distinct in range(1, n + 1):
        for permutation in filter(is_baxter, itertools.permutations(range(distinct))):
            for starts in itertools.combinations(range(1, n), distinct - 1):
                yield [permutation[sum(start <= i for start in starts)] for i in range(n)]


def reconstruct(index):
    """The ranks of the elements, from q-th minimum and maximum queries alone."""
    n = len(index)
    firsts, lasts = np.triu_indices(n)
    ranges = list(zip(firsts.tolist(), lasts.tolist(), strict=True))
    arguments = firsts[:, None], lasts[:, None] + 1, np.arange(1, n + 1)
    minima = dict(zip(ranges, index.argmin(*arguments).tolist(), strict=True))
    maxima = dict(zip(ranges, index.argmax(*arguments).tolist(), strict=True))

    @functools.cache
    def compare(i, j):
        """The sign of A[i] - A[j], by the induction in the paper's proof."""
        if i > j:
            return -compare(j, i)
        lowest, highest = minima[i, j], maxima[i, j]
        at_most, at_least = i in lowest or j in highest, i in highest or j in lowest
        if at_most or at_least:
            return at_least - at_most
        x, y = lowest[-1], highest[-1]
        for between in range(min(x, y), max(x, y) + 1):
            if compare(i, between) == compare(between, j):
                return compare(i, between)
        return -1 if x < y else 1

    run_starts = [i for i in range(n) if i == 0 or compare(i - 1, i)]
    return [sum(compare(start, i) < 0 for start in run_starts) for i in range(n)]


@pytest.mark.parametrize("n", range(2, 7))
def test_every_array_has_its_own_index_and_is_reconstructed(n):
    files = set()
    for values in family(n):
        with nsvindex.build(np.array(values), block_size=2) as index:
            files.add(bytes(index))
            assert reconstruct(index) == values
    assert len(files) == sum(math.comb(n - 1, k) * BAXTER_NUMBERS[n - k] for k in range(n))


@pytest.mark.parametrize(
    ("outsider", "member"),
    [([2, 4, 1, 3], [3, 4, 1, 2]), ([3, 1, 4, 2], [2, 1, 4, 3]), ([2, 3, 1, 2], [3, 4, 1, 2])],
)
def test_arrays_outside_the_family_can_share_an_index(outsider, member):
    assert bytes(nsvindex.build(outsider)) == bytes(nsvindex.build(member))
