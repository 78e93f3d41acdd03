"""Building from chunks as they come."""

from __future__ import annotations

import os
import threading
from collections.abc import Mapping
from contextlib import ExitStack
from types import TracebackType
from typing import IO, Any, Self

import numpy as np
from numpy.typing import DTypeLike

from .._sources.base import Batch, ReadOptions, SameCoding
from .._sources.objects import object_array, object_batch
from .._sources.opening import open_source
from .._types.numbers import cast
from .lifecycle import encoding
from .options import LayoutName, Sides, check_options
from .overwriting import refuse_overwriting

# What may be appended to a writer of each kind; numbers for any other.
_FITTING_KINDS = {"M": "M", "m": "m", "U": "UTO", "T": "UTO", "S": "SO", "O": "biufMmUTSO"}


def _converted(batch: Batch, dtype: np.dtype[Any]) -> Batch:
    """The batch in the writer's type, provided that no value changes."""
    values, missing = batch
    if dtype.kind in "UTS":
        # Casting strings would cut them to the width of the type.
        dtype = np.dtype(object)
    if values.dtype == dtype:
        return batch
    if _all_missing(batch):
        return Batch(np.zeros(len(values), dtype), missing)
    if dtype.kind == "O" and values.dtype.kind in "Mm":
        # A cast would turn nanoseconds into integers.
        return object_batch(object_array(values), missing)
    if values.dtype.kind in "fMm":
        absent = np.isnan(values)
        missing = absent if missing is None else missing | absent
    present = values if missing is None else values[~missing]
    holds_objects = present.dtype.kind == "O" and dtype.kind != "O"
    if holds_objects and any(isinstance(value, str | bytes) for value in present):
        raise TypeError(f"cannot append text to a writer of {dtype}")
    result = np.zeros(len(values), dtype)
    try:
        result[slice(None) if missing is None else ~missing], changed = cast(present, dtype)
    except (OverflowError, ValueError, TypeError) as error:
        raise ValueError(f"the chunk does not fit the writer's type {dtype}: {error}") from None
    if changed.any():
        value = present[changed.argmax()]
        raise ValueError(f"{value} cannot be held exactly by the writer's type {dtype}")
    return Batch(result, missing)


def _all_missing(batch: Batch) -> bool:
    return not len(batch.values) or (batch.missing is not None and bool(batch.missing.all()))


class Writer:
    """Build an index from chunks, when the length is not known in advance.

    The index appears on `close`, or at the end of a ``with`` block. After an exception, a path
    stays as it was.

    Parameters
    ----------
    path : path or binary file
        Where the index goes.
    dtype : data-type
        It must hold all the values exactly.
    sides, block_size, layout, metadata, missing, threads
        As for `build`.

    Examples
    --------
    >>> import nsvindex
    >>> with nsvindex.Writer("a.nsv", "float64") as writer:
    ...     writer.append([5, 4, 5])
    ...     writer.append([float("nan"), 6, 1])
    >>> nsvindex.open("a.nsv").argmax()
    4
    """

    __module__ = "nsvindex"

    def __init__(
        self,
        path: str | os.PathLike[str] | IO[bytes],
        dtype: DTypeLike,
        *,
        sides: Sides = "both",
        block_size: int | None = None,
        layout: LayoutName = "default",
        metadata: Mapping[str, Any] | None = None,
        missing: Any = None,
        threads: int | None = None,
    ) -> None:
        self._dtype: np.dtype[Any] = np.dtype(dtype)
        if self._dtype.kind not in "biufMmUTSO":
            raise TypeError(
                f"values of type {self._dtype} have no order: index a real number made from them, "
                "such as their magnitude, or one field"
            )
        if self._dtype.kind in "Mm" and np.datetime_data(self._dtype.str)[0] == "generic":
            raise TypeError(f"{self._dtype} needs a unit, as in '{self._dtype}[ns]'")
        if self._dtype.kind != "T":
            self._dtype = self._dtype.newbyteorder("=")
        self._path = path
        self._read_options = ReadOptions(missing=missing, true_values=self._dtype.kind in "Mm")
        self._coding = SameCoding()
        self._lock = threading.Lock()
        self._state = "open"
        self._build = ExitStack()
        options = check_options(sides, block_size, metadata, threads, layout)
        self._encoder = self._build.enter_context(encoding(path, self._dtype, options))

    def append(self, chunk: Any) -> None:
        """Add values at the end.

        Parameters
        ----------
        chunk : array_like
            An array, a list or a column.

        Raises
        ------
        ValueError
            If the writer's type would round or wrap a value. The writer stays as it was, unless
            part of the chunk was taken in already, which can happen once it is thousands of
            elements long. Then the build is abandoned.

        Examples
        --------
        >>> import nsvindex
        >>> with nsvindex.Writer("a.nsv", "int8") as writer:
        ...     writer.append([5, 300])
        Traceback (most recent call last):
        ValueError: 300 cannot be held exactly by the writer's type int8
        """
        if isinstance(chunk, str | os.PathLike) or np.isscalar(chunk):
            raise TypeError("append takes a sequence of values: wrap a single one in a list")
        with self._lock:
            if self._state != "open":
                raise ValueError(f"the writer is {self._state}")
            taken_in = False
            try:
                with open_source(chunk, self._read_options, names=False) as source:
                    refuse_overwriting(self._path, source.paths)
                    for batch in source.batches():
                        self._check_kind(batch)
                        converted = _converted(batch, self._dtype)
                        self._coding.check(source)
                        taken_in = True
                        self._encoder.add(converted)
            except BaseException as error:
                if taken_in:
                    self._end(error)
                raise

    def _check_kind(self, batch: Batch) -> None:
        kinds = _FITTING_KINDS.get(self._dtype.kind, "biufO")
        if batch.values.dtype.kind not in kinds and not _all_missing(batch):
            raise TypeError(f"cannot append {batch.values.dtype} to a writer of {self._dtype}")

    def _end(self, error: BaseException | None) -> None:
        self._state = "abandoned after an error"
        if error is None:
            self._build.close()
            self._state = "closed"
        else:
            self._build.__exit__(type(error), error, error.__traceback__)

    def close(self) -> None:
        """Complete the index. Closing again does nothing.

        Examples
        --------
        >>> import nsvindex
        >>> writer = nsvindex.Writer("a.nsv", "int64")
        >>> writer.append(range(5))
        >>> writer.close()
        >>> len(nsvindex.open("a.nsv"))
        5
        """
        with self._lock:
            if self._state == "open":
                self._end(None)
            elif self._state != "closed":
                raise ValueError(f"the writer is {self._state}: no index was written")

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is None:
            self.close()
            return
        with self._lock:
            if self._state == "open":
                self._end(error)
