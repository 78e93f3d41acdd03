"""What a call from Python costs on a small index.

If NSVINDEX_BASELINE names a folder that holds another compiled copy of the package, that copy is
timed too, in turns with this one.
"""

import json
import os
import subprocess
import sys

import numpy as np

from .common import ROOT, Parts, Setup, figure, table, times

CALLS = {
    "`argmin(2, 9)`": "index.argmin(2, 9)",
    "`argmin(2, 9, q=-1)`": "index.argmin(2, 9, q=-1)",
    "`argmin` of NumPy integers": "index.argmin(start, stop)",
    "`next_larger(2)`": "index.next_larger(2)",
    "`argmin` of 8, arrays": "index.argmin(starts, stops)",
    "`argmin` of 8, lists": "index.argmin(start_list, stop_list)",
    "`argmin` of 64, arrays": "index.argmin(more_starts, more_stops)",
}
_TIMER = """
import json, sys, timeit, numpy as np, nsvindex
index = nsvindex.build(np.random.default_rng(1).integers(0, 1000, 1000))
more_starts = np.arange(64) * 13
more_stops = more_starts + 7
starts, stops, start, stop = more_starts[:8], more_stops[:8], np.int64(2), np.int64(9)
start_list, stop_list = starts.tolist(), stops.tolist()
best = [min(timeit.repeat(call, globals=globals(), number=500, repeat=15)) for call in sys.argv[1:]]
print(json.dumps([seconds / 500 * 1e9 for seconds in best]))
"""


def _nanoseconds(folder: str) -> list[float]:
    """Python looks in the current folder first."""
    output = subprocess.check_output([sys.executable, "-c", _TIMER, *CALLS.values()], cwd=folder)
    return list(json.loads(output))


def measure(setup: Setup) -> Parts:
    folders = [str(ROOT), *filter(None, [os.environ.get("NSVINDEX_BASELINE")])]
    rounds = [[_nanoseconds(folder) for folder in folders] for _ in range(5)]
    ours, *others = np.min(rounds, axis=0)
    rows = [
        [title, figure(ours[k]), figure(ours[k] / ours[0])]
        + [cell for other in others for cell in (figure(other[k]), times(other[k] / ours[k]))]
        for k, title in enumerate(CALLS)
    ]
    header = ["Call", "ns", "In lone calls"] + ["Baseline, ns", "Speed-up"] * len(others)
    return {"calls": table(header, rows)}
