"""`nsvindex info` and `nsvindex dump`, against the reference codec."""

import json
import re
from collections import Counter

import msgpack
import numpy as np
import pytest
import reference
from reference.chunks import table_size
from reference.decoder import read_contents

import nsvindex
from tests.support.cli import EXAMPLE, GOLDEN, fail, succeed


@pytest.fixture
def build(tmp_path):
    def build_file(values, **options):
        nsvindex.build(values, tmp_path / "a.nsv", **options).close()
        return tmp_path / "a.nsv"

    return build_file


def info(path):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(succeed("info", path, "--json").out, parse_constant=refuse)


def dump(path, *flags):
    text = re.sub(r"\n +", " ", succeed("dump", path, *flags).out)
    text = re.sub(r"1\{(\d+)\}", lambda run: "1" * int(run[1]), text)
    return {name: bits.replace(" ", "") for name, bits in re.findall(r"(?m)^(\S+) =(.*)", text)}


def encoding_of(block, side):
    header = block.header
    if block.plain:
        return "plain"
    if header is None or not header.present:
        return "empty"
    if len(header.sides) == 2:
        return header.sides[side].form.replace("single", "unary")
    return "direct" if header.direct else "factored" + "_ternary" * header.factored_ternary


@pytest.mark.parametrize("path", sorted(GOLDEN.glob("valid/*.nsv")), ids=lambda path: path.stem)
def test_info_agrees_with_the_reference(path):
    report, contents = info(path), read_contents(path.read_bytes())
    assert report["length"] == contents.footer.length
    assert report["block_size"] == contents.header.block_size
    sizes = report["size_bits"]
    assert sum(sizes.values()) == 8 * report["nbytes"] == 8 * path.stat().st_size
    widths = [chunk.width for chunk in contents.chunks if chunk.width]
    assert sizes["chunk_tables"] == 8 * sum(table_size(contents.header, width) for width in widths)
    padded_streams = 5 if contents.header.fast else 1
    assert 0 <= sizes["padding"] <= 7 * padded_streams * report["blocks"] + 56 * len(widths)
    assert (sizes["optional_data"] > 0) == bool(contents.header.optional_flags)
    blocks = [block for chunk in contents.chunks for block in chunk.blocks]
    for number, side in enumerate(contents.header.sides):
        expected = Counter(encoding_of(block, number) for block in blocks)
        assert Counter(report["encodings"][side]) == expected
    assert re.search(f"total +{8 * report['nbytes']:,} ", succeed("info", path).out)


def test_info_of_no_elements_and_of_missing_ones(build):
    assert info(build(np.empty(0)))["bits_per_element"] is None
    report = info(build([1, None], sides="max"))
    assert (report["missing"], report["sides"], report["format_version"]) == (1, "max", 1)
    assert report["bits_per_element"] == 4 * report["nbytes"]


def test_metadata_beyond_json(build):
    metadata = {
        "floats": [float("nan"), -float("inf"), 0.5],
        "keys": {1: b"\x00\xff", "1": None, b"k": True, None: 2**64 - 1},
        "time": msgpack.Timestamp(1, 2),
        "extension": msgpack.ExtType(5, b"x"),
    }
    shown = info(build(EXAMPLE, metadata=metadata))["metadata"]
    assert shown["floats"] == ["NaN", "-Infinity", 0.5]
    assert shown["keys"] == {"1 (int)": "0x00ff", "1": None, "0x6b": True, "null": 2**64 - 1}
    assert shown["time"].startswith("Timestamp(")
    assert shown["extension"].startswith("ExtType(")


def test_metadata_cannot_control_the_terminal(build):
    hostile = "\x1b\x07\r\x7f\x85\x9b\u202e\u2066\u2028\U000e0041"
    text = "Größe 温度 🌡 می\u200cشود"
    path = build(EXAMPLE, metadata={hostile: [hostile, text]})
    for flags in ([], ["--json"]):
        out = succeed("info", path, *flags).out
        assert not set(hostile) & set(out)
        assert text in out
    assert info(path)["metadata"] == {hostile: [hostile, text]}


def test_dump_of_the_papers_example(build):
    assert succeed("dump", build(EXAMPLE)).out.splitlines()[-5:] == [
        "U = 1 0 1 1 0 0 1 0 1",
        "D = 0 1 1 0 0 2 0 0 2",
        "E = 0 10",
        "c_min = 1 0",
        "c_max = 0 1",
    ]


def series():
    random = np.random.default_rng(1)
    yield from (random.integers(0, alphabet, 300) for alphabet in (2, 4, 12, 1000))
    yield np.repeat(random.integers(0, 9, 100), random.integers(1, 6, 100))
    yield np.where(random.random(300) < 0.3, np.nan, random.integers(0, 9, 300))
    yield np.concatenate([[np.nan] * 70, np.arange(200), [np.nan] * 130, [-1, 300]])


@pytest.mark.parametrize("values", list(series()))
def test_the_blocks_of_two_sides_join_to_the_papers_streams(build, values):
    path = build(values, block_size=64)
    blocks = [dump(path, "--block", block) for block in range(info(path)["blocks"])]
    joined = {name: "".join(block[name] for block in blocks) for name in blocks[0]}
    expected = reference.combined_streams(reference.decode(path.read_bytes()))._asdict()
    # Unlike the paper, the format counts the first element as a repeat.
    expected["C"] = "1" + expected["C"][1:]
    assert joined == expected | {"M": "".join(str(int(bit)) for bit in np.isnan(values))}


@pytest.mark.parametrize("side", ["min", "max"])
def test_one_side_shows_the_streams_of_its_encoding(build, side):
    seen = set()
    for values in series():
        path = build(values, sides=side)
        streams, decoded = dump(path), reference.decode(path.read_bytes())
        encoding = re.search(f"{side} side: (.*)", succeed("dump", path).out)[1]
        seen.add(encoding)
        del streams["M"]
        if encoding == "direct":
            pushes, colors, code = reference.direct_streams(decoded, side)
            assert streams == {"I": "0" + pushes[1:], "I_c": "0" + colors, "B'": code}
        else:
            repeats, trits, code, colors = reference.factored_streams(decoded, side)
            assert streams == {"C": "1" + repeats[1:], "D": trits, "E": code, f"c_{side}": colors}
    assert {"direct", "factored"} <= seen


def test_dump_names_the_forms_and_shortens_long_runs(build):
    out = succeed("dump", build([*range(1024), -1]), "--block", 1).out
    assert "min side: shifted\nmax side: single\n" in out
    assert "E = 1{1021}0\n" in out


def test_dump_checks_the_block_number(build):
    for block in (3, 2**64):
        assert "blocks 0 to 2" in fail(1, "dump", build(EXAMPLE, block_size=4), "--block", block)
    assert "no blocks" in succeed("dump", build(np.empty(0))).out
    assert "no blocks" in fail(1, "dump", build(np.empty(0)), "--block", 0)
