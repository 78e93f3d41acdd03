"""Extending gives the bytes of a whole build."""

import errno
import io
import os

import numpy as np
import pytest
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

import nsvindex
from nsvindex._build import extending, ordered
from tests.support import oracle
from tests.support.cli import fail, succeed

AS_TYPE = {
    "floats": lambda values: values,
    "integers": lambda values: np.ma.MaskedArray(
        np.nan_to_num(values).astype("i2"), np.isnan(values)
    ),
    "dates": lambda values: [None if v != v else np.datetime64(int(v), "s") for v in values],
    "strings": lambda values: [None if v != v else f"{v + 1000:06.0f}" for v in values],
    "a stream": lambda values: io.BytesIO(
        f"v,w\n{''.join(f'{v},0{chr(10)}' for v in values)}".encode()
    ),
}
# Runs of small steps make deep stacks, and jumps pop them.
RUN = st.tuples(
    st.integers(1, 40), st.sampled_from([-30, -1, 0, 1, 2, 30, np.nan]), st.integers(0, 3)
)


@settings(max_examples=150)
@given(
    st.lists(RUN, min_size=1, max_size=8),
    st.lists(st.floats(0, 1), min_size=1, max_size=2),
    st.sampled_from(list(AS_TYPE)),
    st.sampled_from(["both", "min", "max"]),
    st.sampled_from([2, 4, 16]),
    st.sampled_from(["default", "fast"]),
)
def test_any_growth(tmp_path_factory, runs, shares, kind, sides, block_size, layout):
    steps = np.concatenate(
        [step + np.arange(count) ** 2 % (noise + 1) for count, step, noise in runs]
    )
    values = np.where(np.isnan(steps), np.nan, np.nancumsum(steps).clip(-999, 999))
    options = {"sides": sides, "block_size": block_size, "layout": layout, "metadata": {"a": 1}}
    reading = {"column": "v"} if kind == "a stream" else {}
    path = tmp_path_factory.getbasetemp() / "grown.nsv"
    first, *lengths = sorted(int(share * len(values)) for share in [*shares, 1])
    nsvindex.build(values[:first], path, **options).close()
    with pytest.MonkeyPatch.context() as patch:
        for name in ("PART_LENGTH", "MIN_PART_LENGTH"):
            patch.setattr(ordered, name, 16)
        patch.setattr(extending, "_COPIED_ROWS", 40)
        for length in filter(None, lengths):
            grown = nsvindex.extend(path, AS_TYPE[kind](values[:length]), **reading)
            assert bytes(grown) == bytes(nsvindex.build(values[:length], **options))


@pytest.mark.parametrize("shape", ["walk", "gaps"])
@pytest.mark.parametrize(
    "options", [{}, {"layout": "fast"}, {"block_size": 8192, "sides": "max"}], ids=str
)
def test_long_arrays(tmp_path, shape, options):
    values = oracle.shape(shape, 700_000)
    nsvindex.build(values[:300_001], tmp_path / "a.nsv", **options).close()
    assert bytes(nsvindex.extend(tmp_path / "a.nsv", values)) == bytes(
        nsvindex.build(values, **options)
    )


class Counting:
    def __init__(self, values):
        self._values, self.dtype, self.count = values, values.dtype, 0

    def __len__(self):
        return len(self._values)

    def __getitem__(self, where):
        self.count += len(self._values[where])
        return self._values[where]


def test_one_element_that_pops_the_whole_stack_reads_little(tmp_path):
    values = np.append(np.arange(4_000_000, dtype="i4"), np.int32(-1))
    nsvindex.build(values[:-1], tmp_path / "a.nsv").close()
    counting = Counting(values)
    assert bytes(nsvindex.extend(tmp_path / "a.nsv", counting)) == bytes(nsvindex.build(values))
    assert counting.count < len(values) / 10


def test_old_chunks_of_a_store_are_left_unread(tmp_path):
    values = np.random.default_rng(0).normal(size=400_000)
    values[[5, 9]] = -9, 9
    values[[385_000, 385_001]] = -8, 8
    nsvindex.build(values[:390_000], tmp_path / "a.nsv").close()
    zarr.create_array(tmp_path / "a.zarr", data=values, chunks=(20_000,))
    for chunk in range(1, 18):
        (tmp_path / "a.zarr" / "c" / str(chunk)).write_bytes(b"damaged")
    assert bytes(nsvindex.extend(tmp_path / "a.nsv", tmp_path / "a.zarr")) == bytes(
        nsvindex.build(values)
    )


@pytest.mark.parametrize("wrap", [np.asarray, iter], ids=["random access", "in order"])
@pytest.mark.parametrize("changed", [3, 199_990, None])
def test_other_data_is_refused(tmp_path, wrap, changed):
    values = np.random.default_rng(0).random(200_100)
    old = bytes(nsvindex.build(values[:200_000], tmp_path / "a.nsv"))
    if changed is None:
        values, message = values[200_000:], "100 values, and the index already has 200,000"
    else:
        values[changed], message = 2, "not in the order that the index has"
    with pytest.raises(ValueError, match=message):
        nsvindex.extend(tmp_path / "a.nsv", wrap(values))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [old]


def test_a_stack_that_has_changed_is_noticed(tmp_path):
    values = np.arange(200_001.0)
    nsvindex.build(values[:-1], tmp_path / "a.nsv").close()
    values[10_000:190_000] = values[10_000:190_000][::-1].copy()
    values[-1] = -1
    with pytest.raises(ValueError, match="not in the order"):
        nsvindex.extend(tmp_path / "a.nsv", values)


def test_a_failure_leaves_the_old_index_and_readers_go_on(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    values, path = np.arange(20_000), tmp_path / "a.nsv"
    old = nsvindex.build(values[:10_000], path)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):  # noqa: PT012
        patch.setattr(os, "fsync", full)
        nsvindex.extend(path, values)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [bytes(old)]
    assert (nsvindex.extend(path, values).argmax(), old.argmax()) == (19_999, 9_999)


def test_damage_is_not_copied_and_no_section_is_lost(tmp_path):
    values, path = np.random.default_rng(0).random(200_100), tmp_path / "a.nsv"
    data = bytearray(bytes(nsvindex.build(values[:200_000])))
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    with pytest.raises(nsvindex.FormatError, match="chunk"):
        nsvindex.extend(path, values)
    nsvindex.Series(values[:9], index=tmp_path / "b.nsv").close()
    with pytest.raises(ValueError, match="Series index: use refresh"):
        nsvindex.extend(tmp_path / "b.nsv", values)


def test_from_the_shell(tmp_path):
    words = ("build", "-", "-o", tmp_path / "a.nsv", "--extend")
    succeed(*words, "--sides", "max", stdin=b"3\n1\n")
    succeed(*words, stdin=b"3\n1\n4\n")
    assert (tmp_path / "a.nsv").read_bytes() == bytes(nsvindex.build([3, 1, 4], sides="max"))
    assert "another --sides" in fail(1, *words, "--sides", "both", stdin=b"3\n1\n4\n")
    assert "not in the order" in fail(1, *words, stdin=b"1\n3\n4\n5\n")
