"""The golden files cover the format, and both codecs keep reading and writing them."""

import functools
import itertools
import json

import golden
import numpy as np
import pytest
import reference
from golden_valid import VALID_FILES
from reference.codes import Bitmap
from reference.directory import level_lengths

import nsvindex

FOLDER = golden.FORMAT / "golden"
MANIFEST = json.loads((FOLDER / "manifest.json").read_text())
VALUES = {f"valid/{file.name}.nsv": file.values for file in VALID_FILES}
NEIGHBOUR = {"min": "smaller", "max": "larger"}


def each(entries):
    return pytest.mark.parametrize("entry", entries, ids=lambda entry: entry["file"])


@functools.cache
def decoded(name):
    return reference.decode((FOLDER / name).read_bytes())


@pytest.fixture(scope="module")
def generated():
    return golden.generate()


def check_answers(index, entry):
    assert (len(index), index.metadata) == (entry["length"], entry["metadata"])
    assert index.nbytes == (FOLDER / entry["file"]).stat().st_size
    for side, answers in entry["answers"].items():
        count, extreme = getattr(index, f"count_{side}"), getattr(index, f"arg{side}")
        for start, stop, *expected in answers["ranges"]:
            found = [count(start, stop), *(extreme(start, stop, q) for q in (1, 2, -2, -1))]
            assert found == expected, (side, start, stop)
        queries = [getattr(index, f"{way}_{NEIGHBOUR[side]}") for way in ("prev", "next")]
        for i, *expected in answers["positions"]:
            found = [query(i, or_equal=equal) for query in queries for equal in (False, True)]
            assert found == expected, (side, i)


@each(MANIFEST["valid"])
def test_reference_reads(entry):
    check_answers(decoded(entry["file"]), entry)
    assert decoded(entry["file"]).contents.footer.missing == entry["missing"]


@each(MANIFEST["invalid"])
def test_reference_refuses(entry):
    with pytest.raises(reference.FormatError) as caught:
        decoded(entry["file"])
    assert caught.value.kind == entry["kind"]


@pytest.mark.usefixtures("cpu_path")
@each(MANIFEST["valid"])
def test_package_reads(entry):
    with nsvindex.open(FOLDER / entry["file"]) as index:
        check_answers(index, entry)
        index.verify()


@pytest.mark.usefixtures("cpu_path")
@each([entry for entry in MANIFEST["valid"] if not entry["optional_flags"]])
def test_package_writes_the_same_bytes(entry):
    values = np.array(VALUES[entry["file"]], dtype=float)
    options = {option: entry[option] for option in ("sides", "block_size", "metadata")}
    options["layout"] = entry.get("layout", "default")
    assert bytes(nsvindex.build(values, **options)) == (FOLDER / entry["file"]).read_bytes()


@pytest.mark.usefixtures("cpu_path")
@each(MANIFEST["invalid"])
def test_package_refuses(entry):
    path = FOLDER / entry["file"]
    with pytest.raises(nsvindex.FormatError):
        nsvindex.open(path).verify()
    if entry["fails_by"] == "open":
        with pytest.raises(nsvindex.FormatError):
            nsvindex.open(path)
    if entry["fails_by"] == "query":
        with pytest.raises(nsvindex.FormatError):
            nsvindex.open(path).next_smaller(entry["position"])


def block_features(block):
    header = block.header
    if block.plain:
        pops = max(sum(move.pops for move in side) for side in block.sides)
        return {("plain", len(block.sides)), ("plain pops", pops / len(block.sides[0]))}
    if header is None:
        return {"empty block"}
    if len(header.sides) == 2:
        roles = ["first", "second"]
    else:
        roles = ["direct" if header.direct else "factored"]
    bitmaps = {
        "M": Bitmap(header.length, header.missing),
        "C": Bitmap(header.present, header.repeats),
    }
    if not header.factored_ternary:
        bitmaps["U"] = Bitmap(header.steps, header.sides[0].poppers)
    features = set()
    for role, side, moves in zip(roles, header.sides, block.sides, strict=True):
        colored = sum(move.pops >= (1 if header.direct else 2) for move in moves if move)
        stream = f"{role} colors" if len(roles) == 2 else "one-sided colors"
        bitmaps[stream] = Bitmap(colored, colored - side.blues)
        if side.poppers:
            features.add((role, side.form))
        if side.extra >> 16:
            features.add((role, "long extra"))
    return features | {(name, b.mode, b.rare_bit) for name, b in bitmaps.items() if b.length}


def file_features(contents):
    header, length = contents.header, contents.footer.length
    features = {header.sides, ("b", header.block_bits), ("n", length)}
    features.add(("levels", len(level_lengths(header, length))))
    features |= {("metadata", bool(header.metadata)), ("optional", bool(header.optional_flags))}
    for chunk in contents.chunks:
        features.add(("W", chunk.width) if chunk.width else "empty chunk")
        if chunk.width:
            features.update(*map(block_features, chunk.blocks))
    return features


def test_every_mode_is_covered():
    streams = ["M", "C", "U", "first colors", "second colors", "one-sided colors"]
    forms = ["single", "shifted", "unary"]
    required = {
        *itertools.product(streams, ["absent", "plain", "sparse"], "01"),
        *itertools.product(["first", "second"], [*forms, "ternary", "long extra"]),
        *itertools.product(["direct", "factored"], forms),
        ("factored", "ternary"),
        *[("min",), ("max",), ("min", "max")],
        *[("W", 2), ("W", 3), ("b", 1), ("b", 13), ("n", 0), ("n", 1)],
        *[("levels", 1), ("levels", 2), ("levels", 3), ("metadata", True), ("optional", True)],
        *[("plain", 1), ("plain", 2), ("plain pops", 4)],
        *["empty block", "empty chunk"],
    }
    required.remove(("M", "absent", "0"))  # all missing, which is an empty block
    files = (decoded(entry["file"]).contents for entry in MANIFEST["valid"])
    assert required - set().union(*map(file_features, files)) == set()


def test_the_folder_is_what_the_generator_writes(generated):
    paths = [*FOLDER.glob("*/*"), FOLDER / "manifest.json"]
    assert {path.relative_to(FOLDER).as_posix(): path.read_bytes() for path in paths} == generated
    assert sum(map(len, generated.values())) < 400_000


@pytest.mark.parametrize("name", ["valid/example.nsv", "manifest.json"])
def test_the_generator_changes_a_file_only_if_forced(generated, tmp_path, name):
    released = generated[name].replace(b"NSV", b"nsv").replace(b'"length": 10', b'"length": 11')
    golden.write(tmp_path, {name: released})
    with pytest.raises(SystemExit, match=name):
        golden.write(tmp_path, generated)
    assert [path.read_bytes() for path in tmp_path.rglob("*.*")] == [released]
    golden.write(tmp_path, generated, force=True)
    assert (tmp_path / name).read_bytes() == generated[name]


def test_the_generator_adds_files_unforced(generated, tmp_path):
    earlier = {**MANIFEST, "valid": MANIFEST["valid"][:3]}
    (tmp_path / "manifest.json").write_text(json.dumps(earlier))
    golden.write(tmp_path, generated)
    assert json.loads((tmp_path / "manifest.json").read_text()) == MANIFEST
