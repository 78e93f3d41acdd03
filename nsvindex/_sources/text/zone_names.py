"""A column of dates that mixes names such as CET and CEST, or times with and without an offset."""

from collections.abc import Iterable
from contextlib import ExitStack
from datetime import datetime, timedelta, tzinfo
from typing import Any

import numpy as np

from ..._messages import option, warn
from ..._types.date_syntax import WITH_OFFSET
from ..._types.zones import EPOCH, fitting_zone, parse_zone, wall_offsets
from ..spool import Spool
from .cells import Cell, Cells


def settle_zones(
    column: Iterable[Cells],
    runs: Iterable[Any],
    labels: dict[str, str],
    tz: str | int | None,
    resources: ExitStack,
) -> tuple[Iterable[Any], bool]:
    """The runs of instants, converted to UTC if they are mixed; and whether they are in UTC.

    `labels` has the label of each shape. Times without an offset are on the wall clock of `tz`.
    """
    distinct, zone = set(labels.values()), parse_zone(tz)
    names = distinct - {"", WITH_OFFSET}

    def has_names(zone: tzinfo) -> bool:
        return names <= {str(zone.tzname(datetime(2020, month, 1))).lower() for month in (1, 7)}

    if zone is not None and not has_names(zone) and (other := fitting_zone(has_names)):
        warn(
            f"times in {' and '.join(sorted(names)).upper()} are taken for the wall clock of "
            f"{zone}; if that is wrong, pass {option('tz', other)}"
        )
    if len(distinct) < 2:
        return runs, WITH_OFFSET in distinct
    if zone is None:
        first, odd, *_ = _first_cells(column, labels)
        likely = fitting_zone(has_names) if names else None
        raise odd.error(
            f"cannot be compared with {first}; name the zone of the times without an offset, "
            f"such as {option('tz', likely or 'UTC')}"
        )
    converted = Spool[Any](resources)
    for cells, run in zip(column, runs, strict=True):
        local = cells.having([s for s in cells.value_shapes if labels[s] != WITH_OFFSET])
        offsets, later = wall_offsets(run.microseconds // 10**6, zone)
        # In an hour that comes twice, a name such as CET tells the second pass.
        for at in np.flatnonzero(local & (offsets > later)).tolist():
            wall = EPOCH + timedelta(microseconds=int(run.microseconds[at]))
            if labels[cells.shapes[cells.codes[at]]].upper() == zone.tzname(wall.replace(fold=1)):
                offsets[at] = later[at]
        converted.append(run._replace(microseconds=run.microseconds - local * offsets * 10**6))
    return converted, True


def _first_cells(column: Iterable[Cells], labels: dict[str, str]) -> list[Cell]:
    """Of each label, in order of line."""
    firsts: dict[str, Cell] = {}
    for cells in column:
        for label in {labels[shape] for shape in cells.value_shapes} - firsts.keys():
            firsts[label] = cells.first(cells.having({s for s in labels if labels[s] == label}))
    return sorted(firsts.values())
