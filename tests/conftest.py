from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from nsvindex import _core

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=["portable", "avx2", "avx512"])
def cpu_path(request, monkeypatch):
    """Runs a test on each code path that this CPU has."""
    monkeypatch.setenv("NSVINDEX_CPU", request.param)
    if _core.cpu_path() != request.param:
        pytest.skip(f"this CPU has no {request.param}")
    return request.param


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not beside the checkout")
    return folder
