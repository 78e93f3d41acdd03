"""From bytes in any encoding to blocks of whole lines in UTF-8."""

import codecs
import math
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._messages import option
from ..base import ReadOptions
from ..files.streams import File
from ..formats.registry import wide_encoding

# A block of one-digit cells takes about 30 times its size in memory; smaller blocks cost calls.
BLOCK_BYTES = 1 << 21
LONGEST_ROW = 1 << 22
_HEAD_BYTES = 4096
_NEWLINE, _RETURN = b"\n\r"

_CONTROL_CHARACTER = re.compile("[\x01-\x08\x0e-\x19]|\x00+")
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257")
_CODE_PAGES_ELSEWHERE = ("cp850", "mac-roman", "koi8-r", "gb18030", "cp932", "cp949", "cp950")


class Block(NamedTuple):
    """Lines that each end in \\n, with their numbers."""

    data: bytes
    lines: range

    def cut(self, line: int) -> tuple[Self, Self]:
        """The lines above `line`, and the rest."""
        count = min(max(line - self.lines.start, 0), len(self.lines))
        end = len(self.data) if count else 0
        if 0 < count < len(self.lines):
            end = int(np.flatnonzero(byte_array(self.data) == _NEWLINE)[count - 1]) + 1
        above = type(self)(self.data[:end], self.lines[:count])
        return above, type(self)(self.data[end:], self.lines[count:])


class Ending:
    """Holds back the last `count` lines of some blocks. Empty lines at the very end are dropped."""

    def __init__(self, count: int, delimiters: str) -> None:
        self._count = count
        self._padding = f"{delimiters} \t\n".encode("ascii", "ignore")
        # Both are known once `above` has ended.
        self.last_line: int | None = None
        self.blocks: list[Block] = []

    def above(self, blocks: Iterable[Block]) -> Iterator[Block]:
        held: deque[Block] = deque()
        last = 0
        for block in blocks:
            held.append(block)
            # Stripping copies, so the very end is tried first.
            end = next(
                (part for part in (block.data[-256:], block.data) if part.strip(self._padding)), b""
            )
            if content := len(end.rstrip(self._padding)):
                last = block.lines.stop - end.count(b"\n", content)
            while held and held[0].lines[-1] <= last - self._count:
                yield held.popleft()
        self.last_line = last
        for block in held:
            above, rest = block.cut(last + 1 - self._count)
            self.blocks.append(rest.cut(last + 1)[0])
            if above.lines:
                yield above


class TextFile:
    """Read once. Without a declared encoding, bytes that are not UTF-8 pass as they are."""

    def __init__(self, stream: IO[bytes], encoding: str | None, limit: float = math.inf) -> None:
        def read(size: int) -> bytes:
            nonlocal limit
            data, size = b"", int(min(size, limit))
            while len(data) < size and (more := stream.read(size - len(data))):
                data += more
            limit -= len(data)
            return data

        head = read(_HEAD_BYTES)
        # A terminal that has signalled its end would wait again if read again.
        rest = iter(lambda: read(BLOCK_BYTES), b"") if len(head) == _HEAD_BYTES else ()
        self._pieces = chain(filter(None, [head]), rest, [b""])
        self.encoding = _choose_encoding(head, encoding)
        _reject_binary(head.decode(self.encoding, "ignore"))
        self._lenient = encoding is None and self.encoding == "utf-8"

    def blocks(self, longest: int | None = None) -> Iterator[Block]:
        decoder = codecs.getincrementaldecoder(self.encoding)()
        line, rest, longest = 1, b"", longest or LONGEST_ROW
        for piece in self._pieces:
            try:
                more = piece if self._lenient else decoder.decode(piece, not piece).encode()
            except UnicodeError as error:
                raise self._undecodable(error, line, rest) from None
            more = more if piece else more + b"\n"
            if not (end := more.rfind(b"\n") + 1):
                # The \n that completes a \r, or \r\r, may be in the next piece.
                more, rest = rest + more, b""
                end = more.rfind(b"\r", 0, -2) + 1
            data, rest = _tidy(rest + memoryview(more)[:end]), more[end:]
            if count := int(np.count_nonzero(byte_array(data) == _NEWLINE)):
                yield Block(data, range(line, line + count))
                line += count
            if len(rest) > longest:
                raise ValueError(f"line {line} is longer than the {longest:,} bytes of a row")

    def _undecodable(self, error: UnicodeError, line: int, rest: bytes) -> ValueError:
        what = "the text"
        if isinstance(error, UnicodeDecodeError):
            before = error.object[: error.start].decode(self.encoding, "replace")
            line += _tidy(rest + before.encode()).count(b"\n")
            what = repr(error.object[error.start : error.end])
        return ValueError(
            f"line {line}: {what} is not valid {self.encoding}; check {option('encoding')}"
        )


def open_text_file(file: File, options: ReadOptions) -> TextFile:
    path, limit = options.limit or (None, math.inf)
    return TextFile(file.stream, options.encoding, limit if path == file.path else math.inf)


def within(blocks: Iterable[Block], start: int, stop: int | None = None) -> Iterator[Block]:
    """Reads on past `stop` to the end, where a compressed file has its checksum."""
    parts = (block.cut(start)[1].cut(stop or block.lines.stop)[0] for block in blocks)
    return (part for part in parts if part.lines)


def byte_array(data: bytes) -> NDArray[np.uint8]:
    return np.frombuffer(data, np.uint8)


def decoded(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def has_undecoded_bytes(text: str) -> bool:
    return not text.isascii() and _UNDECODED_BYTE.search(text) is not None


def as_western(text: str) -> str:
    """Reads the bytes that were not UTF-8 as cp1252, the commonest legacy code page."""
    if text.isascii():
        return text
    return _UNDECODED_BYTE.sub(lambda byte: encoded(byte[0]).decode("cp1252", "replace"), text)


def possible_spellings(text: str) -> list[str]:
    """What the text says in each code page it may have been saved in."""
    if not has_undecoded_bytes(text):
        return [text]
    pages = _CODE_PAGES + _CODE_PAGES_ELSEWHERE
    return [as_western(text), *(encoded(text).decode(page, "replace") for page in pages)]


def _tidy(data: bytes) -> bytes:
    if b"\r" in data:
        codes = byte_array(data)
        if data[-1] != _RETURN and not ((codes[:-1] == _RETURN) & (codes[1:] != _NEWLINE)).any():
            data = data.replace(b"\r", b"")
        else:
            # \r\r\n is what a CSV writer leaves when Windows translates its line ends again.
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")
    # Padding becomes blanks rather than nothing, lest it join two numbers into one.
    return data.replace(b"\x00", b" ").replace(b"\x1a", b" ")


def _choose_encoding(head: bytes, declared: str | None) -> str:
    if declared is not None:
        try:
            "0".encode(declared)
        except (LookupError, UnicodeError):
            raise ValueError(
                f"{option('encoding', declared)} is not a known text encoding"
            ) from None
        name = codecs.lookup(declared).name
        if name not in ("utf-16", "utf-32"):
            return name
        detected = _choose_encoding(head, None)
        return detected if detected.startswith(name) else f"{name}-le"
    if wide := wide_encoding(head):
        return wide
    even, odd = head[::2], head[1::2]
    for name, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if 2 * high.count(0) > len(high) and 20 * low.count(0) < len(low):
            return name
    return "utf-8"


def _reject_binary(head: str) -> None:
    controls = _CONTROL_CHARACTER.findall(head)
    only_padding = bool(head) and not head.strip("\x00")
    if only_padding or (len(controls) > 1 and 16 * len(controls) > len(head)):
        raise ValueError(
            f"the input is binary data; if it is text, name its codec with {option('encoding')}"
        )
