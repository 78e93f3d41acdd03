"""The table of formats. Content decides which one a file has, before its name or any option."""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Callable
from typing import NamedTuple

from ..files.streams import File
from ..keywords import ARRAY_KEYWORDS, CELL_KEYWORDS, KEYWORDS, TABLE_KEYWORDS, TEXT_KEYWORDS


class Format(NamedTuple):
    name: str
    # A pattern for the first bytes, or a test. Raw values must not meet it by chance.
    mark: bytes | Callable[[File], bool]
    # "module.function" within `_sources`. It takes the file and the options, and gives a Table or,
    # if the format only wraps another, the File inside. Without a reader, `advice` says what to do.
    reader: str = ""
    # The keywords that the reader uses.
    keywords: tuple[str, ...] = KEYWORDS
    advice: str = ""
    # Programs write to such a file through a map.
    in_place: bool = False
    # A function like `reader`, from a path and some columns to the other files that they depend on.
    links: str = ""

    def marks(self, file: File) -> bool:
        if isinstance(self.mark, bytes):
            return re.match(self.mark, file.head, re.DOTALL) is not None
        return self.mark(file)


def _is_parquet(file: File) -> bool:
    if not file.head.startswith(b"PAR1"):
        return False
    if re.match(rb"PAR1\x15[\0-\x06][\x15\x19]", file.head):
        return True
    if not file.stream.seekable() or len(file.head) < 12:
        return False
    file.stream.seek(-4, io.SEEK_END)
    tail = file.stream.read()
    file.stream.seek(0)
    return tail == b"PAR1"


def _is_arrow_stream(file: File) -> bool:
    """It has no mark but -1, so follow the first message as far as its version and its kind."""
    try:
        marker, _, root = struct.unpack_from("<iiI", file.head)
        table = 8 + root
        fields = table - struct.unpack_from("<i", file.head, table)[0]
        version, kind = struct.unpack_from("<HH", file.head, fields + 4)
        return (marker, file.head[table + kind]) == (-1, 1) and file.head.startswith(
            (b"\3\0", b"\4\0"), table + version
        )
    except (struct.error, IndexError):
        return False


def _is_json_lines(file: File) -> bool:
    encoding = wide_encoding(file.head)
    head = file.head.decode(encoding, "ignore").encode() if encoding else file.head
    line = rb'(\{\}\s*\n)*\{[ \t]*"([^\n"\\]|\\.)*"[ \t]*:[^\n]*+\s*(\{|\Z)'
    return re.match(_JSON + line, head, re.DOTALL) is not None


def _unsupported(name: str, mark: bytes, advice: str) -> Format:
    return Format(name, mark, advice=advice)


def _load_with(library: str) -> str:
    return f"load it with {library}, and pass the values or save them as .npy"


_JSON = rb"(\xef\xbb\xbf)?\s*"
_ZIP = rb"PK\x03\x04[\x0a-\x3f][\0\x03]..[\0-\x63]\0|PK\x05\x06\0{16}"

INDEX = _unsupported("an index", rb"\x89NSV\r\n\x1a\n", "name the data that it was built from")

JSON_LINES = Format(
    "JSON Lines", _is_json_lines, "formats.json_lines.open_json_lines", (*CELL_KEYWORDS, "encoding")
)

FORMATS = (
    Format("a .npy file", rb"\x93NUMPY", "formats.binary.open_npy", ARRAY_KEYWORDS, in_place=True),
    Format("a Parquet file", _is_parquet, "formats.parquet.open_parquet", TABLE_KEYWORDS),
    Format("an Arrow file", rb"ARROW1\0\0", "formats.arrow_ipc.open_file", TABLE_KEYWORDS),
    Format("an Arrow stream", _is_arrow_stream, "formats.arrow_ipc.open_stream", TABLE_KEYWORDS),
    Format(
        "an HDF5 file",
        rb"(|.{512}|.{1024}|.{2048}|.{4096})\x89HDF\r\n\x1a\n",
        "formats.hdf5.open_hdf5",
        ARRAY_KEYWORDS,
        in_place=True,
        links="formats.hdf5_files.linked_files",
    ),
    Format(
        "a netCDF file",
        rb"CDF([\x01\x02].{4}|\x05.{8})\0\0\0[\0\x0a]",
        "formats.netcdf.open_netcdf",
        ARRAY_KEYWORDS,
        in_place=True,
    ),
    Format(
        "an audio file",
        rb"(RIF[FX]|RF64).{4}WAVE|riff\x2e\x91\xcf\x11|FORM.{4}AIF[FC]"
        rb"|(ID3.*)?fLaC[\0\x80]\0\0\x22",
        "formats.audio.open_audio",
        ARRAY_KEYWORDS,
        in_place=True,
    ),
    JSON_LINES,
    Format("a workbook", rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "formats.workbooks.open_workbook"),
    Format("a zip file", _ZIP, "formats.archives.open_zip"),
    Format("gzip data", rb"\x1f\x8b\x08[\0-\x1f].{5}[\0-\x14\xff]", "formats.compressed.open_gzip"),
    Format("bzip2 data", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "formats.compressed.open_bzip2"),
    Format("xz data", rb"\xfd7zXZ\0", "formats.compressed.open_xz"),
    Format("zstd data", rb"(P\x2a\x4d\x18.{8})?\x28\xb5\x2f\xfd", "formats.compressed.open_zstd"),
    INDEX,
    _unsupported(
        "a pickle",
        rb"\x80[\x04\x05]\x95.{5}\0\0\0|\x80[\x02\x03]c(numpy|pandas)",
        "it can run code when it is read, so save the values as .npy",
    ),
    _unsupported(
        "a JSON document",
        _JSON + rb'(\[\s*\{\s*"|\{\s*\n\s*"[^\n]*":|\[[-+.0-9eE\s]+,[-+.,0-9eEnulNa\s]+(\]\s*)?\Z)',
        "save it as JSON Lines, with one object on each line, or pass json.load(file)",
    ),
    _unsupported("a MATLAB file", rb"MATLAB \d\.\d MAT-file", _load_with("scipy.io.loadmat")),
    _unsupported("a FITS file", rb"SIMPLE  = {20}T", _load_with("astropy")),
    _unsupported("a GRIB file", rb"GRIB...[\x01\x02]", _load_with("xarray and cfgrib")),
    _unsupported("a TDMS file", rb"TDSm.\0\0\0", _load_with("npTDMS")),
    _unsupported(
        "an EDF recording", rb"(0 {7}|\xffBIOSEMI).{160}(\d\d\.\d\d\.\d\d){2}", _load_with("MNE")
    ),
    _unsupported("an Avro file", rb"Obj\x01.{1,400}avro\.", "convert it to Parquet"),
    _unsupported("an ORC file", rb"ORC[^\0]{0,64}\0", "pass pyarrow.orc.read_table(path)"),
    _unsupported("a database", rb"SQLite format 3\0|.{8}DUCK.\0{7}", "export the column as CSV"),
    _unsupported(
        "an image",
        rb"\x89PNG\r\n|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)|GIF8[79]a|II[*+]\0|MM\0[*+]",
        _load_with("an image library"),
    ),
    _unsupported(
        "sound or video in a format that is not read",
        rb"OggS\0|ID3[\x02-\x04]\0|\0\0\0.ftyp|caff\0\x01|\.snd\0\0|RIFF.{4}AVI ",
        "convert it to WAV or FLAC",
    ),
    _unsupported(
        "an archive in a format that is not read",
        rb".{257}ustar[\0 ][0 ]|7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|\x04\x22\x4d\x18[\x40-\x7f]",
        "unpack it",
    ),
    _unsupported("a PDF document", rb"%PDF-\d\.\d", "save its table as CSV"),
)

# These have no magic bytes.
TEXT = Format("text", b"", "text.delimited.open_delimited", TEXT_KEYWORDS)
RAW = Format(
    "raw binary", b"", "formats.binary.open_raw", (*ARRAY_KEYWORDS, "dtype"), in_place=True
)


def recognise(file: File) -> Format | None:
    return next((entry for entry in FORMATS if entry.marks(file)), None)


# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_CONTROL_CHARACTER = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f]")
_NUMBER_CELL = re.compile(r"""(^|[\s,;|"'])[-+]?\.?[0-9][-+0-9.:/eETZ]*($|[\s,;|"'])""")


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by its byte order mark, or by the start of a JSON object."""
    for name in _WIDE_ENCODINGS:
        if head.startswith("\ufeff".encode(name)):
            return name
    return next((name for name in _WIDE_ENCODINGS if head.startswith('{"'.encode(name))), None)


def share_of_numeric_lines(head: bytes) -> float:
    """How many of the lines have a number or a date in a cell; 0 if this is no text table."""
    text = head.decode(wide_encoding(head) or "utf-8", "replace").removeprefix("\ufeff")
    if _CONTROL_CHARACTER.search(text):
        return 0
    lines = re.findall(r"[^\r\n]+", text)
    count = sum(_NUMBER_CELL.search(line) is not None for line in lines)
    return count / len(lines) if count > 1 else 0
