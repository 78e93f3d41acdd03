"""What a cell holds, judged by its *shape*: the cell with every digit turned into 9."""

import re
from enum import Enum
from functools import lru_cache

from ..._types.date_syntax import parse_date_shape, shape_of
from ..._types.number_syntax import COMMA, POINT, parse_number
from .decoding import as_western

_MISSING = re.compile(
    r"|n/?a|n\.a\.|[-+]?nan|nat|<na>|\(?null\)?|none|nil|missing|\\n|[-\u2013\u2014.*?\u2026]+",
    re.IGNORECASE,
)
SPREADSHEET_ERROR = re.compile(
    r"#(n/?a|nv|n/a n/a|(div/\d|value|ref|num|null|wert|zahl|bezug)!|name\?)", re.IGNORECASE
)


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "a number"
    DATE = "a date or a time"
    BOOLEAN = "true or false"
    WORD = "a word"

    @property
    def is_value(self) -> bool:
        return self not in (Kind.MISSING, Kind.WORD)


def kind_of(text: str) -> Kind:
    return Kind.WORD if len(text) > 1000 else _kind_of_shape(shape_of(text))


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> Kind:
    shape = as_western(shape)
    if _MISSING.fullmatch(shape) or SPREADSHEET_ERROR.fullmatch(shape):
        return Kind.MISSING
    if parse_number(shape, POINT) or parse_number(shape, COMMA):
        return Kind.NUMBER
    if shape.lower() in ("true", "false"):
        return Kind.BOOLEAN
    return Kind.DATE if parse_date_shape(shape) else Kind.WORD


def quoted(text: str) -> str:
    """For a message."""
    return repr(as_western(text if len(text) <= 60 else text[:57] + "..."))
