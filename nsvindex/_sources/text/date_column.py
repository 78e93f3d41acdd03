"""A column of dates or times: the order of day and month, the unit, the zone and the values."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from datetime import UTC, timedelta, timezone
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..base import Batch, ReadOptions, Source
from ..missing import mark_missing
from .cells import Cell, Cells, Readings, Spool, buffers_of, disorder, from_strings
from .date_syntax import DATE_ORDERS, WITH_OFFSET, DateShape, date_shape
from .decoding import byte_array, encoded
from .kinds import Kind, kind_of

_MICROSECONDS = {"D": 86400 * 10**6, "s": 10**6, "ms": 1000, "us": 1}
# Beyond this many microseconds from 1970, nanoseconds overflow an int64.
_NANOSECOND_RANGE = 2**63 // 1000 - 1
# As in POSIX, 69 is 1969 and 68 is 2068.
_FIRST_SHORT_YEAR = 69
_ISO = re.compile(r"9999-99-99([T ]99:99(:99(\.9{1,6})?)?(Z|[-+]99(:?99)?)?)?")


class _Instants(NamedTuple):
    """From 1970 in UTC, or from midnight for a time alone; zero where missing."""

    microseconds: NDArray[np.int64]
    nanoseconds: NDArray[np.int16]
    missing: NDArray[np.bool_]

    def values(self, dtype: np.dtype[Any]) -> NDArray[Any]:
        if dtype.kind == "O":
            return np.asarray(self.microseconds.astype(object) * 1000 + self.nanoseconds)
        if (unit := np.datetime_data(dtype)[0]) == "ns":
            return (self.microseconds * 1000 + self.nanoseconds).view(dtype)
        return (self.microseconds // _MICROSECONDS[unit]).view(dtype)


class _Reading:
    """A column in one order of day, month and year, up to the first cell that is no such date."""

    def __init__(self, column: Iterable[Cells], order: str, guessed: bool, runs: Any) -> None:
        self.order, self._guessed, self.runs = order, guessed, runs
        # From UTC, in minutes.
        self.offsets: set[int] = set()
        self.objection = next(filter(None, map(self._add, column)), None)

    def _add(self, cells: Cells) -> Cell | None:
        count = len(cells)
        run = _Instants(np.zeros(count, np.int64), np.zeros(count, np.int16), cells.missing)
        invalid = np.zeros(count, np.bool_)
        for text in cells.value_shapes:
            shape, chosen = date_shape(text), cells.having([text])
            texts, where = cells.select(chosen), slice(None) if chosen.all() else chosen
            zone = _fields(texts, text, {n: s for n, s in shape.spans.items() if "zone" in n})
            offset = sum(zone[name] * (60 if "hours" in name else 1) for name in zone) * shape.sign
            self.offsets.update((int(np.min(offset)), int(np.max(offset))))
            # pyarrow refuses a leap second, 24:00 and what is no date, without saying where.
            with suppress(pa.ArrowInvalid):
                if _ISO.fullmatch(text):
                    kind = pa.timestamp("us", "UTC" if shape.label == WITH_OFFSET else None)
                    run.microseconds[where] = np.from_dlpack(texts.cast(kind).view(pa.int64()))
                    continue
            fields = _fields(texts, text, shape.spans_in(self.order))
            seconds, invalid[where] = _local_seconds(fields, shape)
            if self.order == "ymd" and shape.depends_on_order:
                # Unprompted, a short year comes first only as in 24-01-05 and 24/01/05.
                is_unusual = self._guessed and not text.startswith(("99-99-99", "99/99/99"))
                invalid[where] |= is_unusual or not shape.has_short_year
            fraction = fields.get("fraction", 0) * 10 ** (9 - shape.fraction_digits)
            run.microseconds[where] = (seconds - 60 * offset) * 10**6 + fraction // 1000
            run.nanoseconds[where] = fraction % 1000
        self.runs.append(run)
        return cells.first(invalid) if invalid.any() else None


def _fields(texts: Any, shape: str, spans: dict[str, tuple[int, int]]) -> dict[str, Any]:
    """The numbers in cells of one shape, which all have them in the same places."""
    rows = buffers_of(texts)[1].reshape(len(texts), -1)
    character_starts = np.flatnonzero(byte_array(encoded(shape)) & 0xC0 != 0x80)
    fields: dict[str, Any] = dict.fromkeys(spans, np.int32(0))
    for name, (start, stop) in spans.items():
        for place in character_starts[start:stop]:
            fields[name] = 10 * fields[name] + (rows[:, place] - ord("0"))
    return fields


def _local_seconds(fields: dict[str, Any], shape: DateShape) -> tuple[Any, Any]:
    """The times, and which of them do not exist."""
    hours, minutes, seconds = (fields.get(name, 0) for name in ("hours", "minutes", "seconds"))
    invalid = (minutes > 59) | (seconds > 60)
    invalid |= (fields.get("zone_hours", 0) > 23) | (fields.get("zone_minutes", 0) > 59)
    if shape.half:
        invalid |= hours > 12
        hours = hours % 12 + (12 if shape.half == "p" else 0)
    total = np.int64(3600) * hours + 60 * minutes + seconds
    if not shape.has_date:
        return total, invalid
    year, month, day = fields["year"], shape.named_month or fields["month"], fields.get("day", 1)
    if shape.has_short_year:
        year = year + np.where(year < _FIRST_SHORT_YEAR, 2000, 1900)
    months = 12 * (year - 1970) + month - 1
    firsts = np.arange(months.min(), months.max() + 2).astype("M8[M]").astype("M8[D]").view("i8")
    months -= months.min()
    invalid |= (month < 1) | (month > 12) | (day < 1) | (day > np.diff(firsts).take(months))
    return total + 86400 * (firsts.take(months) + day - 1), invalid | (total > 86400)


def _alone(text: str, order: str, guessed: bool = False) -> _Reading:
    return _Reading([Cells.of(from_strings([text]), [0])], order, guessed, [])


def read_dates(
    column: Iterable[Cells], examples: dict[str, Cell], options: ReadOptions, resources: ExitStack
) -> Source:
    """`examples` has the first cell of each shape."""
    shapes, first = list(map(date_shape, examples)), next(iter(examples.values()))
    for shape, cell in zip(shapes, examples.values(), strict=True):
        if shape.label != shapes[0].label:
            remedy = "write them all in the same form"
            if shape.has_date and shapes[0].has_date:
                remedy = "give every time an offset from UTC, or none"
            raise cell.error(f"cannot be compared with {first}; {remedy}")
    reading, remark = _choose_order(column, examples, options, resources)

    kind, unit, dtype = "M" if shapes[0].has_date else "m", "D", options.dtype
    if any("hours" in shape.spans for shape in shapes):
        unit = ("s", "ms", "us", "ns")[(max(shape.fraction_digits for shape in shapes) + 2) // 3]
    if dtype is not None and dtype.kind != kind:
        raise first.error(f"cannot be read as {dtype}; leave out --dtype")
    if dtype is None or np.datetime_data(dtype)[0] == "generic":
        dtype = np.dtype(f"{kind}8[{unit}]")
    exact = np.dtype(f"{kind}8[{unit.replace('ns', 'us')}]")
    if np.datetime_data(dtype)[0] == "ns":
        exact = np.dtype(f"{kind}8[ns]")
        if any(abs(run.microseconds).max() > _NANOSECOND_RANGE for run in reading.runs):
            if options.true_values:
                raise ValueError(f"the times overflow nanoseconds; pass --dtype {kind}8[us]")
            dtype = exact = np.dtype(object)
    dates = (_alone(text, reading.order) for text in options.missing if kind_of(text) is Kind.DATE)
    fine = exact if exact.kind == "O" or unit == "ns" else np.dtype(f"{kind}8[us]")
    markers = [date.runs[0].values(fine)[0] for date in dates if not date.objection]

    def batches() -> Iterator[Batch]:
        for run in reading.runs:
            values, missing = mark_missing(Batch(run.values(exact), run.missing), markers)
            yield Batch(values.astype(dtype, copy=False), missing if np.any(missing) else None)

    name = ("exact nanoseconds" if dtype.kind == "O" else dtype.name) + remark
    if shapes[0].label != WITH_OFFSET:
        return Source(dtype, None, batches, description=name)
    minutes, *others = reading.offsets
    zone = UTC if others else timezone(timedelta(minutes=minutes))
    return Source(dtype, None, batches, description=f"{name}, converted to UTC", zone=zone)


def _choose_order(
    column: Iterable[Cells], shapes: Iterable[str], options: ReadOptions, resources: ExitStack
) -> tuple[_Reading, str]:
    """The reading, and what to say of it."""
    open_shapes = [shape for shape in shapes if date_shape(shape).depends_on_order]
    given = options.date_order
    orders = [given] if given else DATE_ORDERS if open_shapes else ["ymd"]
    readings = [_Reading(column, order, not given, Spool(resources)) for order in orders]
    fitting = [reading for reading in readings if not reading.objection]
    if not fitting:
        *earlier, (cell, order) = sorted((r.objection, r.order) for r in readings if r.objection)
        its_own = [other for other in DATE_ORDERS if not _alone(cell.text, other, True).objection]
        if not its_own:
            raise cell.misfit("is not a valid date or time")
        for rival, refuted in earlier:
            if refuted in its_own:
                raise cell.misfit(f"is a date in the order {refuted}, but {rival} is not")
        raise cell.error(f"is not a date in the order {order}; pass --date-order {its_own[0]}")
    reading, *others = fitting
    # Only a date with the day first is written with points.
    is_plain = reading.order == "dmy" and all("." in shape[:3] for shape in open_shapes)
    for other in others:
        _require_same(column, reading, other, values=options.true_values and not is_plain)
    alike = f" ({' or '.join(other.order for other in others)} sorts them alike)" if others else ""
    return reading, f", date order {reading.order}{alike}" if open_shapes else ""


def _require_same(column: Iterable[Cells], one: _Reading, other: _Reading, *, values: bool) -> None:
    """The readings differ by whole days, so they sort alike if they sort the days alike."""
    advice = f"pass --date-order {one.order} or --date-order {other.order}"

    def read() -> Iterator[Readings]:
        for cells, *runs in zip(column, one.runs, other.runs, strict=True):
            days, other_days = (run.microseconds // _MICROSECONDS["D"] for run in runs)
            if values and (days != other_days).any():
                raise cells.first(days != other_days).error(f"is ambiguous; {advice}")
            yield cells, days, other_days

    if pair := disorder(read):
        cause = "which comes first depends on the order of day and month"
        raise pair[1].error(f"is ambiguous beside {pair[0]}: {cause}; {advice}")
