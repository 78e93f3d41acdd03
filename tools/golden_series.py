"""The series sections of the golden files."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from reference.series import SeriesSection, make_section

MakeSection = Callable[[Sequence[Any]], SeriesSection]

# By position.
PANEL_TIMES = [1000 * (i % 25) + i * i % 25 * 7 for i in range(60)]
EVEN_TIMES = [60 * i - 600 for i in range(40)]
SORTED_TIMES = [i // 3 / 2 for i in range(30)]
GRID_TIMES = [500 - i % 12 * 10 // 3 for i in range(36)]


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


def panel(values: Sequence[Any]) -> SeriesSection:
    return make_section(
        values,
        PANEL_TIMES,
        [0, 25, 50],
        segment_starts=[0, 25, 50],
        keys=[("Zürich", 2), ("", 7), ("Zürich", -1)],
        key_types=["U", "i4"],
        value_type="f8",
        time_type="M8[ms]",
    )


def even(values: Sequence[Any]) -> SeriesSection:
    return make_section(values, EVEN_TIMES, [0], value_type="f8", time_type="i8", time_step=[60, 1])


def sorted_copy(values: Sequence[Any]) -> SeriesSection:
    return make_section(
        values,
        SORTED_TIMES,
        [0, 8, 16, 17],
        rows=[7 * i % 31 for i in range(len(values))],
        value_type="i2",
        time_type="f4",
        keeps_values=True,
        keeps_times=True,
        value_name="level",
        time_name="seconds",
        units="cm",
    )


def grid(values: Sequence[Any]) -> SeriesSection:
    return make_section(
        values,
        GRID_TIMES,
        [0, 8, 12, 20, 24, 32],
        segment_starts=[0, 12, 24],
        keys=[(52.5,), (-0.5,), (13.25,)],
        key_types=["f4"],
        rows=[1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 13, 15],
        value_type="f8",
        time_type="i8",
        key_names=["latitude"],
        shared_times=True,
        time_step=[10, 3],
    )


def malformed(section: SeriesSection) -> dict[str, SeriesSection]:
    description, arrays = section
    return {
        "spans": SeriesSection(description | {"spans": description["spans"] + 1}, arrays),
        "description": SeriesSection(description | {"descending": 1}, arrays),
        "starts": SeriesSection(description, arrays | {"starts": [0, 1]}),
        "offsets": SeriesSection(description, arrays | {"offsets": [0, 1, 2, 999]}),
    }


def malformed_panels(values: Sequence[Any]) -> dict[str, SeriesSection]:
    """Of ten values."""
    description, arrays = make_section(
        values,
        [0, 1, 2, 3, 4] * 2,
        [0, 2, 5],
        segment_starts=[0, 5],
        keys=[("b",), ("a",)],
        key_types=["U"],
        rows=[0, 1, 2, 4, 5],
        value_type="u1",
        time_type="u1",
        shared_times=True,
    )
    wrong_descriptions: dict[str, dict[str, Any]] = {
        "key-names": {"key_names": [None, None]},
        "time-step": {"time_step": [1, 0]},
    }
    wrong_arrays: dict[str, dict[str, list[Any]]] = {
        "segment-spans": {"segment_spans": [0, 3, 3]},
        "shared-times": {"segment_spans": [0, 1, 3]},
        "key-offsets": {"key_0": [0, 3, 2]},
        "key-order": {"key_order": [0, 1]},
        "key-twice": {"key_text_0": [97, 97]},
        "run-starts": {"run_starts": [0, 5]},
        "run-rows": {"run_rows": [0, -1]},
    }
    return {
        name: SeriesSection(description | wrong, arrays)
        for name, wrong in wrong_descriptions.items()
    } | {name: SeriesSection(description, arrays | wrong) for name, wrong in wrong_arrays.items()}
