"""Any range-minimum structure, as a shared library that exports these four C functions.

    void *peer_build(const int32_t *values, size_t length);
        Builds for minima and for maxima. The values stay in place until peer_free.
    void peer_free(void *peer);
    size_t peer_bytes_for_minima(const void *peer);
    void peer_query(const void *peer, int maxima, size_t count, const int64_t *starts,
                    const int64_t *stops, int64_t *answers);
        Sets answers[i] to the position of any minimum, or maximum, of [starts[i], stops[i]),
        which is not empty. It runs on one thread, and may take the queries in any way it likes.

sdsl_peer.cpp is an example.
"""

import ctypes
import weakref
from pathlib import Path

import numpy as np

from .common import Array

FUNCTIONS = ("peer_build", "peer_free", "peer_bytes_for_minima", "peer_query")


def load(path: str | Path) -> ctypes.CDLL:
    library = ctypes.CDLL(str(Path(path).resolve()))
    if absent := [name for name in FUNCTIONS if not hasattr(library, name)]:
        raise OSError(f"{path} does not export {', '.join(absent)}: see tools/benchmark/peer.py")
    library.peer_build.restype = ctypes.c_void_p
    library.peer_bytes_for_minima.restype = ctypes.c_size_t
    return library


class Peer:
    """What a library builds over `values`."""

    def __init__(self, library: ctypes.CDLL, values: Array) -> None:
        self._library, self._values = library, values
        self._peer = ctypes.c_void_p(
            library.peer_build(values.ctypes, ctypes.c_size_t(len(values)))
        )
        if not self._peer:
            raise RuntimeError(f"{library} could not build its structure")
        weakref.finalize(self, library.peer_free, self._peer)
        self.bytes_for_minima: int = library.peer_bytes_for_minima(self._peer)

    def query(self, side: str, starts: Array, stops: Array) -> Array:
        answers = np.empty(len(starts), np.int64)
        count = ctypes.c_size_t(len(starts))
        arrays = (starts.ctypes, stops.ctypes, answers.ctypes)
        self._library.peer_query(self._peer, side == "max", count, *arrays)
        return answers
