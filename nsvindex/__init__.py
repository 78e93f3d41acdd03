"""Where a range's minimum or maximum is, and where the next or previous smaller or larger value
is, from an index of about 3.7 bits per element and without the array."""

from pathlib import Path as _Path

from . import _core
from ._build import Writer, build
from ._core import FormatError
from ._index import Index, open
from ._zarr.groups import open_zarr, to_zarr

__all__ = ["FormatError", "Index", "Writer", "build", "get_include", "open", "open_zarr", "to_zarr"]


def get_include() -> str:
    """The folder that holds the C header, nsvindex.h."""
    return str(_Path(_core.__file__).with_name("include"))
