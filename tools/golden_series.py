"""The series sections of the golden files."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from reference.series import SeriesSection, make_section

MakeSection = Callable[[Sequence[Any]], SeriesSection]


def hourly(values: Sequence[Any]) -> SeriesSection:
    times = [1_711_800_000 + 3600 * (i + i // 20 * 40) for i in range(len(values))]
    return make_section(
        values, times, [0], value_type="f8", time_type="M8[s]", time_zone="Europe/Berlin"
    )


def copied(values: Sequence[Any]) -> SeriesSection:
    return make_section(
        [None if value is None else Decimal(value) / 4 for value in values],
        [100 - i // 2 for i in range(len(values))],
        [0, 1, 16, 24, 32],
        value_type="S5",
        time_type="u1",
        keeps_values=True,
        keeps_times=True,
        origin={"data": "a.csv", "column": "price"},
    )


def malformed(section: SeriesSection) -> dict[str, SeriesSection]:
    description, arrays = section
    return {
        "spans": SeriesSection(description | {"spans": description["spans"] + 1}, arrays),
        "description": SeriesSection(description | {"descending": 1}, arrays),
        "starts": SeriesSection(description, arrays | {"starts": [0, 1]}),
        "offsets": SeriesSection(description, arrays | {"offsets": [0, 1, 2, 999]}),
    }
