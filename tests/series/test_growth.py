"""A Series over data that grows extends its index, and ends up as if it had been built anew."""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zarr

from nsvindex import Series
from nsvindex._series.storage import building
from nsvindex._sources.text import values as cell_values
from nsvindex._types.numerals import from_text
from tests.support.cli import succeed

RANDOM = np.random.default_rng(0)
VALUES = np.where(
    RANDOM.random(30_000) < 0.01, np.nan, RANDOM.normal(size=30_000).cumsum().round(1)
)
TIMES = RANDOM.integers(3, size=30_000).cumsum().astype("M8[s]")
COLUMNS = {"column": "v", "time": "t"}


@pytest.fixture(autouse=True)
def extended(tmp_path, monkeypatch):
    """How many rows each extension kept."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cell_values, "REREAD_ROWS", 20)
    monkeypatch.setattr("nsvindex._sources.text.rows.FOOTER_LINES", 10)
    monkeypatch.setattr(building, "_ADOPTED_AT_ONCE", 2)
    kept, write = [], building.write_extended

    def counted(old, unchanged, *arguments):
        kept.append(unchanged)
        write(old, unchanged, *arguments)

    monkeypatch.setattr(building, "write_extended", counted)
    return kept


def append(text, name="a.csv"):
    with open(name, "a") as file:
        file.write(text)
    return name


def lines(rows):
    return "".join(
        f"{time},{value}\n" for time, value in zip(TIMES[rows], VALUES[rows], strict=True)
    )


def to_csv(rows):
    return append("t,v\n" * (rows.start == 0) + lines(rows))


def to_json_lines(rows):
    pairs = zip(TIMES[rows].astype(int).tolist(), VALUES[rows].tolist(), strict=True)
    return append(
        "".join(json.dumps({"t": t, "v": v if v == v else None}) + "\n" for t, v in pairs),
        "a.jsonl",
    )


def to_zarr(rows):
    group = zarr.open_group("a.zarr")
    for name, column in (("t", TIMES), ("v", VALUES)):
        array = group.get(name)
        if array is None:
            array = group.create_array(name, shape=(0,), dtype=column.dtype, chunks=(5000,))
        array.append(column[rows])
    return "a.zarr"


def to_parquet_folder(rows):
    Path("parts").mkdir(exist_ok=True)
    pq.write_table(
        pa.table({"t": TIMES[rows], "v": VALUES[rows]}), f"parts/{rows.start:05}.parquet"
    )
    return "parts"


def to_csv_files(rows):
    for part in (slice(rows.start, 9), slice(9, rows.stop)) if not rows.start else (rows,):
        append("t,v\n" + lines(part), f"{part.start:05}.csv")
    return "*.csv"


def contents(series):
    """All of an index but what it knows of its data."""
    index, section = series.index, series.index._series_section()
    arrays = [
        from_text(section.read(name, 0, place[1])).tolist()
        for name, place in section.places.items()
    ]
    index.verify()
    return index._facts.digest, section.description._replace(origin=None), arrays


@pytest.mark.parametrize("index", [None, "a.nsv"])
@pytest.mark.parametrize("add", [to_csv, to_json_lines, to_zarr, to_parquet_folder, to_csv_files])
def test_growth_is_extended(add, index, extended):
    data = add(slice(0, 20_500))
    with Series(data, index=index, **COLUMNS) as series:
        for rows in (slice(20_500, 20_501), slice(20_501, 30_000)):
            add(rows)
            series.refresh()
            assert contents(series) == contents(Series(data, **COLUMNS))
        assert series.max().value == np.nanmax(VALUES)
    reread = 20 * (add in (to_csv, to_json_lines))
    assert extended == ([20_000] * 2 if add is to_zarr else [20_500 - reread, 20_501 - reread])


def edit_csv():
    path = Path("a.csv")
    path.write_text(path.read_text().replace(lines(slice(9000, 9001)), f"{TIMES[9000]},999\n"))


def edit_zarr():
    zarr.open_array("a.zarr/v")[9000] = 999


def edit_folder():
    pq.write_table(
        pa.table({"t": TIMES[:20_500], "v": np.where(np.arange(20_500) == 9000, 999.0, 0)}),
        "parts/00000.parquet",
    )


@pytest.mark.parametrize(
    ("add", "edit"), [(to_csv, edit_csv), (to_zarr, edit_zarr), (to_parquet_folder, edit_folder)]
)
def test_growth_with_an_edit_is_built_anew(add, edit, extended):
    with Series(add(slice(0, 20_500)), index="a.nsv", **COLUMNS) as series:
        edit()
        add(slice(20_500, 21_000))
        series.refresh()
        assert (len(series), series.max()[:2], extended) == (21_000, (9000, 999), [])


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("1", "2.5", 2.5),
        ("1", "12345678901234567890123", 12345678901234567890123),
        ('"1,5"', '"2,5"', 2.5),
    ],
)
def test_new_rows_that_change_how_the_old_are_read(old, new, expected):
    rows = [f"{row},{old if row == 200 else 0}\n" for row in range(400)]
    with Series(append("t,v\n" + "".join(rows)), **COLUMNS) as series:
        append(f"400,{new}\n")
        series.refresh()
        assert series.max() == (400, expected, 400)
        assert contents(series) == contents(Series("a.csv", **COLUMNS))


def test_a_late_row_is_sorted_in():
    with Series(to_csv(slice(0, 16_384)), **COLUMNS) as series:
        append(lines(slice(5, 6)))
        with pytest.warns(UserWarning, match=r"line 16386: .* out of order"):
            series.refresh()
        assert 16_384 in series.largest(9, TIMES[5], TIMES[5] + 1).position


@pytest.mark.parametrize("length", [3, 400])
def test_a_half_written_row_waits(length):
    with Series(
        append("t,v\n" + "".join(f"{row},1\n" for row in range(length))), **COLUMNS
    ) as series:
        for piece in ("50", "0,", "10"):
            append(piece)
            with pytest.warns(UserWarning, match="last line of a.csv is left out"):
                series.refresh()
            assert len(series) == length
        append("5\n")
        series.refresh()
        assert (len(series), series.max()) == (length + 1, (length, 105, 500))


@pytest.mark.parametrize("length", [3, 400])
def test_a_last_row_without_a_line_end(length):
    """It counts in a file that is not known to grow, and in one that is always saved so."""
    append("t,v\n" + "".join(f"{row},1\n" for row in range(length)) + "500,10")
    words = ("max", "a.csv", "--column", "v", "--time", "t")
    for piece, answer in (("", "500,10"), ("\n501,20", "501,20"), ("5\n", "501,205")):
        append(piece)
        result = succeed(*words)
        assert result.out.endswith(f",{answer}\n")
        assert "warning" not in result.err


def test_a_last_row_that_cannot_be_whole():
    append("t,v\n2024-03-01,5\n2024-03-02,7\n2024-0")
    with pytest.warns(UserWarning, match="left out"), Series("a.csv", **COLUMNS) as series:
        assert len(series) == 2
