"""Indexes against trees and streams built straight from the definitions of Jo and Kim.

As in the paper, node i of a heap is A[i], counting from 1, and node 0 is the root.
"""

import itertools
import math
import operator
import random

import pytest
import reference

import nsvindex

EXAMPLE = [5, 4, 5, 3, 1, 2, 6, 3, 4, 1]


def index_of(values, sides="both"):
    return reference.decode(bytes(nsvindex.build(list(values), sides=sides, block_size=8)))


def without_repeats(values):
    return [value for value, _ in itertools.groupby(values)]


class Tree:
    """Section 2: the parent of i is PSV(i) in cMin(A) and PLV(i) in cMax(A)."""

    def __init__(self, values, side):
        beats = operator.lt if side == "min" else operator.gt
        self.A = [-math.inf if side == "min" else math.inf, *values]
        self.nodes = range(1, len(self.A))
        self.parent = {
            i: max(j for j in range(i) if beats(self.A[j], self.A[i])) for i in self.nodes
        }

    def children(self, node):
        return [i for i in self.nodes if self.parent[i] == node]

    def depth(self, node):
        return 1 + self.depth(self.parent[node]) if node else 0

    def left_sibling(self, node):
        return max((i for i in self.children(self.parent[node]) if i < node), default=None)

    def is_red(self, node):
        sibling = self.left_sibling(node)
        return sibling is not None and self.A[sibling] != self.A[node]

    def red_siblings(self, node):
        return [i for i in self.children(self.parent[node]) if self.is_red(i)]

    def parentheses(self, node=0):
        return "0" + "".join(map(self.parentheses, self.children(node))) + "1"

    def valid_colors(self):
        siblings = {i: self.left_sibling(i) for i in self.nodes}
        return digits(self.is_red(i) for i, j in siblings.items() if j and self.children(j))

    def ones_between_openings(self):
        """For i from 1 to n - 1, the ones between f(i) and f(i + 1)."""
        return [len(run) for run in self.parentheses().split("0")[2:-1]]

    def d_1(self):
        return sum(self.parent[i - 1] == self.parent[i] for i in self.nodes[1:])


def digits(numbers):
    return "".join(str(int(number)) for number in numbers)


def repeats(values):
    return "0" + digits(before == after for before, after in itertools.pairwise(values))


def sample_arrays():
    """Every order of up to five elements, then longer arrays that span blocks and chunks."""
    for length in range(1, 6):
        for values in itertools.product(range(length), repeat=length):
            if set(values) == set(range(max(values) + 1)):
                yield list(values)
    generator = random.Random(1)
    for spread in [2, 3, 6, 20, 1000] * 3:
        yield [generator.randrange(spread) for _ in range(generator.randint(30, 90))]
    yield [*range(40), 0, *range(0, -40, -1), 39]


@pytest.fixture(scope="module")
def samples():
    return [(values, index_of(values)) for values in sample_arrays()]


@pytest.mark.parametrize("side", ["min", "max"])
def test_theorem_1_heap_colors_and_red_siblings(samples, side):
    for values, index in samples:
        heap, tree = reference.ColoredHeap(index, side), Tree(values, side)
        assert heap.parentheses == tree.parentheses()
        assert heap.colors == tree.valid_colors()
        for node in tree.nodes:
            red = tree.red_siblings(node)
            assert heap.color(node) == ("red" if node in red else "blue")
            assert heap.previous_red_sibling(node) == max(
                (i for i in red if i < node), default=None
            )
            assert heap.next_red_sibling(node) == min((i for i in red if i > node), default=None)


@pytest.mark.parametrize("side", ["min", "max"])
def test_a_one_sided_index_holds_the_same_heap(samples, side):
    for values, index in samples[-40:]:
        assert index_of(values, side).moves(side) == index.moves(side)


def test_missing_elements_are_not_nodes():
    heap = reference.ColoredHeap(index_of([math.nan, 2, math.nan, 3, 1, math.nan]), "min")
    assert heap.parentheses == Tree([2, 3, 1], "min").parentheses()
    assert reference.ColoredHeap(index_of([math.nan]), "min").parentheses == "01"


def test_streams_of_the_example():
    index = index_of(EXAMPLE)
    assert reference.combined_streams(index)._asdict() == {
        "C": "0000000000",
        "U": "101100101",
        "D": "011002002",
        "E": "010",
        "c_min": "10",
        "c_max": "01",
    }
    assert reference.ColoredHeap(index, "min").parentheses == "0010011010001001111011"
    assert reference.ColoredHeap(index, "max").parentheses == "0001100010111001001111"


def test_theorems_2_and_3_streams(samples):
    for values, index in samples:
        low, high = (Tree(without_repeats(values), side) for side in ("min", "max"))
        k = list(map(max, low.ones_between_openings(), high.ones_between_openings()))
        S = ["1" * (k_i - 1) + "0" for k_i in k]
        assert reference.combined_streams(index)._asdict() == {
            "C": repeats(values),
            "U": digits(bool(high.children(i)) for i in high.nodes[:-1]),
            "D": digits(min(s_i.count("1"), 2) for s_i in S),
            "E": "".join(s_i[2:] for s_i in S),
            "c_min": low.valid_colors(),
            "c_max": high.valid_colors(),
        }


def test_stream_lengths_behind_3_585n(samples):
    for values, index in samples:
        _, U, D, E, c_min, c_max = reference.combined_streams(index)
        distinct = without_repeats(values)
        n, d_1, d_2 = len(distinct), D.count("1"), D.count("2")
        never_popped = sum(Tree(distinct, side).depth(n) - 1 for side in ("min", "max"))
        assert len(U) == len(D) == n - 1
        assert len(c_min + c_max) == d_1 + d_2
        assert len(E) == n - 1 - d_1 - d_2 - never_popped
        assert len(U + E + c_min + c_max) + len(D) * math.log2(3) <= 3.585 * (n - 1)


def test_3_585n_is_reached():
    n = 2000
    widening_zigzag = [i if i % 2 else -i for i in range(n)]
    _, U, D, E, c_min, c_max = reference.combined_streams(index_of(widening_zigzag))
    bits = len(U + E + c_min + c_max) + len(D) * math.log2(3)
    assert bits == pytest.approx((2 + math.log2(3)) * (n - 1) - 1)


@pytest.mark.parametrize("side", ["min", "max"])
def test_corollary_2_streams(samples, side):
    for values, index in samples:
        tree = Tree(without_repeats(values), side)
        ones, n = tree.ones_between_openings(), len(tree.nodes)
        C, D, E, colors = reference.factored_streams(index, side)
        assert (C, colors) == (repeats(values), tree.valid_colors())
        assert digits(min(k, 2) for k in ones) == D
        assert "".join(("1" * k + "0")[2:] for k in ones) == E
        assert (D.count("1"), D.count("2")) == (tree.d_1(), len(colors))
        assert len(E + colors) == n - tree.d_1() - tree.depth(n)


@pytest.mark.parametrize("side", ["min", "max"])
def test_theorem_4_streams(samples, side):
    for values, index in samples:
        tree, n = Tree(values, side), len(values)
        b = ["1" * k + "0" for k in tree.ones_between_openings()]
        streams = reference.direct_streams(index, side)
        assert streams._asdict() == {
            "I": digits(tree.left_sibling(i) is None for i in tree.nodes),
            "I_c": digits(tree.is_red(i) for i in tree.nodes if tree.left_sibling(i)),
            "B_prime": "0" + "".join(b_i[1:] for b_i in b),
        }
        assert len(streams.B_prime) == n + 1 - tree.depth(n)


def test_remark_first_array():
    values = [3, 2, 1, 5, 5, 4, 7, 6, 6]
    index = index_of(values, "min")
    assert reference.direct_streams(index, "min") == ("100100100", "110110", "0000000")
    assert reference.factored_streams(index, "min") == ("000010001", "110101", "", "")
    # The Remark's d_1 = 2n/3 counts on A. Corollary 2 counts without the repeats, and gets 4.
    assert Tree(values, "min").d_1() == 6
    assert Tree(without_repeats(values), "min").d_1() == 4


def test_remark_second_array():
    index = index_of(range(1, 10), "min")
    assert reference.direct_streams(index, "min") == ("1" * 9, "", "0")
    assert reference.factored_streams(index, "min") == ("0" * 9, "0" * 8, "", "")


def test_remark_neither_encoding_is_always_smaller():
    def direct_blocks(pattern):
        values = [10 * (i // len(pattern)) + pattern[i % len(pattern)] for i in range(1024)]
        data = bytes(nsvindex.build(values, sides="min", block_size=1024))
        return [block.header.direct for block in reference.decode(data).contents.chunks[0].blocks]

    assert direct_blocks([1, 2, 2, 1, 3, 4, 4, 3]) == [True]
    assert direct_blocks([9, 8, 7, 6, 5, 6, 5, 4]) == [False]
