"""The same values in each format, written by that format's usual library."""

import bz2
import gzip
import io
import json
import lzma
import zipfile

import numpy as np
import pyarrow as pa
from pyarrow import feather, ipc, parquet

VALUES = [5, 1, 9, 3]
CSV = b"v\n5\n1\n9\n3\n"


def saved(save, *arguments, **named):
    file = io.BytesIO()
    save(file, *arguments, **named)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


COMPRESSORS = {
    "gz": lambda content: gzip.compress(content, mtime=0),
    "bz2": bz2.compress,
    "xz": lambda content: lzma.compress(content, preset=0),
    "zst": lambda content: pa.compress(content, "zstd", asbytes=True),
    "zip": lambda content: zipped({"data": content}),
}


def write_parquet(file, table, **options):
    parquet.write_table(pa.table(table), file, **options)


def write_arrow_file(file, table, **options):
    feather.write_feather(pa.table(table), file, **options)


def write_arrow_stream(file, table):
    table = pa.table(table)
    with ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table, max_chunksize=2)


def write_hdf5(file, datasets, **options):
    import h5py

    with h5py.File(file, "w") as root:
        for name, values in datasets.items():
            root.create_dataset(name, data=values, **options)


def write_netcdf(file, values):
    from scipy.io import netcdf_file

    # Closing it would close the file too.
    dataset = netcdf_file(file, "w")
    dataset.createDimension("t", len(values))
    dataset.createVariable("v", "i4", ["t"])[:] = values
    dataset.flush()
    dataset.fp = io.BytesIO()


def write_audio(file, values, format="WAV", subtype=None):
    import soundfile

    soundfile.write(file, values, 8000, subtype, format=format)


def write_workbook(file, sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)


def json_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records).encode()


FORMATS = {
    "csv": lambda values: ("v\n" + "".join(f"{value}\n" for value in values)).encode(),
    "npy": lambda values: saved(np.save, values),
    "npz": lambda values: saved(np.savez, v=values),
    "parquet": lambda values: saved(write_parquet, {"v": values}, row_group_size=3),
    "arrow": lambda values: saved(write_arrow_file, {"v": values}, chunksize=3),
    "arrows": lambda values: saved(write_arrow_stream, {"v": values}),
    "h5": lambda values: saved(write_hdf5, {"run/v": values}, chunks=(2,), compression="gzip"),
    "nc": lambda values: saved(write_netcdf, values),
    "wav": lambda values: saved(write_audio, np.int16(values)),
    "flac": lambda values: saved(write_audio, np.int16(values), "FLAC"),
    "jsonl": lambda values: json_lines({"v": value} for value in values),
    "xlsx": lambda values: saved(write_workbook, {"a": [["v"], *([value] for value in values)]}),
}


class Pipe(io.RawIOBase):
    """Cannot seek, and gives a little at a time."""

    def __init__(self, content):
        self._content = io.BytesIO(content)

    def readable(self):
        return True

    def readinto(self, buffer):
        return self._content.readinto(memoryview(buffer)[:1000])
