"""The series section: its bytes, its size, and damage to it."""

from decimal import Decimal
from zoneinfo import ZoneInfo

import golden
import numpy as np
import pandas as pd
import pytest
import reference
import zarr
from golden_valid import VALID_FILES
from reference.series import make_section

import nsvindex
from nsvindex import FormatError, Series
from nsvindex._index import series_section
from nsvindex._series.storage import building
from nsvindex._sources.memory import sequences
from nsvindex._types.numerals import from_text


def golden_file(name):
    (file,) = (file for file in VALID_FILES if file.name == name)
    return file, (golden.FORMAT / "golden" / "valid" / f"{name}.nsv").read_bytes()


def test_the_package_writes_the_golden_section():
    file, expected = golden_file("series")
    seconds = 1_711_800_000 + 3600 * (np.arange(50) + np.arange(50) // 20 * 40)
    times = pd.DatetimeIndex(seconds.astype("M8[s]"), tz="UTC").tz_convert(
        ZoneInfo("Europe/Berlin")
    )
    written = bytes(Series(np.array(file.values, float), time=times).index)
    found, wanted = (reference.decode(data).contents for data in (written, expected))
    # What the writer notes of its data is its own affair.
    found.series.description.update(origin={})
    assert found.series.description.pop("time_name") == "time"
    assert (found.series, found.footer.digest) == (wanted.series, wanted.footer.digest)


@pytest.mark.parametrize("name", ["copied", "panel", "even", "sorted", "grid"])
def test_the_package_reads_the_golden_arrays(name):
    file, data = golden_file(f"series-{name}")
    section = nsvindex.open(data)._series_section()
    description, arrays = file.series(file.values)
    fields = {
        key: tuple(item) if isinstance(item, list) else item for key, item in description.items()
    }
    assert section.description == series_section.Description(**fields)
    for array, expected in arrays.items():
        assert from_text(section.read(array, 0, len(expected))).tolist() == expected


def test_the_reference_codec_reads_what_the_package_writes(monkeypatch):
    monkeypatch.setattr(building, "SPAN_LENGTH", 16)
    monkeypatch.setattr(sequences, "OBJECT_BATCH_LENGTH", 1000)
    numbers = np.random.default_rng(0).integers(9, size=5000).tolist()
    values = [None if 30 < i < 70 else Decimal(n) / 8 for i, n in enumerate(numbers)]
    times = np.cumsum(numbers)[::-1].tolist()
    found = reference.decode(bytes(Series(iter(values), time=iter(times)).index)).contents.series
    found.description.update(origin={})
    assert found.description.pop("time_name") == "time"
    assert found == make_section(
        values,
        times,
        range(0, 5000, 16),
        value_type="S6",
        time_type="i8",
        keeps_values=True,
        keeps_times=True,
    )


@pytest.mark.parametrize("chunk", [1000, 4096, 8193, 100_000])
def test_landmarks_take_under_a_fifth_of_a_bit(chunk):
    values = np.arange(2.0**19 if chunk > 5000 else 2.0**18)
    stored = zarr.create_array({}, data=values, chunks=(chunk,))
    extra = Series(stored).index.nbytes - nsvindex.build(values).nbytes
    fixed = Series(values[:1]).index.nbytes - nsvindex.build(values[:1]).nbytes
    assert 0.09 < 8 * (extra - fixed) / len(values) < 0.2


def test_it_is_a_plain_index_too(tmp_path):
    values = np.random.default_rng(0).normal(size=20_000)
    Series(values, index=tmp_path / "a.nsv").close()
    with open(tmp_path / "a.nsv", "rb") as file, nsvindex.open(file) as index:
        index.verify()
        assert (index.argmin(), index.metadata) == (values.argmin(), {})


def test_damage_to_any_page_gives_the_right_answer_or_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(building, "SPAN_LENGTH", 8)
    values, path = np.random.default_rng(0).permutation(12_000).tolist(), tmp_path / "a.nsv"
    questions = [
        lambda series: series.max(7, 61),
        lambda series: series.first_below(3, 20),
        lambda series: series.largest(3).value.tolist(),
        lambda series: series.envelope(3).time.tolist(),
        lambda series: series.events(above=11_990),
        lambda series: series.peaks(11_000),
    ]

    def opened():
        return Series(iter(values), time=(row * row for row in range(12_000)), index=path)

    with opened() as series:
        expected, sound = [question(series) for question in questions], bytes(series.index)
        section, end = series.index._series_section(), series.index._facts.directory_offset
    answered = 0
    for offset in [*range(section._start, end, 4999), *range(end - 400, end, 7)]:
        path.write_bytes(
            sound[:offset] + bytes([sound[offset] ^ 1 << offset % 8]) + sound[offset + 1 :]
        )
        with pytest.raises(FormatError, match="series section"), opened() as series:  # noqa: PT012
            for question, answer in zip(questions, expected, strict=True):
                assert question(series) == answer
                answered += 1
            series.index.verify()
    assert answered, "damage elsewhere must not stop a question"
