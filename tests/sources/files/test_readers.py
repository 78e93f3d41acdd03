"""What is particular to each format."""

import datetime as dt
import io
import re
import struct
import wave
import zipfile
from decimal import Decimal
from pathlib import Path

import duckdb
import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr

from nsvindex import Panel, Series
from nsvindex._sources.base import ReadOptions
from nsvindex._sources.formats import parquet
from nsvindex._sources.opening import open_source
from tests.sources.files.samples import (
    FORMATS,
    VALUES,
    json_lines,
    saved,
    write_arrow_file,
    write_audio,
    write_hdf5,
    write_parquet,
    write_workbook,
    zipped,
)
from tests.support.sources import describe, read


def test_parquet_row_groups(tmp_path):
    numbers = [2**62 + 1, None, 2**62, 4, 5]
    sizes = pd.Categorical(["l", "l", None, "m", "s"], ["s", "m", "l"], ordered=True)
    table = pa.table([pa.array(numbers), pa.array(sizes), pa.array("edcba")], ["a", "size", "a"])
    write_parquet(tmp_path / "a", table, row_group_size=2)
    assert read(tmp_path / "a", column=0) == numbers
    assert read(tmp_path / "a", column="size") == [2, 2, None, 1, 0]
    assert read(tmp_path / "a", column="2", missing="c") == ["e", "d", None, "b", "a"]


@pytest.mark.filterwarnings("error")
def test_parquet_can_lose_the_order_of_categories(tmp_path):
    path = tmp_path / "a"
    words = pd.Categorical(["high", "low"], ["low", "high"], ordered=True)
    table = pa.table({"words": words, "numbers": pd.Categorical([1, 2], [2, 1], ordered=True)})
    write_parquet(path, table)
    assert read(path, column="words") == [1, 0]
    with pytest.warns(UserWarning, match="'numbers' is lost .* compare by value"):
        assert read(path, column="numbers") == [1, 2]
    assert read(path, column="numbers", role="by") == [1, 2]
    write_parquet(path, table, use_dictionary=False)
    with pytest.warns(UserWarning, match="'words' is lost .* use_dictionary=False"):
        read(path, column="words")
    pl.DataFrame({"v": pl.Series(["high", "low"], dtype=pl.Enum(["low", "high"]))}).write_parquet(
        path
    )
    assert read(path) == [1, 0]
    with pq.ParquetWriter(path, table.schema, store_schema=False) as writer:
        writer.write(table)
        writer.add_key_value_metadata(pa.table(pd.DataFrame({"words": words})).schema.metadata)
    with pytest.warns(UserWarning, match="'words' is lost .* compare by value"):
        read(path, column="words")


def test_the_index_of_a_data_frame_is_not_the_default_column(tmp_path):
    pd.DataFrame({"a": [2, 1]}, index=["x", "y"]).to_parquet(tmp_path / "a")
    assert read(tmp_path / "a") == [2, 1]


def test_parquet_is_read_in_any_order(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "batch_length", lambda dtype: 3)
    times = pa.array(range(25), pa.timestamp("ms", "Asia/Tokyo"))
    write_parquet(tmp_path / "a", {"t": times}, row_group_size=10)
    with open_source(tmp_path / "a", ReadOptions()) as source:
        assert (source.name, str(source.zone)) == ("t", "Asia/Tokyo")
        assert source.piece_starts().tolist() == [0, 10, 20]
        for start, stop in np.sort(np.random.default_rng(0).integers(0, 25, (50, 2))).tolist():
            found = source.read(start, stop + 1).values.astype(int)
            assert found.tolist() == list(range(start, stop + 1))


def int96(times):
    return io.BytesIO(
        saved(write_parquet, {"t": times}, use_deprecated_int96_timestamps=True, store_schema=False)
    )


def test_int96_times():
    wide = np.array(["2020-01-01", "1500-01-01", "NaT", "9999-12-31"], "M8[us]")
    assert read(int96(wide)) == [wide[0], wide[1], None, wide[3]]
    fine = np.array([2, 1], "M8[ns]")
    assert read(int96(fine)) == list(fine)


def test_parquet_intervals_have_no_order(tmp_path):
    duckdb.sql(f"copy (select interval 1 day as d) to '{tmp_path / 'a.parquet'}'")
    with pytest.raises(TypeError, match="Interval have no order"):
        read(tmp_path / "a.parquet")


@pytest.mark.parametrize(
    "write", ["write_ipc", "write_ipc_stream", "write_parquet", "write_ndjson"]
)
def test_files_of_polars(write, tmp_path):
    getattr(pl.DataFrame({"s": ["b", "a"], "v": [2**62 + 1, None]}), write)(tmp_path / "a")
    assert read(tmp_path / "a", column="v") == [2**62 + 1, None]
    assert read(tmp_path / "a", column="s", dtype=str) == ["b", "a"]


@pytest.mark.parametrize("folder", ["~", "caf\udce9"])
@pytest.mark.parametrize("write", [write_parquet, write_arrow_file])
def test_folders_that_arrow_would_misread(write, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    try:
        Path(folder).mkdir()
    except OSError:
        pytest.skip("the file system allows only UTF-8")
    Path(folder, "a").write_bytes(saved(write, {"v": VALUES}))
    assert read(f"{folder}/a") == VALUES


def test_an_arrow_stream_without_its_end(piped):
    with pytest.warns(UserWarning, match="may be cut short"):
        assert read(piped(FORMATS["arrows"](VALUES)[:-8])) == VALUES


def test_a_damaged_offset_in_an_arrow_file(file_of):
    content = saved(write_arrow_file, {"s": ["abc", "defg", "h"]}, compression="uncompressed")
    damaged = content.replace(struct.pack("<3i", 3, 7, 8), struct.pack("<3i", 3, 2**30, 8))
    with pytest.raises(ValueError, match="as an Arrow file"):
        read(file_of(damaged))


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4"])
@pytest.mark.parametrize(
    "encoding",
    [
        {"_FillValue": 1e20},
        {"dtype": "i2", "_FillValue": -99, "scale_factor": -0.5, "add_offset": 3.0},
        {"dtype": "i2", "missing_value": 77, "scale_factor": np.float32(0.1)},
    ],
)
def test_netcdf_reads_as_in_xarray(kind, encoding, tmp_path):
    path, times = tmp_path / "a.nc", pd.date_range("2024-03-01", periods=4, freq="6h")
    coordinates = {"t": times, "height": 2.0, "lat": ("t", [1.0, 2, 3, 4])}
    dataset = xr.Dataset({"tas": ("t", [1.5, np.nan, 9.5, -4])}, coordinates)
    dataset.to_netcdf(path, format=kind, encoding={"tas": encoding}, unlimited_dims=["t"])
    expected = xr.load_dataset(path)["tas"].values
    assert read(path) == [None if value != value else value for value in expected.tolist()]
    assert (describe(path).name, describe(path).dtype.name) == ("tas", expected.dtype.name)
    assert read(path, column="t", true_values=True) == list(times.values)


def test_an_open_netcdf_dataset(tmp_path):
    import netCDF4

    path = tmp_path / "a.nc"
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_DATA") as dataset:
        dataset.createDimension("t", 3)
        dataset.createVariable("t", "i4", ["t"])[:] = [1, 2, 3]
        dataset.createVariable("v", "i4", ["t"], fill_value=-1)[:] = [4, -1, 2]
    assert read(path) == [4, None, 2]
    with netCDF4.Dataset(path) as dataset:
        assert read(dataset) == [4, None, 2]
        with pytest.raises(ValueError, match=r"no array 'w'.*0: 't', 1: 'v'"):
            read(dataset, column="w")


def test_the_datasets_of_an_hdf5_file(tmp_path):
    path = tmp_path / "a.h5"
    with h5py.File(path, "w", userblock_size=512) as root:
        root["run/a"], root["run/b"], root["x"] = [[1], [2]], [3, -1], ["b", "a"]
        root["table"] = np.array([(1, 2.5)], [("n", "i4"), ("price", "f4")])
        root["z"] = h5py.SoftLink("/run/a")
        root["run/b"].attrs["_FillValue"] = -1
    assert read(path, column="/run/a") == read(path, column=0) == read(path, column="z") == [1, 2]
    assert read(path, column="run/b") == [3, None]
    assert read(path, column="table/price") == [2.5]
    assert read(path, column="x") == [b"b", b"a"]
    with pytest.raises(ValueError, match="0: 'run/a', 1: 'run/b', 2: 'table'"):
        read(path, column="run")
    with h5py.File(path) as root:
        assert read(root, column="run/a") == read(root["run"], column=0) == [1, 2]
        assert read(root, column=2) == [b"b", b"a"]
        with pytest.warns(UserWarning, match="pass the file's path"):
            assert read(root, column="run/b") == [3, -1]
    with h5py.File(io.BytesIO(saved(write_hdf5, {"a/b/v": VALUES}))) as root:
        assert read(root) == read(root, column="a") == VALUES


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_samples_are_the_stored_integers(width):
    stored = [0, 255, 7] if width == 1 else [-(256**width // 2), 256**width // 2 - 1, -1]
    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setparams((1, width, 8000, 0, "NONE", ""))
        sound.writeframes(b"".join(n.to_bytes(width, "little", signed=width > 1) for n in stored))
    assert read(io.BytesIO(file.getvalue())) == stored


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64", "W64", "AIFF", "FLAC"])
def test_channels(kind, file_of):
    frames = np.random.default_rng(0).integers(-999, 999, (9000, 2), "i2")
    content = saved(write_audio, frames, kind)
    with pytest.raises(ValueError, match=r"2 channels.*column="):
        read(file_of(content))
    assert read(file_of(content), column="1") == frames[:, 1].tolist()
    with pytest.raises(ValueError, match="truncated"):
        read(file_of(content[:-4000]), column=0)


@pytest.mark.parametrize("size", [0xFFFFFFFF, 0x7FFFF000])
def test_a_wav_file_that_was_written_to_a_pipe(size, piped):
    content = bytearray(FORMATS["wav"](VALUES))
    content[4:8] = content[40:44] = struct.pack("<I", size)
    assert read(piped(content)) == VALUES


def test_a_recording_that_was_never_finished(piped):
    content = bytearray(FORMATS["wav"](VALUES))
    content[40:44] = bytes(4)
    with pytest.raises(ValueError, match="length is unknown"):
        read(piped(content))
    assert read(piped(FORMATS["wav"]([]))) == []


def test_json_lines(file_of, monkeypatch):
    monkeypatch.setattr("nsvindex._sources.text.decoding.BLOCK_BYTES", 9000)
    records = [{"step": step, "loss": 1.364} for step in range(1500)]
    records[-1] |= {"loss": float("nan"), "late": 2**63 + 1, "tags": [1]}
    path = file_of(b"\xef\xbb\xbf" + json_lines(records).replace(b"\n", b"\r\n") + b"\n")
    assert read(path, column="loss") == read(path, column=1) == [1.364] * 1499 + [None]
    assert read(path, column="late") == [None] * 1499 + [2**63 + 1]
    for column, message in ((None, "2 keys"), ("lost", "'loss', 'late'"), ("tags", "lists")):
        with pytest.raises(ValueError, match=message):
            read(path, column=column)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([None, True, False], [None, True, False]),
        ([2**53 + 1, None, -1], [2**53 + 1, None, -1]),
        ([float("-inf"), 0.1 + 0.2, float("nan")], [float("-inf"), 0.1 + 0.2, None]),
        ([1, 2.5, "3", None], [1, 2.5, 3, None]),
        (["2024-01-02T00:00:00Z", None], [np.datetime64("2024-01-02"), None]),
    ],
)
def test_the_values_of_json(cells, expected):
    assert read(io.BytesIO(json_lines({"v": cell} for cell in cells)), true_values=True) == expected


def numerals(*texts, key="k"):
    return io.BytesIO("".join(f'{{"{key}" : {text}, "v": 1}}\n' for text in texts).encode())


@pytest.mark.parametrize("keys", [["3.1", "3.10"], ["2", "2.0"], ["0", "-0"], ["100", "1e2"]])
def test_keys_of_json_stay_as_written(keys):
    assert list(Panel(numerals(*keys), column="v", by="k")) == keys
    assert read(numerals(*[keys[0]] * 1000, keys[1]), column="k", dtype=str)[-2:] == keys


@pytest.mark.parametrize("key", ["é (", r"\u00e9 ("])
@pytest.mark.parametrize(
    "text", ["1700000000.000000001", "-0.100000000000000000001", "1e-400", "9007199254740993"]
)
def test_numerals_of_json_that_no_double_holds(text, key):
    assert read(numerals("0.5", text, key=key), column="é (") == [0.5, Decimal(text)]


def test_formatted_times_of_json():
    file = numerals("20240131090000.5")
    series = Series(file, column="v", time="k", time_format="%Y%m%d%H%M%S.%f")
    assert series.max().time == np.datetime64("2024-01-31T09:00:00.5")


def test_ordinary_json_is_left_to_arrow(monkeypatch):
    monkeypatch.setattr("nsvindex._sources.formats.json_lines._cell", None)
    values = [0.1 + 0.2, -0.00012345678901234567, 1.2345678901234567e-20, 1700000000.1234567, 3]
    records = [{"k": 7, "t": 2**62 + at, "v": value} for at, value in enumerate(values)]
    content = json_lines(records).replace(b"}", b', "unread": 0.100000000000000000001}')
    assert read(io.BytesIO(content), column="v") == values
    assert read(io.BytesIO(content), column="t")[0] == 2**62
    assert read(io.BytesIO(content), column="k", dtype=str) == ["7"] * 5


@pytest.mark.parametrize("line", [b"[1]", b'{"v": ', b"[" * 100_000])
def test_a_bad_line_of_json(line):
    with pytest.raises(ValueError, match=r"line 3 .* no JSON object"):
        read(io.BytesIO(b'{"v": 1}\n{"v": 2}\n' + line))


def test_a_sheet_is_judged_as_text_is(file_of):
    times = [dt.datetime(2024, 1, 1), dt.datetime(2024, 1, 1, 12), dt.datetime(2024, 1, 2)]
    spans = [dt.timedelta(hours=30), dt.timedelta(minutes=5), dt.timedelta(seconds=1)]
    rows = [[], [None, "Water levels"], [], [None, "when", "level", "span"]]
    rows += [[None, *row] for row in zip(times, [1.364, "#N/A", 990], spans, strict=True)]
    path = file_of(
        saved(write_workbook, {"empty": [], "levels": [*rows, [], [None, "Source: us"]]})
    )
    assert read(path, column="level") == read(path, column=2, decimal=",") == [1.364, None, 990]
    assert read(path, column="level", skip_rows=3) == [1.364, None, 990]
    assert read(path, column="when", true_values=True) == list(map(np.datetime64, times))
    assert read(path, column="span", true_values=True) == list(map(np.timedelta64, spans))


def test_a_sheet_too_sparse_to_hold():
    content = saved(write_workbook, {"a": [[1], *[[]] * 50_000, {"XFD": 1}]})
    with pytest.raises(ValueError, match="limit"):
        read(io.BytesIO(content))


def test_choosing_a_sheet(file_of):
    path = file_of(saved(write_workbook, {"a": [[1], [2]], "b": [[3], [4]], "c": []}))
    with pytest.raises(ValueError, match=r"sheet=, by name or number: 0: 'a', 1: 'b'"):
        read(path)
    assert read(path, sheet="b") == read(path, sheet="1") == [3, 4]
    with pytest.raises(ValueError, match=r"sheet 'c' .* is empty"):
        read(path, sheet="c")


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64", "W64", "AIFF", "FLAC"])
def test_truncated_audio_after_long_metadata(kind, tmp_path):
    import soundfile

    path = tmp_path / "a"
    with soundfile.SoundFile(path, "w", 8000, 1, "PCM_16", format=kind) as sound:
        if kind != "W64":
            sound.title, sound.comment, sound.artist = "t" * 701, "c" * 700, "a" * 700
        sound.write(np.linspace(0, 0.9, 3000))
    assert (len(read(path)), describe(path).rate) == (3000, 8000)
    path.write_bytes(path.read_bytes()[:-2])
    with pytest.raises(ValueError, match="truncated"):
        read(path)


def with_parts(content, change):
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        return zipped(dict(change(name, book.read(name)) for name in book.namelist()))


@pytest.mark.parametrize("rename", [str.upper, lambda name: name.replace("/", "\\")])
def test_unusual_part_names(rename, file_of):
    content = with_parts(FORMATS["xlsx"](VALUES), lambda name, part: (rename(name), part))
    assert read(file_of(content)) == VALUES


@pytest.mark.parametrize(("result", "expected"), [(b"<v/>", None), (b"", None), (b"<v>0</v>", 0)])
def test_a_formula_without_a_result(result, expected, file_of):
    content = saved(write_workbook, {"a": [["id", "v"], [0, 1], [1, "=100*3"], [2, 4]]})

    def book(result):
        empty = re.compile(rb"<v ?/>|<v></v>")
        return file_of(with_parts(content, lambda name, part: (name, empty.sub(result, part))))

    with pytest.warns(UserWarning, match="without a saved result, as in cell B3"):
        assert read(book(result), column="v") == [1, expected, 4]
    assert read(book(result), column="id") == [0, 1, 2]
    assert read(book(b"<v>300</v>"), column="v") == [1, 300, 4]


def test_negative_and_long_durations(file_of):
    spans = [dt.timedelta(hours=hours, milliseconds=250) for hours in (-1.5, 200_000, -0.25, 0)]
    path = file_of(saved(write_workbook, {"a": [["v"], *([span] for span in spans)]}))
    assert read(path, true_values=True) == list(map(np.timedelta64, spans))


@pytest.mark.parametrize("epoch", [dt.datetime(1899, 12, 30), dt.datetime(1904, 1, 1)])
@pytest.mark.parametrize("hours", [(2, -1, 3), (22, 23, 24), (30.5, -25.25, 0), (-1, -2)])
def test_times_beyond_the_clock(hours, epoch, tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active["B2"], book.active["C2"] = "v", "n"
    for row, hour in enumerate(hours, 3):
        book.active.cell(row, 2, hour / 24).number_format = "h:mm"
        book.active.cell(row, 3, -row)
    book.save(tmp_path / "a.xlsx")
    expected = [np.timedelta64(dt.timedelta(hours=hour)) for hour in hours]
    assert read(tmp_path / "a.xlsx", column="v", true_values=True) == expected
    assert read(tmp_path / "a.xlsx", column="n")[0] == -3


def test_times_whose_sign_cannot_be_told(file_of):
    content = saved(write_workbook, {"a": [["v"], [dt.time(23)], [dt.time(2)]]})
    bare = with_parts(content, lambda name, part: (name, re.sub(rb' r="\w+"', b"", part)))
    with pytest.warns(UserWarning, match="-1:00 is read as 23:00"):
        assert read(file_of(bare)) == read(file_of(content))


@pytest.mark.parametrize("step", [1, -1])
def test_a_json_key_that_is_nested_in_some_lines_and_dotted_in_others(step, file_of):
    records = [{"a": {"b": {"c": 1}}}, {"a": {"b.c": 2}}, {"a.b": {"c": 3}}, {"a.b.c": 4}]
    assert read(file_of(json_lines(records[::step])), column="a.b.c") == [1, 2, 3, 4][::step]


def test_json_lines_whose_first_key_has_a_quote(file_of):
    assert read(file_of(json_lines([{'rain (")': 1}, {'rain (")': 5}]))) == [1, 5]


def test_a_json_document_names_the_list_of_its_rows(file_of):
    rows = [{"t": 1, "v": 7}, {"t": 2, "v": 9}]
    document = file_of(json_lines([{"v": {"notes": [{"v": "x"}], "my data": [{"rows": rows}]}}]))
    with pytest.raises(ValueError, match=re.escape("""jq -c '.v."my data"[].rows[]' does""")):
        Series(document, column="v", time="t")
    assert Series(file_of(json_lines(rows)), column="v", time="t").max().time == 2


def test_several_recordings_have_a_rate_if_they_agree(tmp_path):
    def record(name, rate, sample):
        with wave.open(str(tmp_path / name), "wb") as file:
            file.setparams((1, 2, rate, 0, "NONE", ""))
            file.writeframes(struct.pack("<2h", sample, 0))

    record("1.wav", 1000, 1)
    record("2.wav", 1000, 9)
    assert Series(tmp_path, rate="auto").max().time == np.timedelta64(2, "ms")
    record("3.wav", 8000, 5)
    with pytest.raises(ValueError, match="rate"):
        Series(tmp_path, rate="auto")
