"""Uses each dependency once. Every file in the given folder holds 5, 1, 9, 3."""

import io
import sys
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import dask.array
import numpy as np
import pyarrow as pa
import pyarrow.dataset
import zarr
from pyarrow import feather, parquet

import nsvindex
from nsvindex import Series
from nsvindex._cli import main

VALUES = [5, 1, 9, 3]
EXPECTED = bytes(nsvindex.build(VALUES))


def check(source, **options):
    assert bytes(nsvindex.build(source, **options)) == EXPECTED, source


files = sorted(Path(sys.argv[1]).iterdir())
for path in files:
    check(path)
    check(io.BytesIO(path.read_bytes()))
    with nsvindex.Series(path) as series:
        assert (series.max().value, series.min(2, 4).value) == (9, 3), path

words = [str(value) for value in VALUES]
for column in (
    pa.array(words, pa.string_view()),
    pa.array([word.encode() for word in words], pa.binary_view()),
    pa.array(words).dictionary_encode(),
    pa.DictionaryArray.from_arrays([0, 1, 2, 3], pa.array(words, pa.string_view())),
    pa.DictionaryArray.from_arrays([2, 0, 3, 1], pa.array("dcba", pa.string_view()), ordered=True),
    pa.RunEndEncodedArray.from_arrays([1, 2, 3, 4], VALUES),
    pa.array(np.float16(VALUES)),
    pa.array(map(Decimal, VALUES)),
    pa.array(VALUES, pa.timestamp("us", "Europe/Paris")),
):
    check(column)
    feather.write_feather(pa.table({"v": column}), "a.arrow")
    check("a.arrow")

Path("parts").mkdir()
for number in range(2):
    times = pa.array(VALUES[2 * number :][:2], pa.timestamp("ms"))
    parquet.write_table(pa.table({"v": times}), f"parts/{number}.parquet", flavor="spark")
check("parts")
check(pyarrow.dataset.dataset("parts"))

days = [date(2024, 1, 1) + timedelta(value) for value in VALUES]
rows = [f'{day:%d.%m.%Y};{day}T12:00:00Z;"{day.day},5";x{day.day:02}\n' for day in days]
Path("a.csv").write_text("Title\n\nday;time;level;name\n" + "".join(rows))
for column, dtype in (("day", None), ("time", None), ("level", None), ("name", str)):
    check("a.csv", column=column, dtype=dtype)

for version in (2, 3):
    group = zarr.open_group(f"{version}.zarr", mode="w", zarr_format=version)
    group.create_array("v", data=np.array(VALUES), chunks=(3,))
    nsvindex.to_zarr(nsvindex.build(group), group, "index")
    check(f"{version}.zarr")
    assert nsvindex.open_zarr(group, "index").argmax() == 2

check(dask.array.from_array(np.array(VALUES), 3), progress=True)
assert nsvindex.build(VALUES, "a.nsv", metadata={"a": 1}).metadata == {"a": 1}
assert main(["plot", "a.nsv", str(files[0])]) == 0
with Series(VALUES) as series:
    assert b"bokeh.min.js" in build_opener(ProxyHandler({})).open(series.view().url).read()
print(len(files), "files")
