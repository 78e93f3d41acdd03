import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from nsvindex import _core
from tests.support import real_data

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# A shell's background job ignores Ctrl-C, as do its children. The tests of it would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    """Neither the developer's shell nor the time that a read takes may choose what is tested."""
    monkeypatch.setattr("nsvindex._index.file_reads.SLOW_SECONDS", float("inf"))
    for name in ("NSVINDEX_CPU", "NSVINDEX_THREADS"):
        monkeypatch.delenv(name, raising=False)


def paths_of_this_cpu():
    """As Linux reports them, so that a path which is never chosen fails and is not skipped."""
    info = Path("/proc/cpuinfo")
    flags = set(info.read_text().split()) if info.exists() else set()
    needs = {"portable": set(), "avx2": {"avx2", "bmi1", "bmi2", "abm"}}
    needs["avx512"] = needs["avx2"] | {"avx512bw", "avx512dq", "avx512vl"}
    return [path for path, needed in needs.items() if needed <= flags]


def take_path(monkeypatch, path):
    monkeypatch.setenv("NSVINDEX_CPU", path)
    assert _core.cpu_path() == path
    return path


@pytest.fixture(params=["portable", "avx2", "avx512"])
def cpu_path(request, monkeypatch):
    """Runs a test on each code path that this CPU has."""
    if request.param not in paths_of_this_cpu():
        pytest.skip(f"this CPU has no {request.param}")
    return take_path(monkeypatch, request.param)


@pytest.fixture
def each_cpu_path(monkeypatch):
    """Takes them in turn, for a test whose preparation costs more than its checks."""
    return (take_path(monkeypatch, path) for path in paths_of_this_cpu())


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not beside the checkout")
    return folder


@pytest.fixture(params=[*real_data.INSTALLED, *real_data.BESIDE_THE_CHECKOUT])
def real_series(request):
    if request.param in real_data.INSTALLED:
        return real_data.installed_series(request.param)
    folder = request.getfixturevalue("shared_data")
    return np.load(folder / "series" / f"{request.param}.npz")["values"]
