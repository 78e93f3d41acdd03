"""A column of dates or times: the order of day and month, the unit, the zone and the values."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import UTC, timedelta, timezone
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..._messages import option, warn
from ..._threads import in_order
from ..._types.date_syntax import DATE_ORDERS, WITH_OFFSET, date_shape
from ..._types.dates import parse_date
from ..._types.durations import UNITS, fixed_length
from ..._types.numbers import Array
from ..base import TIME_OF_DAY, Batch, DateSpelling, ReadOptions, Source
from ..spool import Spool
from .cells import Cell, Cells, Readings, buffers_of, disorder, from_strings
from .kinds import Kind, kind_of
from .zone_names import settle_zones

_MICROSECONDS = {"D": 86400 * 10**6, "s": 10**6, "ms": 1000, "us": 1}
# Beyond this many microseconds from 1970, nanoseconds overflow an int64.
_NANOSECOND_RANGE = 2**63 // 1000 - 1
_MOST_OFFSETS = 200
# A wrong order makes the longest step at least so many times longer: a month becomes a year.
_JUMP = 8
_ISO = re.compile(r"9999-99-99([T ]99:99(:99(\.9{1,6})?)?(Z|[-+]99(:?99)?)?)?")


class Instants(NamedTuple):
    """From 1970 in UTC, or from midnight for a time alone; zero where missing."""

    microseconds: NDArray[np.int64]
    nanoseconds: NDArray[np.int16]
    missing: NDArray[np.bool_]

    def put(self, where: Any, seconds: Any, nanoseconds: Any) -> None:
        self.microseconds[where] = seconds * 10**6 + nanoseconds // 1000
        self.nanoseconds[where] = nanoseconds % 1000

    def values(self, dtype: np.dtype[Any]) -> NDArray[Any]:
        if dtype.kind == "O":
            return np.asarray(self.microseconds.astype(object) * 1000 + self.nanoseconds)
        if (unit := np.datetime_data(dtype)[0]) == "ns":
            return (self.microseconds * 1000 + self.nanoseconds).view(dtype)
        return (self.microseconds // _MICROSECONDS[unit]).view(dtype)


class Reading:
    """A column in one order of day, month and year, up to the first cell that is no such date."""

    time_format: str | None = None

    def __init__(self, column: Iterable[Cells], order: str, runs: Any) -> None:
        self.order, self.runs = order, runs
        # As in `DateSpelling`: the first and the last time at each offset, for a while.
        self.offsets: list[tuple[int, int]] = []
        self.objection: Cell | None = None
        for run, offsets, objection in in_order(self._read_run, column):
            runs.append(run)
            self._note_offsets(run, offsets)
            if objection:
                self.objection = objection
                break

    def _read_run(self, cells: Cells) -> tuple[Instants, Array, Cell | None]:
        count = len(cells)
        run = Instants(np.zeros(count, np.int64), np.zeros(count, np.int16), cells.missing)
        invalid, offsets = np.zeros(count, np.bool_), np.zeros(count, np.int16)
        for text in cells.value_shapes:
            chosen = cells.having([text])
            invalid[slice(None) if chosen.all() else chosen] = self._read(
                cells, text, chosen, run, offsets
            )
        return run, offsets, cells.first(invalid) if invalid.any() else None

    def _read(self, cells: Cells, text: str, chosen: Array, run: Instants, offsets: Array) -> Any:
        """Fills in the chosen cells, whose shape is `text`. Returns which of them are invalid."""
        shape, texts = date_shape(text), cells.select(chosen)
        where = slice(None) if chosen.all() else chosen
        rows = buffers_of(texts)[1].reshape(len(texts), -1)
        offsets[where] = offset = shape.offsets(rows)
        # pyarrow refuses a leap second, 24:00 and what is no date, without saying where.
        with suppress(pa.ArrowInvalid):
            if _ISO.fullmatch(text):
                kind = pa.timestamp("us", "UTC" if shape.label == WITH_OFFSET else None)
                run.microseconds[where] = np.from_dlpack(texts.cast(kind).view(pa.int64()))
                return False
        seconds, fraction, invalid = shape.read(rows, self.order)
        run.put(where, seconds - 60 * offset, fraction)
        return invalid

    def _note_offsets(self, run: Instants, offsets: Array) -> None:
        is_new = not self.offsets or ((offsets != self.offsets[-1][1]) & ~run.missing).any()
        if is_new and len(self.offsets) < _MOST_OFFSETS:
            rows = np.flatnonzero(~run.missing)
            changes = np.flatnonzero(np.diff(offsets[rows]))[:_MOST_OFFSETS]
            rows = rows[np.unique([0, *changes, *changes + 1, len(rows) - 1])[: len(rows)].clip(0)]
            self.offsets += zip(
                (run.microseconds[rows] // 10**6).tolist(), offsets[rows].tolist(), strict=True
            )


AnyReading = TypeVar("AnyReading", bound=Reading)


def is_date(text: str, order: str) -> bool:
    return not Reading([Cells.of(from_strings([text]), [0])], order, []).objection


def _marker(text: str, kind: str, order: str) -> int | None:
    """The time that a marker of missing values stands for, if it is one."""
    with suppress(ValueError):
        if kind_of(text) is not Kind.NUMBER:
            return parse_date(text, UTC, order) if kind == "M" else fixed_length(text)
    return None


def read_dates(
    column: Iterable[Cells], examples: dict[str, Cell], options: ReadOptions, resources: ExitStack
) -> Source:
    """`examples` has the first cell of each shape."""
    shapes, first = list(map(date_shape, examples)), next(iter(examples.values()))
    has_zones = options.role == "time" and all(shape.has_date for shape in shapes)
    for shape, cell in zip(shapes, examples.values(), strict=True):
        if shape.label != shapes[0].label and not has_zones:
            remedy = "write them all in the same form"
            if shape.has_date and shapes[0].has_date:
                remedy = "give every time an offset from UTC, or none"
            raise cell.error(f"cannot be compared with {first}; {remedy}")
    reading, remark = _choose_order(column, examples, options, resources)
    labels = {shape.text: shape.label for shape in shapes}
    is_utc = shapes[0].label == WITH_OFFSET
    if has_zones:
        reading.runs, is_utc = settle_zones(column, reading.runs, labels, options.tz, resources)
    has_date, digits = shapes[0].has_date, None
    if any("hours" in shape.spans for shape in shapes):
        digits = max(shape.fraction_digits for shape in shapes)
    if options.dtype is not None and options.dtype.kind != "mM"[has_date]:
        raise first.error(f"cannot be read as {options.dtype}; leave out {option('dtype')}")
    return date_source(reading, has_date, digits, is_utc, remark, options)


def date_source(
    reading: Reading,
    has_date: bool,
    digits: int | None,
    has_offsets: bool,
    remark: str,
    options: ReadOptions,
) -> Source:
    """`digits` are those of a second's fraction; None without a time of day."""
    kind, dtype = "mM"[has_date], options.dtype
    unit = "D" if digits is None else ("s", "ms", "us", "ns")[(digits + 2) // 3]
    if dtype is None or np.datetime_data(dtype)[0] == "generic":
        dtype = np.dtype(f"{kind}8[{unit}]")
    exact = np.dtype(f"{kind}8[{unit.replace('ns', 'us')}]")
    if np.datetime_data(dtype)[0] == "ns":
        exact = np.dtype(f"{kind}8[ns]")
        if any(abs(run.microseconds).max() > _NANOSECOND_RANGE for run in reading.runs):
            if options.true_values:
                raise ValueError(
                    f"the times overflow nanoseconds; pass {option('dtype', kind + '8[us]')}"
                )
            dtype = exact = np.dtype(object)
    markers = [
        at for text in options.missing if (at := _marker(text, kind, reading.order)) is not None
    ]

    def batches() -> Iterator[Batch]:
        for run in reading.runs:
            missing = run.missing
            for microseconds, nanoseconds in (divmod(at // UNITS["ns"], 1000) for at in markers):
                missing = missing | (run.microseconds == microseconds) & (
                    run.nanoseconds == nanoseconds
                )
            values = run.values(exact).astype(dtype, copy=False)
            yield Batch(values, missing if missing.any() else None)

    name = ("exact nanoseconds" if dtype.kind == "O" else dtype.name) + remark
    order = reading.order if "date order" in remark else None
    spelling = DateSpelling(order, reading.time_format, None, reading.offsets * has_offsets)
    source = Source(dtype, None, batches, description=name, dates=spelling)
    if not has_date or not spelling.offsets:
        return replace(source, units=None if has_date else TIME_OF_DAY)
    minutes, *others = {minutes for _, minutes in reading.offsets}
    zone = UTC if others else timezone(timedelta(minutes=minutes))
    return replace(source, description=f"{name}, converted to UTC", zone=zone)


def steadiest(readings: Sequence[AnyReading]) -> AnyReading | None:
    """The one in which the times run on, where each of the others has them jump.

    It must carry from the clock to the day, or from the day to the month: the first days of
    some months would otherwise be taken for the days of one.
    """

    def measure(reading: Reading) -> tuple[int, bool]:
        step, ends = 0, np.empty(0, np.int64)
        for run in reading.runs:
            if len(times := np.append(ends[-1:], run.microseconds[~run.missing])):
                step = max(step, int(abs(np.diff(times)).max(initial=0)))
                ends = np.append(ends, times[[0, -1]])
        unit = "D" if step < _MICROSECONDS["D"] else "M"
        return step, len(np.unique(ends.view("M8[us]").astype(f"M8[{unit}]"))) > 1

    measures = list(map(measure, readings))
    (step, carries), (next_step, _) = sorted(measures)[:2]
    is_clear = carries and _JUMP * step < next_step
    return readings[measures.index(min(measures))] if is_clear else None


def _choose_order(
    column: Iterable[Cells], shapes: Iterable[str], options: ReadOptions, resources: ExitStack
) -> tuple[Reading, str]:
    """The reading, and what to say of it."""
    open_shapes = [shape for shape in shapes if date_shape(shape).depends_on_order]
    given = options.date_order
    orders = [given] if given else DATE_ORDERS if open_shapes else ["ymd"]
    readings = [Reading(column, order, Spool(resources)) for order in orders]
    fitting = [reading for reading in readings if not reading.objection]
    # Only a date with the day first is written with points, as a rule.
    has_points = all("." in shape[:3] for shape in open_shapes)
    steady = steadiest(fitting) if options.role == "time" and len(fitting) > 1 else None
    if steady and not (has_points and steady.order == "dmy"):
        warn(
            f"the order of day, month and year is a guess, by which the times run on without a "
            f"jump; to confirm it, pass {option('date_order', steady.order)}"
        )
        return steady, f", date order {steady.order} (a guess)"
    if not given:
        usual = set(DATE_ORDERS).intersection(*(date_shape(s).usual_orders for s in open_shapes))
        readings = [reading for reading in readings if reading.order in usual]
        fitting = [reading for reading in fitting if reading.order in usual]
    if not fitting:
        *earlier, (cell, order) = sorted((r.objection, r.order) for r in readings if r.objection)
        its_own = [other for other in DATE_ORDERS if is_date(cell.text, other)]
        if not its_own:
            raise cell.misfit("is not a valid date or time")
        for rival, refuted in earlier:
            if refuted in its_own:
                raise cell.misfit(f"is a date in the order {refuted}, but {rival} is not")
        raise cell.error(
            f"is not a date in the order {order}; pass {option('date_order', its_own[0])}"
        )
    reading, *others = fitting
    is_plain = reading.order == "dmy" and has_points
    for other in others:
        _require_same(column, reading, other, values=options.true_values and not is_plain)
    alike = f" ({' or '.join(other.order for other in others)} sorts them alike)" if others else ""
    return reading, f", date order {reading.order}{alike}" if open_shapes else ""


def _require_same(column: Iterable[Cells], one: Reading, other: Reading, *, values: bool) -> None:
    """The readings differ by whole days, so they sort alike if they sort the days alike."""
    advice = f"pass {option('date_order', one.order)} or {option('date_order', other.order)}"

    def read() -> Iterator[Readings]:
        for cells, *runs in zip(column, one.runs, other.runs, strict=True):
            days, other_days = (run.microseconds // _MICROSECONDS["D"] for run in runs)
            if values and (days != other_days).any():
                raise cells.first(days != other_days).error(f"is ambiguous; {advice}")
            yield cells, days, other_days

    if pair := disorder(read):
        cause = "which comes first depends on the order of day and month"
        raise pair[1].error(f"is ambiguous beside {pair[0]}: {cause}; {advice}")
