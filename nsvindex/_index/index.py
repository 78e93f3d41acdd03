"""An open index."""

from __future__ import annotations

import inspect
import os
from typing import Any, Self

from .._core import COUNT, EXTREME, MAX, MIN, NEXT, PREV, FormatError, make_shortcut
from .arguments import SIDES
from .jobs import Jobs
from .metadata import unpack
from .queries import Queries
from .storage import FileLocation, offering_to_build, open_storage


class Index(Queries, Jobs):
    """An index of an array, which answers with positions and holds no values.

    Get one from `build` or `open`. It never changes, and threads may share it. ``len(index)`` is
    the length of the array, and ``bytes(index)`` the content of its file.

    Positions count from 0 and do not wrap around; ranges are half-open. Integers give an `int`.
    Array-likes broadcast and give an int64 array, several times faster for each query. A missing
    element keeps its position, is never an answer and never blocks one. ``-0.0`` equals ``0.0``,
    and infinities are values.

    An index that was opened from a path pickles as that path, and refuses to unpickle if the file
    has been rebuilt from other data. One in memory pickles as its bytes.

    See Also
    --------
    Series : Answers in times and values.

    Examples
    --------
    >>> import nsvindex
    >>> index = nsvindex.build([5, None, 3, 1, 6])
    >>> len(index), index.argmin(0, 3)
    (5, 2)
    >>> index.argmax([0, 2], [3, 5])
    array([0, 4])
    """

    __module__ = "nsvindex"
    # The shortcuts read a slot faster than they could look a name up, and fastest in its own class.
    __slots__ = ("_reader",)

    def __init__(self) -> None:
        raise TypeError("an Index comes from nsvindex.build or nsvindex.open")

    def close(self) -> None:
        """Let go of the file or buffer, as the end of a ``with`` block does.

        Queries that are under way finish first.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 6])
        >>> index.close()
        >>> index
        <closed nsvindex.Index of 3 elements, sides='both'>
        """
        self._reader.close()
        self._storage = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._length

    def __repr__(self) -> str:
        state = "" if self._storage else "closed "
        return f"<{state}nsvindex.Index of {self._length} elements, sides={self.sides!r}>"

    def __bytes__(self) -> bytes:
        """The index as its file holds it."""
        storage = self._open_storage()
        with storage.reading_in_order():
            return storage.read(0, self.nbytes)

    def __reduce__(self) -> tuple[Any, ...]:
        location = self._open_storage().location
        if location is not None:
            return _reopen, (tuple(location), tuple(self._facts))
        if not self._in_memory:
            raise TypeError("an index that reads from a file object cannot be pickled")
        return open, (bytes(self),)

    @property
    def nbytes(self) -> int:
        """The size of the index in its file.

        Examples
        --------
        >>> import nsvindex
        >>> index = nsvindex.build([5, 4, 6])
        >>> index.nbytes == len(bytes(index))
        True
        """
        return self._facts.nbytes

    @property
    def sides(self) -> str:
        """Which extremes it knows: "both", "min" or "max".

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.build([5, 4, 6], sides="max").sides
        'max'
        """
        return next(name for name, sides in SIDES.items() if sides == self._facts.sides)

    @property
    def metadata(self) -> dict[str, Any]:
        """A copy of the mapping that was given to the build; empty if there was none.

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.build([5, 4, 6], metadata={"unit": "m"}).metadata
        {'unit': 'm'}
        """
        return unpack(self._reader.metadata())

    def verify(self) -> None:
        """Check the whole index. Queries check only the parts that they touch.

        Raises
        ------
        FormatError
            If it is damaged.

        Examples
        --------
        >>> import nsvindex
        >>> data = bytearray(bytes(nsvindex.build(range(1000))))
        >>> nsvindex.open(data).verify()
        >>> data[80] ^= 1
        >>> nsvindex.open(data).verify()
        Traceback (most recent call last):
        nsvindex.FormatError: the index is damaged: ...
        """
        with self._open_storage().reading_in_order():
            self._reader.verify()
        unpack(self._reader.metadata())


def _add_shortcuts(**queries: tuple[int, int]) -> None:
    """A Python frame costs more than a query, so C takes the plainest calls of these methods."""
    for number, (name, (op, side)) in enumerate(queries.items()):
        method = getattr(Index, name)
        _, *parameters = inspect.signature(method).parameters.values()
        untyped = ", ".join(str(each.replace(annotation=each.empty)) for each in parameters)
        doc = f"{name}($self, /, {untyped})\n--\n\n{method.__doc__ or ''}"
        names = tuple(each.name for each in parameters)
        setattr(Index, name, make_shortcut(number, Index, name, doc, method, names, op, side))


_add_shortcuts(
    argmin=(EXTREME, MIN),
    argmax=(EXTREME, MAX),
    count_min=(COUNT, MIN),
    count_max=(COUNT, MAX),
    prev_smaller=(PREV, MIN),
    next_smaller=(NEXT, MIN),
    prev_larger=(PREV, MAX),
    next_larger=(NEXT, MAX),
)


def open(source: Any, *, offset: int = 0, length: int | None = None) -> Index:
    """Open an index. This reads only its header and its footer.

    Parameters
    ----------
    source : path, buffer or binary file
        A path is memory-mapped, and holds no descriptor. A buffer is not copied. A file must be
        seekable, and is read as queries need it.
    offset : int, default 0
        Where the index starts in `source`.
    length : int, optional
        Its size in bytes, if other data follows it.

    Returns
    -------
    Index

    Raises
    ------
    FormatError
        If the bytes are not those of a whole index.

    Examples
    --------
    >>> import nsvindex
    >>> nsvindex.build([5, 4, 6], "a.nsv").close()
    >>> with nsvindex.open("a.nsv") as index:
    ...     index.argmin()
    1
    """
    storage = open_storage(source, offset, length)
    try:
        return Index._from_storage(storage)
    except FormatError as error:
        if isinstance(source, str | os.PathLike):
            named = FormatError(f"{os.fsdecode(source)}: {error}")
            if hasattr(error, "_foreign") and storage.location is not None:
                raise offering_to_build(named, os.fsdecode(source)) from None
            raise named from None
        raise


def _reopen(location: tuple[Any, ...], facts: tuple[int, ...]) -> Index:
    path, offset, length = FileLocation(*location)
    index = open(path, offset=offset, length=length)
    # An earlier release pickled fewer facts.
    if index._facts[: len(facts)] != facts:
        index.close()
        raise ValueError(f"{path} holds another index than when it was pickled")
    return index
