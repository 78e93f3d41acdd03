"""What a question gives back."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arrow import arrow_array
from .formatting import format_cells
from .zoned_dates import ZonedDates as ZonedDates
from .zoned_dates import in_utc
from .zoned_dates import with_zone as with_zone
from .zoned_dates import zone_of as zone_of

if TYPE_CHECKING:
    import pandas
    import pyarrow
    from typing_extensions import TypeVar

    Position = TypeVar("Position", default=Any)
    Column = TypeVar("Column", default=Any)
else:
    from typing import TypeVar

    Position, Column = TypeVar("Position"), TypeVar("Column")

_COLUMNS = "position", "time", "value"
# A longer table prints so many rows from each end.
_MOST_ROWS, _END_ROWS = 20, 5


class Point(NamedTuple, Generic[Position, Column]):
    """A row with its value and its time, or arrays of those. It is a named tuple.

    Attributes
    ----------
    position : int or numpy.ndarray
        The row in the data, from 0. In an array, -1 where there is no answer.
    value, time : scalar or numpy.ma.MaskedArray
        Of their column's type. In arrays, masked where there is no answer. A date with a zone
        is a ``datetime``; an array holds such dates as ``datetime64`` in UTC, and gives them back,
        prints them and compares them in their zone.

    Examples
    --------
    >>> import nsvindex
    >>> series = nsvindex.Series([3, 9, 4], time=[10, 20, 30])
    >>> series.max().position
    1
    >>> series.max([10, 25, 40])
    position  time  value
           1    20      9
           2    30      4
          --    --     --
    """

    position: Position
    value: Column
    time: Column

    def to_arrow(self) -> pyarrow.Table:
        """Convert to an Arrow table.

        Returns
        -------
        pyarrow.Table
            The columns ``position``, ``time`` and ``value``, with the zone, and with nulls where
            there is no answer. Arrays of several dimensions are flattened.

        See Also
        --------
        to_pandas

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series([3, 9, 4]).max([0, 5]).to_arrow().to_pydict()
        {'position': [1, None], 'time': [1, None], 'value': [9, None]}
        """
        import pyarrow

        return pyarrow.table({name: arrow_array(one) for name, one in _columns(self).items()})

    def to_pandas(self) -> pandas.DataFrame:
        """Convert to a pandas data frame.

        Returns
        -------
        pandas.DataFrame
            The columns of `to_arrow`. Integers and booleans among which an answer is missing get
            pandas' nullable types, and so stay exact.

        See Also
        --------
        to_arrow

        Examples
        --------
        >>> import nsvindex
        >>> nsvindex.Series([3, 9, 4]).largest(2).to_pandas()
           position  time  value
        0         1     1      9
        1         2     2      4
        """
        import pandas

        def convert(column: Any) -> Any:
            if column.dtype == object:
                return pandas.Series(column.tolist(), dtype=object)
            if column.dtype.kind in "biu" and np.ma.is_masked(column):
                kind = "BooleanArray" if column.dtype.kind == "b" else "IntegerArray"
                return getattr(pandas.arrays, kind)(column.data, column.mask)
            return arrow_array(column).to_pandas(date_as_object=False)

        return pandas.DataFrame({name: convert(one) for name, one in _columns(self).items()})

    def __repr__(self) -> str:
        shapes = {getattr(field, "shape", ()) for field in self}
        if len(shapes) > 1 or not (shape := shapes.pop()):
            return f"Point(position={self.position!r}, value={self.value!r}, time={self.time!r})"
        count = int(np.prod(shape))
        is_cut = count > _MOST_ROWS
        rows = np.r_[:_END_ROWS, -_END_ROWS:0] if is_cut else np.arange(count)
        columns = [
            [name, *format_cells(column[rows], "--")] for name, column in _columns(self).items()
        ]
        if is_cut:
            for cells in columns:
                cells.insert(1 + _END_ROWS, "...")
        widths = [max(map(len, cells)) for cells in columns]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True)]
        if is_cut or len(shape) > 1 or not count:
            lines.append(f"[{' × '.join(f'{length:,}' for length in shape)} points]")
        return "\n".join(lines)


Point.__module__ = "nsvindex"

# The type of a value is that of its column, which only the data tells.
OnePoint: TypeAlias = Point[int, Any]
PointOfArrays: TypeAlias = Point[NDArray[np.int64], np.ma.MaskedArray]


def _flat(field: Any) -> Any:
    if isinstance(field, datetime) and field.tzinfo is not None:
        return with_zone(np.array([in_utc(field)]), field.tzinfo)
    return np.asanyarray(field).reshape(-1)


def _columns(point: Point) -> dict[str, Any]:
    columns = {name: _flat(getattr(point, name)) for name in _COLUMNS}
    return columns | {"position": np.ma.masked_less(columns["position"], 0)}
