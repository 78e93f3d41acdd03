"""Which rows are data: the same for every column, with a warning where it is a judgement."""

import argparse
import json
import re
import shlex
import warnings
from datetime import date, timedelta

import pytest

from nsvindex._cli.arguments import add_reading_flags, read_options
from nsvindex._sources.text import decoding
from tests.sources.text.reading import read, read_all

DATED = "2025-03-14,7.5,10\n2025-03-15,2.5,30\n2025-03-16,9.5,20\n"
NAMED = "elm,7.5,10\noak,2.5,30\nash,9.5,20\n"
PLAIN = "1,7.5,10\n2,2.5,30\n3,9.5,20\n"
VALUES = [7.5, 2.5, 9.5]
HEAD = "k,v,w\n"
LEGEND = "".join(f"note {number}: what it means, at length\n" for number in range(9))

QUIET = [
    "Price,v,w\nTicker,ACME,ACME\nDate,,\n" + DATED,
    '"TOA5","Dune","CR6","77","Std","Daily"\n"k","v","w"\n"TS","Deg C","RN"\n"","Avg",""\n' + DATED,
    "k,v,w,Start,Step,\nSequence,Volt,Volt,-2e-05,1e-09\n" + PLAIN.replace("\n", ",\n"),
    *(f"{HEAD},{unit},\n{NAMED}" for unit in ("$", "€", "[m]", "deg C", "mV", "km/h")),
    HEAD + "s,m,m\n" + PLAIN,
    HEAD + DATED + "\nv: in the shade (C)\nw: share (%)\n\nMade by the station, 2001-2025\n",
    HEAD + NAMED + "\n" + LEGEND,
    HEAD + PLAIN + LEGEND,
    HEAD + DATED + ",,\nSource: a survey,,\n",
    "Station,Dune\nHeight,12\nSlope,3\nOpened,1990\n\n" + HEAD + DATED,
]
WARNED = [
    *(HEAD + row + "\n" + table for row in ("-,-,-", ",-,") for table in (DATED, NAMED, PLAIN)),
    HEAD + "---,---,---\n" + PLAIN,
    HEAD + ",furlongs,\n" + DATED,
    HEAD + "s,V,1\n" + PLAIN,
    HEAD + "tree,low,high\n" + NAMED,
    ",v,w\n,mean,sum\ntree,,\n" + NAMED,
    "Site,Number,Latitude,Height,Units\nLAB,7,40.5,216,mm\nk,v,w,,\n" + PLAIN.replace("\n", ",,\n"),
    "lat,lon\n40.5,10.1\n\n" + HEAD + PLAIN,
    HEAD + DATED + "\nstatistic,value\nmean,6.5\n",
    HEAD + NAMED + "\nk,the tree\nv,its height\n",
    HEAD + NAMED + "Suma,19.5,60\n",
    HEAD + NAMED + "Total,19.5,\nAverage,6.5,20\n",
    HEAD + NAMED + "Source: a survey,,\n",
    HEAD + DATED + "Total,1,1\n",
    HEAD + DATED + ",Total,60\n",
    HEAD + DATED + "END\n",
    HEAD + DATED + "Razem,19.5,60\nRows,3,3\n",
    "Price,v,w\nTicker,7203,7203\nDate,,\n" + DATED,
    HEAD + DATED.replace("30\n", "30\n" + HEAD),
    HEAD + DATED.replace("30\n", "30\nk,v,w,\n"),
]


def read_with_warnings(content, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return read(content, **options), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("content", QUIET + WARNED)
def test_every_column_has_the_same_rows(content):
    for chosen in ("v", 1):
        values, messages = read_with_warnings(content, column=chosen)
        assert (values, bool(messages)) == (VALUES, content in WARNED), messages
    assert read_with_warnings(content, column="w")[0] == [10, 30, 20]
    assert len(read_with_warnings(content, column=0, dtype=str)[0]) == 3


@pytest.mark.filterwarnings("ignore:line")
@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        *(
            (f"{HEAD}{NAMED}{name},4,1\n", {"column": "v"}, [*VALUES, 4])
            for name in ("Suma", "Total", "Max", "Mean", "a: b")
        ),
        (HEAD + NAMED + "Suma,4,1\nTotal,23.5,61\n", {"column": "v"}, [*VALUES, 4]),
        (HEAD + DATED + "2025-03-1,4,1\n2025-0x,5", {"column": "v"}, [*VALUES, 4, 5]),
        (HEAD + NAMED + "Suma,,\n", {"column": "v"}, [*VALUES, None]),
        (HEAD + NAMED + "\nfir,,\n", {"column": "v"}, [*VALUES, None]),
        (HEAD + "fir,-,-\n" + NAMED, {"column": "v"}, [None, *VALUES]),
        (HEAD + "A1,,\n" + PLAIN, {"column": "v"}, [None, *VALUES]),
        (HEAD + "2025-03-13,off,low\n" + DATED, {"column": 0, "dtype": str}, 4),
        ("a,b\n-,-\n1,2\n-,-\n3,4\n", {"column": "b"}, [None, 2, None, 4]),
        ("v\n-\n1\n", {}, [None, 1]),
        ("v\n9 kg\nNA\n10kg\n", {}, [9, None, 10]),
        ("k;v\na;-1,5 °C\nb;-99 °C\n", {"column": "v", "missing": -99}, [-1.5, None]),
        ("9:05 1/6/2021,25.5℃\n9:10 1/6/2021,-3℃\n", {"column": 1}, [25.5, -3]),
        ("Depths at the weir\n\n3\n1\n", {}, [3, 1]),
        ("Depths at the weir\n\n# by hand\n3\n1\n\nSource: a survey\n", {}, [3, 1]),
        ("Station,Dune\nHeight,12\nSlope,3\n\n" + HEAD + "elm,7.5,10\n", {"column": 1}, [7.5]),
        ("a b\n1 2\n3 4\n5 6\nSource: a survey\n", {"column": "a"}, [1, 3, 5]),
        ("Depths,,\n,,\n" + DATED, {"column": 1}, VALUES),
        ("Water depth\n\n3\n\n1\n", {}, [None, 3, None, 1]),
        ("Water depth\n\n3\n1\n", {"column": "water depth"}, [None, 3, 1]),
        ("v\n3\n1\n\nSource: a survey\n", {}, [3, 1]),
        ("Time (UTC)\n2025-03-14 01:00\n2025-03-14 02:00\n", {"dtype": "M8[h]"}, 2),
        ("lat,lon\n40.5,10.1\n\n" + HEAD + PLAIN, {"column": "lon"}, [10.1]),
        ("2025-03-14T12:00:00,50\n2025-03-14T12:00:01,7\n", {}, [50, 7]),
        ("Price,v,w\nTicker,ACME,ACME\nDate,,\n" + DATED, {"column": "Date"}, 3),
        (HEAD + "0,0,0\n" + PLAIN, {"column": "v", "header_rows": 2}, VALUES),
        ("Trees\n" + HEAD + ",,\n" + NAMED, {"column": "v", "header_rows": 2}, VALUES),
        *((QUIET[1], {"column": "v", "header_rows": count}, VALUES) for count in (3, 4)),
        (QUIET[0], {"column": "Date", "header_rows": 3}, 3),
        ("v\n\n3\n", {"header_rows": 2}, [3]),
        ("5\n3\n", {"header_rows": 0}, [5, 3]),
        ("5\n3\n", {"header_rows": 1}, [3]),
        (HEAD + PLAIN + '4,1,1\n"unclosed\n,,\n\n', {"column": "v", "skip_footer": 2}, VALUES),
        (HEAD + NAMED + "Total,19.5,60", {"column": "v", "skip_footer": 0}, [*VALUES, 19.5]),
        ("v\n4\n-99\n1\n99.0\ngone\n", {"missing": [-99, "99", "gone"]}, [4, None, 1, None, None]),
        ("v\nx\nNA\n9\n", {"missing": ("NA", 9), "dtype": str, "column": "v"}, ["x", None, None]),
    ],
)
def test_rows(content, options, expected):
    values = read(content, **options)
    assert (len(values) if isinstance(expected, int) else values) == expected


@pytest.mark.filterwarnings("ignore:line")
@pytest.mark.parametrize(
    ("ending", "options", "extra"),
    [
        ("Total,1999000,\n", {}, []),
        ("Suma,5,\n", {}, [5]),
        ("\nstatistic,value\nmean,6.5\n", {}, []),
        (",,\n" * 3000, {}, []),
        (HEAD + "x,7,1\n" * 900, {}, [7] * 900),
        ("a,b,c,d\n" * 900, {"skip_footer": 900}, []),
    ],
    ids=lambda value: str(value)[:20],
)
def test_the_end_of_a_long_table(ending, options, extra, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 1009)
    content = HEAD + "".join(f"x,{number},1\n" for number in range(2000)) + ending
    assert read(content, column="v", **options) == [*range(2000), *extra]


def options_of(flags):
    parser = argparse.ArgumentParser()
    add_reading_flags(parser)
    options = vars(read_options(parser.parse_args(shlex.split(flags))))
    return {name: value for name, value in options.items() if value not in (None, False)} | {
        name: options[name] for name in ("header", "skip_rows", "skip_footer", "header_rows")
    }


TWO = "a,b\n1,2\n3,4\n\nc,d\n5,6\n7,8\n"
LOW_HIGH = [date(2024, 2, 1), date(2024, 1, 2)]


@pytest.mark.parametrize(
    ("content", "flags", "hint", "expected"),
    [
        # What follows the | is the part of the command that the hint leaves to the user.
        (HEAD + "tree,furlongs,\n" + NAMED, "--column v", "--header-rows 2", VALUES),
        (
            "Trees\n\n" + HEAD + "x,rods,\n" + NAMED,
            "--column v",
            "--skip-rows 2 --header-rows 2",
            3,
        ),
        ("v\nfurlongs\n3\n1\n", "", "--header-rows 2", [3, 1]),
        ("Trees\nv\n3\n1\n", "", "--header-rows 2", [3, 1]),
        ("v\n3\ngone\n1\ngone\n", "", "--missing| gone", [3, None, 1, None]),
        (HEAD + "1,MM,2\n" * 5 + PLAIN[:9], "--column v", "--missing| MM", [None] * 5 + [7.5]),
        (
            "day,v,w\n2024-01-13,09:00,1,2\n2024-01-13,10:00,3,4\n",
            "--column v",
            "--skip-rows 1 --no-header --column 2",
            [1, 3],
        ),
        (
            "day,at,v\n2024-01-13,09:00,1,2\n2024-01-13,10:00,3,4\n",
            "--column v",
            "--skip-rows 1 --no-header --column 2",
            [1, 3],
        ),
        ("v\n3\n1\nEND\nOK\n", "", "--skip-footer 2", [3, 1]),
        ("v\n3\n1\nEND\nOK\n", "--skip-footer 1", "--skip-footer 2", [3, 1]),
        (HEAD + PLAIN + "made,by,the,lab\n", "--column v", "--skip-footer 1", VALUES),
        ("a,b\n1,2\nc,d\n5,6\n7,8\n", "--column 1", "--skip-rows 2", [6, 8]),
        ("a,b\n1,2\nc,d\n5,6\n7,8\n", "--column b", "--skip-footer 3", [2]),
        (TWO, "--column 1", "--skip-rows 0", [2, 4]),
        (TWO, "--column 1", "--skip-rows 4", [6, 8]),
        (TWO, "--column b", "--skip-rows 4| --column d", [6, 8]),
        (HEAD + NAMED, "--column k", "--dtype str", ["elm", "oak", "ash"]),
        (HEAD + NAMED, "", "--column| 1", VALUES),
        ("day,7\n2024-01-05,3\n", "--column 1", "--header", [3]),
        ("pear\nfig\n", "--dtype str", "--no-header", ["pear", "fig"]),
        ("1,5\n2,25\n", "", "--decimal ,", [1.5, 2.25]),
        ("a;v\nx;1.364\ny;990\n", "", "--decimal ,", [1364, 990]),
        ("a;v\nx;1.364\ny;990\n", "", "--decimal .", [1.364, 990]),
        ("a;v\nx;1,5\ny;-9.9\n", "", "--missing|=-9.9", [1.5, None]),
        ("1.5\n", "--decimal ,", "--decimal| .", [1.5]),
        ("1/2/2024\n2/1/2024\n", "", "--date-order dmy", LOW_HIGH),
        ("1/2/2024\n2/1/2024\n", "", "--date-order mdy", LOW_HIGH[::-1]),
        ("13/1/2024\n", "--date-order mdy", "--date-order dmy", [date(2024, 1, 13)]),
        ("2024-02-01\n0000-00-00\n", "", "--missing| 0000-00-00", [LOW_HIGH[0], None]),
        ("v\né\n".encode("cp1252"), "--dtype str --header", "--encoding cp1252", ["é"]),
        (b"\xe9\n1\n", "--encoding utf-8", "--encoding| latin-1", [1]),
        (HEAD + "-,-,-\n" + PLAIN, "--column v", "--header-rows 1", [None, *VALUES]),
        (HEAD + NAMED + "Suma,19.5,60\nBy: me\n", "--column v", "--skip-footer 1", [*VALUES, 19.5]),
        (HEAD + NAMED + "Total,4,1\nBy: me\n", "--column v", "--skip-footer 2", VALUES),
        ("v\n-\n3\n1\n", "", "--header-rows 2", [3, 1]),
        ("Depths\n\n3\n1\n", "", "--skip-rows 2", [3, 1]),
        ("Water depth\n\n3\n1\n", "", "--header", [None, 3, 1]),
        ("12:00:00,500\n12:00:01,700\n", "", "--delimiter ,", [500, 700]),
        ("12:00:00,5\n12:00:01,75\n", "--dtype m8", "--dtype| m8 --decimal ,", 2),
    ],
    ids=lambda value: str(value)[:24],
)
@pytest.mark.filterwarnings("ignore:line", "ignore:an index covers")
def test_following_a_hint_gives_the_right_answer(content, flags, hint, expected):
    try:
        message = " ".join(read_with_warnings(content, **options_of(flags))[1])
    except ValueError as error:
        message = str(error)
    assert re.search(re.escape(hint.partition("|")[0]) + r"(?![-\w])", message), message
    values = read(content, **options_of(f"{flags} {hint.replace('|', '')}"))
    assert (len(values) if isinstance(expected, int) else values) == expected


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("day,v\n2024-01-02,55.8M\n2024-01-03,910K\n", {"column": "v"}),
        ("v\n900 g\n10 kg\n", {}),
        ("v\n9K\n10K\n", {}),
        ("v\nFri Jan  5 12:00:00 2024\n", {"column": "v", "delimiter": ","}),
        ("1\n2\n", {"column": "v"}),
    ],
)
def test_no_hint_is_given_where_none_would_help(content, options):
    with pytest.raises(ValueError, match=r"^(?!.*--(missing|dtype|header|skip))"):
        read(content, **options)


def test_the_name_is_the_header_s_however_the_column_is_chosen():
    content = "day,Größe\n,[m]\n2025-03-14,1\n"
    assert {read_all(content, column=c)[1].name for c in (None, 1, "grösse")} == {"Größe"}
    assert read_all("1\n")[1].name is None


@pytest.mark.parametrize(
    ("offsets", "minutes"),
    [(["+05:30", "+0530"], 330), (["-08", " -08:00"], -480), (["+01:00", "+02:00"], 0), (["Z"], 0)],
)
def test_the_zone_is_the_offset_that_all_rows_share(offsets, minutes):
    source = read_all("NA\n" + "".join(f"2025-03-14T12:00{offset}\n" for offset in offsets))[1]
    assert source.zone.utcoffset(None) == timedelta(minutes=minutes)
    assert read_all("2025-03-14T12:00\n")[1].zone is None


def test_values_that_are_given_back_must_be_beyond_doubt():
    for content, flag in [
        ("1/2/2024\n1/3/2024\n", "--date-order"),
        ("a;v\nx;1.364\n", "--decimal"),
    ]:
        with pytest.raises(ValueError, match=flag):
            read(content, true_values=True)
    assert read("01.02.2024\n", true_values=True) == [date(2024, 2, 1)]
    with pytest.warns(UserWarning, match="--decimal"):
        assert read("1.364\n", true_values=True) == [1.364]
    far = "9999-01-01 00:00:00.000000001\n"
    with pytest.raises(ValueError, match=re.escape("--dtype 'M8[us]'")):
        read(far, true_values=True)
    assert read(far, true_values=True, dtype="M8[us]")[0].year == 9999


@pytest.mark.filterwarnings("ignore:line")
def test_untidy_files(shared_data):
    cases = json.loads((shared_data / "untidy/expected.json").read_bytes())
    for case in cases:
        if not case["file"].endswith((".csv", ".dat")) or case["file"] == "suffixes.csv":
            continue
        options = options_of(shlex.join(case["arguments"]))
        values = read(shared_data / "untidy" / case["file"], **options)
        present = [value for value in values if value is not None]
        found = len(values), values.index(min(present)), values.index(max(present))
        assert found == (case["length"], case["argmin"], case["argmax"]), case


def test_blanks_between_numbers_that_have_commas():
    rows = "1 5,6\n2 1,1\n3 9,0\n"
    assert read("t v\n" + rows, column=1) == [5.6, 1.1, 9.0]
    assert read("Price each\n" + rows.replace(" ", " 00")) == [1005.6, 2001.1, 3009.0]
    with pytest.warns(UserWarning, match="--delimiter space"):
        assert read(rows, column=1) == [6, 1, 0]
    assert read(rows, column=1, delimiter="space") == [5.6, 1.1, 9.0]
