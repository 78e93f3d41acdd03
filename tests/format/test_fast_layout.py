"""The fast layout: its bytes, its answers, its size, and every way to ask for it."""

import io
import json

import dask.array as da
import numpy as np
import pytest
import reference
from benchmark.sizes import candidates

import nsvindex
from tests.support import cli, oracle

VALUES = oracle.shape("cliffs in noise", 10_000)


@pytest.mark.parametrize("name", oracle.SHAPES)
@pytest.mark.parametrize(
    ("sides", "block_size", "length"), [("both", None, 4500), ("max", 4, 300), ("both", 2048, 3000)]
)
def test_shapes_on_every_path(each_cpu_path, name, sides, block_size, length):
    values = oracle.shape(name, length)
    expected = reference.encode(values.tolist(), sides, block_size, layout="fast")
    for seed, path in enumerate(each_cpu_path):
        index = nsvindex.build(values, sides=sides, block_size=block_size, layout="fast")
        assert bytes(index) == expected, path
        index.verify()
        oracle.check_sample(index, values, seed, count=30)


def test_real_series(real_series):
    values = real_series[:100_000]
    oracle.check_sample(nsvindex.build(values, layout="fast"), values, count=20)


def test_runs_of_queries_agree_with_the_default_layout():
    fast, default = nsvindex.build(VALUES, layout="fast"), nsvindex.build(VALUES)
    peaks = np.arange(1, len(VALUES), 7)
    for query in (
        lambda index: index.next_larger(slice(None)),
        lambda index: index.rolling_argmin(700),
        lambda index: index.downsample(30),
        lambda index: index.peak_bases(peaks),
    ):
        np.testing.assert_array_equal(query(fast), query(default))


def test_every_builder_writes_the_same_bytes():
    written = io.BytesIO()
    with nsvindex.Writer(written, VALUES.dtype, layout="fast") as writer:
        for piece in np.array_split(VALUES, 7):
            writer.append(piece)
    lazy = nsvindex.build(da.from_array(VALUES, 3000), layout="fast")
    ordered = nsvindex.build([2**70 + value for value in VALUES.tolist()], layout="fast")
    expected = reference.encode(VALUES.tolist(), layout="fast")
    assert written.getvalue() == bytes(lazy) == bytes(ordered) == expected


def test_an_unknown_layout_is_refused():
    with pytest.raises(ValueError, match="layout must be 'default' or 'fast'"):
        nsvindex.build([1], layout="quick")


def test_command_line(tmp_path):
    source, path = tmp_path / "a.npy", tmp_path / "a.nsv"
    np.save(source, cli.EXAMPLE)

    def run(*words):
        return cli.succeed(*words).out

    run("build", source, "-o", path, "--layout", "fast")
    run("verify", path, "--source", source)
    report = json.loads(run("info", path, "--json"))
    assert (report["layout"], report["block_size"]) == ("fast", 512)
    assert report["encodings"]["max"]["plain"] == 1
    assert [report["size_bits"][stream] for stream in ("U", "E", "colors")] == [20, 18, 10]
    assert run("dump", path).splitlines()[-5:] == [
        "U_min = 1 1 0 1 1 0 0 1 0 1",
        "E_min = 0 0 10 0 0 1110",
        "U_max = 1 0 1 0 0 1 1 0 1 0",
        "E_max = 0 10 0 110 0",
        "colors = 0 1 0 1 1 1 1 1 1 0",
    ]


def costly_inputs(length):
    """Any input pops nearly all that it can. These also leave ragged streams, blocks that are not
    plain, and wide tables."""
    positions = np.arange(length)
    for number, (_, values) in enumerate(candidates(1 << 12)):
        if number % 20 == 4:
            yield np.resize(values, length)
    for period in 2, 513, 2049, 2600, 4097, 40_000:
        yield positions % period
        yield (period - positions % period) * (positions % 2 * 2 - 1)
        yield positions % period * (positions // period % 2 * 2 - 1)


@pytest.mark.parametrize(("sides", "bound"), [("both", 5.489), ("min", 3.333)])
def test_size_stays_within_the_bound(sides, bound):
    length = 1 << 18
    sizes = [nsvindex.build(v, sides=sides, layout="fast").nbytes for v in costly_inputs(length)]
    assert bound - 0.1 < 8 * max(sizes) / length <= bound
