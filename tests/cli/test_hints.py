"""A first try at an ambiguous file names the cause and a flag, which leads to the right answer."""

import csv
import json
import re
import shlex
import shutil
from datetime import datetime

import pytest

from tests.support.cli import fail, run, succeed

FLAGS = r"(?:--[a-z-]+(?:[ =](?:'[^']*'|(?!--)[^\s;]*[^\s;,]))? ?)+"


@pytest.fixture
def ask(tmp_path):
    """Runs a command on a file, whose lines are separated by | here."""

    def ask(lines, command, name="data.csv"):
        path = tmp_path / name
        if not path.exists():
            path.write_text(lines.replace("|", "\n") + "\n")
        verb, *flags = shlex.split(command)
        return run(verb, path, *flags)

    return ask


def complaints(result):
    return [line for line in result.err.splitlines() if re.search("warning:|error:", line)]


def advice_in(result):
    return re.findall(rf"(?:pass|such as) ({FLAGS})", result.err)


def followed(command, advice):
    """A flag that is advised replaces one of its name."""
    for flag in re.findall("--[a-z-]+", advice):
        command = re.sub(rf" {flag} \S+", "", command)
    return f"{command} {advice}"


def rows_of(result):
    assert result.status == 0, result.err
    return result.out.splitlines()[1:]


DATE_AND_CLOCK = "Date,Time,v|2024-01-13,09:00,1|2024-01-13,14:00,9|2024-01-14,09:00,5"
AT_TWO = "1,2024-01-13T14:00:00,9"
HOURLY_TWICE = "t,v|" + "|".join(
    f"2024-11-03 0{hour}:00,{value}" for hour, value in [(0, 1), (1, 2), (1, 9), (2, 3)]
)
HALF_HOURS = [("01:30", 1), ("02:00", 2), ("02:30", 3), ("02:00", 9), ("02:30", 4), ("03:00", 5)]

# The file, the first try, the cause, what that try prints, and the right answer.
AMBIGUOUS = {
    "a date beside a clock": (DATE_AND_CLOCK, "--time Date", "only part", "1,2024-01-13,9", AT_TWO),
    "a clock beside a date": (
        "Date,Time,v|2024-01-13,09:00,1|2024-01-13,14:00,9",
        *("--time Time", "only part", "1,14:00:00,9", AT_TWO),
    ),
    "one row a day, with its time": (
        "Datum,Tijd,v|2024-01-12,14:00,1|2024-01-13,14:00,9",
        *("--time Datum", "only part", "1,2024-01-13,9", AT_TWO),
    ),
    "columns without names": (
        "2024-01-13,09:00,1|2024-01-13,14:00,9",
        *("--column 2 --time 0", "only part", "1,2024-01-13,9", AT_TWO),
    ),
    "an hour further on": (
        "date,season,hr,v|2024-01-13,1,9,1|2024-01-13,1,14,9",
        *("--time date", "only part", "1,2024-01-13,9", AT_TWO),
    ),
    "the hour ending": (
        "Date,HE,v|2024-01-13,9,1|2024-01-13,14,9",
        *("--time Date", "only part", "1,2024-01-13,9", AT_TWO),
    ),
    "a packed date, and other columns that are named like parts": (
        "YYYYMMDD,HH,DD,v,M,S,Y|20240113,9,200,1,0,0,0|20240113,14,210,9,1,1,1",
        *("--time YYYYMMDD", "only part", "1,20240113,9", AT_TWO),
    ),
    "a year": (
        "#YY MM DD hh mm v|#yr mo dy hr mn m/s|2024 01 13 09 00 1|2024 01 13 14 00 9",
        *("--time YY", "only part", "1,2024,9", AT_TWO),
    ),
    "an hour, with the day first": (
        "Day,Month,Year,Hour,v|13,1,24,9,1|13,1,24,14,9",
        *("--time Hour", "only part", "1,14,9", AT_TWO),
    ),
    "a day of the year": (
        "Year,DOY,MST,v|2024,13,930,1|2024,13,1400,9",
        *("--time DOY", "only part", "1,13,9", AT_TWO),
    ),
    "seconds": (
        "t,v|1705136400,1|1705154400,9",
        *("--time t", "s since 1970", "1,1705154400,9", AT_TWO),
    ),
    "milliseconds": (
        "t,v|1705136400000,1|1705154400000,9",
        *("--time t", "ms since 1970", "1,1705154400000,9", AT_TWO),
    ),
    "nanoseconds": (
        "t,v|1705136400000000000,1|1705154400000000000,9",
        *("--time t", "ns since 1970", "1,1705154400000000000,9", AT_TWO),
    ),
    "Excel's days": (
        "date,v|45304,1|45304.5,9",
        *("--time date", "Excel", "1,45304.5,9", "1,2024-01-13T12:00:00,9"),
    ),
    "packed dates": (
        "t,v|20240131,1|20240201,9",
        *("--time t", "look like dates", "1,20240201,9", "1,2024-02-01,9"),
    ),
    "packed hours": (
        "t,v|2024011309,1|2024011314,9",
        *("--time t", "look like dates", "1,2024011314,9", AT_TWO),
    ),
    "an hour twice, in hourly rows": (
        HOURLY_TWICE,
        *("--time t", "line 4", "2,2024-11-03T01:00:00,9", "2,2024-11-03T01:00:00-05:00,9"),
    ),
    "an hour twice": (
        "t,v|" + "|".join(f"2024-10-27 {clock},{value}" for clock, value in HALF_HOURS),
        *("--time t", "twice", "3,2024-10-27T02:00:00,9", "3,2024-10-27T02:00:00+01:00,9"),
    ),
    "an hour twice, newest first": (
        "t,v|" + "|".join(f"2024-10-27 {clock},{value}" for clock, value in HALF_HOURS[::-1]),
        *("--time t", "twice", "2,2024-10-27T02:00:00,9", "2,2024-10-27T02:00:00+01:00,9"),
    ),
    "offsets that change": (
        "t,v|2024-03-31T00:30+01:00,9|2024-03-31T03:30+02:00,1",
        *("--time t", "offsets", "0,2024-03-30T23:30:00+00:00,9", "0,2024-03-31T00:30:00+01:00,9"),
    ),
    "offsets of a zone with few people": (
        "t,v|2024-03-10T00:30-03:30,9|2024-03-10T03:30-02:30,1",
        *("--time t", "fits", "0,2024-03-10T04:00:00+00:00,9", "0,2024-03-10T00:30:00-03:30,9"),
    ),
    "a spelling that one format fits": (
        "t,v|20240113 090000,1|20240113 140000,9",
        *("--time t", "guess", AT_TWO, AT_TWO),
    ),
    "a date and an hour": (
        "t,v|2024-01-13 09,1|2024-01-13 14,9",
        "--time t",
        "guess",
        *[AT_TWO] * 2,
    ),
    "a clock that runs on into the next day": (
        "t,v|01/02/2024 23:50,1|02/02/2024 00:00,9",
        *("--time t", "guess", *["1,2024-02-02T00:00:00,9"] * 2),
    ),
    "days that run on into the next month": (
        "t,v|30/01/24,1|31/01/24,2|01/02/24,9",
        *("--time t", "guess", *["2,2024-02-01,9"] * 2),
    ),
    "a short year first, with points": (
        "t,v|21.04.08 23:45:00,1|21.04.09 00:00:00,9",
        *("--time t", "guess", *["1,2021-04-09T00:00:00,9"] * 2),
    ),
    "a format whose days run on": (
        "t,v|01 02 2024 23:50,1|01 03 2024 00:00,9",
        *("--time t", "guess", *["1,2024-01-03T00:00:00,9"] * 2),
    ),
    "the first days of some months": (
        "t,v|01/01/2024,1|01/02/2024,9|01/03/2024,2",
        *("--time t", "ambiguous", None, "1,2024-02-01,9"),
    ),
    "a header without its last name": (
        "t,v|2024-01-13 09:00,1,a|2024-01-13 14:00,9,b",
        *("--time t", "3 fields", None, AT_TWO),
    ),
    "an offset on some times": (
        "t,v|01/13/2024,1|2024-01-13T14:00:00Z,9",
        *("--time t", "line 3", None, "1,2024-01-13T14:00:00+00:00,9"),
    ),
    "names of zones": (
        "t,v|2024-11-03 01:30 CDT,1|2024-11-03 01:00 CST,9",
        *("--time t", "line 3", None, "1,2024-11-03T01:00:00-06:00,9"),
    ),
    "a clock that is an interval": (
        "Date,Time,v|2024-01-13,9:00 - 14:00,1|2024-01-13,14:00 - 24:00,9",
        *("--time Date", "only part", "1,2024-01-13,9", AT_TWO),
    ),
    "Excel's day beside a clock": (
        "d,c,v|45304,09:00,1|45304,14:00,9",
        *("--time d,c", "line 2: 45304 9:00:00", None, AT_TWO),
    ),
    "Excel's day beside its fraction": (
        "d,c,v|45304,0.25,1|45304,0.75,9",
        *("--time d,c", "Excel", None, "1,2024-01-13T18:00:00,9"),
    ),
    "a clock with an offset": (
        "d,c,v|2024-01-13,09:00:00Z,1|2024-01-13,14:00:00Z,9",
        *("--time d", "only part", "1,2024-01-13,9", "1,2024-01-13T14:00:00+00:00,9"),
    ),
    "the name of a month": (
        "Year,Month,Day,v|2024,January,13,1|2024,February,13,9",
        *("--time Year", "only part", "1,2024,9", "1,2024-02-13,9"),
    ),
    "years": ("t,v|1999,1|2000,9", "--time t --from 1999-06", "years", None, "1,2000-01-01,9"),
    "another format than was given": (
        "t,v|13.01.2024 09h00,1|13.01.2024 14h00,9",
        *("--time t --time-format %Y", "line 2", None, AT_TWO),
    ),
    "a day of the year without that name": (
        "a,b,v|2024,12,1|2024,13,9",
        *("--time a,b", "line 3", None, "1,2024-01-13,9"),
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_one_message_names_the_cause_and_its_advice_is_right(case, ask):
    lines, flags, cause, printed, right = AMBIGUOUS[case]
    command = f"max {flags}" + " --column v" * ("--column" not in flags)
    # The second time, the index is reused.
    for _ in range(2):
        first = ask(lines, command)
        [message] = complaints(first)
        assert cause in message
        assert first.out.splitlines()[1:] == ([printed] if printed else [])
    second = ask(lines, followed(command, advice_in(first)[0]))
    assert (rows_of(second), complaints(second)) == ([right], [])


def test_a_repeated_time_flag(ask):
    first = ask(DATE_AND_CLOCK, "max --column v --time Date --time Time")
    assert rows_of(first) == ["1,14:00:00,9"]
    [advice] = advice_in(first)
    assert "only the last --time" in complaints(first)[0]
    assert rows_of(ask(DATE_AND_CLOCK, f"max --column v {advice}")) == [AT_TWO]


@pytest.mark.parametrize("marker", ["-999", "0000-00-00"])
def test_a_marker_among_dates(marker, ask):
    lines = f"t,v|2024-01-13,1|{marker},9|2024-01-14,5|2024-01-15,2"
    assert "pass it as --missing" in ask(lines, "max --column v --time t").err
    followed = ask(lines, f"max --column v --time t --missing={marker}")
    assert rows_of(followed) == ["2,2024-01-14,5"]
    assert "line 3: the time is missing" in followed.err


def test_seconds_from_a_clock_that_was_not_set(ask):
    first = ask("t,v|0,1|1705154400,9|1705154460,2", "max --column v --time t")
    assert advice_in(first) == ["--time-unit s"]


@pytest.mark.parametrize("question", ["--every 1d", "--from 2024-01-13", "--from 2024 --to 2025"])
def test_a_question_in_dates_about_numbers(question, ask):
    lines, command = AMBIGUOUS["seconds"][0], f"max --column v --time t {question}"
    first = ask(lines, command)
    assert not first.out.splitlines()[1:]
    assert "without --time" not in first.err
    [advice] = advice_in(first)
    assert rows_of(ask(lines, f"{command} {advice}")) == [AT_TWO]


def test_an_empty_range_tells_where_the_times_are(ask):
    command = "max --column v --time Date,Time"
    first = ask(DATE_AND_CLOCK, f"{command} --from 2025")
    [(start, stop)] = re.findall(r"run from (\S+) to (\S+)", first.err)
    assert not rows_of(first)
    assert rows_of(ask(DATE_AND_CLOCK, f"{command} --from {start} --to {stop}")) == [AT_TWO]


def test_a_range_from_a_day_to_the_same(ask):
    command = "max --column v --time Date,Time --from 2024-01-13 --to"
    assert "pass a later --to" in ask(DATE_AND_CLOCK, f"{command} 2024-01-13").err
    assert rows_of(ask(DATE_AND_CLOCK, f"{command} 2024-01-14")) == [AT_TWO]


def test_two_faults_are_told_at_once(ask):
    lines = "Date,Time,v|01-02-2024,08:00,1|02-02-2024,08:00,9"
    parts, order = advice_in(ask(lines, "max --column v --time Date"))
    assert rows_of(ask(lines, f"max --column v {parts} {order}")) == ["1,2024-02-02T08:00:00,9"]


def test_ragged_rows_above_a_table_without_names(ask):
    rows = (f"2024,1,13,{hour},{hour - 5}" for hour in (12, 13, 14))
    lines = "PLACE,4,here,there|NOTE,1,2,3,4,5,6|" + "|".join(rows)
    advice = advice_in(ask(lines, "max --column 4 --time 0,1,2,3"))[-1]
    assert rows_of(ask(lines, f"max {advice}")) == ["2,2024-01-13T14:00:00,9"]


def test_the_short_header_of_r_needs_no_name(ask):
    lines = '"t","v"|"1","2024-01-13 09:00",1|"2","2024-01-13 14:00",9'
    assert rows_of(ask(lines, "max --time 1")) == [AT_TWO]


def test_an_hour_alone_is_not_taken_for_a_panel(ask):
    rows = (f"2024,1,{day},{hour},{day}" for day in (1, 2) for hour in range(3))
    first = ask("Year,Month,Day,Hour,v|" + "|".join(rows), "max --column v --time Hour")
    assert advice_in(first) == ["--time Year,Month,Day,Hour"]


@pytest.mark.parametrize("step", [1, -1])
def test_times_that_start_again_are_a_panel(step, ask):
    rows = [f"{key},2024-01-1{day},{day}" for key in "ab" for day in range(3, 7)][::step]
    lines = "k,t,v|" + "|".join(rows)
    first = ask(lines, "max --column v --time t")
    [message] = complaints(first)
    assert "line 6" in message
    assert len(rows_of(ask(lines, f"max --column v --time t {advice_in(first)[0]}"))) == 2


@pytest.mark.parametrize(
    "lines",
    [
        "t,sunrise,v|2024-01-12,08:10,1|2024-01-13,08:09,9",
        "t,hour_of_peak,min,v|2024-01-12,8,3,1|2024-01-13,9,4,9",
        "t,H,v|2024-01-12,12,1|2024-01-13,14,9",
        "t,v|12.01.24,1|13.01.24,9",
        "t,v|2024-01-06/2024-01-12,1|2024-01-13/2024-01-19,9",
        "t,time,v|2024-01-12,1705017600,1|2024-01-13,1705104000,9",
        "Notes|t = the day, v = a value, or else, nothing||# t,v||2024-01-12,1|2024-01-13,9",
        "Start: now||Name:,t,v|Group:,0,1||Mode:,Sum,Mean|Bins:,0,0||2024-01-12,5,1|2024-01-13,6,9",
    ],
)
def test_files_that_need_no_advice(lines, ask):
    result = ask(lines, f"max --column v --time {'0' if 'Bins' in lines else 't'}")
    assert (rows_of(result), complaints(result)) == (["1,2024-01-13,9"], [])


@pytest.mark.parametrize("name", ["H", "h [m]", "He", "HR"])
@pytest.mark.parametrize("first", [12.5, 58, 312])
def test_a_measurement_is_not_taken_for_the_hour(name, first, ask):
    lines = f"Date,{name},v|2024-01-12,{first},1|2024-01-13,14,9"
    assert rows_of(ask(lines, "max --column v --from 2024-01")) == ["1,2024-01-13,9"]


def test_the_ends_of_years_are_not_taken_for_the_days_of_a_month(ask):
    lines = "t,v|" + "|".join(f"31.12.{year:02},{year}" for year in range(1, 21))
    result = ask(lines, "max --column v --time t")
    assert (rows_of(result), complaints(result)) == (["19,2020-12-31,20"], [])


@pytest.mark.parametrize(
    ("name", "lines", "flags"),
    [
        ("r.csv", '"t","v"|"7","2024-01-13 09:00",1|"9","2024-01-13 14:00",9', "v --time t"),
        ("r.txt", '"t" "v"|"1" "2024-01-13 09:00" 1|"2" "2024-01-13 14:00" 9', "v --time t"),
        (
            "nested.jsonl",
            '{"at":{"s":1705136400},"m":{"v":1}}|{"m":{"v":9},"at":{"s":1705154400}}',
            "m.v --time at.s --time-unit s",
        ),
        (
            "a.csv",
            '"Date,Time",Date,v|2024-01-13 09:00,x,1|2024-01-13 14:00,y,9',
            "v --time Date,Time",
        ),
        ("a.csv", "t,v|2024-01-13 09:00,1|2024-01-13 14:00,9|,|2024-01-14 00:00,2", "v --time t"),
    ],
)
def test_layouts(name, lines, flags, ask):
    result = ask(lines, f"max --column {flags}", name)
    assert (rows_of(result), complaints(result)) == ([AT_TWO], [])


def test_a_total_without_a_label(ask):
    lines = "t,v|2024-01-12,1|2024-01-13,9|2024-01-14,5|,15"
    with_times = ask(lines, "max --column v --time t")
    assert rows_of(with_times) == ["1,2024-01-13,9"]
    assert "line 5: the time is missing" in complaints(with_times)[0]
    first = ask(lines, "max --column v")
    assert rows_of(first) == ["3,3,15"]
    [advice] = (flags for flags in advice_in(first) if "footer" in flags)
    assert rows_of(ask(lines, f"max --column v {advice}")) == ["1,1,9"]


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("2024-01-12,14:00,9", "line 6: 2024-01-12T14:00:00 is out of order"),
        ("2024-01-13,,9", "line 6: the time is missing"),
        ("2024-02-30,14:00,9", "line 6: '2024-02-30' is not a valid date"),
        ("2024-01-14 10:00,14:00,9", "line 6: 2024-01-14T10:00:00 has a time of day already"),
    ],
)
def test_messages_give_the_line_of_the_file(last, message, ask):
    lines = f"# A note|d,c,v|2024-01-13,09:00,1||2024-01-13,10:00,2|{last}"
    [complaint] = complaints(ask(lines, "max --column v --time d,c"))
    assert message in complaint


def test_a_log_that_has_only_its_header(ask):
    for flags in ("t --every 1d", "t,u --tz UTC", "t --time-unit s", "t --time-format %Y"):
        assert not rows_of(ask("t,u,v", f"max --column v --time {flags}"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--time t --tz Mars/Olympus", "not known"),
        ("--time t --time-unit fortnights", "--time-unit"),
        ("--time t --time-format %Q", "--time-format"),
        ("--time t --time-format %Y --time-unit s", "either"),
        ("--time t --rate 5", "--rate"),
        ("--rate 0", "--rate"),
    ],
)
def test_flags_that_are_refused_before_reading(flags, message):
    assert message in fail(2, "max", "absent.csv", *flags.split())


def test_the_sample_tables(shared_data, tmp_path):
    def has_rows(result, rows):
        found = list(csv.DictReader(result.out.splitlines()))
        return len(found) == len(rows) and all(
            (int(got["position"]), float(got["value"])) == (row["position"], row["value"])
            and (
                "time" not in row or row["time"] == datetime.fromisoformat(got["time"]).isoformat()
            )
            for got, row in zip(found, rows, strict=True)
        )

    cases = json.loads((shared_data / "tables" / "expected.json").read_text())
    for case in (case for case in cases if case["part"] == "times"):
        path = shutil.copy(shared_data / "tables" / case["file"], tmp_path)
        if "first" in case:
            first = run(case["first"][0], path, *case["first"][1:])
            assert case["hint"] in first.err, case["file"]
        result = succeed(case["command"][0], path, *case["command"][1:])
        assert has_rows(result, case["rows"]), (case["file"], result.out)
