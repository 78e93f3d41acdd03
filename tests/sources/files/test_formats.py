"""What holds for every format, and how one is told from another."""

import io
import json
import pickle
import re
import sqlite3
import sys
import tarfile

import numpy as np
import pytest
import zarr
from scipy.io import loadmat, savemat

import nsvindex
from nsvindex._sources.base import ReadOptions
from nsvindex._sources.opening import open_source
from tests.sources.files.samples import (
    COMPRESSORS,
    CSV,
    FORMATS,
    VALUES,
    json_lines,
    saved,
    write_hdf5,
    zipped,
)
from tests.support.sources import describe, read

pytestmark = pytest.mark.filterwarnings("error")
MARKED = [name for name in FORMATS if name != "csv"]


@pytest.mark.parametrize("kind", FORMATS)
def test_every_way_in(kind, file_of, piped):
    content = FORMATS[kind](VALUES)
    after_a_prefix = io.BytesIO(b"prefix" + content)
    after_a_prefix.seek(6)
    compressed = file_of(COMPRESSORS["gz"](content), f"a.{kind}.gz")
    for source in (file_of(content), piped(content), after_a_prefix, compressed):
        assert read(source, missing=[9, "3"]) == [5, 1, None, None]
    assert read(file_of(content), true_values=True) == VALUES


@pytest.mark.parametrize("kind", ["npy", "parquet", "arrow", "h5", "nc", "wav", "flac"])
def test_random_access_to_a_path_or_a_shared_file_object(kind, file_of):
    content = FORMATS[kind](VALUES)
    for given in (file_of(content), io.BytesIO(content)):
        with open_source(given, ReadOptions()) as one, open_source(given, ReadOptions()) as other:
            assert one.read(2, 4).values.tolist() == [9, 3]
            assert other.read(1, 3).values.tolist() == [1, 9]
            assert one.read(0, 1).values.tolist() == [5]


@pytest.mark.parametrize("kind", [kind for kind in MARKED if kind not in ("jsonl", "xlsx")])
def test_content_wins_over_dtype(kind, file_of, piped):
    content = FORMATS[kind](VALUES)
    for source in (file_of(content, "a.bin"), piped(content)):
        with pytest.warns(UserWarning, match="dtype=.* does not apply"):
            assert read(source, dtype="u1") == VALUES


@pytest.mark.parametrize("kind", MARKED)
def test_a_truncated_file_is_refused(kind, file_of):
    content = FORMATS[kind](list(range(40)))
    with pytest.raises(ValueError, match="data"):
        read(file_of(content[:-13]))


@pytest.mark.parametrize("codec", COMPRESSORS)
def test_compression(codec, file_of, piped):
    compress = COMPRESSORS[codec]
    raw = np.array(VALUES, ">i2").tobytes()
    for content, options in ((CSV, {}), (CSV, {"dtype": "f4"}), (raw, {"dtype": ">i2"})):
        for source in (file_of(compress(content)), piped(compress(content))):
            assert read(source, **options) == VALUES
    with pytest.raises(ValueError, match="cannot read"):
        read(file_of(compress(CSV)[:-5]))


@pytest.mark.parametrize("codec", ["gz", "bz2", "xz", "zst"])
def test_every_stream_of_a_compressed_file_counts(codec, file_of):
    first, second = map(COMPRESSORS[codec], (CSV, b"7\n"))
    assert read(file_of(first + bytes(4 * (codec == "xz")) + second)) == [*VALUES, 7]
    with pytest.raises(ValueError, match="cannot read"):
        read(file_of(first + b"?" + second[1:]))


def test_compression_without_end(file_of):
    content = CSV
    for _ in range(6):
        content = COMPRESSORS["gz"](content)
    with pytest.raises(ValueError, match="over and over"):
        read(file_of(content))


def test_the_members_of_a_zip_file(file_of):
    extras = {"d/": "", "__MACOSX/d/._a.csv": "x", "README.txt": "x", "d/.DS_Store": "x"}
    assert read(file_of(zipped({"d/a.csv": CSV} | extras))) == VALUES
    with pytest.raises(ValueError, match=r"2 files \('a.csv', 'b.csv'\)"):
        read(file_of(zipped({"a.csv": CSV, "b.csv": CSV})))


def test_a_zip_file_with_two_zarr_stores(tmp_path, file_of):
    zarr.open_group(tmp_path / "store", mode="w").create_array("v", data=np.array(VALUES))
    files = [path for path in (tmp_path / "store").rglob("*") if path.is_file()]

    def members(root):
        return {f"{root}/{p.relative_to(tmp_path / 'store')}": p.read_bytes() for p in files}

    assert read(io.BytesIO(zipped(members("a.zarr")))) == VALUES
    with pytest.raises(ValueError, match=r"2 zarr stores \('a.zarr', 'old/b.zarr'\)"):
        read(file_of(zipped(members("a.zarr") | members("old/b.zarr"))))


@pytest.mark.parametrize(
    "content",
    [
        b"1.9\n2.1\n9.5\n3.7\n",
        b"# note\r\nv\r\n1.9\r\n2.1\r\n9.5\r\n3.7",
        "1.9\n2.1\n9.5\n3.7\n".encode("utf-16"),
    ],
)
def test_a_table_is_not_raw_values(content, file_of, piped):
    for source in (file_of(content, "a.dat"), file_of(content, "a.bin"), piped(content)):
        assert read(source, dtype="f4") == np.float32([1.9, 2.1, 9.5, 3.7]).tolist()


@pytest.mark.parametrize("dtype", ["u1", "<i2"])
@pytest.mark.parametrize(
    "content",
    [
        b"ACGTTGCA\nGGATCC\n",
        b"12345678",
        b"Call me\nIshmael\n",
        b"{}{}",
        b"BZh9ORC RIFF",
        b"\xff" * 64,
    ],
)
def test_printable_bytes_are_raw_values(content, dtype, file_of, piped):
    expected = np.frombuffer(content, dtype).tolist()
    assert read(file_of(content), dtype=dtype) == read(piped(content), dtype=dtype) == expected


def test_lines_of_numbers_as_single_bytes(file_of):
    with pytest.warns(UserWarning, match=r"name it \*\.bin"):
        assert read(file_of(CSV), dtype="u1") == VALUES
    assert read(file_of(CSV, "a.bin"), dtype="u1") == list(CSV)


def tarred(file):
    with tarfile.open(fileobj=file, mode="w") as archive:
        member = tarfile.TarInfo("a.csv")
        member.size = len(CSV)
        archive.addfile(member, io.BytesIO(CSV))


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table t (v)")
    content = connection.serialize()
    connection.close()
    return content


# The file, the advice, and what it gives to follow that.
ADVICE = [
    (saved(savemat, {"v": VALUES}), "scipy.io.loadmat", lambda path: loadmat(path)["v"]),
    (pickle.dumps(VALUES), "as .npy", lambda path: io.BytesIO(FORMATS["npy"](VALUES))),
    (saved(tarred), "unpack it", lambda path: io.BytesIO(CSV)),
    (database(), "as CSV", lambda path: io.BytesIO(CSV)),
    (bytes(nsvindex.build(VALUES)), "name the data", lambda path: VALUES),
    (json.dumps(VALUES).encode(), "json.load", lambda path: json.loads(path.read_bytes())),
    *(
        (
            json.dumps([{"v": value} for value in VALUES], indent=indent).encode(),
            "JSON Lines",
            lambda path: io.BytesIO(json_lines(json.loads(path.read_bytes()))),
        )
        for indent in (None, 2)
    ),
]


@pytest.mark.parametrize(("content", "advice", "follow"), ADVICE, ids=[row[1] for row in ADVICE])
def test_a_foreign_format_is_refused_whatever_the_options(content, advice, follow, file_of):
    path = file_of(content)
    for options in ({}, {"dtype": "u1"}, {"encoding": "cp1252"}):
        with pytest.raises(ValueError, match=advice) as caught:
            read(path, **options)
        assert "dtype" not in str(caught.value)
    assert read(follow(path)) == VALUES


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (np.int32(VALUES).tobytes(), {"dtype": "i4"}),
        (CSV.decode().encode("utf-16-le"), {"encoding": "utf-16"}),
    ],
)
def test_the_advice_for_unknown_bytes(content, options, file_of):
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        read(file_of(content))
    assert read(file_of(content), **options) == VALUES


@pytest.mark.parametrize("kind", ["npz", "h5"])
def test_the_advice_for_a_column_of_a_member(kind, file_of):
    path = file_of(
        FORMATS[kind]([[0, value] for value in VALUES]) if kind == "npz" else hdf5_table()
    )
    with pytest.raises(ValueError, match="column=") as caught:
        read(path, column="v")
    column = re.search(r"column='(.*?)'", str(caught.value))[1].replace("N", "1")
    assert read(path, column=column) == VALUES
    assert describe(path, column=column).name == "v/1"


def hdf5_table():
    return saved(write_hdf5, {"v": [[0, value] for value in VALUES], "w": [1]})


@pytest.mark.parametrize(
    ("kind", "module", "extra"),
    [
        ("h5", "h5py", "hdf5"),
        ("wav", "soundfile", "audio"),
        ("xlsx", "python_calamine", "excel"),
    ],
)
def test_a_missing_library_names_its_extra(kind, module, extra, file_of, monkeypatch):
    path = file_of(FORMATS[kind](VALUES))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"nsvindex\[{extra}\]"):
        read(path)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("csv", {"sheet": 0}),
        ("csv", {"flatten": True}),
        ("npy", {"header": False}),
        ("npz", {"skip_rows": 0}),
        ("parquet", {"delimiter": ";"}),
        ("jsonl", {"skip_footer": 1}),
        ("xlsx", {"encoding": "cp1252"}),
    ],
)
def test_an_option_that_cannot_apply(kind, options, file_of):
    with pytest.warns(UserWarning, match=f"{next(iter(options))}=.* does not apply") as caught:
        assert read(file_of(FORMATS[kind](VALUES)), **options) == VALUES
    assert len(caught) == 1


@pytest.mark.parametrize("kind", FORMATS)
def test_a_series_of_several_files(kind, file_of):
    paths = [file_of(FORMATS[kind](part), f"{part[0]}.{kind}") for part in (VALUES, [7, 2, 8, 4])]
    with nsvindex.Series(paths) as series:
        assert (series.max(3, 6).value, series.min(2, 8).position) == (7, 5)
