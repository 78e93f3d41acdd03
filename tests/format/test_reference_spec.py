"""The examples and figures printed in SPEC.md are those of the reference codec."""

import math
import re
from pathlib import Path

import pytest
import reference
from reference.chunks import table_size
from reference.codes import Bitmap
from reference.container import Header
from reference.conventions import crc, unpack_bits
from reference.directory import directory_size

SPEC = (Path(__file__).parents[2] / "SPEC.md").read_text()
EXAMPLE_SECTION = SPEC[SPEC.index("## 10. Example") :]
EXAMPLE = reference.encode([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])


def table_row(label, which=-1):
    cells = re.findall(rf"^\| {label} \|(.*)\|$", SPEC, re.MULTILINE)[which]
    return [float(cell) for cell in cells.split("|")]


def test_check_value_of_the_crc():
    assert crc(0, b"123456789") == 0xE3069283
    assert crc(crc(0, b"1234"), b"56789") == 0xE3069283


def test_hex_dump_is_the_encoders_output():
    line = re.compile(r"^ *(\d+)  ((?:[0-9A-F]{2} )+)(?:x (\d+))?", re.MULTILINE)
    dump = b""
    for offset, digits, times in line.findall(EXAMPLE_SECTION):
        assert int(offset) == len(dump)
        dump += bytes.fromhex(digits) * int(times or 1)
    assert dump == EXAMPLE


def test_stream_table_is_the_end_of_the_block():
    bits = "".join(re.findall(r"\| `([01 ]+)` \|", EXAMPLE_SECTION)).replace(" ", "")
    assert bits == unpack_bits(EXAMPLE[164:169])


@pytest.mark.parametrize("side", ["min", "max"])
def test_table_of_pops_and_keys(side):
    index = reference.decode(EXAMPLE)
    assert table_row(f"{side} pops") == [move.pops for move in index.moves(side)]
    assert table_row(f"{side} key") == index.keys(side)


def test_peaks_of_the_payload():
    size = 9 * 1024
    stored = [Bitmap(size, ones).stored_size for ones in range(size + 1)]
    two_sides = [(C + 3.6 * (size - repeats)) / size for repeats, C in enumerate(stored)]
    one_side = [(U + poppers + size) / size for poppers, U in enumerate(stored)]
    assert max(stored) == size
    assert max(two_sides) == two_sides[size // 9] == pytest.approx(3.756, abs=5e-4)
    assert max(one_side) == one_side[2 * size // 3] == pytest.approx(2.667, abs=5e-4)


def test_plain_block_is_the_encoders_output():
    printed = re.search(r"becomes ((?:`[0-9A-F ]+`,? ?)+)\.", SPEC)[1]
    block = bytes.fromhex(re.sub("[`,]", "", printed))
    fast = reference.encode([5, 4, 5, 3, 1, 2, 6, 3, 4, 1], layout="fast")
    assert fast[146 : 32 + int.from_bytes(fast[34:36], "little")] == block


@pytest.mark.parametrize(
    ("label", "fast", "payload", "header_and_padding"),
    [
        ("two sides", False, 5 / 9 + 3.2, 144 + 20),
        ("one side", False, 8 / 3, 64 + 7),
        ("two sides", True, 5, 48 + 14),
        ("one side", True, 3, 48 + 7),
    ],
)
def test_table_of_bounds(label, fast, payload, header_and_padding):
    sides = ("min", "max") if label == "two sides" else ("min",)
    bounds = []
    for block_bits in (9, 10) if fast else (10, 12):
        header, chunks = Header(sides, block_bits), 32**4
        directory = math.ceil(directory_size(header, chunks * header.chunk_size) / chunks)
        # A byte for each chunk is a bit for each of its eight blocks.
        overhead = header_and_padding + table_size(header, width=3) + 7 + directory
        bounds.append(math.ceil(1000 * (payload + overhead / header.block_size)) / 1000)
    assert table_row(label, fast) == bounds
