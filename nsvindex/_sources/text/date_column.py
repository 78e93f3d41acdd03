"""A column of dates or times: the order of day and month, the unit, and the values."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base import Batch
from .cells import Cell, Cells, Conversion, ReadCells, unexpected
from .date_syntax import (
    DATE_ORDERS,
    WITH_OFFSET,
    DateShape,
    Span,
    parse_date_shape,
)

_DAY_SECONDS = 86400
# Beyond this many seconds from 1970, nanoseconds overflow an int64.
_NANOSECOND_RANGE = 2**63 // 10**9 - 1
# As in POSIX, 69 is 1969 and 68 is 2068.
_FIRST_SHORT_YEAR = 69
# Bounds the memory of the ambiguity check. Ambiguous dates alone reach it in 700 years.
_MOST_DAYS_COMPARED = 100_000


class _Instants(NamedTuple):
    """From 1970 in UTC, or from midnight for a time alone; zero where missing."""

    seconds: NDArray[np.int64]
    nanoseconds: NDArray[np.int64]
    invalid: NDArray[np.bool_]


class DateSurvey:
    """Sees every cell, then settles how to read them."""

    def __init__(self, date_order: str | None, missing: str | None) -> None:
        self._declared_order = date_order
        self._orders = [date_order] if date_order else list(DATE_ORDERS)
        self._refutations: list[tuple[Cell, str]] = []
        self._missing = missing
        self._first: tuple[DateShape, Cell] | None = None
        self._depends_on_order = self._has_time = False
        self._fraction_digits = self._furthest_second = 0

    def observe(self, cells: Cells) -> None:
        order_matters = False
        for text in cells.value_shapes:
            shape = self._check_shape(text, cells)
            order_matters |= shape.depends_on_order
            self._has_time |= "hours" in shape.spans
            self._fraction_digits = max(self._fraction_digits, shape.fraction_digits)
        self._depends_on_order |= order_matters
        instants = None
        for order in self._orders.copy():
            if instants is None or order_matters:
                instants = _instants(cells, order, declared=order == self._declared_order)
            if instants.invalid.any():
                self._orders.remove(order)
                self._refutations.append((cells[int(instants.invalid.argmax())], order))
            else:
                furthest = int(np.abs(instants.seconds).max())
                self._furthest_second = max(self._furthest_second, furthest)
        if not self._orders:
            raise self._unreadable()

    def conclude(self, read_cells: ReadCells, dtype: np.dtype[Any] | None) -> Conversion:
        order, *alternatives = self._orders
        remarks = []
        if self._depends_on_order:
            for alternative in alternatives:
                _require_same_order(read_cells, order, alternative)
            also = f" ({' or '.join(alternatives)} sorts them alike)" if alternatives else ""
            remarks.append(f"date order {order}{also}")
        if self._first and self._first[0].label == WITH_OFFSET:
            remarks.append("converted to UTC")
        natural = self._natural_dtype()
        if dtype is not None and dtype.kind != natural.kind and self._first:
            raise self._first[1].error(f"cannot be read as {dtype}; change or drop --dtype")
        if dtype is None or np.datetime_data(dtype)[0] == "generic":
            dtype = natural
        too_far = self._furthest_second > _NANOSECOND_RANGE
        if too_far and np.datetime_data(dtype)[0] == "ns":
            dtype = np.dtype(object)
        name = "exact nanoseconds" if dtype.kind == "O" else dtype.name
        convert = partial(_convert, order, natural.kind, dtype, self._marker(order))
        return Conversion(dtype, convert, ", ".join([name, *remarks]))

    def _natural_dtype(self) -> np.dtype[Any]:
        has_date = self._first is None or self._first[0].has_date
        unit = ("s", "ms", "us", "ns")[(self._fraction_digits + 2) // 3] if self._has_time else "D"
        return np.dtype(f"{'M' if has_date else 'm'}8[{unit}]")

    def _marker(self, order: str) -> _Instants | None:
        if self._missing is None:
            return None
        cells = Cells([self._missing], np.zeros(1, np.int64))
        if parse_date_shape(cells.shapes[0]) is None:
            return None
        marker = _instants(cells, order, declared=True)
        return None if marker.invalid[0] else marker

    def _check_shape(self, text: str, cells: Cells) -> DateShape:
        shape = parse_date_shape(text)
        if shape is None:
            raise unexpected(cells.first_with(text), "a date or a time")
        if self._first is None:
            self._first = shape, cells.first_with(text)
        first_shape, first_cell = self._first
        if shape.label != first_shape.label:
            remedy = (
                "give every time an offset from UTC, or none"
                if shape.has_date and first_shape.has_date
                else "write them all in the same form"
            )
            raise cells.first_with(text).error(f"cannot be compared with {first_cell}; {remedy}")
        return shape

    def _unreadable(self) -> ValueError:
        *earlier, (cell, order) = sorted(self._refutations)
        alone = Cells([cell.text], np.zeros(1, np.int64))
        fitting = [o for o in DATE_ORDERS if not _instants(alone, o, declared=False).invalid[0]]
        if not fitting:
            return unexpected(cell, "a valid date or time")
        for other_cell, other_order in earlier:
            if other_order in fitting:
                return cell.error(
                    f"is a date in the order {other_order}, but {other_cell} is not; "
                    "correct one of them, or pass it as --missing"
                )
        return cell.error(f"is not a date in the order {order}; check --date-order")


def _instants(cells: Cells, order: str, *, declared: bool = True) -> _Instants:
    count = len(cells)
    result = _Instants(
        np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.bool_)
    )
    for text, positions in cells.groups():
        shape = parse_date_shape(text)
        if shape is None:
            raise ValueError("the file changed while it was being read")
        if order == "ymd" and shape.depends_on_order and not _may_be_ymd(text, shape, declared):
            result.invalid[positions] = True
            continue
        joined = "".join(map(cells.texts.__getitem__, positions.tolist()))
        characters = np.frombuffer(joined.encode("ascii", "replace"), np.uint8)
        group = _read_fields(characters.reshape(len(positions), -1), shape, shape.spans_in(order))
        for whole, part in zip(result, group, strict=True):
            whole[positions] = part
    return result


def _may_be_ymd(text: str, shape: DateShape, declared: bool) -> bool:
    start, stop = shape.spans["third"]
    # Unprompted, a short year comes first only in the padded forms 24-01-05 and 24/01/05.
    return stop - start == 2 and (declared or text.startswith(("99-99-99", "99/99/99")))


def _read_fields(
    characters: NDArray[np.uint8], shape: DateShape, spans: dict[str, Span]
) -> _Instants:
    """Reads cells of one shape, a row of characters each."""

    def field(name: str, default: int = 0) -> NDArray[np.int64]:
        number = np.full(len(characters), 0 if name in spans else default, np.int64)
        for place in range(*spans.get(name, (0, 0))):
            number = 10 * number + (characters[:, place] - ord("0"))
        return number

    hours, minutes, seconds = field("hours"), field("minutes"), field("seconds")
    zone_hours, zone_minutes = field("zone_hours"), field("zone_minutes")
    invalid = (minutes > 59) | (seconds > 60) | (zone_hours > 23) | (zone_minutes > 59)
    if shape.half:
        invalid |= hours > 12
        hours = hours % 12 + (12 if shape.half == "p" else 0)
    total = 3600 * hours + 60 * minutes + seconds
    if shape.has_date:
        year, month, day = field("year"), field("month", shape.named_month or 1), field("day", 1)
        if spans["year"][1] - spans["year"][0] <= 2:
            year += np.where(year < _FIRST_SHORT_YEAR, 2000, 1900)
        months = 12 * (year - 1970) + month - 1
        days = _first_day(months) + day - 1
        invalid |= (month < 1) | (month > 12) | (day < 1) | (days >= _first_day(months + 1))
        invalid |= total > _DAY_SECONDS
        total += _DAY_SECONDS * days - shape.zone_sign * (3600 * zone_hours + 60 * zone_minutes)
    return _Instants(total, field("fraction") * 10 ** (9 - shape.fraction_digits), invalid)


def _first_day(months: NDArray[np.int64]) -> NDArray[np.int64]:
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64)


def _convert(
    order: str, kind: str, dtype: np.dtype[Any], marker: _Instants | None, cells: Cells
) -> Batch:
    seconds, nanoseconds, _ = _instants(cells, order)
    missing = cells.having(cells.missing_shapes)
    if marker is not None:
        missing |= (seconds == marker.seconds) & (nanoseconds == marker.nanoseconds)
    if dtype.kind == "O":
        values = seconds.astype(object) * 10**9 + nanoseconds.astype(object)
    elif np.datetime_data(dtype)[0] == "ns":
        values = (seconds * 10**9 + nanoseconds).astype(f"{kind}8[ns]").astype(dtype)
    else:
        values = (seconds * 10**6 + nanoseconds // 1000).astype(f"{kind}8[us]").astype(dtype)
    return Batch(values, missing if missing.any() else None)


def _require_same_order(read_cells: ReadCells, order: str, alternative: str) -> None:
    """The readings differ by whole days, so they sort alike if they sort the days alike."""
    examples: dict[tuple[int, int], Cell] = {}
    for cells in read_cells():
        present = np.flatnonzero(~cells.having(cells.missing_shapes))
        days = [_instants(cells, o).seconds[present] // _DAY_SECONDS for o in (order, alternative)]
        _, firsts = np.unique((days[0] << 32) + days[1], return_index=True)
        known = len(examples)
        for first in firsts.tolist():
            examples.setdefault((int(days[0][first]), int(days[1][first])), cells[present[first]])
        if len(examples) == known:
            continue
        pairs = sorted(examples)
        disagree = (np.diff(np.array(pairs), axis=0) <= 0).any(axis=1)
        if disagree.any() or len(pairs) > _MOST_DAYS_COMPARED:
            at = int(disagree.argmax())
            earlier, later = sorted(examples[pair] for pair in pairs[at : at + 2])
            raise later.error(
                f"is ambiguous beside {earlier}: which comes first depends on the order of day "
                f"and month; pass --date-order {order} or --date-order {alternative}"
            )
