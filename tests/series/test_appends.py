"""However a file is written and wherever it is cut, extending its index equals building it anew."""

import json
import warnings
from datetime import datetime, timedelta
from itertools import pairwise

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from nsvindex import Series
from nsvindex._series.storage import building

START = datetime(2024, 1, 2, 20)
TIMES = {
    "iso": lambda at: f"{at:%Y-%m-%d %H:%M:%S}",
    "fraction": lambda at: f"{at:%Y-%m-%dT%H:%M:%S}.25",
    "utc": lambda at: f"{at:%Y-%m-%dT%H:%M}Z",
    "offset": lambda at: f"{at:%Y-%m-%dT%H:%M}+02:00",
    "day first": lambda at: f"{at:%d/%m/%Y %H:%M}",
    "month first": lambda at: f"{at:%m/%d/%Y %H:%M}",
    "date": lambda at: f"{at:%Y-%m-%d}",
    "clock": lambda at: f"{at:%H:%M:%S}",
    "epoch": lambda at: str(int((at - datetime(1970, 1, 1)).total_seconds())),
    "none": lambda at: "",
}
ODD_VALUES = ["2,5", "1.234", "1,234", "1.5", "1e3", "$5.5", "€600.5", "20%", "", "NA", "-0", "007"]
ODD_VALUES += [str(2**63), "1" * 25, "0.1234567890123456789012", "inf", "true", "total"]


def csv_line(delimiter):
    def line(*cells):
        return delimiter.join(f'"{cell}"' if delimiter in cell else cell for cell in cells)

    return line


def json_line(time, value):
    return json.dumps({"t": time or None, "v": int(value) if value.isdigit() else value or None})


LINES = {",": csv_line(","), ";": csv_line(";"), "\t": csv_line("\t"), "json": json_line}


@st.composite
def rows(draw):
    """Plain ones, of which a few are written otherwise or come late."""
    count, step = draw(st.integers(30, 90)), timedelta(hours=draw(st.sampled_from([0, 1, 7, -7])))
    written = TIMES[draw(st.sampled_from(list(TIMES)))]
    table = [[written(START + row * step), str(row * 37 % 97)] for row in range(count)]
    places = st.integers(0, count - 1)
    for row, value in draw(st.lists(st.tuples(places, st.sampled_from(ODD_VALUES)), max_size=3)):
        table[row][1] = value
    others = st.tuples(places, st.sampled_from(list(TIMES)), st.sampled_from([0, 0, 1, 9]))
    for row, spelling, late in draw(st.lists(others, max_size=1)):
        table[row][0] = TIMES[spelling](START + (row - late) * step)
    return table


@pytest.fixture(scope="module")
def extensions():
    """So short a file is then extended too."""
    kept, write = [], building.write_extended
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("nsvindex._sources.text.values.REREAD_ROWS", 4)
        patch.setattr("nsvindex._sources.text.rows.FOOTER_LINES", 3)
        patch.setattr("nsvindex._sources.tracking.watch._FINE_TICK", 0)
        patch.setattr(building, "SPAN_LENGTH", 8)
        patch.setattr(building, "write_extended", lambda *all: kept.append(write(*all)))
        yield kept


def outcome(data, index):
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Series(data, column="v", time="t", index=index) as series,
        ):
            section = series.index._series_section()
            arrays = [section.read(name, 0, at[1]).tobytes() for name, at in section.places.items()]
            return series.index._facts.digest, section.description._replace(origin=None), arrays
    except (ValueError, TypeError) as error:
        return str(error)


def check_growth(folder, table, cuts, form, ending, in_folder):
    lines = [LINES[form](*row) + ending for row in table]
    header = "" if form == "json" else LINES[form]("t", "v") + ending
    (data := folder / "data").mkdir()
    bounds = sorted({0, len(lines), *(min(cut, len(lines)) for cut in cuts)})
    for number, (start, stop) in enumerate(pairwise(bounds)):
        path = data / f"{number // 2 * in_folder}.{'jsonl' if form == 'json' else 'csv'}"
        text = header * (not path.exists()) + "".join(lines[start:stop])
        with path.open("a", newline="", encoding="utf-8") as file:
            file.write(text)
        asked = data if in_folder else path
        assert outcome(asked, folder / "kept.nsv") == outcome(asked, None)


def test_extended_equals_built_anew(extensions, tmp_path_factory):
    plain = [[str(10**15 + row), str(row % 7)] for row in range(60)]

    def with_cells(middle, last):
        return [*plain[:25], [plain[25][0], middle], *plain[26:-1], [plain[-1][0], last]]

    @settings(max_examples=50)
    @given(
        rows(),
        st.lists(st.integers(12, 90), min_size=1, max_size=3),
        st.sampled_from(list(LINES)),
        st.sampled_from(["\n", "\r\n"]),
        st.booleans(),
    )
    @example(with_cells("2,5", "1.234"), [59], ",", "\n", False)
    @example(with_cells("1.364", "2,5"), [59], ",", "\n", False)
    @example(with_cells("$5.5", "€600.5"), [59], ",", "\n", False)
    @example([[str(10**15), "1"]] * 40 + [["5", "2"]], [40], ",", "\n", False)
    def check(table, cuts, form, ending, in_folder):
        check_growth(tmp_path_factory.mktemp("grown"), table, cuts, form, ending, in_folder)

    check()
    assert len(extensions) > 5


def test_advice_outlasts_an_extension(tmp_path):
    (data := tmp_path / "a.csv").write_text("t,v\n" + f"{10**15},1\n" * 5000)
    files = []
    for name, row in (("kept", ""), ("kept", "5,2\n"), ("fresh", "")):
        with data.open("a") as file:
            file.write(row)
        with pytest.warns(UserWarning, match="time_unit='us'"):
            Series(data, column="v", time="t", index=tmp_path / name).close()
        files.append((tmp_path / name).read_bytes())
    assert files[1] == files[2]
