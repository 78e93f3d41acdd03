import pytest

from nsvindex._series.questions import rolling, searches
from nsvindex._series.questions import timeline as table
from nsvindex._series.storage import building


@pytest.fixture(scope="module")
def _short_spans():
    """A few dozen rows then have many spans, slabs and dense batches."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(building, "SPAN_LENGTH", 4)
        patch.setattr(building, "batch_length", lambda dtype: 16)
        patch.setattr(searches, "_SLAB", 9)
        patch.setattr(rolling, "_SLAB", 9)
        patch.setattr(table, "_FEW", 2)
        patch.setattr(table, "_NEIGHBORHOOD", 12)
        patch.setattr(table, "_MANY", 6)
        patch.setattr(table, "_CLOSE", 2)
        patch.setattr(table, "_PROBES", 4)
        yield
