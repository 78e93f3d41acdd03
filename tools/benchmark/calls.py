"""What a call from Python costs on a small index.

If NSVINDEX_BASELINE names a folder that holds another compiled copy of the package, that copy is
timed too, in turns with this one.
"""

import os
import sys
from functools import partial
from importlib.util import module_from_spec, spec_from_file_location
from timeit import Timer
from types import ModuleType

import numpy as np

import nsvindex

from .common import Parts, Setup, figure, race, table, times

CALLS = {
    "`argmin(2, 9)`": "index.argmin(2, 9)",
    "`argmin()`": "index.argmin()",
    "`argmin(2, 9, q=-1)`": "index.argmin(2, 9, q=-1)",
    "`argmin` of NumPy integers": "index.argmin(start, stop)",
    "`next_larger(2)`": "index.next_larger(2)",
    "`argmin` of 8, arrays": "index.argmin(starts, stops)",
    "`argmin` of 8, lists": "index.argmin(start_list, stop_list)",
    "`argmin` of 64, arrays": "index.argmin(more_starts, more_stops)",
}
REPEATS = 200


def _load_copy(folder: str) -> ModuleType:
    spec = spec_from_file_location("baseline", os.path.join(folder, "nsvindex", "__init__.py"))
    if spec is None or spec.loader is None:
        sys.exit(f"there is no package in {folder}")
    package = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(package)
    return package


def _timers(package: ModuleType) -> list[Timer]:
    starts = np.arange(64) % 3
    names = {
        "index": package.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1]),
        "start": np.int64(2),
        "stop": np.int64(9),
        "starts": starts[:8],
        "stops": starts[:8] + 7,
        "start_list": starts[:8].tolist(),
        "stop_list": (starts[:8] + 7).tolist(),
        "more_starts": starts,
        "more_stops": starts + 7,
    }
    return [Timer(call, globals=names) for call in CALLS.values()]


def measure(setup: Setup) -> Parts:
    baseline = os.environ.get("NSVINDEX_BASELINE")
    packages = [nsvindex, _load_copy(baseline)] if baseline else [nsvindex]
    calls = [partial(timer.timeit, REPEATS) for package in packages for timer in _timers(package)]
    ours, *others = np.reshape(race(*calls, rounds=200), (len(packages), -1)) / REPEATS * 1e9
    rows = [
        [title, figure(ours[k]), figure(ours[k] / ours[0])]
        + [cell for other in others for cell in (figure(other[k]), times(other[k] / ours[k]))]
        for k, title in enumerate(CALLS)
    ]
    header = ["Call", "ns", "In lone calls"] + ["Baseline, ns", "Speed-up"] * len(others)
    return {"calls": table(header, rows)}
