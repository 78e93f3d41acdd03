"""Time zones: their names, and converting between UTC and the wall clock."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from .durations import DAY, SECOND, UNITS, length_of

EPOCH = datetime(1970, 1, 1)
# Of the zones that change their clocks alike, those where most people live.
POPULOUS_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York", "America/Chicago"),
    *("America/Denver", "America/Los_Angeles", "Australia/Sydney", "Australia/Adelaide"),
    *("Pacific/Auckland", "America/Sao_Paulo", "America/Mexico_City", "America/Santiago"),
)


def parse_zone(name: str | int | None) -> tzinfo | None:
    """From a name of the IANA database, an offset such as "+01:00", or seconds east of UTC."""
    if not isinstance(name, str):
        return None if name is None else timezone(timedelta(seconds=name))
    try:
        if offset := re.fullmatch(r"([-+])(\d\d??)(?::?(\d\d(?::\d\d)?))?", name):
            sign, hours, minutes = offset.groups("00")
            return datetime.strptime(f"{sign}{hours:0>2}:{minutes}", "%z").tzinfo
        # It opens nothing outside the system's database of zones.
        return UTC if name.upper() == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"the time zone {name!r} is not known here: use a name such as 'Europe/Berlin', "
            "or update tzdata"
        ) from None


def zone_name(zone: tzinfo | None) -> str | int | None:
    """The inverse of `parse_zone`. A fixed offset is given in seconds."""
    if zone is None:
        return None
    if (offset := zone.utcoffset(None)) is not None:
        return length_of(offset) // SECOND
    # As zoneinfo, pytz and dateutil keep it.
    for attribute in ("key", "zone", "_filename"):
        if isinstance(name := getattr(zone, attribute, None), str):
            key = name.rpartition("zoneinfo/")[2]
            if not key.startswith("/"):
                return key
    raise ValueError(f"the time zone {zone!r} has no name: convert the dates to a ZoneInfo")


def fitting_zone(fits: Callable[[tzinfo], bool]) -> str | None:
    """The name of a zone that fits, and a well-known one if there is any."""

    def names() -> Iterator[str]:
        yield from POPULOUS_ZONES
        yield from sorted(name for name in available_timezones() if "/" in name)

    return next((name for name in names() if fits(ZoneInfo(name))), None)


def _clamped_datetime(moment: int) -> datetime:
    """For looking up an offset, so moved to within the years that `datetime` has."""
    return EPOCH + timedelta(seconds=min(max(moment, -719_000 * DAY), 2_932_000 * DAY) // SECOND)


def offset_at(moment: int, zone: tzinfo | None) -> int:
    if zone is None:
        return 0
    local = _clamped_datetime(moment).replace(tzinfo=UTC).astimezone(zone)
    return length_of(local.utcoffset() or timedelta())


def to_utc(wall: int, zone: tzinfo | None, *, first_if_twice: bool = False) -> int:
    """A time that the clocks skipped stands for the moment at which they did."""
    if zone is None:
        return wall
    local = _clamped_datetime(wall)
    before, after = (
        length_of(zone.utcoffset(local.replace(fold=fold)) or timedelta()) for fold in (0, 1)
    )
    if before < after:
        seconds = range((wall - after) // SECOND, (wall - before) // SECOND + 1)
        change = bisect_left(seconds, True, key=lambda at: offset_at(at * SECOND, zone) != before)
        return seconds[change] * SECOND
    if before > after and not first_if_twice:
        choices = (local.replace(tzinfo=zone, fold=fold).isoformat() for fold in (0, 1))
        raise ValueError(f"{local} comes twice in {zone}: say {' or '.join(choices)}")
    return wall - before


def wall_offsets(seconds: NDArray[np.int64], zone: tzinfo) -> tuple[Any, Any]:
    """The offsets, in seconds, of wall-clock times in their first pass and in their second.

    The first is the greater for a time that comes twice, and the less for one that was skipped.
    """
    days = seconds // 86400
    days = np.unique(days[np.append(True, days[1:] != days[:-1])[: len(days)]])
    probes = (np.unique(days[:, np.newaxis] + np.arange(-1, 3)) * 86400).tolist() or [0]

    def offset(at: int) -> int:
        return offset_at(at * SECOND, zone) // SECOND

    changes, offsets = [], [offset(probes[0])]
    for before, after in pairwise(probes):
        if (new := offset(after)) != offsets[-1]:
            changes.append(
                before + bisect_left(range(before, after), True, key=lambda at: offset(at) == new)
            )
            offsets.append(new)
    table = np.array(offsets)
    first, second = (
        table[
            (np.array(changes, np.int64) + pick(table[:-1], table[1:])).searchsorted(
                seconds, "right"
            )
        ]
        for pick in (np.maximum, np.minimum)
    )
    return first, second


def format_offset(seconds: int) -> str:
    return f"{'-' if seconds < 0 else '+'}{abs(seconds) // 3600:02}:{abs(seconds) // 60 % 60:02}"


class NanosecondDate(datetime):
    """Stands in for pandas' Timestamp. The nanoseconds count in print and in bounds."""

    nanosecond = 0

    def isoformat(self, sep: str = "T", timespec: str = "auto") -> str:
        if timespec != "auto" or not self.nanosecond:
            return super().isoformat(sep, timespec)
        text = super().isoformat(sep, "microseconds")
        return f"{text[:26]}{self.nanosecond:03}{text[26:]}"


def to_datetime(moment: int, zone: tzinfo) -> datetime:
    microseconds, rest = divmod(moment, UNITS["us"])
    date = (EPOCH + timedelta(microseconds=microseconds)).replace(tzinfo=UTC).astimezone(zone)
    if not rest:
        return date
    try:
        import pandas
    except ImportError:
        exact = NanosecondDate.combine(date, date.timetz())
        exact.nanosecond = rest // UNITS["ns"]
        return exact
    stamp: datetime = pandas.Timestamp(moment // UNITS["ns"], tz=zone)
    return stamp
