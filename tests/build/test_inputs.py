"""Every kind of input gives the bytes of a plain array in the same order."""

import array
import gzip
import io
import json
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from importlib import import_module
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import nsvindex
from nsvindex._build import ordered

RANKS = np.random.default_rng(0).integers(0, 50, 3000)
GAPS = (RANKS % 7 == 3) | (np.arange(3000) < 40)
LABELS = [f"label {number}" for number in range(50, 0, -1)]


def built(values, **options):
    return bytes(nsvindex.build(values, **options))


def with_gaps(convert=int):
    return [None if gap else convert(int(rank)) for rank, gap in zip(RANKS, GAPS, strict=True)]


def huge(rank):
    """Neighbours that float64 cannot tell apart."""
    return 2**62 + rank


def text(rank):
    return f"a text of some length, é{rank:06}"


class OnlyLess:
    def __init__(self, rank):
        self.rank = rank

    def __lt__(self, other):
        return self.rank < other.rank


class Unpicklable(OnlyLess):
    def __reduce__(self):
        raise TypeError("cannot be pickled")


MASKED = np.ma.array(RANKS, mask=GAPS)
FLOATS = np.where(GAPS, np.nan, RANKS)
TIMES = np.where(GAPS, np.datetime64("NaT"), RANKS.astype("M8[ms]"))
SOURCES = {
    "numpy": {
        "masked": lambda np: MASKED,
        "masked text": lambda np: np.ma.array([text(rank) for rank in RANKS], mask=GAPS),
        "swapped and strided": lambda np: np.repeat(FLOATS.astype(">f4"), 2)[::2],
        "times": lambda np: TIMES,
        "null strings": lambda np: np.array(with_gaps(text), np.dtypes.StringDType(na_object=None)),
        "list": lambda np: with_gaps(huge),
        "iterator": lambda np: iter(with_gaps()),
        "array module": lambda np: array.array("d", FLOATS),
        "mapping": lambda np: {"a": FLOATS},
    },
    "pandas": {
        "nullable": lambda pd: pd.Series(with_gaps(huge), dtype="Int64"),
        "frame": lambda pd: pd.DataFrame({"a": FLOATS}),
        "index": lambda pd: pd.Index(FLOATS),
        "zoned": lambda pd: pd.Series(TIMES).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        "text": lambda pd: pd.Series(with_gaps(text), dtype="string"),
        "ordered": lambda pd: pd.Series(
            pd.Categorical(with_gaps(LABELS.__getitem__), LABELS, ordered=True)
        ),
    },
    "polars": {
        "nullable": lambda pl: pl.Series(with_gaps(huge)),
        "frame": lambda pl: pl.DataFrame({"a": with_gaps(float)}),
        "text": lambda pl: pl.Series(with_gaps(text)),
        "decimal": lambda pl: pl.Series(with_gaps(Decimal)),
        "enum": lambda pl: pl.Series(with_gaps(LABELS.__getitem__), dtype=pl.Enum(LABELS)),
        "categorical": lambda pl: pl.Series(with_gaps(text), dtype=pl.Categorical),
    },
    "pyarrow": {
        "nullable": lambda pa: pa.array(with_gaps(huge)),
        "chunked": lambda pa: pa.chunked_array([FLOATS[:7], FLOATS[:0], FLOATS[7:]]),
        "table": lambda pa: pa.table({"a": TIMES}),
        "reader": lambda pa: pa.table({"a": with_gaps()}).to_reader(100),
        "binary": lambda pa: pa.array(with_gaps(lambda rank: text(rank).encode())),
        "dictionary": lambda pa: pa.array(with_gaps(text)).dictionary_encode(),
    },
    "xarray": {
        "array": lambda xr: xr.DataArray(FLOATS),
        "dataset": lambda xr: xr.Dataset({"a": ("x", TIMES)}, {"x": np.arange(3000)}),
    },
    "zarr": {"array": lambda zarr: zarr.create_array({}, data=FLOATS, chunks=(700,))},
}


@pytest.mark.parametrize(
    ("library", "kind"), [(library, kind) for library in SOURCES for kind in SOURCES[library]]
)
def test_objects(library, kind):
    assert built(SOURCES[library][kind](pytest.importorskip(library))) == built(FLOATS)


def test_h5py(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("numbers", data=MASKED.filled(-1), chunks=(700,), compression="gzip")
        file["text"] = [item or "" for item in with_gaps(text)]
        assert built(file["numbers"], missing=-1) == built(FLOATS)
        assert built(file, column="text", missing="") == built(FLOATS)


def test_files(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(np.column_stack([RANKS, FLOATS])))
    np.savez_compressed(tmp_path / "a.npz", ranks=RANKS, floats=FLOATS)
    FLOATS.astype(">f4").tofile(tmp_path / "a.raw")
    rows = "".join(f"{row},{value}\n" for row, value in enumerate(FLOATS))
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(f"row,value\n{rows}".encode(), mtime=0))
    assert built(tmp_path / "a.npy", column=1) == built(FLOATS)
    assert built(tmp_path / "a.npz", column="floats") == built(FLOATS)
    assert built(tmp_path / "a.raw", dtype=">f4") == built(FLOATS)
    assert built(tmp_path / "a.csv.gz", column="value") == built(FLOATS)


def test_parquet(tmp_path):
    table = pytest.importorskip("pyarrow").table({"a": with_gaps(huge)})
    import_module("pyarrow.parquet").write_table(table, tmp_path / "a.parquet", row_group_size=700)
    assert built(tmp_path / "a.parquet") == built(FLOATS)


RISE = np.arange(3000)
SHAPES = {
    "noise": RANKS,
    "rising": RISE,
    "falling": RISE[::-1],
    "rise then drop": np.where(RISE < 2900, RISE, RANKS * 50),
    "fall then rise": abs(RISE - 1700) // 2,
}
SLOW_TYPES = {
    "str": lambda ranks: np.array([text(rank) for rank in ranks]),
    "wide str": lambda ranks: np.array([text(rank) for rank in ranks], "U80"),
    "StringDType": lambda ranks: np.array([text(rank) for rank in ranks], "T"),
    "str of many lengths": lambda ranks: ["a" * (rank // 10) + str(rank % 10) for rank in ranks],
    "bytes": lambda ranks: np.array([text(rank).encode() for rank in ranks]),
    "bytes ending in zeros": lambda ranks: [bytes(rank) for rank in ranks],
    "str ending in zeros": lambda ranks: ["\0" * rank for rank in ranks],
    "longdouble": lambda ranks: 1 + np.array(ranks, np.longdouble) * np.finfo(np.longdouble).eps,
    "long integers": lambda ranks: [2**70 + rank for rank in ranks],
    "fractions": lambda ranks: [Fraction(rank, 3) for rank in ranks],
    "tuples": lambda ranks: [("key", *divmod(rank, 10)) for rank in ranks],
    "only less": lambda ranks: [OnlyLess(rank) for rank in ranks],
    "unpicklable": lambda ranks: [Unpicklable(rank) for rank in ranks],
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", SLOW_TYPES)
def test_the_slower_path_across_many_parts(kind, shape, monkeypatch):
    monkeypatch.setattr(ordered, "MIN_PART_LENGTH", 128)
    values = SLOW_TYPES[kind](SHAPES[shape].tolist())
    for sides in ("both", "max"):
        options = {"block_size": 4, "sides": sides}
        assert built(values, **options) == built(SHAPES[shape], **options)


def test_the_slower_path_with_whole_parts_missing():
    ranks = np.tile(np.arange(20_000.0), 3)
    ranks[:9000] = ranks[22_000:41_000] = np.nan
    assert built(ranks.astype(np.longdouble)) == built(ranks)
    assert built([None if rank != rank else OnlyLess(rank) for rank in ranks]) == built(ranks)


class ByIdentity:
    def __lt__(self, other):
        return id(self) < id(other)


@pytest.mark.parametrize("wrap", [lambda item: item, lambda item: ("key", (item,))])
def test_objects_on_a_deep_stack_are_not_copied(wrap, monkeypatch):
    monkeypatch.setattr(ordered, "MIN_PART_LENGTH", 128)
    objects = sorted(ByIdentity() for _ in range(3000))
    ranks = SHAPES["rise then drop"]
    assert built([wrap(objects[rank]) for rank in ranks], block_size=4) == built(
        ranks, block_size=4
    )


def test_zoned_objects_compare_as_instants():
    start = datetime(2020, 10, 25, tzinfo=UTC)
    instants = [start + timedelta(minutes=3 * rank) for rank in RANKS.tolist()]
    assert built([at.astimezone(ZoneInfo("Europe/Berlin")) for at in instants]) == built(RANKS)


def written(dtype, *chunks):
    with nsvindex.Writer(file := io.BytesIO(), dtype) as writer:
        for chunk in chunks:
            writer.append(chunk)
    return file.getvalue()


def test_a_writer_takes_python_times():
    days = with_gaps(lambda rank: date(2020, 1, 1) + timedelta(rank))
    times = with_gaps(lambda rank: datetime(2020, 1, 1) + timedelta(rank))
    assert written("M8[s]", days[:1000], np.array(times[1000:])) == built(FLOATS)
    assert written("m8[D]", with_gaps(timedelta)) == built(FLOATS)
    assert written(object, TIMES[:1000].astype("M8[ns]"), TIMES[1000:]) == built(FLOATS)
    with pytest.raises(ValueError, match="exactly"):
        written("M8[D]", [datetime(2020, 1, 1, 12)])


def test_a_writer_refuses_codes_that_change_their_meaning():
    pd = pytest.importorskip("pandas")
    low, high = (pd.Categorical(labels, ordered=True) for labels in (["a", "b"], ["c", "b"]))
    assert written("i1", low, low.add_categories("c")) == built([0, 1, 0, 1])
    for chunks in ((low, high), [pd.period_range("2020", periods=2, freq=unit) for unit in "YD"]):
        with pytest.raises(ValueError, match="disagree"):
            written("i8", *chunks)


def test_values_without_an_order():
    with pytest.raises(TypeError, match="no order"):
        built([object(), object()])
    with pytest.raises(TypeError, match="differ in a NaN"):
        built([(1.0, "a"), (np.nan, "b"), (0.0, "c")])
    assert built([("b", np.nan), ("a", 1.0)]) == built([1, 0])


def answers(index):
    positions = np.arange(len(index))
    return {
        "count": len(index),
        "count_missing": int((index.count_min(positions, positions + 1) == 0).sum()),
        "argmin": index.argmin(),
        "argmax": index.argmax(),
        "ties_at_min": index.count_min(),
        "ties_at_max": index.count_max(),
    }


def test_published_files(shared_data):
    folder = shared_data / "files"
    entries = json.loads((folder / "expected.json").read_bytes())["files"]
    assert {*entries, "expected.json"} == {path.name for path in folder.iterdir()}
    for name, entry in entries.items():
        cases = [({"column": entry["column"]}, entry)]
        if name.startswith("Isar"):
            with pytest.raises(ValueError, match=r"ambiguous.*decimal=','"):
                nsvindex.build(folder / name, column=entry["column"])
            cases[0][0]["decimal"] = ","
        if name.endswith(".zarr"):
            flattened = entry["also"]["tas flattened in C order, fill missing"]
            cases.append(({"column": "tas", "flatten": True}, flattened))
        for options, expected in cases:
            found = answers(nsvindex.build(folder / name, **options))
            assert found == {key: expected[key] for key in found}, name
