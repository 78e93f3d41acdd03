"""A column of times in a format that was given, or that is the only usual one to fit."""

import re
from collections.abc import Iterable
from contextlib import ExitStack

import numpy as np

from ..._messages import option, warn
from ..._types.date_formats import directives, formatted_shape, has_date, likely_formats
from ..._types.date_syntax import WITH_OFFSET
from ..._types.dates import parse_formatted
from ..._types.durations import UNITS
from ..base import ReadOptions, Source
from ..spool import Spool
from .cells import Cell, Cells, buffers_of, to_strings
from .date_column import Instants, Reading, date_source, steadiest
from .zone_names import settle_zones


class _FormattedReading(Reading):
    time_format: str

    def __init__(self, column: Iterable[Cells], time_format: str, resources: ExitStack) -> None:
        self.time_format, self._digits = time_format, {0}
        self._column, self._resources, self._labels = column, resources, dict[str, str]()
        super().__init__(column, "", Spool(resources))

    def _read(
        self, cells: Cells, text: str, chosen: np.ndarray, run: Instants, offsets: np.ndarray
    ) -> np.ndarray:
        rows = np.flatnonzero(chosen)
        invalid = np.ones(len(rows), np.bool_)
        if shape := formatted_shape(text, self.time_format):
            cell_bytes = buffers_of(cells.select(chosen))[1].reshape(len(rows), -1)
            offsets[rows] = shape.offsets(cell_bytes)
            seconds, fraction, invalid[:] = shape.read(cell_bytes, "")
            run.put(rows, seconds - 60 * offsets[rows].astype(np.int64), fraction)
            self._digits.add(shape.fraction_digits)
            self._labels[text] = shape.label
        # The rest take the slow way, up to the first that is no such time.
        for at, cell in zip(
            np.flatnonzero(invalid), to_strings(cells.texts.take(rows[invalid])), strict=True
        ):
            try:
                wall, offset = parse_formatted(cell, self.time_format)
            except ValueError:
                break
            seconds, rest = divmod(wall - (offset or 0), UNITS["s"])
            run.put(rows[at], seconds, rest // UNITS["ns"])
            offsets[rows[at]], invalid[at] = (offset or 0) // UNITS["m"], False
            self._labels.setdefault(text, "" if offset is None else WITH_OFFSET)
            self._digits.add(6 * ("f" in directives(self.time_format)))
        return invalid

    def source(self, options: ReadOptions) -> Source:
        used = directives(self.time_format)
        digits = None if used.isdisjoint("HIMSfcX") else max(self._digits)
        if not (is_utc := "z" in used) and has_date(self.time_format):
            self.runs, is_utc = settle_zones(
                self._column, self.runs, self._labels, options.tz, self._resources
            )
        remark = f", as {self.time_format!r}"
        return date_source(self, has_date(self.time_format), digits, is_utc, remark, options)


def read_formatted(
    column: Iterable[Cells], time_format: str, options: ReadOptions, resources: ExitStack
) -> Source:
    reading = _FormattedReading(column, time_format, resources)
    if reading.objection:
        likely = next(likely_formats(reading.objection.text), None)
        advice = (
            f"; pass {option('time_format', likely)}, which fits it"
            if likely and likely != time_format
            else ""
        )
        raise reading.objection.error(f"is not a time in the format {time_format!r}{advice}")
    return reading.source(options)


def guess_format(
    column: Iterable[Cells], example: Cell, options: ReadOptions, resources: ExitStack
) -> Source | None:
    """None if no usual format fits."""
    ruled_out = {"dmy": "%m%d%Y", "mdy": "%d%m%Y"}.get(options.date_order or "", "-")
    formats = (
        each
        for each in likely_formats(example.text)
        if ruled_out not in "".join(re.findall("%.", each))
    )
    readings = [_FormattedReading(column, time_format, resources) for time_format in formats]
    if not (fitting := [reading for reading in readings if not reading.objection]):
        return None
    if len(fitting) > 1 and (steady := steadiest(fitting)):
        fitting = [steady]
    advice = " or ".join(option("time_format", reading.time_format) for reading in fitting)
    if len(fitting) > 1:
        raise example.error(f"is ambiguous; pass {advice}")
    warn(f"the format of times such as {example} is a guess; to confirm it, pass {advice}")
    return fitting[0].source(options)
