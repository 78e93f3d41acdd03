"""The highs and lows of a series of any length, and when it passed a level, from an index of about
3.7 bits per element."""

__all__ = [
    "FormatError",
    "Index",
    "Panel",
    "Point",
    "Series",
    "Writer",
    "build",
    "extend",
    "get_include",
    "open",
    "open_zarr",
    "to_zarr",
]

# Names load on first use, so that the command can take charge of Ctrl-C before NumPy loads.
_HOMES = {
    "FormatError": "._core",
    "Index": "._index",
    "Panel": "._series.panel",
    "Point": "._types.point",
    "Series": "._series.series",
    "Writer": "._build",
    "build": "._build",
    "extend": "._build",
    "open": "._index",
    "open_zarr": "._zarr.groups",
    "to_zarr": "._zarr.groups",
}

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._build import Writer, build, extend
    from ._core import FormatError
    from ._index import Index, open
    from ._series.panel import Panel
    from ._series.series import Series
    from ._types.point import Point
    from ._zarr.groups import open_zarr, to_zarr
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from importlib import import_module

        return globals().setdefault(name, getattr(import_module(_HOMES[name], __name__), name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


del TYPE_CHECKING


def get_include() -> str:
    """Find the C header, for a compiler's ``-I``.

    Returns
    -------
    str
        The folder that holds nsvindex.h.

    Examples
    --------
    >>> import nsvindex
    >>> import os
    >>> "nsvindex.h" in os.listdir(nsvindex.get_include())
    True
    """
    from pathlib import Path

    return str(Path(_core.__file__).with_name("include"))


try:
    # Unlike `from . import _core`, this tells an absent module from a broken one.
    import nsvindex._core as _core
except ModuleNotFoundError:
    from ._uncompiled import use_installed_copy as _use_installed_copy

    _use_installed_copy()
