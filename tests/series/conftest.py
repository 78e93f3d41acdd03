import pytest

from nsvindex._series.questions import columns, timeline
from nsvindex._series.storage import building


@pytest.fixture(scope="module")
def _short_spans():
    """A few dozen rows then have many spans, blocks and batches."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(building, "SPAN_LENGTH", 4)
        patch.setattr(building, "batch_length", lambda dtype: 16)
        patch.setattr(columns, "_BLOCK_LENGTH", 5)
        patch.setattr(timeline, "_FEW_QUERIES", 5)
        patch.setattr(timeline, "_FIRST_LIST_LENGTH", 1)
        patch.setattr(timeline, "_LONGEST_LIST", 3)
        patch.setattr(timeline, "_ROLLED_AT_ONCE", 11)
        yield
