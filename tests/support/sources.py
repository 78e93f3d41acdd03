"""Helpers for the tests of input sources, and the promises that every source keeps."""

from pathlib import Path

import numpy as np

from nsvindex._sources.base import BATCH_LENGTH, ReadOptions
from nsvindex._sources.opening import open_source

SHARED_FILES = Path(__file__).parents[3] / "shared/data/files"


def as_list(batch):
    """The values of a batch, with None for the missing ones."""
    values, mask = batch
    assert type(values) is np.ndarray
    assert values.ndim == 1
    mask = np.zeros(len(values), bool) if mask is None else mask
    assert (mask.dtype, mask.shape) == (bool, values.shape)
    if values.dtype.kind in "fmM":
        mask = mask | (values != values)
    items = list(values) if values.dtype.kind in "mM" else values.tolist()
    return [None if absent else item for item, absent in zip(items, mask.tolist(), strict=True)]


def read(source, **options):
    """All values of a source, checking that its dtype, length and random access agree with them."""
    with open_source(source, ReadOptions(**options)) as opened:
        values = []
        for batch in opened.batches():
            assert len(batch.values) <= BATCH_LENGTH
            assert np.can_cast(batch.values.dtype, opened.dtype, "equiv")
            values += as_list(batch)
        assert opened.length in (None, len(values))
        if opened.take is not None:
            some = np.linspace(0, len(values) - 1, min(len(values), 7)).astype(np.int64)
            for positions in (some, some[::-2].repeat(2), some[:0]):
                assert as_list(opened.take(positions)) == [values[at] for at in positions]
        if opened.read is not None and values:
            for start, stop in ((len(values) // 3, len(values) - len(values) // 4), (0, 1)):
                assert as_list(opened.read(start, stop)) == values[start:stop]
            assert [value for batch in opened.batches() for value in as_list(batch)] == values
        if opened.piece_starts is not None and values:
            starts = opened.piece_starts()
            assert (starts.dtype, starts[0]) == (np.int64, 0)
            assert (np.diff(starts, append=len(values)) > 0).all()
    return values


def batches(source, **options):
    with open_source(source, ReadOptions(**options)) as opened:
        return list(opened.batches())


def describe(source, **options):
    """The `Source`, for the fields that outlive it."""
    with open_source(source, ReadOptions(**options)) as opened:
        return opened
