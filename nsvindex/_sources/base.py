"""What every kind of input is turned into before the builder sees it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Large enough to hide the cost of a Python call, small enough for the builder's memory limit.
BATCH_LENGTH = 1 << 20
# The size of Python objects is unknown until they are read, and may be kilobytes each.
OBJECT_BATCH_LENGTH = 1 << 13
# Strings that stay in Arrow are expanded so many at a time.
TEXT_ROWS = 1 << 16
# What one batch, or one read from storage, may take up.
BATCH_BYTES = 1 << 24
# The format's limit.
MAX_LENGTH = 1 << 48
# The units of durations that are counted from midnight.
TIME_OF_DAY = "time of day"

Box = tuple[slice, ...]
# For each axis, the size of its chunks, or of each of them.
Chunks = tuple[int | tuple[int, ...], ...]


class Batch(NamedTuple):
    """Consecutive elements. NaN and NaT are missing whether or not `missing` marks them."""

    values: NDArray[Any]
    missing: NDArray[np.bool_] | None = None

    def part(self, where: slice | NDArray[np.int64]) -> Batch:
        return Batch(self.values[where], None if self.missing is None else self.missing[where])


class DateSpelling(NamedTuple):
    """How dates were written that were read from text."""

    order: str | None = None
    time_format: str | None = None
    # What each of several columns held.
    parts: str | None = None
    # Some of the times in seconds, each with its offset from UTC in minutes.
    offsets: Sequence[tuple[int, int]] = ()


class Checkpoint(NamedTuple):
    """Where reading can start again once rows have been appended."""

    row: int
    # For text: that row's line, how the cells were read, and some from above that show why.
    line: int = 0
    syntax: str = ""
    cells: Sequence[tuple[int, str]] = ()


@dataclass(frozen=True)
class Layout:
    """Of an array of several dimensions, whose elements in C order are a column."""

    shape: tuple[int, ...]
    # Gives the elements of a box, in C order.
    read: Callable[[Box], Batch]
    # The pieces that the storage decodes whole.
    chunks: Chunks | None = None
    # Their names, if they have any.
    dimensions: tuple[str, ...] = ()
    # Opens the labels along an axis, if it has any.
    coordinate: Callable[[int, ReadOptions], Source | None] = lambda axis, options: None

    def over(self, read: Callable[[int, int], Batch]) -> Layout:
        """The same array, read through its elements in C order."""

        def read_box(box: Box) -> Batch:
            places = np.ravel_multi_index(np.ogrid[box], self.shape).ravel()  # type: ignore[call-overload,unused-ignore]
            return read(int(places[0]), int(places[-1]) + 1).part(places - places[0])

        return replace(self, read=read_box, chunks=None)


Steps = tuple[Callable[[Batch], Batch], ...]


class Lazy(NamedTuple):
    """A column as a Dask array, and what is still to be applied to each chunk."""

    array: Any
    steps: Steps = ()


@dataclass(frozen=True)
class Source:
    """One column. Its batches can be read only once, unless it has `read` or is spooled."""

    # Of every batch, but for byte order and the width of strings.
    dtype: np.dtype[Any]
    # None when only reading tells.
    length: int | None
    batches: Callable[[], Iterator[Batch]]
    # Reads only the given positions; None unless scattered reads are cheap, as in memory or a map.
    take: Callable[[NDArray[np.int64]], Batch] | None = None
    # How a file was understood, for the command line's summary.
    description: str = ""
    # The files and folders behind it, which a build must not overwrite.
    paths: tuple[Path, ...] = ()
    # The reader has dealt with `missing=` itself, as it must if its values only stand for labels.
    missing_applied: bool = False
    # Reads from `start` to `stop`, at least one element; None when the input has no random access.
    read: Callable[[int, int], Batch] | None = None
    # Several threads may be in `read` at once.
    is_thread_safe: bool = False
    # Where each piece starts that the storage decodes whole, such as a chunk or a row group.
    piece_starts: Callable[[], NDArray[np.int64]] | None = None
    # Of the column, however it was chosen; None if it has none.
    name: str | None = None
    # The time zone of dates, whose values are then in UTC.
    zone: tzinfo | None = None
    # Dates without a zone that are in UTC nonetheless; None if only a convention says so.
    is_utc: bool | None = False
    # If the values are codes: their categories so far, or their unit.
    coding: Callable[[], Sequence[Any]] | None = None
    # Of measurement, as the data names them.
    units: str | None = None
    # Samples a second, if the data says.
    rate: float | None = None
    # All the values in consecutive arrays, if they lie so in memory or in a map. Without masks.
    views: Sequence[NDArray[Any]] | None = None
    # For text: the batches as Arrow arrays, which spares making Python objects. If they have
    # dictionaries, those are of large strings, and just as `dictionary_encode` would make them.
    strings: Callable[[], Iterator[Any]] | None = None
    # Its strings are as a file wrote them, and may well spell numbers.
    is_untyped: bool = False
    # It comes from a temporary copy, so opening it again means reading the whole input again.
    is_spooled: bool = False
    # Where a row is in the input, as in "line 8".
    locate: Callable[[int], str] | None = None
    checkpoint: Checkpoint | None = None
    # If it is all of an array of several dimensions.
    layout: Layout | None = None
    # The name of its dimension, if it is a variable that has one.
    dimension: str | None = None
    # If Dask is behind it. For `as_grid`, the array keeps its dimensions.
    lazy: Lazy | None = None
    dates: DateSpelling | None = None

    def __post_init__(self) -> None:
        check_length(self.length or 0)

    def with_rows_of(self, other: Source) -> Source:
        """The same column, by name and origin, but with the rows of `other`."""
        names = ("length", "batches", "take", "read", "piece_starts", "views", "strings", "layout")
        rows = {name: getattr(other, name) for name in names}
        return replace(self, is_thread_safe=other.is_thread_safe, lazy=other.lazy, **rows)

    def place(self, row: int) -> str:
        """Of a row, for a message."""
        return self.locate(row) if self.locate else f"row {row:,} (from 0)"


@dataclass(frozen=True)
class ReadOptions:
    """How to read an input. The first fields are keywords of `build`, and command-line flags."""

    column: str | int | None = None
    flatten: bool = False
    missing: Any = None
    # Of a raw binary file; for a text file, how to compare its cells.
    dtype: Any = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    skip_rows: int | None = None
    header: bool | None = None
    header_rows: int | None = None
    skip_footer: int | None = None
    sheet: str | int | None = None

    # The rest are no keywords.
    # A Series gives values back, so codes that only keep their order will not do.
    true_values: bool = False
    # The keyword that chose the column, for messages.
    role: str = "column"
    # The columns that have other roles, and so are not this one's default.
    others: tuple[str | int, ...] = ()
    # Cells of text are wanted as they are written.
    as_strings: bool = False
    # For a column of times: as `strptime` takes it.
    time_format: str | None = None
    # And the zone of its cells that have no offset, as `zone_name` gives it.
    tz: str | int | None = None
    # It is one of several columns of time, so words such as Jan or PM are kept as they are.
    is_part: bool = False
    # For text: read only from here on.
    resume: Checkpoint | None = None
    # An array of several dimensions is wanted whole, with its layout.
    as_grid: bool = False
    # A text file that may still be growing, and how many of its bytes to read.
    limit: tuple[Path, int] | None = None
    # Of several files, only these are read: others are unfinished, or came after the listing.
    listed: frozenset[Path] | None = None
    # Turns a text file into the part of it that is to be read.
    excerpt: Callable[[Any], Any] | None = None


class SameCoding:
    """For sources that follow one another: their codes compare only if they mean the same."""

    def __init__(self) -> None:
        self._known: Sequence[Any] = ()

    def check(self, source: Source) -> None:
        coding = source.coding() if source.coding else ()
        shared = min(len(coding), len(self._known))
        if coding is not self._known and list(coding[:shared]) != list(self._known[:shared]):
            raise ValueError(
                "the parts disagree about their categories or their unit of time: "
                "give them all the same, or convert them to plain values"
            )
        self._known = max(coding, self._known, key=len)


def batch_length(dtype: np.dtype[Any]) -> int:
    """How many elements of this type go into a batch."""
    if dtype.kind in "OT":
        return OBJECT_BATCH_LENGTH
    return max(1, min(BATCH_LENGTH, BATCH_BYTES // max(1, dtype.itemsize)))


def check_length(length: int) -> None:
    if length > MAX_LENGTH:
        raise ValueError(f"the input has {length} elements, but an index holds at most 2^48")


def readable_source(
    dtype: np.dtype[Any], length: int, read: Callable[[int, int], Batch], **fields: Any
) -> Source:
    """A source with random access, whose batches are reads too."""
    step = batch_length(dtype)

    def batches() -> Iterator[Batch]:
        return (read(start, min(start + step, length)) for start in range(0, length, step))

    return Source(dtype, length, batches, read=read, **fields)


def converted(source: Source, convert: Callable[[Batch], Batch], **changes: Any) -> Source:
    """`source`, with `convert` applied to all that it reads, and with other fields changed."""
    read, take, layout = source.read, source.take, source.layout
    changes = {"views": None, "strings": None} | changes
    return replace(
        source,
        batches=lambda: map(convert, source.batches()),
        read=None if read is None else lambda start, stop: convert(read(start, stop)),
        take=None if take is None else lambda positions: convert(take(positions)),
        layout=layout and replace(layout, read=lambda box: convert(layout.read(box))),
        lazy=source.lazy and Lazy(source.lazy.array, (*source.lazy.steps, convert)),
        **changes,
    )


def views_as(source: Source, held: np.dtype[Any], wanted: np.dtype[Any]) -> list[Any] | None:
    """Its views as another type of the same size, if it has views of the type `held`."""
    if not source.views or source.views[0].dtype != held:
        return None
    return [view.view(wanted) for view in source.views]


def from_row(source: Source, first: int) -> Source:
    """The rest of a source that has random access."""
    read, length = source.read, (source.length or 0) - first
    if not first or read is None:
        return source
    return readable_source(
        source.dtype, length, lambda start, stop: read(first + start, first + stop)
    )


def join_batches(batches: Iterable[Batch], dtype: np.dtype[Any]) -> Batch:
    """One batch of them all. A lone one is not copied."""
    parts = list(batches) or [Batch(np.empty(0, dtype))]
    if len(parts) == 1:
        return parts[0]
    values = np.concatenate([part.values for part in parts])
    if all(part.missing is None for part in parts):
        return Batch(values)
    return Batch(values, np.concatenate([mask_of(part) for part in parts]))


class Cursor:
    """Cuts a source's batches anew."""

    def __init__(self, source: Source) -> None:
        self._batches, self._dtype = source.batches(), source.dtype
        self._rest = Batch(np.empty(0))

    def next(self, count: int) -> Batch:
        parts = []
        while count:
            if not len(self._rest.values):
                if (batch := next(self._batches, None)) is None:
                    raise ValueError("the data changed while it was being read")
                self._rest = batch
            parts.append(self._rest.part(slice(count)))
            self._rest = self._rest.part(slice(count, None))
            count -= len(parts[-1].values)
        return join_batches(parts, self._dtype)

    def finish(self) -> None:
        """Some readers check their input only at its end."""
        if len(self._rest.values) or any(len(batch.values) for batch in self._batches):
            raise ValueError("the data changed while it was being read")


def mask_of(batch: Batch) -> NDArray[np.bool_]:
    return np.zeros(len(batch.values), dtype=bool) if batch.missing is None else batch.missing


def take_by_piece(
    pieces: NDArray[np.int64],
    take: Callable[[int, NDArray[np.intp]], Batch],
    dtype: np.dtype[Any],
) -> Batch:
    """Gather elements, given each one's piece. `take` gets a piece and the places that name it."""
    order = np.argsort(pieces, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(pieces[order])) + 1) if len(order) else []
    values, missing = join_batches((take(int(pieces[group[0]]), group) for group in groups), dtype)
    back = np.argsort(order)
    return Batch(values[back], None if missing is None else missing[back])


def is_instance(value: Any, module: str, *class_names: str) -> bool:
    """Test a type without importing its library: if that is not loaded, no instance exists."""
    library = sys.modules.get(module)
    return library is not None and any(
        isinstance(value, getattr(library, name, ())) for name in class_names
    )


@contextmanager
def reading(what: object) -> Iterator[None]:
    """Name the input in whatever a decoder raises: each has its own exceptions for damage."""
    try:
        yield
    except (MemoryError, ImportError, PermissionError):
        raise
    except Exception as error:
        raise ValueError(f"cannot read {what}: {str(error) or type(error).__name__}") from error
