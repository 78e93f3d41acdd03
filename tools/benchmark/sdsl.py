"""sdsl::rmq_succinct_sct, compiled for this very CPU. Needs g++ and libsdsl-dev."""

import ctypes
import functools
import subprocess
import tempfile
import weakref
from pathlib import Path

import numpy as np

from .common import Array

FLAGS = ["-O3", "-march=native", "-DNDEBUG", "-std=c++14", "-shared", "-fPIC", "-Wl,-Bsymbolic"]


@functools.cache
def library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, binary = Path(__file__).with_name("sdsl_peer.cpp"), f"{folder}/peer.so"
        subprocess.run(["g++", *FLAGS, source, "-o", binary, "-lsdsl"], check=True)
        loaded = ctypes.CDLL(binary)
    loaded.peer_build.restype = ctypes.c_void_p
    loaded.peer_bytes_for_minima.restype = ctypes.c_size_t
    return loaded


class Sdsl:
    """The structures for minima and for maxima over int32 values."""

    def __init__(self, values: Array) -> None:
        assert values.dtype == np.int32
        self._peer = ctypes.c_void_p(
            library().peer_build(values.ctypes, ctypes.c_size_t(len(values)))
        )
        weakref.finalize(self, library().peer_free, self._peer)
        self.bytes_for_minima: int = library().peer_bytes_for_minima(self._peer)

    def query(self, side: str, starts: Array, stops: Array) -> Array:
        answers = np.empty(len(starts), np.int64)
        count = ctypes.c_size_t(len(starts))
        arrays = (starts.ctypes, stops.ctypes, answers.ctypes)
        library().peer_query(self._peer, side == "max", count, *arrays)
        return answers
