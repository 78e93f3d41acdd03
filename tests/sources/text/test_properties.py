"""Delimited text against the standard library and against brute force."""

import csv
import io
from datetime import date, datetime, timedelta, timezone
from itertools import combinations
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nsvindex._sources.base import ReadOptions
from nsvindex._sources.text import decoding
from nsvindex._sources.text import rows as row_reading
from nsvindex._sources.text.cells import to_strings
from nsvindex._sources.text.records import regular_columns, split_records
from tests.sources.text.reading import open_text

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=80)


def read(content, block_bytes=64, **options):
    data = content.encode() if isinstance(content, str) else content
    with (
        mock.patch.object(decoding, "BLOCK_BYTES", block_bytes),
        mock.patch.object(row_reading, "FOOTER_LINES", 1),
        mock.patch.object(decoding, "_HEAD_BYTES", 16),
        open_text(io.BytesIO(data), ReadOptions(**options)) as source,
    ):
        batches = [np.ma.array(batch.values, mask=batch.missing) for batch in source.batches()]
    return [value for batch in batches for value in batch.tolist()]


def comparisons(values):
    return [(a > b) - (a < b) for a, b in combinations(values, 2)]


@seeded
@given(
    rows=st.lists(
        st.tuples(
            st.text('aé温 ,;"\t\n', max_size=5),
            st.none() | st.integers(-(2**70), 2**70) | st.integers(-9, 9),
        ),
        min_size=1,
    ),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
    block_bytes=st.integers(1, 80),
)
def test_what_the_csv_module_writes(rows, delimiter, quoting, encoding, block_bytes):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting)
    writer.writerows([("id", "note", "v"), *((at, *row) for at, row in enumerate(rows))])
    values = read(text.getvalue().encode(encoding), block_bytes, column="v")
    assert values == [value for _, value in rows]


@seeded
@given(st.lists(st.floats(allow_nan=False, allow_subnormal=False), min_size=1))
def test_printed_floats_come_back(values):
    text = "id,v\n" + "".join(f"0,{value!r}\n" for value in values)
    assert list(map(float, read(text, column="v"))) == values


@seeded
@given(
    st.lists(
        st.lists(
            st.sampled_from(["", "é", '""', '"a,""b"', 'a"b', '"1"5', ' "a,b"', '"\n"']),
            min_size=2,
            max_size=3,
        ),
        min_size=1,
        max_size=3,
    )
)
def test_both_ways_of_splitting_agree(rows):
    text = "".join(",".join(row) + "\n" for row in rows)
    general = [record.fields[1] for record in split_records(text, 1, ",")]
    block = decoding.Block(text.encode(), range(text.count("\n")))
    regular = regular_columns(block, ",", 2, [1])
    assert regular is None or to_strings(regular[0][0]) == general
    if all(len(row) == 2 and set(row) <= {"", "é", '""', '"a,""b"'} for row in rows):
        assert regular is not None


@seeded
@given(
    st.lists(st.datetimes(datetime(2, 1, 1), datetime(9998, 1, 1)), min_size=1),
    st.integers(-720, 840),
)
def test_times_with_offsets_become_utc(times, minutes):
    zone = timezone(timedelta(minutes=minutes))
    text = "".join(time.replace(tzinfo=zone).isoformat() + "\n" for time in times)
    assert read(text) == [time - timedelta(minutes=minutes) for time in times]


@seeded
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["", "-"]),
            st.sampled_from(["1.000", "1.364", "2.000", "1,500", "0", "1", "2", "1364", "2001"]),
        ).map("".join),
        min_size=1,
        max_size=4,
    )
)
def test_numbers_stop_exactly_when_the_decimal_mark_changes_the_order(texts):
    text = "a;v\n" + "".join(f"x;{cell}\n" for cell in texts)
    by_point, by_comma = (comparisons(read(text, decimal=mark)) for mark in ".,")
    if by_point == by_comma:
        assert comparisons(read(text, 8)) == by_point
    else:
        with pytest.raises(ValueError, match="--decimal"):
            read(text, 8)


@seeded
@given(
    st.lists(st.tuples(st.integers(1, 3), st.integers(1, 3), st.integers(2023, 2024)), min_size=1)
)
def test_dates_stop_exactly_when_day_and_month_change_the_order(fields):
    text = "".join(f"{first}/{second}/{year}\n" for first, second, year in fields)
    day_first = comparisons([date(year, second, first) for first, second, year in fields])
    month_first = comparisons([date(year, first, second) for first, second, year in fields])
    if day_first == month_first:
        assert comparisons(read(text, 16)) == day_first
    else:
        with pytest.raises(ValueError, match="--date-order"):
            read(text, 16)
