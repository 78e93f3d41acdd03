"""Delimited text: each case is a small file and the values, or the message, that it must give."""

import json
import tracemalloc
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from nsvindex._sources.base import ReadOptions
from nsvindex._sources.text import decoding
from nsvindex._sources.text.rows import FOOTER_LINES, RowReader
from tests.sources.text.reading import cells, open_text, read, read_all
from tests.support.real_data import installed_file

pytestmark = pytest.mark.filterwarnings("ignore:line")

TABLE = "day,Größe,city\n2024-01-05,1234.5,Zürich\n2024-01-13,-0.25,Bern\n2024-02-01,,Sion\n"
SIZES = [1234.5, -0.25, None]
ROWS = TABLE.partition("\n")[2]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 1009)


@pytest.mark.parametrize(
    "content",
    [
        *(TABLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        TABLE.encode("cp850"),
        *(TABLE.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n", "\n  \n")),
        *(TABLE.replace(",", delimiter) for delimiter in ("\t", ";", "|", ", ")),
        TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace("1234.5", '"1,234.5"'),
        TABLE.replace("Zürich", ' "Zürich, ""ZH""\n1,2" '),
        TABLE.replace("Bern", '"Big" Bern 5"'),
        TABLE.replace("Bern", "Bern\0\0"),
        TABLE.replace("Größe", " GRO\u0308SSE "),
        TABLE.replace(",,Sion", ""),
        TABLE.replace("city\n", "city\n,[m],\n"),
        TABLE.replace("Bern\n", 'Bern\n# a "note, with, commas\n'),
        TABLE.rstrip(),
        TABLE + ",,\n,,\n\n\x1a",
        TABLE + "Total,1234.25,\n\nSource: a survey\n",
        "Sizes\n\n" + TABLE,
        "Sizes,,\n,,\nExported,2024,\n" + TABLE,
        "Where,,What\n" + TABLE,
        "# one\n#two\n" + TABLE,
        "# " + TABLE,
        "sep=:\n" + TABLE.replace(",", ":"),
        "```csv\n" + TABLE + "```\n",
    ],
)
@pytest.mark.parametrize("column", ["Größe", 1, "1", None])
def test_ways_to_save_one_table(content, column):
    assert read(content, column=column) == SIZES


@pytest.mark.parametrize(("name", "encoding"), [("温度", "gbk"), ("Цена", "cp1251")])
def test_a_name_is_found_in_its_code_page(name, encoding):
    assert read(f"a,{name}\n1,2\n".encode(encoding), column=name) == [2]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("3\n1\n2\n", {}, [3, 1, 2]),
        ("7", {}, [7]),
        ("v\n", {}, []),
        ("a,b\n", {"column": "b"}, []),
        ("v\nNA\nNA\n", {}, [None, None]),
        ("NA\n1\n", {}, [None, 1]),
        ("\n1\n\n2\n\n\n", {}, [None, 1, None, 2]),
        ('v\n1\n""\n', {}, [1, None]),
        ("a,b\n1,2\n\n,\n3,4\n,\n", {"column": "b"}, [2, None, 4]),
        ("v\n1,5\n2,25\n", {}, [1.5, 2.25]),
        ("1,5\n2\n2,25\n", {}, [1.5, 2, 2.25]),
        ("1,5\n2,25\n", {"decimal": ","}, [1.5, 2.25]),
        ("1,5\n2,25\n", {"column": 1}, [5, 25]),
        ("1,5;2,5\n3,5;4,5\n", {"column": 1}, [2.5, 4.5]),
        ("a;1,5\nb;2,5\n", {}, [1.5, 2.5]),
        ("tags,v\na;b,1\nc;d,2\n", {}, [1, 2]),
        ("v,tags\n1,a;b\n2,c;d\n", {}, [1, 2]),
        ("name;price, net\na;1,5\nb;2,5\n", {}, [1.5, 2.5]),
        ("v\n1 234\n990\n", {}, [1234, 990]),
        ("# x y\n  1.5e+00   2\n 3.0e+00  -4\n", {"column": "y"}, [2, -4]),
        ("name size\na 5\nb 6\n", {}, [5, 6]),
        ("Sizes\n" + ROWS, {}, SIZES),
        ("My data\n\nv\n1\n", {}, [1]),
        ("My data\nv\n1\n", {"skip_rows": 1}, [1]),
        ("Station,12\n\nname,v\na,1\n", {"column": "v"}, [1]),
        ("5\n1\n2\n", {"header": True}, [1, 2]),
        ("5\n1\n2\n", {"skip_rows": 1}, [1, 2]),
        (",v\n0,7\n1,8\n", {}, [7, 8]),
        (",0,1\n0,7,8\n", {"column": "1"}, [8]),
        ("country,2019,2020\nFR,1,2\n", {"column": 2}, [2]),
        ("day,2019\n2024-01-05,3\n", {"column": "2019"}, [3]),
        ("id,v\n#1,5\n#N/A,6\n", {"column": "v"}, [5, 6]),
        ("kind,v\nTotal,1\npart,2\nTotal,3\n", {}, [1, 2, 3]),
        ("a:b\n1:2\n", {"delimiter": ":", "column": "b"}, [2]),
        ("a\tb\n1\t2\n", {"delimiter": "\\t", "column": "b"}, [2]),
        ("gone\n1\n", {"missing": "gone"}, [None, 1]),
        ("v\n10\nNA\n\n9\n", {"dtype": "str"}, ["10", "NA", None, "9"]),
        ("pear\n#f00\n", {"dtype": str, "header": False}, ["pear", "#f00"]),
        ("v\né\n".encode("cp1252"), {"dtype": "str", "column": "v", "encoding": "cp1252"}, ["é"]),
        ("2024-01-05 12:30\n", {}, [datetime(2024, 1, 5, 12, 30)]),
        ("day\nJan 5, 2024\nFeb 6, 2024\n", {}, [date(2024, 1, 5), date(2024, 2, 6)]),
    ],
)
def test_layouts(content, options, expected):
    assert read(content, **options) == expected


@pytest.mark.parametrize(
    ("texts", "options", "dtype", "expected"),
    [
        (["+1", "", "-007"], {}, "int64", [1, None, -7]),
        (["-.18", "***", "1e3", "-inf", "#DIV/0!"], {}, "f8", [-0.18, None, 1e3, -np.inf, None]),
        (["\u22121.5", "(2.5)", "3.5-", "\uff14"], {}, "f8", [-1.5, -2.5, -3.5, 4]),
        (["$1,234.50", "-$2", "0"], {}, "f8", [1234.5, -2, 0]),
        (["1.234,5 €", "1\u00a0234,5", "1'234"], {}, "f8", [1234.5, 1234.5, 1234]),
        (["12,34,567", "5"], {}, "int64", [1234567, 5]),
        (["5%", "12.5 %"], {}, "f8", [5, 12.5]),
        (["1.364", "990", "0.125"], {}, "f8", [1.364, 990, 0.125]),
        (["1.364", "990", "1.000.000"], {}, "int64", [1364, 990, 10**6]),
        (["1.364", "990"], {"decimal": ","}, "int64", [1364, 990]),
        (["1.364", "1", "0", "2000"], {}, "f8", [1.364, 1, 0, 2000]),
        ([2**53 + 1, "", 2**53], {}, "int64", [2**53 + 1, None, 2**53]),
        ([2**64 - 1, ""], {}, "uint64", [2**64 - 1, None]),
        ([2**64 - 1, -1], {}, "O", [2**64 - 1, -1]),
        ([2**53 + 1, "", "0.5"], {}, "O", [2**53 + 1, None, Decimal("0.5")]),
        (["1700000000.123456789"], {}, "O", [Decimal("1700000000.123456789")]),
        (["1e400", "1e-400"], {}, "O", [Decimal("1e400"), Decimal("1e-400")]),
        (["0.00012345678901234567", f"{0.1:.18e}"], {}, "f8", [0.00012345678901234567, 0.1]),
        (["-999,0", "-999", "1,5"], {"missing": -999}, "f8", [None, None, 1.5]),
        (["-999", "1"], {"missing": "-999.0"}, "int64", [None, 1]),
        (["1", "2"], {"missing": 1.5}, "int64", [1, 2]),
        (["12.0", "-9.0"], {"dtype": "uint8", "missing": -9}, "uint8", [12, None]),
        (["1", "inf"], {"dtype": "float32"}, "f4", [1, np.inf]),
        (["TRUE", "", "false"], {}, "bool", [True, None, False]),
        (["13/01/2024", "1/2/2024"], {}, "M8[D]", [date(2024, 1, 13), date(2024, 2, 1)]),
        (["1/13/2024", "-", "1/2/99"], {}, "M8[D]", [date(2024, 1, 13), None, date(1999, 1, 2)]),
        (["01.02.2024", "01.03.2024"], {}, "M8[D]", [date(2024, 2, 1), date(2024, 3, 1)]),
        (["01/02/03"], {"date_order": "ymd"}, "M8[D]", [date(2001, 2, 3)]),
        (["5. März 2024", "2024-04"], {}, "M8[D]", [date(2024, 3, 5), date(2024, 4, 1)]),
        (["1/13/2024 12:05 AM"], {}, "M8[s]", [datetime(2024, 1, 13, 0, 5)]),
        (
            ["2024-10-27T02:30+02:00", "2024-10-26 19:30:00 -0500", "20241027T003000Z"],
            {},
            "M8[s]",
            [datetime(2024, 10, 27, 0, 30)] * 3,
        ),
        (["1970-01-01 00:00:01.000000001"], {}, "M8[ns]", [10**9 + 1]),
        (["9999-12-31 23:59:59.9999999"], {}, "O", [253402300799999999900]),
        (["0:00:01.5", "25:00:00"], {}, "m8[ms]", [timedelta(seconds=1.5), timedelta(hours=25)]),
        (["1900-01-01 00:00"], {"missing": "1900-01-01"}, "M8[s]", [None]),
        (["2024-01-05 12:00"], {"dtype": "datetime64[D]"}, "M8[D]", [date(2024, 1, 5)]),
    ],
)
def test_values(texts, options, dtype, expected):
    values, source = read_all(cells(*texts), column="v", **options)
    assert (values, source.dtype) == (expected, np.dtype(dtype))


def test_a_point_is_decimal_where_commas_separate_fields():
    assert read("a,v\nx,1.364\ny,990\n") == [1.364, 990]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (cells(1, "12 kg"), {}, "line 3: '12 kg' is not a number; write it as one"),
        (cells("abc", 1, 2), {}, "line 2: 'abc' is not a number"),
        (cells("1", "10²"), {}, "line 3: '10²'"),
        (cells("1", "12\0\0004"), {}, "line 3: '12  4'"),
        (cells("1.364", 990), {}, "line 2: '1.364' is ambiguous.*'990' on line 3.*--decimal"),
        (cells("1.364", "1,364"), {}, "ambiguous"),
        (cells("1.364", "1.5", "2,5"), {}, "line 4: '2,5' has a decimal comma.*'1.5' on line 3"),
        (cells("1.364"), {"missing": 1364}, "whether it equals a --missing"),
        ('a,v\n"0,5",1.364\n"0,5",990\n', {"column": "v"}, "ambiguous"),
        (cells("1.5"), {"decimal": ","}, "line 2: '1.5'.*--decimal"),
        (cells("5%", "0.5"), {}, "line 3: '0.5' is not in the same unit"),
        (cells(1, 300), {"dtype": "uint8"}, "line 3: '300' does not fit uint8"),
        (cells(1, 1.5), {"dtype": "int64"}, "line 3: '1.5' does not fit int64"),
        (cells("1e39"), {"dtype": "float32"}, "line 2: '1e39' does not fit float32"),
        (cells("2024-01-05"), {"dtype": "int64"}, "line 2.*--dtype"),
        (cells("1/2/2024", "2/1/2024"), {}, "line 3.*ambiguous.*line 2.*--date-order dmy or"),
        (cells("13/1/2024", "1/13/2024"), {}, "line 3.*order mdy, but '13/1/2024' on line 2"),
        (cells("13/1/2024"), {"date_order": "mdy"}, "line 2.*--date-order"),
        (cells("2023-02-28", "2023-02-29"), {}, "line 3: '2023-02-29' is not a valid date"),
        (cells("2024-01-05 10:00Z", "2024-01-05 11:00"), {}, "line 3.*offset from UTC"),
        (cells("59:30", "1:02:03"), {}, "line 3.*same form"),
        (cells("2024-01-05", 7), {}, "line 3: '7' is not a date"),
        (cells(0, "2024-01-05", "2024-01-06"), {}, "line 2: '0' is not a date"),
        ("1\n2\nabc\n3\n", {}, "line 3: 'abc'"),
        ("size\n5 kg\n900 g\n", {}, "line 2: '5 kg'"),
        ("a,v\nx,1,5\ny,2,5\n", {"column": "v"}, "line 2.*3 fields where the table has 2"),
        ("a,v\nx,1\nnote\ny,2\n", {}, "line 3: 'note' has 1 field "),
        ('a,v\nx,1\n"y,2\nz,3\n', {}, "line 3: a quote.*never closed"),
        ('a,v\n"x\ny",1\nz,oops\n', {"column": "v"}, "line 4: 'oops'"),
        ("a,b,c\n1,x,2\n", {}, "--column.*0: 'a'.*2: 'c'$"),
        ("id,v\n1,5 kg\n2,6 kg\n", {}, "--column.*0: 'id', 1: 'v'"),
        ("1,5\n2,25\n", {}, "--column.*--decimal ,"),
        ("a,b\n1,2\n", {"column": "c"}, "no column 'c'.*0: 'a', 1: 'b'"),
        ("a,b\n1,2\n", {"column": 2}, "no column 2"),
        ("a,b\n1,2\n", {"column": -1}, "no column -1"),
        ("a,a\n1,2\n", {"column": "a"}, "more than one column"),
        ("day,7\n2024-01-05,3\n", {"column": 1}, "line 1.*--header.*--no-header"),
        ("pear\napple\n", {"dtype": "str"}, "line 1.*--header.*--no-header"),
        (b"v\na\n\xe9\n", {"dtype": "str", "column": "v"}, "line 3.*--encoding"),
        (b"v\n1\n\xe9\n", {"encoding": "utf-8"}, "line 3.*--encoding"),
        ("", {}, "no rows"),
        ("1\n", {"skip_rows": 5}, "no rows beside the skipped"),
        (np.random.default_rng(0).bytes(5000), {}, "binary data"),
        (np.arange(500, dtype="<i4").tobytes(), {}, "binary data"),
        (bytes(5000), {}, "binary data"),
        ("1\n", {"encoding": "hex"}, "--encoding"),
        ("1\n", {"delimiter": "ab"}, "--delimiter"),
        ("1\n", {"decimal": ";"}, "--decimal"),
        ("1\n", {"date_order": "ydm"}, "--date-order"),
        ("1\n", {"dtype": "complex64"}, "--dtype"),
        ("1\n", {"skip_rows": -1}, "--skip-rows"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_messages(content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.usefixtures("small_blocks")
class TestLastLineOfManyBlocks:
    def test_changes_the_type(self):
        assert read(cells(*range(2000), 0.5)) == [*range(2000), 0.5]
        assert read(cells(2**53 + 1, *range(2000), 0.5))[0] == 2**53 + 1

    def test_settles_an_ambiguity(self):
        assert read(cells(*["1.364", 990] * 1000, "0,5"))[:2] == [1364, 990]
        assert read(cells(*["1/2/2024", "2/1/2024"] * 1000, "1/13/2024"))[0] == date(2024, 1, 2)

    @pytest.mark.parametrize(
        ("usual", "last"), [("1.364", "990"), ("1/2/2024", "2/1/2024"), ("1", "oops")]
    )
    def test_is_named_in_the_message(self, usual, last):
        with pytest.raises(ValueError, match="line 2002"):
            read(cells(*[usual] * 2000, last))

    def test_follows_a_long_gap(self):
        assert read("v\n" + "\n" * 70_000 + "1\n" + "\n" * 3000) == [None] * 70_000 + [1]


@pytest.mark.parametrize(
    ("start", "unit", "message"), [("", "1", "line 1 is longer"), ('v\n"', "1\n", "never closed")]
)
def test_an_endless_row_is_refused(start, unit, message):
    with pytest.raises(ValueError, match=message):
        read(start + unit * (decoding.LONGEST_ROW + 2 * decoding.BLOCK_BYTES))


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 1 << 16)
    path = tmp_path / "long.csv"
    path.write_text("note,v\n" + f"{'x' * 2000},1.5\n" * 10_000)
    tracemalloc.start()
    try:
        with open_text(path, ReadOptions()) as source:
            total = sum(batch.values.sum() for batch in source.batches())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert total == 15_000
    assert peak < path.stat().st_size / 3


def test_a_file_that_grows_meanwhile_gives_the_rows_it_had(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("1\n2\n")
    with open_text(path, ReadOptions()) as source:
        path.write_text("1\n2\n3\n")
        assert [batch.values.tolist() for batch in source.batches()] == [[1, 2]]


def test_the_description_says_how_the_file_was_read(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_bytes("Prices\nday;v\na;1,5\nb;-\nSumme;1,5\n".encode("utf-16"))
    _, source = read_all(path)
    assert source.description == (
        "text in utf-16-le; semicolon-separated; header on line 2; "
        "column 1 'v' as float64 with a decimal comma; missing: '-'; "
        "totals or notes from line 5 left out"
    )


@pytest.mark.parametrize(
    "pattern", ["GLB*.csv", "DE_*.csv", "Isar*.csv", "snow_data.csv", "unemployment.tsv"]
)
def test_published_files(pattern, shared_data):
    folder = shared_data / "files"
    (path,) = folder.glob(pattern)
    expected = json.loads((folder / "expected.json").read_bytes())["files"][path.name]
    options = {"column": expected["column"]}
    if pattern.startswith("Isar"):
        with pytest.raises(ValueError, match=r"ambiguous.*--decimal ,"):
            read(path, **options)
        options["decimal"] = ","
    values = np.array(read(path, **options), float)
    found = {
        "count": len(values),
        "count_missing": np.isnan(values).sum(),
        "argmin": np.nanargmin(values),
        "argmax": np.nanargmax(values),
        "min": np.nanmin(values),
        "max": np.nanmax(values),
        "ties_at_min": (values == np.nanmin(values)).sum(),
        "ties_at_max": (values == np.nanmax(values)).sum(),
    }
    assert found == {key: expected[key] for key in found}


@pytest.mark.parametrize(
    ("name", "column"),
    [("seattle-weather.csv", "date"), ("seattle-temps.csv", "temp"), ("airports.csv", "latitude")],
)
def test_real_files_against_pandas(name, column):
    pandas = pytest.importorskip("pandas")
    path = Path(installed_file(name))
    texts = pandas.read_csv(path, dtype=str)[column]
    expected = pandas.to_datetime(texts).dt.date if column == "date" else texts.map(float)
    assert read(path, column=column) == expected.tolist()


@pytest.mark.parametrize(
    "row", ["x,{}.5,y\r\n", '"x,""y""","{}.5",\n', "x, {}.5 ,y,,\n", "x,{}.5\n"]
)
def test_pyarrow_splits_all_but_the_ends_of_a_regular_file(row, monkeypatch):
    slow_rows, slow = [], RowReader._cell
    monkeypatch.setattr(RowReader, "_cell", lambda *given: slow_rows.append(1) or slow(*given))
    values = read("k,v,w\n" + "".join(map(row.format, range(3000))), column="v")
    assert (values, len(slow_rows)) == ([number + 0.5 for number in range(3000)], FOOTER_LINES)
