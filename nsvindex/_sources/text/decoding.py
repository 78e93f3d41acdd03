"""From bytes, perhaps gzipped or piped, to blocks of whole lines that can be read again."""

from __future__ import annotations

import codecs
import gzip
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, BinaryIO

# A block of one-digit cells takes about 50 times its size in memory; smaller blocks cost calls.
BLOCK_BYTES = 1 << 18
LONGEST_ROW = 1 << 20
_HEAD_BYTES = 4096

_GZIP_MAGIC = b"\x1f\x8b"
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_OTHER_FORMATS = {
    rb"PK\x03\x04": "a zip archive or a spreadsheet; unpack it or save it as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    rb"BZh[1-9]1AY&SY": "compressed with bzip2; unpack it",
    rb"\xfd7zXZ": "compressed with xz; unpack it",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it",
    rb"\x1f\x8b": "gzipped twice; unpack it",
    rb"PAR1\x15": "Parquet; give it as a file named *.parquet",
    rb"\x93NUMPY": "a NumPy array; give it as a file named *.npy",
    rb"\x89HDF": "HDF5; open it with h5py and pass the dataset to nsvindex.build",
    rb"%PDF-": "a PDF document",
    rb"(?s).{257}ustar[\x00 ][0 ]": "a tar archive; unpack it",
}
_CONTROL_CHARACTER = re.compile("[\x01-\x08\x0e-\x19]|\x00+")
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257")
_CODE_PAGES_ELSEWHERE = ("cp850", "mac-roman", "koi8-r", "gb18030", "cp932", "cp949", "cp950")


class TextFile:
    """Decoded text. Without a declared encoding, bytes that are not UTF-8 stay as surrogates."""

    def __init__(self, stream: IO[bytes], encoding: str | None) -> None:
        self._stream = stream
        stream.seek(0)
        self.gzipped = stream.read(len(_GZIP_MAGIC)) == _GZIP_MAGIC
        head = next(self._byte_blocks(_HEAD_BYTES))
        self.encoding = _choose_encoding(head, encoding)
        _reject_binary(head, self.encoding)
        self._lenient = encoding is None and self.encoding == "utf-8"

    def blocks(self, first_line: int = 1) -> Iterator[tuple[int, str]]:
        """Yields runs of lines that each end in \\n, with the number of the run's first line."""
        line = 1
        for text in self._whole_lines():
            count = text.count("\n")
            if line >= first_line:
                yield line, text
            elif line + count > first_line:
                yield first_line, text.split("\n", first_line - line)[-1]
            line += count

    def _whole_lines(self) -> Iterator[str]:
        errors = "surrogateescape" if self._lenient else "strict"
        decoder = codecs.getincrementaldecoder(self.encoding)(errors)
        line, rest = 1, ""
        for data in self._byte_blocks(BLOCK_BYTES):
            try:
                text = rest + decoder.decode(data, final=not data)
            except UnicodeError as error:
                raise self._undecodable(error, line, rest) from None
            # The \n that completes a \r may be in the next block.
            held = text[len(text[:-2]) + len(text[-2:].rstrip("\r")) :] if data else ""
            text = _tidy(text.removesuffix(held))
            if not data and text and not text.endswith("\n"):
                text += "\n"
            end = text.rfind("\n") + 1
            rest = text[end:] + held
            if end:
                yield text[:end]
                line += text.count("\n")
            if len(rest) > LONGEST_ROW:
                raise ValueError(
                    f"line {line} is longer than {LONGEST_ROW:,} characters; "
                    "a text file needs one row a line"
                )

    def _undecodable(self, error: UnicodeError, line: int, rest: str) -> ValueError:
        what = "the text"
        if isinstance(error, UnicodeDecodeError):
            before = error.object[: error.start].decode(self.encoding, "replace")
            line += _tidy(rest + before).count("\n")
            what = repr(error.object[error.start : error.end])
        return ValueError(
            f"line {line}: {what} is not valid {self.encoding}; name the right one with --encoding"
        )

    def _byte_blocks(self, size: int) -> Iterator[bytes]:
        """Yields the content from its start, then b"" once."""
        self._stream.seek(0)
        stream = gzip.GzipFile(fileobj=self._stream, mode="rb") if self.gzipped else self._stream
        try:
            while data := stream.read(size):
                yield data
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"the gzip data is damaged or cut short: {error}") from None
        yield b""


@contextmanager
def open_text_file(file: Path | BinaryIO, encoding: str | None) -> Iterator[TextFile]:
    with ExitStack() as stack:
        stream: IO[bytes] = stack.enter_context(file.open("rb")) if isinstance(file, Path) else file
        if not (isinstance(file, Path) and file.is_file()):
            spool = stack.enter_context(tempfile.TemporaryFile())
            _spool(stream, spool, encoding)
            stream = spool
        yield TextFile(stream, encoding)


def has_undecoded_bytes(text: str) -> bool:
    return not text.isascii() and _UNDECODED_BYTE.search(text) is not None


def as_western(text: str) -> str:
    """Reads the bytes that were not UTF-8 as cp1252, the commonest legacy code page."""
    if text.isascii():
        return text
    return _UNDECODED_BYTE.sub(
        lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text
    )


def possible_spellings(text: str) -> list[str]:
    """What the text says in each code page it may have been saved in."""
    if not has_undecoded_bytes(text):
        return [text]
    data = text.encode("utf-8", "surrogateescape")
    pages = _CODE_PAGES + _CODE_PAGES_ELSEWHERE
    return [as_western(text), *(data.decode(page, "replace") for page in pages)]


def _spool(stream: IO[bytes], spool: IO[bytes], encoding: str | None) -> None:
    head = b""
    while len(head) < _HEAD_BYTES and (data := stream.read(_HEAD_BYTES)):
        head += data
    # Before copying, so that an endless binary stream cannot fill the disk.
    if not head.startswith(_GZIP_MAGIC):
        _reject_binary(head, _choose_encoding(head, encoding))
    spool.write(head)
    # A terminal that has signalled its end would wait again if read again.
    if len(head) >= _HEAD_BYTES:
        shutil.copyfileobj(stream, spool)


def _tidy(text: str) -> str:
    if "\r" in text:
        # \r\r\n is what a CSV writer leaves when Windows translates its line ends again.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Padding becomes blanks rather than nothing, lest it join two numbers into one.
    return text.replace("\ufeff", "").replace("\x00", " ").replace("\x1a", " ")


def _choose_encoding(head: bytes, declared: str | None) -> str:
    if declared is not None:
        try:
            "0".encode(declared)
        except (LookupError, UnicodeError):
            raise ValueError(f"--encoding {declared!r} is not a known text encoding") from None
        name = codecs.lookup(declared).name
        if name not in ("utf-16", "utf-32"):
            return name
        detected = _choose_encoding(head, None)
        return detected if detected.startswith(name) else f"{name}-le"
    for mark, name in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return name
    for name, low, high in (
        ("utf-16-le", head[::2], head[1::2]),
        ("utf-16-be", head[1::2], head[::2]),
    ):
        if 2 * high.count(0) > len(high) and 20 * low.count(0) < len(low):
            return name
    return "utf-8"


def _reject_binary(head: bytes, encoding: str) -> None:
    for magic, what in _OTHER_FORMATS.items():
        if re.match(magic, head):
            raise ValueError(f"the input is not text: it is {what}")
    text = head.decode(encoding, "ignore")
    controls = _CONTROL_CHARACTER.findall(text)
    only_padding = bool(text) and not text.strip("\x00")
    if only_padding or (len(controls) > 1 and 16 * len(controls) > len(text)):
        raise ValueError(
            "the input is binary data, not text; "
            "if it is text in an unusual encoding, name that with --encoding"
        )
