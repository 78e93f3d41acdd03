"""Several files as one series."""

import glob
import io
import os
import re

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

import nsvindex
from nsvindex._sources.base import ReadOptions
from nsvindex._sources.opening import named_paths, open_source
from tests.sources.files.samples import CSV, FORMATS, VALUES, saved, write_parquet
from tests.support.sources import read

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def parts(file_of):
    def write(*columns):
        return [
            file_of(saved(write_parquet, {"v": column}), f"d/part-{number}.parquet")
            for number, column in enumerate(columns)
        ]

    return write


def test_numbers_in_names_sort_as_numbers(parts, file_of, tmp_path):
    paths = parts(*([number] for number in range(11)))
    for stray in ("_SUCCESS", ".part-0.crc", "v.nsv", "_temporary/part-0.parquet"):
        file_of(b"x", f"d/{stray}")
    for source in (tmp_path / "d", str(tmp_path / "d/part*"), list(map(str, paths))):
        with pytest.warns(UserWarning, match=r"part-2.parquet before .*part-10.* pyarrow"):
            assert read(source) == list(range(11))
    dataset = ds.dataset(sorted(paths))
    for source in (dataset, sorted(paths)):
        with pytest.warns(UserWarning, match="as given"):
            assert read(source) == dataset.to_table()["v"].to_pylist()
    assert read(paths[::-1]) == list(range(10, -1, -1))


def test_a_partitioned_dataset(tmp_path):
    table = pa.table({"year": [1, 1, 2, 2], "v": VALUES})
    ds.write_dataset(
        table, tmp_path, format="parquet", partitioning=["year"], partitioning_flavor="hive"
    )
    dataset = ds.dataset(tmp_path, partitioning="hive")
    assert read(tmp_path) == read(dataset, column="v") == VALUES
    assert read(dataset, column="year") == [1, 1, 2, 2]
    filtered = dataset.filter(ds.field("v") > 3)
    assert read(filtered, column="v") == [5, 9]
    assert (len(named_paths(dataset)), named_paths(filtered)) == (2, None)


def test_formats_may_differ(file_of):
    paths = [file_of(FORMATS[kind](VALUES), f"a.{kind}") for kind in ("csv", "parquet", "jsonl")]
    assert read(paths, missing=9) == [5, 1, None, 3] * 3
    with pytest.raises(ValueError, match=r"a\.csv.* no column 'w'"):
        read(paths, column="w")


def times(ticks, unit, zone=None):
    return pa.array(ticks, pa.timestamp(unit, zone))


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (([1, None], [0.5], np.float32([0.25])), [1, None, 0.5, 0.25]),
        ((np.int8([-1]), np.int64([]), [None], np.uint32([2**32 - 1])), [-1, None, 2**32 - 1]),
        (([None], times([1], "ms"), times([1], "us")), [None, *np.array([1000, 1], "M8[us]")]),
        ((["b"], ["aa", None]), ["b", "aa", None]),
    ],
)
def test_types_that_differ(columns, expected, parts):
    assert read(parts(*columns)) == expected


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([2**53 + 1], [0.5]), "cannot hold exactly"),
        (([2**63 - 1], np.uint64([2**63])), "cannot hold exactly"),
        ((times([10**14], "ms"), times([1], "ns")), "cannot hold exactly"),
        ((times([1], "ms"), times([1], "ms", "UTC")), "cannot be compared"),
        ((times([1], "ms"), [1]), "cannot be compared"),
        (([1], ["a"]), "no order|cannot be compared"),
        (
            [pa.DictionaryArray.from_arrays([0], [label], ordered=True) for label in "ba"],
            "categories",
        ),
    ],
)
def test_types_that_cannot_meet(columns, message, parts):
    with pytest.raises((TypeError, ValueError), match=message):
        nsvindex.build(parts(*columns))


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="counts open files")
def test_few_files_are_open_at_once(file_of):
    paths = [file_of(saved(np.save, [n, n]), f"{n:02}.npy") for n in range(60)]
    before = len(os.listdir("/proc/self/fd"))
    with open_source(paths, ReadOptions()) as source:
        assert source.piece_starts().tolist() == list(range(0, 120, 2))
        assert source.read(1, 119).values.tolist() == np.repeat(range(60), 2)[1:119].tolist()
        assert max(len(os.listdir("/proc/self/fd")) for _ in source.batches()) < before + 30


def test_a_folder_that_is_no_dataset(parts, file_of, tmp_path):
    parts([1], [2])
    file_of(CSV, "d/notes.csv")
    with pytest.raises(ValueError, match="pattern") as caught:
        read(tmp_path / "d")
    assert read(re.search("such as '(.*)'", str(caught.value))[1]) == [1, 2]
    file_of(b"{}", "d/_delta_log/0.json")
    with pytest.raises(ValueError, match="Delta Lake"):
        read(tmp_path / "d")


def test_names_or_values(file_of, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a", "b", "a.csv", "a[1].csv"):
        file_of(CSV, name)
    assert read("a[1].csv") == read(["a.csv"]) == VALUES
    for values in (["b", "a"], ["a.csv", "zebra"]):
        assert read(values) == values
    assert read(np.array(["a.csv"])) == read({"name": ["a.csv"]}) == ["a.csv"]
    with pytest.warns(UserWarning, match="names themselves"):
        assert read(["x.csv", "y.csv"]) == ["x.csv", "y.csv"]
    for mistake in (["a.csv", "typo.csv"], "typo*.csv"):
        with pytest.raises(FileNotFoundError, match="typo"):
            read(mistake)
    for unordered in (tmp_path.glob("*.csv"), glob.iglob("*.csv")):
        with pytest.raises(TypeError, match="pass a list"):
            read(unordered)
    with pytest.raises(TypeError, match="by their paths"):
        read([io.BytesIO(CSV)])
    with pytest.warns(UserWarning, match="lines of a file"):
        assert read(f"{n}\n" for n in (10, 9)) == ["10\n", "9\n"]


def test_text_files_are_compared_by_their_true_values(file_of):
    contents = [b"v\n1.25\n", b"v\n", b"v\n3\n", b"v\nNA\n"]
    paths = [file_of(content, f"{number}.csv") for number, content in enumerate(contents)]
    assert read(paths, column="v") == [1.25, 3, None]
    days = [file_of(b"v\n01/02/2024\n", "a.csv"), file_of(b"v\n13/01/2024\n", "b.csv")]
    with pytest.raises(ValueError, match="date_order="):
        read(days)
    assert nsvindex.build(days, date_order="dmy").argmin() == 1
