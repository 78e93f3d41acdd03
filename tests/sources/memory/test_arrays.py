"""NumPy arrays, sliceable objects, sequences and `missing=`."""

import array
import itertools
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from uuid import UUID

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nsvindex._sources import base, grids
from nsvindex._sources.base import BATCH_LENGTH, Batch
from nsvindex._sources.memory import sequences
from nsvindex._sources.missing import mark_missing
from tests.support.sources import as_list, batches, describe, read

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


@pytest.mark.parametrize(
    "dtype", ["?", "u1", ">i4", "u8", "f2", "g", "M8[s]", ">m8[D]", "U3", "S3"]
)
def test_arrays_are_passed_on_as_views(dtype):
    values = np.arange(20).astype(dtype)[::-3]
    assert read(values) == list(values)
    assert np.shares_memory(batches(values)[0].values, values)


def test_batches_are_bounded_in_length_and_bytes():
    long = np.broadcast_to(np.int8(1), 2 * BATCH_LENGTH + 5)
    assert [len(batch.values) for batch in batches(long)] == [BATCH_LENGTH, BATCH_LENGTH, 5]
    wide = np.broadcast_to(np.array("x" * 1000), 100_000)
    assert max(batch.values.nbytes for batch in batches(wide)) <= base.BATCH_BYTES
    assert batches(np.empty(0)) == []


def test_masks_and_nulls():
    assert read(np.ma.array([2**62 + 1, 2, 3], mask=[0, 1, 0]), missing=3) == [
        2**62 + 1,
        None,
        None,
    ]
    assert read(np.ma.array([1, 2])) == [1, 2]
    table = np.ma.array([[1, 2], [3, 4]], mask=[[0, 1], [0, 0]])
    assert read(table.T, flatten=True) == [1, 3, None, 4]
    records = np.ma.array([(1, 2), (3, 4)], dtype="i4,i4", mask=[(0, 1), (1, 0)])
    assert read(records, column="f1") == [None, 4]
    nulls = [None, np.nan, np.float32("nan"), np.datetime64("NaT"), Decimal("sNaN"), np.ma.masked]
    assert read(np.fromiter(["a", *nulls], object)) == ["a"] + [None] * 6
    assert read(np.ma.array(["a", 1j], dtype=object, mask=[0, 1])) == ["a", None]
    for null in (None, np.nan):
        strings = np.array(["b", null, "-"], np.dtypes.StringDType(na_object=null))
        assert read(strings, missing="-") == ["b", None, None]


def test_columns_and_fields():
    table = np.arange(6).reshape(3, 2)
    assert read(table, column=1) == read(table, column="1") == [1, 3, 5]
    assert read(table.view(np.matrix), column=0) == [0, 2, 4]
    assert read({"a": [1], "0": [2]}, column="0") == [2]
    assert read({"a": [1], "0": [2]}, column=0) == [1]
    assert read({"a": [1], "2020": [2]}, column=2020) == [2]
    assert read({1: [1], 0: [2]}, column=0) == [2]
    records = np.array([(1, [2, 3])], dtype=[("a", "i4"), ("b", "f4", 2)])
    assert read(records, column=1, flatten=True) == [2, 3]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (np.zeros((3, 2)), {}, "column from 0 to 1.*flatten"),
        (np.zeros((3, 2)), {"column": 2}, "no column 2"),
        (np.zeros((3, 2)), {"column": -1}, "no column -1"),
        (np.zeros((3, 2, 2)), {"column": 0}, "only a 2-D array"),
        (np.zeros(3), {"column": "x"}, "leave out column"),
        (np.zeros(()), {}, "single value"),
        (np.zeros(1, "i4,f4"), {}, "0: 'f0', 1: 'f1'"),
        ([(1, 2), (3, None)], {}, r"shape \(2, 2\).*flatten"),
        ([[[1, 2]], [[3, 4]]], {}, r"shape \(2, 1, 2\)"),
        ([np.zeros(2), np.zeros(3)], {}, "concatenate"),
        ([(1, 2), (3,)], {"column": 1}, "row 1"),
        ([np.datetime64("3000-01-01"), np.datetime64(1, "ns")], {}, "one unit"),
        (np.zeros(1), {"missing": "n/a"}, "not a number"),
        (np.zeros(1, "M8[s]"), {"missing": "n/a"}, "not a date"),
    ],
)
def test_unclear_input_gets_advice(source, options, message):
    with pytest.raises(ValueError, match=message):
        read(source, **options)


@pytest.mark.parametrize("source", [np.zeros(2, complex), [1, 2j], np.array([2j], object)])
def test_complex_numbers_get_advice(source):
    with pytest.raises(TypeError, match=r"abs\(values\)"):
        read(source)


def test_a_memmap_names_its_file(tmp_path):
    mapped = np.memmap(tmp_path / "a", "i4", "w+", shape=4)
    for view in (mapped, np.asarray(mapped)[1:], np.ma.array(mapped)):
        assert describe(view).paths == (tmp_path / "a",)


class Sliceable:
    def __init__(self, values, chunks=None):
        self.values, self.chunks, self.sizes = values, chunks, []
        self.dtype, self.shape = values.dtype, values.shape

    def __len__(self):
        return len(self.values)

    def __getitem__(self, key):
        self.sizes.append(self.values[key].size)
        return self.values[key]


@seeded
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(1, 7)), min_size=1, max_size=3), st.data())
def test_flatten_gives_c_order_for_any_chunks(axes, data):
    shape, chunks = zip(*axes, strict=True)
    values = np.asfortranarray(np.arange(np.prod(shape)).reshape(shape))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(base, "BATCH_LENGTH", data.draw(st.integers(1, 30)))
        patch.setattr(grids, "BATCH_BYTES", 8)
        for source in (values, Sliceable(values), Sliceable(values, chunks)):
            assert read(source, flatten=True) == list(range(values.size))


def test_read_takes_only_what_it_needs():
    source = Sliceable(np.broadcast_to(np.int8(7), 10**12))
    assert as_list(describe(source).read(10**12 - 3, 10**12)) == [7, 7, 7]
    assert sum(source.sizes) < 10


def test_h5py(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("table", data=np.arange(12).reshape(6, 2), chunks=(4, 1))
        file["records"] = np.array([(1, 2.5)], "i4,f4")
        file["words"] = ["b", "a"]
        file["empty"] = np.zeros(0)
        assert read(file["table"], column=1) == [1, 3, 5, 7, 9, 11]
        assert read(file["records"], column="f1") == [2.5]
        assert read(file, column="words") == [b"b", b"a"]
        assert read(file["empty"]) == []
        assert describe(file["words"]).paths == (tmp_path / "a.h5",)


@pytest.mark.parametrize(
    ("values", "dtype"),
    [
        ([], "?"),
        ([True, None], "?"),
        ([2**63 - 1, None, -(2**63)], "i8"),
        ([2**63, 1, None], "u8"),
        ([2**63, -1], "O"),
        ([2**53 + 1, 0.5, 2**53], "O"),
        ([1, 0.5, None, True], "f8"),
        ([np.float32(0.1), 0.1], "f8"),
        ([np.longdouble(1) / 3, 1], "g"),
        (["a\0", "a", None], "O"),
        ([Fraction(1, 3), Decimal("0.1")], "O"),
        ([(1, "a"), (1, "b")], "O"),
        ([(1, 2), (1,)], "O"),
        ([np.datetime64("2020-01-01"), None, np.datetime64(1, "ns")], "M8[ns]"),
        ([np.timedelta64(1, "s"), None], "m8[s]"),
        (range(5, -5, -3), "i8"),
        (range(0), "?"),
        (range(-(2**63), 2**63, 2**63 + 5), "i8"),
        (range(2**64 - 2, 2**64), "u8"),
        (range(2**64 - 1, 2**64 + 1), "O"),
        (array.array("h", [3, -1]), "i2"),
        (b"\x01\xff", "u1"),
    ],
)
def test_sequences_get_a_type_that_is_exact(values, dtype):
    assert read(values) == list(values)
    assert describe(values).dtype == dtype


def test_numpy_scalars_among_objects_compare_exactly():
    large, rounded, third = read([np.int64(2**53 + 1), np.float64(2**53), np.longdouble(1) / 3])
    assert large > rounded
    assert third == Fraction(*(np.longdouble(1) / 3).as_integer_ratio())


def test_numbers_beside_text():
    with pytest.raises(TypeError, match="mixes numbers with text such as '10'"):
        read([9, "NA", "10"], missing="NA")
    assert read([9, "NA", 10], missing="NA") == [9, None, 10]
    assert read([9, 10], missing="NA") == [9, 10]
    assert read(["b", "NA"], missing="NA") == ["b", None]


def test_tables_of_rows():
    assert read([("a", 2), ("b", None)], column=1) == [2, None]
    assert read([[2**63, -1], [3, 4]], flatten=True) == [2**63, -1, 3, 4]
    assert read((np.arange(size) for size in (2, 3)), flatten=True) == [0, 1, 0, 1, 2]
    assert read(iter(np.arange(4).reshape(2, 2)), column=1) == [1, 3]


@seeded
@given(st.lists(st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False), max_size=9))
def test_later_values_may_widen_the_type(values):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sequences, "OBJECT_BATCH_LENGTH", 2)
        assert read(values) == values
        assert read(iter(values)) == values


def test_a_long_iterable_stays_numeric():
    source = describe(itertools.chain(range(70_000), [0.5]))
    assert (source.dtype, source.length) == (np.float64, 70_001)


@pytest.mark.parametrize(
    ("values", "dtype", "marker", "marked"),
    [
        ([255, 0], "u1", -1, []),
        ([255, 0], "u1", 256, []),
        ([255, 0], "u1", np.int8(-1), []),
        ([1, 2], ">i4", 1.5, []),
        ([1, 2], ">i4", "2.0", [1]),
        ([1, 2], "i4", "nan", []),
        ([1, 2], "i4", "1e999999999", []),
        ([1, 2, 3], "i4", [1, "3"], [0, 2]),
        ([2**53, 2**53 + 1], "i8", float(2**53), [0]),
        ([2**64 - 2, 2**64 - 1], "u8", str(2**64 - 1), [1]),
        ([True, False], "?", "false", [1]),
        ([True, False], "?", 2, []),
        ([1e20, 1], "f4", 1e20, [0]),
        ([1e20, 1], ">f4", "1e20", [0]),
        ([np.inf, 0], "f2", 1e20, []),
        ([np.inf, 0], "f2", 1e-20, []),
        ([np.inf, 0], "f8", 10**400, []),
        ([np.inf, 0], "f4", "inf", [0]),
        ([-0.0, 1], "f8", 0, [0]),
        (["0.1", "1"], "g", "0.1", [0]),
        (["1970-01-01", "2000-01-01"], ">M8[s]", "2000-01-01", [1]),
        (["1970-01-01", "2000-01-01"], "M8[ns]", date(2000, 1, 1), [1]),
        (["1970-01-01", "2000-01-01"], "M8[s]", "0", [0]),
        (["2000-01-01"], "M8[D]", "2000-01-01T12", []),
        (["2000-01-01"], "M8[s]", "2000-01-01T01:00+01:00", [0]),
        (
            ["2000-01-01"],
            "M8[s]",
            datetime(2000, 1, 1, 2, tzinfo=timezone(timedelta(hours=2))),
            [0],
        ),
        ([253402214400 * 10**9 % 2**64 - 2**64], "M8[ns]", "9999-12-31", []),
        ([0], "M8[s]", "NaT", []),
        ([60, -1], "m8[s]", timedelta(minutes=1), [0]),
        ([60, -1], "m8[s]", -1, [1]),
        ([60, -1], "m8[s]", "00:01:00", [0]),
        ([1, 2, 3], "i4", np.array([[1], [3]]), [0, 2]),
        ([1, 2, 3], "i4", {"NA", 2, None}, [1]),
        (["-9", "NA", "b"], "U2", (-9, b"NA"), [0, 1]),
        (["-9", "NA", "b"], "O", (-9, "NA"), [0, 1]),
        ([datetime(2000, 1, 1, 1, tzinfo=timezone(timedelta(hours=1)))], "O", "2000-01-01", [0]),
        ([datetime(2000, 1, 1), datetime(2000, 1, 2)], "O", np.datetime64("2000-01-02"), [1]),
        (["NA", "N"], "U2", "NAN", []),
        (["NA", "N"], "S2", "NA", [0]),
        ([Decimal("-99.9"), 2**70], "O", -99.9, [0]),
        ([Decimal("-99.9"), 2**70, -99.9], "O", "-99.9", [0, 2]),
        ([date(2000, 1, 1), date(2000, 1, 2)], "O", "2000-01-02", [1]),
    ],
)
def test_mark_missing(values, dtype, marker, marked):
    mask = mark_missing(Batch(np.array(values, dtype)), marker).missing
    assert ([] if mask is None else np.flatnonzero(mask).tolist()) == marked


def test_a_tuple_may_be_a_marker_itself():
    values = [("a", 1), ("b", 2)]
    assert read(values, missing=("a", 1)) == read(values, missing=[("a", 1)]) == [None, ("b", 2)]


def test_markers_follow_the_type_of_python_values():
    assert read(iter(np.array([-999.9, 1], "f4")), missing=-999.9) == [None, 1]
    assert read([UUID(int=1)], missing=str(UUID(int=1))) == [None]


def test_a_netcdf_variable(tmp_path):
    with pytest.importorskip("netCDF4").Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("x", 3)
        variable = file.createVariable("a", "i2", ("x",), chunksizes=(2,))
        variable[:] = [-9999, 0, 5]
        variable.scale_factor = 0.1
        assert read(variable, column="a", missing=-999.9) == [None, 0, 0.5]
        assert describe(variable).piece_starts().tolist() == [0, 2]
        variable.units = "days since 2000-01-01"
        assert read(variable, true_values=True)[2] == np.datetime64("2000-01-01T12")


def test_a_senseless_marker_among_others_gets_a_warning():
    with pytest.warns(UserWarning, match="'NA' is not a number"):
        assert read(np.arange(2), missing=["NA", 1]) == [0, None]


@pytest.mark.parametrize("shape", [(4, 1), (1, 4), (1, 4, 1)])
def test_a_single_row_or_column_is_one_dimensional(shape):
    values = np.arange(4).reshape(shape)
    for source in (values, Sliceable(values, (2,) * len(shape)), values.tolist(), iter(values)):
        assert read(source) == [0, 1, 2, 3]
    assert describe(Sliceable(values, (2,) * len(shape))).piece_starts().tolist() == [0, 2]


@pytest.mark.parametrize(
    "source",
    [range(2**48 + 1), range(2**70), range(2**64, 2**64 + 2**49), np.broadcast_to(1, 2**49)],
)
def test_too_many_elements_are_refused_at_once(source):
    with pytest.raises(ValueError, match=r"at most 2\^48"):
        describe(source)


def test_mark_missing_leaves_the_given_mask_alone():
    mask = np.array([True, False, False])
    assert as_list(mark_missing(Batch(np.arange(3), mask), 2)) == [None, 1, None]
    assert mask.tolist() == [True, False, False]
