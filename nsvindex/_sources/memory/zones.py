"""Time zones, as Arrow and Polars name them."""

from __future__ import annotations

from datetime import UTC, datetime, tzinfo

from ..base import ReadOptions


def zone_named(name: str | None, options: ReadOptions) -> tzinfo | None:
    """Instants compare without their zone, so an unknown one matters only to `true_values`."""
    if not name:
        return None
    from zoneinfo import ZoneInfo

    try:
        if name[0] in "+-":
            return datetime.strptime(name.ljust(5, "0"), "%z").tzinfo
        return UTC if name == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        if not options.true_values:
            return None
        raise ValueError(f"the time zone {name!r} is unknown here: install tzdata") from None
